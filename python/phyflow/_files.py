"""Sample files as arrays."""

from __future__ import annotations

import dataclasses
import json
import os
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from . import _arrays, _native
from ._frames import Frame
from ._spec import description, names
from ._sweep import Path, progress_bar


@dataclasses.dataclass(frozen=True)
class Recording:
    """A file's samples. NumPy takes it as an array, and `Phy.receive` takes its rate too."""

    samples: NDArray[np.complex64]
    """With one row for each channel, if the file has several."""
    sample_rate: float | None
    """In Hz, if the file or its name tells."""
    frequency: float | None
    """Of its centre, in Hz, if the file or its name tells."""

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        return np.array(self.samples, dtype) if copy else np.asarray(self.samples, dtype)

    def __len__(self) -> int:
        return len(self.samples)


@dataclasses.dataclass(frozen=True)
class ScanResult:
    """What `scan` has found."""

    frames: list[Frame]
    """In time order, each with the fields `phy` and `offset_hz`."""
    findings: list[dict[str, Any]]
    """Each receiver that found frames: its `phy`, `settings`, `offset_hz`, `frames`, and `lane` if it takes one of several."""
    undecoded: list[dict[str, Any]]
    """The bursts that nothing decodes."""
    suspects: list[dict[str, Any]] = dataclasses.field(default_factory=list)
    """Like `findings`: receivers that read the headers of some of those bursts, though no FCS holds."""
    notes: list[str] = dataclasses.field(default_factory=list)
    """What of the file was not searched."""


def files(path: Path | Sequence[Path] | None, **reading: Any) -> dict[str, Any]:
    """A job's input: one file, or one for each antenna."""
    paths = [] if path is None else [path] if isinstance(path, str | bytes | os.PathLike) else path
    return {"paths": [os.fsdecode(each) for each in paths], **reading}


def read(
    path: Path,
    *,
    format: str | None = None,
    variable: str | None = None,
    skip_octets: int | None = None,
    lane: int | None = None,
    swap_iq: bool = False,
    start: int = 0,
    count: int | None = None,
) -> Recording:
    """Reads a raw, SigMF, WAV, NumPy, MATLAB, TDMS or text file, or `count` samples of it from `start` on."""
    file = files(path, format=format, variable=variable, skip_octets=skip_octets, lane=lane, swap_iq=swap_iq)
    rows, sample_rate, frequency = _native.read(description(**file), start, count)
    return Recording(rows[0] if len(rows) == 1 else np.stack(rows), sample_rate, frequency)


def write(
    path: Path,
    samples: _arrays.Items,
    *,
    sample_rate: float | None = None,
    frequency: float | None = None,
    format: str | None = None,
) -> None:
    """Writes a raw, SigMF, WAV or NumPy file, as its name says. SigMF and NumPy take a row for each antenna."""
    rows = _arrays.antennas(samples)
    _native.write(path, rows.reshape(-1), len(rows), format, sample_rate, frequency)


def scan(
    path: Path | Sequence[Path],
    *,
    sample_rate: float | None = None,
    phys: str | Sequence[str] | None = None,
    format: str | None = None,
    variable: str | None = None,
    skip_octets: int | None = None,
    lane: int | None = None,
    swap_iq: bool = False,
    from_seconds: float | None = None,
    to_seconds: float | None = None,
    pcap: Path | None = None,
    progress: bool | None = None,
) -> ScanResult:
    """Searches a file, or one for each antenna, for every built-in PHY or for these, as `phyflow scan` does."""
    file = files(path, format=format, variable=variable, skip_octets=skip_octets, lane=lane, swap_iq=swap_iq)
    file |= {"from_seconds": from_seconds, "to_seconds": to_seconds}
    only = [] if phys is None else names(phys)
    with progress_bar(progress) as show:
        frames, rest = _native.scan(description(input=file, sample_rate=sample_rate, phys=only, pcap=pcap), show)
    found = json.loads(rest)
    for finding in found["findings"] + found["suspects"]:
        del finding["command"]
    kept = {key: found[key] for key in ("findings", "undecoded", "suspects", "notes")}
    return ScanResult([Frame(*carried) for carried in frames], **kept)
