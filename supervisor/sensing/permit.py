"""Keep a permit's books, and say what it asks of the coming years.

The balance is heat added to the ground less cold added. It must reach zero once in every few
years, which is easiest at the end of winter.
"""

from datetime import UTC, datetime

from pydantic import Field

from mpc.plant.sides import HEAT
from mpc.plant.units import HOURS_A_YEAR
from mpc.plant.wells import WellField
from mpc.year.types import Obligations, Target
from supervisor.calendar import hour_of
from supervisor.sensing.observer import Observer
from supervisor.settings.climate import winters_end_month
from supervisor.settings.grid import Grid
from supervisor.settings.wells import PermitSettings
from supervisor.stored import Stored

MARGIN_H = 48
"""Aim below zero, and below the yearly volume, by this many hours of pumping."""
WINTERS_IN_VIEW = 3
MONTH_H = HOURS_A_YEAR // 12
_ADDED = ("heat_added_kwh", "cold_added_kwh")
_PUMPED = ("heat_pumped_m3", "cold_pumped_m3")


class PermitBooks(Stored):
    balanced_hour: int = 0
    """The last in which the ground held no more heat than cold."""
    winters_end: int = 0
    spring_kwh: float = 0.0
    """The balance when the winter before `winters_end` ended."""
    year_end: int = 0
    new_year_m3: float = 0.0
    """What the flow totals added up to when the year before `year_end` began."""
    is_guessed: bool = False
    pumped_m3: float = 0.0
    pumped_hour: int = 0
    """With `pumped_m3`, their last sum."""
    opening: tuple[float, int] | None = None
    """The opening balance and the hour of `last_balanced` that these books rest on."""
    lows_kwh: list[tuple[int, float]] = Field(default_factory=list)
    """Hours, a month or more apart, with a metered balance that has been higher ever since."""


def obligations(
    grid: Grid, name: str, observer: Observer, books: PermitBooks, measures: dict[str, float]
) -> Obligations | None:
    """It adds its figures to `measures`. An unreadable meter keeps its last total."""
    site, field, hour = grid.sites[name], observer.model.field, observer.hour
    assert site.permit
    assert field  # the settings allow no permit without wells
    for point in _ADDED:
        if fault := observer.readings[point].fault:
            observer.notes.append(f"{point} is faulty ({fault}), so the balance stands still")
    totals = {point: meter.total for point, meter in observer.meters.known.items()}
    if unread := [point for point in (*_ADDED, *_PUMPED) if point not in totals]:
        observer.warnings.append(f"the permit is not kept, as {unread[0]} has never been read")
        return None
    permit, pumped_m3 = site.permit, sum(totals[point] for point in _PUMPED)
    balance_kwh = permit.opening_balance_kwh + totals["heat_added_kwh"] - totals["cold_added_kwh"]
    _note_balance(books, permit, hour, winters_end_month(grid, site), balance_kwh)
    _note_volume(books, permit, observer, pumped_m3)
    measures |= {"balance_kwh": balance_kwh, "year_pumped_m3": pumped_m3 - books.new_year_m3}
    targets = _targets(books, permit, field)
    if permit.yearly_volume_m3 is None:
        return Obligations(balance_kwh, targets, pumped_m3)
    margin_m3 = min(MARGIN_H * field.pump.max_m3h, 0.01 * permit.yearly_volume_m3)
    yearly_m3 = permit.yearly_volume_m3 - margin_m3
    left_m3 = yearly_m3 - measures["year_pumped_m3"]
    return Obligations(balance_kwh, targets, pumped_m3, yearly_m3, left_m3, books.year_end)


