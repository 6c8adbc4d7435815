"""A variable that a source lists, whatever the protocol."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field

Value = bool | int | float | str | list[float] | None
Progress = Callable[[str, int], None]
"""A callback that is told what has been done to how many nodes."""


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


@dataclass(frozen=True)
class Inventory:
    variables: list[Variable]
    nodes: int
    is_whole: bool
    """The list is not whole if the limit was reached, or the server hid some part."""


def path_of(name: str) -> tuple[str, ...]:
    """The folders and the name in a flat list's name. The slash of a unit parts no folders."""
    return tuple(re.split(r"[/\\](?![^\[(]*[\])]|(?:hr?|s|u|min)$)", name))
