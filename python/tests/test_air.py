"""The air with a clock. Its physics is tested in Rust; these are its Python face and its examples."""

import importlib
import pickle
import runpy
import sys

import numpy as np
import phyflow
import pytest


@pytest.fixture
def example(project, monkeypatch):
    monkeypatch.syspath_prepend(project / "examples/air")
    return importlib.import_module


def test_an_outcome_tells_what_became_of_the_frame():
    phy = phyflow.Phy("wifi-a")
    air = phy.air(snr=12, channel={"taps": [1, 0, 1j]}, seed=1)
    air.wait(0.005)
    good, bad = air.send(b"payload", rate=6), air.send(np.zeros(1000, np.uint8), rate=54)
    assert good and good.frames[0].psdu[:7] == b"payload" and (good.lost, good.start) == (None, 0.005)
    assert (bad.received, bad.frames, bad.lost, bad.reason) == (False, [], "data", "bad_fcs")
    assert air.time == bad.end == pytest.approx(0.005 + 40e-6 + 172e-6) and air.counts == (2, 1)
    assert np.allclose(good.channel, [[[0.5**0.5, 0, 0.5**0.5 * 1j]]]) and (air.channel() == good.channel).all()
    assert phy.air(snr=12, keep_bad=True).send(bytes(1000), rate=54).frames[0].fcs_ok is False


def test_a_real_matrix_is_taken_by_rows_and_a_phy_that_has_sounded_can_be_pickled():
    phy = phyflow.Phy("wifi-n", mcs=8)
    frame = phy.air(snr=50).send(bytes(50), mapping=np.array([[0, 1], [1, 0]])).frames[0]
    gains = np.abs(phy.channel_matrix(frame))
    assert gains.shape == (56, 2, 2) and np.allclose(gains, [[0, 2**0.5], [2**0.5, 0]], atol=0.03)
    assert pickle.loads(pickle.dumps(phy)).channel_matrix(pickle.loads(pickle.dumps(frame))).frequencies[0] == -8.75e6


def test_a_mappings_shape_names_the_antennas_and_a_transposed_one_is_refused():
    air = phyflow.Phy("wifi-n").air(snr=30, channel={"fading_db": [0]})
    assert air.send(b"x", mapping=np.ones((56, 4, 1))).channel.shape == (1, 4, 1)
    for shape, mcs in [((2, 4), 8), ((56, 1, 2), 0), ((56, 4), 0), ((2, 2), 0), ((7,), 0)]:
        with pytest.raises(phyflow.Error, match="mapping|matrix"):
            air.send(b"x", mapping=np.ones(shape), mcs=mcs)
    with pytest.raises(AttributeError):
        air["tx"].power_db = 10


def test_the_warnings_of_one_air_do_not_come_back_on_another():
    phy = phyflow.Phy("wifi-a")
    with pytest.warns(phyflow.PhyflowWarning, match="doppler_hz"):
        phy.air(snr=10, channel={"doppler_hz": 20}).send(b"x")
    for _ in range(3):
        assert phy.air(snr=20).send(b"x") and phy.link(snr=20, frames=1).received


def test_functions_run_on_an_air_and_their_exceptions_come_back():
    times = []

    def my_channel(samples, frame):
        times.append(frame["simulated_time"])
        return samples

    air = phyflow.Phy("wifi-a").swap("channel", my_channel).air(snr=20)
    outcome = air.send(b"one", at=2.5)
    assert outcome.received and outcome.channel is None and times == [2.5]
    with pytest.raises(ZeroDivisionError):
        air.node("mine", air.phy.swap("rx.demapper", lambda points, frame: 1 / 0))
        air.send(b"two")


def test_mistakes_raise_and_the_air_goes_on():
    air, other = phyflow.Phy("wifi-a").air(snr=20), phyflow.Phy("wifi-a").air()
    air.wait(1)
    for mistake, message in [
        (lambda: air.send(bytes(5000)), "4095 octets"),
        (lambda: air.send(b"x", at=0.5), "in the past"),
        (lambda: air["xr"], "no node `xr`"),
        (lambda: air.pair("tx", other["rx"]), "another air"),
        (lambda: air.node("a", channel={"model": "tgn-b"}), "belongs to a pair"),
        (lambda: air.node("a", antennas=-1), "-1 antennas"),
        (lambda: air.phy.air(snr=1, ebn0=1), "either"),
    ]:
        with pytest.raises(phyflow.Error, match=message):
            mistake()
    assert air.send(b"x").received and air.counts == (1, 1)