def _note_balance(
    books: PermitBooks, permit: PermitSettings, hour: int, month: int, balance_kwh: float
) -> None:
    began = hour_of(datetime(*permit.last_balanced.timetuple()[:3], tzinfo=UTC).timestamp())
    _follow_corrections(books, (permit.opening_balance_kwh, began))
    metered_kwh = balance_kwh - permit.opening_balance_kwh
    books.lows_kwh = [low for low in books.lows_kwh if low[1] < metered_kwh]
    if not books.lows_kwh or hour - books.lows_kwh[-1][0] >= MONTH_H:
        books.lows_kwh.append((hour, metered_kwh))
    books.balanced_hour = hour if balance_kwh <= 0 else max(books.balanced_hour, began)
    if books.winters_end != (winters_end := _next_first_of(month, hour)):
        books.winters_end, books.spring_kwh = winters_end, balance_kwh


def _follow_corrections(books: PermitBooks, opening: tuple[float, int]) -> None:
    """Make the books what they would be if the present settings had held from the start."""
    opening_kwh, began = opening
    if books.opening is None and books.balanced_hour > began:  # those of an earlier release
        books.lows_kwh = [(books.balanced_hour, -opening_kwh)]
    elif books.opening and books.opening != opening:
        books.spring_kwh += opening_kwh - books.opening[0]
        reached = (hour for hour, low_kwh in books.lows_kwh if opening_kwh + low_kwh <= 0)
        books.balanced_hour = max(reached, default=began)
    books.opening = opening


def _note_volume(
    books: PermitBooks, permit: PermitSettings, observer: Observer, pumped_m3: float
) -> None:
    """What was pumped unseen across a new year counts toward the new one."""
    year_end = _next_first_of(1, observer.hour)
    year = datetime.fromtimestamp(3600 * observer.hour, UTC).year
    if books.year_end != year_end:
        passed = 1 - (year_end - observer.hour) / HOURS_A_YEAR
        was_seen = 0 <= _first_of(1, year) - books.pumped_hour <= MARGIN_H
        books.year_end, books.is_guessed = year_end, not was_seen
        if observer.hour == _first_of(1, year):
            books.new_year_m3, books.is_guessed = pumped_m3, False
        elif was_seen:
            books.new_year_m3 = books.pumped_m3
        else:
            books.new_year_m3 = pumped_m3 - _guessed_m3(permit, pumped_m3, passed)
            books.is_guessed = pumped_m3 > 0
    if year in permit.new_year_m3:
        books.new_year_m3, books.is_guessed = permit.new_year_m3[year], False
    books.pumped_m3, books.pumped_hour = pumped_m3, observer.hour
    if books.is_guessed and permit.yearly_volume_m3:
        observer.warnings.append(
            f"the volume pumped in {year} is unknown, and taken to be "
            f"{pumped_m3 - books.new_year_m3:,.0f} m³; set permit.new_year_m3.{year} to what "
            "heat_pumped_m3 and cold_pumped_m3 added up to on 1 January"
        )


def _guessed_m3(permit: PermitSettings, pumped_m3: float, passed: float) -> float:
    """All that young meters have counted, and else an even share of the year's volume."""
    yearly_m3 = permit.yearly_volume_m3 or 0.0
    return pumped_m3 if pumped_m3 <= 2 * yearly_m3 else max(passed, 0) * yearly_m3


def _targets(books: PermitBooks, permit: PermitSettings, field: WellField) -> tuple[Target, ...]:
    """An old surplus is paid off in equal parts, a winter early."""
    deadline = books.balanced_hour + permit.balance_years * HOURS_A_YEAR
    winters = max((deadline - books.winters_end) // HOURS_A_YEAR, 1)
    margin_kwh = MARGIN_H * field.pump.max_m3h * float(field.yield_kwh_m3(HEAT, field.ambient_c))
    return tuple(
        Target(
            books.winters_end + n * HOURS_A_YEAR,
            max(books.spring_kwh, 0) * max(winters - 1 - n, 0) / winters - margin_kwh,
            is_due=n == winters - 1,
        )
        for n in range(WINTERS_IN_VIEW)
    )


def _first_of(month: int, year: int) -> int:
    return hour_of(datetime(year, month, 1, tzinfo=UTC).timestamp())


def _next_first_of(month: int, hour: int) -> int:
    year = datetime.fromtimestamp(3600 * hour, UTC).year
    return _first_of(month, year + (_first_of(month, year) <= hour))
