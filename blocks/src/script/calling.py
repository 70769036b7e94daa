"""Calls a user's function as a block. Run as a program, it does so for the process that started it."""

from __future__ import annotations

import inspect
import json
import os
import random
import runpy
import signal
import sys
import traceback
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, BinaryIO

if TYPE_CHECKING:
    from numpy.typing import NDArray

    # The inputs, the frame's fields, the keyword arguments and the seed
    Call = tuple[list[NDArray[Any] | None], dict[str, Any], dict[str, Any], int]


def as_matrix(value: Any) -> Any:
    """Lists of equally long vectors, such as a channel by antenna, stream and tone, as one array."""
    if not isinstance(value, list) or not value:
        return value
    import numpy as np

    rows = [as_matrix(row) for row in value]
    return np.array(rows) if all(isinstance(row, np.ndarray) and row.shape == rows[0].shape for row in rows) else value


def as_rows(array: NDArray[Any]) -> Any:
    """The reverse: a vector of float32 or complex64, or lists of such."""
    import numpy as np

    if array.ndim > 1 and array.size:
        return [as_rows(row) for row in array]
    return np.array(array, np.complex64 if array.dtype.kind == "c" else np.float32, order="C").reshape(-1)


class Fields(dict[str, Any]):
    """A frame's fields, which remember what the function read and what it set."""

    def __init__(self, given: dict[str, Any]) -> None:
        given = {key: as_matrix(value) for key, value in given.items()}
        super().__init__(given)
        self.given = given
        self.vectors = {key: value.tobytes() for key, value in given.items() if hasattr(value, "tobytes")}
        self.read: set[str] = set()
        self.assigned: set[str] = set()

    def __getitem__(self, key: str) -> Any:
        if key not in self.assigned:
            self.read.add(key)
        return super().__getitem__(key)

    def get(self, key: str, default: Any = None) -> Any:
        return self[key] if key in self else default  # noqa: SIM401 - the look-up must be noted

    def __setitem__(self, key: str, value: Any) -> None:
        self.assigned.add(key)
        super().__setitem__(key, value)

    def changes(self) -> dict[str, Any]:
        """The fields that were set, or changed in place."""
        return {
            key: value
            for key, value in self.items()
            if key in self.assigned
            or value is not self.given.get(key, self)
            or (key in self.vectors and value.tobytes() != self.vectors[key])
        }


def as_fields(given: Mapping[str, Any], warnings: list[str]) -> dict[str, Any]:
    """Each value as the runtime holds it: a plain number, a string, a vector, or lists of vectors."""
    import numpy as np

    fields: dict[str, Any] = {}
    for key, value in given.items():
        array = np.asarray(value)
        if array.dtype.kind == "U" and array.ndim == 0:
            fields[key] = array.item()
        elif array.dtype.kind not in "biufc":
            warnings.append(f"the field `{key}` is not set: a field holds a number, a string or an array")
        elif not np.isfinite(array).all():
            raise ValueError(f"the field {key} is not finite")
        elif array.ndim == 0 and array.dtype.kind != "c":
            fields[key] = array.item()
        else:
            fields[key] = as_rows(array)
    return fields


def as_items(result: Any, gives: str, warnings: list[str]) -> NDArray[Any]:
    import numpy as np

    array = np.frombuffer(result, np.uint8) if isinstance(result, bytes) else np.asarray(result)
    if array.dtype.kind not in "biufc":
        raise TypeError(f"the function gave a {type(result).__name__} where the wire carries an array of numbers")
    if array.dtype.kind == "c" and gives != "<c8":
        raise TypeError("the function gave complex numbers where the wire carries real ones")
    items = np.require(array.reshape(-1), gives, ["C", "A"])
    if gives == "|u1" and array.dtype != items.dtype and not np.array_equal(items, array.reshape(-1)):
        warnings.append("the wire carries bits or octets, but the function gave other numbers")
    return items


def as_mark(mark: Any, warnings: list[str]) -> dict[str, Any]:
    fields = as_fields(mark if isinstance(mark, Mapping) else {"sample": mark}, warnings)
    if not isinstance(fields.get("sample"), int):
        raise TypeError("a detector gives a list of whole sample numbers, or of dicts that have one as `sample`")
    return fields


