"""Settings that are valid, but that an engineer should look at again."""

from collections.abc import Iterator, Sequence

import numpy as np

from drivers.errors import InputError
from mpc.planner import CONTROLLERS
from mpc.plant.equipment import MACHINE_NAMES
from mpc.plant.sides import CIRCUIT_NAMES, COLD, SIDES, WARM
from supervisor.checks.finding import Finding
from supervisor.coordination.group import MOST_SITES
from supervisor.sensing.demand_history import imported_loads
from supervisor.settings.derive import site_model
from supervisor.settings.grid import Grid
from supervisor.settings.layout import distance_m, groups, well_pairs

LEAST_SPACING_RADII = 2.0
"""Closer than this, a doublet recovers markedly less than at the guideline's three radii."""
HOURS_A_MONTH = 730


def check_design(grid: Grid, names: Sequence[str]) -> Iterator[Finding]:
    pairs, controller = well_pairs(grid), grid.control.controller
    yield Finding(
        "ok", "settings", f"{len(grid.sites)} sites, {len(pairs)} pairs, controller {controller}"
    )
    if pairs and not CONTROLLERS[controller].coupled:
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
    for name in names:
        try:
            if loads := imported_loads(grid, name):
                yield Finding("ok", name, f"{loads.source} holds {loads.demand_kw.shape[1]} hours")
        except InputError as error:
            yield Finding("error", name, str(error))
        yield from (Finding("warning", name, text) for text in _doubts(grid, name))


def _doubts(grid: Grid, name: str) -> Iterator[str]:
    site, doublet = grid.sites[name], site_model(grid, name).doublet
    for side, machine in enumerate(site.machines):
        if machine and machine.min_kw * max(machine.min_on_h, 1) > site.tanks[side].capacity_kwh:
            yield (
                f"the {MACHINE_NAMES[side]}'s shortest run overfills the {CIRCUIT_NAMES[side]} "
                "tank, so it cannot serve a low load"
            )
    if doublet and site.warm_well and site.cold_well and site.season:
        flows_m3h = [
            np.divide(
                site.season.profile_kw(side)[0],
                doublet.yield_kwh_m3(side, doublet.wells[side].injection_c),
            )
            for side in SIDES
        ]
        net_m3h = np.subtract(*np.minimum(flows_m3h, doublet.max_m3h))
        volume_m3 = HOURS_A_MONTH * max(net_m3h.clip(min=0).sum(), -net_m3h.clip(max=0).sum())
        radius_m = max(doublet.wells[side].radius_m(volume_m3) for side in (WARM, COLD))
        spacing_m = distance_m(site.warm_well, site.cold_well)
        if spacing_m < LEAST_SPACING_RADII * radius_m:
            yield (
                f"its wells are {spacing_m:.0f} m apart, which is tight for a season's "
                f"{volume_m3:,.0f} m³ (radius {radius_m:.0f} m); the guideline is three radii"
            )
