"""Serve simulated sites over OPC UA, at the addresses and in the units of their settings."""

import asyncio
from collections import defaultdict
from collections.abc import AsyncIterator, Awaitable, Callable, Collection
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Any

from asyncua import ua
from asyncua.common.node import Node
from asyncua.server.server import Server
from asyncua.ua.status_codes import StatusCodes
from asyncua.ua.uaerrors import UaStatusCodeError

from drivers.errors import InputError, OutsideError
from drivers.opcua import Point
from simulator.plant.district import District
from simulator.plant.site import SimulatedSite, Value
from supervisor.settings.points import node_type, site_points

NAMESPACE = "urn:ates:simulator"


@dataclass(frozen=True)
class Stale:
    value: Value
    age_s: float


Shown = Value | Stale | None
"""What a point shows; None for bad quality."""
Sense = Callable[[SimulatedSite, str], Shown]


class Listener:
    """A server that binds to its URL's host alone, and can leave the network for a while."""

    def __init__(self, url: str) -> None:
        self.url, self.server, self._answering = url, Server(), True

    async def prepare(self) -> None:
        await self.server.init()
        self.server.set_endpoint(self.url)
        self.server.set_server_name("ates-sim")
        self.server.set_security_policy([ua.SecurityPolicyType.NoSecurity])
        self.server.set_identity_tokens([ua.AnonymousIdentityToken])

    async def start(self, stack: AsyncExitStack) -> None:
        await self._bind(self.server.start())
        stack.push_async_callback(self._stop, self.server.stop)

    async def set_answering(self, answering: bool) -> None:
        sockets = self.server.bserver
        if sockets is None or answering == self._answering:
            return
        self._answering = answering
        if answering:
            await self._bind(sockets.start())
        else:
            await self._stop(sockets.stop)

    async def _stop(self, stop: Callable[[], Awaitable[None]]) -> None:
        """The library would wait for a client that comes back while it stops, and stays."""
        self._stop_accepting()
        inner = self.server.iserver
        most, inner.max_connections = inner.max_connections, 0
        try:
            await stop()
        finally:
            inner.max_connections = most

    def _stop_accepting(self) -> None:
        """asyncio leaves a socket open if it accepted it in the turn before the server closed.

        https://github.com/python/cpython/issues/109564
        """
        sockets: Any = self.server.bserver
        with suppress(NotImplementedError):  # Windows' loop accepts in another way
            for listening in sockets._server.sockets:
                asyncio.get_running_loop().remove_reader(listening)

    async def _bind(self, starting: Awaitable[None]) -> None:
        try:
            await starting
        except OSError as error:
            raise OutsideError(f"The plant cannot serve at {self.url}: {error.strerror}.") from None


@asynccontextmanager
async def serve(
    district: District, sense: Sense, without: Collection[str] = ()
) -> AsyncIterator[list[Listener]]:
    """Sites with the same URL share a server."""
    by_url = defaultdict(list)
    for site in (site for site in district.sites.values() if site.name not in without):
        if site.settings.server(site.name).security:
            raise InputError(
                f"sites.{site.name}.opcua.security: the simulated plant does not encrypt; "
                "leave this out to simulate the site."
            )
        by_url[site.settings.server(site.name).url].append(site)
    async with AsyncExitStack() as stack:
        listeners = [Listener(url) for url in by_url]
        for listener in listeners:
            await listener.prepare()
            for site in by_url[listener.url]:
                await _add_site(listener.server, site, sense)
            await listener.start(stack)
        yield listeners


def data_value(
    point: Point, data_type: str, shown: Shown, element: int | None = None
) -> ua.DataValue:
    value, age_s = (shown.value, shown.age_s) if isinstance(shown, Stale) else (shown, 0.0)
    if element is not None and isinstance(value, tuple):
        value = value[element] if element < len(value) else None
    if value is None:
        return ua.DataValue(StatusCode=ua.StatusCode(ua.UInt32(StatusCodes.BadSensorFailure)))
    stamp: Any = datetime.now(UTC) - timedelta(seconds=age_s)
    return ua.DataValue(variant(point, data_type, value), SourceTimestamp=stamp)


