"""Bounds on a demand forecast's error, from recorded errors by scenario removal.

The older errors give a scale for each hour and load. The newer ones, divided by that scale, are
the scenarios. Keeping the two apart is what makes the sample count exact.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.special import bdtr

from mpc.forecast.history import WEEK_H
from mpc.forecast.uncertainty import Box, Risk, error_scale_kw, samples_needed, supported_epsilon
from mpc.forecast.violations import NEGLIGIBLE_KW, Tracker
from mpc.plant.sides import SIDES
from mpc.plant.units import Index, Vector

RECORD_H = 12 * WEEK_H
LEAST_SCALE_H = 48
HOUR_PRIOR = 30.0
"""How many errors an hour of the day needs before half of its difference is believed."""
FIRST_SCALE = 0.05
"""The scale as a share of `error_scale_kw`, until there are errors to spare for learning one."""
LEAST_SCALE = 0.01
"""The least such share, for a side that was idle or forecast perfectly."""


@dataclass(frozen=True)
class Errors:
    """Measured minus forecast demand one hour ahead, oldest first, with NaN where unknown."""

    error_kw: Vector
    """The errors have the shape (n,) for a side, and (2, n) for a site."""
    forecast_kw: Vector
    """The same shape."""
    hour: Index
    """The local hour of the day, shape (n,)."""


@dataclass(frozen=True)
class Margins:
    """Bounds on each coming hour's error, in the shape of the forecast."""

    low_kw: Vector
    high_kw: Vector
    scale_kw: Vector
    """The typical size of an error at that hour and load."""
    samples: int
    epsilon: float
    """The risk above `high_kw` that the samples support, unless the tracker has narrowed it."""


def errors_wanted(risk: Risk) -> int:
    """How many errors a site should keep."""
    return max(RECORD_H, 2 * samples_needed(_shared(risk, 2), 1))


@cache
def removable(samples: int, risk: Risk) -> int:
    """The largest k with P[Binomial(N, ε) ≤ k] ≤ β, or −1 if N is too small even for k = 0.

    With the k largest of N independent samples removed, the largest left has a risk above ε only
    if at most k samples fell among the top ε of the distribution.
    """
    return int(np.sum(bdtr(np.arange(samples), samples, risk.epsilon) <= risk.beta)) - 1


