"""Links, sweeps and datasets."""

import multiprocessing
import pickle
import runpy
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import matplotlib
import nbclient
import nbformat
import numpy as np
import pandas as pd
import phyflow
import pytest
from distributed import Client, LocalCluster

matplotlib.use("Agg")
PLAN = {"snr": [6, 7.5], "frames": 90, "seed": 2, "vary": {"rx.decoder.type": ["viterbi", "viterbi_hard"]}}


def test_a_link_has_the_counts_of_the_command(wifi, command):
    (theirs,) = command("link wifi-ofdm --set rate=24 --snr 8 --frames 200 --length 300 --seed 3 --ppm 10")
    ours = wifi.link(snr=8, frames=200, length=300, seed=3, ppm=10)
    assert 0 < ours.received == theirs["received"] < 200 and ours.ber == theirs["ber"]


def test_a_sweep_is_that_of_the_command_and_each_opens_the_others_file(wifi, command, tmp_path):
    flags = "--snr 6,7.5 --frames 90 --seed 2 --vary rx.decoder.type=viterbi,viterbi_hard"
    command(f"sweep wifi-ofdm --set rate=24 {flags} -o theirs.json")
    ours = wifi.sweep(**PLAN, output=tmp_path / "ours.json")
    assert ours == phyflow.SweepResult.load(tmp_path / "theirs.json") == pickle.loads(pickle.dumps(ours))
    assert command("merge ours.json") == command("merge theirs.json")
    ours.save(tmp_path / "ours.csv")
    theirs, table = pd.read_csv(tmp_path / "ours.csv", comment="#"), pd.DataFrame(ours.table())
    pd.testing.assert_frame_equal(table[theirs.columns], theirs)


def test_a_function_is_a_variant_and_the_curves_are_drawn(wifi, capsys):
    def my_depuncturer(soft, frame):
        return np.sign(soft)

    result = wifi.sweep(
        snr=range(6, 9), vary={"rx.depuncturer.type": ["depuncturer", my_depuncturer]}, errors=20, progress=True
    )
    lines = result.plot().lines
    assert [line.get_label().partition("=")[2] for line in lines] == ["depuncturer", "my_depuncturer"]
    assert lines[0].get_ydata()[1] < lines[1].get_ydata()[1] and "100%" in capsys.readouterr().err
    over = wifi.sweep(snr=8, over={"length": np.array([20, 2000])}, frames=50).points
    assert over[0]["per"] < over[1]["per"]


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize("way", ["threads", "fork", "spawn"])
def test_any_executor_gives_the_same_counts(wifi, way):
    whole = wifi.sweep(**PLAN)
    assert pickle.loads(pickle.dumps(wifi)).sweep(**PLAN) == whole
    with (
        ThreadPoolExecutor(3) if way == "threads" else ProcessPoolExecutor(2, multiprocessing.get_context(way)) as pool
    ):
        assert wifi.sweep(**PLAN, executor=pool, shards=3) == whole


def test_a_dask_cluster_takes_a_lambda(wifi):
    mine = wifi.swap("rx.depuncturer", lambda soft, frame: np.sign(soft))
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster, Client(cluster) as client:
        assert mine.sweep(**PLAN, executor=client.get_executor(), shards=4) == mine.sweep(**PLAN)


@pytest.mark.parametrize("snr", [10, 25])
def test_the_least_squares_error_against_the_true_channel_is_that_of_theory(wifi, snr):
    channel = {"taps": [1, 0.5j, 0, -0.3], "cfo_hz": 60e3}
    data = wifi.dataset(taps=["rx.dft"], snr=snr, ppm=10, frames=300, channel=channel)
    estimates = data["rx.dft"][:, :104].reshape(-1, 2, 52).mean(axis=1) / wifi.value("ltf")
    # The noise of 64 bins counts in the SNR, 52 carry the signal, and two symbols are averaged.
    theory = 52 / 64 / 2 / 10 ** (snr / 10)
    assert data.complete.all() and np.mean(np.abs(estimates - data.channel) ** 2) == pytest.approx(theory, rel=0.03)


def test_lost_frames_keep_their_rows(wifi):
    link = {"snr": 6, "frames": 200, "length": 50, "channel": {"fading_db": [0]}}
    data = wifi.dataset(taps=["tx.interleaver", "rx.demapper", "rx.signal_demapper", "rx.fcs", "rx.fcs@snr_db"], **link)
    assert len(data) == 200 and 0 < data.received.sum() == wifi.link(**link).received < data.complete.sum() < 200
    assert np.isnan(data["rx.demapper"][~data.complete]).all() and np.isnan(data.channel[~data.complete]).all()
    good = data.received
    np.testing.assert_array_equal(np.unpackbits(data["rx.fcs"][good, :46], axis=1, bitorder="little"), data.bits[good])
    assert np.mean((data["rx.demapper"][good] > 0) == data["tx.interleaver"][good]) > 0.88


@pytest.mark.parametrize("name", phyflow.phys())
def test_every_phy_gives_a_dataset(name):
    phy = phyflow.Phy(name)
    has_estimator = "rx.estimator" in phy.blocks
    data = phy.dataset(taps=["rx.estimator@channel"] * has_estimator, snr=35, frames=4, length=30)
    assert data.received.all() and data.lengths["channel"].all() == has_estimator
    if has_estimator and data.channel.shape == data["rx.estimator@channel"].shape:
        # Neighbouring paths of a single carrier stand in for each other, so those are compared by their sum.
        found, truth = data["rx.estimator@channel"], data.channel
        if "ofdm" not in name:
            found, truth = found.sum(axis=1), truth.sum(axis=1)
        assert np.nansum(np.abs(found - truth) ** 2) < 0.01 * np.nansum(np.abs(truth) ** 2)


def test_the_learned_estimator_beats_least_squares(project):
    summary = runpy.run_path(project / "examples/learned_estimator.py")["main"]().summary()
    least_squares, ours, learned = (variant["crossings"][0]["level"] for variant in summary)
    assert learned < least_squares - 0.5 and abs(learned - ours) < 0.7


def test_the_notebook_runs(project):
    notebook = nbclient.execute(nbformat.read(project / "examples/first-link.ipynb", 4))
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert sum("image/png" in output.get("data", {}) for output in outputs) == 2


def test_the_manual_is_true(project, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = "".join(
        (project / page).read_text() for page in ["README.md", "docs/python.md", "docs/air.md", "docs/metrics.md"]
    )
    blocks, names = text.split("```python\n")[1:], {}
    for block in blocks:
        exec(block.partition("```")[0], names)  # noqa: S102
    assert len(blocks) > 4
