"""What a PLC shows for one point."""

from dataclasses import dataclass, field

MISSING_NODE = "missing node"


@dataclass(frozen=True)
class Reading:
    """A value, or None and the cause. A flag is 0.0 or 1.0, and a time is in Unix seconds."""

    value: float | tuple[float, ...] | None
    fault: str | None = None
    age_s: float = field(default=0.0, compare=False)
    """How long ago its source stamped it, by the server's own clock. Zero if that is unknown."""
