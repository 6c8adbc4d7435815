"""How a source's raw value becomes a point's value in our units, whatever the protocol."""

import math
from dataclasses import KW_ONLY, dataclass
from decimal import Decimal
from typing import Literal

from drivers.errors import InputError


@dataclass(frozen=True)
class Scaling:
    """The named point's value is raw * factor + offset, and is valid from low to high."""

    name: str
    _: KW_ONLY
    kind: Literal["number", "flag", "series", "time"] = "number"
    factor: float = 1.0
    offset: float = 0.0
    low: float = -math.inf
    high: float = math.inf
    max_age_s: float | None = None
    true_when: tuple[int, ...] | None = None
    """The raw values at which a flag is on. Otherwise that is any but zero."""
    true_above: float | None = None
    all_or_none: bool = False
    """A series that is faulty as a whole if any element is."""

    def __post_init__(self) -> None:
        if not (self.factor and math.isfinite(self.factor) and math.isfinite(self.offset)):
            raise InputError(f"The point {self.name} needs a finite offset and non-zero factor.")
        if not self.low <= self.high:
            raise InputError(f"The point {self.name} has its low limit above its high limit.")

    # In decimal, so that a raw 3 at factor 0.1 is 0.3 and not just above a limit of 0.3.
    def from_raw(self, raw: float) -> float:
        return float(Decimal(raw) * Decimal(str(self.factor)) + Decimal(str(self.offset)))

    def to_raw(self, value: float) -> float:
        return float((Decimal(value) - Decimal(str(self.offset))) / Decimal(str(self.factor)))

    def is_on(self, raw: float) -> bool:
        if self.true_above is not None:
            return raw > self.true_above
        return bool(raw) if self.true_when is None else raw in self.true_when

    def fault(self, value: float) -> str | None:
        """Why this value, in our units, is not valid here."""
        if not math.isfinite(value):
            return f"not finite ({value})"
        if not self.low <= value <= self.high:
            return f"out of range ({value:.10g} is not within {self.low:g} to {self.high:g})"
        return None
