"""A definition with its settings and its swapped-in functions, as plain data."""

from __future__ import annotations

import dataclasses
import functools
import json
import os
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, TypeVar

import numpy as np

from . import _native
from ._explain import Active, Provenance
from ._fingerprint import fingerprint

if TYPE_CHECKING:
    from typing_extensions import Self

Function = Callable[..., Any]
Kind = Literal["stage", "join", "stream", "detector"]
F = TypeVar("F", bound=Function)
D = TypeVar("D", bound="Definition")

DECLARED = ("needs", "sets", "batch", "overlap")
# The parameters whose value is a table. Any other dict stands for one setting for each of its keys.
TABLES = ("args", "set")


def stage(
    *,
    needs: Sequence[str] | None = None,
    sets: Sequence[str] | None = None,
    batch: int | None = None,
    overlap: int | None = None,
    kind: Kind | None = None,
) -> Callable[[F], F]:
    """Declares how a function works as a block. An object may have attributes of these names instead.

    `needs` and `sets` name the frame fields that it reads and sets, so that the graph can be checked.
    With `batch`, it is given lists of up to so many frames' items and fields, and returns one result
    for each. `overlap` is the samples after a frame's start that a detector needs. `kind` is by default
    that of the block which it replaces.
    """

    def declare(function: F) -> F:
        given = {"needs": needs, "sets": sets, "batch": batch, "overlap": overlap, "kind": kind}
        vars(function).update({name: value for name, value in given.items() if value is not None})
        return function

    return declare


@functools.cache
def types() -> dict[str, dict[str, Any]]:
    return {each["name"]: each for each in json.loads(_native.block_types())}


def description(**job: Any) -> str:
    """A job as JSON, with NumPy's numbers and paths as plain ones."""

    def plain(value: Any) -> Any:
        if isinstance(value, np.ndarray | np.generic):
            return value.tolist()
        if isinstance(value, os.PathLike):
            return os.fspath(value)
        raise TypeError(f"{value!r} is no number, text or path")

    try:
        return json.dumps(job, default=plain, allow_nan=False)
    except ValueError:
        raise _native.Error("an argument is NaN or infinite") from None


def toml(value: Any, is_inner: bool = False) -> str:
    """A value as it is written after `--set KEY=`."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, os.PathLike):
        value = os.fspath(value)
    if isinstance(value, str):
        is_word = re.fullmatch(r"(?!(true|false|inf|nan)$)[A-Za-z_][\w-]*", value)
        return value if is_word and not is_inner else json.dumps(value, ensure_ascii=False)
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        return repr(value)
    if isinstance(value, complex):
        pair = f"{value.real!r}, {value.imag!r}"
        return f"[{pair}]" if is_inner else f'"= complex({pair})"'
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{json.dumps(key)} = {toml(each, True)}" for key, each in value.items()) + "}"
    if isinstance(value, Sequence):
        return "[" + ", ".join(toml(each, True) for each in value) + "]"
    raise TypeError(f"a setting is a number, a string, a list or a dict, not {value!r}")


def flattened(settings: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in settings.items():
        if isinstance(value, Mapping) and key.rpartition(".")[2] not in TABLES:
            yield from flattened(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


@dataclasses.dataclass(frozen=True)
class Callback:
    name: str
    kind: str
    function: Function
    declared: dict[str, Any]
    fingerprint: str | None = None


@dataclasses.dataclass(frozen=True)
class Spec:
    name: str
    text: str | None = None
    settings: tuple[tuple[str, str], ...] = ()
    callbacks: tuple[Callback, ...] = ()
    allow_exec: bool = False
    allow_transmit: bool = False
    frame_limit: int | None = None

    @property
    def assignments(self) -> list[str]:
        return [f"{key}={value}" for key, value in self.settings]

    def describe(self, *, has_channel: bool = True, **job: Any) -> str:
        """A job on this definition. Without the simulated channel, its settings are left out."""
        own = [setting for setting in self.assignments if has_channel or not setting.startswith("channel.")]
        return description(phy=self.name, set=own, frame_limit=self.frame_limit, **job)

    def setting(self, key: str, value: Any) -> Spec:
        others = tuple(setting for setting in self.settings if setting[0] != key)
        return dataclasses.replace(self, settings=(*others, (key, toml(value))))

    def fingerprinted(self) -> Spec:
        """With a hash of each function as it is now, for a sweep to record."""
        callbacks = (dataclasses.replace(each, fingerprint=fingerprint(each.function)) for each in self.callbacks)
        return dataclasses.replace(self, callbacks=tuple(callbacks))

    def calling(self, function: Function, kind: str) -> tuple[Spec, str]:
        """With the function as a block type, and that type's name."""
        declared = {name: getattr(function, name) for name in DECLARED if getattr(function, name, None) is not None}
        for name in declared.keys() & {"needs", "sets"}:
            declared[name] = [declared[name]] if isinstance(declared[name], str) else list(declared[name])
        if "batch" in declared and kind != "stage":
            raise _native.Error(f"only a stage takes a batch of frames, and this function is a {kind}")
        stem = re.sub(r"\W", "", getattr(function, "__name__", type(function).__name__)) or "function"
        taken = {*types(), *(callback.name for callback in self.callbacks)}
        name = next(name for name in (stem, *(f"{stem}_{n}" for n in range(2, len(taken) + 3))) if name not in taken)
        return dataclasses.replace(self, callbacks=(*self.callbacks, Callback(name, kind, function, declared))), name


