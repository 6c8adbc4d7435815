"""The plant as it was built, which under real conditions is not quite what its settings say."""

from collections.abc import Mapping
from typing import TypeVar

from simulator.inputs.noise import generator, stream_of
from supervisor.settings.base import Section
from supervisor.settings.machines import MachineSettings
from supervisor.settings.site import SiteSettings

LEAST_OFF, MOST_OFF = 0.05, 0.15
"""Each figure is off by a share between these, either way."""
BEST_BOILER = 0.98
"""No boiler turns out better than a good condensing one, unless its settings say so."""

S = TypeVar("S", bound=Section)


def as_built(site: SiteSettings, seed: int, name: str) -> SiteSettings:
    """Wells, flows, imports and the connection are as stated."""

    def off(part: S | None, title: str, *keys: str) -> S | None:
        if part is None:
            return None
        changes = {key: getattr(part, key) * _factor(seed, name, title, key) for key in keys}
        return part.model_copy(update=changes)

    built = {
        "boiler": None,
        "chiller": None,
        "machines": {n: _machine(m, seed, name, n) for n, m in site.every_machine.items()},
        "heat_tank": off(site.heat_tank, "heat_tank", "capacity_kwh", "loss_per_hour"),
        "cold_tank": off(site.cold_tank, "cold_tank", "capacity_kwh", "loss_per_hour"),
        "pump": off(site.pump, "pump", "electricity_kwh_m3", "heat_pump_cop"),
        "heat_recovery": off(site.heat_recovery, "heat_recovery", "cop"),
        "dry_cooler": off(site.dry_cooler, "dry_cooler", "fan_kwh_kwh"),
    }
    return _with(site, built)


def as_reached(site: SiteSettings, ambient_c: float) -> SiteSettings:
    """With both injection temperatures moved alike, until `difference_k` lies between them."""
    if not (site.pump and site.simulation and site.simulation.difference_k):
        return site
    scale = site.simulation.difference_k / (site.injection_c[0] - site.injection_c[1])
    reached_c = [ambient_c + scale * (each - ambient_c) for each in site.injection_c]
    wells = {
        name: well.model_copy(update={"injection_c": reached_c[well.side]})
        for name, well in site.every_well.items()
    }
    parts = dict.fromkeys(("warm_well", "cold_well", "boiler", "chiller"))
    return _with(site, parts | {"wells": wells, "machines": site.every_machine})


def _with(site: SiteSettings, changes: Mapping[str, object]) -> SiteSettings:
    """Not a copy, which would keep the cached properties."""
    stated = {key: getattr(site, key) for key in SiteSettings.model_fields}
    return SiteSettings.model_construct(**stated | dict(changes))


def _machine(machine: MachineSettings, seed: int, *names: str) -> MachineSettings:
    size, stated = _factor(seed, *names, "size"), machine.output_per_input
    changes = {"min_kw": size * machine.min_kw, "max_kw": size * machine.max_kw}
    built = stated * _factor(seed, *names, "efficiency")
    if machine.kind == "boiler":
        changes["efficiency"] = min(built, max(stated, BEST_BOILER))
    else:
        changes["cop"] = built
    return machine.model_copy(update=changes)


def _factor(seed: int, *names: str) -> float:
    rng = generator(seed, stream_of(*names))
    return 1 + float(rng.choice((-1, 1)) * rng.uniform(LEAST_OFF, MOST_OFF))
