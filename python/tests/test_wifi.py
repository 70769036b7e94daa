"""The Wi-Fi PHYs: a changed standard, and one receiver for all formats."""

import numpy as np
import phyflow
import pytest


def test_the_guard_and_the_pilots_are_settings():
    phy = phyflow.Phy("wifi-a", rate=54, guard=32, pilot_tones=[-24, -15, -5, 5, 15, 24])
    assert phy.airtime(1000).bit_rate == pytest.approx(46 * 4.5 * 20e6 / 96)
    assert phy.link(snr=25, frames=5).received == 5


def test_one_receiver_takes_every_format_and_a_function_serves_all_that_have_its_block():
    modes = [{"format": "dsss", "rate": 11}, {"rate": 54}, {"format": "ht", "mcs": 7}, {"format": "vht", "mcs": 8}]
    air = np.concatenate([phyflow.Phy("wifi", mode).transmit([b"hello"]) for mode in modes])
    seen = []

    def note(items, frame):
        seen.append(frame["format"])
        return items

    frames = phyflow.Phy("wifi").receive(air)
    assert [frame.mode for frame in frames] == ["11M", "54M", "MCS7", "VHT-MCS8-1SS"]
    phyflow.Phy("wifi", {"rx.depuncturer": note}).receive(air)
    assert sorted(seen) == ["ht", "legacy", "vht"]
