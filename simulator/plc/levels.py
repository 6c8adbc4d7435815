"""A tank as `rules` sees it: through its sensor, and with the capacity that its settings state."""

from simulator.plant.equipment import TrueCircuit
from supervisor.settings.rules import RulesSettings

LEAST_BAND, MOST_BAND = 0.1, 0.55
"""Between `machine_target` and `machine_off`. With less, a sensor's noise stops a machine."""
BAND_H = 0.1
"""Of the largest machine's output. A round figure from tuning the proving ground's plants."""
PAPERS_MACHINE_OFF = 0.8


def stop_level(rules: RulesSettings, circuit: TrueCircuit, *, is_real: bool) -> float:
    """A narrow band leaves a large tank to the aquifer, and a small one needs all it has."""
    if rules.machine_off is not None:
        return rules.machine_off
    if not is_real:
        return max(PAPERS_MACHINE_OFF, rules.machine_target)
    band = (
        BAND_H * max((m.settings.max_kw for m in circuit.backups), default=0) / circuit.stated_kwh
    )
    return min(rules.machine_target + min(max(band, LEAST_BAND), MOST_BAND), 1.0)


def level(circuit: TrueCircuit, load_kw: float, hours: float) -> float:
    """Pipes can empty before the next look, so theirs is the level that this load would leave."""
    if circuit.only_pipes:
        return (circuit.shown_kwh - load_kw * hours) / circuit.stated_kwh
    return circuit.shown_kwh / circuit.stated_kwh


def wanted_kw(circuit: TrueCircuit, load_kw: float, target: float, settling_h: float) -> float:
    stated_kwh = circuit.stated_kwh
    return load_kw + (target - circuit.shown_kwh / stated_kwh) * stated_kwh / settling_h
