"""What a check can say."""

from dataclasses import dataclass
from typing import Literal

DERIVED = "derived"
"""The type that is shown for a point that has no node of its own."""


@dataclass(frozen=True)
class Finding:
    level: Literal["ok", "note", "warning", "error"]
    subject: str
    text: str


@dataclass(frozen=True)
class PointRow:
    site: str
    point: str
    value: float | tuple[float, ...] | None
    type: str
    access: str
    fault: str | None

    @property
    def is_derived(self) -> bool:
        return self.type == DERIVED
