"""A tank as `rules` sees it: through its sensor, and with the capacity that its settings state."""

from simulator.plant.equipment import Circuit


def level(circuit: Circuit, load_kw: float, hours: float) -> float:
    """Pipes can empty before the next look, so theirs is the level that this load would leave."""
    if circuit.only_pipes:
        return (circuit.shown_kwh - load_kw * hours) / circuit.stated_kwh
    return circuit.shown_kwh / circuit.stated_kwh


def wanted_kw(circuit: Circuit, load_kw: float, target: float, settling_h: float) -> float:
    stated_kwh = circuit.stated_kwh
    return load_kw + (target - circuit.shown_kwh / stated_kwh) * stated_kwh / settling_h
