"""Received frames, and a receiver that is fed piece by piece."""

from __future__ import annotations

import json
from collections.abc import Iterable
from typing import Any

from numpy.typing import NDArray

from . import _arrays, _native

Carried = list[tuple[_native.Fields | None, NDArray[Any]]]


def _field(name: str, doc: str) -> Any:
    return property(lambda frame: frame._fields.get(name), doc=doc)


class Frame:
    """One received frame. A field that the PHY does not set is None."""

    psdu: bytes
    """Its octets, FCS included."""
    taps: dict[str, Any]
    """What each tapped block gave for it."""
    fcs_ok: bool | None = _field("fcs_ok", "False only with `keep_bad`.")
    sample: int | None = _field("sample", "Where it begins in the samples.")
    mode: str | None = _field("mode_name", "Such as `54M` or `MCS3`.")
    snr_db: float | None = _field("snr_db", "Signal over noise in the PHY's nominal bandwidth.")
    cfo_hz: float | None = _field("cfo_hz", "The carrier offset.")
    evm_db: float | None = _field("evm_db", "The error vector magnitude.")
    power_dbfs: float | None = _field("power_dbfs", "Its mean power, where a magnitude of 1 is 0 dB.")

    def __init__(self, fields: _native.Fields | None, psdu: NDArray[Any]) -> None:
        self._fields: _native.Fields | dict[str, Any] = {} if fields is None else fields
        self.psdu, self.taps = psdu.tobytes(), {}

    @property
    def fields(self) -> dict[str, Any]:
        """All that its blocks have set, such as `channel`, the channel estimate."""
        if not isinstance(self._fields, dict):
            self._fields = self._fields.to_dict()
        return self._fields

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_fields": self.fields}

    def __repr__(self) -> str:
        verdict = ", bad FCS" if self.fcs_ok is False else ""
        return f"<Frame at sample {self.sample}: {self.mode}, {len(self.psdu)} octets{verdict}>"


class Frames(list[Frame]):
    """A list of frames, with the receiver's counts."""

    def __init__(self, frames: Iterable[Frame] = (), funnel: Any = None) -> None:
        super().__init__(frames)
        self.funnel = funnel
        """The frames `detected`, `header_good` and `fcs_good`, and those `rejected`; a list for several offsets."""


def tapped(tap: str, fields: _native.Fields | None, array: NDArray[Any]) -> Any:
    """The items, or for `BLOCK@FIELD` that field."""
    block, _, name = tap.partition("@")
    if not name:
        return _arrays.in_lanes(fields, array)
    value = None if fields is None else fields.get(name)
    if value is None:
        raise _native.Error(f"what `{block}` gives has no field `{name}`")
    return value


def attach_taps(frames: list[Frame], taps: list[str], wires: list[Carried], at_own_rate: Carried) -> None:
    """A frame is known on every wire by where it begins, counted at the PHY's own sample rate."""
    places = [(fields.get("sample"), fields.get("span")) for fields, _ in at_own_rate if fields is not None]
    for tap, carried in zip(taps, wires, strict=True):
        by_start = {None if fields is None else fields.get("sample"): (fields, array) for fields, array in carried}
        for frame, (start, span) in zip(frames, places, strict=True):
            if start in by_start:
                frame.taps[tap] = tapped(tap, *by_start[start])
            elif None in by_start:
                frame.taps[tap] = tapped(tap, *by_start[None])[..., max(start, 0) : start + span]


class Receiver:
    """A receiver that keeps its state from one piece of a stream to the next. `Phy.receiver` makes it."""

    def __init__(self, run: _native.Run) -> None:
        self._run = run

    def _frames(self) -> list[Frame]:
        return [Frame(*carried) for carried in self._run.take()[0]]

    def feed(self, samples: _arrays.Items) -> list[Frame]:
        """Takes the next samples, and returns the frames that they complete."""
        _arrays.push_samples(self._run, samples)
        return self._frames() if self._run.settle() else self.finish()

    def finish(self) -> Frames:
        """Ends the stream, and returns the last frames with the counts of the whole."""
        funnel = json.loads(self._run.finish())["funnel"]
        return Frames(self._frames(), funnel)
