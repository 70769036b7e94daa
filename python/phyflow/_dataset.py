"""A link's frames as aligned arrays."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._frames import tapped
from ._spec import Spec


@dataclasses.dataclass(frozen=True)
class Dataset:
    """Row i of every array belongs to frame i, whether that was received or lost."""

    payloads: NDArray[np.uint8]
    """The octets that were sent, without the FCS."""
    received: NDArray[np.bool_]
    """Whether the frame came out whole and with a good FCS."""
    channel: NDArray[np.complex64]
    """The true channel as the receiver sees it, in the form of its estimator's field `channel`."""
    taps: dict[str, NDArray[Any]]
    """What each tapped block gave. What is missing is NaN, or 0 in an array of integers."""
    lengths: dict[str, NDArray[np.int64]]
    """For each tap and for `channel`, the items that each row really has; 0 where the frame did not get so far."""

    @property
    def bits(self) -> NDArray[np.uint8]:
        """The payloads' bits, in the order sent."""
        return np.unpackbits(self.payloads, axis=1, bitorder="little")

    @property
    def complete(self) -> NDArray[np.bool_]:
        """Whether the frame reached every tap, and has a true channel if any frame has."""
        wanted = [lengths > 0 for name, lengths in self.lengths.items() if name != "channel" or lengths.any()]
        return np.asarray(np.all([np.ones(len(self), bool), *wanted], axis=0))

    def __getitem__(self, tap: str) -> NDArray[Any]:
        return self.taps[tap]

    def __len__(self) -> int:
        return len(self.received)


def stacked(rows: Sequence[Any]) -> tuple[NDArray[Any], NDArray[np.int64]]:
    arrays = {index: np.asarray(row) for index, row in enumerate(rows) if row is not None}
    shape = np.max([array.shape for array in arrays.values()], axis=0).astype(int) if arrays else [0]
    dtype = np.result_type(*{array.dtype for array in arrays.values()} or [np.complex64])
    whole = np.full((len(rows), *shape), np.nan if dtype.kind in "fc" else 0, dtype)
    lengths = np.zeros(len(rows), np.int64)
    for index, array in arrays.items():
        corner: Any = (index, *map(slice, array.shape))
        whole[corner] = array
        lengths[index] = array.shape[-1] if array.ndim else 1
    return whole, lengths


def dataset(spec: Spec, link: dict[str, Any], taps: list[str]) -> Dataset:
    if link["frames"] < 1:
        raise ValueError("a dataset needs at least one frame")
    rows = _native.examples(spec, spec.describe(**link), [tap.partition("@")[0] for tap in taps])
    _, payloads, received, given, channels = zip(*rows, strict=True)
    columns = {
        tap: stacked([row[place] and tapped(tap, *row[place]) for row in given]) for place, tap in enumerate(taps)
    }
    channel, known = stacked(channels)
    return Dataset(
        payloads=np.frombuffer(bytearray().join(payloads), np.uint8).reshape(len(rows), len(payloads[0])),
        received=np.array(received),
        channel=channel,
        taps={tap: whole for tap, (whole, _) in columns.items()},
        lengths={tap: lengths for tap, (_, lengths) in columns.items()} | {"channel": known},
    )
