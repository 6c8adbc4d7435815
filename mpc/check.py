"""Replay a plan against every limit. Nothing reaches a plant unless this finds no fault.

It shares the plain types with the solvers and none of their equations, so that a mistake in the
model or in a solver has to be made twice to get through.
"""

from collections.abc import Iterator
from dataclasses import fields

import numpy as np
from numpy.typing import ArrayLike

from mpc.blocks import Blocks
from mpc.plant.equipment import MACHINE_NAMES
from mpc.plant.sides import CIRCUIT_NAMES, COLD, HEAT, SIDES, WARM, WELL_KINDS
from mpc.plant.units import WATER_KWH_M3K, Vector
from mpc.problem import CircuitPlan, Plan, Problem, Site, SitePlan

INPUT_TOLERANCE = 0.01
TANK_TOLERANCE_KWH = 0.5
VOLUME_TOLERANCE_M3 = 1.0
RADIUS_TOLERANCE_M = 0.01
PERMIT_TOLERANCE = 20.0
"""In m³ or kWh."""


def check_plan(problem: Problem, plan: Plan) -> list[str]:
    """Every fault of a group's plan, in words. Slack that the plan declares is no fault."""
    blocks, sites = problem.blocks, {site.name: site for site in problem.sites}
    if plan.sites.keys() != sites.keys() or len(plan.overlap_m3) != len(problem.pairs):
        return ["the plan is for other sites or pairs"]
    faults = [f for name in sites for f in check_site(sites[name], blocks, plan.sites[name])]
    if faults:
        return faults
    for pair, overlap in zip(problem.pairs, plan.overlap_m3, strict=True):
        radii_m = np.zeros(blocks.horizon_h)
        for side, name in ((WARM, pair.warm), (COLD, pair.cold)):
            if doublet := sites[name].model.doublet:
                volume = _volumes_m3(sites[name], blocks, plan.sites[name], side)
                radii_m += np.sqrt(doublet.wells[side].spread_m2_m3 * np.maximum(volume, 0))
        declared = np.repeat(np.array(overlap) > 0, blocks.hours)
        if np.any((radii_m > pair.distance_m + RADIUS_TOLERANCE_M) & ~declared):
            faults.append(f"{pair.warm}'s warm well overlaps {pair.cold}'s cold well")
    return faults


def check_site(site: Site, blocks: Blocks, plan: SitePlan) -> list[str]:
    """Every fault of one site's part of a plan."""
    if not all(_is_whole(circuit, blocks) for circuit in plan.circuits):
        return [f"{site.name}: the plan has missing, negative or non-finite values"]
    if faults := list(_option_faults(site, blocks, plan)):
        return [f"{site.name}: {faults[0]}"]
    faults = [*_pump_faults(site, blocks, plan), *_permit_faults(site, blocks, plan)]
    for side in SIDES:
        faults += _machine_faults(site, side, plan.circuits[side])
        faults += _tank_faults(site, side, blocks, plan)
        faults += _well_faults(site, side, blocks, plan)
    return [f"{site.name}: {fault}" for fault in faults]


def _is_whole(plan: CircuitPlan, blocks: Blocks) -> bool:
    numbers = [getattr(plan, field.name) for field in fields(plan) if field.name != "machine_on"]
    if len(plan.machine_on) != blocks.hourly or any(len(n) != len(blocks) for n in numbers):
        return False
    values = np.array(numbers)
    return bool(np.all(np.isfinite(values) & (values >= -INPUT_TOLERANCE)))


def _outside(values: ArrayLike, low: ArrayLike, high: ArrayLike, tolerance: float) -> bool:
    beyond = np.maximum(np.subtract(low, values), np.subtract(values, high))
    return bool((beyond > tolerance).any())


def _machine_faults(site: Site, side: int, plan: CircuitPlan) -> Iterator[str]:
    circuit, now, name = site.model.circuits[side], site.state.circuits[side], MACHINE_NAMES[side]
    machine, on, hourly = circuit.machine, np.array(plan.machine_on), len(plan.machine_on)
    least_import = [circuit.imports.min_kw] * hourly + [0.0] * (len(plan.import_kw) - hourly)
    if _outside(plan.import_kw, least_import, circuit.imports.max_kw, INPUT_TOLERANCE):
        yield f"the {CIRCUIT_NAMES[side]} import is outside its limits"
    low, high = (machine.min_kw, machine.max_kw) if machine else (0.0, 0.0)
    if _outside(plan.machine_kw[:hourly], low * on, high * on, INPUT_TOLERANCE) or _outside(
        plan.machine_kw, 0, high, INPUT_TOLERANCE
    ):
        yield f"the {name}'s output is outside its limits"
    if machine is None or not now.machine_available:
        if on.any():
            yield f"the {name} is not available"
        return
    running, hours = now.machine_on, now.machine_hours
    for wanted in plan.machine_on:
        if wanted != running:
            if hours < (machine.min_on_h if running else machine.min_off_h):
                yield f"the {name} switches within its minimum time"
                return
            running, hours = wanted, 0
        hours += 1


