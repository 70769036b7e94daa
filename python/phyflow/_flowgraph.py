"""Any definition as a flowgraph that runs."""

from __future__ import annotations

import dataclasses
import json
from collections.abc import Mapping, Sequence
from typing import Any

from numpy.typing import NDArray

from . import _arrays, _native
from ._frames import Carried
from ._spec import Definition, names


@dataclasses.dataclass(frozen=True)
class Output:
    """One frame on a wire, or the whole of a plain stream."""

    items: NDArray[Any]
    """One row for each lane, if there are several."""
    fields: dict[str, Any]
    marks: list[dict[str, Any]]
    """Those that detectors have put on a frame's items."""


@dataclasses.dataclass(frozen=True)
class RunResult:
    """What a flowgraph has given and counted."""

    outputs: list[Output]
    """What came out at `out`."""
    taps: dict[str, list[Output]]
    counters: dict[str, dict[str, Any]]
    """For each block: `frames_in`, `frames_out`, `rejected`, `events` and `seconds`."""


def outputs(carried: Carried) -> list[Output]:
    return [
        Output(_arrays.in_lanes(fields, array), *(({}, []) if fields is None else (fields.to_dict(), fields.marks())))
        for fields, array in carried
    ]


def push_frame(
    run: _native.Run,
    given: _arrays.Items,
    number: int,
    fields: Mapping[str, Any] | None = None,
    marks: Sequence[Mapping[str, Any]] = (),
) -> None:
    array = _arrays.items(given, run.takes or "samples", most_axes=2)
    lanes = len(array) if array.ndim == 2 else 1
    run.push_frame(array.reshape(-1), number, lanes, _arrays.field(fields or {}), [_arrays.field(m) for m in marks])


def finish(run: _native.Run, taps: Sequence[str] = ()) -> RunResult:
    counters = {block["name"]: block for block in json.loads(run.finish())["blocks"]}
    given, *wires = map(outputs, run.take())
    return RunResult(given, dict(zip(taps, wires, strict=True)), counters)


class Flowgraph(Definition):
    """A definition that need not be a PHY."""

    def run(
        self,
        stream: _arrays.Items | None = None,
        *,
        frames: Sequence[_arrays.Items] | None = None,
        fields: Mapping[str, Any] | None = None,
        taps: str | Sequence[str] = (),
        part: str | None = None,
        seed: int = 0,
    ) -> RunResult:
        """Runs it to its end. If it has an `in`, give a plain `stream`, or `frames` that all have `fields`."""
        if stream is not None and (frames is not None or fields):
            raise ValueError("give either a plain stream, or frames with their fields")
        taps = names(taps)
        run = self._run("graph", part=part, is_framed=stream is None, taps=taps, seed=seed)
        if (run.takes is None) != (stream is None and frames is None):
            wanted = f"takes {run.takes} at `in`: give a stream or frames" if run.takes else "has no `in` to feed"
            raise ValueError(f"{self.name} {wanted}")
        if stream is not None:
            run.push(_arrays.items(stream, run.takes or "samples"))
        for number, frame in enumerate(() if frames is None else frames):
            push_frame(run, frame, number, fields)
        return finish(run, taps)
