"""A simulated air with a clock, for loops across frames and for several nodes."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import NDArray

from . import _arrays, _native
from ._frames import Frame
from ._spec import Spec, flattened, toml

if TYPE_CHECKING:
    from ._phy import Phy

Payload = bytes | bytearray | _arrays.Items | Sequence[bytes]


@dataclasses.dataclass(frozen=True)
class Transmission:
    """When a burst leaves its sender, in seconds on the air's clock."""

    start: float
    end: float


@dataclasses.dataclass(frozen=True, eq=False)
class Outcome:
    """What became of a frame at the node that it was sent to."""

    received: bool
    """Whether it came out whole and with a good FCS; for an aggregate, whether all its frames did."""
    frames: list[Frame]
    """All that the node's receiver gave meanwhile."""
    lost: Literal["detection", "header", "data"] | None
    """Where it was lost; None if it was received."""
    reason: str | None
    """Under which a block rejected it, such as `bad_fcs`."""
    start: float
    end: float
    channel: NDArray[np.complex64] | None = dataclasses.field(repr=False)
    """As `Air.channel` at its start; None if a function in the channel does not set `paths`."""

    def __bool__(self) -> bool:
        return self.received


@dataclasses.dataclass(frozen=True, eq=False)
class ChannelMatrix:
    """A frame's channel estimate, without cyclic shifts and without the tilt of the receiver's timing."""

    gains: NDArray[np.complex64] = dataclasses.field(repr=False)
    """By tone, receive antenna and stream. Without a spatial mapping, the streams are the transmit antennas."""
    frequencies: NDArray[np.float64] = dataclasses.field(repr=False)
    """Of each tone, in Hz from the carrier."""
    time: float
    """When the frame began, in seconds."""

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        return np.array(self.gains, dtype)


def _plain(value: Any) -> Any:
    """An array goes row after row, so that two numbers in a row are not taken for a complex one."""
    if type(value) in (bool, int, float, str):
        return value
    if isinstance(value, np.ndarray) and value.ndim > 0 and (value.ndim > 1 or np.iscomplexobj(value)):
        return np.ascontiguousarray(value, np.complex64).reshape(-1)
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    if not isinstance(value, bool | int | float | complex | str | dict):
        raise TypeError(f"a frame's setting is a number, a string, a list or an array, not {value!r}")
    return value


def _sending(payload: Payload, settings: Mapping[str, Any], at: float | None, power_db: float) -> tuple[Any, ...]:
    is_aggregate = isinstance(payload, list | tuple) and payload and isinstance(payload[0], bytes | bytearray)
    each: Any = payload if is_aggregate else [payload]
    if isinstance(payload, str):
        raise TypeError("a payload is bytes, not a str: encode it")
    # Only the array's shape tells a mapping from its transpose.
    if isinstance(mapping := settings.get("mapping"), np.ndarray) and mapping.ndim > 1:
        if mapping.ndim > 3 or not mapping.shape[-1] <= mapping.shape[-2] <= 16:
            raise _native.Error(f"a mapping of shape {mapping.shape} is not by (tone,) antenna and stream")
        settings = {"tx_antennas": mapping.shape[-2], **settings}
    payloads = [one if type(one) is bytes else _arrays.items(one, "octets").tobytes() for one in each]
    return payloads, {key: _plain(value) for key, value in flattened(settings)}, at, power_db


def _of_channel(settings: Mapping[str, Any]) -> list[str]:
    return [f"{key}={toml(value)}" for key, value in flattened(settings) if key.startswith("channel.")]


def plain_fields(frame: Frame) -> dict[str, Any]:
    """Its numbers and words, and its channel estimate as lists of vectors."""
    if not isinstance(frame, Frame):
        raise TypeError(f"give a received frame, such as outcome.frames[0], not {type(frame).__name__}")
    fields: dict[str, Any] = {name: it for name, it in frame.fields.items() if isinstance(it, int | float | str)}
    if (channel := frame.fields.get("channel")) is not None:
        gains = np.ascontiguousarray(channel, np.complex64)
        fields["channel"] = [list(row) for row in gains] if gains.ndim == 3 else gains.reshape(-1)
    return fields


class Node:
    """A radio on an air. `Air.node` makes it."""

    __slots__ = ("_air", "name")

    def __init__(self, air: _native.Air, name: str) -> None:
        self._air, self.name = air, name

    def send(
        self,
        payload: Payload,
        settings: Mapping[str, Any] | None = None,
        /,
        *,
        at: float | None = None,
        power_db: float = 0.0,
        **more: Any,
    ) -> Transmission:
        """Begins a burst, now or `at` a time to come. The clock does not move. The rest is as for `Air.send`."""
        sending = _sending(payload, {**(settings or {}), **more}, at, power_db)
        return Transmission(*self._air.transmit(self.name, sending))

    def receive(self) -> list[Frame]:
        """The frames that it has received since it was last asked. Each has the fields `timestamp` and `sender`."""
        return [Frame(*carried) for carried in self._air.receive(self.name)]

    def sense(self, seconds: float) -> float:
        """The mean power at one of its antennas in the latest `seconds`, in dB; infinite if it has sent meanwhile."""
        return self._air.sense(self.name, seconds)

    def samples(self, start: float, end: float) -> NDArray[np.complex64]:
        """What it has heard between two times, without what it has cancelled; a row for each of several antennas."""
        rows: NDArray[np.complex64] = self._air.samples(self.name, start, end)[0]
        return rows[0] if len(rows) == 1 else rows

    def cancel(self, frame: Frame) -> list[Frame]:
        """Remakes a frame that it has received, and subtracts it. Returns the frames that this one hid."""
        return [Frame(*carried) for carried in self._air.cancel(self.name, plain_fields(frame), frame.psdu)]

    @property
    def noise_db(self) -> float:
        """What it senses of the noise alone."""
        return self._air.noise_db(self.name)

    @property
    def listening(self) -> bool:
        """Whether its receiver runs. It may be set; a node that does not listen costs nothing, and can still sense."""
        return self._air.is_listening(self.name)

    @listening.setter
    def listening(self, listens: bool) -> None:
        self._air.listen(self.name, listens)

    def __repr__(self) -> str:
        return f"<Node {self.name}>"


