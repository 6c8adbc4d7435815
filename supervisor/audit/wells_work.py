"""Findings on when the wells run: too little, by the calendar, or for nothing."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np

from mpc.plant.sides import CIRCUIT_NAMES, SIDES
from mpc.plant.titles import capital
from mpc.plant.units import HOURS_A_YEAR
from supervisor.audit.dispatch import could_serve_kwh, shifted
from supervisor.audit.finding import DOING, Fault, PlantFinding, mwh, over_time
from supervisor.audit.hours import Mask, PlantHours, by_day, by_hour, near, ratio
from supervisor.audit.operation import Operation

LOCKED_DAYS = 7
"""A side that the pump does not serve for so many days on end, while it serves the other."""
TRICKLE = 0.02
"""Of a day's flow: what a side can get while it is locked out, as when valves are exercised."""
BUSY = 0.75
"""Around an hour in which the wells give this share of their most, a backup has reason to run."""
MISSED = 0.1
"""A day is evidence if the wells could have served this much more of its load in calm hours."""


def calendar_changeover(operation: Operation) -> Iterator[Fault]:
    plant = operation.plant
    if not plant.site.pump or not (locked := _locked_days(plant)).any():
        return
    wells_kwh = np.array([operation.delivered_kwh(side, "wells") for side in SIDES])
    missed_kwh = by_day(could_serve_kwh(operation) - wells_kwh) * locked.any(axis=0)
    # A side with the pump gives up only what the other one needs, not what the estimate misses.
    hours_needed = ratio(missed_kwh, by_day(operation.yield_kwh_m3) / 24) / plant.most_m3h
    spare_h = 24 - by_day(operation.flow_m3.sum(axis=0)) / plant.most_m3h
    is_contested = (hours_needed * locked).sum(axis=0) > spare_h / 2
    mended = shifted(operation, np.where(locked | is_contested, missed_kwh, 0))
    sentences, backups = [], {}
    for side in (side for side in plant.seen if locked[side].any()):
        made_kwh = operation.delivered_kwh(side, "backup")
        is_locked = by_hour(locked[side], plant.hours)
        if made_kwh @ is_locked > 0:
            backups[f"{CIRCUIT_NAMES[side].capitalize()} from {_names(plant, side)}"] = made_kwh
            sentences.append(
                f"The wells did no {DOING[side]} {_periods(plant, locked[side])}, while they did "
                f"the {DOING[1 - side]}. Meanwhile {_names(plant, side)} made "
                f"{mwh(made_kwh * is_locked)}."
            )
    gained_kwh = sum(mended.delivered_kwh(side, "wells") for side in SIDES) - wells_kwh.sum(axis=0)
    lines = {"Heat from the wells": wells_kwh[0], "Cold from the wells": wells_kwh[1]}
    finding = PlantFinding(
        "changeover",
        "A changeover by the calendar",
        f"{' '.join(sentences)} The wells could have served {mwh(gained_kwh)} more.",
        "Let the PLC turn the pump by the loads and the tanks' levels, in every season.",
        "control",
        over_time(plant, "Mean power in kW", backups, lines),
    )
    yield finding, mended


