"""Error-rate curves."""

from __future__ import annotations

import contextlib
import dataclasses
import importlib
import importlib.util
import json
import os
import sys
import textwrap
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor, as_completed
from typing import Any

from . import _native
from ._episodes import Program
from ._metrics import MetricFunction
from ._spec import Spec

Path = str | os.PathLike[str]


class SweepResult:
    """A sweep's counts, as in the JSON file of `phyflow sweep -o`."""

    def __init__(self, text: str) -> None:
        self._text = text
        self._content = json.loads(text)
        self._folder = ""

    @classmethod
    def load(cls, path: Path) -> SweepResult:
        """Reads a JSON file that the command or `save` wrote."""
        result = cls(_native.load_sweep(path))
        result._folder = os.path.dirname(os.path.abspath(path))
        return result

    @classmethod
    def merge(cls, shards: Iterable[SweepResult]) -> SweepResult:
        """Adds up the results of all shards of one sweep."""
        return cls(_native.merge([shard._text for shard in shards]))

    def save(self, path: Path) -> None:
        """Writes it as `.json`, which the command opens too, or as `.csv`."""
        _native.save_sweep(self._text, path, False)

    def rerun(self, *, allow_exec: bool = False, progress: bool | None = None) -> Rerun:
        """Runs the sweep again in an empty folder and compares the counts, as `phyflow rerun` does."""
        with progress_bar(progress) as show:
            comparison, result = _native.rerun(self._text, self._folder, allow_exec, show)
        return Rerun(**json.loads(comparison), result=SweepResult(result))

    @property
    def points(self) -> list[dict[str, Any]]:
        """Variant by variant and level by level, with the numbers of the first frames lost as `failed`."""
        return list(self._content["points"])

    @property
    def warnings(self) -> list[str]:
        """Mistakes that did not end the sweep, but may make its counts mean something else."""
        return list(self._content.get("warnings", []))

    def table(self) -> list[dict[str, Any]]:
        """One row for each point that has frames, with the columns of the CSV; `pandas.DataFrame` takes it."""
        plain = ("variant", "level", "snr_db", "sent", "received", "per", "ber", "done")
        keys = [vary.partition("=")[0] for vary in self._content["sweep"]["vary"]]
        rows = []
        for point, metrics in zip(self.points, json.loads(_native.metric_columns(self._text)), strict=True):
            if not point.get("episodes", point["sent"]):
                continue
            row = {key: point[key] for key in plain}
            for rate in ("per", "ber"):
                row[f"{rate}_low"], row[f"{rate}_high"] = (
                    (None, None) if row[rate] is None else point[f"{rate}_interval"]
                )
            rows.append(dict(_varied(point["variant"], keys)) | row | dict(metrics))
        return rows

    def summary(self) -> list[dict[str, Any]]:
        """For each variant, the levels at which 10% and 1% of frames are lost."""
        return list(json.loads(_native.summarise(self._text)))

    def plot(self, rate: str | None = None, ax: Any = None, *, against: str | None = None, ccdf: bool = False) -> Any:
        """Draws `per`, `ber` or a metric with its 95% interval, and returns matplotlib's axes.

        It is drawn over the swept key, or `against` another metric. With `ccdf`, its CCDF is drawn instead.
        By default it is `per`, or the first metric of a program.
        """
        plan, metrics = self._content["sweep"], sorted({name for p in self.points for name in p.get("metrics", ())})
        if rate is None:
            rate = "papr_db" if ccdf else metrics[0] if metrics and "episodes" in plan else "per"
        for name in (rate, against):
            if name not in (None, "per", "ber", *metrics):
                raise ValueError(
                    f"the rate to plot is {' or '.join(map(repr, ['per', 'ber', *metrics]))}, not {name!r}"
                )
        if ccdf and against:
            raise ValueError("a CCDF is drawn against nothing else")
        chart = json.loads(_native.chart(self._text, rate, against, ccdf))
        if ax is None:
            _, ax = importlib.import_module("matplotlib.pyplot").subplots()
        for curve in chart["curves"]:
            shown = [point for point in curve["points"] if point[1] > 0 or not chart["is_log"]]
            xs, ys, low, high = ([point[place] for point in shown] for place in range(4))
            (line,) = ax.plot(xs, ys, marker="" if ccdf else "o", label=curve["name"] or plan["phy"])
            ax.fill_between(xs, low, high, color=line.get_color(), alpha=0.15, linewidth=0)
            if shown and chart["is_log"]:
                ax.set_yscale("log")
        ax.set(xlabel=chart["x"], ylabel="Frames lost" if rate == "per" and rate not in metrics else chart["y"])
        ax.set_title(textwrap.fill("  ".join([os.path.basename(plan["phy"]), *plan["set"]]), 70), parse_math=False)
        ax.grid(True, which="both", alpha=0.3)
        ax.legend()
        return ax

    def __eq__(self, other: object) -> bool:
        return isinstance(other, SweepResult) and self._content == other._content

    def __repr__(self) -> str:
        rows = []
        for point in (point for point in self.points if point.get("episodes", point["sent"])):
            words = [point["variant"], f"{point['level']:g}", f"{point['received']} of {point['sent']}"]
            words += [f"PER {point['per']:.4f}"] if point["sent"] else []
            words += [f"{name} {_told(metric, point)}" for name, metric in point.get("metrics", {}).items()]
            rows.append("  ".join(words))
        return "\n".join([f"<SweepResult of {self._content['sweep']['phy']}>", *(row.strip() for row in rows)])


