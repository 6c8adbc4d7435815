"""The tank levels at which `rules` acts, as shares of the capacity."""

from simulator.plant.equipment import Circuit

PUMP_ON, PUMP_TARGET, PUMP_OFF = 0.75, 0.9, 0.95
NEXT_HEAT_PUMP = 0.5
MACHINE_ON, BACKUP_TARGET, MACHINE_OFF = 0.15, 0.25, 0.8
LAST_RESORT = 0.08
SETTLING_H = 0.5
"""The time in which a source aims to bring the tank to its target."""


def level(circuit: Circuit, load_kw: float, hours: float) -> float:
    """Pipes can empty before the next look, so theirs is the level that this load would leave."""
    if circuit.only_pipes:
        return (circuit.level_kwh - load_kw * hours) / circuit.capacity_kwh
    return circuit.level_kwh / circuit.capacity_kwh


def wanted_kw(circuit: Circuit, load_kw: float, target: float) -> float:
    capacity_kwh = circuit.capacity_kwh
    return load_kw + (target - circuit.level_kwh / capacity_kwh) * capacity_kwh / SETTLING_H
