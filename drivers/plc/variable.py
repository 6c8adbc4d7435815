"""A variable that a source lists, whatever the protocol."""

from dataclasses import dataclass, field

Value = bool | int | float | str | list[float] | None


@dataclass
class Variable:
    path: tuple[str, ...]
    namespace: str
    node: str
    """Its identifier as the settings spell it, like "s=Tank.Level" or a column's heading."""
    type: str = ""
    unit: str = ""
    value: Value = None
    fault: str | None = None
    description: str = ""
    states: dict[int, str] = field(default_factory=dict)
    """What the values of a multistate mean."""
