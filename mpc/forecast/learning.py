"""Forecast one side's demand from its history.

Demand is the effect of the weather, plus a weekly profile, plus a deviation that follows from the
deviations of the past week.
"""

from dataclasses import dataclass

import numpy as np

from mpc.forecast.autoregression import RECENT_H, Rule, bridged, continued, fit_rule, regress
from mpc.forecast.history import (
    HALF_LIFE_H,
    MOST_KW,
    WEEK_H,
    History,
    Hours,
    hour_of_week,
    plausible_kw,
    profile_gain,
    running_mean,
    weekly_profile,
)
from mpc.plant.units import Index, Vector

LEAST_H = 48
LEAST_WEATHER_H = WEEK_H
FIT_H = 26 * WEEK_H
"""How far back `fit` reads."""
MOST_OUTDOOR_C = 70.0
BRIDGED_H = 3
"""An hour this close to a known temperature is interpolated."""
WEATHER_PRIOR_K2 = 100.0
"""The sum of squared changes in temperature at which half of their effect is believed."""
MOST_GROWTH = 2.0
"""Readings and forecasts are cut off at this many times the peak."""


@dataclass(frozen=True)
class Pattern:
    profile_kw: Vector
    rule: Rule


@dataclass(frozen=True)
class WeatherEffect:
    knee_c: float
    """The slope may differ on either side, since heating and cooling stop somewhere."""
    slopes_kw_k: Vector
    rest: Pattern
    """The pattern of the demand that the weather leaves unexplained."""


@dataclass(frozen=True)
class DemandModel:
    peak_kw: float
    pattern: Pattern
    weather: WeatherEffect | None


def fit(history: History) -> DemandModel | None:
    """A model that depends on the history alone, or None with under two days of readings."""
    history = history[-FIT_H:]
    demand_kw, slot = plausible_kw(history.demand_kw), hour_of_week(history)
    if np.isfinite(demand_kw).sum() < LEAST_H:
        return None
    running_kw = demand_kw[demand_kw > 0]
    peak_kw = float(np.quantile(running_kw, 0.99, method="lower")) if len(running_kw) else 0.0
    demand_kw = np.minimum(demand_kw, MOST_GROWTH * peak_kw)
    weight = 0.5 ** (np.arange(len(history))[::-1] / HALF_LIFE_H)
    pattern = _fit_pattern(demand_kw, slot, weight)
    weather = _fit_weather(demand_kw, history.outdoor_c, pattern, slot, weight)
    return DemandModel(peak_kw, pattern, weather)


def predict(model: DemandModel, history: History, ahead: Hours) -> Vector:
    """Demand in kW for each hour of `ahead`, which starts where the history ends.

    The weather counts as far as its forecast reaches; the plain pattern carries on from there.
    """
    history, hours = history[-RECENT_H:], len(ahead.hour)
    past = len(history)
    demand_kw = np.concatenate((plausible_kw(history.demand_kw), np.full(hours, np.nan)))
    seen_kw = np.sort(demand_kw[np.isfinite(demand_kw)])
    if len(seen_kw) > RECENT_H - 24 and seen_kw[-1] == 0:
        return np.zeros(hours)  # out of season, whatever the profile remembers
    # Two readings can raise the peak; a single one may be a meter catching up.
    most_kw = min(MOST_GROWTH * seen_kw[:-1].max(initial=model.peak_kw), MOST_KW)
    demand_kw = np.minimum(demand_kw, most_kw)
    slot = np.concatenate((hour_of_week(history), hour_of_week(ahead)))
    done = past
    if (weather := model.weather) and (outdoor_c := _outdoor_c(history, ahead)) is not None:
        done = len(outdoor_c)
        effect_kw = _degrees_k(outdoor_c, weather.knee_c) @ weather.slopes_kw_k
        base_kw = _base_kw(weather.rest, demand_kw[:past] - effect_kw[:past], slot[:done])
        base_kw = base_kw + effect_kw
        filled_kw = continued(weather.rest.rule, demand_kw[:done], base_kw, past, most_kw)
        demand_kw[past:done] = filled_kw[past:]
    if done < len(demand_kw):
        base_kw = _base_kw(model.pattern, demand_kw[:past], slot)
        demand_kw = continued(model.pattern.rule, demand_kw, base_kw, done, most_kw)
    return demand_kw[past:]


