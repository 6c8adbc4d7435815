"""Put a set's setpoints on the equipment's outputs."""

from collections.abc import Mapping

from drivers.plc import name_of
from simulator.plant.equipment import TrueEquipment


def follow_set(equipment: TrueEquipment, setpoints: Mapping[str, float]) -> None:
    """Each source does the nearest that it can. A point that the set lacks counts as 0."""
    for machine in equipment.machines:
        if machine.most_kw and setpoints.get(name_of.on(machine.name)):
            machine.order(setpoints.get(name_of.kw(machine.name), 0.0))
    equipment.recover(setpoints.get("recovery_kw", 0.0) * equipment.pump_usable)
    for circuit in equipment.circuits:
        circuit.import_kw = setpoints.get(name_of.import_kw[circuit.side], 0.0)
        flow_m3h = setpoints.get(name_of.flow_m3h[circuit.side], 0.0)
        if circuit.feed and (flow_m3h or circuit.heat_pumps):
            works = equipment.cooler_works(circuit.side)
            circuit.feed.tell(flow_m3h, setpoints, cooler_works=works)
