"""Arrays with one row for each antenna."""

import numpy as np
import phyflow
import pytest


@pytest.fixture(scope="module")
def sent():
    return phyflow.Phy("wifi-ofdm", format="ht", mcs=12).transmit([b"a" * 3000] * 9)


def test_two_streams_go_through_a_matrix_that_the_receiver_estimates(sent):
    mixing = np.array([[1, 0.5j], [-0.3, 0.8], [0.2, 0.1]])
    frames = phyflow.Phy("wifi-ofdm").receive(mixing @ sent, taps=["rx.mimo_detector", "rx.dc"])
    assert [frame.psdu[:-4] for frame in frames] == [b"a" * 3000] * 9
    channel = frames[1].fields["channel"]
    assert channel.shape == (3, 2, 56)
    assert np.allclose(abs(channel), abs(mixing)[..., None] / np.sqrt(2), atol=0.02)
    assert (len(frames[1].taps["rx.mimo_detector"]), len(frames[1].taps["rx.dc"])) == (2, 3)


def test_too_few_antennas_still_give_a_channel(sent):
    frames = phyflow.Phy("wifi-ofdm").receive(sent[0], keep_bad=True)
    assert (frames[0].fields["undecoded"], frames[0].fields["channel"].shape) == ("more_streams", (1, 2, 56))


@pytest.mark.parametrize("name", ["a.sigmf-meta", "a.npy"])
def test_a_file_keeps_the_rows(sent, tmp_path, name):
    phyflow.write(tmp_path / name, sent, sample_rate=20e6)
    assert np.array_equal(phyflow.read(tmp_path / name).samples, sent)
    assert np.array_equal(phyflow.read(tmp_path / name, start=20000, count=9).samples, sent[:, 20000:20009])


def test_columns_in_place_of_rows_are_refused(sent):
    with pytest.raises(ValueError, match="x.T"):
        phyflow.Phy("wifi-ofdm").receive(sent.T)
