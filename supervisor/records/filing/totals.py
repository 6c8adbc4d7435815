"""Add up a site's meter samples by month."""

import json
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime
from zoneinfo import ZoneInfo

from supervisor.records.sampler import COLUMNS, METERS
from supervisor.sensing.meters import meter_step
from supervisor.settings.site import SiteSettings

LONGEST_STEP_S = 900
_FLOWS = {"warm_injection_c": "cold_pumped_m3", "cold_injection_c": "heat_pumped_m3"}
"""Each header takes in what the other side pumps."""


@dataclass(frozen=True)
class Gap:
    start_s: float
    end_s: float
    cause: str


@dataclass
class Period:
    sums: dict[str, float] = field(default_factory=lambda: defaultdict(float))
    """Of each meter; and of each injection temperature, its flow and its product with that."""
    balance_kwh: float | None = None
    """Heat less cold added since the start, at the period's end."""
    highest_injection_c: float | None = None
    highest_flow_m3h: float = 0.0

    def mean_c(self, name: str) -> float | None:
        return self.sums[name] / self.sums[f"{name} m3"] if self.sums[f"{name} m3"] else None

    @property
    def spf(self) -> float | None:
        """Heat and cold delivered, over electricity and gas used."""
        used_kwh = self.sums["electricity_meter_kwh"] + self.sums["gas_meter_kwh"]
        return (
            (self.sums["heat_meter_kwh"] + self.sums["cold_meter_kwh"]) / used_kwh
            if used_kwh
            else None
        )


class Totals:
    """A year in local time. The balance runs through all samples before it too."""

    def __init__(self, site: SiteSettings, zone: str, year: int) -> None:
        self._site, self._zone = site, ZoneInfo(zone)
        months = [(year + month // 12, month % 12 + 1) for month in range(13)]
        self.edges_s = [datetime(*each, 1, tzinfo=self._zone).timestamp() for each in months]
        self.months, self.year = [Period() for _ in range(12)], Period()
        self.gaps: list[Gap] = []
        self.balanced_s: float | None = None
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

    def _add_sample(self, time_s: float, values: dict[str, float | None]) -> None:
        steps = {
            name: self._step(name, time_s, value)
            for name in METERS
            if (value := values[name]) is not None
        }
        for name, sign in (("heat_added_kwh", 1), ("cold_added_kwh", -1)):
            self._balance_kwh += sign * steps.get(name, (0, 0.0))[1]
        if self._balance_kwh <= 0 and time_s <= self.edges_s[-1]:
            self.balanced_s = time_s
        for month, period in enumerate(self.months if time_s > self.edges_s[0] else ()):
            start_s, end_s = self.edges_s[month : month + 2]
            for name, (since_s, amount) in steps.items():
                # A step that spans a gap is shared between its months by time.
                if (within_s := min(time_s, end_s) - max(since_s, start_s)) > 0:
                    for each in (period, self.year):
                        each.sums[name] += amount * within_s / (time_s - since_s)
            if start_s < time_s <= end_s:
                for each in (period, self.year):
                    self._add_states(each, time_s, values, steps)

    def _add_states(
        self,
        period: Period,
        time_s: float,
        values: dict[str, float | None],
        steps: dict[str, tuple[float, float]],
    ) -> None:
        period.balance_kwh = self._balance_kwh
        for name, flow in _FLOWS.items():
            since_s, volume_m3 = steps.get(flow, (time_s, 0.0))
            if volume_m3 > 0:
                period.highest_flow_m3h = max(
                    period.highest_flow_m3h, 3600 * volume_m3 / max(time_s - since_s, 600)
                )
                if (temperature_c := values[name]) is not None:
                    period.sums[name] += temperature_c * volume_m3
                    period.sums[f"{name} m3"] += volume_m3
                    period.highest_injection_c = max(
                        temperature_c, period.highest_injection_c or -273
                    )
                else:
                    self._gap(since_s, time_s, f"{name} was unreadable", always=True)

    def _step(self, name: str, time_s: float, reading: float) -> tuple[float, float]:
        """Since when, and how much. A ground meter's first reading counts toward the balance."""
        since_s, before = self._last.get(name, (time_s, None))
        self._last[name] = time_s, reading
        if before is None:
            return time_s, reading if name.endswith("_added_kwh") else 0.0
        pump_m3h = self._site.pump.max_m3h if self._site.pump else 0.0
        most_an_hour = 2 * pump_m3h if name.endswith("_m3") else self._site.most_demand_kw
        step = meter_step(before, reading, most_an_hour * (time_s - since_s + 60) / 3600)
        if step.reset:
            self._gap(
                since_s, time_s, f"{name} went from {before:.0f} to {reading:.0f}", always=True
            )
        elif since_s < self._previous_s:
            self._gap(since_s, time_s, f"{name} was unreadable")
        return since_s, step.amount

    def _gap(self, start_s: float, end_s: float, cause: str, *, always: bool = False) -> None:
        start_s, end_s = max(start_s, self.edges_s[0]), min(end_s, self.edges_s[-1])
        if end_s - start_s > (0 if always else LONGEST_STEP_S):
            joins = self.gaps and (self.gaps[-1].end_s, self.gaps[-1].cause) == (start_s, cause)
            self.gaps.append(Gap(self.gaps.pop().start_s if joins else start_s, end_s, cause))
