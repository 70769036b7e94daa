"""A user's function in a block's place, in this process and in a child."""

import os
import traceback

import numpy as np
import phyflow
import pytest

SCRIPT = """
import os
import numpy as np

with open(os.path.join(os.path.dirname(__file__), "starts"), "a") as log:
    log.write("start\\n")

def same(items, frame):
    return items

def together(batch, frames):
    return batch

def concat(inputs, frame):
    return np.concatenate(inputs)

def louder(samples, frame):
    return 2 * samples

def detect(samples, frame):
    "The start of each burst, by its energy; the synchronizer does the rest."
    power = np.convolve(np.abs(samples) ** 2, np.ones(32) / 32)[: len(samples)] > 0.1
    return np.flatnonzero(power[1:] & ~power[:-1]) - 3
"""
FUNCTIONS = [
    ("rx.depuncturer", "same", "python", {}),
    ("rx.depuncturer", "together", "python", {"batch": 8}),
    ("rx.signal_tracker", "together", "python", {"batch": 8}),
    ("rx.dc", "louder", "python_stream", {}),
    ("rx.detector", "detect", "python_detector", {}),
]


@pytest.fixture
def script(tmp_path):
    (tmp_path / "mine.py").write_text(SCRIPT)
    return tmp_path / "mine.py"


def load(script, name):
    names = {"__file__": str(script)}
    exec(script.read_text(), names)  # noqa: S102
    return names[name]


@pytest.mark.filterwarnings("ignore:.*does not set `cfo_hz`")
@pytest.mark.parametrize(("place", "name", "child_type", "params"), FUNCTIONS)
def test_each_kind_works_on_a_link_and_on_a_long_stream(script, place, name, child_type, params):
    phy = phyflow.Phy("wifi-ofdm", rate=24, allow_exec=True)
    payloads = [bytes([n]) * 300 for n in range(40)]
    air = phyflow.block("noise", snr_db=25)(np.pad(phy.transmit(payloads), 500))
    inside = phy.swap(place, load(script, name), **params)
    for mine in [inside, phy.swap(place, child_type, script=script, function=name, **params)]:
        assert mine.link(snr=25, frames=30).received == 30
        assert [frame.psdu[:-4] for frame in mine.receive(air)] == payloads


def test_a_join(script):
    zigbee = phyflow.Phy("oqpsk-2450", allow_exec=True)
    child = zigbee.swap("tx.ppdu", "python_join", script=script, function="concat")
    for mine in [zigbee.swap("tx.ppdu", load(script, "concat")), child]:
        np.testing.assert_array_equal(mine.transmit(b"hello"), zigbee.transmit(b"hello"))


def test_a_sweep_keeps_its_child_processes(script):
    phy = phyflow.Phy("wifi-ofdm", allow_exec=True).swap("rx.depuncturer", "python", script=script, function="same")
    phy.sweep(snr=range(10), frames=200)
    assert 1 <= len((script.parent / "starts").read_text().split()) <= os.cpu_count()


def test_an_object_keeps_its_state_and_is_given_batches(wifi):
    class Counter:
        batch = 16

        def __init__(self):
            self.sizes, self.process = [], None

        def __call__(self, batch, frames, bits):
            self.sizes.append(len(batch))
            self.process = os.getpid(), bits
            return [None if frame["id"] == 7 else items for items, frame in zip(batch, frames, strict=True)]

    counter = Counter()
    result = wifi.swap("rx.depuncturer", counter, args={"bits": "@mode.bits"}).link(frames=100)
    assert (result.received, result.funnel["rejected"]) == (99, [["rx.depuncturer", "rejected_by_script", 1]])
    assert (sum(counter.sizes), max(counter.sizes), counter.process) == (100, 16, (os.getpid(), 4))


def test_a_function_is_the_channel_and_gets_a_seed(wifi):
    def fade(burst, frame, seed):
        return burst * np.random.default_rng(seed).choice([0, 1])

    counts = [wifi.swap("channel", fade).link(snr=20, seed=seed).received for seed in (1, 1, 2)]
    assert 30 < counts[0] == counts[1] != counts[2] < 70


def test_a_function_is_checked_like_any_block(wifi):
    misspelt = phyflow.stage(needs=["lenght"])(lambda items, frame: items)
    with pytest.raises(phyflow.Error, match="lenght"):
        wifi.swap("rx.descrambler", misspelt)
    # Only some modes come through this one, so it fails with the first frame that does.
    with pytest.raises(phyflow.Error, match="did you mean `length`"):
        wifi.swap("rx.depuncturer", misspelt).link(frames=2)
    assert wifi.swap("rx.depuncturer", lambda items, frame: items, needs=["length"]).link(frames=2).received == 2
    with pytest.warns(phyflow.PhyflowWarning, match="estimated for the header"):
        wifi.swap("rx.estimator", lambda tones, frame: tones[104:]).link(frames=2)
    with pytest.warns(phyflow.PhyflowWarning, match="did not set it"):
        wifi.swap("rx.depuncturer", lambda items, frame: items, sets=["mine"]).link(frames=2)
    with pytest.raises(TypeError, match="complex numbers"):
        wifi.swap("rx.demapper", lambda items, frame: items).link(frames=2)


def test_an_exception_comes_back_with_its_traceback(wifi):
    def broken(items, frame):
        return {}["missing"]

    mine = wifi.swap("rx.decoder", broken)
    air = wifi.transmit([b"payload"] * 500)
    for work in [mine.link, lambda: mine.sweep(snr=[20]), lambda: mine.receive(air), lambda: mine.receiver().feed(air)]:
        with pytest.raises(KeyError, match="missing") as raised:
            work()
        assert traceback.extract_tb(raised.value.__traceback__)[-1].name == "broken"


def test_a_function_may_call_phyflow_on_every_thread(wifi):
    def decoder(soft, frame, length):
        return phyflow.block("viterbi", polynomials=[0o133, 0o171], length=length)(soft)

    mine = wifi.swap("rx.decoder", decoder, args={"length": "@data_bits"})
    mine = mine.swap("rx.signal_decoder", decoder, args={"length": 18})
    assert mine.sweep(snr=[7, 8], frames=60).points == wifi.sweep(snr=[7, 8], frames=60).points
