"""How a fault names equipment. What is named after its kind needs no name."""

from mpc.plant.machines import Machine
from mpc.plant.sides import WELL_KINDS
from mpc.plant.wells import Well


def machine_label(machine: Machine) -> str:
    kind = machine.kind.replace("_", " ")
    return f"the {kind}" if machine.name == machine.kind else f"{kind} {machine.name}"


def well_label(well: Well, site: str | None = None) -> str:
    kind = WELL_KINDS[well.side]
    if well.name == kind:
        return f"{site}'s {kind} well" if site else f"the {kind} well"
    return f"{site}'s {kind} well {well.name}" if site else f"{kind} well {well.name}"
