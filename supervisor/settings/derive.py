"""From the settings to a site's model and its OPC UA points."""

import math

from drivers.opcua import Point
from drivers.plc.contract import NO_LIMIT_M3, SIGNALS, Signal
from mpc.forecast.uncertainty import Risk
from mpc.plant.equipment import (
    Circuit,
    Cooler,
    Doublet,
    Import,
    Machine,
    Recovery,
    SiteModel,
    Tank,
    Well,
    spread_m2_m3,
)
from mpc.plant.units import HOURS_A_YEAR
from supervisor.settings.connections import PointSettings
from supervisor.settings.grid import Grid
from supervisor.settings.site import SiteSettings, WellSettings
from supervisor.settings.units import PERCENT, UNITS


def site_model(grid: Grid, name: str) -> SiteModel:
    site, doublet = grid.sites[name], None
    if site.pump and site.warm_well and site.cold_well:
        doublet = Doublet(
            wells=(well_model(grid, site.warm_well), well_model(grid, site.cold_well)),
            min_m3h=site.pump.min_m3h,
            max_m3h=site.pump.max_m3h,
            ambient_c=grid.aquifer.ambient_c,
            cop=site.pump.heat_pump_cop,
            pump_kwh_m3=site.pump.electricity_kwh_m3,
            weight=site.weights.pump,
            stored_eur_kwh=grid.control.stored_value_eur_mwh / 1000,
            cooler=Cooler(cooler.max_kw, cooler.fan_kwh_kwh)
            if (cooler := site.dry_cooler)
            else None,
        )
    heat = _circuit(site, 0, site.boiler.efficiency if site.boiler else 1.0)
    cold = _circuit(site, 1, site.chiller.cop if site.chiller else 1.0)
    recovery = (
        Recovery(site.heat_recovery.max_kw, site.heat_recovery.cop) if site.heat_recovery else None
    )
    return SiteModel((heat, cold), doublet, recovery)


def well_model(grid: Grid, well: WellSettings) -> Well:
    return Well(
        injection_c=well.injection_c,
        spread_m2_m3=spread_m2_m3(well.screen_m, grid.aquifer.heat_capacity_mj_m3k),
        volume_retention=(1 - well.volume_loss_per_year) ** (1 / HOURS_A_YEAR),
        energy_retention=(1 - well.energy_loss_per_year) ** (1 / HOURS_A_YEAR),
    )


def site_risk(grid: Grid, name: str) -> Risk:
    site = grid.sites[name]
    return Risk(site.epsilon or grid.uncertainty.epsilon, site.beta or grid.uncertainty.beta)


def site_points(grid: Grid, name: str) -> dict[str, Point]:
    """Every point of the contract that this site has."""
    site, points = grid.sites[name], {}
    for key, signal in SIGNALS.items():
        mapped = site.opcua.points.get(key) or PointSettings()
        if signal.needs == "simulator":
            present = grid.timing.clock == "simulator"
        else:
            present = signal.needs is None or site.has(signal.needs)
        if present and mapped.used:
            points[key] = _point(site, key, signal, mapped)
    return points


def most_demand_kw(site: SiteSettings) -> float:
    """Above this, a forecast or a meter is taken to be broken."""
    pumped_kw = 15 * site.pump.max_m3h if site.pump else 0.0
    return min(2 * (sum(site.full_scales().values()) + pumped_kw), 1e6)


def _circuit(site: SiteSettings, side: int, efficiency: float) -> Circuit:
    tank, machine, bought = site.tanks[side], site.machines[side], site.imports[side]
    return Circuit(
        Tank(tank.capacity_kwh, 1 - tank.loss_per_hour, site.weights.tank),
        Machine(
            machine.min_kw,
            machine.max_kw,
            efficiency,
            machine.start_eur,
            machine.min_on_h,
            machine.min_off_h,
            site.weights.machine,
        )
        if machine
        else None,
        Import(bought.min_kw, bought.max_kw, bought.price_eur_mwh / 1000, site.weights.imports)
        if bought
        else Import(),
    )


def _point(site: SiteSettings, key: str, signal: Signal, mapped: PointSettings) -> Point:
    factor, offset = UNITS[signal.quantity].get(mapped.unit or "", (1.0, 0.0))
    if mapped.unit == PERCENT:
        factor *= site.full_scales()[key]
    low, high = _plausible(site, key, signal)
    return Point(
        name=key,
        namespace=mapped.namespace or site.opcua.namespace,
        nodes=mapped.nodes or (mapped.node or f"s={site.opcua.prefix}{key}",),
        kind=signal.kind,
        factor=factor * mapped.scale,
        offset=offset,
        low=low if mapped.min is None else mapped.min,
        high=high if mapped.max is None else mapped.max,
        max_age_s=mapped.max_age_s,
    )


def _plausible(site: SiteSettings, key: str, signal: Signal) -> tuple[float, float]:
    if key.endswith("_tank_kwh"):
        # A level worked out from temperatures strays a little past both ends.
        return -0.1 * site.full_scales()[key], 1.25 * site.full_scales()[key]
    if key.endswith("_forecast_kw"):
        return 0.0, most_demand_kw(site)
    if key.endswith("_pumped_m3"):
        return 0.0, math.inf
    if key == "outdoor_forecast_c":
        return -70.0, 70.0
    return {
        "volume": (0.0, NO_LIMIT_M3),
        "temperature": (0.0, 60.0),
        "price": (-5000.0, 5000.0),
    }.get(signal.quantity, (-math.inf, math.inf))