class Definition:
    """What a PHY and any other flowgraph have in common. It never changes once it is made."""

    _IS_PHY = False

    def __init__(
        self,
        name: str | os.PathLike[str],
        settings: Mapping[str, Any] | None = None,
        /,
        *,
        allow_exec: bool = False,
        allow_transmit: bool = False,
        frame_limit: int | None = None,
        **more: Any,
    ) -> None:
        """Loads a built-in definition or a file. The settings are those of `--set`."""
        name = os.fspath(name)
        # The file is read again for each run, whatever the current folder is by then.
        is_file = name not in _native.definitions() and os.path.exists(name)
        spec = Spec(os.path.abspath(name) if is_file else name, None, (), (), allow_exec, allow_transmit, frame_limit)
        self._adopt(spec, {**(settings or {}), **more})

    @classmethod
    def from_text(
        cls,
        text: str,
        settings: Mapping[str, Any] | None = None,
        /,
        *,
        allow_exec: bool = False,
        allow_transmit: bool = False,
        frame_limit: int | None = None,
        **more: Any,
    ) -> Self:
        """Loads the text of a definition."""
        spec = Spec("<text>", text, (), (), allow_exec, allow_transmit, frame_limit)
        return cls.__new__(cls)._adopt(spec, {**(settings or {}), **more})

    def _adopt(self, spec: Spec, settings: Mapping[str, Any]) -> Self:
        given = list(flattened(settings))
        for key, value in given:
            if not callable(value):
                spec = spec.setting(key, value)
        functions = {key.removesuffix(".type"): value for key, value in given if callable(value)}
        if functions:
            # The parameters of a function fit only once it is in its place.
            places = tuple(self._place(path) + "." for path in functions)
            others = tuple(setting for setting in spec.settings if not setting[0].startswith(places))
            self._adopt(dataclasses.replace(spec, settings=others), {})
        for path, function in functions.items():
            place = self._place(path)
            kind = self._kind_of(function, place)
            spec, name = spec.calling(function, kind)
            spec = spec.setting(f"{place}.type", name)
            # In a header's chain, or beside another swap, no wire tells what the function is to give.
            old = self.blocks.get(place, {})
            is_in_doubt = old.get("output") and (old["within"] or old["input"] != old["output"])
            if kind == "stage" and is_in_doubt and f"{path}.gives" not in dict(given):
                spec = spec.setting(f"{place}.gives", old["output"])
        self._spec = spec
        self._described: dict[str, Any] = json.loads(_native.describe(spec, self._IS_PHY))
        return self

    def _place(self, path: str) -> str:
        return "channel.fading" if self._IS_PHY and path == "channel" else path

    def _kind_of(self, function: Function, path: str) -> str:
        """The function's own `kind`, or else that of the block whose place it takes."""
        declared = getattr(function, "kind", None)
        if declared or path not in self.blocks:
            return str(declared or "stage")
        block = self.blocks[path]
        earlier = next((each.kind for each in self._spec.callbacks if each.name == block["type"]), None)
        role = earlier or types()[block["type"]]["ports"][0]["role"]
        if earlier or role != "stream":
            return role if role in ("join", "stream", "detector") else "stage"
        if block["within"] or block["input"] != block["output"] or path.startswith(("tx.", "channel.")):
            return "stage"
        before = block
        while before["from"] and (before := self.blocks.get(before["from"][0], {"from": [], "fields": None})):
            if "burst" in _sets(before):
                return "stage"
        return "detector" if "sample" in _sets(block) else "stream"

    def replace(self, settings: Mapping[str, Any] | None = None, /, **more: Any) -> Self:
        """A copy with more settings, such as `rate=54` or `{"rx.decoder.soft_bits": 3}`."""
        given = {**(settings or {}), **more}
        return self.__new__(type(self))._adopt(self._spec, given) if given else self

    def swap(self, block: str, new: str | Function, /, **params: Any) -> Self:
        """A copy with another block type, a library part or a function in the place of `block`.

        A function is called as `new(items, frame)`; see `phyflow.stage`. `params` are the new block's.
        Those of a function are `needs`, `sets`, `batch`, `overlap`, `seed`, `gives`, and `args`: its
        keyword arguments, which may be look-ups such as `"@mode.bits"`.
        """
        block = self._place(block)
        kept = tuple(setting for setting in self._spec.settings if not setting[0].startswith(block + "."))
        key = "use" if isinstance(new, str) and ":" in new else "type"
        spec = dataclasses.replace(self._spec, settings=kept)
        return self.__new__(type(self))._adopt(spec, {block: {key: new, **params}})

    @property
    def name(self) -> str:
        """Its built-in name or its path."""
        return self._spec.name

    @property
    def text(self) -> str:
        """The definition as it is written."""
        return str(self._described["text"])

    @property
    def params(self) -> dict[str, dict[str, Any]]:
        """The parameters that it declares, each with its `default`, `doc` and range."""
        return {param["name"]: param for param in self._described["params"]}

    @property
    def blocks(self) -> dict[str, dict[str, Any]]:
        """Every block by its path, with its `type`, `input`, `output`, `values` and `fields`."""
        return {block["name"]: block for block in self._described["blocks"]}

    def value(self, name: str, /, **fields: Any) -> Any:
        """A parameter or a value of the definition, for a frame with these fields."""
        value = _native.value(self._spec, self._IS_PHY, name, fields)
        if value is None:
            raise KeyError(f"{self.name} has no parameter or value {name!r}")
        return value

    def active(self, length: int | None = None) -> Active:
        """The blocks that these settings use, with numbers in place of look-ups, for a PSDU of `length` octets."""
        if length is not None and length < 0:
            raise _native.Error(f"a length cannot be {length}")
        return Active.of(json.loads(_native.active(self._spec, self._IS_PHY, length)))

    def where(self, name: str, /) -> list[Provenance]:
        """Each thing of this name, such as `rate` or `rx.decoder.length`, with the lines that give it its value."""
        answers = json.loads(_native.sources(self._spec, self._IS_PHY, name))
        return [Provenance(**answer["found"], text=answer["text"]) for answer in answers]

    def _run(self, work: str, spec: Spec | None = None, **given: Any) -> _native.Run:
        return start(spec or self._spec, work, **given)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {' '.join([self.name, *self._spec.assignments])}>"


def _sets(block: Mapping[str, Any]) -> set[str]:
    return {field["name"] for field in (block["fields"] or {"sets": []})["sets"]}


def start(spec: Spec, work: str, **given: Any) -> _native.Run:
    unset = dict.fromkeys(["part", "sample_rate", "centre", "gap", "snr_db"])
    usual = {"offsets": [], "keep_bad": False, "seed": 0, "is_framed": True, "taps": [], "fields": []}
    return _native.Run(spec, {"work": work, **unset, **usual, **given})


def names(taps: str | Sequence[str]) -> list[str]:
    return [taps] if isinstance(taps, str) else list(taps)


def refuse_rejections(counters: Mapping[str, Any]) -> None:
    for block, reason, _ in counters["funnel"]["rejected"]:
        if reason != "bad_fcs":
            raise _native.Error(f"block `{block}` rejects the frame: {reason}")
