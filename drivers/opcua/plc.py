"""The PLC contract over OPC UA."""

from collections.abc import AsyncIterator, Iterable, Mapping
from contextlib import asynccontextmanager
from dataclasses import replace

from drivers.opcua import Endpoint, OpcuaConnection, Point, Session, connect
from drivers.plc.client import exactly
from drivers.plc.contract import Contract, NodeInfo, Plc, Setpoint
from drivers.plc.link import Link
from drivers.plc.reading import Reading
from drivers.plc.version1 import Version1
from drivers.plc.version2 import Version2


def opcua_plc(
    endpoint: Endpoint, contract: Contract, points: Mapping[str, Point], probe: Point
) -> Plc:
    """`probe` is where a PLC would state its version, should it have a later one than 1."""
    client = Version1 if contract.version == 1 else Version2
    route = _Route(endpoint, {probe.name: probe, **points})
    return client(contract, list(points), route, endpoint.url, endpoint.timeout_s)


class _Route:
    def __init__(self, endpoint: Endpoint, points: Mapping[str, Point]) -> None:
        self._endpoint, self._points = endpoint, points
        self._kept: OpcuaConnection | None = None

    @asynccontextmanager
    async def link(self) -> AsyncIterator[Link]:
        async with self._kept.use() if self._kept else connect(self._endpoint) as session:
            yield _OpcuaLink(session, self._points)

    @asynccontextmanager
    async def kept_open(self, idle_s: float) -> AsyncIterator[None]:
        connection = self._kept = OpcuaConnection(self._endpoint, idle_s)
        try:
            yield
        finally:
            self._kept = None
            await connection.close()


class _OpcuaLink:
    def __init__(self, session: Session, points: Mapping[str, Point]) -> None:
        self._session, self._points = session, points

    async def read(self, names: Iterable[str]) -> dict[str, Reading]:
        return await self._session.read([self._points[name] for name in names])

    async def describe(self, names: Iterable[str]) -> dict[str, NodeInfo | None]:
        return await self._session.describe([self._points[name] for name in names])

    async def nearest(self, setpoints: Mapping[str, Setpoint]) -> dict[str, float]:
        found = await self._session.representable(self._ranged(setpoints))
        return {point.name: value for point, value in found.items()}

    async def choices(self, values: Mapping[str, float]) -> dict[str, list[float]]:
        found = await self._session.choices(self._ranged(exactly(values)))
        return {point.name: near for point, near in found.items()}

    async def write(self, setpoints: Mapping[str, Setpoint]) -> None:
        await self._session.write(self._ranged(setpoints))

    async def differences(self, setpoints: Mapping[str, Setpoint]) -> list[str]:
        return await self._session.differences(self._ranged(setpoints))

    def is_converted(self, name: str) -> bool:
        point = self._points[name]
        return point.kind == "number" and (point.factor, point.offset) != (1, 0)

    def _ranged(self, setpoints: Mapping[str, Setpoint]) -> dict[Point, float]:
        return {
            replace(self._points[name], low=setpoint.low, high=setpoint.high): setpoint.value
            for name, setpoint in setpoints.items()
        }
