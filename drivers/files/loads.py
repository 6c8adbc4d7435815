"""A building's hourly heat and cold loads, from a meter's or a building system's export."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from itertools import chain
from pathlib import Path

import numpy as np

from drivers.errors import InputError
from drivers.files.hints import Hints
from drivers.files.measured import Loads
from drivers.files.series import Floats, Layout, Quantity, Readings, counted, fill_hours
from drivers.files.tables.finding import find_table
from drivers.files.tables.lines import lines_of
from drivers.files.tables.load_columns import celsius, load_columns, temperature_column
from drivers.files.tables.load_units import load_units
from drivers.files.tables.meters import plausible_kw, require_power, running_totals
from drivers.files.tables.numbers import read_columns
from drivers.files.tables.steps import TimeSteps, find_steps, hourly_means
from drivers.files.tables.table import Table
from drivers.files.tables.time_columns import check_untimed, time_columns
from drivers.files.tables.timeline import Timeline, read_timeline
from drivers.files.text import read_content

YEAR_HOURS = (8760, 8784)
_OUTDOORS = Quantity("temperature", "°C", -70, 55)
_KINDS = "heat", "cold", "temperature"
_MISSING_CODES = (-999, -9999, -99999, -999.9)


@dataclass
class LoadFile:
    """A file's columns, under "heat", "cold" and "temperature"."""

    table: Table
    steps: TimeSteps
    columns: dict[str, str]
    units: dict[str, str] = field(default_factory=dict)
    values: dict[str, Floats] = field(default_factory=dict)
    """In kW or °C, at each of the steps."""
    totals: dict[str, Readings] = field(default_factory=dict)
    """Running totals in kWh, as the meter showed them."""

    def loads(self, metered: Mapping[str, tuple[Floats, Floats]]) -> Loads:
        """`metered` has for each total the edges of its periods in hours, and the kW in each."""
        steps, dated = self.steps, "time" in self.columns
        powers = {kind: (steps, kw) for kind, kw in self.values.items() if kind != "temperature"}
        for kind, (edges, kw) in metered.items():
            lines = steps.lines[np.searchsorted(steps.hours, edges[:-1] - 1e-4)]
            powers[kind] = replace(steps, starts=edges[:-1], ends=edges[1:], lines=lines), kw
        hourly = {
            kind: hourly_means(periods, kind, plausible_kw(periods, kind, kw))
            for kind, (periods, kw) in sorted(powers.items(), reverse=True)
        }
        spanned = [int(each.hours[n]) for each in hourly.values() for n in (0, -1)]
        spanned += [int(round(edges[0], 2)) for edges, _ in metered.values()]
        if not dated:  # a row's place is its only time, so empty rows at the ends stay
            spanned += [0, int(steps.hours[-1]) - bool(metered)]
        hours = range(min(spanned), max(spanned) + 1)
        if "temperature" in self.values:
            means = hourly_means(steps, "temperature", self.values["temperature"])
            if len((means := means.during(hours)).hours):
                hourly["temperature"] = means
        filled = {
            kind: fill_hours(kind, readings, hours, "keep", dated=dated)
            for kind, readings in hourly.items()
        }
        series, gaps, notes = zip(*filled.values(), strict=True)
        layout = Layout(
            {kind: name for kind, name in self.columns.items() if kind in ("time", *hourly)},
            self.units,
            steps.timeline.zone or None,
            steps.minutes,
            tuple(chain(*gaps)),
        )
        heat, cold, degrees = map(dict(zip(hourly, series, strict=True)).get, _KINDS)
        source, said = (
            self.table.header.origin.path.name,
            dict.fromkeys(chain(self.table.notes, *notes)),
        )
        return Loads(hours.start if dated else None, heat, cold, degrees, source, (*said,), layout)


def read_load_file(path: Path, hints: Hints) -> LoadFile:
    """Read a table with a column of heat, of cold or both, in any unit of power or energy."""
    hints.forbid("loads", "price", "sun", "wind")
    table = find_table(lines_of(path, read_content(path), hints.sheet), hints.where)
    times = time_columns(table, hints)
    loads, outdoors = load_columns(table, hints, times), temperature_column(table, hints)
    columns = loads if outdoors is None else {**loads, "temperature": outdoors}
    parsed, suffixes = zip(*read_columns(table, [*columns.values()], hints.decimal), strict=True)
    cells = {k: _without_codes(table, values) for k, values in zip(columns, parsed, strict=True)}
    in_cells = dict(zip(columns, suffixes, strict=True))
    timeline = read_timeline(table, times, hints, [*cells.values()]) if times else _by_row(table)
    units = load_units(table, hints.unit, loads, in_cells, bool(times))
    names = {"time": timeline.heading} if times else {}
    names |= {kind: table.name(column) for kind, column in columns.items()}
    file = LoadFile(table, steps := find_steps(table, timeline), names)
    values = {k: steps.ordered(Quantity(k, unit.name), cells[k]) for k, unit in units.items()}
    totals = running_totals(
        table, {loads[k]: values[k] for k in loads if units[k].is_energy}, hints.cumulative
    )
    for kind, unit in units.items():
        scaled = values[kind] * unit.factor * hints.scale
        if loads[kind] in totals:
            file.totals[kind] = Readings.of(
                table.header.origin, steps.hours, scaled, steps.lines
            ).known()
            file.units[kind] = f"{unit.name}, running total"
        elif unit.is_energy:
            file.values[kind], file.units[kind] = steps.per_hour(scaled), f"{unit.name} a step"
        else:
            require_power(table, kind, scaled)
            file.values[kind], file.units[kind] = scaled, unit.name
    if outdoors is not None and not np.isnan(cells["temperature"]).all():
        label = table.label(outdoors, in_cells["temperature"])
        degrees, unit_name = celsius(table, label, cells["temperature"])
        try:
            file.values["temperature"] = steps.ordered(_OUTDOORS, degrees)
            file.units["temperature"] = unit_name
        except InputError as error:  # the loads can do without it
            table.note(f"left out the temperature ({error})")
    table.note_unread(c for c in table.columns if c not in (*times, *columns.values()))
    if hints.scale != 1:
        table.note(f"multiplied the loads by {hints.scale:g}")
    return file


def _without_codes(table: Table, values: Floats) -> Floats:
    is_code = np.isin(values, _MISSING_CODES)
    # Among other negative values, as where cold is negative, -999 is a reading.
    if not is_code.any() or (values[~is_code] < -100).any():
        return values
    table.note(f"took {values[is_code].min():g} as a missing value")
    return np.where(is_code, np.nan, values)


def _by_row(table: Table) -> Timeline:
    check_untimed(table)
    if (count := len(table.lines)) > max(YEAR_HOURS):
        raise table.header.error(
            f"has no times and {count} rows, more than a year has hours, so the step is "
            "unknown; add a column of times, or name it with the option time=COLUMN"
        )
    hours = table.lines - table.lines[0]
    if count in YEAR_HOURS or hours[-1] + 1 not in YEAR_HOURS:
        if skipped := int(hours[-1]) + 1 - count:
            table.note(f"skipped {counted(skipped, 'line')} without values; write NA for a gap")
        hours = np.arange(count)
    table.note(f"has no times; took its {counted(count, 'row')} as one hour each, in order")
    return Timeline(hours.astype(float), "", "", "start")
