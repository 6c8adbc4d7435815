"""Read, describe and write points."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import datetime

from asyncua import ua
from asyncua.ua.attribute_ids import AttributeIds

from drivers.opcua.browse import browse
from drivers.opcua.failures import failure
from drivers.opcua.points import Point
from drivers.opcua.readings import content, judge, quality_fault
from drivers.opcua.services import Services
from drivers.opcua.setpoints import RawSetpoint, Unfit, around, fit
from drivers.plc.contract import NodeInfo, Setpoint
from drivers.plc.reading import MISSING_NODE, Reading
from drivers.plc.variable import Inventory, Progress

_CURRENT_TIME = ua.NodeId.from_string("i=2258")
_ABSTRACT_TYPES = ("BaseDataType", "Number", "Integer", "UInteger")
_MAY_READ, _MAY_WRITE = 1, 2


class Session:
    """The PLC contract's `Link` over OPC UA. A failed request raises OutsideError."""

    def __init__(self, services: Services, points: Mapping[str, Point]) -> None:
        self._services, self._points = services, points
        self._types: dict[ua.NodeId, str | None] = {}  # None for a missing node

    async def read(self, names: Iterable[str]) -> dict[str, Reading]:
        """A reading for every point. One faulty point does not spoil the others."""
        points = [self._points[name] for name in names]
        nodes = [*self._nodes(points), _CURRENT_TIME]  # the clock that stamped them, unlike ours
        results = dict(zip(nodes, await self._services.read(nodes), strict=True))
        time = content(results.get(_CURRENT_TIME, ua.DataValue()))
        server_time = time if isinstance(time, datetime) else None
        readings = {}
        for point in points:
            if own := [results[node] for node in self._services.node_ids(point)]:
                readings[point.name] = judge(point, own, server_time)
            else:
                readings[point.name] = Reading(None, _unknown_namespace(point))
        return readings

    async def variables(self, limit: int, on_progress: Progress) -> Inventory:
        """All that the server shows below its Objects folder, as far as `limit` nodes."""
        return await browse(self._services, limit, on_progress)

    async def describe(self, names: Iterable[str]) -> dict[str, NodeInfo | None]:
        """Each point's type and access, or None. A series has the access of all its nodes."""
        points = [self._points[name] for name in names]
        nodes = self._nodes(points)
        await self._learn_types(nodes)
        results = await self._services.read(nodes, AttributeIds.UserAccessLevel)
        access = {
            node: level if isinstance(level := content(result), int) else 0
            for node, result in zip(nodes, results, strict=True)
        }
        infos: dict[str, NodeInfo | None] = dict.fromkeys(point.name for point in points)
        for point in points:
            own = self._services.node_ids(point)
            types = [data_type for node in own if (data_type := self._types[node])]
            if len(types) == len(point.nodes):
                infos[point.name] = NodeInfo(
                    types[0],
                    readable=all(access[node] & _MAY_READ for node in own),
                    writable=all(access[node] & _MAY_WRITE for node in own),
                )
        return infos

    async def nearest(self, setpoints: Mapping[str, Setpoint]) -> dict[str, float]:
        """For each setpoint the nearest value in its range that its node can hold."""
        fitted = await self._fit(setpoints, saturate=True)
        return {point.name: point.from_raw(each.raw) for point, each in fitted.items()}

    async def choices(self, values: Mapping[str, float]) -> dict[str, list[float]]:
        """For each value a few near ones that its node can hold, the nearest first."""
        fitted = await self._fit({name: Setpoint(values[name]) for name in values}, saturate=True)
        return {
            point.name: sorted(
                map(point.from_raw, around(each)), key=lambda near: abs(near - values[point.name])
            )
            for point, each in fitted.items()
        }

    async def write(self, setpoints: Mapping[str, Setpoint]) -> None:
        """Write the setpoints, rounded as by `nearest`, or nothing if one of them is unfit.

        OPC UA has no atomic write: when the server refuses one value, others may have changed.
        A gateway may answer before the values have reached its PLC.
        """
        fitted = await self._fit(setpoints, saturate=False)
        values = (each.data_value() for each in fitted.values())
        statuses = await self._services.write(list(zip(self._nodes(fitted), values, strict=True)))
        self._raise_faults(
            (point, None if status.is_good() else f"refused with {status.name}")
            for point, status in zip(fitted, statuses, strict=False)
        )

    async def differences(self, setpoints: Mapping[str, Setpoint]) -> list[str]:
        """How the nodes differ from what `write` makes of these setpoints."""
        fitted = await self._fit(setpoints, saturate=False)
        results = await self._services.read(self._nodes(fitted))
        return [
            f"{point.name}: {fault}"
            for (point, each), result in zip(fitted.items(), results, strict=True)
            if (fault := each.read_back_fault(result))
        ]

    def is_converted(self, name: str) -> bool:
        point = self._points[name]
        return point.kind == "number" and (point.factor, point.offset) != (1, 0)

    async def _fit(
        self, setpoints: Mapping[str, Setpoint], *, saturate: bool
    ) -> dict[Point, RawSetpoint]:
        await self._learn_types(self._nodes(self._points[name] for name in setpoints))
        fitted, faults = {}, []
        for name, each in setpoints.items():
            point = replace(self._points[name], low=each.low, high=each.high)
            try:
                fitted[point] = fit(point, float(each.value), self._type(point), saturate=saturate)
            except Unfit as unfit:
                faults.append((point, str(unfit)))
        self._raise_faults(faults)
        return fitted

    def _type(self, point: Point) -> str:
        if point.kind == "series":
            raise Unfit("a series cannot be written")
        if not (nodes := self._services.node_ids(point)):
            raise Unfit(_unknown_namespace(point))
        if not (data_type := self._types[nodes[0]]):
            raise Unfit(MISSING_NODE)
        return data_type

    async def _learn_types(self, nodes: Sequence[ua.NodeId]) -> None:
        new = [node for node in nodes if node not in self._types]
        results = await self._services.read(new, AttributeIds.DataType)
        names: dict[ua.NodeId, str] = {}
        for node, result in zip(new, results, strict=True):
            declared = content(result)
            if not isinstance(declared, ua.NodeId):
                is_missing = quality_fault(result.StatusCode) == MISSING_NODE
                self._types[node] = None if is_missing else "unknown"
                continue
            if declared not in names:
                names[declared] = await self._services.built_in_type(declared)
            self._types[node] = names[declared]

        # A node that declares no concrete type is taken to want the type that it holds.
        vague = [node for node in new if self._types[node] in _ABSTRACT_TYPES]
        for node, result in zip(vague, await self._services.read(vague), strict=True):
            if result.Value and result.Value.Value is not None:
                self._types[node] = result.Value.VariantType.name

    def _nodes(self, points: Iterable[Point]) -> list[ua.NodeId]:
        return [node for point in points for node in self._services.node_ids(point)]

    def _raise_faults(self, faults: Iterable[tuple[Point, str | None]]) -> None:
        if causes := [f"{point.name}: {fault}" for point, fault in faults if fault]:
            raise failure(self._services.endpoint, "write to", "; ".join(causes))


def _unknown_namespace(point: Point) -> str:
    return f"unknown namespace ({point.namespace})"