def backups_first(operation: Operation) -> Iterator[Fault]:
    plant = operation.plant
    if not plant.site.pump:
        return
    able_kwh, is_open = could_serve_kwh(operation), ~_locked_days(plant)
    duty = operation.flow_m3.sum(axis=0) / plant.most_m3h
    for side in plant.seen:
        wells_kwh, made_kwh = (operation.delivered_kwh(side, role) for role in ("wells", "backup"))
        if not (backups := plant.serving(side, "backup")):
            continue
        lifts_kw = sum(each.max_kw for each in plant.serving(side, "wells"))
        runs_h = max(m.min_on_h for m in plant.site.every_machine.values() or [plant.site.pump])
        is_calm = ~near(np.maximum(duty, wells_kwh / lifts_kw) > BUSY, 1 + int(runs_h))
        missed_kwh, demand_kwh = np.zeros_like(by_day(able_kwh)), operation.demand_kwh[side]
        missed_kwh[side] = np.maximum(by_day(able_kwh[side] - wells_kwh), 0) * is_open[side]
        plain_kwh = np.minimum(missed_kwh[side], by_day(made_kwh * is_calm))
        days = plain_kwh > MISSED * by_day(demand_kwh)
        if plain_kwh @ days <= TRICKLE * demand_kwh.sum():
            continue
        # A fault that is plain on one day is also behind what is missed in that week.
        mended = shifted(operation, missed_kwh * near(days, 3))
        main = max(backups, key=lambda each: float(operation.made[each.name].sum()))
        lines = {
            "The wells gave": wells_kwh,
            "They could have given": mended.delivered_kwh(side, "wells"),
        }
        finding = PlantFinding(
            f"{main.kind}_first",
            f"{'An' if main.noun[0] in 'aeiou' else 'A'} {main.noun} that takes the wells' work",
            f"On {days.sum():,} of {len(days):,} days, {_names(plant, side)} made "
            f"{mwh(mended.delivered_kwh(side, 'wells') - wells_kwh)} that the wells could have "
            "served. Their pump had flow to spare, and reported no fault.",
            f"Start the wells first, and {main.title} only when the {CIRCUIT_NAMES[side]} supply "
            "keeps falling short at full flow. Look for a setpoint of its own that overrides the "
            "sequence, and for a switch that was left on hand.",
            "control",
            over_time(plant, "Mean power in kW", {capital(_names(plant, side)): made_kwh}, lines),
        )
        yield finding, mended


def idle_pumping(operation: Operation) -> Iterator[Fault]:
    idle_m3, flow_m3 = operation.idle_m3, operation.flow_m3
    if idle_m3.sum() > 0.05 * flow_m3.sum():
        bars = {"Without a load": idle_m3.sum(axis=0)}
        finding = PlantFinding(
            "idle_pumping",
            "Pumping without a load",
            f"In {int(idle_m3.any(axis=0).sum()):,} hours the wells pumped {idle_m3.sum():,.0f} m³ "
            "of which neither the building nor a tank took the heat or cold. That is "
            f"{idle_m3.sum() / flow_m3.sum():.0%} of all their water.",
            "Stop the pump when no tank calls for it. Look for a least speed that holds all day, "
            "and for a bypass that stays open.",
            "control",
            over_time(
                operation.plant, "Mean flow in m³/h", bars, {"All flow": flow_m3.sum(axis=0)}
            ),
        )
        yield (
            finding,
            replace(operation, flow_m3=np.maximum(flow_m3 - idle_m3, 0), idle_m3=0 * idle_m3),
        )


def _locked_days(plant: PlantHours) -> Mask:
    """By side. A pump that turns from day to day has none, and a side that it never serves none."""
    flow_m3 = by_day(plant.flow_m3 * plant.timed)
    is_served = flow_m3 > TRICKLE * flow_m3.sum(axis=0)
    locked: Mask = np.zeros_like(is_served)
    never = plant.hours > 0.8 * HOURS_A_YEAR and not is_served.any(axis=1).all()
    if never or is_served.all(axis=0).sum() > 0.2 * is_served.any(axis=0).sum():
        return locked
    for side in SIDES:
        for first, end in _runs(~is_served[side]):
            load_kwh = plant.demand_kwh[:, 24 * first : 24 * end].sum(axis=1)
            is_long = end - first >= LOCKED_DAYS and load_kwh[side] > TRICKLE * load_kwh.sum()
            locked[side, first:end] = is_long and is_served[1 - side, first:end].mean() > 0.5
    return locked


def _runs(is_so: Mask) -> list[tuple[int, int]]:
    """The first place of each run, and the place after its last."""
    edges = np.flatnonzero(np.diff(1 * is_so, prepend=0, append=0)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def _periods(plant: PlantHours, days: Mask) -> str:
    def date(day: int) -> str:
        time_s = 3600 * (plant.first_hour + 24 * day + 12)
        time = datetime.fromtimestamp(time_s, ZoneInfo(plant.grid.timezone))
        return f"{time.day} {time:%B %Y}"

    if len(runs := _runs(days)) > 3:
        return f"in {len(runs)} periods of together {days.sum():,} days"
    return " and ".join(f"from {date(first)} to {date(end - 1)}" for first, end in runs)


def _names(plant: PlantHours, side: int) -> str:
    return " and ".join(each.title for each in plant.serving(side, "backup"))
