"""Hourly weather from one or more files."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from drivers.errors import InputError
from drivers.files.hints import Hints
from drivers.files.measured import Weather
from drivers.files.series import Floats, Gap, Layout, Quantity, Readings, counted, fill_hours, stamp
from drivers.files.sky import MEAN_CLEAR_SKY_SHARE, MEAN_WIND_M_S, clear_sky_w_m2
from drivers.files.tables.lines import read_lines
from drivers.files.weather.formats import SUN, TEMPERATURE, WIND, File, read_format
from drivers.files.weather.plain import read_plain

HOTTEST_MEAN_C = 42


def read_weather(paths: Sequence[Path], hints: Hints = Hints()) -> Weather:  # noqa: B008
    """Read EPW, TMY3 and KNMI files and plain tables, and join them in time order."""
    hints.forbid("weather", "heat", "cold", "price", "cumulative", "scale")
    if not paths:
        raise InputError("no weather file was given")
    files = sorted((_read_file(path, hints) for path in paths), key=lambda file: file.hours.start)
    hours = _joint_hours(files)
    series: list[Floats] = []
    gaps: list[Gap] = []
    notes = [note for file in files for note in file.table.notes]
    for quantity in (TEMPERATURE, SUN, WIND):
        measured = [file.readings[quantity] for file in files if quantity in file.readings]
        readings, repeats = _joined(measured).in_time_order(quantity)
        if repeats and quantity is TEMPERATURE:
            notes.append(f"Dropped {counted(repeats, 'repeated hour')} of weather.")
        for file in (file for file in files if quantity not in file.readings):
            stand_in, note = _stand_in(quantity, file)
            both = _joined([readings, stand_in])
            readings, notes = both.only(np.unique(both.hours, return_index=True)[1]), [*notes, note]
        values, found, gap_notes = fill_hours(quantity.name, readings, hours)
        series, gaps, notes = [*series, values], gaps + found, notes + gap_notes
    used = {q.name: file.columns[q] for file in files for q in file.readings}
    columns, units = ({name: each[part] for name, each in used.items()} for part in (0, 1))
    layout = Layout(
        columns, units, ", ".join(dict.fromkeys(f.zone for f in files)), gaps=tuple(gaps)
    )
    source = ", ".join(file.table.header.path.name for file in files)
    return Weather(hours.start, series[0], series[1], series[2], source, tuple(notes), layout)


def _read_file(path: Path, hints: Hints) -> File:
    lines = read_lines(path, hints.sheet)
    file = read_format(lines, hints) or read_plain(lines, hints)
    known = {quantity: each.within(quantity).known() for quantity, each in file.readings.items()}
    if TEMPERATURE not in known or not len(degrees := known[TEMPERATURE].values):
        raise file.table.header.error("no row has a temperature; use a station that measures it")
    if degrees.mean() > HOTTEST_MEAN_C:
        raise file.table.header.error(
            f"a mean of {degrees.mean():.0f} °C is no weather; is it in °F?"
        )
    hours = range(int(known[TEMPERATURE].hours.min()), int(known[TEMPERATURE].hours.max()) + 1)
    within = {quantity: readings.during(hours) for quantity, readings in known.items()}
    return file._replace(readings={q: r for q, r in within.items() if len(r.hours)}, hours=hours)


def _joined(parts: Sequence[Readings]) -> Readings:
    nothing = Readings.of(Path(), np.zeros(0), np.zeros(0), np.zeros(0, np.int64))
    return Readings(*map(np.concatenate, zip(nothing, *parts, strict=True)))


def _stand_in(quantity: Quantity, file: File) -> tuple[Readings, str]:
    values, assumed = np.full(len(file.hours), MEAN_WIND_M_S), f"a steady {MEAN_WIND_M_S} m/s"
    if quantity is SUN:
        values = MEAN_CLEAR_SKY_SHARE * clear_sky_w_m2(file.hours)
        assumed = f"{MEAN_CLEAR_SKY_SHARE:.0%} of a clear sky at De Bilt"
    path, lines = file.table.header.path, np.full(len(values), file.table.lines[0])
    readings = Readings.of(path, np.array(file.hours, float), values, lines)
    return readings, f"{path.name}: no {quantity.name}; assumed {assumed}."


def _joint_hours(files: Sequence[File]) -> range:
    latest = files[0]
    for file in files[1:]:
        if file.hours.start > latest.hours.stop:
            raise file.table.error(
                0,
                f"begins at {stamp(file.hours.start)}, but {latest.table.header.path} ends at "
                f"{stamp(latest.hours.stop)}; add a file for the time between",
            )
        latest = max(latest, file, key=lambda each: each.hours.stop)
    return range(files[0].hours.start, latest.hours.stop)
