"""Turn what a permit asks into budgets for the hourly plan, whose horizon rarely sees the deadline.

The year plan says where the totals should stand at the horizon's end. Without one, they are kept
below what the rest of a usual season can still take back.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mpc.blocks import Blocks
from mpc.forecast.supply import heat_pumps_kw
from mpc.model.permit import NOMINAL_KWH_M3
from mpc.model.room import EXCESS_EUR_M3
from mpc.plant.equipment import SiteModel
from mpc.plant.sides import HEAT, SIDES
from mpc.plant.units import HOURS_A_YEAR, Vector, series
from mpc.plant.wells import WellField
from mpc.problem import Budget
from mpc.year.types import Course, Obligations, YearPlan

RELIANCE = 0.6
"""Without a year plan: our guess of the share of a usual season that even a mild one brings."""
FIRMNESS = 1.5
"""Leaving the year plan's course costs this many times its price, so that a tie keeps to it."""
UNLIMITED = 1e10

Usual = Callable[[int, int], tuple[Vector, Vector]]
"""For a first hour and a count: the season's demand by side, and what a cooler could take."""


@dataclass(frozen=True)
class Horizon:
    hour: int
    blocks: Blocks
    model: SiteModel
    usual: Usual

    @property
    def field(self) -> WellField:
        assert self.model.field  # the settings allow no permit without wells
        return self.model.field


def budgets(
    owed: Obligations, horizon: Horizon, year: YearPlan | None
) -> tuple[tuple[Budget, ...], float]:
    """With the highest balance that is on course now."""
    if year and year.balance:
        found = [_planned_balance(owed, horizon, year, year.balance)]
        on_course_kwh = year.at(year.balance.total, horizon.hour)
        if year.balance.price_eur[0] <= 0:
            on_course_kwh = max(on_course_kwh, owed.balance_kwh)
    else:
        limit_kwh = _balance_limit_kwh(owed, horizon)
        found, on_course_kwh = (
            [Budget("balance", series(limit_kwh[1:] - owed.balance_kwh))],
            limit_kwh[0],
        )
    if owed.yearly_m3 is not None and year and year.pumped:
        found.append(_planned_volume(owed, horizon, year, year.pumped))
    elif owed.yearly_m3 is not None:
        room_m3 = _year_room_m3(owed, horizon) - _kept_back_m3(owed, owed.yearly_m3, horizon)
        found.append(Budget("volume", series(np.maximum(room_m3, 0))))
    return tuple(found), float(on_course_kwh)


def _planned_balance(owed: Obligations, horizon: Horizon, year: YearPlan, course: Course) -> Budget:
    """At the horizon's end, and at the end of the block in which the winter ends."""
    ends, target = horizon.hour + horizon.blocks.edges[1:], owed.targets[0]
    room_kwh, price_eur = np.full(len(ends), UNLIMITED), np.zeros(len(ends))
    if later_eur := max(year.at(course.price_eur, ends[-1]), 0):
        room_kwh[-1] = year.at(course.total, ends[-1]) - owed.balance_kwh
        price_eur[-1] = FIRMNESS * later_eur
    if target.hour <= ends[-1]:
        block = int(np.searchsorted(ends, target.hour))
        after_kwh = year.at(course.total, ends[block]) - year.at(course.total, target.hour)
        room_kwh[block] = min(room_kwh[block], target.most_kwh + after_kwh - owed.balance_kwh)
        price_eur[block] += FIRMNESS * max(course.price_eur[0] - later_eur, 0)
        if target.is_due:
            price_eur[block] = EXCESS_EUR_M3 / NOMINAL_KWH_M3
    return Budget("balance", series(room_kwh), series(np.clip(price_eur, 1e-4, EXCESS_EUR_M3)))


def _planned_volume(owed: Obligations, horizon: Horizon, year: YearPlan, course: Course) -> Budget:
    room_m3, end = _year_room_m3(owed, horizon), horizon.hour + horizon.blocks.horizon_h
    price_eur = np.full(len(room_m3), EXCESS_EUR_M3)
    if end < owed.year_ends and (later_eur := year.at(course.price_eur, end)) > 0:
        room_m3[-1] = min(room_m3[-1], year.at(course.total, end) - owed.pumped_m3)
        price_eur[-1] = min(FIRMNESS * later_eur, EXCESS_EUR_M3)
    return Budget("volume", series(np.maximum(room_m3, 0)), series(price_eur))


def _year_room_m3(owed: Obligations, horizon: Horizon) -> Vector:
    """At each block's end. Next year is left free."""
    past_h = np.maximum(horizon.hour + horizon.blocks.edges[1:] - owed.year_ends, 0)
    return owed.left_m3 + horizon.field.pump.max_m3h * past_h


def _balance_limit_kwh(owed: Obligations, horizon: Horizon) -> Vector:
    """Now and at each block's end."""
    model, field, blocks, target = horizon.model, horizon.field, horizon.blocks, owed.targets[0]
    full_kw = field.pump.max_m3h * float(field.yield_kwh_m3(HEAT, field.ambient_c))
    # The next winter's end, and the one after for the blocks that lie past it.
    to_end_h = target.hour - horizon.hour
    span_h = to_end_h + (HOURS_A_YEAR + 24) * (blocks.horizon_h > to_end_h)
    demand_kw, cooler_kw = horizon.usual(horizon.hour, span_h)
    heated_kw = np.minimum(demand_kw[HEAT], heat_pumps_kw(model))
    cold_kw = np.minimum(heated_kw / model.lift(HEAT) + cooler_kw, 1.5 * full_kw)
    taken_kwh = RELIANCE * np.append(0, np.cumsum(cold_kw))
    ends = np.where(blocks.edges <= to_end_h, to_end_h, span_h)
    return target.most_kwh + taken_kwh[ends] - taken_kwh[np.minimum(blocks.edges, span_h)]


def _kept_back_m3(owed: Obligations, yearly_m3: float, horizon: Horizon) -> Vector:
    """At each block's end, a part of the year's volume for the months to come, by their need."""
    model, field = horizon.model, horizon.field
    demand_kw, _ = horizon.usual(owed.year_ends - HOURS_A_YEAR, HOURS_A_YEAR)
    kwh_m3 = [model.lift(s) * field.yield_kwh_m3(s, field.injection_c[s]) for s in SIDES]
    needs = (demand_kw[s] / kwh_m3[s] for s in SIDES)
    # What the last n hours of a year need, for each n.
    to_come_m3 = np.append(0, np.cumsum(np.minimum(sum(needs), field.pump.max_m3h)[::-1]))
    left_h = np.clip(owed.year_ends - horizon.hour - horizon.blocks.edges[1:], 0, HOURS_A_YEAR)
    kept_m3: Vector = RELIANCE * to_come_m3[left_h] * min(yearly_m3 / (to_come_m3[-1] + 1), 1)
    return kept_m3
