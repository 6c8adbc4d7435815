"""One more hour out of an earlier plan, for when no solver answers."""

from dataclasses import replace

from mpc.blocks import Blocks
from mpc.check import check_site
from mpc.plant.sides import COLD, HEAT
from mpc.problem import CircuitPlan, Load, Site, SitePlan

ONE_HOUR = Blocks((1,))


def held_plan(site: Site, old: SitePlan, age_h: int) -> tuple[SitePlan, list[str]]:
    """The old plan's inputs for this hour, applied to today's state, and the faults of that.

    Forecast errors have used up the margins by now, so the tanks need only stay within
    their physical range. The PLC cuts the supply to a tank that is nearly full.
    """
    outlook, loads = site.outlook, []
    for load, circuit in zip(outlook.loads, site.model.circuits, strict=True):
        first = Load(*(values[:1] for values in vars(load).values()))
        loads.append(replace(first, floor_kwh=(0.0,), ceiling_kwh=(circuit.tank.capacity_kwh,)))
    outlook = replace(
        outlook,
        loads=(loads[HEAT], loads[COLD]),
        recovery_cap_kw=outlook.recovery_cap_kw[:1],
        cooler_cap_kw=outlook.cooler_cap_kw[:1],
        budgets=(),  # they span months, and the old plan kept to them
    )
    limits = site.limits_m3 and (site.limits_m3[HEAT][:1], site.limits_m3[COLD][:1])
    site, hour = replace(site, outlook=outlook, limits_m3=limits), slice(age_h, age_h + 1)
    circuits = _hour(site, old, HEAT, age_h), _hour(site, old, COLD, age_h)
    plan = SitePlan(circuits, 0.0, old.recovery_kw[hour], old.cooler_kw[hour])
    return plan, check_site(site, ONE_HOUR, plan)


def _hour(site: Site, old: SitePlan, side: int, age_h: int) -> CircuitPlan:
    own, doublet, well = old.circuits[side], site.model.doublet, site.state.wells[side]
    flow, supply_kw = own.flow_m3h[age_h], own.machine_kw[age_h] + own.import_kw[age_h]
    stored = volume_m3 = 0.0
    if doublet:
        left_m3 = doublet.wells[side].volume_retention * well.volume_m3
        stored = min(flow, left_m3)
        load = site.outlook.loads[side]
        yields = doublet.yields_kwh_m3(side, load.well_c[0], load.beyond_c[0])
        supply_kw += float(yields[0] * stored + yields[1] * (flow - stored))
        if old.cooler_kw and side == HEAT:
            supply_kw -= doublet.lift(HEAT) * old.cooler_kw[age_h]
        volume_m3 = left_m3 - stored + old.circuits[1 - side].flow_m3h[age_h]
    if site.model.recovery and old.recovery_kw:
        supply_kw += site.model.recovery.gains[side] * old.recovery_kw[age_h]
    level_kwh = site.model.circuits[side].tank.retention * (
        site.state.circuits[side].tank_kwh + supply_kw
    )
    return CircuitPlan(
        machine_on=(own.machine_on[age_h],),
        machine_kw=(own.machine_kw[age_h],),
        import_kw=(own.import_kw[age_h],),
        flow_m3h=(flow,),
        ambient_m3h=(flow - stored,),
        tank_kwh=(max(level_kwh - site.outlook.loads[side].demand_kw[0], 0.0),),
        volume_m3=(volume_m3,),
        energy_kwh=(own.energy_kwh[age_h],),
        shortfall_kw=(0.0,),
        overshoot_m3=(own.overshoot_m3[age_h],),
    )
