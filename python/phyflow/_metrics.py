"""A function of each frame as a metric."""

from __future__ import annotations

import dataclasses
import inspect
import numbers
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._fingerprint import fingerprint
from ._frames import tapped
from ._spec import F, Function, names

Metrics = str | Function | Iterable[str | Function] | Mapping[str, Function]
# The frame's number, its payload, whether it was received, each tap, and the true channel
Row = tuple[int, bytes, bool, list[tuple[_native.Fields, NDArray[Any]] | None], NDArray[Any] | None]


def metric(*, taps: str | Sequence[str] = (), channel: bool = True) -> Callable[[F], F]:
    """Declares what a metric's function is given. An object may have attributes of these names instead.

    `taps` names blocks, such as `rx.demapper`, or their fields, such as `rx.estimator@channel`. Without
    `channel` the true channel is not worked out, which saves time.
    """

    def declare(function: F) -> F:
        vars(function).update(taps=names(taps), channel=channel)
        return function

    return declare


class Missing(Exception):
    """The frame did not get as far as what its metric reads, so it gives no value."""


@dataclasses.dataclass(frozen=True)
class Example:
    """One frame of a link, as a metric's function is given it.

    If the function reads `channel` or `frame[tap]` of a frame that did not get so far, that frame gives no value.
    """

    id: int
    payload: bytes = dataclasses.field(repr=False)
    """The octets that were sent, without the FCS."""
    received: bool
    """Whether it came out whole and with a good FCS."""
    taps: dict[str, Any] = dataclasses.field(repr=False)
    """What each tap gave; None where the frame did not get so far."""
    _channel: NDArray[np.complex64] | None = dataclasses.field(repr=False)
    _has_channel: bool = dataclasses.field(repr=False)

    @property
    def bits(self) -> NDArray[np.uint8]:
        """The payload's bits, in the order sent."""
        return np.unpackbits(np.frombuffer(self.payload, np.uint8), bitorder="little")

    @property
    def channel(self) -> NDArray[np.complex64]:
        """The true channel as the receiver sees it, in the form of its estimator's field `channel`."""
        if not self._has_channel:
            raise AttributeError("the metric reads `channel`, but is declared with channel=False")
        if self._channel is None:
            raise Missing
        return self._channel

    def __getitem__(self, tap: str) -> Any:
        if tap not in self.taps:
            raise KeyError(f"the metric has not asked for {tap!r}: declare it with @phyflow.metric(taps=[{tap!r}])")
        if self.taps[tap] is None:
            raise Missing
        return self.taps[tap]


def name_of(function: Any) -> str:
    named = getattr(function, "func", function)
    return re.sub(r"\W", "", getattr(named, "__name__", type(named).__name__)) or "function"


def number(value: Any, whose: str) -> float:
    """None, which is no value, as NaN."""
    if isinstance(value, np.ndarray | np.generic) and value.size == 1:
        value = value.item()
    if value is not None and not isinstance(value, numbers.Real):
        raise TypeError(f"{whose} must be one real number or None, not {type(value).__name__}")
    return float("nan") if value is None else float(value)


@dataclasses.dataclass(frozen=True)
class MetricFunction:
    name: str
    function: Function

    def __post_init__(self) -> None:
        if not callable(self.function):
            raise TypeError(f"a metric is a name or a function, not {self.function!r}")
        try:
            inspect.signature(self.function).bind(None)
        except TypeError:
            raise TypeError(f"the metric `{self.name}` must take one argument, a phyflow.Example") from None

    @property
    def taps(self) -> list[str]:
        return names(getattr(self.function, "taps", ()))

    @property
    def blocks(self) -> list[str]:
        return [tap.partition("@")[0] for tap in self.taps]

    @property
    def has_channel(self) -> bool:
        return bool(getattr(self.function, "channel", True))

    @property
    def fingerprint(self) -> str:
        return " ".join([fingerprint(self.function), *self.taps])

    def __call__(self, rows: list[Row]) -> list[float]:
        return [self._of(*row) for row in rows]

    def _of(self, id: int, payload: bytes, received: bool, given: list[Any], channel: Any) -> float:
        taps = {tap: wire and tapped(tap, *wire) for tap, wire in zip(self.taps, given, strict=True)}
        try:
            value = self.function(Example(id, payload, received, taps, channel, self.has_channel))
        except Missing:
            value = None
        return number(value, f"the value of the metric `{self.name}`")


def named(metrics: Metrics) -> tuple[list[str], tuple[MetricFunction, ...]]:
    """The names of all, and the functions among them."""
    given: list[str | MetricFunction]
    if isinstance(metrics, Mapping):
        given = [MetricFunction(name, function) for name, function in metrics.items()]
    else:
        each = [metrics] if isinstance(metrics, str) or callable(metrics) else metrics
        given = [one if isinstance(one, str) else MetricFunction(name_of(one), one) for one in each]
    functions = tuple(one for one in given if not isinstance(one, str))
    return [one if isinstance(one, str) else one.name for one in given], functions
