"""Programs on the air as the episodes of a sweep."""

import multiprocessing
import traceback
from concurrent.futures import ProcessPoolExecutor

import matplotlib
import numpy as np
import phyflow
import pytest

matplotlib.use("Agg")

FADING = phyflow.Phy("wifi-a", channel={"fading_db": [0], "doppler_hz": 20})


def fixed(air, rate=6, frames_sent=4):
    good = sum(air.send(bytes(96), rate=rate).received for _ in range(frames_sent))
    return {"goodput": 800 * good / air.time, "seed": air.seed}


def falling(air, frames_sent=4):
    rate, good = 54, 0
    for _ in range(frames_sent):
        received = air.send(bytes(96), rate=rate).received
        rate, good = rate if received else 6, good + received
    return {"goodput": 800 * good / air.time, "seed": air.seed}


def test_a_point_has_the_mean_and_students_interval_of_its_episodes():
    seen = []

    def noting(air):
        seen.append(fixed(air, rate=24))
        return seen[-1]

    (point,) = FADING.sweep(snr=9, program=noting, episodes=11, seed=5).points
    values = np.array([each["goodput"] for each in seen])
    reach = 2.2281 * values.std(ddof=1) / np.sqrt(11)
    assert reach > 0 and point["episodes"] == 11 and point["sent"] == 44
    assert point["metrics"]["goodput"]["interval"] == pytest.approx(
        [values.mean() - reach, values.mean() + reach], 1e-4
    )
    assert all(fixed(FADING.air(snr=9, seed=each["seed"]), rate=24) == each for each in seen[:3])


def test_programs_and_their_keys_are_varied_on_the_same_fades(tmp_path, command):
    plan = {"snr": 14, "over": {"frames_sent": [1, 3]}, "episodes": 5, "rate": 12}
    plan["vary"] = {"program": [fixed, falling], "guard": [16, 8]}
    whole = FADING.sweep(**plan, output=tmp_path / "kept.json")
    rows = whole.table()
    assert [row["sent"] for row in rows] == [5, 15] * 4 and len({row["seed"] for row in rows}) == 1
    assert [(row["program"], row["guard"]) for row in rows[::2]] == [
        (a, b) for a in ("fixed", "falling") for b in (16, 8)
    ]
    assert rows[0]["goodput"] < rows[2]["goodput"] < 12e6 and rows[0]["ber"] is None
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        assert FADING.sweep(**plan, executor=pool, shards=3) == whole
    assert FADING.sweep(**plan, output=tmp_path / "kept.json") == whole
    with pytest.raises(phyflow.Error, match="another version of the function `falling`"):
        others = {"fixed": fixed, "falling": lambda air, frames_sent: {}}
        FADING.sweep(**plan | {"vary": plan["vary"] | {"program": others}}, output=tmp_path / "kept.json")
    assert command("merge kept.json")[0]["metrics"]["goodput"]["mean"] == rows[0]["goodput"]
    assert whole.plot().lines[0].get_ydata().tolist() == [row["goodput"] for row in rows[:2]]


def test_a_program_gets_its_values_as_they_were_given():
    def program(air, snr, length, policy, pair=None):
        return {"sum": snr + len(bytes(length)) + policy(pair)}

    vary = {"policy": [min, max]}
    result = FADING.sweep(snr=[1.5], length=10, vary=vary, pair=(100, 200), program=program, episodes=2, keep_bad=True)
    assert [(row["policy"], row["sum"], row["per"]) for row in result.table()] == [
        ("min", 111.5, None),
        ("max", 211.5, None),
    ]
    assert "sum 111.5" in repr(result)


def test_mistakes_are_named():
    def broken(air):
        return air.send(bytes(5000))

    with pytest.raises(phyflow.Error, match="octets") as raised:
        FADING.sweep(snr=9, program=broken)
    assert "broken" in [step.name for step in traceback.extract_tb(raised.tb)]
    for error, words, plan in [
        (TypeError, "dict of names and numbers", {"program": lambda air: 3}),
        (TypeError, "one real number", {"program": lambda air: {"all": [1, 2]}}),
        (TypeError, "needs `load`", {"program": lambda air, load: {}}),
        (TypeError, "must take the air", {"program": lambda: None}),
        (ValueError, "in place of `frames`", {"program": fixed, "frames": 9}),
        (ValueError, "need a `program`", {"episodes": 9}),
        (phyflow.Error, "episodes", {"program": fixed, "episodes": 0}),
        (phyflow.Error, "lode", {"program": fixed, "vary": {"lode": [1, 2]}}),
    ]:
        with pytest.raises(error, match=words):
            FADING.sweep(snr=9, **plan)
