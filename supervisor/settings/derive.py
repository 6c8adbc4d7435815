"""From the settings to a site's model."""

import math

from mpc.forecast.uncertainty import Risk
from mpc.plant.equipment import Circuit, Connection, Import, Recovery, SiteModel, Tank
from mpc.plant.machines import Machine
from mpc.plant.sides import COLD, HEAT
from mpc.plant.supply import Supply
from mpc.plant.units import HOURS_A_YEAR
from mpc.plant.wells import Cooler, Pump, Well, WellField, spread_m2_m3
from supervisor.settings.climate import cools_both_ways
from supervisor.settings.extras import LAYERS
from supervisor.settings.grid import FallbackSettings, Grid
from supervisor.settings.machines import MachineSettings
from supervisor.settings.site import SiteSettings
from supervisor.settings.wells import PumpSettings

TRICKLE_M3H = 0.1
"""The least flow that a setpoint can ask for. A pump's wear counts from there."""


def site_model(grid: Grid, name: str) -> SiteModel:
    """Machines and wells come in the order of `every_machine` and `every_well`."""
    site = grid.sites[name]
    recovery, connection = site.heat_recovery, site.connection
    return SiteModel(
        (_circuit(site, HEAT), _circuit(site, COLD)),
        tuple(_machine(site, *each) for each in site.every_machine.items()),
        _field(grid, site, site.pump) if site.pump else None,
        Recovery(recovery.max_kw, recovery.cop) if recovery else None,
        Connection(connection.max_kw, connection.peak_eur_kw_month) if connection else None,
    )


def site_supplies(site: SiteSettings) -> list[Supply]:
    cooling_c = site.rules.cooling_supply_c
    curves = site.rules.heating_curve or (), ((0.0, cooling_c),) if cooling_c else ()
    limits_c = tuple((n, m.max_supply_c) for n, m in site.machines.items() if m.max_supply_c)
    return [
        Supply(
            each.side,
            each.design_kw,
            each.design_supply_c,
            each.design_return_c,
            each.range_c,
            site.stores[each.side].capacity_kwh / site.span_k(each.side),
            each.trim_k,
            curves[each.side],
            limits_c,
        )
        for each in filter(None, site.supplies)
    ]


def site_risk(grid: Grid, name: str) -> Risk:
    site = grid.sites[name]
    return Risk(site.epsilon or grid.uncertainty.epsilon, site.beta or grid.uncertainty.beta)


def site_fallback(grid: Grid, name: str) -> FallbackSettings:
    """A level from thermometers stands still while the thermocline is between two of them."""
    points = grid.sites[name].source.points
    counts = [len(points[key].nodes or "1") for key in LAYERS.values() if key in points]
    level_error = max([grid.fallback.level_error, *(0.5 / count + 0.05 for count in counts)])
    return grid.fallback.model_copy(update={"level_error": level_error})


def _circuit(site: SiteSettings, side: int) -> Circuit:
    store, bought = site.stores[side], site.imports[side]
    return Circuit(
        Tank(store.capacity_kwh, 1 - store.loss_per_hour, site.weights.tank),
        Import(bought.min_kw, bought.max_kw, bought.price_eur_mwh / 1000, site.weights.imports)
        if bought
        else Import(),
    )


def _machine(site: SiteSettings, name: str, machine: MachineSettings) -> Machine:
    return Machine(
        name,
        machine.kind,
        machine.min_kw,
        machine.max_kw,
        machine.output_per_input,
        machine.start_eur,
        math.ceil(machine.min_on_h),
        math.ceil(machine.min_off_h),
        site.weights.machine,
        machine.coldest_c,
    )


def _field(grid: Grid, site: SiteSettings, pump: PumpSettings) -> WellField:
    cooler = site.dry_cooler
    return WellField(
        wells=tuple(_well(grid, site, name) for name in site.every_well),
        pump=_pump(site, pump),
        injection_c=site.injection_c,
        ambient_c=grid.aquifer.ambient_c,
        cop=pump.heat_pump_cop,
        stored_eur_kwh=grid.control.stored_value_eur_mwh / 1000,
        cooler=Cooler(cooler.max_kw, cooler.fan_kwh_kwh, cools_both_ways(site)) if cooler else None,
        shared_loop=pump.shared_loop,
        exchanger=site.exchanger,
    )


def _pump(site: SiteSettings, pump: PumpSettings) -> Pump:
    low, high = site.flow_range_m3h
    wear = pump.start_eur, pump.min_on_h > 1, pump.min_off_h, pump.reversal_eur
    return Pump(
        max(low, TRICKLE_M3H) if any(wear) or pump.reversals_per_day else low,
        high,
        pump.electricity_kwh_m3,
        site.weights.pump,
        pump.start_eur,
        math.ceil(pump.min_on_h),
        math.ceil(pump.min_off_h),
        pump.reversal_eur,
        pump.reversals_per_day,
    )


def _well(grid: Grid, site: SiteSettings, name: str) -> Well:
    """The limits of a header's only well are the pump's already."""
    well, most_m3h = site.every_well[name], site.flow_range_m3h[1]
    shares_header = len(site.wells_of(well.side)) > 1
    return Well(
        name,
        well.side,
        spread_m2_m3(well.screen_m, grid.aquifer.heat_capacity_mj_m3k),
        max_m3h=max(min(well.max_m3h or most_m3h, most_m3h), well.min_m3h),
        min_m3h=well.min_m3h if shares_header else 0.0,
        volume_retention=(1 - well.volume_loss_per_year) ** (1 / HOURS_A_YEAR),
        energy_retention=(1 - well.energy_loss_per_year) ** (1 / HOURS_A_YEAR),
    )
