"""Add up a site's meter samples by month."""

import json
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import UTC, date, datetime
from zoneinfo import ZoneInfo

from mpc.plant.machines import KINDS
from supervisor.records.sampler import COLUMNS
from supervisor.sensing.meters import meter_step
from supervisor.settings.contract import site_signals
from supervisor.settings.site import SiteSettings

LONGEST_STEP_S = 900
STALE_S = 86_400
PUMPED = ("heat_pumped_m3", "cold_pumped_m3")
ADDED = ("heat_added_kwh", "cold_added_kwh")
_FLOWS = {
    **{"warm_injection_c": "cold_pumped_m3", "cold_injection_c": "heat_pumped_m3"},
    **{"warm_extraction_c": "heat_pumped_m3", "cold_extraction_c": "cold_pumped_m3"},
}
"""The flow that each temperature is weighted by."""


@dataclass(frozen=True)
class ReadingGap:
    start_s: float
    end_s: float
    cause: str


@dataclass
class Period:
    sums: dict[str, float] = field(default_factory=lambda: defaultdict(float))
    """Of each meter; and of each temperature, its flow and its product with that."""
    counted_s: dict[str, float] = field(default_factory=lambda: defaultdict(float))
    """By meter, the time for which its amount is known."""
    balance_kwh: float | None = None
    """Heat less cold added since the start, at the period's end."""
    lowest_c: dict[str, float] = field(default_factory=dict)
    highest_c: dict[str, float] = field(default_factory=dict)
    """With `lowest_c`, of the injection temperatures while water flowed."""
    highest_flow_m3h: float = 0.0

    def amount(self, name: str) -> float | None:
        return self.sums[name] if self.counted_s[name] else None

    def mean_c(self, name: str) -> float | None:
        return self.sums[name] / self.sums[f"{name} m3"] if self.sums[f"{name} m3"] else None

    def ratio(self, above: Iterable[str], below: Iterable[str]) -> float | None:
        """Of two sums of meters, if those have all counted over about the same time."""
        times_s = [self.counted_s[name] for name in (*above, *below)]
        base = sum(self.sums[name] for name in below)
        if base and min(times_s) >= 0.98 * max(times_s):
            return sum(self.sums[name] for name in above) / base
        return None


def system_meters(site: SiteSettings) -> tuple[str, str, str]:
    """Of the heat, the cold and the electricity of the ground-energy system alone.

    The plant's own meters will do only where that system is the whole plant.
    """
    has_more = any(site.imports) or not all(
        KINDS[m.kind].on_aquifer for m in site.every_machine.values()
    )
    if has_more or "aquifer_electricity_kwh" in site_signals(site):
        return "aquifer_heat_kwh", "aquifer_cold_kwh", "aquifer_electricity_kwh"
    return "heat_meter_kwh", "cold_meter_kwh", "electricity_meter_kwh"


