"""Runs each stream block through the command line, and compares it with NumPy or SciPy."""

import subprocess
import sys
from pathlib import Path

import numpy as np
from scipy import signal
from scipy.io import wavfile

RATE = 1e6
generator = np.random.default_rng(1)
x = (generator.normal(size=70_000) + 1j * generator.normal(size=70_000)).astype(np.complex64)
n = np.arange(len(x))
SOURCE = f"type = 'file_source', path = 'in.npy', sample_rate = {RATE}"


def run(*blocks, given=x, source=SOURCE, wires="", sink="type = 'npy_sink', path = 'out.npy'"):
    np.save("in.npy", np.asarray(given, np.complex64))
    lines = [f"b{index} = {{ {block} }}" for index, block in enumerate([source, *blocks, sink])]
    graph = f"[graph]\nconnect = {wires}" if wires else ""
    Path("graph.toml").write_text("\n".join(["version = 2", "[blocks]", *lines, graph]))
    finished = subprocess.run([sys.argv[1], "run", "graph.toml"], capture_output=True, text=True, check=False)
    assert finished.returncode == 0 and "warning" not in finished.stderr, finished.stderr
    return np.load("out.npy")


def same(ours, theirs, tolerance=2e-5):
    np.testing.assert_allclose(ours, theirs, atol=tolerance * np.abs(theirs).max(), rtol=0)


def listed(taps):
    return str([[float(tap.real), float(tap.imag)] for tap in taps])


for name, function in [
    ("conjugate", np.conj),
    ("real_part", np.real),
    ("imaginary_part", np.imag),
    ("magnitude", np.abs),
    ("phase", np.angle),
]:
    same(run(f"type = '{name}'"), function(x))
same(run("type = 'magnitude', squared = true"), np.abs(x) ** 2)
same(run("type = 'delay', samples = 40000"), np.concatenate([np.zeros(40_000), x]))
same(run("type = 'delay', samples = -40000"), x[40_000:])
same(run("type = 'head', samples = 33333"), x[:33_333])

late = np.concatenate([np.zeros(50_001), x])
for join, expected in [
    ("'add'", x + late[: len(x)]),
    ("'multiply'", x * late[: len(x)]),
    ("'add', until = 'longest'", np.pad(x, (0, 50_001)) + late),
]:
    wires = "['b0 > b1 > b2.0', 'b0 > b2.1 > b3']"
    same(run("type = 'delay', samples = 50001", f"type = {join}", wires=wires), expected)

# A frequency that no short cycle hits the square wave's edges with
phase = 2 * np.pi * 12_345.678 / RATE * n + np.deg2rad(30)
for waveform, expected in [
    ("cosine", np.cos(phase)),
    ("sine", np.sin(phase)),
    ("square", signal.square(phase)),
    ("sawtooth", signal.sawtooth(phase)),
    ("triangle", signal.sawtooth(phase, 0.5)),
]:
    wave = f"type = 'signal_source', sample_rate = {RATE}, samples = {len(n)}, hz = 12345.678"
    wave += f", phase_deg = 30, waveform = '{waveform}', amplitude = 2, offset = 0.5"
    same(run(source=wave + ", gives = 'reals'"), 2 * expected + 0.5)
    if waveform == "cosine":
        same(run(source=wave), 2 * np.exp(1j * phase) + 0.5)
for kind in ["samples", "reals"]:
    noise = run(source=f"type = 'noise_source', samples = 400000, power_db = -10, gives = '{kind}'")
    assert abs(np.mean(np.abs(noise) ** 2) - 0.1) < 1e-3
    assert abs(np.mean(noise.real**4) / np.mean(noise.real**2) ** 2 - 3) < 0.05

