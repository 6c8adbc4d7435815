"""Scales and their ticks. A position is a share of the axis, from 0 to 1."""

import math
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np

from drivers.files.series import Floats

MAX_BINS = 370  # a year by the day
MAX_TICKS = 5  # what fits on a phone


class Tick(NamedTuple):
    position: float
    label: str


def number(value: float, decimals: int = 0) -> str:
    return f"{value:z,.{decimals}f}".replace("-", "−")


@dataclass(frozen=True)
class Scale:
    low: float
    high: float
    step: float

    @classmethod
    def around(cls, low: float, high: float, steps: int) -> "Scale":
        """A scale with round ends that holds `low`, `high` and zero."""
        # Rounding keeps numerical dust from adding a step below zero.
        low, high = min(round(low, 3), 0), max(round(high, 3), 0)
        if high - low < 1:
            high = low + 1
        step = round_step((high - low) / steps)
        return cls(step * math.floor(low / step), step * math.ceil(high / step), step)

    def position(self, value: float) -> float:
        return (value - self.low) / (self.high - self.low)

    def ticks(self) -> list[Tick]:
        first = math.ceil(self.low / self.step - 1e-9)
        last = math.floor(self.high / self.step + 1e-9)
        values = (count * self.step for count in range(first, last + 1))
        return [Tick(self.position(v), number(v, 1 if self.step < 1 else 0)) for v in values]


def round_step(least: float) -> float:
    """The first of 1, 2, 5, 10, 20… that is at least `least`."""
    power = 10.0 ** math.floor(math.log10(least))
    return next(factor * power for factor in (1, 2, 5, 10) if factor * power >= least)


@dataclass(frozen=True)
class Timeline:
    """A run's hours, grouped into no more bins than a chart can show."""

    start: datetime
    hours: int

    @property
    def end(self) -> datetime:
        return self.start + timedelta(hours=self.hours)

    @property
    def bin_hours(self) -> int:
        # Anything between an hour and whole days would beat against the daily cycle.
        return 1 if self.hours <= MAX_BINS else 24 * math.ceil(self.hours / 24 / MAX_BINS)

    @property
    def bin_name(self) -> str:
        return {1: "hour", 24: "day"}.get(self.bin_hours, f"{self.bin_hours // 24}-day period")

    def edges(self) -> Floats:
        return np.append(np.arange(0, self.hours, self.bin_hours), self.hours) / self.hours

    def bins(self, hourly: Floats) -> list[Floats]:
        return [hourly[at : at + self.bin_hours] for at in range(0, self.hours, self.bin_hours)]

    def ticks(self) -> list[Tick]:
        """Ticks at the finest of round hours, days, months or years that leaves few enough."""
        times = [self.start + timedelta(hours=hour) for hour in range(self.hours + 1)]
        days = [time for time in times if time.hour == 0]
        months = [day for day in days if day.day == 1]
        years = [month for month in months if month.month == 1]
        choices = [
            *(([t for t in times if t.hour % n == 0], "%H:%M") for n in (1, 2, 3, 6, 12)),
            *((days[::n], "%d %b") for n in (1, 2, 3, 7, 14, 21)),
            *(([m for m in months if (m.month - 1) % n == 0], "%b ’%y") for n in (1, 2, 3, 6)),
            (years[:: len(years) // (MAX_TICKS + 1) + 1], "%Y"),
        ]
        chosen, form = next(choice for choice in choices if len(choice[0]) <= MAX_TICKS)
        return [
            Tick(
                (time - self.start) / (self.end - self.start),
                time.strftime("%d %b" if form == "%H:%M" and time.hour == 0 else form),
            )
            for time in chosen
        ]
