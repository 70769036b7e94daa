"""From what NumPy users pass to what a wire carries."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native

Items = ArrayLike | bytes | bytearray | memoryview

DTYPES = {"octets": np.uint8, "bits": np.uint8, "soft_bits": np.float32, "reals": np.float32, "samples": np.complex64}
MOST_ANTENNAS = 16
STRETCH = 1 << 14


def numbers(given: Items) -> NDArray[Any]:
    if isinstance(given, bytes | bytearray):
        return np.frombuffer(given, np.uint8)
    array = np.asarray(given)
    if array.dtype.kind not in "biufc":
        raise TypeError(f"expected an array of numbers, not {type(given).__name__} of {array.dtype}")
    return array


def items(given: Items, kind: str, most_axes: int = 1) -> NDArray[Any]:
    """A contiguous array for a wire of this kind. One that is so already is not copied."""
    if isinstance(given, bytes | bytearray) and kind not in ("octets", "bits"):
        raise TypeError(f"expected {kind}, not bytes; read them with numpy.frombuffer(..., {DTYPES[kind].__name__})")
    array = numbers(given)
    if not 1 <= array.ndim <= most_axes:
        hint = "; for columns of I and Q, pass x[:, 0] + 1j * x[:, 1]" if array.shape[1:] == (2,) else ""
        raise ValueError(f"expected a row of {kind}, not an array of shape {array.shape}{hint}")
    if array.dtype.kind == "c" and kind != "samples":
        raise TypeError(f"expected {kind}, not complex numbers")
    if kind in ("bits", "octets") and array.size:
        most = 1 if kind == "bits" else 255
        if not (array.min() >= 0 and array.max() <= most) or (array.dtype.kind == "f" and np.any(array % 1)):
            raise ValueError(f"{kind} are whole numbers from 0 to {most}")
    return np.require(array, DTYPES[kind], ["C", "A"])


def likely_kinds(given: Items) -> list[str]:
    """The kinds of item that an array may be meant as, the likeliest first."""
    array = numbers(given)
    if isinstance(given, bytes | bytearray):
        return ["octets"]
    if array.dtype.kind == "c":
        return ["samples"]
    signals = ["soft_bits", "reals", "samples"]
    if array.dtype.kind == "f":
        return [*signals, "bits", "octets"]
    if array.min(initial=0) < 0:
        return signals
    return ["bits", "octets", *signals] if array.max(initial=0) <= 1 else ["octets", *signals]


def field(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: field(each) for key, each in value.items()}
    if isinstance(value, str):
        return value
    array = numbers(value)
    if array.ndim == 0:
        return array.item()
    if array.dtype.kind in "biu":
        return array.reshape(-1).tolist()
    if array.ndim > 1 and array.size:
        return [field(row) for row in array]
    return items(array.reshape(-1), "samples" if array.dtype.kind == "c" else "reals")


def in_lanes(fields: _native.Fields | None, array: NDArray[Any]) -> NDArray[Any]:
    """One row for each lane, if there are several."""
    return array.reshape(fields.lanes, -1) if fields is not None and fields.lanes > 1 else array


def antennas(given: Items) -> NDArray[Any]:
    """Samples with one row for each antenna."""
    array = numbers(given)
    is_in_rows = array.ndim == 2 and array.dtype.kind == "c" and 1 <= len(array) <= MOST_ANTENNAS
    if array.ndim == 2 and array.dtype.kind == "c" and not is_in_rows:
        raise ValueError(f"expected a row of samples for each antenna, not an array of shape {array.shape}; pass x.T")
    return np.atleast_2d(
        items(given if isinstance(given, bytes | bytearray) else array, "samples", 2 if is_in_rows else 1)
    )


def push_samples(run: _native.Run, given: Items) -> None:
    rows = antennas(given)
    if len(rows) == 1:
        return run.push(rows[0])
    for start in range(0, rows.shape[1], STRETCH):
        run.push_lanes(rows[:, start : start + STRETCH].ravel(), len(rows))