def _pump_faults(site: Site, blocks: Blocks, plan: SitePlan) -> Iterator[str]:
    doublet, hourly = site.model.doublet, blocks.hourly
    flows = np.array([circuit.flow_m3h for circuit in plan.circuits])
    running = flows[:, :hourly] > INPUT_TOLERANCE
    if doublet is None:
        if np.any(flows > 0):
            yield "there is no pump"
        return
    if running.any() and not site.state.pump_available:
        yield "the pump is not available"
    if running.all(axis=0).any():
        yield "the pump runs in both directions at once"
    if _outside(flows[:, :hourly][running], doublet.min_m3h, np.inf, INPUT_TOLERANCE) or _outside(
        flows.sum(axis=0), 0, doublet.max_m3h, INPUT_TOLERANCE
    ):
        yield "the flow is outside the pump's limits"
    for side, (circuit, load) in enumerate(zip(plan.circuits, site.outlook.loads, strict=True)):
        ambient = np.array(circuit.ambient_m3h)
        if _outside(ambient, 0, np.minimum(flows[side], load.ambient_cap_m3h), INPUT_TOLERANCE) or (
            _outside(flows[side] - ambient, 0, load.flow_cap_m3h, INPUT_TOLERANCE)
        ):
            yield f"the {CIRCUIT_NAMES[side]} flow is above its cap"
        if flows[side, 0] > load.flow_cap_m3h[0] + INPUT_TOLERANCE:
            yield f"the {WELL_KINDS[1 - side]} well would outgrow its envelope"


def _option_faults(site: Site, blocks: Blocks, plan: SitePlan) -> Iterator[str]:
    recovery, cooler = site.model.recovery, site.model.doublet and site.model.doublet.cooler
    for name, option, planned_kw, cap_kw in (
        ("heat recovery", recovery, plan.recovery_kw, site.outlook.recovery_cap_kw),
        ("the dry cooler", cooler, plan.cooler_kw, site.outlook.cooler_cap_kw),
    ):
        if len(planned_kw) != (len(blocks) if option else 0) or not np.isfinite(planned_kw).all():
            yield f"{name} has missing or non-finite values"
        elif option and _outside(planned_kw, 0, np.minimum(cap_kw, option.max_kw), INPUT_TOLERANCE):
            yield f"{name} is outside its limits"
    if cooler and len(plan.cooler_kw) == len(blocks):
        brought_kw = _ground_kw(site, HEAT, plan.circuits[HEAT])
        if _outside(plan.cooler_kw, 0, brought_kw, TANK_TOLERANCE_KWH):
            yield "the dry cooler gets more than the heating flow brings"


def _permit_faults(site: Site, blocks: Blocks, plan: SitePlan) -> Iterator[str]:
    if [len(excess) for excess in plan.excess] != [len(blocks)] * len(site.outlook.budgets):
        yield "the plan is for another permit"
        return
    heat, cold = plan.circuits
    for budget, excess in zip(site.outlook.budgets, plan.excess, strict=True):
        added = np.add(heat.flow_m3h, cold.flow_m3h)
        if budget.kind == "balance":
            added = _ground_kw(site, COLD, cold) - _ground_kw(site, HEAT, heat)
        if not np.all(
            np.cumsum(added * blocks.lengths) - excess <= np.add(budget.room, PERMIT_TOLERANCE)
        ):
            yield f"the permit's {budget.kind} is passed"


def _ground_kw(site: Site, side: int, plan: CircuitPlan) -> Vector:
    doublet, flow, ambient = site.model.doublet, np.array(plan.flow_m3h), np.array(plan.ambient_m3h)
    if doublet is None:
        return np.zeros_like(flow)
    load = site.outlook.loads[side]
    sign, returned_c = (1 if side == HEAT else -1), doublet.wells[1 - side].injection_c
    stored_k = np.maximum(sign * (np.array(load.well_c) - returned_c), 0.1)
    ambient_k = np.maximum(np.minimum(sign * (np.array(load.beyond_c) - returned_c), stored_k), 0.1)
    ground_kw: Vector = WATER_KWH_M3K * (stored_k * (flow - ambient) + ambient_k * ambient)
    return ground_kw


