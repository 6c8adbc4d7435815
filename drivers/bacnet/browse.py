"""List a device's objects that hold a number or a state."""

from contextlib import closing

from drivers.bacnet.address import OBJECT_TYPES, DeviceAddress
from drivers.bacnet.device import Device
from drivers.bacnet.messages import Property
from drivers.bacnet.objects import present_values
from drivers.plc.variable import Inventory, Progress, Variable, path_of

BATCH = 50
MOST_STATES = 256
_UNITS = {"no-units": "", "percent": "%"}


async def browse(
    address: DeviceAddress, timeout_s: float, limit: int, on_progress: Progress
) -> tuple[DeviceAddress, Inventory]:
    """The address comes back with the device's number, if it lacked that."""
    with closing(Device(address, timeout_s)) as device:
        await device.open()
        whole_list = Property(f"device,{device.address.number}", "object-list")
        listed, is_whole = await device.array(whole_list, limit)
        names = dict.fromkeys(str(each.value) for each in listed)
        objects = [name for name in names if name.partition(",")[0] in OBJECT_TYPES]
        variables: list[Variable] = []
        for start in range(0, len(objects), BATCH):
            variables += await _variables(device, objects[start : start + BATCH])
            on_progress("read", len(variables))
    variables.sort(key=lambda variable: variable.path)
    return device.address, Inventory(variables, len(listed), is_whole)


async def _variables(device: Device, objects: list[str]) -> list[Variable]:
    present = await present_values(device, objects)
    found = await device.read([Property(each, name) for each in objects for name in _texts(each)])
    variables = []
    for each in objects:
        texts = {name: str(found[Property(each, name)].value or "") for name in _texts(each)}
        states = [(0, texts.get("inactive-text")), (1, texts.get("active-text"))]
        if each.startswith("multi-state-"):
            elements, _ = await device.array(Property(each, "state-text"), MOST_STATES)
            states = [(n, str(text.value or "")) for n, text in enumerate(elements, 1)]
        unit = texts.get("units", "")
        variables.append(
            Variable(
                path=path_of(texts["object-name"] or each),
                namespace="",
                node=each,
                type=present[each].type,
                unit=_UNITS.get(unit, unit),
                value=present[each].value,
                fault=present[each].fault,
                description=texts["description"],
                states={number: text for number, text in states if text},
            )
        )
    return variables


def _texts(name: str) -> list[str]:
    if name.startswith("binary-"):
        return ["object-name", "description", "inactive-text", "active-text"]
    return ["object-name", "description", *["units"] * (not name.startswith("multi-state-"))]
