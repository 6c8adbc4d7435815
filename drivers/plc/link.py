"""What the handshake needs of a protocol."""

from collections.abc import Iterable, Mapping
from contextlib import AbstractAsyncContextManager
from typing import Protocol

from drivers.plc.contract import NodeInfo, Setpoint
from drivers.plc.reading import Reading


class Link(Protocol):
    """A visit to a PLC, in our names and units. A failure raises OutsideError."""

    async def read(self, names: Iterable[str]) -> dict[str, Reading]:
        """One faulty point does not spoil the others."""

    async def describe(self, names: Iterable[str]) -> dict[str, NodeInfo | None]:
        """Each point's type and access, or None if it lacks a node."""

    async def nearest(self, setpoints: Mapping[str, Setpoint]) -> dict[str, float]:
        """For each setpoint the nearest value in its range that its node can hold."""

    async def choices(self, values: Mapping[str, float]) -> dict[str, list[float]]:
        """For each value a few near ones that its node can hold, the nearest first."""

    async def write(self, setpoints: Mapping[str, Setpoint]) -> None:
        """The values may still be on their way when this returns."""

    async def differences(self, setpoints: Mapping[str, Setpoint]) -> list[str]:
        """A phrase for each of these that its node does not show."""

    def is_converted(self, name: str) -> bool:
        """Whether the node has another unit than the contract, so that the PLC has to convert."""


class Route(Protocol):
    """The way to one PLC."""

    def link(self) -> AbstractAsyncContextManager[Link]:
        """A visit to the PLC. Only one may be open at a time."""

    def kept_open(self, idle_s: float) -> AbstractAsyncContextManager[None]:
        """Within this, links that follow each other within `idle_s` share a connection."""