def reply(way: str, gives: str, frame: Fields, result: Any) -> dict[str, Any]:
    warnings = [f"it removes the field `{key}`, which has no effect" for key in frame.given if key not in frame]
    if way == "stream" and result is None:
        raise TypeError("a function on a stream must return items; it has no frame to reject")
    is_detector = way == "detector"
    return {
        "items": None if result is None or is_detector else as_items(result, gives, warnings),
        "marks": [as_mark(mark, warnings) for mark in result] if is_detector and result is not None else [],
        "fields": as_fields(frame.changes(), warnings),
        "read": sorted(frame.read),
        "warnings": warnings,
    }


def takes_seed(function: Callable[..., Any]) -> bool:
    try:
        return "seed" in inspect.signature(function).parameters
    except (TypeError, ValueError):
        return False


def call(function: Callable[..., Any], is_seeded: bool, way: str, gives: str, calls: list[Call]) -> list[Any]:
    """One reply for each call."""
    frames = [Fields(fields) for _, fields, _, _ in calls]
    inputs, _, args, seed = calls[0]
    if way == "batch":
        seeds = {"seed": [seed for *_, seed in calls]} if is_seeded else {}
        results = function([inputs[0] for inputs, *_ in calls], frames, **seeds | args)
        if not hasattr(results, "__len__") or len(results) != len(calls):
            raise TypeError(f"the function was given {len(calls)} frames, and must return one result for each")
    else:
        args = {"seed": seed} | args if is_seeded else args
        results = [function(inputs if way == "join" else inputs[0], frames[0], **args)]
    return [reply(way, gives, frame, result) for frame, result in zip(frames, results, strict=True)]


def answer(pipe: BinaryIO, head: dict[str, Any], items: bytes = b"") -> None:
    def as_json(vector: NDArray[Any]) -> dict[str, Any]:
        return {"samples" if vector.dtype.kind == "c" else "reals": vector.view("<f4").tolist()}

    pipe.write(json.dumps({**head, "bytes": len(items)}, default=as_json).encode() + b"\n" + items)
    pipe.flush()


def from_json(value: Any) -> Any:
    import numpy as np

    if isinstance(value, dict) and list(value) in (["reals"], ["samples"]):
        ((kind, numbers),) = value.items()
        return np.array(numbers, np.float32).view(np.complex64 if kind == "samples" else np.float32)
    return [from_json(each) for each in value] if isinstance(value, list) else value


def read_call(asked: dict[str, Any]) -> Call:
    import numpy as np

    inputs = [each and np.frombuffer(sys.stdin.buffer.read(each[1]), each[0]).copy() for each in asked["inputs"]]
    return inputs, {key: from_json(each) for key, each in asked["frame"].items()}, asked["args"], asked["seed"]


def serve(pipe: BinaryIO, script: str, name: str) -> None:
    """Takes a line of JSON and the items that it announces, and gives the same back."""
    import numpy as np

    sys.path.insert(0, os.path.dirname(os.path.abspath(script)))
    # What the script draws as it loads must be the same in every worker of a sweep.
    np.random.seed(0)
    random.seed(0)
    names = runpy.run_path(script)
    if name not in names:
        raise NameError(f"{script} has no function {name}")
    is_seeded = takes_seed(names[name])
    while line := sys.stdin.buffer.readline():
        head = json.loads(line)
        calls = [read_call(asked) for asked in head["calls"]]
        seed = calls[0][3]
        np.random.seed([seed & 0xFFFFFFFF, seed >> 32])
        random.seed(seed)
        replies = call(names[name], is_seeded, head["way"], head["gives"], calls)
        items = b"".join(each["items"].tobytes() for each in replies if each["items"] is not None)
        sized = [each | {"items": None if each["items"] is None else each["items"].nbytes} for each in replies]
        answer(pipe, {"replies": sized}, items)


def main() -> None:
    # Ctrl-C is the parent's to handle, and what the user prints must stay out of the answers.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    pipe = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    try:
        serve(pipe, *sys.argv[1:])
    except BaseException:  # noqa: BLE001 - whatever ends the function is reported
        answer(pipe, {"traceback": traceback.format_exc()})


if __name__ == "__main__":
    main()
