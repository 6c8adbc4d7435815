"""Put a set's setpoints on the equipment's outputs."""

from collections.abc import Mapping

from simulator.plant.equipment import TrueEquipment
from simulator.plant.meters import CIRCUIT_NAMES


def follow_set(equipment: TrueEquipment, setpoints: Mapping[str, float]) -> None:
    """Each source does the nearest that it can. A point that the set lacks counts as 0."""
    for machine in equipment.machines:
        if machine.most_kw and setpoints.get(f"{machine.name}_on"):
            machine.order(setpoints.get(f"{machine.name}_kw", 0.0))
    equipment.recover(setpoints.get("recovery_kw", 0.0) * equipment.pump_usable)
    for name, circuit in zip(CIRCUIT_NAMES, equipment.circuits, strict=True):
        circuit.import_kw = setpoints.get(f"{name}_import_kw", 0.0)
        flow_m3h = setpoints.get(f"{name}_flow_m3h", 0.0)
        if circuit.feed and (flow_m3h or circuit.heat_pumps):
            works = equipment.cooler_works(circuit.side)
            circuit.feed.tell(flow_m3h, setpoints, cooler_works=works)