def _pumped_kw(site: Site, side: int, plan: SitePlan) -> Vector:
    """What the aquifer and heat recovery put into a tank."""
    doublet, recovery = site.model.doublet, site.model.recovery
    total_kw = _ground_kw(site, side, plan.circuits[side])
    if doublet and side == HEAT:
        total_kw = (total_kw - (plan.cooler_kw or 0.0)) * (1 + 1 / (doublet.cop - 1))
    if recovery:
        total_kw = total_kw + np.array(plan.recovery_kw) * (1 + (side == HEAT) / (recovery.cop - 1))
    return total_kw


def _tank_faults(site: Site, side: int, blocks: Blocks, whole: SitePlan) -> Iterator[str]:
    plan = whole.circuits[side]
    circuit, now, load = (
        site.model.circuits[side],
        site.state.circuits[side],
        site.outlook.loads[side],
    )
    eta, machine, name = circuit.tank.retention, circuit.machine, CIRCUIT_NAMES[side]
    supply_kw = _pumped_kw(site, side, whole) + plan.machine_kw + plan.import_kw + plan.shortfall_kw
    must_run_h, may_run = 0, False
    if machine and now.machine_available:
        must_run_h = machine.min_on_h - now.machine_hours if now.machine_on else 0
        may_run = now.machine_on or now.machine_hours >= machine.min_off_h
    supplies_kw, level = supply_kw.tolist(), now.tank_kwh
    lowest = level
    for block, hours in enumerate(blocks.hours):
        forced_kw = circuit.imports.min_kw if hours == 1 else 0.0
        forced_kw += machine.min_kw if machine and hours == 1 and block < must_run_h else 0.0
        span = hours if eta == 1 else (1 - eta**hours) / (1 - eta)
        level = eta**hours * level + span * (eta * supplies_kw[block] - load.demand_kw[block])
        lowest = eta**hours * lowest + span * (eta * forced_kw - load.demand_kw[block])
        lowest = max(lowest, load.floor_kwh[block])
        ceiling = min(load.ceiling_kwh[block], circuit.tank.capacity_kwh)
        tolerance = TANK_TOLERANCE_KWH + 1e-4 * span
        if level < load.floor_kwh[block] - tolerance:
            yield f"the {name} tank falls below its margin in block {block}"
        elif level > max(ceiling, lowest) + tolerance:
            yield f"the {name} tank overfills in block {block}"
        elif abs(level - plan.tank_kwh[block]) > tolerance:
            yield f"the {name} tank does not follow from the inputs in block {block}"
        else:
            continue
        return
    # Declared slack must not excuse leaving the building short while a source stands idle.
    spare_kw = circuit.imports.max_kw - plan.import_kw[0]
    if machine and may_run and (plan.machine_on[0] or machine.min_kw <= plan.shortfall_kw[0]):
        spare_kw += machine.max_kw - plan.machine_kw[0] if plan.machine_on[0] else 0.0
        spare_kw += machine.max_kw if not plan.machine_on[0] and machine.min_on_h <= 1 else 0.0
    if min(spare_kw, plan.shortfall_kw[0]) > 2 * TANK_TOLERANCE_KWH:
        yield f"the {name} tank is left short although a source has room"


def _volumes_m3(site: Site, blocks: Blocks, plan: SitePlan, side: int) -> Vector:
    """A well's volume at the end of every hour of the horizon."""
    own, other, doublet = plan.circuits[side], plan.circuits[1 - side], site.model.doublet
    inflow = np.repeat(np.add(other.flow_m3h, own.ambient_m3h) - own.flow_m3h, blocks.hours)
    retention = doublet.wells[side].volume_retention if doublet else 1.0
    left = np.cumprod(np.full(blocks.horizon_h, retention))
    volumes: Vector = left * (site.state.wells[side].volume_m3 + np.cumsum(inflow / left))
    return volumes


def _well_faults(site: Site, side: int, blocks: Blocks, plan: SitePlan) -> Iterator[str]:
    if site.model.doublet is None:
        return
    name, own = WELL_KINDS[side], plan.circuits[side]
    volumes = _volumes_m3(site, blocks, plan, side)[blocks.edges[1:] - 1]
    if volumes.min() < -VOLUME_TOLERANCE_M3:
        yield f"the {name} well is drawn below empty"
    if _outside(volumes - own.volume_m3, 0, 0, VOLUME_TOLERANCE_M3):
        yield f"the {name} well's volume does not follow from the flows"
    limit_m3 = site.limits_m3[side] if site.limits_m3 else np.inf
    if _outside(volumes - own.overshoot_m3, -np.inf, limit_m3, VOLUME_TOLERANCE_M3):
        yield f"the {name} well passes its limit"
