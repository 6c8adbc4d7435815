"""Settings that are valid, but that an engineer should look at again."""

import time
from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np

from drivers.errors import InputError
from drivers.plc import name_of
from mpc.controllers import CONTROLLERS
from mpc.plant.sides import CIRCUIT_NAMES, SIDES, WELL_KINDS
from mpc.plant.titles import machine_title
from mpc.plant.wells import WellField
from supervisor.calendar import iso
from supervisor.checks.finding import Finding
from supervisor.coordination.group import MOST_SITES
from supervisor.records.filing.terms import future_balance
from supervisor.sensing.demand_history import imported_loads
from supervisor.sensing.tariff import current_prices
from supervisor.settings.contract import mapping_of
from supervisor.settings.derive import site_model
from supervisor.settings.grid import Grid
from supervisor.settings.layout import distance_m, groups, well_pairs
from supervisor.settings.site import SeasonSettings, SiteSettings

LEAST_SPACING_RADII = 2.0
"""Closer than this, a doublet recovers markedly less than at the guideline's three radii."""
HOURS_A_MONTH = 730


def check_design(grid: Grid, names: Sequence[str]) -> Iterator[Finding]:
    pairs, controller = well_pairs(grid), grid.control.controller
    yield Finding(
        "ok", "settings", f"{len(grid.sites)} sites, {len(pairs)} pairs, controller {controller}"
    )
    if any(pair.overlap != "allowed" for pair in pairs) and not CONTROLLERS[controller].coupled:
        yield Finding(
            "warning", "settings", f"{controller} ignores neighbours, so wells may overlap"
        )
    if grid.timing.clock == "simulator":
        yield Finding(
            "warning", "settings", 'the clock is the simulator\'s; a real plant needs "system"'
        )
    if (largest := max(map(len, groups(pairs)), default=0)) > MOST_SITES:
        text = f"pairs link {largest} sites into one group, and {MOST_SITES} is the most"
        yield Finding("error", "settings", text)
    yield from _price_file(grid)
    for name in names:
        try:
            if loads := imported_loads(grid, name):
                yield Finding("ok", name, f"{loads.source} holds {loads.demand_kw.shape[1]} hours")
        except InputError as error:
            yield Finding("error", name, str(error))
        yield from (Finding("warning", name, text) for text in _doubts(grid, name))


def _price_file(grid: Grid) -> Iterator[Finding]:
    if grid.prices.file is None:
        return
    try:
        prices = current_prices(grid.prices.file, grid.prices.options)
    except InputError as error:
        yield Finding("error", "prices", str(error))
        return
    start_s, end_s = 3600 * prices.first_hour, 3600 * (prices.first_hour + len(prices.eur_mwh))
    text = f"{prices.source} covers {iso(start_s)} to {iso(end_s)}"
    if start_s <= time.time() < end_s or grid.timing.clock == "simulator":
        yield Finding("ok", "prices", f"{text}, at {prices.eur_mwh.mean():.2f} EUR/MWh on average")
    else:
        yield Finding("warning", "prices", f"{text}, so it has no price for this hour")
    yield from (Finding("note", "prices", note) for note in prices.notes)


def _doubts(grid: Grid, name: str) -> Iterator[str]:
    site, field = grid.sites[name], site_model(grid, name).field
    if fault := future_balance(grid, name, time.time()):
        yield f"{fault}, so `ates report` will refuse it"
    yield from _missing_tanks(site)
    yield from _long_runs(site)
    yield from _idle_trims(grid, site)
    if field:
        yield from _mixed_injection(site)
    if field and site.season:
        yield from _tight_wells(site, field, _season_m3(site.season, field))


def _missing_tanks(site: SiteSettings) -> Iterator[str]:
    for side, circuit in enumerate(CIRCUIT_NAMES):
        if site.tanks[side] is None and site.supply_kw(side):
            yield (
                f"it has no {circuit} tank, and its pipes are taken to hold "
                f"{site.stores[side].capacity_kwh:.0f} kWh; plans can keep no margin in so little, "
                "so the PLC has to make up for forecast errors"
            )


def _idle_trims(grid: Grid, site: SiteSettings) -> Iterator[str]:
    for key, supply in zip(("heating", "cooling"), site.supplies, strict=True):
        if supply is None or not supply.trim_k:
            continue
        needed = name_of.valve_pct[supply.side], name_of.shift_k[supply.side]
        if lacking := [point for point in needed if not mapping_of(site)[point].used]:
            yield f"{key}.trim_k has no effect without the point {lacking[0]}"
        elif not grid.control.follows:
            yield f"{key}.trim_k has no effect, as only follow steps can answer a valve in time"


def _long_runs(site: SiteSettings) -> Iterator[str]:
    for name, machine in site.every_machine.items():
        side, who = machine.side, machine_title(name, machine.kind)
        if machine.min_kw * max(machine.min_on_h, 1) > site.stores[side].capacity_kwh:
            store = f"{CIRCUIT_NAMES[side]} {'tank' if site.tanks[side] else 'pipes'}"
            yield f"{who}'s shortest run overfills the {store}, so it cannot serve a low load"


def _mixed_injection(site: SiteSettings) -> Iterator[str]:
    for side, kind in enumerate(WELL_KINDS):
        stated_c = [well.injection_c for well in site.wells_of(side).values()]
        if min(stated_c) < max(stated_c):
            yield (
                f"its {kind} wells state an injection_c of {min(stated_c):g} to {max(stated_c):g} "
                f"°C, but share one header; their mean of {site.injection_c[side]:.1f} °C is used"
            )


def _season_m3(season: SeasonSettings, field: WellField) -> float:
    """The water that a season moves from one header's wells to the other's."""
    flows_m3h = [
        np.divide(season.profile_kw(side)[0], field.yield_kwh_m3(side, field.injection_c[side]))
        for side in SIDES
    ]
    net_m3h = np.subtract(*np.minimum(flows_m3h, field.pump.max_m3h))
    return float(HOURS_A_MONTH * max(net_m3h.clip(min=0).sum(), -net_m3h.clip(max=0).sum()))


def _tight_wells(site: SiteSettings, field: WellField, volume_m3: float) -> Iterator[str]:
    """One finding, for the tightest two. A header's wells share its water by their flow limits."""
    header_m3h = [sum(well.max_m3h for well in field.wells if well.side == s) for s in SIDES]
    radii_m = {
        well.name: well.radius_m(volume_m3 * well.max_m3h / header_m3h[well.side])
        for well in field.wells
    }
    tight = []
    for (warm, one), (cold, other) in product(*(site.wells_of(s).items() for s in SIDES)):
        spacing_m, radius_m = distance_m(one, other), max(radii_m[warm], radii_m[cold])
        if one.meets(other) and spacing_m < LEAST_SPACING_RADII * radius_m:
            tight.append((spacing_m / radius_m, spacing_m, radius_m, warm, cold))
    if tight:
        _, spacing_m, radius_m, warm, cold = min(tight)
        wells = "wells" if len(field.wells) == len(SIDES) else f"wells {warm} and {cold}"
        others = f", and {len(tight)} of its spacings are under two" if len(tight) > 1 else ""
        yield (
            f"its {wells} are {spacing_m:.0f} m apart, which is tight for a season's "
            f"{volume_m3:,.0f} m³ (radius {radius_m:.0f} m); the guideline is three radii{others}"
        )
