"""Times on the simulated radio."""

import phyflow
import pytest

STATION = """
version = 2
params.device = { default = "driver=sim,pace=1M" }
[blocks]
tx = { use = "wifi-a", part = "tx" }
transmit = { type = "radio_sink", device = "$device", frequency = 5e9, sample_rate = 20e6 }
receive = { type = "radio_source", device = "$device", frequency = 5e9, sample_rate = 20e6, duration = 0.16 }
rx = { use = "wifi-a", part = "rx" }
[graph]
connect = ["in > tx > transmit", "receive > rx > out"]
"""


def test_a_frame_sent_at_a_time_has_that_timestamp():
    (frame,) = phyflow.Flowgraph.from_text(STATION).run(frames=[b"on time"], fields={"send_at": 0.15}).outputs
    assert frame.fields["timestamp"] == pytest.approx(0.15, abs=1.5 / 20e6)


def test_a_time_in_the_past_is_counted_with_a_warning():
    with pytest.warns(phyflow.PhyflowWarning, match="late"):
        result = phyflow.Flowgraph.from_text(STATION).run(frames=[b"too late"], fields={"send_at": -1.0})
    assert (result.outputs, result.counters["transmit"]["rejected"]) == ([], {"late": 1})
