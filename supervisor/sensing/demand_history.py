"""A site's hourly history, and what is learned from it: demand, the season, forecast errors."""

from collections.abc import Iterable
from enum import IntEnum

import numpy as np

from drivers.errors import InputError
from drivers.files.hints import Hints
from drivers.files.measured import Loads
from mpc.forecast.history import WEEK_H, History, Hours, monthly_profile_kw
from mpc.forecast.learning import FIT_H, DemandModel, fit, predict
from mpc.forecast.margins import Errors
from mpc.plant.sides import SIDES
from mpc.plant.units import Vector
from supervisor.calendar import hour_of, local_calendar
from supervisor.sensing.tariff import window
from supervisor.settings.grid import Grid

KEPT_H = 24 * 400
CARRIED = 0.25
"""The share of an hour's demand that a late meter may show in the next."""
HistoryHour = tuple[int, tuple[float | None, ...]]
"""An hour and its columns."""
Profile = tuple[tuple[float, ...], tuple[float, ...]]
"""Monthly means and peaks."""


class Column(IntEnum):
    """Where each thing sits in a row. Those that come by side take two places, heat first."""

    METER = 0
    """At the hour's start."""
    FORECAST = 2
    MARGIN = 4
    OUTDOOR = 6
    LAG = 7
    """What a slow meter may have lacked at the hour's start."""


COLUMNS = 9


def imported_loads(grid: Grid, name: str) -> Loads | None:
    if (source := grid.sites[name].history) is None:
        return None
    from supervisor.sensing.load_file import read_loads  # only who needs pandas pays its 60 MB

    loads = read_loads(source.file, Hints.parse(source.options))
    if loads.first_hour is None:
        raise InputError(f"{source.file}: a history needs a column of times.")
    return loads


