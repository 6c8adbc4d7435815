"""Put a set's setpoints on the equipment's outputs."""

from collections.abc import Mapping

from simulator.plant.equipment import Equipment
from simulator.plant.meters import CIRCUIT_NAMES


def follow_set(equipment: Equipment, setpoints: Mapping[str, float]) -> None:
    """Each source does the nearest that it can. A point that the set lacks counts as 0."""
    for machine in equipment.machines:
        if machine.most_kw and setpoints.get(f"{machine.name}_on"):
            machine.order(setpoints.get(f"{machine.name}_kw", 0.0))
    equipment.recover(setpoints.get("recovery_kw", 0.0) * equipment.pump_usable)
    cooler = equipment.site.dry_cooler
    cold_enough = cooler is not None and equipment.outdoor_c <= cooler.below_c
    for name, circuit in zip(CIRCUIT_NAMES, equipment.circuits, strict=True):
        circuit.import_kw = setpoints.get(f"{name}_import_kw", 0.0)
        flow_m3h = setpoints.get(f"{name}_flow_m3h", 0.0)
        if circuit.feed and (flow_m3h or circuit.heat_pumps):
            circuit.feed.tell(flow_m3h, setpoints, cooler_works=cold_enough)
