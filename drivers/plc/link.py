"""What the handshake needs of a protocol."""

from collections.abc import Iterable, Mapping
from typing import Protocol

from drivers.plc.contract import NodeInfo, Setpoint
from drivers.plc.reading import Reading


class Link(Protocol):
    """One short connection to a PLC, in our names and units. A failure raises OutsideError."""

    async def read(self, names: Iterable[str]) -> dict[str, Reading]:
        """One faulty point does not spoil the others."""

    async def describe(self, names: Iterable[str]) -> dict[str, NodeInfo | None]:
        """None for a point that lacks a node."""

    async def nearest(self, setpoints: Mapping[str, Setpoint]) -> dict[str, float]:
        """For each the nearest value in its range that its node can hold."""

    async def choices(self, values: Mapping[str, float]) -> dict[str, list[float]]:
        """For each a few near values that its node can hold, the nearest first."""

    async def write(self, setpoints: Mapping[str, Setpoint], *, read_back: bool = False) -> None:
        """Without `read_back`, the values may still be on their way when this returns."""