def test_rate_adaptation_beats_every_fixed_rate_and_each_is_as_the_rayleigh_law_says(example):
    rates = example("rate_adaptation")
    found = {fixed: rates.simulate([15], fixed, episodes=4)[0] for fixed in [0, *rates.RATES]}
    assert found[0] > 1.2 * max(found[fixed] for fixed in rates.RATES)
    # Its theory is a bound: that sender knows the SNR of each moment.
    assert 0.85 < found.pop(0) / rates.theory(15, 0) < 1
    assert found == pytest.approx({fixed: rates.theory(15, fixed) for fixed in found}, abs=1.5)


def test_chase_combining_gains_the_energy_of_all_transmissions(example):
    harq = example("harq")
    for count in range(1, 5):
        # Half of the frames are lost at 15.5 dB, and combining may gain a little less than the whole energy.
        snr = 15.5 - 10 * np.log10(count)
        lost = harq.stop_and_wait(harq.PHY.air(snr=snr))[count - 1]
        assert harq.theory(snr + 0.2, count) < lost < harq.theory(snr - 1, count)


@pytest.mark.parametrize("delay", [0, 0.01, 0.019])
def test_beamforming_gains_what_the_bessel_function_leaves(example, delay):
    steering = example("beamforming")
    gain = steering.steer(steering.PHY.air(snr=30, channel=steering.CHANNEL), delay)
    assert gain == pytest.approx(steering.theory(delay), rel=0.1)


def test_zero_forcing_serves_two_users_with_the_diversity_of_three_antennas(example):
    users = example("zero_forcing")
    served = [users.serve(users.PHY.air(snr=snr, channel=users.CHANNEL), True) for snr in (10, 14)]
    assert served == pytest.approx(users.theory([10, 14]), abs=0.05)
    assert users.serve(users.PHY.air(snr=20, channel=users.CHANNEL), False, rounds=100) < 0.3


def test_aloha_has_its_closed_form_and_capture_and_cancellation_add_to_it(example):
    aloha = example("aloha")
    for load in (0.2, 0.5, 1.0):
        assert aloha.aloha(aloha.PHY.air(snr=40), load)["throughput"] == pytest.approx(aloha.theory(load), abs=0.02)
    captured, cancelled = (aloha.aloha(aloha.PHY.air(snr=40), 1, 6, 30, it, 200)["throughput"] for it in (False, True))
    assert 2 * aloha.theory(1) < captured < 0.7 * cancelled


@pytest.mark.parametrize("stations", [1, 5, 20])
def test_the_dcf_is_within_a_twentieth_of_bianchi(example, stations):
    dcf = example("dcf")
    found = dcf.saturate(dcf.PHY.air(snr=30), stations, seconds=0.3)["throughput"]
    assert found == pytest.approx(dcf.theory(stations), rel=0.05)


def test_bianchis_formula_gives_a_lone_station_its_closed_form(example):
    # 7.5 slots, the frame, SIFS, the acknowledgement and DIFS
    assert example("dcf").theory(1) == pytest.approx(12000 / (67.5 + 244 + 16 + 28 + 34))


@pytest.mark.parametrize("duty", [0.1, 0.4])
def test_csma_under_wifi_finds_the_gaps_as_often_as_their_law_says(example, duty):
    csma = example("csma_under_wifi")
    found, expected = csma.coexist(csma.ZIGBEE.air(snr=20), duty), csma.theory(duty)
    assert {name: found[name] for name in expected} == pytest.approx(expected, abs=0.05)


def test_an_example_prints_and_draws_its_curves(example, project, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["beamforming.py", str(tmp_path / "gain.svg")])
    runpy.run_path(project / "examples/air/beamforming.py", run_name="__main__")
    assert "steered, in theory" in capsys.readouterr().out and "Power gain" in (tmp_path / "gain.svg").read_text()