class DemandHistory:
    """Whatever is asked for an hour comes from earlier hours alone."""

    def __init__(self, grid: Grid, name: str) -> None:
        self._zone, self._site = grid.timezone, grid.sites[name]
        self._imported, self._most_kw = imported_loads(grid, name), self._site.most_demand_kw
        self._first_hour, self._rows = 0, np.zeros((COLUMNS, 0))
        self._unsaved: set[int] = set()
        self._models: tuple[int, list[DemandModel | None]] = (-1, [])
        self._profiles: tuple[int, list[tuple[Vector, Vector]]] = (-1, [])

    def covers(self, hour: int) -> bool:
        return self._first_hour + KEPT_H <= hour < self._first_hour + self._rows.shape[1]

    def move_to(self, hour: int, stored: Iterable[HistoryHour]) -> None:
        """Make room for the coming week, and take in the journal's rows."""
        first, count = hour - KEPT_H, KEPT_H + WEEK_H
        self._rows = np.array([window(row, self._first_hour, first, count) for row in self._rows])
        self._first_hour = first
        self._unsaved = {each for each in self._unsaved if 0 <= each - first < count}
        for each, values in stored:
            if 0 <= each - first < count and each not in self._unsaved:
                self._rows[: len(values), each - first] = np.array(values[:COLUMNS], dtype=float)

    def note(self, hour: int, column: Column, *values: float | None) -> None:
        """What an hour's first cycle noted stands."""
        cells = self._rows[column : column + len(values), hour - self._first_hour]
        cells[:] = np.where(np.isnan(cells), np.array(values, dtype=float), cells)
        self._unsaved.add(hour)

    def forget_meter(self, side: int, start_s: float, end_s: float) -> None:
        """The meter stood still or started again in this time, so its hours are unknown."""
        for hour in range(max(hour_of(start_s) + 1, self._first_hour), hour_of(end_s) + 1):
            self._rows[Column.METER + side, hour - self._first_hour] = np.nan
            self._unsaved.add(hour)

    def take_unsaved(self) -> list[HistoryHour]:
        hours, self._unsaved = sorted(self._unsaved), set()
        columns = (self._rows[:, hour - self._first_hour].tolist() for hour in hours)
        return [
            (hour, tuple(None if np.isnan(value) else value for value in values))
            for hour, values in zip(hours, columns, strict=True)
        ]

    def before(self, hour: int, count: int, column: Column) -> Vector:
        """Both sides of a column in the hours before this one, shape (2, count)."""
        end = hour - self._first_hour
        return self._rows[column : column + 2, end - count : end]

    def demand_kw(self, hour: int, count: int) -> Vector:
        """As metered, with NaN where a meter was unread, reset or absurd."""
        used_kwh = np.diff(self.before(hour + 1, count + 1, Column.METER))
        return np.where((used_kwh >= 0) & (used_kwh <= self._most_kw), used_kwh, np.nan)

    def errors(self, hour: int, count: int) -> Errors:
        """NaN where an error may be the meter's own."""
        count = min(count, KEPT_H - 1)
        forecast_kw = self.before(hour, count, Column.FORECAST)
        hour_of_day = local_calendar(self._zone, hour - count, count)[2]
        is_slow = self.before(hour + 1, count + 1, Column.LAG) > 0
        used_kw = self.demand_kw(hour, count + 1)
        error_kw = used_kw[:, 1:] - forecast_kw
        # Hourly looks cannot tell a late meter, whose rest of a busy hour would dwarf a quiet one.
        is_carried = (error_kw > np.maximum(forecast_kw, 1.0)) & (
            error_kw <= CARRIED * used_kw[:, :-1]
        )
        error_kw[is_slow[:, 1:] | is_slow[:, :-1] | is_carried] = np.nan
        return Errors(error_kw, forecast_kw, hour_of_day)

    def least_error_kw(self, hour: int) -> Vector:
        """By how much the demand has surely passed its forecast in the hour before, by side."""
        lag_kwh = np.nan_to_num(self.before(hour, 1, Column.LAG))
        return (self.demand_kw(hour, 1) - lag_kwh - self.before(hour, 1, Column.FORECAST))[:, 0]

    def predict(self, hour: int, hours: int, outdoor_c: Vector | None) -> Vector | None:
        """Shape (2, hours), or None until there is enough to learn from."""
        if self._models[0] != hour // 24 or None in self._models[1]:
            # From the day's start if that is enough, so that a restart gives the same model.
            models = self._fit(24 * (hour // 24))
            self._models = hour // 24, self._fit(hour) if None in models else models
        month, weekday, hour_of_day = local_calendar(self._zone, hour, hours)
        ahead = Hours(month, weekday, hour_of_day, outdoor_c)
        pairs = zip(self._models[1], self._histories(hour, 2 * WEEK_H), strict=True)
        predicted = [predict(model, history, ahead) for model, history in pairs if model]
        return np.array(predicted) if len(predicted) == len(SIDES) else None

    def season_kw(self, hour: int, side: int, near_kw: Vector) -> Profile:
        """Each month as learned, else as in the settings, else like the forecast `near_kw`."""
        if self._profiles[0] != hour // 24:
            histories = self._histories(24 * (hour // 24), KEPT_H - 24)
            self._profiles = hour // 24, [monthly_profile_kw(each) for each in histories]
        if self._site.season:
            given = np.array(self._site.season.profile_kw(side))
        else:
            known_kw = near_kw[np.isfinite(near_kw)]
            given = np.array([[known_kw.mean()], [known_kw.max()]]).round()
        learned = np.array(self._profiles[1][side])
        means, peaks = np.where(np.isnan(learned), given, learned).tolist()
        return tuple(means), tuple(peaks)

    def knows_every_month(self) -> bool:
        """After `season_kw`."""
        return bool(np.isfinite(self._profiles[1]).all())

    def _fit(self, hour: int) -> list[DemandModel | None]:
        models = []
        for history in self._histories(hour, KEPT_H - 24):
            # An imported history may have ended long ago.
            end = np.flatnonzero(np.isfinite(history.demand_kw)).max(initial=-1) + 1
            models.append(fit(history[max(end - FIT_H, 0) : end]))
        return models

    def _histories(self, hour: int, count: int) -> list[History]:
        series = [*self.demand_kw(hour, count), self.before(hour, count, Column.OUTDOOR)[0]]
        if (loads := self._imported) and loads.first_hour is not None:
            for n, values in enumerate((*loads.demand_kw, loads.temperature_c)):
                filed = window(
                    () if values is None else values, loads.first_hour, hour - count, count
                )
                series[n] = np.where(np.isnan(series[n]), filed, series[n])
        calendar = local_calendar(self._zone, hour - count, count)
        return [History(series[side], series[-1], *calendar) for side in SIDES]
