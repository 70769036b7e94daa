"""Arrays in, arrays out."""

import doctest
import pickle
import tracemalloc

import numpy as np
import phyflow
import pytest


@pytest.mark.parametrize("name", phyflow.phys())
def test_every_phy_gives_the_samples_of_the_command_and_receives_them(name, command, tmp_path):
    phy, payload = phyflow.Phy(name), bytes(range(30))
    command(f"tx {name} --payload {payload.hex()} -o air.sigmf-meta")
    recording = phyflow.read(tmp_path / "air.sigmf-meta")
    np.testing.assert_array_equal(phy.transmit(payload), recording)
    assert [frame.psdu[:30] for frame in phy.receive(recording)] == [payload]


def test_each_frame_has_its_own_taps_at_any_rate(wifi):
    payloads = [b"payload", b"another, and longer" * 5]
    air = wifi.transmit(payloads, sample_rate=50e6, offset=7e6)
    taps = ["rx.demapper", "rx.dc", "rx.signal_demapper", "rx.estimator@channel"]
    frames = wifi.receive(air, sample_rate=50e6, offset=7e6, taps=taps)
    assert air.dtype == np.complex64 and frames.funnel["fcs_good"] == 2
    assert [[len(frame.taps[tap]) for tap in taps] for frame in frames] == [[384, 560, 48, 52], [1728, 1120, 48, 52]]
    assert frames[1].snr_db > 30 and frames[1].mode == "24M" and frames[1].fields["channel"].shape == (52,)
    assert pickle.loads(pickle.dumps(frames[1])).psdu.startswith(payloads[1])


def test_any_numeric_type_and_layout_is_taken_and_complex64_is_not_copied(wifi):
    air = wifi.transmit([[1, 2, 3], np.arange(3.0), bytearray(b"abc")])
    strided, unaligned = np.repeat(air, 2)[::2], np.frombuffer(b"0" + air.tobytes(), np.complex64, offset=1)
    for given in [air.astype(">c16"), air.astype(np.clongdouble), strided, unaligned, air.tolist()]:
        assert [frame.psdu[:3] for frame in wifi.receive(given)] == [b"\1\2\3", b"\0\1\2", b"abc"]
    assert wifi.receive([]) == wifi.receive(np.zeros(999, np.int16)) == wifi.receive(np.full(999, np.nan)) == []
    long = np.zeros(1 << 22, np.complex64)
    tracemalloc.start()
    wifi.receive(long)
    assert tracemalloc.get_traced_memory()[1] < long.nbytes / 10
    tracemalloc.stop()


def test_a_receiver_gives_each_frame_once_its_samples_have_come(wifi):
    air, receiver = wifi.transmit([bytes([n]) * 200 for n in range(5)]), wifi.receiver()
    fifths = [receiver.feed(piece[:777]) + receiver.feed(piece[777:]) for piece in np.split(air, 5)]
    assert [[frame.psdu[0] for frame in frames] for frames in fifths] == [[0], [1], [2], [3], [4]]
    assert receiver.finish().funnel["fcs_good"] == 5
    with pytest.raises(ValueError, match="has ended"):
        receiver.feed(air)


def test_several_offsets_and_a_scan(tmp_path):
    zigbee = phyflow.Phy("oqpsk-2450")
    air = sum(zigbee.transmit(bytes([n]) * 9, sample_rate=16e6, offset=hz) for n, hz in enumerate([-5e6, 3e6]))
    air = phyflow.block("noise", snr_db=15)(np.pad(air, 40_000))
    phyflow.write(tmp_path / "air.sigmf-meta", air, sample_rate=16e6)
    for frames in [
        zigbee.receive(air, sample_rate=16e6, offset=[3e6, -5e6]),
        phyflow.scan(tmp_path / "air.sigmf-meta").frames,
    ]:
        assert {frame.psdu[0]: frame.fields["offset_hz"] for frame in frames} == {0: -5e6, 1: 3e6}
    np.testing.assert_array_equal(phyflow.read(tmp_path / "air.sigmf-meta", start=70_000, count=9), air[70_000:70_009])


