"""Judge a year against its permit. A limit is kept, broken, or unknown for lack of readings."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, date, datetime

from supervisor.records.filing.totals import PUMPED, Totals
from supervisor.settings.site import SiteSettings
from supervisor.settings.wells import PermitSettings

TOLERATED = 0.01
"""The share of the time without readings, beyond which a highest value is not known."""


@dataclass(frozen=True)
class Limit:
    what: str
    found: str
    limit: str
    kept: bool | None


def limits(site: SiteSettings, totals: Totals, now_s: float) -> Iterator[Limit]:
    if (permit := site.permit) is None:
        return
    year, (start_s, *_, end_s) = totals.year, totals.edges_s
    passed_s = min(end_s, now_s) - start_s
    highest_c = max(year.highest_c.values(), default=None)
    for what, found, most, unit, names in (
        (
            "Highest injection temperature",
            highest_c,
            permit.max_injection_c,
            "°C",
            ("_injection_c",),
        ),
        ("Highest flow between samples", year.highest_flow_m3h, permit.max_flow_m3h, "m³/h", ()),
    ):
        if most is not None:
            is_seen = totals.gap_s(start_s, end_s, (*names, *PUMPED)) <= TOLERATED * passed_s
            yield _limit(what, found, most, unit, is_sure=is_seen)
    if permit.yearly_volume_m3:
        volume_m3 = sum(year.sums[name] for name in PUMPED)
        uncounted_h = max(passed_s - min(year.counted_s[name] for name in PUMPED), 0) / 3600
        is_sure = volume_m3 + uncounted_h * site.flow_range_m3h[1] <= permit.yearly_volume_m3
        what = "Volume pumped" + " so far" * (now_s < end_s)
        yield _limit(what, volume_m3, permit.yearly_volume_m3, "m³", is_sure=is_sure)
    yield _balance(permit, totals.balanced_days, _day(min(end_s - 1, now_s)))


def _limit(what: str, found: float | None, most: float, unit: str, *, is_sure: bool) -> Limit:
    is_broken = found is not None and round(found, 1) > most
    shown = (
        "none"
        if found is None
        else f"{'at least ' * (not (is_sure or is_broken))}{found:,.1f} {unit}"
    )
    return Limit(what, shown, f"{most:,.1f} {unit}", False if is_broken else is_sure or None)


def _balance(permit: PermitSettings, balanced_days: list[date], until: date) -> Limit:
    """A deadline that was missed stays so for a whole further term, whatever came after it."""
    what, last, missed = "Last moment with no more heat than cold added", permit.last_balanced, None
    for day in (day for day in balanced_days if day > permit.last_balanced):
        last, missed = day, _due(permit, last) if day > _due(permit, last) else missed
    if missed and until <= _due(permit, missed):
        return Limit(what, str(last), f"the deadline of {missed} was missed", False)
    return Limit(what, str(last), f"again by {_due(permit, last)}", until <= _due(permit, last))


def _due(permit: PermitSettings, day: date) -> date:
    is_leap_day = (day.month, day.day) == (2, 29)
    return day.replace(day.year + permit.balance_years, day=day.day - is_leap_day)


def _day(time_s: float) -> date:
    return datetime.fromtimestamp(time_s, UTC).date()
