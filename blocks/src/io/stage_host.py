"""Runs a user's function as a stage: a line of JSON and the items in, and the same back out."""

import json
import os
import runpy
import signal
import sys
import traceback
from typing import Any, BinaryIO


def answer(pipe: BinaryIO, head: dict[str, Any], items: bytes = b"") -> None:
    pipe.write(json.dumps({**head, "bytes": len(items)}).encode() + b"\n" + items)
    pipe.flush()


def serve(pipe: BinaryIO, script: str, name: str, takes: str, gives: str) -> None:
    import numpy as np

    sys.path.insert(0, os.path.dirname(os.path.abspath(script)))
    names = runpy.run_path(script)
    if name not in names:
        raise NameError(f"{script} has no function {name}")
    while line := sys.stdin.buffer.readline():
        head = json.loads(line)
        items = np.frombuffer(sys.stdin.buffer.read(head["bytes"]), takes).copy()
        frame = head["frame"]
        for key in head["reals"]:
            frame[key] = np.array(frame[key], np.float32)
        for key in head["samples"]:
            frame[key] = np.array(frame[key], np.float32).reshape(-1).view(np.complex64)
        before = dict(frame)
        result = names[name](items, frame, **head["args"])
        if result is None:
            answer(pipe, {"reject": True})
            continue
        if np.iscomplexobj(result) and gives != "<c8":
            raise TypeError(f"{name} gave complex numbers where the wire carries real ones")
        changed = {key: np.asarray(value) for key, value in frame.items() if value is not before.get(key)}
        fields = {key: value.item() for key, value in changed.items() if value.ndim == 0}
        vectors = {key: value.astype(np.complex64).reshape(-1) for key, value in changed.items() if value.ndim > 0}
        reply = {
            "fields": fields,
            "reals": {key: value.real.tolist() for key, value in vectors.items() if np.isrealobj(changed[key])},
            "samples": {
                key: value.view(np.float32).tolist() for key, value in vectors.items() if np.iscomplexobj(changed[key])
            },
        }
        answer(pipe, reply, np.asarray(result).astype(gives).tobytes())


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
