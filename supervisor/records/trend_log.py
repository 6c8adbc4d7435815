"""A site's trend log as the readings that shadow mode would have recorded."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from drivers.errors import InputError
from drivers.files.hints import Hints
from drivers.files.series import counted
from drivers.files.trend_log import Trend, TrendLog, read_trend_log
from drivers.plc.scaling import Scaling
from drivers.plc.signals import Quantity
from mpc.plant.units import Vector
from supervisor.records.log_derived import derive
from supervisor.records.log_gaps import with_silences_filled
from supervisor.records.recorded import Recorded, Series
from supervisor.settings.connections import ColumnSettings
from supervisor.settings.contract import mapping_of, site_signals, sources_of
from supervisor.settings.extras import RATES
from supervisor.settings.grid import Grid
from supervisor.settings.scaling import site_scalings
from supervisor.settings.suggest import unknown
from supervisor.settings.units import UNITS, unit_in_name, unit_named

_MISSING_CODES = (-999, -9999, -99999, -999.9)


class _Source(NamedTuple):
    """A column, and the point, the part of a point or the tank's layer that it holds."""

    name: str
    column: str
    key: str
    """Of the point in the settings."""
    point: ColumnSettings
    scaling: Scaling
    quantity: Quantity
    is_total: bool


def from_log(grid: Grid, name: str) -> Grid:
    """The settings in which this site's source of readings is its log."""
    return grid.model_copy(update={"sites": grid.sites | {name: grid.sites[name].from_log()}})


def read_log(grid: Grid, name: str, path: Path) -> Recorded:
    """The points that the site's `log` table maps, and those that follow from them."""
    grid = from_log(grid, name)
    site = grid.sites[name]
    if site.log is None or not (sources := list(_sources(grid, name))):
        raise InputError(
            f"sites.{name}.log maps no points, so {path} cannot be read. "
            f"`ates discover {path} --site {name}` drafts that table."
        )
    hints, zone = Hints.parse(site.log.options), ZoneInfo(grid.timezone)
    try:
        log = read_trend_log(path, hints, zone, {source.column for source in sources})
    except InputError as error:
        where = f'. Options go under [sites.{name}.log], as in options = ["NAME=VALUE"]'
        raise InputError(f"{error}{where * (' option' in str(error))}") from None
    series, columns = dict[str, Series](), dict[str, dict[str, None]]()
    for source in sources:
        try:
            series[source.name] = _series(source, log, path)
        except ValueError as error:
            raise InputError(f"{path}: sites.{name}.log.points.{source.key}: {error}") from None
        for each in (source.name, source.key):
            columns.setdefault(each, {})[repr(source.column)] = None
    if not any(np.isfinite(values).any() for _, values in series.values()):
        raise InputError(f"{path}: none of the columns that sites.{name}.log maps has a value")
    series = with_silences_filled(series, {each.name for each in sources if each.is_total})
    try:
        series |= derive(site, Recorded(series))
    except ValueError as error:
        raise InputError(f"{path}: sites.{name}.log.points.{error}") from None
    labels = {key: f"column{'s' * (len(own) > 1)} {', '.join(own)}" for key, own in columns.items()}
    return Recorded(series, labels, list(dict.fromkeys(log.notes)))


def _sources(grid: Grid, name: str) -> Iterator[_Source]:
    site = grid.sites[name]
    mapping, signals, scalings = mapping_of(site), site_signals(site), site_scalings(grid, name)
    for key, parts in sources_of(site).items():
        for part, quantity in parts.items():
            if not isinstance(point := mapping[key].of_part(part), ColumnSettings):
                continue
            is_total = signals[key].total and quantity in (*RATES, "count")
            layers = {f"{part}[{n}]": column for n, column in enumerate(point.columns)}
            for own, column in layers.items():
                own = own if signals[key].kind == "series" else part
                yield _Source(own, column, key, point, scalings[part], quantity, is_total)