real_taps = generator.normal(size=67)
for taps in [real_taps, real_taps + 1j * generator.normal(size=67), real_taps[:1]]:
    for up, down in [(1, 1), (1, 7), (3, 1), (5, 3), (2, 200)]:
        fir = f"type = 'fir', taps = {listed(taps)}, interpolation = {up}, decimation = {down}"
        count = -(-len(x) * up // down)
        same(run(fir), signal.upfirdn(taps, np.pad(x, (0, 400)), up, down)[:count])
        if np.isrealobj(taps):
            expected = signal.upfirdn(taps, np.pad(x.real, (0, 400)), up, down)[:count]
            same(run("type = 'real_part'", fir), expected)

impulse = np.eye(1, 4096)[0]
hz = np.fft.fftfreq(4096, 1 / RATE)
for design, passes, stops in [
    ("'low_pass', cutoff = 100e3", abs(hz) <= 90e3, abs(hz) >= 110e3),
    ("'high_pass', cutoff = 100e3", abs(hz) >= 110e3, abs(hz) <= 90e3),
    ("'band_pass', low = 1e5, high = 2e5", abs(abs(hz) - 15e4) <= 4e4, abs(abs(hz) - 15e4) >= 6e4),
    ("'complex_band_pass', low = -2e5, high = -1e5", abs(hz + 15e4) <= 4e4, abs(hz + 15e4) >= 6e4),
]:
    gain = np.abs(np.fft.fft(run(f"type = 'fir', design = {design}, transition = 20e3", given=impulse)))
    assert np.abs(gain[passes] - 1).max() < 1e-3 and gain[stops].max() < 10 ** (-66 / 20), design
rrc = "type = 'fir', design = 'root_raised_cosine', symbol_rate = 125e3, roll_off = 0.4, span = 16"
edge = np.clip((abs(hz) / 125e3 - 0.3) / 0.4, 0, 1)
same(np.abs(np.fft.fft(run(rrc, given=impulse))) ** 2, np.cos(np.pi / 2 * edge) ** 2, 5e-3)

mean = signal.lfilter([0.01], [1, -0.99], np.abs(x.astype(complex)) ** 2)
same(run("type = 'agc', rate = 0.01, level = 3"), 3 * x / np.sqrt(mean / (1 - 0.99 ** (n + 1))))
squelched = run("type = 'squelch', rate = 0.01, threshold_db = 3")
clear = np.abs(mean / 10**0.3 - 1) > 1e-5
same(squelched[clear], (x * (mean >= 10**0.3))[clear])

turns = np.angle(x * np.conj(np.concatenate([[0], x[:-1]]))) * RATE / (2 * np.pi * 75e3)
same(run("type = 'fm_demodulator', deviation = 75e3")[1:], turns[1:])
for rate in [RATE, 48e3]:
    # A step of the phase by one radian is a unit impulse of the frequency.
    block = f"type = 'fm_demodulator', deviation = {rate / (2 * np.pi)}, deemphasis = 50e-6"
    source = SOURCE.replace(str(RATE), str(rate))
    response = run(block, given=np.exp(1j * (np.arange(4096) > 9)), source=source)
    audio = np.linspace(0, 0.32 * rate, 400)
    _, ours = signal.freqz(response, worN=audio, fs=rate)
    _, analog = signal.freqs([1], [50e-6, 1], 2 * np.pi * audio)
    assert np.abs(20 * np.log10(np.abs(ours / analog))).max() < 0.11, rate
    radians = turns * 2 * np.pi * 75e3 / RATE
    same(run(block, source=source)[2000:], signal.lfilter(response[10:], 1, radians)[2000:], 1e-4)
carrier = np.exp(2j * np.pi * 75e3 / RATE * np.cumsum(x.real.astype(float)))
same(run("type = 'real_part'", "type = 'fm_modulator', deviation = 75e3"), carrier)

for window, name in [("hann", "hann"), ("blackmanharris", "blackman_harris")]:
    for scaling in ["spectrum", "density"]:
        block = f"type = 'spectrum', size = 256, averages = 99, window = '{name}'"
        block += f", density = {str(scaling == 'density').lower()}"
        options = {"window": window, "nperseg": 256, "detrend": False, "scaling": scaling}
        _, both = signal.welch(x[:12_800], RATE, return_onesided=False, **options)
        same(10 ** (run(block)[:256] / 10), np.fft.fftshift(both), 1e-4)
        _, one = signal.welch(x.real[:12_800], RATE, **options)
        same(10 ** (run("type = 'real_part'", block)[:129] / 10), one, 1e-4)

for channels, decimation, lane in [(8, 8, 1), (8, 5, 6), (5, 20, 0), (5, 5, 2)]:
    bank = f"type = 'channelizer', channels = {channels}, decimation = {decimation}"
    shifted = x * np.exp(-2j * np.pi * (lane - channels // 2) / channels * n)
    ours = run(f"{bank}, taps = {real_taps.tolist()}", f"type = 'unframe', lane = {lane}")
    same(ours, signal.lfilter(real_taps, 1, shifted)[::decimation])

b, a = signal.butter(2, 0.2)
same(run(f"type = 'iir', b = {(2 * b).tolist()}, a = {(2 * a).tolist()}"), signal.lfilter(b, a, x))

run("type = 'real_part'", given=x / 8, sink="type = 'wav_sink', path = 'out.wav'")
rate, audio = wavfile.read("out.wav")
assert rate == RATE
same(audio / 32767, x.real / 8, 1e-4)
