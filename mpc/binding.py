"""Which limits a site's plan presses against, in words."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from mpc.blocks import Blocks
from mpc.model.separation import lockable, turning_room_m2
from mpc.plant.equipment import MACHINE_NAMES
from mpc.plant.sides import CIRCUIT_NAMES, COLD, SIDES, WARM, WELL_KINDS
from mpc.plant.state import locked_hours
from mpc.plant.units import Vector
from mpc.problem import Plan, Problem, Site, SitePlan

_Limits = Iterator[tuple[str, ArrayLike]]
"""Each limit, and for each of the first blocks whether it binds."""

NEAR = 0.05
"""In kW, kWh, m³/h or m³."""


def binding(problem: Problem, plan: Plan, name: str) -> list[str]:
    """`problem` must be linearised, as the solver had it."""
    site, blocks = next(site for site in problem.sites if site.name == name), problem.blocks
    limits = [*_plant(site, blocks, plan.sites[name]), *_wells(site, plan.sites[name])]
    limits += [*_pairs(problem, plan, name), *_turning(problem, plan, name)]
    for budget, excess in zip(site.outlook.budgets, plan.sites[name].excess, strict=True):
        limits.append((f"the permit's {budget.kind} is off course", np.greater(excess, NEAR)))
    return [f"{what} in hours {_spans(blocks, when)}" for what, when in limits if np.any(when)]


def _at(values: ArrayLike, limit: ArrayLike) -> Vector:
    return (np.abs(np.subtract(values, limit)) < NEAR).astype(float)


def _plant(site: Site, blocks: Blocks, plan: SitePlan) -> _Limits:
    for side in SIDES:
        circuit, now, load = (
            site.model.circuits[side],
            site.state.circuits[side],
            site.outlook.loads[side],
        )
        own, name, machine = plan.circuits[side], CIRCUIT_NAMES[side], MACHINE_NAMES[side]
        yield (
            f"the {name} tank is at its margin",
            _at(own.tank_kwh, load.floor_kwh)[: blocks.hourly],
        )
        yield f"the {name} tank is full", _at(own.tank_kwh, load.ceiling_kwh)[: blocks.hourly]
        yield f"{name} falls short of its margin", np.greater(own.shortfall_kw, NEAR)
        if circuit.imports.max_kw:
            yield f"the {name} import is at its maximum", _at(own.import_kw, circuit.imports.max_kw)
        if circuit.machine and not now.machine_available:
            yield f"the {machine} is not available", [True] * blocks.hourly
        elif circuit.machine:
            lowest = _at(own.machine_kw, circuit.machine.min_kw)[: blocks.hourly] * own.machine_on
            yield f"the {machine} is at its minimum", lowest
            yield f"the {machine} is at its maximum", _at(own.machine_kw, circuit.machine.max_kw)
            locked = np.arange(blocks.hourly) < locked_hours(circuit.machine, now)
            yield f"a minimum time keeps the {machine} {'on' if now.machine_on else 'off'}", locked


def _wells(site: Site, plan: SitePlan) -> _Limits:
    if site.model.doublet is None:
        return
    if not site.state.pump_available:
        yield "the pump is not available", [True] * len(plan.circuits[WARM].machine_on)
    for side, own in enumerate(plan.circuits):
        cap, well = np.array(site.outlook.loads[side].flow_cap_m3h), WELL_KINDS[side]
        yield f"the {CIRCUIT_NAMES[side]} flow is at its cap", _at(own.flow_m3h, cap) * (cap > NEAR)
        yield f"the {well} well is empty", _at(own.volume_m3, 0)
        if site.limits_m3:
            filled = np.add(own.volume_m3, NEAR) >= site.limits_m3[side]
            yield f"the {well} well fills its envelope", filled


def _pairs(problem: Problem, plan: Plan, name: str) -> _Limits:
    sites = {site.name: site for site in problem.sites}
    for pair in (pair for pair in problem.pairs if name in (pair.warm, pair.cold)):
        theta, used_m2 = np.array(pair.theta), np.zeros((2, len(problem.blocks)))
        for side, owner, share in ((WARM, pair.warm, theta), (COLD, pair.cold, 1 - theta)):
            doublet, now_m3 = sites[owner].model.doublet, sites[owner].state.wells[side].volume_m3
            path_m3 = [now_m3, *plan.sites[owner].circuits[side].volume_m3]
            spread = doublet.wells[side].spread_m2_m3 if doublet else 0.0
            used_m2 += spread * np.array([path_m3[:-1], path_m3[1:]]) / share
        used_m2[0, : problem.blocks.hourly] = 0  # only a coarse block is held at both its ends
        full = used_m2.max(axis=0) + pair.margin_m2 >= 0.999 * pair.distance_m**2
        yield f"{pair.warm}'s warm well and {pair.cold}'s cold well have no room left", full


def _turning(problem: Problem, plan: Plan, name: str) -> _Limits:
    doublets = {site.name: site.model.doublet for site in problem.sites}
    for pair in (pair for pair in lockable(problem) if name in (pair.warm, pair.cold)):
        used_m2 = np.zeros(len(problem.blocks))
        for side, owner in enumerate((pair.warm, pair.cold)):
            if doublet := doublets[owner]:
                warm, cold = plan.sites[owner].circuits
                used_m2 += doublet.wells[side].spread_m2_m3 * np.add(warm.volume_m3, cold.volume_m3)
        what = f"more ambient water could lock {pair.warm}'s warm and {pair.cold}'s cold well"
        yield what, used_m2 >= 0.999 * turning_room_m2(pair)


def _spans(blocks: Blocks, when: ArrayLike) -> str:
    changes = np.flatnonzero(np.diff(np.asarray(when, dtype=int), prepend=0, append=0))
    spans = blocks.edges[changes].reshape(-1, 2)
    return ", ".join(
        f"{start}" if end == start + 1 else f"{start}–{end - 1}" for start, end in spans
    )