def _series(source: _Source, log: TrendLog, path: Path) -> Series:
    """In our units. Raises ValueError if the column does not fit its point."""
    if (trend := log.trends.get(source.column)) is None:
        left_out = [note for note in log.notes if note.startswith("Left out")]
        raise ValueError(" ".join([unknown("column", source.column, log.names), *left_out[:1]]))
    _require_stated_unit(source, trend)
    times_s, scaling = trend.times_s, source.scaling
    raw = np.where(np.isin(trend.values, _MISSING_CODES), np.nan, trend.values)
    if not (count := int(np.isfinite(raw).sum())):
        log.notes.append(f"{path.name}: {trend.name!r} has no values, so {source.key} is unknown.")
        return times_s, raw
    if scaling.kind == "flag":
        return times_s, _flags(source, raw)
    values = raw * scaling.factor + scaling.offset
    if source.is_total and not source.point.cumulative:
        return _added_up(times_s, values, trend.ends_steps)
    _require_behaviour(source, values[np.isfinite(values)])
    is_wild = (values < scaling.low) | (values > scaling.high)
    if wild := int(is_wild.sum()):
        limits = f"outside {scaling.low:g} to {scaling.high:g}"
        if wild > count / 2 and np.ptp(values[is_wild]):
            raise ValueError(
                f"the column {trend.name!r} gives {np.median(values[is_wild]):.4g}, which is "
                f"{limits}; is its unit wrong?"
            )
        log.notes.append(
            f"{path.name}: took {counted(wild, 'value')} of {trend.name!r} {limits} as missing."
        )
    if trend.ends_steps and source.quantity in RATES.values():  # a mean over the step before
        times_s = times_s - _step_s(times_s)
    return times_s, np.where(is_wild, np.nan, values)


def _flags(source: _Source, raw: Vector) -> Vector:
    states, codes = np.unique(raw, return_inverse=True)
    scaling, known = source.scaling, states[np.isfinite(states)]
    if not scaling.true_when and scaling.true_above is None and len(known) > 1 and known.all():
        raise ValueError(
            f"the column {source.column!r} goes from {known[0]:g} to {known[-1]:g} and is never 0, "
            "so it would always be on; add true_when or true_above"
        )
    return np.where(np.isnan(raw), np.nan, np.array([*map(scaling.is_on, states)], float)[codes])


def _step_s(times_s: Vector) -> float:
    return float(np.median(np.diff(times_s))) if len(times_s) > 1 else 3600.0


def _added_up(times_s: Vector, amounts: Vector, ends_steps: bool) -> Series:
    """A total from each step's amount. Over a missing step it grows as in the steps around it."""
    step_s = _step_s(times_s)
    times_s, amounts = times_s[amounts >= 0] - step_s * ends_steps, amounts[amounts >= 0]
    spans_s = np.diff(times_s, append=times_s[-1:] + step_s)
    is_short = spans_s <= 2 * 3600
    amounts = amounts * np.where(is_short, np.maximum(np.round(spans_s / step_s), 1), 1)
    totals = np.cumsum(amounts)
    # The end of the step before a gap is a reading too.
    edges_s = np.column_stack([times_s, times_s + step_s]).ravel()
    is_edge = np.column_stack([np.ones(len(times_s), bool), ~is_short]).ravel()
    is_edge[-1:] = True
    return edges_s[is_edge], np.column_stack([totals - amounts, totals]).ravel()[is_edge]


def _require_stated_unit(source: _Source, trend: Trend) -> None:
    """A point with a `scale` has been thought about, so its column's heading may differ."""
    point, quantity = source.point, source.quantity
    stated = unit_named(trend.unit) or unit_in_name(trend.name)
    taken = point.unit or next(iter(UNITS[quantity]), None)
    if not (stated and taken) or stated[0] == taken or "scale" in point.model_fields_set:
        return
    advice = f'set unit = "{stated[0]}", or scale = 1 if the heading is wrong'
    if source.name.endswith((".warmer", ".colder")):
        advice = f'set temperature_unit = "{stated[0]}"'
    if "gas" in source.key and stated[1] == "volume":
        advice = "give the kWh in a cubic metre as its scale, such as scale = 9.77"
    elif stated[1] not in (
        quantity,
        RATES.get(quantity),
        *(k for k in RATES if RATES[k] == quantity),
    ):
        advice = "is it the right column?"
    raise ValueError(
        f"the column {trend.name!r} is in {stated[0]}, but would be read as {taken}; {advice}"
    )


def _require_behaviour(source: _Source, values: Vector) -> None:
    """A total hardly ever falls, and a rate often does."""
    steps = np.diff(values[values != 0])
    rises, falls = int((steps > 0).sum()), int((steps < 0).sum())
    if source.is_total and falls > 0.2 * rises + 12:
        raise ValueError(
            f"the column {source.column!r} falls {falls:,} times, so it is no running total; give "
            "a unit of power or flow, or cumulative = false if it holds each step's amount"
        )
    if source.quantity in RATES.values() and rises > 48 and falls < 0.01 * rises:
        raise ValueError(
            f"the column {source.column!r} only rises, so it is no {source.quantity}; "
            "give the unit of a total, such as kWh or m3"
        )
