"""What is read and written, in our own names and units."""

import math
from base64 import b64decode
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
from typing import Literal
from uuid import UUID

from drivers.errors import InputError


@dataclass(frozen=True)
class Point:
    """One quantity on a server. Our value is raw * factor + offset, valid from low to high.

    `namespace` is a URI and `nodes` are identifiers without one, like "s=Tank.Level".
    Only a series that is given as a node per element has more than one.
    """

    name: str
    namespace: str
    nodes: tuple[str, ...]
    kind: Literal["number", "flag", "series", "time"] = "number"
    factor: float = 1.0
    offset: float = 0.0
    low: float = -math.inf
    high: float = math.inf
    max_age_s: float | None = None
    true_when: tuple[int, ...] | None = None
    """The raw values at which a flag is on. Otherwise that is any but zero."""
    true_above: float | None = None

    def __post_init__(self) -> None:
        if not self.nodes or (len(self.nodes) > 1 and self.kind != "series"):
            raise InputError(f"The point {self.name} needs one node; only a series may have more.")
        if not (self.factor and math.isfinite(self.factor) and math.isfinite(self.offset)):
            raise InputError(f"The point {self.name} needs a finite offset and non-zero factor.")
        if not self.low <= self.high:
            raise InputError(f"The point {self.name} has its low limit above its high limit.")
        for node in self.nodes:
            if parse_identifier(node) is None:
                raise InputError(
                    f"The point {self.name} has the node {node!r}, "
                    "which is not like s=Name, i=42, g=<GUID> or b=<base64>."
                )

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


def parse_identifier(node: str) -> int | str | UUID | bytes | None:
    """The identifier in a text like "i=42", or None if it is malformed."""
    with suppress(ValueError):
        match node.split("=", 1):
            case ["s", text] if text:
                return text
            case ["i", text] if 0 <= int(text) < 2**32:
                return int(text)
            case ["g", text]:
                return UUID(text)
            case ["b", text] if text:
                return b64decode(text, validate=True)
    return None
