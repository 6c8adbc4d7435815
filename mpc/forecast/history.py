"""One side's measured past, and the hour-of-week and monthly profiles in it."""

from dataclasses import dataclass

import numpy as np

from mpc.plant.units import Index, Vector

MOST_KW = 1e6
WEEK_H = 168
LEAST_MONTH_DAYS = 14
PEAK_QUANTILE = 0.99
"""A month's peak is a quantile, so that one bad reading does not shape the whole month."""
HALF_LIFE_H = 8 * WEEK_H

_WEEKEND = np.arange(7) >= 5
_DAYS_TOGETHER = np.ones((7, 7)), 1.0 * np.equal.outer(_WEEKEND, _WEEKEND), np.eye(7)


@dataclass(frozen=True)
class Hours:
    """Consecutive hours: their local calendar and outdoor temperature."""

    month: Index
    """0 to 11."""
    weekday: Index
    """Monday is 0."""
    hour: Index
    outdoor_c: Vector | None = None
    """The temperature from the first hour on, of any length, with NaN where it is unknown."""


@dataclass(frozen=True)
class History:
    """Consecutive hours up to the last complete one, oldest first, with NaN in the gaps."""

    demand_kw: Vector
    outdoor_c: Vector
    month: Index
    weekday: Index
    hour: Index

    def __post_init__(self) -> None:
        others = self.outdoor_c, self.month, self.weekday, self.hour
        if any(len(values) != len(self.demand_kw) for values in others):
            raise ValueError("the arrays of a history must have the same length")

    def __len__(self) -> int:
        return len(self.demand_kw)

    def __getitem__(self, span: slice) -> "History":
        calendar = self.month[span], self.weekday[span], self.hour[span]
        return History(self.demand_kw[span], self.outdoor_c[span], *calendar)


def plausible_kw(demand_kw: Vector) -> Vector:
    """What no building can demand counts as a gap."""
    return np.where((demand_kw >= 0) & (demand_kw <= MOST_KW), demand_kw, np.nan)


def hour_of_week(hours: History | Hours) -> Index:
    return 24 * hours.weekday + hours.hour


def weekly_profile(values: Vector, slot: Index) -> Vector:
    """What each hour of the week adds to the running level. Recent weeks count most.

    It is a sum of three layers: the hour of the day, working day or weekend, and the weekday. The
    last two count only as far as odd and even weeks agree on them, so an office gets its weekend
    while a chance cold Tuesday is not expected again.
    """
    known = np.isfinite(values)
    age_h = np.arange(len(values))[::-1][known]
    swing = (values - running_mean(values, WEEK_H, ahead_h=WEEK_H // 2))[known]
    weight = 0.5 ** (age_h / HALF_LIFE_H)
    cell = slot[known] + WEEK_H * (age_h // WEEK_H % 2)
    sums = [np.bincount(cell, part, 2 * WEEK_H) for part in (weight * swing, weight)]
    total, count = np.array(sums, dtype=float).reshape(2, 2, 7, 24)
    daily, *finer = _layers(total.sum(axis=0), count.sum(axis=0))
    trust = [1.0, 0.0]  # until there are two weeks to compare
    if np.mean(count > 0) > 0.9:
        odd, even = (_layers(*half)[1:] for half in zip(total, count, strict=True))
        trust = [_agreement(*pair) for pair in zip(odd, even, strict=True)]
    profile: Vector = daily + trust[0] * finer[0] + trust[1] * finer[1]
    return profile.ravel()


def profile_gain(demand_kw: Vector, profile_kw: Vector) -> Vector:
    """How strongly demand followed the profile in the week up to each hour, from 0 to 2.

    The daily swing grows and fades with the season faster than the profile is relearned.
    """
    known = np.isfinite(demand_kw)
    demand_kw, swing_kw = np.where(known, demand_kw, 0), known * profile_kw
    rows = np.array([known, demand_kw, swing_kw, demand_kw * swing_kw, swing_kw**2])
    sums = _running_sums(rows, WEEK_H)
    demand, swing, product, square = sums[1:] / np.maximum(sums[0], 1)
    pull = 0.05 * profile_kw.var() + 1e-9  # towards 1, where a week has few readings
    gain: Vector = (product - demand * swing + pull) / (np.abs(square - swing**2) + pull)
    return np.clip(gain, 0, 2)


def _layers(total: Vector, count: Vector) -> list[Vector]:
    """Each layer is the mean of what the coarser ones leave, and zero where nothing was seen."""
    layers: list[Vector] = []
    for together in _DAYS_TOGETHER:
        layers.append(together @ total / np.maximum(together @ count, 1e-12))
        total = total - count * layers[-1]
    return layers


def _agreement(first: Vector, second: Vector) -> float:
    """The agreement of two noisy estimates, from 0 to 1, by the share of signal in their mean."""
    share = 4 * np.sum(first * second) / max(np.sum((first + second) ** 2), 1e-12)
    # Squared, because a few weeks often agree by chance.
    return float(max(share, 0)) ** 2


def running_mean(values: Vector, span_h: int, ahead_h: int = 0) -> Vector:
    """The mean of the known values in the `span_h` hours that end `ahead_h` after each hour."""
    known = np.isfinite(values)
    rows = np.zeros((2, len(values) + ahead_h))
    rows[:, : len(values)] = np.where(known, values, 0), known
    total, count = _running_sums(rows, span_h)[:, ahead_h:]
    mean: Vector = total / np.maximum(count, 1)
    return mean


def _running_sums(rows: Vector, span_h: int) -> Vector:
    sums = rows.cumsum(axis=1)
    sums[:, span_h:] = sums[:, span_h:] - sums[:, :-span_h]
    return sums


def monthly_profile_kw(history: History) -> tuple[Vector, Vector]:
    """Each month's mean and peak, NaN unless every hour of the day was seen on 14 of its days."""
    demand_kw = plausible_kw(history.demand_kw)
    known = np.isfinite(demand_kw)
    mean_kw, peak_kw = np.full(12, np.nan), np.full(12, np.nan)
    for month in range(12):
        chosen = known & (history.month == month)
        hour, seen_kw = history.hour[chosen], demand_kw[chosen]
        days = np.bincount(hour, minlength=24)
        if days.min() >= LEAST_MONTH_DAYS:
            # Hour by hour, so that gaps which favour the night do not raise the mean.
            mean_kw[month] = np.mean(np.bincount(hour, seen_kw) / days)
            peak_kw[month] = max(np.quantile(seen_kw, PEAK_QUANTILE), mean_kw[month])
    return mean_kw, peak_kw
