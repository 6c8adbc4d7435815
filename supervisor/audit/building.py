"""Findings on the building's side: its heating curve, loads that cancel, and empty tanks."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from drivers.plc import name_of
from mpc.plant.sides import CIRCUIT_NAMES, COLD, HEAT, SIDES
from mpc.plant.units import Vector
from supervisor.audit.consumers import GAS
from supervisor.audit.dispatch import scaled, with_more_capacity
from supervisor.audit.finding import Evidence, Fault, PlantFinding, mwh, over_time, shown
from supervisor.audit.fit import PER_K, Fit
from supervisor.audit.hours import Mask, PlantHours, by_day, by_hour, ratio
from supervisor.audit.operation import Operation
from supervisor.calendar import local_calendar
from supervisor.sensing.watch.span import EMPTY

ROOM_C, EXPONENT = 20.0, 1.3
"""A radiator's output goes with this power of its water's excess over the room (EN 442)."""
NEEDIEST = 1.3
"""Our allowance for the neediest zone's share of its design load, over the building's."""
COVERED, TOO_HIGH_K = 0.995, 3.0
"""A curve has to cover this share of the hours, and is reported if it is so much above that."""
BOILER_PER_K = 0.0015
"""Our round figure for the gas that a kelvin costs, through less condensing and hotter pipes."""
BASE_LOAD, FIGHTING = 0.1, 0.15
"""The quantile that is a side's base load, and the share of the mean of both loads by which both
have to pass theirs on a day. Less than that is seen in sound buildings in spring and autumn."""
NOTABLE = 0.03
"""The share of the hours from which an empty tank or a failing sensor is reported."""


def high_curve(operation: Operation, fit: Fit) -> Iterator[Fault]:
    plant, load_kw, supply_c = operation.plant, operation.demand_kwh[HEAT], operation.supply_c
    outdoor_c = plant.outdoor_c if plant.has("outdoor_c") else np.zeros(plant.hours)
    hours = np.isfinite(supply_c + outdoor_c) & plant.timed & (load_kw > 0.02 * load_kw.max())
    if hours.sum() < 168:
        return
    needed_c, low_c, top_c = _needed_c(plant, load_kw, supply_c, hours)

    def line_c(slope: float, air_c: Vector) -> Vector:
        at_zero_c = np.quantile((needed_c + slope * outdoor_c)[hours], COVERED)
        return np.asarray(np.clip(at_zero_c - slope * air_c, low_c, top_c))

    slope = min(np.arange(0, 2.5, 0.05), key=lambda s: line_c(s, outdoor_c[hours]) @ load_kw[hours])
    curve_c = line_c(slope, outdoor_c)
    excess_k = np.where(hours, np.maximum(supply_c - curve_c, 0), 0)
    if (mean_k := float(np.average(excess_k[hours], weights=load_kw[hours]))) < TOO_HIGH_K:
        return
    excess_k = np.where(hours, excess_k, mean_k)
    rates = {}
    for each in (*plant.serving(HEAT, "wells"), *plant.serving(HEAT, "backup")):
        found, rate = fit.characteristics[each.name], operation.rates[each.name]
        if each.meter == GAS:
            rates[each.name] = rate * (1 - BOILER_PER_K * excess_k)
        elif each.kind != "import":
            per_k = PER_K * np.clip(found.slope, 0.8 * found.rated, 1.2 * found.rated)
            saved = per_k * excess_k * rate / fit.operation.rates[each.name]
            rates[each.name] = np.maximum(rate - saved, rate / 2)
    mended = replace(operation.with_rates(rates), supply_c=supply_c - excess_k)
    ends_c = np.quantile(outdoor_c[hours], (0.01, 0.95)).round()
    points = zip(line_c(slope, ends_c), ends_c, strict=True)
    curve = " and ".join(f"{c:.0f} °C at {air_c:z.0f} °C outdoors" for c, air_c in points)
    basis = "design in the settings" if plant.site.heating else "supply that met the highest loads"
    finding = PlantFinding(
        "heating_curve",
        "A heating curve that is too high",
        f"The supply was {np.average(supply_c[hours], weights=load_kw[hours]):.0f} °C on average. "
        f"By the {basis}, a curve that is {mean_k:.0f} K lower still covers {COVERED:.1%} of the "
        "hours.",
        f"Lower the curve by 2 K a week, towards "
        f"{curve if plant.has('outdoor_c') else f'{curve_c[0]:.0f} °C'}, and stop if rooms stay "
        "cold. Keep what hot tap water needs.",
        "control",
        _curve_chart(plant, hours, needed_c, {"Logged": supply_c, "Proposed": curve_c}),
    )
    yield finding, with_more_capacity(operation, mended)


def heating_against_cooling(operation: Operation) -> Iterator[Fault]:
    plant, demand_kwh = operation.plant, operation.demand_kwh
    if len(plant.seen) < 2 or not plant.timed.any():
        return
    both_kwh = np.maximum(demand_kwh - _base_loads_kw(plant, demand_kwh), 0).min(axis=0)
    mean_kw = demand_kwh.sum(axis=0)[plant.timed].mean()
    days = by_day(both_kwh * plant.timed) > FIGHTING * mean_kw * 24
    if days.sum() < 3:
        return
    both_kwh *= by_hour(days, plant.hours)
    mended = replace(operation, demand_kwh=demand_kwh - both_kwh)
    for side in SIDES:
        left_kwh = by_day(both_kwh)
        for role in ("backup", "wells"):
            # A backup gives up only what it makes while the loads cancel.
            weights = np.minimum(made_kwh := operation.delivered_kwh(side, role), both_kwh)
            weights = made_kwh if role == "wells" else weights
            share = np.minimum(ratio(left_kwh, by_day(weights)), 1)
            cut_kwh = weights * by_hour(share, plant.hours)
            mended = scaled(mended, side, role, 1 - ratio(cut_kwh, made_kwh))
            left_kwh = left_kwh - by_day(cut_kwh)
    lines = {"Heat": demand_kwh[HEAT], "Cold": demand_kwh[COLD]}
    finding = PlantFinding(
        "heating_against_cooling",
        "Heating against cooling",
        f"On {days.sum():,} days the building took heat and cold in the same hours, both well "
        f"above their base loads. That way {mwh(both_kwh)} of each cancelled out.",
        "Look for valves that leak, for air that is cooled and then reheated, and for rooms "
        "without a dead band. If these days had other loads, such as drying, there is no fault.",
        "plant",
        over_time(plant, "Mean load in kW", {"Cancelled out": both_kwh}, lines),
    )
    yield finding, mended


def empty_tanks(operation: Operation) -> Iterator[Fault]:
    plant = operation.plant
    for side, tank in enumerate(plant.site.tanks):
        levels_kwh, circuit = plant.recorded.means(name_of.tank_kwh[side]), CIRCUIT_NAMES[side]
        is_empty = levels_kwh <= (EMPTY * tank.capacity_kwh if tank else -np.inf)
        is_empty &= plant.demand_kwh[side] > 1
        if is_empty.sum() > max(NOTABLE * plant.hours, 2):
            finding = PlantFinding(
                f"empty_{circuit}_tank",
                "An empty tank",
                f"The {circuit} tank was empty for {is_empty.sum():,} hours in which {circuit} was "
                "used. The building may then have gone short, which no meter shows.",
                "Check the tank's empty_c and full_c, and then start its sources sooner.",
                "control",
                over_time(plant, "Hours a day", {"Empty": 24.0 * is_empty}),
            )
            yield finding, None


def failing_sensors(operation: Operation) -> Iterator[Fault]:
    """Hours in which the whole log has a gap say nothing of one sensor."""
    recorded = operation.plant.recorded
    names = [name for name in recorded.names() if name.isidentifier()]
    is_logged = np.any([np.isfinite(recorded.means(name)) for name in names], axis=0)
    for name in names if is_logged.any() else ():
        if (share := float(np.isnan(recorded.means(name))[is_logged].mean())) > NOTABLE:
            text = f"{recorded.label(name)} could not be read {share:.0%} of the time."
            change = "Check the sensor, its wiring and its trend."
            yield PlantFinding(f"sensor_{name}", "A failing sensor", text, change), None


def _needed_c(
    plant: PlantHours, load_kw: Vector, supply_c: Vector, hours: Mask
) -> tuple[Vector, float, float]:
    """Each hour's least supply, and a curve's range. Without a design, the log's peak is one."""
    if design := plant.site.heating:
        design_kw, (low_c, top_c) = design.design_kw, design.range_c
        drop_k = design.design_supply_c - design.design_return_c
    else:
        design_kw, low_c, drop_k = float(np.quantile(load_kw[hours], COVERED)), ROOM_C, 0.0
        top_c = float(np.median(supply_c[hours & (load_kw >= design_kw)]))
    share = np.minimum(NEEDIEST * load_kw / design_kw, 1)
    excess_k = (top_c - drop_k / 2 - ROOM_C) * share ** (1 / EXPONENT)
    return ROOM_C + excess_k + share * drop_k / 2, low_c, top_c


