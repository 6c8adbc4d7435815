"""A site's points, read from one or more devices."""

import asyncio
import math
from collections import defaultdict
from collections.abc import AsyncIterator, Iterable, Mapping, Sequence
from contextlib import AbstractAsyncContextManager, asynccontextmanager, nullcontext
from dataclasses import dataclass

from drivers.bacnet import READ_ONLY
from drivers.bacnet.address import DeviceAddress
from drivers.bacnet.device import Device
from drivers.bacnet.objects import PresentValue, present_values
from drivers.errors import OutsideError
from drivers.plc.contract import NodeInfo, Setpoint
from drivers.plc.reading import MISSING_NODE, Reading
from drivers.plc.scaling import Scaling

Place = tuple[DeviceAddress, str]
"""A device, and one of its objects."""


@dataclass(frozen=True)
class BacnetPoint(Scaling):
    """Only a series has more than one object."""

    places: tuple[Place, ...]


class BacnetRoute:
    """Without the `main` device the link is lost. Without another, only its points are faulty."""

    def __init__(
        self, main: DeviceAddress, points: Sequence[BacnetPoint], timeout_s: float
    ) -> None:
        self._main, self._points = main, {point.name: point for point in points}
        addresses = {main, *(address for point in points for address, _ in point.places)}
        self._devices = {address: Device(address, timeout_s) for address in addresses}

    @asynccontextmanager
    async def link(self) -> AsyncIterator["BacnetLink"]:
        try:
            await self._devices[self._main].open()
            yield BacnetLink(self._main, self._devices, self._points)
        finally:
            for device in self._devices.values():
                device.close()

    def kept_open(self, idle_s: float) -> AbstractAsyncContextManager[None]:
        return nullcontext()  # BACnet has no sessions


class BacnetLink:
    def __init__(
        self,
        main: DeviceAddress,
        devices: Mapping[DeviceAddress, Device],
        points: Mapping[str, BacnetPoint],
    ) -> None:
        self._main, self._devices, self._points = main, devices, points
        self._opened = {main}
        self._lost: dict[DeviceAddress, str] = {}
        """Why a device failed. One visit waits for it only once."""

    async def read(self, names: Iterable[str]) -> dict[str, Reading]:
        return {
            name: _reading(self._points[name], values) if values else Reading(None, MISSING_NODE)
            for name, values in (await self._values(names)).items()
        }

    async def describe(self, names: Iterable[str]) -> dict[str, NodeInfo | None]:
        return {
            name: NodeInfo(values[0].type, readable=True, writable=False)
            if values and all(each.type for each in values)
            else None
            for name, values in (await self._values(names)).items()
        }

    async def nearest(self, setpoints: Mapping[str, Setpoint]) -> dict[str, float]:
        raise self._refusal()

    async def choices(self, values: Mapping[str, float]) -> dict[str, list[float]]:
        raise self._refusal()

    async def write(self, setpoints: Mapping[str, Setpoint]) -> None:
        raise self._refusal()

    async def differences(self, setpoints: Mapping[str, Setpoint]) -> list[str]:
        raise self._refusal()

    def is_converted(self, name: str) -> bool:
        return False

    def _refusal(self) -> OutsideError:
        return OutsideError(f"nothing is written to {self._main}: {READ_ONLY}")

    async def _values(self, names: Iterable[str]) -> dict[str, list[PresentValue]]:
        places = {n: self._points[n].places if n in self._points else () for n in names}
        objects = defaultdict(list)
        for address, each in (place for own in places.values() for place in own):
            objects[address].append(each)
        results = await asyncio.gather(*(self._read_device(*each) for each in objects.items()))
        if self._main in self._lost:
            raise OutsideError(self._lost[self._main])
        found = dict(zip(objects, results, strict=True))
        return {n: [found[address][each] for address, each in own] for n, own in places.items()}

    async def _read_device(
        self, address: DeviceAddress, objects: list[str]
    ) -> dict[str, PresentValue]:
        if address not in self._lost:
            try:
                if address not in self._opened:
                    await self._devices[address].open()
                    self._opened.add(address)
                return await present_values(self._devices[address], objects)
            except OutsideError as error:
                self._lost[address] = str(error)
        return dict.fromkeys(objects, PresentValue(fault=self._lost[address]))


def _reading(point: BacnetPoint, found: Sequence[PresentValue]) -> Reading:
    """A series ends before its first faulty element."""
    values: list[float] = []
    for each in found:
        number, fault = math.nan if each.value is None else each.value, each.fault
        if isinstance(number, bool) and point.kind != "flag":
            fault = "wrong type (Boolean)"
        elif math.isfinite(number):
            number = point.from_raw(point.is_on(number) if point.kind == "flag" else number)
        if fault := fault or point.fault(number):
            if point.all_or_none or not values:
                return Reading(None, fault)
            break
        values.append(number)
    return Reading(tuple(values) if point.kind == "series" else values[0])