def test_blocks_are_functions_of_arrays():
    bits = np.random.default_rng(0).integers(0, 2, 500)
    coded = phyflow.block("conv_encoder", polynomials=[0o133, 0o171])(np.pad(bits, (0, 6)))
    np.testing.assert_array_equal(coded[::2], np.convolve(bits, [1, 0, 1, 1, 0, 1, 1]) % 2)
    np.testing.assert_array_equal(phyflow.block("bcc:encode")(bits), coded)
    np.testing.assert_array_equal(
        phyflow.block("viterbi", polynomials=[0o133, 0o171], length=500)(2.0 * coded - 1), bits
    )
    assert phyflow.block("add")([1j, 2], [3, 4]).tolist() == [3 + 1j, 6]
    assert phyflow.block("multiplier", gains=2j)([[1, 2], [3, 4j]]).tolist() == [[2j, 4j], [6j, -8]]
    assert phyflow.block("demapper", constellation="bpsk")([1, -1], fields={"weights": [1.0, 2.0]}).tolist() == [4, -8]
    assert [part.tolist() for part in phyflow.block("frame_stream", length=2)(b"abc")] == [[97, 98], [99]]
    assert phyflow.block("signal_source", sample_rate=1, samples=2, gives="reals")().tolist() == [1, 1]
    peek = phyflow.block("peek", chain=[phyflow.block("power_meter")]).run([10j] * 9)
    assert peek.outputs[0].fields["power_dbfs"] == pytest.approx(20)


def test_a_detector_and_the_channel_can_be_called_alone(wifi):
    (burst,) = wifi.bursts([b"payload"])
    air = wifi.channel(snr=20).run(burst, seed=5).outputs[0]
    marks = (
        phyflow.block("repetition_detector", period=16, length=160, sample_rate=20e6).run(air.items).outputs[0].marks
    )
    assert abs(marks[0]["sample"] - air.fields["arrival"]) < 20
    noise = phyflow.channel(snr_db=10, gap=0)(np.zeros(100_000))
    assert np.mean(np.abs(noise) ** 2) == pytest.approx(0.1, rel=0.02)


def test_every_block_type_gets_as_far_as_its_own_parameters():
    for name, described in phyflow.block_types().items():
        port = described["ports"][0]
        inputs = [np.zeros(8)] * (2 if port["role"] == "join" else port["role"] != "source")
        if any(p["default"] is None and not p["optional"] for p in described["params"]):
            with pytest.raises(phyflow.Error, match="needs the parameter"):
                phyflow.block(name)(*inputs)


def test_any_flowgraph_runs(project):
    harq = phyflow.Flowgraph(project / "examples/harq.toml", frames=10, snr_db=10).run(taps="pack")
    assert harq.counters["check"]["events"]["fcs_good"] == len(harq.taps["pack"]) == 10
    text = "version = 2\nblocks.filter = { type = 'fir', taps = [1, 1] }"
    assert phyflow.Flowgraph.from_text(text).run([1, 2, 3]).outputs[0].items.tolist() == [1, 3, 5]


@pytest.mark.parametrize(
    ("mistake", "kind", "words"),
    [
        (lambda phy: phyflow.Phy("wifi-odfm"), phyflow.Error, "did you mean `wifi-ofdm`"),
        (lambda phy: phy.replace(rate=7), phyflow.Error, "not among the choices"),
        (lambda phy: phy.link(snr_db=3), phyflow.Error, "snr_db"),
        (lambda phy: phy.swap("rx.decodr", "bcjr"), phyflow.Error, "decoder"),
        (lambda phy: phy.receive([0], taps=["rx.demaper"]), phyflow.Error, "rx.demapper"),
        (lambda phy: phy.receive(np.zeros((9, 2))), ValueError, "I and Q"),
        (lambda phy: phy.receive("air.cf32"), TypeError, "array of numbers"),
        (lambda phy: phy.transmit(["text"]), TypeError, "array of numbers"),
        (lambda phy: phy.transmit([[256]]), ValueError, "0 to 255"),
        (lambda phy: phy.transmit([bytes(5000)]), phyflow.Error, "rejects the frame"),
        (lambda phy: phyflow.block("fft"), phyflow.Error, "`dft`"),
        (lambda phy: phyflow.block("mapper", constellation="16qam")([1, 0, 1]), phyflow.Error, "partial_block"),
        (lambda phy: phyflow.Phy.from_text("version = 2\n[tx.blocks]\na = 3"), phyflow.Error, "<text>:3"),
        (lambda phy: phy.link(channel={"doppler_hz": 5}, frames=1), phyflow.PhyflowWarning, "has no effect"),
    ],
)
def test_mistakes_are_exceptions_with_our_message(wifi, mistake, kind, words):
    with pytest.raises(kind, match=words):
        mistake(wifi)


def test_the_docstrings_are_true():
    for module in [phyflow, phyflow._block]:
        assert doctest.testmod(module) == (0, 2 if module is phyflow else 1)


def test_the_channel_takes_a_seed_a_model_and_an_interferer(wifi):
    burst = wifi.transmit([b"payload"])
    air = [wifi.channel(seed=seed, model="tgn-d", interferer="oqpsk-2450", sir_db=30)(burst) for seed in (1, 1, 2)]
    assert np.array_equal(air[0], air[1]) and not np.array_equal(air[0], air[2])
    assert wifi.link(frames=20, channel={"interferer": "wifi-dsss", "sir_db": -10}).received == 0
