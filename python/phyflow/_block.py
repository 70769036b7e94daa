"""One block, or the channel, as a function of an array."""

from __future__ import annotations

import copy
import dataclasses
import threading
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from . import _arrays, _native
from ._flowgraph import RunResult, finish, push_frame
from ._spec import Spec, start, toml, types

USUAL_FRAME_LIMIT = 1 << 22
# The blocks that cut a stream into frames, and so give a list however many there are
CUTTERS = ("framer", "frame_stream", "spectrum", "channelizer", "splitter", "ampdu_splitter", "random_source")


class Block:
    """A block type with its parameters. Each call takes its input as one frame, and starts afresh."""

    def __init__(self, name: str, params: Mapping[str, Any]) -> None:
        self._name, self._params = name, dict(params)
        self._is_part = ":" in name
        self._ports = types()[name]["ports"] if name in types() else []
        self._is_join = any(port["role"] == "join" for port in self._ports)
        if name not in types() and not self._is_part:
            _native.describe(self._spec(None, []), False)

    def __repr__(self) -> str:
        return f"<Block {self._name} {self._params}>"

    def _lines(self, label: str, more: Mapping[str, Any]) -> list[str]:
        """Its own line of a definition, and those of the blocks in its chains."""
        keys, lines = {"use" if self._is_part else "type": self._name, **more}, []
        for key, value in self._params.items():
            if isinstance(value, list) and value and all(isinstance(each, Block) for each in value):
                inner = [f"{label}_{key}_{place}" for place in range(len(value))]
                lines += [line for name, each in zip(inner, value, strict=True) for line in each._lines(name, {})]
                value = " > ".join(inner)
            keys[key] = value
        return [f"{label} = {{ {', '.join(f'{key} = {_inline(value)}' for key, value in keys.items())} }}", *lines]

    def _spec(self, kind: str | None, lengths: list[int]) -> Spec:
        """A graph has one input, so the inputs of a join come as one frame and are cut apart."""
        label, items = self._name.replace(":", "_").replace("/", "_").replace(".", "_"), {"items": kind} if kind else {}
        lines = ["version = 2", "[blocks]"]
        if self._is_join:
            ends = np.cumsum([0, *lengths])
            for port, length in enumerate(lengths):
                lines.append(f"in_{port} = {toml({'type': 'slice', 'from': ends[port], 'length': length, **items})}")
            wires = [f"in > in_{port} > {label}.{port}" for port in range(len(lengths))]
            lines += [*self._lines(label, {}), "[graph]", f"connect = {toml([*wires, f'{label} > out'])}"]
        elif self._is_part:
            lines += [f"input = {toml({'type': 'pass', **items})}"] * bool(kind) + self._lines(label, {})
        else:
            lines += self._lines(label, items)
        limit = max(USUAL_FRAME_LIMIT, 64 * sum(lengths))
        return Spec(f"<{self._name}>", "\n".join(lines), allow_exec=True, frame_limit=limit)

    def _start(self, inputs: Sequence[_arrays.Items], seed: int) -> _native.Run:
        taken = {port["input"] for port in self._ports}
        if self._ports and (not inputs) != (taken == {None}) or (len(inputs) > 1 and not self._is_join):
            wanted = "no array" if taken == {None} else "two or more arrays" if self._is_join else "one array"
            raise TypeError(f"{self._name} takes {wanted}")
        kinds: list[str | None] = [self._params.get("items")]
        if inputs and kinds == [None]:
            likely = max((_arrays.likely_kinds(each) for each in inputs), key=lambda kinds: -len(kinds))
            kinds = [kind for kind in likely if kind in taken or self._is_part] or [min(taken)]
        lengths, refusals = [np.shape(_arrays.numbers(each))[-1:] or (1,) for each in inputs], []
        for kind in kinds:
            try:
                return start(self._spec(kind, [length for (length,) in lengths]), "graph", seed=seed)
            except _native.Error as refusal:
                refusals.append(refusal)
        raise refusals[0]

    def _number(self, seed: int | None) -> int:
        """Of the next call's frame."""
        return 0

    def run(
        self,
        *inputs: _arrays.Items,
        fields: Mapping[str, Any] | None = None,
        marks: Sequence[Mapping[str, Any]] = (),
        seed: int | None = None,
    ) -> RunResult:
        """Gives the fields, the marks and the counters too. A two-dimensional input has a lane in each row."""
        run = self._start(inputs, seed or 0)
        if inputs:
            arrays = [_arrays.items(each, run.takes or "samples", most_axes=2) for each in inputs]
            joined = np.concatenate(arrays, axis=-1) if len(arrays) > 1 else arrays[0]
            push_frame(run, joined, self._number(seed), fields, marks)
        return finish(run)

    def __call__(
        self,
        *inputs: _arrays.Items,
        fields: Mapping[str, Any] | None = None,
        marks: Sequence[Mapping[str, Any]] = (),
        seed: int | None = None,
    ) -> Any:
        """The items that come out: an array, a list of them from a block that cuts frames, or None from a sink."""
        result = self.run(*inputs, fields=fields, marks=marks, seed=seed)
        arrays = [output.items for output in result.outputs]
        if self._name in CUTTERS or len(arrays) > 1:
            return arrays
        for name, counters in result.counters.items():
            for reason in counters["rejected"]:
                raise _native.Error(f"block `{name}` rejects the frame: {reason}")
        return arrays[0] if arrays else None


