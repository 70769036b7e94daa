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
from ._spec import Spec

Path = str | os.PathLike[str]
AXES = {"snr_db": "SNR (dB)", "ebn0_db": "Eb/N0 (dB)", "channel.sir_db": "SIR (dB)"}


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
        for point in (point for point in self.points if point["sent"]):
            row = {key: point[key] for key in plain}
            for rate in ("per", "ber"):
                row[f"{rate}_low"], row[f"{rate}_high"] = point[f"{rate}_interval"]
            rows.append(dict(_varied(point["variant"], keys)) | row)
        return rows

    def summary(self) -> list[dict[str, Any]]:
        """For each variant, the levels at which 10% and 1% of frames are lost."""
        return list(json.loads(_native.summarise(self._text)))

    def plot(self, rate: str = "per", ax: Any = None) -> Any:
        """Draws `per` or `ber` with its 95% interval, and returns matplotlib's axes."""
        if rate not in ("per", "ber"):
            raise ValueError(f"the rate to plot is 'per' or 'ber', not {rate!r}")
        if ax is None:
            _, ax = importlib.import_module("matplotlib.pyplot").subplots()
        table, axis = self.table(), self._content["sweep"]["axis"]
        for variant in dict.fromkeys(row["variant"] for row in table):
            rows = sorted((row for row in table if row["variant"] == variant and row[rate]), key=lambda r: r["level"])
            levels, rates, low, high = (
                [r[key] for r in rows] for key in ("level", rate, f"{rate}_low", f"{rate}_high")
            )
            (line,) = ax.plot(levels, rates, marker="o", label=variant or self._content["sweep"]["phy"])
            ax.fill_between(levels, low, high, color=line.get_color(), alpha=0.15, linewidth=0)
        ax.set(xlabel=AXES.get(axis, axis), ylabel="Frames lost" if rate == "per" else "Bit error rate")
        plan = self._content["sweep"]
        ax.set_title(textwrap.fill("  ".join([os.path.basename(plan["phy"]), *plan["set"]]), 70), parse_math=False)
        if any(row[rate] for row in table):
            ax.set_yscale("log")
        ax.grid(True, which="both", alpha=0.3)
        ax.legend()
        return ax

    def __eq__(self, other: object) -> bool:
        return isinstance(other, SweepResult) and self._content == other._content

    def __repr__(self) -> str:
        rows = [
            f"{r['variant']}  {r['level']:g}  {r['received']} of {r['sent']}  PER {r['per']:.4f}" for r in self.table()
        ]
        return "\n".join([f"<SweepResult of {self._content['sweep']['phy']}>", *(row.strip() for row in rows)])


@dataclasses.dataclass(frozen=True)
class Rerun:
    """How the counts of a sweep that was run again compare with those that were kept."""

    agrees: bool
    """Whether every point has the same frames sent, frames received and wrong bits."""
    verdict: str
    differences: list[str]
    """One for each point that does not."""
    notes: list[str]
    """What differs from the first run, or is not known of it."""
    result: SweepResult = dataclasses.field(repr=False)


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

    def __call__(self, *, output: Path | None = None, progress: bool | None = False) -> SweepResult:
        with progress_bar(progress) as show:
            return SweepResult(_native.sweep(self._spec.fingerprinted(), json.dumps(self._plan), output, show))

    def split(self, count: int) -> list[Shard]:
        """Shares that together give the very counts of the whole."""
        return [Shard(self._spec, self._plan | {"shard": [share + 1, count]}) for share in range(count)]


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
