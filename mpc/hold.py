"""One more hour out of an earlier plan, for when no solver answers."""

from dataclasses import replace
from typing import Any

import numpy as np

from mpc.blocks import Blocks
from mpc.check import check_site
from mpc.plant.conversions import TO_OWN_TANK, Conversion, Rating
from mpc.plant.sides import COLD, HEAT, SIDES
from mpc.plant.wells import WellField
from mpc.problem import CircuitPlan, Load, MachinePlan, Site, SitePlan, WellPlan

ONE_HOUR = Blocks((1,))


def held_plan(site: Site, old: SitePlan, age_h: int) -> tuple[SitePlan, list[str]]:
    """The old plan's inputs for this hour, applied to today's state, and the faults of that.

    Forecast errors have used up the margins by now, so the tanks need only stay within
    their physical range. The PLC cuts the supply to a tank that is nearly full.
    """
    site, hour, model = _first_hour(site), slice(age_h, age_h + 1), site.model
    wells, ground_kw = _wells(site, model.field, old, age_h) if model.field else ([], [0.0, 0.0])
    running: list[tuple[Conversion, float]] = []
    outputs: dict[str, Any] = {}
    for row in model.auxiliaries:
        outputs[f"{row.name}_kw"] = (kw,) = old.output_kw(row)[hour]
        ground_kw[row.side] -= row.ground * kw
        running.append((row, kw))
    ratings = [machine.rating(site.outlook.air_c) for machine in model.machines]
    shared_kw = 0.0
    if model.shares_loop:
        planned = zip(ratings, old.machines, strict=True)
        taken_kw = sum(rating.ground * own.output_kw[age_h] for rating, own in planned)
        shared_kw = max(taken_kw - ground_kw[HEAT], 0.0)
        running.append((Conversion(COLD, TO_OWN_TANK[COLD]), shared_kw))
    made_kw = _outputs_kw(ratings, old, age_h, ground_kw[HEAT] + shared_kw)
    running += zip(ratings, made_kw, strict=True)
    running += [
        (model.aquifer(s), model.lift(s) * ground_kw[s]) for s in SIDES if model.is_direct(s)
    ]
    supply_kw = [sum(row.gives[side] * kw for row, kw in running) for side in SIDES]
    used_kw = sum(float(np.sum(row.electricity)) * max(kw, 0.0) for row, kw in running)
    if field := model.field:
        used_kw += field.pump.electricity_kwh_m3 * sum(well.drawn_m3h[0] for well in wells)
    heat, cold = (_circuit(site, old.circuits[s], s, age_h, supply_kw[s]) for s in SIDES)
    plan = SitePlan(
        circuits=(heat, cold),
        machines=tuple(
            MachinePlan(each.on[hour], (kw,))
            for each, kw in zip(old.machines, made_kw, strict=True)
        ),
        wells=tuple(wells),
        first_day_eur=0.0,
        prices=old.prices,
        electricity_kw=(used_kw,) if model.connection else (),
        **outputs,
    )
    return plan, check_site(site, ONE_HOUR, plan)


def _first_hour(site: Site) -> Site:
    outlook, loads = site.outlook, []
    for load, circuit in zip(outlook.loads, site.model.circuits, strict=True):
        first = Load(*(values[:1] for values in vars(load).values()))
        loads.append(replace(first, floor_kwh=(0.0,), ceiling_kwh=(circuit.tank.capacity_kwh,)))
    if power := outlook.power:
        power = replace(
            power, room_kw=power.room_kw[:1], other_kw=power.other_kw[:1], crest=(1.0,), month=(0,)
        )
    caps: dict[str, Any] = {
        f"{row.name}_cap_kw": outlook.cap_kw(row)[:1] for row in site.model.auxiliaries
    }
    outlook = replace(
        outlook,
        loads=(loads[HEAT], loads[COLD]),
        electricity_eur_kwh=outlook.electricity_eur_kwh[:1],
        waters=tuple(
            replace(water, stored_c=water.stored_c[:1], beyond_c=water.beyond_c[:1])
            for water in outlook.waters
        ),
        outdoor_c=outlook.outdoor_c[:1],
        power=power,
        shared_cap_kw=outlook.shared_cap_kw[:1],
        budgets=(),  # they span months, and the old plan kept to them
        **caps,
    )
    limits = site.limits_m3 and tuple(limit[:1] for limit in site.limits_m3)
    return replace(site, outlook=outlook, limits_m3=limits)


def _wells(
    site: Site, field: WellField, old: SitePlan, age_h: int
) -> tuple[list[WellPlan], list[float]]:
    """Each well's plan, and what the ground gives each side."""
    plans, ground_kw = [], [0.0, 0.0]
    for well, now, water, own in zip(
        field.wells, site.state.wells, site.outlook.waters, old.wells, strict=True
    ):
        drawn, injected = own.drawn_m3h[age_h], own.injected_m3h[age_h]
        left_m3 = well.volume_retention * now.volume_m3
        stored = min(drawn, left_m3)
        yields = field.yields_kwh_m3(well.side, water.stored_c[0], water.beyond_c[0])
        ground_kw[well.side] += float(yields[0] * stored + yields[1] * (drawn - stored))
        values = drawn, drawn - stored, injected, left_m3 - stored + injected
        plans.append(WellPlan(*zip((*values, own.energy_kwh[age_h], own.overshoot_m3[age_h]))))
    return plans, ground_kw


def _outputs_kw(ratings: list[Rating], old: SitePlan, age_h: int, ground_kw: float) -> list[float]:
    """The heat pumps share what the ground gives now as they shared what it was expected to."""
    planned_kw = [each.output_kw[age_h] for each in old.machines]
    shares = [rating.ground for rating in ratings]
    taken_kw = float(np.dot(shares, planned_kw))
    scale = ground_kw / taken_kw if taken_kw else 0.0
    return [kw * scale if share else kw for kw, share in zip(planned_kw, shares, strict=True)]


def _circuit(site: Site, old: CircuitPlan, side: int, age_h: int, supply_kw: float) -> CircuitPlan:
    eta, bought_kw = site.model.circuits[side].tank.retention, old.import_kw[age_h]
    level_kwh = eta * (site.state.tanks_kwh[side] + supply_kw + bought_kw)
    level_kwh = max(level_kwh - site.outlook.loads[side].demand_kw[0], 0.0)
    return CircuitPlan((bought_kw,), (old.flow_m3h[age_h],), (level_kwh,), shortfall_kw=(0.0,))
