"""Which limits a site's plan presses against, in words."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from mpc.blocks import Blocks
from mpc.model.pump import reversals_left
from mpc.model.separation import lockable, turning_room_m2, turning_spreads
from mpc.plant.sides import CIRCUIT_NAMES
from mpc.plant.state import locked_hours
from mpc.plant.units import Vector
from mpc.plant.wells import WellField
from mpc.problem import Pair, Plan, Problem, Site, SitePlan

_Limits = Iterator[tuple[str, ArrayLike]]
"""Each limit, and for each of the first blocks whether it binds."""

NEAR = 0.05
"""A value this close to its limit counts as at it, in kW, kWh, m³/h or m³."""


def binding(problem: Problem, plan: Plan, name: str) -> list[str]:
    """`problem` must be linearised, as the solver had it."""
    site, blocks, own = problem.site(name), problem.blocks, plan.sites[name]
    limits = [*_circuits(site, blocks, own), *_machines(site, blocks, own), *_connection(site, own)]
    if field := site.model.field:
        limits += [*_pump(site, field, blocks, own), *_wells(site, field, own)]
    limits += [*_pairs(problem, plan, name), *_turning(problem, plan, name)]
    for budget, excess in zip(site.outlook.budgets, plan.sites[name].excess, strict=True):
        limits.append((f"the permit's {budget.kind} is off course", np.greater(excess, NEAR)))
    return [f"{what} in hours {_spans(blocks, when)}" for what, when in limits if np.any(when)]


def _at(values: ArrayLike, limit: ArrayLike) -> Vector:
    return (np.abs(np.subtract(values, limit)) < NEAR).astype(float)


def _circuits(site: Site, blocks: Blocks, plan: SitePlan) -> _Limits:
    for name, circuit, load, own in zip(
        CIRCUIT_NAMES, site.model.circuits, site.outlook.loads, plan.circuits, strict=True
    ):
        hourly = slice(blocks.hourly)
        yield f"the {name} tank is at its margin", _at(own.tank_kwh, load.floor_kwh)[hourly]
        yield f"the {name} tank is full", _at(own.tank_kwh, load.ceiling_kwh)[hourly]
        yield f"{name} falls short of its margin", np.greater(own.shortfall_kw, NEAR)
        if circuit.imports.max_kw:
            yield f"the {name} import is at its maximum", _at(own.import_kw, circuit.imports.max_kw)


def _machines(site: Site, blocks: Blocks, plan: SitePlan) -> _Limits:
    for machine, now, own in zip(
        site.model.machines, site.state.machines, plan.machines, strict=True
    ):
        name, most_kw = machine.title, machine.rating(site.outlook.air_c).max_kw
        if not now.available:
            yield f"{name} is not available", [True] * blocks.hourly
            continue
        yield (
            f"{name} is at its minimum",
            _at(own.output_kw, machine.min_kw)[: blocks.hourly] * own.on,
        )
        yield f"{name} is at its maximum", _at(own.output_kw, most_kw) * (most_kw > 0)
        yield f"the air is too cold for {name}", most_kw == 0
        locked = np.arange(blocks.hourly) < locked_hours(machine, now)
        yield f"a minimum time keeps {name} {'on' if now.on else 'off'}", locked


def _connection(site: Site, plan: SitePlan) -> _Limits:
    if (power := site.outlook.power) and (connection := site.model.connection):
        yield "the electricity connection is full", _at(plan.electricity_kw, power.room_kw)
        if connection.peak_eur_kw:
            total_kw = np.multiply(power.crest, plan.electricity_kw) + power.other_kw
            this_month = np.equal(power.month, 0)
            peak_kw = max(total_kw[this_month].max(), power.peak_kw)
            yield "the site is at its month's peak", _at(total_kw, peak_kw) * this_month


def _pump(site: Site, field: WellField, blocks: Blocks, plan: SitePlan) -> _Limits:
    now, hour = site.state.pump, np.arange(blocks.hourly)
    if not now.available:
        yield "the pump is not available", hour >= 0
    if field.pump.wears and not (now.on and site.outlook.may_stop_pump):
        locked = hour < locked_hours(field.pump, now)
        yield f"a minimum time keeps the pump {'on' if now.on else 'off'}", locked
    if field.pump.reversals_per_day:
        yield "the day's reversals are used up", reversals_left(field.pump, now, len(hour)) == 0
    for name, load, own in zip(CIRCUIT_NAMES, site.outlook.loads, plan.circuits, strict=True):
        cap = np.array(load.flow_cap_m3h)
        yield f"the {name} flow is at its cap", _at(own.flow_m3h, cap) * (cap > NEAR)


def _wells(site: Site, field: WellField, plan: SitePlan) -> _Limits:
    for n, (well, own) in enumerate(zip(field.wells, plan.wells, strict=True)):
        yield f"the {well.title} is empty", _at(own.volume_m3, 0)
        if well.max_m3h < field.pump.max_m3h:
            passed_m3h = np.add(own.drawn_m3h, own.injected_m3h)
            yield f"the {well.title} is at its highest flow", _at(passed_m3h, well.max_m3h)
        if site.limits_m3:
            filled = np.add(own.volume_m3, NEAR) >= site.limits_m3[n]
            yield f"the {well.title} fills its envelope", filled


def _pairs(problem: Problem, plan: Plan, name: str) -> _Limits:
    for pair in (pair for pair in problem.pairs if name in (pair.warm, pair.cold)):
        theta, used_m2 = np.array(pair.theta), np.zeros((2, len(problem.blocks)))
        for (owner, n), share in zip(pair.ends, (theta, 1 - theta), strict=True):
            site = problem.site(owner)
            path_m3 = [site.state.wells[n].volume_m3, *plan.sites[owner].wells[n].volume_m3]
            used_m2 += (
                site.model.wells[n].spread_m2_m3 * np.array([path_m3[:-1], path_m3[1:]]) / share
            )
        used_m2[0, : problem.blocks.hourly] = 0  # only a coarse block is held at both its ends
        full = used_m2.max(axis=0) + pair.margin_m2 >= 0.999 * pair.distance_m**2
        yield f"{_both(problem, pair)} have no room left", full


def _turning(problem: Problem, plan: Plan, name: str) -> _Limits:
    for pair in (pair for pair in lockable(problem) if name in (pair.warm, pair.cold)):
        water_m3 = [
            np.sum([well.volume_m3 for well in plan.sites[owner].wells], axis=0)
            for owner, _ in pair.ends
        ]
        used_m2 = turning_spreads(problem, pair) @ water_m3
        what = f"more ambient water could lock {_both(problem, pair)}"
        yield what, used_m2 >= 0.999 * turning_room_m2(pair)


def _both(problem: Problem, pair: Pair) -> str:
    wells = (f"{owner}'s {problem.site(owner).model.wells[n].title}" for owner, n in pair.ends)
    return " and ".join(wells)


def _spans(blocks: Blocks, when: ArrayLike) -> str:
    changes = np.flatnonzero(np.diff(np.asarray(when, dtype=int), prepend=0, append=0))
    spans = blocks.edges[changes].reshape(-1, 2)
    return ", ".join(
        f"{start}" if end == start + 1 else f"{start}–{end - 1}" for start, end in spans
    )
