"""What a definition comes to: the blocks that run, and where a value comes from."""

from __future__ import annotations

import dataclasses
from typing import Any


@dataclasses.dataclass(frozen=True, repr=False)
class Active:
    """The blocks that one mode uses. It prints as `phyflow show --active`, and a notebook draws it."""

    name: str
    length: int | None
    """Of the trial frames' PSDU, in octets; None if no frame was sent."""
    shortfall: str | None
    """Why no frame was sent, or none came back."""
    blocks: dict[str, dict[str, Any]]
    """Each by its path, with its `type`, `from`, `within` and `settings`.

    A setting has a `value`, which is None if it stays a look-up. If it `follows` any field, the value holds only for
    `length`.
    """
    hidden: dict[str, str]
    """Each other block, and why it is hidden."""
    text: str
    svg: str

    @classmethod
    def of(cls, answer: dict[str, Any]) -> Active:
        active = answer.pop("active")
        blocks = {
            block["name"]: block | {"settings": {setting["name"]: setting for setting in block["settings"]}}
            for block in active["blocks"]
        }
        return cls(**(active | answer | {"blocks": blocks}))

    def __repr__(self) -> str:
        return self.text

    def _repr_svg_(self) -> str:
        return self.svg


@dataclasses.dataclass(frozen=True, repr=False)
class Provenance:
    """One thing that goes by a name. It prints as `phyflow show --where`."""

    name: str
    kind: str
    """Such as `parameter`, `table column` or `block parameter`."""
    value: Any
    """None if it has no one value."""
    caveat: str | None
    """The frames that the value holds for, if it may differ between them."""
    lines: list[dict[str, Any]]
    """Each has a `relation`, a `file`, a `line` and a `text`. Those that give the value come first."""
    text: str

    def __repr__(self) -> str:
        return self.text
