"""A site's field signals, and what its equipment does on an outside PLC's commands."""

import math
from collections.abc import Mapping

from drivers.plc.contract import MEASUREMENTS, SETPOINTS, SIGNALS
from simulator.plant.site import NAMES, SimulatedSite
from simulator.plc.rules import PUMP
from supervisor.settings.site import SiteSettings

_SENSORS = (
    *(name for name in MEASUREMENTS if "_limit_" not in name),
    *("enable", "override", "simulated_time", "simulated_speed"),
)
_COMMANDS = tuple(name for name in SETPOINTS if "_limit_" not in name)


def sensors(site: SiteSettings) -> list[str]:
    return [name for name in _SENSORS if _has(site, name)]


def commands(site: SiteSettings) -> list[str]:
    return [name for name in _COMMANDS if _has(site, name)]


def drive(
    site: SimulatedSite,
    told: Mapping[str, float],
    demand_kw: list[float],
    outdoor_c: float,
    hours: float,
) -> bool:
    """Nothing protects the tanks or the wells. Returns whether demand went unmet."""
    usable, circuits = site.usable(), site.equipment.circuits
    done = _possible(site.settings, told, usable)
    unmet_kwh = sum(circuit.meters.unmet_kwh for circuit in circuits)
    outputs = site.outputs(done, done["recovery_kw"] * usable[PUMP], outdoor_c, pumps=usable[PUMP])
    for side, output in enumerate(outputs):
        site.equipment.run(side, output, demand_kw[side], outdoor_c, hours)
    return sum(circuit.meters.unmet_kwh for circuit in circuits) > unmet_kwh


def _has(site: SiteSettings, name: str) -> bool:
    needs = SIGNALS[name].needs
    return needs is None or needs == "simulator" or site.has(needs)


def _possible(
    site: SiteSettings, told: Mapping[str, float], usable: list[bool]
) -> dict[str, float]:
    """The nearest that the machines can do."""
    done, most = dict.fromkeys(_COMMANDS, 0.0), site.full_scales()
    for name, value in told.items():
        if math.isfinite(value):
            done[name] = min(max(value, 0.0), most.get(name, 1.0))
    for side, (_, name, _) in enumerate(NAMES):
        machine = site.machines[side]
        if machine and usable[side] and done[f"{name}_on"]:
            done[f"{name}_kw"] = max(done[f"{name}_kw"], machine.min_kw)
        else:
            done[f"{name}_on"] = done[f"{name}_kw"] = 0.0
    # There is one pump, which stands still when it is told to go both ways.
    flows = [name for name in ("heat_flow_m3h", "cold_flow_m3h") if done[name]]
    for name in flows:
        done[name] = max(done[name], site.pump.min_m3h) if site.pump and len(flows) == 1 else 0.0
    return done