def side_margins(
    risk: Risk,
    errors: Errors,
    tracker: Tracker,
    forecast_kw: Vector,
    hour: Index,
    tank_kwh: float,
    spread: float = 0.1,
) -> Margins:
    """One side's bounds for the coming hours, given their forecast and local hour of the day.

    With too few errors for `risk`, none is removed, the bounds are at least the paper's ±`spread`,
    and the tracker can only widen them.
    """
    finite = np.isfinite(errors.error_kw) & np.isfinite(errors.forecast_kw)
    known = slice(None) if finite.all() else finite
    error_kw = errors.error_kw[known]
    samples = min(max(samples_needed(risk, 1), len(error_kw) // 2), len(error_kw))
    older = len(error_kw) - samples
    scale_kw = _scale_kw(
        error_kw[:older],
        np.concatenate((errors.forecast_kw[known], forecast_kw)),
        np.concatenate((errors.hour[known], hour)),
        tank_kwh,
    )
    scenarios, scale_kw = np.sort(error_kw[older:] / scale_kw[:samples]), scale_kw[samples:]
    removed = removable(samples, risk)
    # The scale may be weeks old, so the tracker's unit comes from the scenarios.
    unit = max(float(_sizes(scenarios).mean()), 0.25) if samples else 1.0
    if removed >= 0:
        low_kw = min(scenarios[removed], 0) * scale_kw
        high_kw = max(scenarios[-1 - removed] + tracker.widening * unit, 0) * scale_kw
    else:
        model_kw = spread * error_scale_kw(forecast_kw, tank_kwh)
        low_kw = np.minimum(scenarios.min(initial=0) * scale_kw, -model_kw)
        high_kw = np.maximum(scenarios.max(initial=0) * scale_kw, model_kw)
        high_kw += max(tracker.widening, 0) * unit * scale_kw
    epsilon = supported_epsilon(samples, max(removed, 0) + 1, risk.beta)
    return Margins(low_kw, high_kw, scale_kw, samples, epsilon)


def site_margins(
    risk: Risk,
    errors: Errors,
    tracker: Tracker,
    forecast_kw: Vector,
    hour: Index,
    tank_kwh: tuple[float, float],
    spread: float = 0.1,
) -> Margins:
    """Both sides' bounds, shape (2, hours), with `risk` for a shortfall on either.

    The sides in use share ε and β equally. The tracker, which counts both, wins back what that
    wastes when they err together.
    """
    records = [Errors(errors.error_kw[s], errors.forecast_kw[s], errors.hour) for s in SIDES]
    in_use = [side for side in SIDES if not _idle(records[side], forecast_kw[side])]
    bounds_kw, parts = np.zeros((3, *forecast_kw.shape)), []
    for side in in_use:
        share = _shared(risk, len(in_use))
        part = side_margins(
            share, records[side], tracker, forecast_kw[side], hour, tank_kwh[side], spread
        )
        bounds_kw[:, side] = part.low_kw, part.high_kw, part.scale_kw
        parts.append(part)
    low_kw, high_kw, scale_kw = bounds_kw
    samples = min((part.samples for part in parts), default=0)
    return Margins(low_kw, high_kw, scale_kw, samples, min(sum(p.epsilon for p in parts), 1.0))


def as_box(margins: Margins, forecast_kw: Vector, tank_kwh: tuple[float, float]) -> Box:
    """A site's margins as the relative errors that `build_outlook` turns back into kW."""
    base_kw = np.array([error_scale_kw(forecast_kw[side], tank_kwh[side]) for side in SIDES])
    base_kw = np.maximum(base_kw, NEGLIGIBLE_KW)
    low, high = margins.low_kw / base_kw, margins.high_kw / base_kw
    return Box(low, high, margins.samples, margins.epsilon)


def _shared(risk: Risk, sides: int) -> Risk:
    return Risk(risk.epsilon / sides, risk.beta / sides)


def _idle(errors: Errors, forecast_kw: Vector) -> bool:
    """No demand in the last week of records, and none forecast."""
    if forecast_kw.max(initial=0) > NEGLIGIBLE_KW:
        return False
    used_kw = errors.forecast_kw[-WEEK_H:] + errors.error_kw[-WEEK_H:]
    used_kw = used_kw[np.isfinite(used_kw)]
    return len(used_kw) >= LEAST_SCALE_H and bool(used_kw.max() <= NEGLIGIBLE_KW)


def _scale_kw(error_kw: Vector, forecast_kw: Vector, hour: Index, tank_kwh: float) -> Vector:
    """Learn the mean error from the first hours, which `error_kw` covers; return it for the rest.

    It is a line in the forecast times a factor for the hour of the day.
    """
    older = len(error_kw)
    plain_kw = np.maximum(error_scale_kw(forecast_kw[older:], tank_kwh), NEGLIGIBLE_KW)
    if older < LEAST_SCALE_H:
        return FIRST_SCALE * plain_kw
    size_kw = _sizes(error_kw)
    mean_kw = size_kw.sum() / older + 1e-12
    usual_kw = forecast_kw[:older].sum() / older
    load = (forecast_kw - usual_kw) / max(usual_kw, 0.05 * tank_kwh, NEGLIGIBLE_KW)
    # Drawn to a half, since weeks of steady load say little about the next season's.
    pull = 0.02 * older
    slope = (load[:older] @ size_kw / mean_kw + 0.5 * pull) / (load[:older] @ load[:older] + pull)
    by_load = 1 + min(max(slope, 0), 0.9) * load
    ratio = size_kw / (mean_kw * by_load[:older])
    total = np.bincount(hour[:older], ratio, 24) + HOUR_PRIOR * ratio.sum() / older
    by_hour = total / (np.bincount(hour[:older], minlength=24) + HOUR_PRIOR)
    scale_kw: Vector = mean_kw * by_load[older:] * by_hour[hour[older:]]
    return np.maximum(scale_kw, LEAST_SCALE * plain_kw)


def _sizes(errors: Vector) -> Vector:
    """Absolute values, cut off so that one bad reading does not set their mean."""
    sizes = np.abs(errors)
    cut: Vector = np.minimum(sizes, 10 * sizes.sum() / len(sizes))
    return cut
