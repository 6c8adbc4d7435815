"""A building's hourly heat and cold loads, from a meter's or a building system's export."""

from pathlib import Path

import numpy as np

from drivers.files.hints import Hints
from drivers.files.measured import Loads
from drivers.files.series import Floats, Gap, Layout, Quantity, Readings, counted, fill_hours
from drivers.files.tables.finding import find_table
from drivers.files.tables.lines import read_lines
from drivers.files.tables.load_columns import celsius, load_columns, temperature_column
from drivers.files.tables.load_units import Unit, unit_of
from drivers.files.tables.meters import plausible_kw, power_from_total, running_totals
from drivers.files.tables.numbers import read_columns
from drivers.files.tables.steps import TimeSteps, find_steps, hourly_means
from drivers.files.tables.table import Table
from drivers.files.tables.time_columns import check_untimed, time_columns
from drivers.files.tables.timeline import Timeline, read_timeline

YEAR_HOURS = (8760, 8784)
_MISSING_CODES = (-999, -9999, -99999, -999.9)


def read_loads(path: Path, hints: Hints = Hints()) -> Loads:  # noqa: B008
    """Read a table with a column of heat, of cold or both, in any unit of power or energy."""
    hints.forbid("loads", "price", "sun", "wind")
    table = find_table(read_lines(path, hints.sheet), hints.where)
    times = time_columns(table, hints)
    loads, outdoors = load_columns(table, hints, times), temperature_column(table, hints)
    columns = loads if outdoors is None else {**loads, "temperature": outdoors}
    parsed = dict(
        zip(columns, read_columns(table, [*columns.values()], hints.decimal), strict=True)
    )
    cells = {kind: _without_codes(table, values) for kind, (values, _) in parsed.items()}
    timeline = (
        read_timeline(table, times, hints, [*cells.values()]) if times else _row_by_row(table)
    )
    units = {
        k: unit_of(table, hints.unit, k, c, parsed[k][1], is_timed=bool(times))
        for k, c in loads.items()
    }
    steps = find_steps(table, timeline)
    hourly, unit_names, hours = _hourly(table, timeline, steps, hints, loads, units, cells)
    if not times:  # a row's place is its only time, so empty rows at the ends stay
        hours = range(hours.stop if "total" in str(unit_names) else int(steps.hours[-1]) + 1)
    if outdoors is not None and not np.isnan(cells["temperature"]).all():
        label = f"{table.name(outdoors)} {parsed['temperature'][1]}"
        degrees, unit_name = celsius(table, label, cells["temperature"])
        if len(odd := np.flatnonzero((degrees < -70) | (degrees > 55))):
            table.note(
                f"left out the temperature: {degrees[odd[0]]:g} °C on line "
                f"{table.lines[odd[0]]} is not outdoors"
            )
        else:
            ordered = steps.ordered(Quantity("temperature", "°C"), degrees)
            means = hourly_means(steps, "temperature", ordered)
            if (within := (means.hours >= hours.start) & (means.hours < hours.stop)).any():
                hourly["temperature"], unit_names["temperature"] = means.only(within), unit_name
    series: dict[str, Floats] = {}
    gaps: list[Gap] = []
    for kind, readings in hourly.items():
        series[kind], found, notes = fill_hours(
            kind, readings, hours, keep_long_gaps=True, dated=bool(times)
        )
        gaps, table.notes = gaps + found, table.notes + notes
    if hints.scale != 1:
        table.note(f"multiplied the loads by {hints.scale:g}")
    names = {"time": " + ".join(map(table.name, times))} if times else {}
    names |= {kind: table.name(columns[kind]) for kind in series}
    layout = Layout(names, unit_names, timeline.zone or None, steps.minutes, tuple(gaps))
    first = hours.start if times else None
    sides = series.get("heat"), series.get("cold"), series.get("temperature")
    return Loads(first, *sides, path.name, tuple(dict.fromkeys(table.notes)), layout)


def _hourly(
    table: Table,
    timeline: Timeline,
    steps: TimeSteps,
    hints: Hints,
    loads: dict[str, int],
    units: dict[str, Unit],
    cells: dict[str, Floats],
) -> tuple[dict[str, Readings], dict[str, str], range]:
    """Each side's kW and how its unit was taken, and the hours that they span."""
    values = {k: steps.ordered(Quantity(k, u.name), cells[k]) for k, u in units.items()}
    energies = {loads[kind]: values[kind] for kind in loads if units[kind].is_energy}
    totals = (
        running_totals(table, energies)
        if hints.cumulative is None
        else {*energies}
        if hints.cumulative
        else set()
    )
    if hints.cumulative and not totals:
        raise table.header.error("the option cumulative=yes needs a unit of energy, such as kWh")
    hourly, names, firsts = {}, {}, []
    for kind, unit in units.items():
        periods, power, names[kind] = steps, values[kind], unit.name
        if loads[kind] in totals:
            periods, power = power_from_total(table, kind, steps, power)
            names[kind] += ", running total"
            firsts += [round(each, 2) for each in periods.starts[:1]]
        elif unit.is_energy:
            power = steps.per_hour(power)
            names[kind] += " a step"
        power_kw = plausible_kw(
            table, kind, periods, power * unit.factor * hints.scale, is_power=not unit.is_energy
        )
        hourly[kind] = hourly_means(periods, kind, power_kw)
    first = min([*firsts, *(each.hours[0] for each in hourly.values())])
    return (
        hourly,
        names,
        range(int(first), int(max(each.hours[-1] for each in hourly.values())) + 1),
    )


def _without_codes(table: Table, values: Floats) -> Floats:
    is_code = np.isin(values, _MISSING_CODES)
    # Among other negative values, as where cold is negative, -999 is a reading.
    if not is_code.any() or (values[~is_code] < -100).any():
        return values
    table.note(f"took {values[is_code].min():g} as a missing value")
    return np.where(is_code, np.nan, values)


def _row_by_row(table: Table) -> Timeline:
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
    return Timeline(hours.astype(float), "", "start")
