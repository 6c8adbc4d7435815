"""The simulator's own nodes: faults for a tester, and field signals for an outside PLC."""

import math
from collections.abc import Callable

from asyncua import ua
from asyncua.common.node import Node
from asyncua.server.server import Server
from asyncua.ua.status_codes import StatusCodes
from asyncua.ua.uaerrors import UaStatusCodeError

from drivers.errors import InputError
from drivers.opcua import Point
from drivers.opcua.readings import content
from drivers.plc import name_of
from drivers.plc.contract import Contract
from simulator.hil.field import commands, drive, sensors
from simulator.plant.site import SimulatedSite
from simulator.plc.server import NAMESPACE, Shown, data_value, variant


async def add_fault_nodes(server: Server, inject: Callable[[str], None]) -> None:
    """`inject` takes the text that is written to `faults`, or raises InputError."""
    texts = {"faults": "", "faults_error": ""}

    def read(node_id: ua.NodeId, _: object) -> ua.DataValue:
        return ua.DataValue(ua.Variant(texts[str(node_id.Identifier)], ua.VariantType.String))

    def write(_: object, __: object, written: ua.DataValue) -> None:
        text = content(written)
        if not isinstance(text, str | None):  # some clients send an empty text as null
            raise UaStatusCodeError(StatusCodes.BadTypeMismatch)
        try:
            inject(text or "")
        except InputError as error:
            texts["faults_error"] = str(error)
            raise UaStatusCodeError(StatusCodes.BadInvalidArgument) from None
        texts.update(faults=text or "", faults_error="")

    for name in texts:
        node = await _add(server, server.nodes.objects, name, ua.Variant(""))
        server.set_attribute_value_callback(node.nodeid, read)
        if name == "faults":
            await node.set_writable()
            server.set_attribute_value_setter(node.nodeid, write)


class FieldNodes:
    """Of one site. Values are stored, not worked out at each read, so that a PLC can subscribe."""

    def __init__(self, server: Server, site: SimulatedSite) -> None:
        self._server, self._site = server, site
        self._sensors, self._commands = sensors(site.settings), commands(site.settings)
        self._points = {n: _typed(site.plc.contract, n) for n in (*self._sensors, *self._commands)}
        self._nodes: dict[str, ua.NodeId] = {}
        self.step = 0

    async def connect(self) -> None:
        """Add the nodes, and give their commands the place of the simulated PLC."""
        site, server = self._site, self._server
        namespace = await server.register_namespace(NAMESPACE)
        folder = await server.nodes.objects.add_folder(namespace, site.name)
        values = {
            name: variant(point, data_type, () if point.kind == "series" else 0.0)
            for name, (point, data_type) in self._points.items()
        } | {name: ua.Variant(0, ua.VariantType.Int32) for name in ("step", "step_done")}
        for name, value in values.items():
            node = await _add(server, folder, name, value, f"{site.name}.")
            self._nodes[name] = node.nodeid
            if name in (*self._commands, "step_done"):
                await node.set_writable()
        site.step = lambda *step: drive(site, {n: self.told(n) for n in self._commands}, *step)
        site.shift_k = self._shift_k

    def _shift_k(self, side: int) -> float:
        shift_k = self.told(name) if (name := name_of.shift_k[side]) in self._commands else 0.0
        return shift_k if math.isfinite(shift_k) else 0.0

    def told(self, name: str) -> float:
        value = content(self._server.read_attribute_value(self._nodes[name]))
        return float(value) if isinstance(value, int | float) else 0.0

    async def publish(self, shown: Callable[[str], Shown]) -> None:
        for name in self._sensors:
            value = data_value(*self._points[name], shown(name))
            await self._server.write_attribute_value(self._nodes[name], value)
        self.step = self.step % (2**31 - 1) + 1
        step = ua.DataValue(ua.Variant(self.step, ua.VariantType.Int32))
        await self._server.write_attribute_value(self._nodes["step"], step)


def _typed(contract: Contract, name: str) -> tuple[Point, str]:
    """In the contract's own units, whatever the settings map it to on the PLC."""
    kind = contract.signals[name].kind
    point = Point(name, NAMESPACE, (f"s={name}",), kind="number" if kind == "whole" else kind)
    return point, contract.data_type(name)


async def _add(
    server: Server, parent: Node, name: str, value: ua.Variant, prefix: str = ""
) -> Node:
    namespace = await server.register_namespace(NAMESPACE)
    node_id = ua.NodeId.from_string(f"ns={namespace};s={prefix}{name}")
    return await parent.add_variable(node_id, ua.QualifiedName(name, namespace), value)
