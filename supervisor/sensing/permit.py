"""Turn a permit's yearly volume and energy balance into budgets for the horizon.

The balance is heat added to the ground less cold added. It must reach zero once in every few
years, which is easiest at the end of winter. The horizon rarely sees that far, so the balance is
kept below what the rest of the winter can still take back.
"""

from collections.abc import Callable
from datetime import UTC, datetime

import numpy as np

from mpc.blocks import Blocks
from mpc.forecast.supply import heat_pumps_kw
from mpc.plant.equipment import SiteModel
from mpc.plant.sides import HEAT, SIDES
from mpc.plant.units import HOURS_A_YEAR, Vector, series
from mpc.plant.wells import WellField
from mpc.problem import Budget
from supervisor.calendar import hour_of
from supervisor.control.carryover import PermitBooks
from supervisor.sensing.meters import meter_total
from supervisor.sensing.observer import Observer
from supervisor.settings.wells import PermitSettings

WINTERS_END_MONTH = 4
RELIANCE = 0.6
"""The share of a normal winter's cold to count on, since winters and wells vary."""
MARGIN_H = 48
"""Aim below zero, and below the yearly volume, by this many hours of pumping."""

Usual = Callable[[int, int], tuple[Vector, Vector]]
"""For a first hour and a count: the season's demand by side, and what a cooler could take."""


def budgets(
    observer: Observer, permit: PermitSettings, model: SiteModel, blocks: Blocks, usual: Usual
) -> tuple[tuple[Budget, ...], dict[str, float]]:
    """The budgets, and the figures for the record. An unreadable meter keeps its last total."""
    for name in ("heat_added_kwh", "cold_added_kwh"):
        if meter_total(observer, name, 50 * _field(model).pump.max_m3h) is None:
            observer.notes.append(
                f"{name} is faulty ({observer.readings[name].fault}), so the balance stands still"
            )
    totals = {name: mark.total for name, mark in observer.carryover.meters.items()}
    if not {"heat_added_kwh", "cold_added_kwh"} <= totals.keys():
        return (), {}
    balance_kwh = permit.opening_balance_kwh + totals["heat_added_kwh"] - totals["cold_added_kwh"]
    pumped_m3 = totals.get("heat_pumped_m3", 0.0) + totals.get("cold_pumped_m3", 0.0)
    books = _books(observer, permit, balance_kwh, pumped_m3)
    limit_kwh = _balance_limit_kwh(observer.hour, permit, books, model, blocks, usual)
    found = [Budget("balance", series(limit_kwh[1:] - balance_kwh))]
    measures = {"balance_kwh": balance_kwh, "balance_limit_kwh": float(limit_kwh[0])}
    measures["year_pumped_m3"] = pumped_m3 - books.new_year_m3
    if permit.yearly_volume_m3:
        limit_m3 = _volume_limit_m3(observer.hour, permit.yearly_volume_m3, model, blocks, usual)
        found.append(Budget("volume", series(np.maximum(limit_m3 - measures["year_pumped_m3"], 0))))
    return tuple(found), measures


def _field(model: SiteModel) -> WellField:
    assert model.field  # the settings allow no permit without wells
    return model.field


def _first_of(month: int, year: int) -> int:
    return hour_of(datetime(year, month, 1, tzinfo=UTC).timestamp())


def _next_first_of(month: int, hour: int) -> int:
    year = datetime.fromtimestamp(3600 * hour, UTC).year
    return _first_of(month, year + (_first_of(month, year) <= hour))


def _books(
    observer: Observer, permit: PermitSettings, balance_kwh: float, pumped_m3: float
) -> PermitBooks:
    winters_end, year_end = (
        _next_first_of(WINTERS_END_MONTH, observer.hour),
        _next_first_of(1, observer.hour),
    )
    began = hour_of(datetime(*permit.last_balanced.timetuple()[:3], tzinfo=UTC).timestamp())
    books = observer.carryover.permit = observer.carryover.permit or PermitBooks()
    books.balanced_hour = observer.hour if balance_kwh <= 0 else max(books.balanced_hour, began)
    if books.winters_end != winters_end:
        books.winters_end, books.spring_kwh = winters_end, balance_kwh
    if books.year_end != year_end:
        books.year_end, books.new_year_m3 = year_end, pumped_m3
    return books


def _balance_limit_kwh(
    hour: int,
    permit: PermitSettings,
    books: PermitBooks,
    model: SiteModel,
    blocks: Blocks,
    usual: Usual,
) -> Vector:
    """Now and at each block's end. An old surplus is paid off in equal parts, a winter early."""
    deadline = books.balanced_hour + permit.balance_years * HOURS_A_YEAR
    winters = max((deadline - books.winters_end) // HOURS_A_YEAR, 1)
    field = _field(model)
    full_kw = field.pump.max_m3h * float(field.yield_kwh_m3(HEAT, field.ambient_c))
    allowed_kwh = max(books.spring_kwh, 0) * (winters - 1) / winters - MARGIN_H * full_kw
    # The next winter's end, and the one after for the blocks that lie past it.
    to_end_h = books.winters_end - hour
    span_h = to_end_h + (HOURS_A_YEAR + 24) * (blocks.horizon_h > to_end_h)
    demand_kw, cooler_kw = usual(hour, span_h)
    heated_kw = np.minimum(demand_kw[HEAT], heat_pumps_kw(model))
    cold_kw = np.minimum(heated_kw / model.lift(HEAT) + cooler_kw, 1.5 * full_kw)
    taken_kwh = RELIANCE * np.append(0, np.cumsum(cold_kw))
    ends = np.where(blocks.edges <= to_end_h, to_end_h, span_h)
    limit_kwh: Vector = allowed_kwh + taken_kwh[ends] - taken_kwh[np.minimum(blocks.edges, span_h)]
    return limit_kwh


def _volume_limit_m3(
    hour: int, yearly_m3: float, model: SiteModel, blocks: Blocks, usual: Usual
) -> Vector:
    """At each block's end, counted from this year's start. Next year is left free.

    A part of the year's volume is kept back for the months to come, by their usual need.
    """
    to_end_h = _next_first_of(1, hour) - hour
    demand_kw, _ = usual(hour + to_end_h - HOURS_A_YEAR, HOURS_A_YEAR)
    field = _field(model)
    kwh_m3 = [model.lift(s) * field.yield_kwh_m3(s, field.injection_c[s]) for s in SIDES]
    needs = (demand_kw[s] / kwh_m3[s] for s in SIDES)
    # What the last n hours of a year need, for each n.
    to_come_m3 = np.append(0, np.cumsum(np.minimum(sum(needs), field.pump.max_m3h)[::-1]))
    left_h = to_end_h - blocks.edges[1:]
    kept_m3 = (
        RELIANCE
        * to_come_m3[np.clip(left_h, 0, HOURS_A_YEAR)]
        * min(yearly_m3 / (to_come_m3[-1] + 1), 1)
    )
    margin_m3 = min(MARGIN_H * field.pump.max_m3h, 0.01 * yearly_m3)
    limit_m3: Vector = yearly_m3 - margin_m3 - kept_m3 + field.pump.max_m3h * np.maximum(-left_h, 0)
    return limit_m3
