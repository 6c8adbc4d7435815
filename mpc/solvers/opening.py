"""Choose which wells with a minimum flow are open, once each hour's flows are known."""

from dataclasses import replace
from itertools import product

import numpy as np

from mpc.model.program import Flags
from mpc.model.site import SiteVariables
from mpc.plant.units import Vector
from mpc.problem import Problem, Site

TRACE_M3H = 1e-3
EVERY_SET_UP_TO = 8
"""Of so many wells on a header, every set is tried."""


def open_wells(site: SiteVariables, x: Vector, choices: Vector, *, generous: bool) -> None:
    """Round the flows in `x`, which ignore the minimums, and note the result in `choices`.

    The set that changes them least wins. Where none passes exactly the header's flow, a `generous`
    one passes more, and any other less.
    """
    model, state, hourly = site.site.model, site.site.state, site.accounts.blocks.hourly
    for side, numbers in enumerate(model.field.by_side if model.field else ()):
        wells = [site.wells[n] for n in numbers]
        if not any(len(well.open) for well in wells):
            continue
        low = np.array([model.wells[n].min_m3h for n in numbers])
        usable = np.array([model.wells[n].max_m3h * state.wells[n].available for n in numbers])
        intake = np.array([site.site.outlook.waters[n].intake_m3h for n in numbers])
        flows = np.array(
            [sum(x[i] for i in (w.draw.stored, w.draw.ambient, *w.injected)) for w in wells]
        )
        is_filled = site.flow_m3h(x, 1 - side)[0] > TRACE_M3H
        for hour in np.flatnonzero(flows[:, :hourly].sum(axis=0) > TRACE_M3H):
            high = np.minimum(usable, intake) if hour == 0 and is_filled else usable
            for place in np.flatnonzero(_best_set(flows[:, hour], low, high, generous=generous)):
                choices[wells[place].open[hour : hour + 1]] = 1


def _best_set(flows: Vector, low: Vector, high: Vector, *, generous: bool) -> Flags:
    if len(flows) <= EVERY_SET_UP_TO:
        sets = np.array(list(product((False, True), repeat=len(flows))))
    else:  # the busiest few, or the few that need least
        ranks = [np.argsort(np.argsort(key, kind="stable")) for key in (-flows, low)]
        sets = np.vstack([rank <= np.arange(len(flows))[:, None] for rank in ranks])
    sets = (sets | (low == 0)) & (low <= high)
    total = flows.sum()
    over, under = np.maximum(sets @ low - total, 0), np.maximum(total - sets @ high, 0)
    missed = over + 1e3 * under if generous else 1e3 * over + under
    moved = np.abs(sets * np.clip(flows, low, high) - flows).sum(axis=1)
    best: Flags = sets[np.argmin(1e3 * missed + moved + 1e12 * (sets @ high == 0))]
    return best


def without_gaps(problem: Problem) -> Problem:
    """The same problem with fewer wells in use, so that no flow falls between two sets of them."""
    return replace(problem, sites=tuple(map(_without_gaps, problem.sites)))


def _without_gaps(site: Site) -> Site:
    """Each header keeps its wells without a minimum, or else its largest that has room."""
    field, wells, waters = site.model.field, list(site.state.wells), site.outlook.waters
    if field is None or not any(well.min_m3h for well in field.wells):
        return site
    most_m3h, intake_m3h = field.pump.max_m3h, []
    for numbers in field.by_side:
        usable = [n for n in numbers if wells[n].available]
        kept = [n for n in usable if not field.wells[n].min_m3h]
        kept = kept or sorted(usable, key=lambda n: waters[n].intake_m3h)[-1:]
        for n in set(numbers) - set(kept):
            wells[n] = replace(wells[n], available=False)
        most_m3h = min(most_m3h, sum(field.wells[n].max_m3h for n in kept))
        intake_m3h.append(sum(waters[n].intake_m3h for n in kept))
    loads = []
    for side, load in enumerate(site.outlook.loads):
        most = np.append(
            min(most_m3h, intake_m3h[1 - side]), [most_m3h] * (len(load.demand_kw) - 1)
        )
        stored, ambient = (
            tuple(np.minimum(cap, most)) for cap in (load.flow_cap_m3h, load.ambient_cap_m3h)
        )
        loads.append(replace(load, flow_cap_m3h=stored, ambient_cap_m3h=ambient))
    outlook = replace(site.outlook, loads=(loads[0], loads[1]))
    return replace(site, state=replace(site.state, wells=tuple(wells)), outlook=outlook)