def _curve_chart(
    plant: PlantHours, hours: Mask, needed_c: Vector, lines: dict[str, Vector]
) -> Evidence:
    if not plant.has("outdoor_c"):
        series = {name: np.where(hours, each, 0) for name, each in lines.items()}
        return over_time(plant, "Supply in °C", {}, series, 1.0 * hours)
    bins_c = np.where(hours, 2 * np.round(plant.outdoor_c / 2), np.nan)
    steps_c = np.arange(np.nanmin(bins_c), np.nanmax(bins_c) + 1, 2)

    def by_bin(values: Vector, share: float) -> list[float | None]:
        parts = (values[bins_c == step] for step in steps_c)
        return shown(np.array([np.quantile(p, share) if len(p) > 4 else np.nan for p in parts]))

    return Evidence(
        "Supply in °C, by the outdoor temperature",
        [f"{step:z.0f} °C" for step in steps_c],
        {"Needed in the busiest hours": by_bin(needed_c, 0.98)},
        {name: by_bin(each, 0.5) for name, each in lines.items()},
    )


def _base_loads_kw(plant: PlantHours, demand_kwh: Vector) -> Vector:
    """What each side takes all year at that time of a working day or a weekend, like tap water."""
    _, weekday, hour = local_calendar(plant.grid.timezone, plant.first_hour, plant.hours)
    times, base_kw = 24 * (weekday >= 5) + hour, np.zeros_like(demand_kwh)
    for time in np.unique(times[plant.timed]):
        own_kwh = demand_kwh[:, (times == time) & plant.timed]
        base_kw[:, times == time] = np.quantile(own_kwh, BASE_LOAD, axis=1, keepdims=True)
    return base_kw
