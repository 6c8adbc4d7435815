"""How a deviation from the usual demand carries on: a robust autoregression over the past week."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mpc.forecast.history import WEEK_H
from mpc.plant.units import Vector

RECENT_H = WEEK_H + 1
"""How far back a forecast reads."""
PRIOR_H = 100.0
"""How many hours of evidence the starting coefficients are worth."""
OUTLIER = 1.5
"""An error above this many mean errors counts linearly in the fit, not squared."""
LAST_DAY_SHARE = 0.6
"""A day ahead, the weight of the last day's deviation. A rule fitted one hour ahead forgets a
change of level too soon."""

_TERMS = (
    # The hours back over which a term averages, and its coefficient before there is evidence.
    (range(1, 2), 0.8),
    (range(2, 3), 0.0),
    (range(3, 7), 0.0),
    (range(23, 24), 0.0),
    (range(24, 25), 0.2),
    (range(25, 26), -0.16),
    (range(1, 25), 0.12),
    (range(1, 169), 0.0),
    (range(47, 168, 24), 0.0),
    (range(48, 169, 24), 0.0),
    (range(49, 170, 24), 0.0),
    (range(168, 169), 0.0),
    (range(169, 170), 0.0),
)
_BASIS = np.array([np.isin(np.arange(RECENT_H, 0, -1), lags) / len(lags) for lags, _ in _TERMS]).T
_PRIOR = np.array([start for _, start in _TERMS])


@dataclass(frozen=True)
class Rule:
    """An hour's deviation from the `RECENT_H` deviations before it."""

    weights: Vector
    """The weight of each past deviation, oldest first."""
    usual_kw: float
    """The deviation to which it returns."""


def continued(rule: Rule, demand_kw: Vector, base_kw: Vector, now: int, most_kw: float) -> Vector:
    """`demand_kw` with the gaps before `now` and the hours from `now` on filled in, in order."""
    excess_kw = demand_kw - base_kw - rule.usual_kw
    known = np.isfinite(excess_kw)
    before_kw = excess_kw[known].mean() if known.any() else 0.0
    excess_kw = np.concatenate((np.full(RECENT_H, before_kw), excess_kw))
    for hour in np.flatnonzero(~known).tolist():
        next_kw = float(excess_kw[hour : hour + RECENT_H].dot(rule.weights))
        # Nothing makes a fitted rule stable.
        excess_kw[hour + RECENT_H] = min(max(next_kw, -most_kw), most_kw)
    start, lead_h = RECENT_H + now, np.arange(len(demand_kw) - now)
    last_day_kw = excess_kw[start - 24 + lead_h % 24]
    share = LAST_DAY_SHARE * np.minimum(lead_h / 23, 1)
    excess_kw[start:] += share * (last_day_kw - excess_kw[start:])
    filled_kw: Vector = np.clip(base_kw + rule.usual_kw + excess_kw[RECENT_H:], 0, most_kw)
    return filled_kw


def fit_rule(deviation_kw: Vector, weight: Vector) -> Rule:
    known = np.isfinite(deviation_kw)
    usual_kw = float(np.average(deviation_kw[known], weights=weight[known]))
    excess_kw = bridged(deviation_kw) - usual_kw
    padded_kw = np.concatenate((np.full(RECENT_H, excess_kw[:24].mean()), excess_kw[:-1]))
    # A week at a time, or the copy would grow with the history, and a daemon's memory with it.
    windows_kw = sliding_window_view(padded_kw, RECENT_H)
    weeks_kw = np.split(windows_kw, range(WEEK_H, len(windows_kw), WEEK_H))
    terms_kw = np.concatenate([np.ascontiguousarray(week_kw) @ _BASIS for week_kw in weeks_kw])
    # A bridged hour is drawn towards the reading after it, so it must not predict that reading.
    weight = weight * (known & np.concatenate(([False], known[:-1])))
    error_kw = np.average(np.abs(excess_kw - terms_kw @ _PRIOR), weights=weight + 1e-12)
    coefficients = regress(terms_kw, excess_kw, weight, _PRIOR, PRIOR_H * float(error_kw) ** 2)
    return Rule(_BASIS @ coefficients, usual_kw)


def regress(terms: Vector, target: Vector, weight: Vector, prior: Vector, pull: float) -> Vector:
    """Ridge regression towards `prior`, reweighted twice to approach Huber's loss."""
    coefficients, left = prior, target - terms @ prior
    for _ in range(2):
        error = np.abs(target - terms @ coefficients) + 1e-9
        limit = OUTLIER * (weight @ error) / max(weight.sum(), 1e-12)
        weighted = terms.T * (weight * np.minimum(limit / error, 1))
        normal = weighted @ terms
        normal += (pull + 1e-10 * np.trace(normal) + 1e-12) * np.eye(len(prior))
        coefficients = prior + np.linalg.solve(normal, weighted @ left)
    return coefficients


def bridged(values: Vector) -> Vector:
    known = np.flatnonzero(np.isfinite(values))
    return np.interp(np.arange(len(values)), known, values[known])
