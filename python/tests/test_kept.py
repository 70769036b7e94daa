"""A graph that stays running between calls gives what a new one would."""

import multiprocessing

import numpy as np
import phyflow
import pytest


def test_a_call_does_not_depend_on_the_calls_before_it(wifi):
    first = wifi.transmit([b"one", b"two"])
    cut_off = wifi.receive(first[:-900])
    wifi.transmit(b"other" * 50)
    np.testing.assert_array_equal(wifi.transmit([b"one", b"two"]), first)
    whole, again = wifi.receive(first), wifi.receive(first)
    assert len(cut_off) == 1 and whole.funnel == again.funnel and whole.funnel["detected"] == 2
    assert [(frame.sample, frame.snr_db) for frame in whole] == [(frame.sample, frame.snr_db) for frame in again]


def test_a_channel_follows_its_seed_and_its_snr(wifi):
    burst, plans = wifi.bursts(b"payload")[0], [(20, 0), (20, 1), (0, 1), (None, 1), (20, 0)]
    airs = [wifi.channel(snr=snr, seed=seed)(burst) for snr, seed in plans]
    np.testing.assert_array_equal(airs[0], airs[-1])
    assert not np.array_equal(airs[0], airs[1])
    noise = [np.mean(abs(air - airs[3]) ** 2) for air in airs[1:3]]
    assert noise == pytest.approx([0.01, 1], rel=0.15)


def test_a_file_that_has_changed_is_read_again(tmp_path):
    path, text = tmp_path / "mine.toml", "version = 2\nblocks.gain = {{ type = 'multiplier', gains = {} }}"
    path.write_text(text.format(2))
    graph = phyflow.Flowgraph(path)
    for gain in [2, 2, 3]:
        path.write_text(text.format(gain))
        assert graph.run(np.ones(4, np.complex64)).outputs[0].items.tolist() == [gain] * 4


def test_a_block_with_state_begins_each_call_anew():
    combiner = phyflow.block("soft_combiner", key=1)
    assert [combiner([1.0, -2.0]).tolist() for _ in range(3)] == [[1, -2]] * 3


def frames_in_a_round(_):
    phy = phyflow.Phy("wifi-ofdm", rate=24)
    return len(phy.receive(phy.transmit(b"payload")))


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_child_does_not_wait_for_its_parents_graphs():
    assert frames_in_a_round(0) == 1
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.map_async(frames_in_a_round, range(2)).get(60) == [1, 1]