class Totals:
    """A year in local time. The balance runs through all samples before it too."""

    def __init__(self, site: SiteSettings, zone: str, year: int) -> None:
        self._most_m3h = 2 * site.pump.max_m3h if site.pump else 0.0
        self._most_kw = site.most_demand_kw
        months = [(year + month // 12, month % 12 + 1) for month in range(13)]
        self.edges_s = [datetime(*each, 1, tzinfo=ZoneInfo(zone)).timestamp() for each in months]
        self.months, self.year = [Period() for _ in range(12)], Period()
        self.gaps: list[ReadingGap] = []
        self.balanced_days: list[date] = []
        """Those with a moment at which no more heat than cold had been added."""
        self._meters = *ADDED, *PUMPED, *system_meters(site), "flushed_m3"
        self._balance_kwh = site.permit.opening_balance_kwh if site.permit else 0.0
        self._last: dict[str, tuple[float, float]] = {}
        self._previous_s = 0.0

    def add(self, samples: Iterable[tuple[int, str]], now_s: float) -> None:
        for time_s, content in samples:
            values = dict(zip(COLUMNS, json.loads(content), strict=False))
            self._gap(self._previous_s, time_s, "no samples")
            self._add_sample(time_s, values)
            self._previous_s = time_s
            if time_s >= self.edges_s[-1]:
                break
        self._gap(self._previous_s, now_s, "no samples")
        for name, (read_s, _) in self._last.items():
            self._gap(read_s, self._previous_s, f"{name} was unreadable")

    def gap_s(self, start_s: float, end_s: float, about: tuple[str, ...] = ("",)) -> float:
        """The time in which there were no samples, or a point that ends like this had a fault."""
        total_s = 0.0
        for gap in sorted(self.gaps, key=lambda gap: gap.start_s):
            if gap.cause == "no samples" or gap.cause.split()[0].endswith(about):
                until_s = max(min(gap.end_s, end_s), start_s)
                total_s, start_s = total_s + max(until_s - max(gap.start_s, start_s), 0), until_s
        return total_s

    def _add_sample(self, time_s: float, values: dict[str, float | None]) -> None:
        steps = {
            name: self._step(name, time_s, value)
            for name in self._meters
            if (value := values.get(name)) is not None
        }
        for name, sign in (("heat_added_kwh", 1), ("cold_added_kwh", -1)):
            self._balance_kwh += sign * (steps.get(name, (0, 0.0))[1] or 0.0)
        # While one of the two meters is unreadable, the other alone could seem to reach zero.
        if self._balance_kwh <= 0 and time_s <= self.edges_s[-1] and steps.keys() >= {*ADDED}:
            day = datetime.fromtimestamp(time_s, UTC).date()
            self.balanced_days += [day] * (self.balanced_days[-1:] != [day])
        earliest_s = min((since_s for since_s, _ in steps.values()), default=time_s)
        first, last = (bisect_left(self.edges_s, each) for each in (earliest_s, time_s))
        for month in range(max(first - 1, 0), min(last, 12)):
            period, (start_s, end_s) = self.months[month], self.edges_s[month : month + 2]
            for name, (since_s, amount) in steps.items():
                # A step that spans a gap is shared between its months by time.
                within_s = min(time_s, end_s) - max(since_s, start_s)
                if within_s > 0 and amount is not None:
                    for each in (period, self.year):
                        each.sums[name] += amount * within_s / (time_s - since_s)
                        each.counted_s[name] += within_s
            if start_s < time_s <= end_s:
                for each in (period, self.year):
                    self._add_states(each, time_s, values, steps)

    def _add_states(
        self,
        period: Period,
        time_s: float,
        values: dict[str, float | None],
        steps: dict[str, tuple[float, float | None]],
    ) -> None:
        period.balance_kwh = self._balance_kwh
        for name, flow in _FLOWS.items():
            since_s, volume_m3 = steps.get(flow, (time_s, 0.0))
            if not volume_m3:
                continue
            flow_m3h = 3600 * volume_m3 / max(time_s - since_s, 600)
            period.highest_flow_m3h = max(period.highest_flow_m3h, flow_m3h)
            shown_c, is_injected = values.get(name), name.endswith("_injection_c")
            if shown_c is None and is_injected:
                self._gap(since_s, time_s, f"{name} was unreadable", always=True)
            # After a long gap, the water may long have stood still in the pipe.
            if shown_c is None or time_s - since_s > STALE_S:
                continue
            period.sums[name] += shown_c * volume_m3
            period.sums[f"{name} m3"] += volume_m3
            if is_injected:
                period.lowest_c[name] = min(shown_c, period.lowest_c.get(name, shown_c))
                period.highest_c[name] = max(shown_c, period.highest_c.get(name, shown_c))

    def _step(self, name: str, time_s: float, reading: float) -> tuple[float, float | None]:
        """Since when, and how much if that is known.

        A ground meter's first reading counts toward the balance.
        """
        since_s, before = self._last.get(name, (time_s, None))
        self._last[name] = time_s, reading
        if before is None:
            return time_s, reading if name.endswith("_added_kwh") else 0.0
        most_an_hour = self._most_m3h if name.endswith("_m3") else self._most_kw
        step = meter_step(before, reading, most_an_hour * (time_s - since_s + 60) / 3600)
        if step.reset:
            self._gap(
                since_s, time_s, f"{name} went from {before:.0f} to {reading:.0f}", always=True
            )
        elif since_s < self._previous_s:
            self._gap(since_s, time_s, f"{name} was unreadable")
        return since_s, None if step.reset and time_s - since_s > LONGEST_STEP_S else step.amount

    def _gap(self, start_s: float, end_s: float, cause: str, *, always: bool = False) -> None:
        start_s, end_s = max(start_s, self.edges_s[0]), min(end_s, self.edges_s[-1])
        if end_s - start_s > (0 if always else LONGEST_STEP_S):
            for last in self.gaps[-len(COLUMNS) :]:
                if last.cause == cause and last.start_s <= start_s <= last.end_s:
                    self.gaps.remove(last)
                    start_s = last.start_s
            self.gaps.append(ReadingGap(start_s, end_s, cause))
