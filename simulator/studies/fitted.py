"""A site's settings with what the audit has fitted, so that the simulator plays the real plant."""

from collections.abc import Mapping

import numpy as np

from drivers.files.measured import Weather
from drivers.plc import name_of
from simulator.plant.kinds import KINDS
from supervisor.audit.fit import Fit
from supervisor.audit.groundwater import injection_c, spreads_k
from supervisor.audit.operation import Operation
from supervisor.sensing.tariff import window
from supervisor.settings.machines import MachineSettings
from supervisor.settings.site import SiteSettings
from supervisor.settings.wells import WellSettings

RANGES = {
    "efficiency": (0.1, 1.2),
    "cop": (1.5, 20),
    "heat_pump_cop": (1.5, 20),
    "electricity_kwh_m3": (0, 10),
}
"""Those that the settings allow."""
LEAST_EXCESS_K = 0.5
"""Of a well's injection over ambient, without which it would store nothing."""


def fitted_site(fit: Fit, weather: Weather, opening_m3: Mapping[str, float]) -> SiteSettings:
    """With the PLC that it would get, and with its wells as they were when the weather begins."""
    site, tables = fit.operation.plant.site, fit.settings()
    changes = {
        "boiler": None,
        "chiller": None,
        "machines": {
            name: _machine(fit, name, machine, tables[name], weather)
            for name, machine in site.every_machine.items()
        },
        "warm_well": None,
        "cold_well": None,
        "wells": {
            name: _well(fit.operation, name, well, weather.first_hour, opening_m3.get(name))
            for name, well in site.every_well.items()
        },
        "forecast": "history",
        "opcua": None,
        "log": None,
    }
    for key in ("pump", "heat_recovery"):
        if section := getattr(site, key):
            changes[key] = section.model_copy(update=_in_range(tables[key]))
    # Not a copy, which would keep the cached properties.
    stated = {key: getattr(site, key) for key in SiteSettings.model_fields}
    return SiteSettings.model_construct(**stated | changes)


def _in_range(table: Mapping[str, float]) -> dict[str, float]:
    return {key: float(np.clip(value, *RANGES[key])) for key, value in table.items()}


def _machine(
    fit: Fit, name: str, machine: MachineSettings, table: dict[str, float], air: Weather
) -> MachineSettings:
    """The simulator has its own law for the air's effect. With it, the same loads take as much."""
    operation = fit.operation
    plant, kind, [(key, rated)] = operation.plant, KINDS[machine.kind], table.items()
    air_c = window(air.temperature_c, air.first_hour, plant.first_hour, plant.hours)
    hours = np.flatnonzero(np.isfinite(air_c) & (operation.made[name] > 0))
    if len(hours) and fit.characteristics[name].is_fitted and not kind.on_aquifer:
        made_kwh = operation.made[name][hours]
        simulated_kwh = made_kwh @ [1 / kind.efficiency(rated, each) for each in air_c[hours]]
        rated *= float(simulated_kwh / (made_kwh @ operation.rates[name][hours]))
    return machine.model_copy(update=_in_range({key: rated}))


def _well(
    operation: Operation, name: str, well: WellSettings, first_hour: int, opening_m3: float | None
) -> WellSettings:
    plant, sign = operation.plant, 1 - 2 * well.side
    ambient_c = plant.grid.aquifer.ambient_c
    if (injected_c := injection_c(operation).get(well.side)) is None:
        reached = spreads_k(operation).get(1 - well.side, plant.sound_k) / plant.sound_k
        injected_c = ambient_c + (well.injection_c - ambient_c) * min(reached, 1)
    injected_c = ambient_c + sign * max(sign * (injected_c - ambient_c), LEAST_EXCESS_K)
    if opening_m3 is None:
        opening_m3 = _opening_m3(operation, name, well, first_hour - plant.first_hour)
    return well.model_copy(update={"injection_c": injected_c, "opening_m3": opening_m3})


def _opening_m3(operation: Operation, name: str, well: WellSettings, index: int) -> float:
    """As logged or stated. Or else as much as was drawn from it before it was filled again."""
    plant = operation.plant
    logged_m3 = plant.recorded.means(name_of.volume_m3(name))[index:]
    if len(known := np.flatnonzero(np.isfinite(logged_m3))):
        return float(logged_m3[known[0]])
    if well.opening_m3 is not None and index < 24:
        return well.opening_m3
    drawn_m3 = np.cumsum((plant.flow_m3[well.side] - plant.flow_m3[1 - well.side])[index:][:4380])
    return float(drawn_m3.max(initial=0)) / len(plant.site.wells_of(well.side))
