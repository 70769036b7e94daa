"""What the tests of a transmitter, and the search for a cause, have found."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from typing import Any


@dataclasses.dataclass(frozen=True)
class Measurement:
    """The result of `Phy.measure`, with the fields of `phyflow measure --json`."""

    verdict: str
    """`pass`, `fail` or `not_measurable`."""
    untested: list[str]
    """The limits that could not be tested. Unless there are none, a pass is not the standard's."""
    command: str
    """What gives this result again. It names the PHY, the file and the settings."""
    frames: int
    evm_db: float | None
    cfo_hz: float | None
    carrier_ppm: float | None
    clock_ppm: float | None
    papr_db: float | None
    tests: list[dict[str, Any]] = dataclasses.field(repr=False)
    """Each with its `name`, `value`, `limit`, `margin`, `unit`, `result` and `note`."""

    @classmethod
    def of(cls, result: Mapping[str, Any]) -> Measurement:
        """From a line of `phyflow measure --json`."""
        return cls(**{field.name: result[field.name] for field in dataclasses.fields(cls)})


@dataclasses.dataclass(frozen=True)
class Diagnosis:
    """The result of `Phy.find_cause`."""

    remedy: dict[str, Any] | None
    """The likeliest change that gives good `frames`: its `swap_iq`, `format`, `sample_rate`, `set` and `phy`."""
    alternative: dict[str, Any] | None
    """Another change that the samples cannot be told from."""
    frames: int
    """The good frames in a piece of the file as it is. If there are any, nothing is tried."""
    tried: list[str]
    """The kinds of change that were tried."""
    assumed_rate: float | None
    """The PHY's own rate, if that was taken for lack of any other."""
