"""A mistake never looks like a result, and no result goes stale."""

import functools
import pickle

import numpy as np
import phyflow
import pytest


def test_each_call_of_a_channel_meets_new_fading_until_it_is_reset():
    channel, x = phyflow.channel(fading_db=[0], gap=0), np.ones(200, np.complex64)
    outputs = [channel(x) for _ in range(2000)]
    powers = np.array([abs(y[100]) ** 2 for y in outputs])
    assert abs(np.mean(powers < 0.1) - (1 - np.exp(-0.1))) < 0.02
    assert np.array_equal(channel(x, seed=0), outputs[0])
    channel.reset()
    assert np.array_equal(channel(x), outputs[0])
    assert np.array_equal(pickle.loads(pickle.dumps(channel))(x), outputs[1])


def test_a_channel_measures_the_power_of_the_bursts_without_their_silence(wifi):
    x, channel = wifi.transmit([b"abc" * 30] * 3, gap=1e-3), wifi.channel(snr=10)
    channel(x)
    for loud in (channel, phyflow.channel(snr_db=10)):
        with pytest.warns(phyflow.PhyflowWarning, match=r"a power of 6\.0 dB"):
            loud(2 * x)
    noise = wifi.channel(snr=10, reference="measured")(2 * x)[:400]
    assert abs(np.mean(abs(noise) ** 2) - 0.4) < 0.06


def test_a_function_that_changes_the_rate_is_noticed_without_trial_frames(project):
    calls = []

    def thrice(bits, frame):
        calls.append(len(bits))
        return np.tile(bits, 3)

    phy = phyflow.Phy(project / "examples/textbook.toml").swap("tx.pad", thrice)
    with pytest.warns(phyflow.PhyflowWarning, match=r"0\.333 bit/s, but `bit_rate` is 1"):
        assert len(phy.link(ebn0=3, frames=5).warnings) == 1
    assert calls == [800] * 5


def test_fields_are_checked_as_settings_are():
    phy, payload = phyflow.Phy("wifi-ofdm"), b"abcd" * 30
    for fields, words in [
        ({"rat": 54}, "`rate`"),
        ({"format": "vht", "mcs": 9}, "3 or 6"),
        ({"short_gi": 1}, "format"),
    ]:
        with pytest.raises(phyflow.Error, match=words):
            phy.transmit(payload, fields=fields)
    assert [f.mode for f in phy.receive(phy.transmit(payload, fields={"format": "ht", "mcs": 9}))] == ["MCS9"]
    with pytest.warns(phyflow.PhyflowWarning, match="rate is for format=legacy"):
        x = phy.replace(rate=12).transmit(payload, fields={"format": "ht", "mcs": 7})
    assert [f.mode for f in phy.receive(x)] == ["MCS7"]


def test_what_is_no_signal_is_named(wifi):
    for block, function, words in [
        ("rx.demapper", lambda points, frame: np.full(4 * len(points), np.nan), "NaN"),
        ("rx.descrambler", lambda bits, frame: 2 * bits, "other than 0 and 1"),
    ]:
        with pytest.warns(phyflow.PhyflowWarning) as warned:
            wifi.swap(block, function).link(frames=2)
        assert any(words in str(each.message) and block in str(each.message) for each in warned)
    with pytest.raises(TypeError, match="not bytes"):
        wifi.receive(wifi.transmit(b"abc").tobytes())
    with pytest.warns(phyflow.PhyflowWarning, match="NaN"):
        wifi.receive(np.full(2000, np.nan))


@pytest.mark.parametrize("receiver", ["real", "ideal"])
def test_the_channel_estimate_keeps_its_shape(receiver):
    phy = phyflow.Phy("wifi-ofdm", rate=12, receiver=receiver, channel={"fading_db": [0, -3], "doppler_hz": 2000})
    shapes = set()

    @phyflow.stage(sets=[])
    def look(points, frame):
        shapes.add((frame["channel"].shape, np.shape(frame.get("tracked_channel"))))
        return points

    phy.swap("rx.tracker", look).link(snr=25, frames=20, length=304)
    assert ((52,), (52, 52)) in shapes or ((52,), (53, 52)) in shapes
    assert {own for own, _ in shapes} == {(52,)}


def test_matrices_cross_with_their_dimensions():
    @phyflow.stage(needs=["channel"], sets=["channel"])
    def unchanged(items, frame):
        assert frame["channel"].shape == (2, 2, 56)
        frame["channel"] = frame["channel"] * 1.0
        return items

    phy = phyflow.Phy("wifi-ofdm", format="ht", mcs=11, mapping=np.array([[1, 1j], [1j, 1]]))
    assert phy.swap("rx.mimo_tracker", unchanged).link(snr=30, frames=5).received == 5
    detector = phyflow.block("mimo_zf", tones=[1, 2], pilot_tones=[], streams=2)
    h = np.array([[1, 1j], [0, 2]])
    points = detector(h @ np.ones((2, 2)), fields={"channel": h[:, :, None].repeat(2, 2), "noise": 0.1})
    assert np.allclose(points, 1, atol=1e-3)
    by_symbol = phyflow.block("demapper", constellation="bpsk")(np.ones(4), fields={"weights": [[1.0, 2], [3, 4]]})
    assert np.allclose(by_symbol, [4, 8, 12, 16])


def scaled(points, frame, by=4.0):
    return by * points.real


def test_a_sweep_does_not_go_on_with_another_function(tmp_path):
    def sweep(function):
        function.__name__ = "demap"
        return phyflow.Phy("wifi-ofdm").swap("rx.demapper", function).sweep(snr=3, frames=2, output=tmp_path / "c.json")

    def made(sign):
        return lambda points, frame: sign * scaled(points, frame)

    assert sweep(made(1)) == sweep(made(1))
    for other in (made(-1), lambda points, frame: points.real, functools.partial(scaled, by=2)):
        with pytest.raises(phyflow.Error, match="the function `demap`"):
            sweep(other)


def test_a_result_does_not_replace_what_it_was_made_of(tmp_path, wifi):
    room = tmp_path / "room.csv"
    room.write_text("1,0\n0.5,0.1\n0.1,0\n")
    with pytest.raises(phyflow.Error, match="would replace"):
        wifi.sweep(snr=20, frames=1, channel={"impulse_response": room}).save(room)
    assert room.read_text().startswith("1,0")


def test_an_endless_source_is_refused():
    for name, params in [("noise_source", {}), ("random_source", {"length": 4})]:
        with pytest.raises(phyflow.Error, match="never ends"):
            phyflow.block(name, **params)()