def _inline(value: Any) -> str:
    return toml(value, is_inner=not isinstance(value, complex | np.complexfloating))


def block(name: str, /, **params: Any) -> Block:
    """A block type, or a library part such as `bcc:decode`, to be called on an array.

    A parameter that is a chain takes a list of blocks.

    >>> block("scrambler", taps=[4, 7], seed=127)([0] * 8)
    array([0, 0, 0, 0, 1, 1, 1, 0], dtype=uint8)
    """
    return Block(name, params)


def block_types() -> dict[str, dict[str, Any]]:
    """Every block type by name, with its `doc`, `ports`, `params` and `fields`."""
    return copy.deepcopy(types())


class Channel(Block):
    """The simulated channel. Each call meets new fading and noise, as each frame of a link does.

    A call with a `seed` is not counted, and always meets what that seed gives.
    """

    _COUNTING = threading.Lock()

    def __init__(self, spec: Spec, work: str, snr_db: float | None = None, seed: int = 0) -> None:
        super().__init__("pass", {})
        self._channel, self._work, self._snr_db, self._seed = spec, work, snr_db, seed
        self._calls = 0

    def reset(self) -> None:
        """Starts again, so that the next call is like the first."""
        self._calls = 0

    def _number(self, seed: int | None) -> int:
        with self._COUNTING:
            self._calls += seed is None
            return self._calls - 1 if seed is None else 0

    def _start(self, inputs: Sequence[_arrays.Items], seed: int) -> _native.Run:
        if len(inputs) != 1:
            raise TypeError("the channel takes one array")
        limit = max(USUAL_FRAME_LIMIT, 64 * _arrays.numbers(inputs[0]).size)
        spec = dataclasses.replace(self._channel, frame_limit=limit)
        return start(spec, self._work, seed=self._seed + seed, snr_db=self._snr_db)

    def __repr__(self) -> str:
        return f"<Channel {' '.join(self._channel.assignments)}>"


def channel(**settings: Any) -> Channel:
    """The simulated channel, to be called on a burst. It puts silence around it, unless `gap=0`.

    The settings are those of `phyflow show channel`. `Phy.channel` fills in a PHY's rate and bandwidth.
    """
    spec = Spec("channel")
    for key, value in settings.items():
        spec = spec.setting(key, value)
    _native.describe(spec, False)
    return Channel(spec, "graph")
