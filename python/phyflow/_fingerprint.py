"""A hash of a function's code, by which a kept sweep notices a change."""

from __future__ import annotations

import contextlib
import dis
import functools
import hashlib
import types
from collections.abc import Iterator
from typing import Any

import numpy as np

PLAIN = (type(None), int, float, complex, str, bytes, np.generic)


def fingerprint(function: Any) -> str:
    """Of its code, the functions of its module that it calls, and the constants that they use.

    Comments and line numbers do not count. Nor do lists, arrays and attributes, which may be its state.
    """
    owner = function.func if isinstance(function, functools.partial) else function
    words = _words(function, getattr(owner, "__module__", None), set())
    return hashlib.sha256("\n".join(words).encode(errors="backslashreplace")).hexdigest()


def _words(thing: Any, module: str | None, seen: set[int]) -> Iterator[str]:
    if isinstance(thing, PLAIN):
        yield repr(thing)
    elif isinstance(thing, frozenset):
        yield from sorted(word for each in thing for word in _words(each, module, seen))
    elif isinstance(thing, types.CodeType):
        yield f"{thing.co_code.hex()} {thing.co_names}"
    for part in _parts(thing, module, seen):
        yield from _words(part, module, seen)


def _parts(thing: Any, module: str | None, seen: set[int]) -> list[Any]:
    if isinstance(thing, tuple):
        return list(thing)
    if isinstance(thing, types.CodeType):
        return list(thing.co_consts)
    if isinstance(thing, functools.partial):
        return [thing.func, thing.args, tuple(sorted(thing.keywords.items()))]
    if isinstance(thing, types.MethodType):
        return [thing.__func__, thing.__self__]
    if id(thing) in seen or getattr(thing, "__module__", None) != module:
        return []
    seen.add(id(thing))
    if isinstance(thing, types.FunctionType):
        defaults = (thing.__defaults__, tuple((thing.__kwdefaults__ or {}).values()))
        return [thing.__code__, defaults, *_free_values(thing)]
    if isinstance(thing, type):
        return [*thing.__bases__, *(each for each in vars(thing).values() if callable(each))]
    return [type(thing), getattr(thing, "__wrapped__", None)]


def _instructions(code: types.CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for inner in code.co_consts:
        if isinstance(inner, types.CodeType):
            yield from _instructions(inner)


def _free_values(function: types.FunctionType) -> list[Any]:
    """What it reads from its closure and its module, and does not write."""
    steps = list(_instructions(function.__code__))
    read = {step.argval for step in steps if step.opname == "LOAD_GLOBAL"}
    values = {name: function.__globals__.get(name) for name in read}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with contextlib.suppress(ValueError):
            values[name] = cell.cell_contents
    written = {step.argval for step in steps if step.opname in ("STORE_GLOBAL", "STORE_DEREF")}
    return [values[name] for name in sorted(values.keys() - written)]
