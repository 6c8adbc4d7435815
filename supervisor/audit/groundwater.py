"""Findings on the groundwater: its temperature difference, and the ground's balance."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mpc.plant.sides import COLD, HEAT, SIDES, WELL_KINDS
from mpc.plant.units import HOURS_A_YEAR, WATER_KWH_M3K, Vector
from supervisor.audit.consumers import FANS
from supervisor.audit.dispatch import with_more_capacity
from supervisor.audit.finding import DOING, Fault, PlantFinding, over_time
from supervisor.audit.hours import RECOVERY, SIGNS, PlantHours, ratio
from supervisor.audit.operation import Operation
from supervisor.calendar import local_calendar

LOW = 0.7
"""A temperature difference is low under this share of the design's."""
DRIFTING = 0.2
"""The share of a year's heat and cold by which they differ."""
NEARLY_A_YEAR_H = HOURS_A_YEAR - 30 * 24


def injection_c(operation: Operation) -> dict[int, float]:
    """By kind of well, the mean of what went into it under load, where a thermometer shows it."""
    found = {}
    for side in SIDES:
        water_c = operation.plant.water_c[side, 1]
        weights = (operation.flow_m3 - operation.idle_m3)[side] * np.isfinite(water_c)
        if weights.sum() > 10 * operation.plant.most_m3h:
            found[1 - side] = float(np.average(np.nan_to_num(water_c), weights=weights))
    return found


def spreads_k(operation: Operation) -> dict[int, float]:
    """By side, the mean temperature difference under load, where enough water tells it."""
    loaded_m3 = {side: _loaded_m3(operation, side) for side in operation.plant.seen}
    return {
        side: float(np.average(_spread_k(operation, side), weights=flow_m3))
        for side, flow_m3 in loaded_m3.items()
        if flow_m3.sum() > 10 * operation.plant.most_m3h
    }


def low_spread(operation: Operation) -> Iterator[Fault]:
    plant = operation.plant
    spreads = spreads_k(operation) if plant.site.pump else {}
    low = [
        s for s, k in spreads.items() if k < LOW * plant.design_k and not _is_spent(operation, s)
    ]
    if not low:
        return
    reached = " and ".join(f"{spreads[side]:.1f} K in {DOING[side]}" for side in low)
    flow_m3 = sum((_loaded_m3(operation, side) for side in low), np.zeros(plant.hours))
    exchanged = sum(_loaded_m3(operation, side) * _spread_k(operation, side) for side in low)
    finding = PlantFinding(
        "low_spread",
        "A low temperature difference",
        f"The groundwater changed by {reached}, and the design has {plant.design_k:g} K. The same "
        "energy then takes more water, and the pump reaches its limit sooner.",
        "Control the wells' flow on the injection temperature. Look for open bypasses and "
        "three-way valves in the building, and for a fouled heat exchanger.",
        "plant",
        over_time(
            plant,
            "Temperature difference in K",
            {"Reached": np.asarray(exchanged)},
            {"Design": plant.design_k * flow_m3},
            flow_m3,
        ),
    )
    lost_k = plant.design_k * RECOVERY / 2
    targets_k = {side: plant.sound_k - lost_k * (1 - _filled(operation, side)) for side in low}
    yield finding, _widened(operation, {s: k / spreads[s] for s, k in targets_k.items()})


def drifting_balance(operation: Operation) -> Iterator[Fault]:
    """Weeks of one season are always one-sided, so the rest of a year is estimated."""
    plant = operation.plant
    if not plant.site.pump or len(plant.seen) < 2 or not plant.known.any():
        return
    ground_kwh = _ground_kwh(operation)
    year_kwh, basis = ground_kwh.sum(axis=1), "By the meters"
    if is_whole := plant.known.sum() >= NEARLY_A_YEAR_H:
        year_kwh *= HOURS_A_YEAR / plant.known.sum()
    elif plant.site.season and plant.hours < NEARLY_A_YEAR_H:
        year_kwh += _usual_ground_kwh(plant)
        basis = "By the meters so far, and the season in the settings for the rest of the year"
    else:
        return
    if abs(surplus_kwh := year_kwh[COLD] - year_kwh[HEAT]) <= DRIFTING * year_kwh.sum():
        return
    side, mended = COLD if surplus_kwh > 0 else HEAT, None
    outcome = "The ground warms up, which a Dutch permit forbids."
    if side == HEAT:
        outcome = "The warm well will run empty before each winter ends."
    if is_whole and plant.site.dry_cooler and (spread_k := spreads_k(operation).get(side)):
        mended = _regenerated(_widened(operation, {side: plant.sound_k / spread_k}), side)
    season = ("summer", "winter")[side]
    finding = PlantFinding(
        "balance",
        "A drifting balance",
        f"{basis}, the ground gets {year_kwh[COLD] / 1000:,.0f} MWh of heat and "
        f"{year_kwh[HEAT] / 1000:,.0f} MWh of cold a year. {outcome}",
        f"Charge the {WELL_KINDS[side]} well in {season}, with "
        f"{'the' if plant.site.dry_cooler else 'an air handler or a'} dry cooler. That takes "
        "electricity too, so it seldom saves money by itself.",
        "control" if plant.site.dry_cooler else "plant",
        over_time(
            plant,
            "Heat less cold put into the ground so far, in MWh",
            {"Balance": np.cumsum(ground_kwh[COLD] - ground_kwh[HEAT]) / 1000},
        ),
    )
    yield finding, mended