@dataclasses.dataclass(frozen=True)
class Rerun:
    """How the counts of a sweep that was run again compare with those that were kept."""

    agrees: bool
    """Whether every point has the same frames sent, frames received, wrong bits and metrics."""
    verdict: str
    differences: list[str]
    """One for each point that does not."""
    notes: list[str]
    """What differs from the first run, or is not known of it."""
    result: SweepResult = dataclasses.field(repr=False)


def _told(metric: dict[str, Any], point: dict[str, Any]) -> str:
    if metric["mean"] is None:
        return "no value"
    whole = point.get("episodes", point["sent"])
    return f"{metric['mean']:.4g}" + (f" from {metric['count']} of {whole}" if metric["count"] < whole else "")


def _varied(variant: str, keys: list[str]) -> Iterator[tuple[str, Any]]:
    for key in reversed(keys):
        variant, _, text = f" {variant}".rpartition(f" {key}=")
        try:
            yield key, json.loads(text)
        except ValueError:
            yield key, text


@contextlib.contextmanager
def progress_bar(is_wanted: bool | None) -> Iterator[Callable[[float], object]]:
    """By default only in a terminal or a notebook."""
    if is_wanted is None:
        is_wanted = "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())
    if not is_wanted:
        yield lambda share: None
    elif importlib.util.find_spec("tqdm"):
        module = "tqdm.auto" if importlib.util.find_spec("ipywidgets") else "tqdm"
        with importlib.import_module(module).tqdm(total=100, bar_format="{l_bar}{bar}| {elapsed}") as bar:
            yield lambda share: bar.update(round(100 * share) - bar.n)
    else:
        try:
            yield lambda share: print(f"\r[{'#' * round(40 * share):40}] {share:4.0%}", end="", file=sys.stderr)
        finally:
            print(file=sys.stderr)


@dataclasses.dataclass(frozen=True)
class Shard:
    """A sweep, or a share of one. Pickle it, call it anywhere, and give the results to `SweepResult.merge`."""

    _spec: Spec
    _plan: dict[str, Any]
    _metrics: tuple[MetricFunction, ...] = ()
    _programs: tuple[Program, ...] = ()

    def __call__(self, *, output: Path | None = None, progress: bool | None = False) -> SweepResult:
        with progress_bar(progress) as show:
            spec, plan = self._spec.fingerprinted(), json.dumps(self._plan)
            return SweepResult(_native.sweep(spec, plan, self._metrics, self._programs, output, show))

    def split(self, count: int) -> list[Shard]:
        """Shares that together give the very counts of the whole."""
        return [dataclasses.replace(self, _plan=self._plan | {"shard": [share + 1, count]}) for share in range(count)]


def _run(shard: Shard) -> SweepResult:
    return shard()


def spread(shards: Sequence[Shard], executor: Executor, progress: bool | None) -> SweepResult:
    futures = [executor.submit(_run, shard) for shard in shards]
    try:
        with progress_bar(progress) as show:
            for done, future in enumerate(as_completed(futures), 1):
                future.result()
                show(done / len(futures))
    finally:
        for future in futures:
            future.cancel()
    return SweepResult.merge(future.result() for future in futures)