async def _add_site(server: Server, site: SimulatedSite, sense: Sense) -> None:
    own = await server.register_namespace(NAMESPACE)
    folder = await server.nodes.objects.add_folder(own, site.name)
    taken = set()
    for point in _served(site):
        if "." in point.name and (point.namespace, point.nodes) in taken:
            continue  # one sensor can be a source of several points
        taken.add((point.namespace, point.nodes))
        data_type = node_type(site.plc.contract, point)
        namespace = await server.register_namespace(point.namespace)
        for number, identifier in enumerate(point.nodes):
            element = number if len(point.nodes) > 1 else None
            name = point.name if element is None else f"{point.name}[{element}]"
            first: Value = () if point.kind == "series" and element is None else 0.0
            try:
                node = await folder.add_variable(
                    ua.NodeId.from_string(f"ns={namespace};{identifier}"),
                    ua.QualifiedName(name, namespace),
                    variant(point, data_type, first),
                )
            except UaStatusCodeError:
                raise InputError(
                    f"sites.{site.name}.opcua: the node {identifier} of {point.name} is used twice."
                ) from None
            await _attach(server, node, site, point, element, sense)


def _served(site: SimulatedSite) -> list[Point]:
    """`override` also answers at its node of version 1, for a tester's scripts."""
    points = sorted(
        site_points(site.scenario.grid, site.name).values(), key=lambda p: "." in p.name
    )
    old = site.settings.server(site.name).default_node("override")
    if site.plc.contract.version == 1 or any(old in point.nodes for point in points):
        return points
    return [
        *points,
        Point("override", site.settings.server(site.name).namespace, (old,), kind="flag"),
    ]


async def _attach(
    server: Server, node: Node, site: SimulatedSite, point: Point, element: int | None, sense: Sense
) -> None:
    contract = site.plc.contract
    data_type = node_type(contract, point)

    mapped = site.settings.server(site.name).points.get(point.name)
    repeats = 60 // mapped.step_min if mapped and mapped.step_min else 1

    def read(*_: object) -> ua.DataValue:
        shown = sense(site, point.name)
        if isinstance(shown, tuple):
            shown = tuple(each for each in shown for _ in range(repeats))
        return data_value(point, data_type, shown, element)

    def write(_: object, __: object, written: ua.DataValue) -> None:
        raw = written.Value.Value if written.Value else None
        # The library checks no type on a node that has a callback.
        if not isinstance(raw, int | float) or not (
            data_type == "Double" or -(2**31) <= raw < 2**31
        ):
            raise UaStatusCodeError(StatusCodes.BadTypeMismatch)
        site.plc.write(point.name, _converted(point, raw))

    server.set_attribute_value_callback(node.nodeid, read)
    signal = contract.signals.get(point.name)
    if (signal and signal.written) or point.name in site.plc.switches:
        await node.set_writable()
        server.set_attribute_value_setter(node.nodeid, write)


def _converted(point: Point, raw: float) -> float:
    """In binary, like a real PLC. The supervisor's own conversion would hide its rounding."""
    is_mapped_flag = point.true_when or point.true_above is not None
    return float(point.is_on(raw)) if is_mapped_flag else raw * point.factor + point.offset


def variant(point: Point, data_type: str, value: Value) -> ua.Variant:
    if isinstance(value, tuple):
        raw = [(each - point.offset) / point.factor for each in value]
        return ua.Variant(raw, ua.VariantType.Double, is_array=True)
    if point.true_above is not None:
        value = point.true_above + 2 * value - 1
    if states := point.true_when:
        value = states[0] if value else min(set(range(len(states) + 1)) - set(states))
    if data_type == "Boolean":
        return ua.Variant(bool(value), ua.VariantType.Boolean)
    if data_type == "DateTime":
        return ua.Variant(datetime.fromtimestamp(value, UTC), ua.VariantType.DateTime)
    if data_type == "Int32":
        return ua.Variant(int(value), ua.VariantType.Int32)
    return ua.Variant((value - point.offset) / point.factor, ua.VariantType.Double)
