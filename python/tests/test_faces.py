"""Each job through the command line, the panel and Python, on the same inputs."""

import dataclasses
import json
import shlex
import subprocess
import sys
import time
import urllib.request

import numpy as np
import phyflow
import pytest

PAYLOADS = [bytes(range(40)), bytes(range(90))]


@pytest.fixture
def panel(tmp_path, monkeypatch):
    """Asks a server on loopback, which has wifi-ofdm open at 24 Mb/s."""
    monkeypatch.chdir(tmp_path)
    words = [sys.executable, "-m", "phyflow", "serve", "wifi-ofdm", "--port", "0", "--json"]
    with subprocess.Popen(words, stdout=subprocess.PIPE) as server:
        url = json.loads(server.stdout.readline())["url"].rstrip("/")
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))

        def ask(request, body=None):
            method, route = request.split()
            data = None if body is None else json.dumps(body).encode()
            headers = {"Content-Type": "application/json"}
            with direct.open(urllib.request.Request(f"{url}/api/{route}", data, headers, method=method)) as answer:
                return json.load(answer)

        try:
            ask("POST edit", {"op": "param", "name": "rate", "value": "24"})
            yield ask
        finally:
            server.kill()


def printed(command):
    """The lines of JSON that a command gives, whatever its verdict."""
    words = [sys.executable, "-m", *shlex.split(command), "--json"]
    return [json.loads(line) for line in subprocess.run(words, capture_output=True, check=False).stdout.splitlines()]


def only(keys, rows):
    return [[row[key] for key in keys.split()] for row in rows]


def test_tx(panel, wifi):
    job = {"job": "tx", "phy": "wifi-ofdm", "set": ["rate=24"], "payloads": [each.hex() for each in PAYLOADS]}
    done = panel("POST jobs", job | {"sample_rate": 40e6, "offset": -3e6, "gap": 1e-5, "outputs": ["a.cf32"]})
    of_panel = phyflow.read("a.cf32").samples
    assert printed(done["command"].replace("a.cf32", "b.cf32")) == [done["result"]]
    assert np.array_equal(of_panel, phyflow.read("b.cf32").samples)
    assert np.allclose(of_panel, wifi.transmit(PAYLOADS, sample_rate=40e6, offset=-3e6, gap=1e-5), atol=1e-5)


def test_rx(panel, wifi):
    samples = wifi.transmit(PAYLOADS, sample_rate=60e6, offset=15e6)
    phyflow.write("wide.sigmf-meta", samples, sample_rate=60e6, frequency=2422e6)
    done = panel(
        "POST jobs", {"job": "rx", "phy": "wifi-ofdm", "set": ["channel=6"], "input": {"paths": ["wide.sigmf-meta"]}}
    )
    frames = done["result"]["frames"]
    assert [bytes.fromhex(frame["psdu"])[:-4] for frame in frames] == PAYLOADS
    assert printed(done["command"]) == frames
    own = phyflow.Phy("wifi-ofdm", channel=6).receive(phyflow.read("wide.sigmf-meta"))
    assert [[frame.psdu.hex(), frame.fields["sample"]] for frame in own] == only("psdu sample", frames)

    panel("PUT source", {"kind": "recording", "path": "wide.sigmf-meta", "offset": 15e6})
    while panel("GET state")["running"]:
        time.sleep(0.05)
    assert [[row["psdu"], row["fields"]["sample"]] for row in panel("GET frames")] == only("psdu sample", frames)


def test_link(panel, wifi):
    job = {"snr": 6, "frames": 80, "length": 60, "seed": 3, "ppm": -20}
    done = panel("POST jobs", {"job": "link", "phy": "wifi-ofdm", "set": ["rate=24", "channel.taps=[1,0.4]"]} | job)
    assert 0 < done["result"]["received"] < 80
    assert printed(done["command"]) == [done["result"]]
    own = dataclasses.asdict(wifi.link(channel={"taps": [1, 0.4]}, **job))
    assert only("sent received ber funnel", [own]) == only("sent received ber funnel", [done["result"]])


def test_sweep_and_rerun(panel, wifi):
    panel("PUT source", {"kind": "simulation", "length": 60, "ppm": 10})
    panel("POST sweeps", {"levels": "7,8", "frames": 40, "vary": ["rx.decoder.type=viterbi,viterbi_hard"]})
    while (sweep := panel("GET sweeps/1"))["running"]:
        time.sleep(0.05)
    own = wifi.sweep(snr=[7, 8], frames=40, length=60, ppm=10, vary={"rx.decoder.type": ["viterbi", "viterbi_hard"]})
    assert own.points == sweep["points"]
    assert 0 < own.points[0]["received"] < 40
    keys = "variant level sent received ber failed"
    assert only(keys, printed(sweep["command"])[:4]) == only(keys, own.points)

    again = phyflow.SweepResult.load(sweep["file"]).rerun()
    assert again.agrees and again.result.points == own.points
    assert (
        again.verdict
        == panel("POST sweeps/1/rerun")["verdict"]
        == printed(f"phyflow rerun {sweep['file']}")[-1]["verdict"]
    )


