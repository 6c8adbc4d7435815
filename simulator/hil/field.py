"""A site's field signals, and what its equipment does on an outside PLC's commands."""

import math
from collections.abc import Mapping

from drivers.plc import name_of
from simulator.plant.site import SimulatedSite
from simulator.plc.setpoints import follow_set
from supervisor.settings.contract import site_contract
from supervisor.settings.site import SiteSettings

_WIRED = ("enable", "override", "simulated_time", "simulated_speed")
_KEPT_BY_THE_PLC = ("_limit_kept_m3", "_lapse_left_h", "_limit_m3", "_share_m3", "_lapse_h")
_FLOWS = ("heat_flow_m3h", "cold_flow_m3h")


def sensors(site: SiteSettings) -> list[str]:
    measured = site_contract(site).in_role("measurement")
    shown = (name for name in (*measured, *_WIRED) if name not in name_of.shift_k)
    return [name for name in shown if not name.endswith(_KEPT_BY_THE_PLC)]


def commands(site: SiteSettings) -> list[str]:
    """The heating curve is the simulator's, and the PLC says what to add to it."""
    contract = site_contract(site)
    told = [name for name in contract.setpoints if name not in contract.shifts]
    told += [name for name in name_of.shift_k if name in contract.signals]
    return [name for name in told if not name.endswith(_KEPT_BY_THE_PLC)]


def drive(
    site: SimulatedSite,
    told: Mapping[str, float],
    demand_kw: list[float],
    outdoor_c: float,
    hours: float,
) -> bool:
    """Nothing protects tanks, wells or connection. Returns whether demand went unmet."""
    equipment = site.equipment
    unmet_kwh = sum(circuit.meters.unmet_kwh for circuit in equipment.circuits)
    no_limits_m3 = dict.fromkeys(site.settings.every_well, math.inf)
    equipment.begin(outdoor_c, site.plc.registers, no_limits_m3, demand_kw, hours)
    follow_set(equipment, _possible(site.settings, told))
    equipment.run(demand_kw, hours)
    return sum(circuit.meters.unmet_kwh for circuit in equipment.circuits) > unmet_kwh


def _possible(site: SiteSettings, told: Mapping[str, float]) -> dict[str, float]:
    """Within the ranges that a handshake would have checked. Machines and wells keep their own."""
    done = {name: max(value, 0.0) for name, value in told.items() if math.isfinite(value)}
    for name, source in (
        ("heat_import_kw", site.heat_import),
        ("cold_import_kw", site.cold_import),
        ("recovery_kw", site.heat_recovery),
        ("cooler_kw", site.dry_cooler),
    ):
        done[name] = min(done.get(name, 0.0), source.max_kw if source else 0.0)
    # There is one pump, which stands still when it is told to go both ways.
    flows = [name for name in _FLOWS if done.get(name)]
    for name in flows:
        done[name] = max(done[name], site.flow_range_m3h[0]) if len(flows) == 1 else 0.0
    return done
