"""A trend log's columns as variables, with how their values behave."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from drivers.files.trend_log import Trend, TrendLog
from drivers.plc.variable import Variable, path_of

Course = Literal["empty", "constant", "states", "total", "restarting count", "varying"]
MOST_STATES = 5
LEAST_RISES = 12
_OF_THE_CBE = {
    "sup": ("Hot water supply temperature", "C"),
    "sup_stpt": ("Hot water supply temperature setpoint", "C"),
    "ret": ("Hot water return temperature", "C"),
    "flow": ("Hot water flow", "l/s"),
    "hw": ("Hot water load", "W"),
    "t_out": ("Outdoor temperature", "C"),
}
"""The Center for the Built Environment publishes its buildings' logs without units."""


@dataclass(frozen=True)
class Behaviour:
    course: Course
    low: float = np.nan
    usual: float = np.nan
    high: float = np.nan
    """With `low`, the range without the rarest values."""
    mean: float = np.nan
    peak: float = np.nan
    """Its usual highest value, or for a total its usual highest rise in an hour."""
    states: tuple[int, ...] = ()

    def __str__(self) -> str:
        if self.course == "states":
            return f"states {', '.join(map(str, self.states))}"
        if self.course == "empty":
            return "no numbers"
        shown = {"constant": f" {self.usual:.7g}"}
        return self.course + shown.get(self.course, f", {self.low:.6g} to {self.high:.6g}")


def log_variables(log: TrendLog) -> tuple[list[Variable], dict[str, Behaviour]]:
    """The variables, and each one's behaviour by its column."""
    known = _OF_THE_CBE if log.trends.keys() >= {"sup", "ret", "flow", "hw"} else {}
    variables, behaviours = [], {name: behaviour_of(each) for name, each in log.trends.items()}
    for name, trend in log.trends.items():
        about, unit = known.get(name, (trend.about, trend.unit))
        course, usual = behaviours[name].course, behaviours[name].usual
        value = None if course == "empty" else usual
        variables.append(Variable(path_of(name), "", name, course, unit, value, trend.fault, about))
    return variables, behaviours


def behaviour_of(trend: Trend) -> Behaviour:
    is_read = np.isfinite(trend.values)
    times_s, values = trend.times_s[is_read], trend.values[is_read]
    if not len(values):
        return Behaviour("empty")
    low, usual, high = np.quantile(values, (0.002, 0.5, 0.998), method="nearest").tolist()
    figures = low, usual, high, float(np.clip(values, low, high).mean())
    distinct = np.unique(values)
    if len(distinct) == 1:
        return Behaviour("constant", *figures, high)
    if len(distinct) <= MOST_STATES and np.isin(distinct, range(10)).all():
        return Behaviour("states", *figures, high, tuple(distinct.astype(int).tolist()))
    # A meter that cannot be reached shows 0, which is no fall.
    times_s, values = times_s[values != 0], values[values != 0]
    steps = np.diff(values)
    rises, falls = steps > 0, steps < 0
    # A wild value falls back to where the total was, and a count that starts again falls further.
    restarts = falls & (values[1:] < 0.5 * np.minimum(values[:-1], np.roll(values, 1)[:-1]))
    if low < 0 or rises.sum() < max(LEAST_RISES * bool(falls.any()), 10 * falls.sum(), 2):
        return Behaviour("varying", *figures, high)
    if (falls & ~restarts).sum() > 0.02 * rises.sum():
        return Behaviour("varying", *figures, high)
    peak = float(np.quantile(3600 * steps[rises] / np.diff(times_s)[rises], 0.99))
    return Behaviour(
        "restarting count" if _restarts(times_s, restarts) else "total", *figures, peak
    )


def _restarts(times_s: np.ndarray, is_restart: np.ndarray) -> bool:
    """Whether it does so by the calendar. One restart on another day is an exchanged meter."""
    days = (times_s[1:][is_restart] + 43_200).astype("datetime64[s]").astype("datetime64[D]")
    return len(days) > 2 or bool(len(days) and (days - days.astype("datetime64[M]") < 2).all())