def test_measure(panel, wifi):
    samples = wifi.transmit([bytes(range(250)) * 2] * 20, sample_rate=80e6, offset=90e3)
    phyflow.write("off.sigmf-meta", samples, sample_rate=80e6, frequency=2412e6)
    panel("PUT source", {"kind": "simulation", "ppm": 5, "channel": {"backoff_db": "6"}})
    simulated = panel("POST measure", {"frames": 20})["result"]
    panel("PUT source", {"kind": "recording", "path": "off.sigmf-meta"})
    recorded = panel("POST measure", {})["result"]
    assert recorded["verdict"] == "fail" and recorded["carrier_ppm"] == pytest.approx(90e3 / 2412, abs=0.05)
    amplified = wifi.replace(channel={"backoff_db": 6})
    for of_panel, own in [(recorded, wifi.measure("off.sigmf-meta")), (simulated, amplified.measure(frames=20, ppm=5))]:
        keys = "verdict untested frames evm_db carrier_ppm command"
        assert only(keys, [of_panel]) == only(keys, [dataclasses.asdict(own)]) == only(keys, printed(own.command))


def test_scan(panel, wifi):
    phyflow.write("air.cf32", wifi.transmit(PAYLOADS * 2, sample_rate=40e6, offset=5e6, gap=1e-3))
    of_panel = panel("POST scan", {"path": "air.cf32", "sample_rate": 40e6, "from_seconds": 0.0005})
    own = phyflow.scan("air.cf32", sample_rate=40e6, from_seconds=0.0005)
    *frames, finding = printed(of_panel["command"])
    keys = "phy settings offset_hz frames"
    assert only(keys, of_panel["findings"]) == only(keys, own.findings) == only(keys, [finding])
    assert (
        only("sample", of_panel["spots"])
        == only("sample", frames)
        == only("sample", [each.fields for each in own.frames])
    )
    assert len(frames) == 3 and own.notes == of_panel["notes"] != []


def test_finding_a_cause(panel, wifi):
    phyflow.write("lte.cf32", 1j * wifi.transmit(PAYLOADS, sample_rate=30.72e6).conj())
    panel("PUT source", {"kind": "recording", "path": "lte.cf32", "sample_rate": 25e6})
    own = wifi.find_cause("lte.cf32", sample_rate=25e6)
    assert panel("POST diagnose") == dataclasses.asdict(own)
    assert only("sample_rate swap_iq frames", [own.remedy]) == [[30.72e6, True, 2]]
    words = [sys.executable, "-m", "phyflow", "rx", "wifi-ofdm", "lte.cf32", "--sample-rate", "25M"]
    assert f"use {own.remedy['change']}:" in subprocess.run(words, capture_output=True, text=True, check=True).stderr


def test_a_sweep_of_a_text_runs_again_and_one_of_a_function_says_why_not(wifi):
    text = phyflow.Phy.from_text("version = 2\nextends = 'oqpsk-2450'")
    assert text.sweep(ebn0=5, frames=20, length=20).rerun().agrees
    with pytest.raises(phyflow.Error, match="the function `halve`"):

        def halve(samples, frame):
            return samples / 2

        wifi.swap("channel", halve).sweep(snr=30, frames=1).rerun()


def test_mistakes_in_a_description_are_refused(wifi):
    for call, why in [
        (lambda: wifi.measure("a.cf32", swapiq=True), "swapiq"),
        (lambda: wifi.measure("a.cf32", ppm=3), "simulated"),
        (lambda: wifi.link(snr=float("nan")), "NaN"),
    ]:
        with pytest.raises(phyflow.Error, match=why):
            call()


def test_active(panel, wifi):
    [of_command] = printed("phyflow show wifi-ofdm --set rate=24 --active")
    of_panel = panel("GET active")["active"]
    own = wifi.active()
    assert of_command["hidden"] == of_panel["hidden"] == own.hidden
    assert [block["name"] for block in of_command["blocks"]] == list(own.blocks)
    for block in of_command["blocks"]:
        assert block["settings"] == list(own.blocks[block["name"]]["settings"].values())
    assert "rx.demapper" in own.blocks
    assert "rx.stream_deparser" in own.hidden
    assert str(own).startswith("wifi-ofdm: ")
    assert own.svg.startswith("<svg")
    assert wifi.active(length=50).blocks["rx.decoder"]["settings"]["length"]["value"] == 416
    with pytest.raises(phyflow.Error, match="PSDUs of 1 to"):
        wifi.active(length=10**6)


def test_where(panel, wifi):
    [of_command] = printed("phyflow show wifi-ofdm --set rate=24 --where rx.decoder.length")
    [own] = wifi.where("rx.decoder.length")
    assert panel("GET where/rx.decoder.length")["found"] == [of_command]
    assert dataclasses.asdict(own) == of_command | {"text": str(own)}
    assert own.value == 816
    with pytest.raises(phyflow.Error, match="did you mean `rate`"):
        wifi.where("rat")


def test_metrics(panel, wifi):
    names = ["true_evm_db", "rx.estimator@snr_db", "papr_db"]
    done = panel("POST jobs", {"job": "link", "phy": "wifi-ofdm", "set": ["rate=24"], "snr": 4, "metrics": names})
    assert done["result"]["metrics"]["true_evm_db"]["mean"] == pytest.approx(-4.7, abs=0.1)
    assert (
        printed(done["command"])[0]["metrics"] == done["result"]["metrics"] == wifi.link(snr=4, metrics=names).metrics
    )

    panel("PUT source", {"kind": "simulation", "length": 60, "ppm": 10})
    panel("POST sweeps", {"levels": "4,8", "frames": 40, "metrics": names})
    while (sweep := panel("GET sweeps/1"))["running"]:
        time.sleep(0.05)
    own = wifi.sweep(snr=[4, 8], frames=40, length=60, ppm=10, metrics=names, output="own.json")
    assert own.points == sweep["points"] == panel("POST sweeps/open", {"path": "own.json"})["points"]
    assert printed(sweep["command"])[1]["metrics"]["papr_db"]["ccdf"] == own.points[1]["metrics"]["papr_db"]["ccdf"]