def _loaded_m3(operation: Operation, side: int) -> Vector:
    """The flow that the load takes, without what is idle or goes to the dry cooler."""
    return ratio(operation.delivered_kwh(side, "wells"), operation.yield_kwh_m3[side])


def _spread_k(operation: Operation, side: int) -> Vector:
    """From the building's meter and the flow, which thermometers cannot spoil."""
    return np.asarray(operation.yield_kwh_m3[side] * operation.ground_share(side) / WATER_KWH_M3K)


def _ground_kwh(operation: Operation) -> Vector:
    plant = operation.plant
    if plant.site.dry_cooler:
        return np.array([plant.ground_kwh(side) for side in SIDES])
    return np.array(
        [operation.delivered_kwh(s, "wells") * operation.ground_share(s) for s in SIDES]
    )


def _filled(operation: Operation, side: int) -> float:
    """The share of this side's draw that the other side has put in. Only a year can tell."""
    ground_kwh = _ground_kwh(operation).sum(axis=1)
    if operation.plant.hours < NEARLY_A_YEAR_H or len(operation.plant.seen) < 2:
        return 1.0
    return float(min(ground_kwh[1 - side] / ground_kwh[side], 1))


def _is_spent(operation: Operation, side: int) -> bool:
    """Whether the well's own water is to blame for a low difference, and not the plant."""
    plant, injected_c = operation.plant, injection_c(operation)
    if 1 - side not in injected_c:
        return _filled(operation, side) < (1 - DRIFTING) / (1 + DRIFTING)
    drawn_c = plant.water_c[side, 0]
    flow_m3 = _loaded_m3(operation, side) * np.isfinite(drawn_c)
    if flow_m3.sum() > 0:  # thermometers that promise more than the meters find prove nothing
        shown_k = np.average(np.nan_to_num(drawn_c), weights=flow_m3) - injected_c[1 - side]
        if SIGNS[side] * shown_k * LOW > spreads_k(operation)[side]:
            return False
    off_k = [SIGNS[kind] * (plant.site.injection_c[kind] - c) for kind, c in injected_c.items()]
    return max(off_k) < (1 - LOW) / 2 * plant.design_k


def _widened(operation: Operation, factors: dict[int, float]) -> Operation:
    """With each m³ of these sides giving so many times as much."""
    flow_m3, yield_kwh_m3 = operation.flow_m3.copy(), operation.yield_kwh_m3.copy()
    for side, factor in factors.items():
        factor = max(factor, 1)
        flow_m3[side] -= _loaded_m3(operation, side) * (1 - 1 / factor)
        yield_kwh_m3[side] *= factor
    widened = replace(operation, flow_m3=np.maximum(flow_m3, 0), yield_kwh_m3=yield_kwh_m3)
    return with_more_capacity(operation, widened)


def _regenerated(operation: Operation, side: int) -> Operation:
    """With the dry cooler putting back what this side draws too much."""
    plant, flow_m3 = operation.plant, operation.flow_m3.copy()
    lacking_m3 = max(flow_m3[side].sum() - flow_m3[1 - side].sum(), 0) * plant.known
    flow_m3[1 - side] += (hourly_m3 := lacking_m3 / plant.known.sum())
    cooled_kwh = operation.made[FANS] + hourly_m3 * WATER_KWH_M3K * plant.sound_k
    return replace(operation, flow_m3=flow_m3, made={**operation.made, FANS: cooled_kwh})


def _usual_ground_kwh(plant: PlantHours) -> Vector:
    """Each side's exchange with the ground in the rest of the year, at the wells' full use."""
    site, rest_h = plant.site, HOURS_A_YEAR - plant.hours
    assert site.season
    assert site.pump
    month = local_calendar(plant.grid.timezone, plant.first_hour + plant.hours, rest_h)[0]
    shares = 1 - 1 / site.pump.heat_pump_cop, 1.0
    means_kw = [shares[side] * np.array(site.season.profile_kw(side)[0]) for side in SIDES]
    most_kw = plant.most_m3h * WATER_KWH_M3K * plant.design_k
    return np.asarray(np.minimum(means_kw, most_kw)[:, month].sum(axis=1))
