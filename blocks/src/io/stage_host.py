"""Runs a user's function as a stage: a line of JSON and the items in, and the same back out."""

import inspect
import json
import os
import random
import runpy
import signal
import sys
import traceback
from typing import Any, BinaryIO


def answer(pipe: BinaryIO, head: dict[str, Any], items: bytes = b"") -> None:
    pipe.write(json.dumps({**head, "bytes": len(items)}).encode() + b"\n" + items)
    pipe.flush()


class Fields(dict[str, Any]):
    """A frame's fields, which remember what the function read and what it set."""

    def __init__(self, given: dict[str, Any]) -> None:
        super().__init__(given)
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


def changes(frame: Fields, before: dict[str, Any]) -> dict[str, Any]:
    """The fields that were set or changed in place, grouped by the kind that the runtime gives them."""
    import numpy as np

    reply: dict[str, Any] = {"fields": {}, "reals": {}, "samples": {}, "read": sorted(frame.read)}
    reply["warnings"] = [f"it removes the field `{key}`, which has no effect" for key in before if key not in frame]
    for key, value in frame.items():
        given, copy = before.get(key, (None, None))
        if key in before and key not in frame.assigned and value is given:
            is_vector = isinstance(value, np.ndarray)
            if not is_vector or np.array_equal(value, copy, equal_nan=True):
                continue
        array = np.asarray(value)
        if array.dtype.kind == "U" and array.ndim == 0:
            reply["fields"][key] = array.item()
        elif array.dtype.kind not in "biufc":
            reply["warnings"].append(f"the field `{key}` is not set: a field holds a number, a string or an array")
        elif not np.isfinite(array).all():
            raise ValueError(f"the field {key} is not finite")
        elif array.dtype.kind == "c":
            reply["samples"][key] = array.astype(np.complex64).reshape(-1).view(np.float32).tolist()
        elif array.ndim == 0:
            reply["fields"][key] = array.item()
        else:
            reply["reals"][key] = array.astype(np.float32).reshape(-1).tolist()
    return reply


def takes_seed(function: Any) -> bool:
    try:
        return "seed" in inspect.signature(function).parameters
    except (TypeError, ValueError):
        return False


def serve(pipe: BinaryIO, script: str, name: str, takes: str, gives: str) -> None:
    import numpy as np

    sys.path.insert(0, os.path.dirname(os.path.abspath(script)))
    # What the script draws as it loads must be the same in every batch of a sweep.
    np.random.seed(0)
    random.seed(0)
    names = runpy.run_path(script)
    if name not in names:
        raise NameError(f"{script} has no function {name}")
    is_seeded = takes_seed(names[name])
    while line := sys.stdin.buffer.readline():
        head = json.loads(line)
        items = np.frombuffer(sys.stdin.buffer.read(head["bytes"]), takes).copy()
        given, seed = head["frame"], head["seed"]
        for key in head["reals"]:
            given[key] = np.array(given[key], np.float32)
        for key in head["samples"]:
            given[key] = np.array(given[key], np.float32).reshape(-1).view(np.complex64)
        before = {key: (value, value.copy() if isinstance(value, np.ndarray) else None) for key, value in given.items()}
        frame = Fields(given)
        np.random.seed([seed & 0xFFFFFFFF, seed >> 32])
        random.seed(seed)
        result = names[name](items, frame, **({"seed": seed} if is_seeded else {}) | head["args"])
        if result is None:
            answer(pipe, {"reject": True})
            continue
        if np.iscomplexobj(result) and gives != "<c8":
            raise TypeError(f"{name} gave complex numbers where the wire carries real ones")
        answer(pipe, changes(frame, before), np.asarray(result).astype(gives).tobytes())


def main() -> None:
    # Ctrl-C is the parent's to handle, and what the user prints must stay out of the answers.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    pipe = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    try:
        serve(pipe, *sys.argv[1:])
    except BaseException:  # noqa: BLE001 - whatever ends the function is reported
        answer(pipe, {"traceback": traceback.format_exc()})


main()
