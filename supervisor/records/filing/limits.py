"""Judge a year against its permit.

Each figure is known within a range. Its limit is kept if all of that range keeps it, broken if all
of it breaks it, and else unknown.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime

import numpy as np

from drivers.plc import name_of
from mpc.meter import LATEST_S
from mpc.plant.units import WATER_KWH_M3K, Vector
from supervisor.calendar import iso
from supervisor.records.filing.readings import ADDED, DAY_S, FLOWS, PUMPED, ReadingGap, runs
from supervisor.records.filing.totals import Period
from supervisor.settings.wells import PermitSettings

THERMOMETER_K = 0.5
OUTAGE_S = 3600
"""A longer gap in which water may have flowed can hide a highest value."""
MOST_KWH_M3 = 30 * WATER_KWH_M3K
_EPOCH = date(1970, 1, 1).toordinal()


@dataclass(frozen=True)
class Limit:
    what: str
    found: str
    limit: str
    kept: bool | None
    doubt: str = ""
    """Why it is unknown."""


def limits(year: Period, *, is_over: bool) -> Iterator[Limit]:
    if (permit := year.terms.permit) is None:
        return
    fastest_m3h = max(year.plant.meters[name].fastest(year.start_s, year.end_s) for name in PUMPED)
    top_m3h = max(year.terms.most_m3h, fastest_m3h)
    yield _temperature(year, permit.max_injection_c)
    if permit.max_flow_m3h:
        yield _flow(year, permit.max_flow_m3h, fastest_m3h)
    if permit.yearly_volume_m3:
        what = "Volume pumped" + " so far" * (not is_over)
        yield _volume(year, what, permit.yearly_volume_m3, top_m3h)
    yield _balance(year, permit, MOST_KWH_M3 * top_m3h)


def _temperature(year: Period, limit_c: float) -> Limit:
    """A pipe without flow shows the plant room, so a breach needs flow between hot readings."""
    plant, seen_c, is_broken = year.plant, [], False
    for name in name_of.injection_c:
        shown_c = np.where(year.is_within, plant.shown_c[name], np.nan)
        seen_c += shown_c[year.is_within & (plant.passed_m3[name] > 0)].tolist()
        is_hot = shown_c > limit_c + THERMOMETER_K
        hot = runs(is_hot[:-1] & is_hot[1:] & (np.diff(plant.times_s) <= OUTAGE_S))
        least_m3, _ = plant.meters[FLOWS[name]].bounds(plant.times_s[hot.ravel()])
        is_broken |= bool(least_m3[::2].any())
    gaps = _outages(year, (*name_of.injection_c, *PUMPED), 0.0)
    highest_c = max(seen_c, default=None)
    is_kept = not gaps and (highest_c is None or round(highest_c, 1) <= limit_c)
    what = "Highest injection temperature"
    return _judged(what, highest_c, limit_c, "°C", _verdict(is_kept, is_broken), gaps)


def _flow(year: Period, limit_m3h: float, fastest_m3h: float) -> Limit:
    meters, times_s = [year.plant.meters[name] for name in PUMPED], year.plant.times_s
    edges_s = np.append(np.arange(year.start_s, year.end_s, 600), year.end_s)
    pumped_m3 = np.sum([meter.amounts(edges_s) for meter in meters], axis=0)
    hourly_m3h = float(np.convolve(pumped_m3, np.ones(6)).max())
    rates_m3h = np.nansum([meter.rates(times_s) for meter in meters], axis=0)
    # A total that jumps once is no flow, so a breach has to show twice within an hour.
    is_repeated = any(np.diff(times_s[1:][year.is_within[1:] & (rates_m3h > limit_m3h)]) <= 3600)
    gaps = _outages(year, PUMPED, limit_m3h)
    is_kept = not gaps and round(hourly_m3h + max(m.step for m in meters), 1) <= limit_m3h
    is_broken = is_repeated and round(min(hourly_m3h, fastest_m3h), 1) > limit_m3h
    what = "Highest flow between samples"
    return _judged(what, hourly_m3h, limit_m3h, "m³/h", _verdict(is_kept, is_broken), gaps)


def _volume(year: Period, what: str, limit_m3: float, top_m3h: float) -> Limit:
    """In a time that a meter has not counted, the pump may have run at full flow."""
    least_m3 = most_m3 = 0.0
    gaps = [gap for gap in year.gaps if gap.point in ("", *PUMPED)]
    for name in PUMPED:
        meter = year.plant.meters[name]
        low_m3, high_m3 = meter.totals(np.array([year.start_s, year.end_s]))
        least_m3 += max(low_m3[1] - high_m3[0], 0.0)
        most_m3 += high_m3[1] - low_m3[0]
        if not year.amounts[name] and any(gap.point == name for gap in gaps):
            most_m3 = np.inf  # it is dead, and the pump's size alone proves nothing
    edges_s = np.array([year.start_s, year.end_s + LATEST_S])
    lost_s = [np.diff(edges_s)[0] - year.plant.meters[name].known_s(edges_s)[0] for name in PUMPED]
    most_m3 += top_m3h * min(sum(lost_s), np.diff(edges_s)[0]) / 3600
    verdict = _verdict(most_m3 <= limit_m3, least_m3 > limit_m3)
    return _judged(what, sum(year.amounts[name] for name in PUMPED), limit_m3, "m³", verdict, gaps)


def _balance(year: Period, permit: PermitSettings, top_kw: float) -> Limit:
    what, until = "Last moment with no more heat than cold added", _day(year.end_s - 1)
    if permit.last_balanced > _day(year.end_s + DAY_S):
        return Limit(what, "none", "", None, "permit.last_balanced lies after this year")
    hours_s = year.plant.hours_s[year.plant.hours_s <= year.end_s]
    (least_heat, most_heat), (least_cold, most_cold) = (
        _added_kwh(year, name, hours_s, top_kw) for name in ADDED
    )
    surely = _days(hours_s[permit.opening_balance_kwh + most_heat <= least_cold])
    maybe = _days(hours_s[:-1][permit.opening_balance_kwh + least_heat[:-1] <= most_cold[1:]])
    last, doubted = _deadlines(permit, surely, until)
    if doubted is None:
        return Limit(what, str(last), f"again by {_due(permit, last)}", True)
    # Nobody can say that a deadline was missed on a day without readings.
    while (missed := _deadlines(permit, maybe, until)[1]) and not _is_read(year, missed):
        maybe.add(missed)
    if missed:
        return Limit(what, str(last), f"the deadline of {missed} was missed", False)
    gaps = year.plant.gaps_within(_start_s(min(last, doubted)), _start_s(doubted) + DAY_S)
    doubt = _doubt([gap for gap in gaps if gap.point in ("", *ADDED)])
    return Limit(what, str(last), f"again by {doubted}", None, doubt)


def _added_kwh(year: Period, name: str, times_s: Vector, top_kw: float) -> tuple[Vector, Vector]:
    """The least and the most that a ground meter has really added since it stood at zero."""
    meter = year.plant.meters[name]
    low_kwh, high_kwh = meter.totals(times_s)
    edges_s = np.append(meter.times_s[0], np.maximum(times_s + LATEST_S, meter.times_s[0]))
    lost_h = np.cumsum(np.diff(edges_s) - meter.known_s(edges_s)) / 3600
    return np.where(times_s < meter.times_s[0], 0.0, low_kwh), high_kwh + top_kw * lost_h


def _deadlines(
    permit: PermitSettings, balanced: Iterable[date], until: date
) -> tuple[date, date | None]:
    """The last balanced day, and a missed deadline. That stays missed for a whole further term."""
    last, missed = permit.last_balanced, None
    for day in sorted(day for day in balanced if day > permit.last_balanced):
        last, missed = day, _due(permit, last) if day > _due(permit, last) else missed
    if missed and until <= _due(permit, missed):
        return last, missed
    return last, _due(permit, last) if until > _due(permit, last) else None


def _is_read(year: Period, day: date) -> bool:
    edges_s = _start_s(day) + np.array([0.0, DAY_S])
    return all(year.plant.meters[name].known_s(edges_s, DAY_S)[0] for name in ADDED)


def _outages(year: Period, points: Sequence[str], harmless_m3: float) -> list[ReadingGap]:
    """The long gaps of these points, but for those in which the flow totals show so little."""

    def can_hide(edges_s: Vector) -> bool:
        meters = [year.plant.meters[name] for name in PUMPED]
        is_counted = all(np.isclose(m.known_s(edges_s), np.diff(edges_s)) for m in meters)
        return not is_counted or sum(m.amounts(edges_s)[0] for m in meters) > harmless_m3

    gaps = (g for g in year.gaps if g.point in ("", *points) and g.end_s - g.start_s > OUTAGE_S)
    return [gap for gap in gaps if can_hide(np.array(gap[:2]))]


def _verdict(is_kept: bool, is_broken: bool) -> bool | None:
    return False if is_broken else bool(is_kept) or None


def _judged(
    what: str,
    found: float | None,
    limit: float,
    unit: str,
    kept: bool | None,
    gaps: Sequence[ReadingGap],
) -> Limit:
    shown = "none" if found is None else f"{found:,.1f} {unit}"
    if kept is None and gaps and found is not None and found <= limit:
        shown = f"at least {shown}"
    return Limit(what, shown, f"{limit:,.1f} {unit}", kept, _doubt(gaps) if kept is None else "")


def _doubt(gaps: Sequence[ReadingGap]) -> str:
    if not gaps:
        return "the readings are too close to the limit, or pass it too briefly"
    gap = max(gaps, key=lambda gap: gap.end_s - gap.start_s)
    more = f", the longest of {len(gaps)} gaps" * (len(gaps) > 1)
    return f"{gap.cause} from {iso(gap.start_s)} to {iso(gap.end_s)}{more}"


def _due(permit: PermitSettings, day: date) -> date:
    is_leap_day = (day.month, day.day) == (2, 29)
    return day.replace(day.year + permit.balance_years, day=day.day - is_leap_day)


def _days(times_s: Vector) -> set[date]:
    return {_day(DAY_S * number) for number in np.unique(times_s // DAY_S)}


def _day(time_s: float) -> date:
    return datetime.fromtimestamp(time_s, UTC).date()


def _start_s(day: date) -> float:
    return DAY_S * (day.toordinal() - _EPOCH)