class Air:
    """An air with a clock. `Phy.air` makes it.

    Fading, oscillators and interference run on through frames and waits alike, and the seed fixes all of them.
    It has the two ends of the PHY's link as the nodes `tx` and `rx`, and any that `node` adds.
    """

    __slots__ = ("_air", "phy")

    def __init__(self, phy: Phy, native: _native.Air) -> None:
        self.phy, self._air = phy, native

    @property
    def time(self) -> float:
        """In seconds, from 0."""
        return self._air.time

    @property
    def seed(self) -> int:
        """Seed a program's own random numbers with it, and the whole run repeats."""
        return self._air.seed

    @property
    def counts(self) -> tuple[int, int]:
        """The frames that all nodes have sent, and those of them that some node has received."""
        return self._air.counts()

    @property
    def next_change(self) -> float:
        """The next time at which a burst that is known by now begins or ends at any node; infinite if none does."""
        time = self._air.next_change()
        return math.inf if time is None else time

    def wait(self, seconds: float) -> None:
        """Lets time pass. That costs nothing while the air is quiet."""
        self._air.wait(seconds)

    def wait_until(self, time: float) -> None:
        """The same up to a time on its clock."""
        self._air.wait_until(time)

    def send(
        self,
        payload: Payload,
        settings: Mapping[str, Any] | None = None,
        /,
        *,
        source: Node | str = "tx",
        to: Node | str = "rx",
        reverse: bool = False,
        at: float | None = None,
        power_db: float = 0.0,
        **more: Any,
    ) -> Outcome:
        """Sends one frame, lets the clock run to its end, and tells what became of it.

        The FCS is added, and a list of payloads is an aggregate. The settings, such as `rate=24` or `mapping=Q`,
        hold for this frame alone. `reverse` swaps `source` and `to`. `power_db` is over the node's own power.
        """
        ends = (self._name(to), self._name(source)) if reverse else (self._name(source), self._name(to))
        received, frames, *rest = self._air.send(*ends, _sending(payload, {**(settings or {}), **more}, at, power_db))
        return Outcome(received, [Frame(*carried) for carried in frames], *rest)

    def node(
        self,
        name: str,
        phy: Phy | None = None,
        *,
        power_db: float = 0.0,
        ppm: float | None = None,
        antennas: int | None = None,
        listening: bool = True,
        **settings: Any,
    ) -> Node:
        """Adds a node with the air's PHY or its own. `power_db` is over the power at which the air has its SNR.

        The settings are the PHY's, such as `frequency`, and under `channel` those of the node's own amplifier,
        oscillator and front end.
        """
        if phy is not None and not isinstance(phy, type(self.phy)):
            raise TypeError(f"a node's PHY is a phyflow.Phy, not {phy!r}")
        if antennas is not None and antennas < 1:
            raise _native.Error(f"a node cannot have {antennas} antennas")
        of_phy = {key: value for key, value in flattened(settings) if not key.startswith("channel.")}
        spec: Spec | None = (phy or self.phy).replace(of_phy)._spec if phy or of_phy else None
        brought = [one for one in spec.assignments if one not in self.phy._spec.assignments] if spec else []
        channel = [one for one in brought if one.startswith("channel.")] + _of_channel(settings)
        radio = {"power_db": power_db, "ppm": ppm, "antennas": antennas, "listening": listening}
        self._air.add_node(name, {"phy": spec, "channel": channel, **radio})
        return Node(self._air, name)

    def pair(
        self,
        a: Node | str,
        b: Node | str,
        *,
        loss_db: float | None = None,
        delay: float | None = None,
        channel: Mapping[str, Any] | None = None,
        reciprocal: bool | None = None,
    ) -> None:
        """Changes what lies between two nodes, for the bursts that begin from now on. What is not given stays.

        `delay` is in seconds, and `loss_db` may be infinite. `channel` replaces all the echoes and the fading.
        """
        paths = None if channel is None else _of_channel({"channel": dict(channel)})
        changes = {"loss_db": loss_db, "delay": delay, "channel": paths, "reciprocal": reciprocal}
        self._air.set_pair(self._name(a), self._name(b), changes)

    def channel(self, source: Node | str = "tx", to: Node | str = "rx") -> NDArray[np.complex64]:
        """The true channel at this moment, by receive antenna, transmit antenna and delay in the sender's samples.

        It holds the pair's loss, but not its delay, the sender's power or the oscillators' phase.
        """
        return self._air.channel(self._name(source), self._name(to))

    def __getitem__(self, name: str) -> Node:
        self._air.is_listening(name)
        return Node(self._air, name)

    def _name(self, node: Node | str) -> str:
        if isinstance(node, Node) and node._air is not self._air:
            raise _native.Error(f"the node `{node.name}` is on another air")
        return node.name if isinstance(node, Node) else node

    def __repr__(self) -> str:
        return f"<Air of {self.phy.name} at {self.time} s>"