def _base_kw(pattern: Pattern, past_kw: Vector, slot: Index) -> Vector:
    """The profile in each slot, as strong as it was in the past week."""
    profile_kw, past = pattern.profile_kw[slot], len(past_kw)
    return profile_kw * float(profile_gain(past_kw, profile_kw[:past])[-1] if past else 1)


def _fit_pattern(demand_kw: Vector, slot: Index, weight: Vector) -> Pattern:
    profile_kw = weekly_profile(demand_kw, slot)
    base_kw = profile_kw[slot] * profile_gain(demand_kw, profile_kw[slot])
    return Pattern(profile_kw, fit_rule(demand_kw - base_kw, weight))


def _fit_weather(
    demand_kw: Vector, outdoor_c: Vector, pattern: Pattern, slot: Index, weight: Vector
) -> WeatherEffect | None:
    """Fitted on changes from day to day, so that a slow drift is not blamed on the weather."""
    outdoor_c = _usable_c(outdoor_c)
    paired_kw = np.where(np.isfinite(outdoor_c), demand_kw, np.nan)
    deviation_kw = paired_kw - pattern.profile_kw[slot]
    change_kw = deviation_kw[24:] - deviation_kw[:-24]
    known = np.isfinite(change_kw)
    if known.sum() < LEAST_WEATHER_H:
        return None
    knee_c = float(np.median(outdoor_c[np.isfinite(paired_kw)][-4 * WEEK_H :]))
    degrees_k = _degrees_k(outdoor_c, knee_c)
    change_k = (degrees_k[24:] - degrees_k[:-24])[known]
    slopes = regress(change_k, change_kw[known], weight[24:][known], np.zeros(4), WEATHER_PRIOR_K2)
    rest = _fit_pattern(paired_kw - degrees_k @ slopes, slot, weight)
    return WeatherEffect(knee_c, slopes, rest)


def _outdoor_c(history: History, ahead: Hours) -> Vector | None:
    """Measured, then forecast up to its end or first long hole. None unless the two meet."""
    if ahead.outdoor_c is None:
        return None
    coming_c, past = ahead.outdoor_c[: len(ahead.hour)], len(history)
    given = np.flatnonzero(np.abs(coming_c) <= MOST_OUTDOOR_C)
    if past == 0 or len(given) == 0:
        return None
    outdoor_c = _usable_c(np.concatenate((history.outdoor_c, coming_c[: given[-1] + 1])))
    holes = np.flatnonzero(np.isnan(outdoor_c[past - 1 :]))
    end = past - 1 + holes[0] if len(holes) else len(outdoor_c)
    # The last day is the yardstick for the next, so its weather must be known too.
    enough = end > past and np.isfinite(outdoor_c[:past][-24:]).sum() >= 18
    return outdoor_c[:end] if enough else None


def _usable_c(outdoor_c: Vector) -> Vector:
    """The temperatures with short holes bridged, and NaN in the long ones."""
    known = np.abs(outdoor_c) <= MOST_OUTDOOR_C
    if known.all():
        return outdoor_c
    near = np.convolve(known, np.ones(2 * BRIDGED_H + 1))[BRIDGED_H:-BRIDGED_H] > 0
    outdoor_c = np.where(known, outdoor_c, np.nan)
    return np.where(near, bridged(outdoor_c), np.nan) if known.any() else outdoor_c


def _degrees_k(outdoor_c: Vector, knee_c: float) -> Vector:
    """The weather's four terms by hour: two of the hour, and two of the past day for the mass."""
    above_k = outdoor_c - knee_c
    now_k = [above_k, np.maximum(above_k, 0)]
    return np.array(now_k + [running_mean(row, 24) for row in now_k]).T
