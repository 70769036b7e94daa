"""Metrics by name and as functions."""

import pickle
import traceback
from concurrent.futures import ThreadPoolExecutor

import matplotlib
import numpy as np
import phyflow
import pytest

matplotlib.use("Agg")

LS = phyflow.Phy("wifi-a", {"rx.estimator.type": "estimator_ls"})


@phyflow.metric(taps="rx.estimator@channel")
def error_db(frame):
    return 10 * np.log10(np.mean(abs(frame["rx.estimator@channel"] - frame.channel) ** 2))


@phyflow.metric(taps=["tx.interleaver", "rx.demapper"], channel=False)
def wrong(frame):
    sent, soft = frame["tx.interleaver"], frame["rx.demapper"]
    return np.mean(sent != (soft > 0)) if len(sent) == len(soft) else None


def test_functions_agree_with_theory_and_with_the_built_in_metrics():
    assert LS.link(snr=10, metrics=error_db).metrics["error_db"]["mean"] == pytest.approx(-13.9, abs=0.15)
    found = LS.link(snr=-2, metrics=[wrong, "raw_ber"]).metrics
    assert found["wrong"]["mean"] == pytest.approx(found["raw_ber"]["mean"], abs=1e-9)
    assert 50 < found["wrong"]["count"] == found["raw_ber"]["count"] < 100


def test_a_function_sees_every_frame_as_a_dataset_has_it():
    seen = []
    result = LS.link(snr=-1, frames=150, metrics={"good": lambda frame: seen.append(frame) or frame.received})
    data = LS.dataset(snr=-1, frames=150)
    assert [frame.id for frame in seen] == list(range(150))
    assert np.array_equal([frame.bits for frame in seen], data.bits)
    assert all(np.array_equal(frame.channel, data.channel[frame.id]) for frame in seen if frame.received)
    assert 0 < result.per == pytest.approx(1 - result.metrics["good"]["mean"])


def test_the_true_channel_of_two_streams_is_a_matrix_without_noise():
    data = phyflow.Phy("wifi-n", mcs=8).dataset(snr=10, frames=3, channel={"clock.bypass": True})
    assert data.channel.shape == (3, 2, 2, 56)
    assert np.allclose(np.sum(abs(data.channel) ** 2, axis=2), 1, atol=0.05)


def test_a_swapped_in_function_is_called_once_for_each_frame():
    calls = []

    def demapper(points, frame):
        calls.append(frame["id"])
        return -points.real

    turned = phyflow.Phy("wifi-a").swap("rx.demapper", demapper).link(snr=20, frames=10, metrics="raw_ber")
    assert turned.metrics["raw_ber"]["mean"] == 1 and len(calls) == 10


def test_sweeps_of_functions_are_the_same_in_shards_and_refuse_other_code(tmp_path, command):
    plan = {"snr": [0, 10], "frames": 30, "vary": {"rate": [6, 12]}, "metrics": [error_db, "goodput"]}
    whole = LS.sweep(**plan, output=tmp_path / "kept.json")
    assert phyflow.SweepResult.merge(pickle.loads(pickle.dumps(one))() for one in LS.shards(3, **plan)) == whole
    with ThreadPoolExecutor(2) as pool:
        assert LS.sweep(**plan, executor=pool) == whole
    assert LS.sweep(**plan, output=tmp_path / "kept.json") == whole
    with pytest.raises(phyflow.Error, match="another version of the function `error_db`"):
        LS.sweep(**plan | {"metrics": {"error_db": wrong, "goodput": wrong}}, output=tmp_path / "kept.json")
    row, printed = whole.table()[3], command("merge kept.json")[3]["metrics"]["error_db"]
    assert [row[f"error_db{end}"] for end in ("", "_low", "_high")] == [printed["mean"], *printed["interval"]]
    assert row["rate"] == 12 and row["error_db_count"] == 30 and "goodput" in repr(whole)


def test_plots_of_a_metric_a_roc_and_a_ccdf():
    metrics = ["detection", "false_alarms", "papr_db"]
    result = LS.sweep(snr=-4, over={"rx.detector.threshold": [0.1, 0.2, 0.3]}, frames=50, metrics=metrics)
    rows = result.table()
    assert result.plot("papr_db").lines[0].get_xydata().tolist() == [[row["level"], row["papr_db"]] for row in rows]
    roc = result.plot("detection", against="false_alarms").lines[0].get_xydata()
    assert roc.tolist() == [[row["false_alarms"], row["detection"]] for row in rows]
    assert (np.diff(roc, axis=0) < 0).all()
    ccdf = result.plot("papr_db", ccdf=True)
    assert ccdf.get_yscale() == "log" and ccdf.lines[0].get_ydata()[0] == 1
    with pytest.raises(ValueError, match="'papr_db'"):
        result.plot("papr")


def test_mistakes_are_named():
    def broken(frame):
        return 1 / 0

    with pytest.raises(ZeroDivisionError) as raised:
        LS.sweep(snr=10, frames=5, metrics=[broken])
    assert traceback.extract_tb(raised.tb)[-1].name == "broken"
    with pytest.raises(KeyError, match="has not asked for"):
        LS.link(metrics=lambda frame: frame["rx.dft"])
    with pytest.raises(TypeError, match="one real number"):
        LS.link(metrics=lambda frame: frame.bits)
    with pytest.raises(TypeError, match="one argument"):
        LS.link(metrics=lambda sent, channel: 0)
    with pytest.raises(phyflow.Error, match="did you mean `rx.dft`"):
        LS.link(metrics=phyflow.metric(taps="rx.fft")(lambda frame: 0))
    with pytest.warns(phyflow.PhyflowWarning, match="no value"):
        assert phyflow.Phy("wifi-a").link(snr=-20, frames=5, metrics=error_db).metrics["error_db"]["mean"] is None
