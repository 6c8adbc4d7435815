"""Hourly weather from one or more files."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from drivers.errors import InputError
from drivers.files.hints import Hints
from drivers.files.measured import Weather
from drivers.files.series import Floats, Gap, Layout, Quantity, Readings, counted, fill_hours, stamp
from drivers.files.sky import MEAN_CLEAR_SKY_SHARE, MEAN_WIND_M_S, clear_sky_w_m2
from drivers.files.tables.lines import lines_of
from drivers.files.text import read_content
from drivers.files.weather.formats import OPTIONS, SUN, TEMPERATURE, WIND, File, read_format
from drivers.files.weather.plain import read_plain

HOTTEST_MEAN_C = 42


def read_weather(paths: Sequence[Path], hints: Hints = Hints()) -> Weather:  # noqa: B008
    """Read EPW, TMY3, KNMI and DWD files and plain tables, and join them in time order."""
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
        parts = []
        if measured:
            readings, repeats = _joined(measured).in_time_order(quantity)
            parts.append(readings)
            if repeats and quantity is TEMPERATURE:
                notes.append(f"Dropped {counted(repeats, 'repeated hour')} of weather.")
        for file in (file for file in files if quantity not in file.readings):
            stand_in, note = _stand_in(quantity, file)
            parts, notes = [*parts, stand_in], [*notes, note]
        readings = _joined(parts)  # of equal hours the first counts, which is the measured one
        readings = readings.only(np.unique(readings.hours, return_index=True)[1])
        advice = "; add a file that covers it"
        advice += f", or the option {OPTIONS[quantity]}=none" * (quantity is not TEMPERATURE)
        values, found, gap_notes = fill_hours(
            quantity.name, readings, hours, "bridge", advice=advice
        )
        series, gaps, notes = [*series, values], gaps + found, notes + gap_notes
    used = {q.name: file.columns[q] for file in files for q in file.readings}
    columns, units = ({name: each[part] for name, each in used.items()} for part in (0, 1))
    layout = Layout(
        columns, units, ", ".join(dict.fromkeys(f.zone for f in files)), gaps=tuple(gaps)
    )
    source = ", ".join(file.path.name for file in files)
    return Weather(hours.start, series[0], series[1], series[2], source, tuple(notes), layout)


def _read_file(path: Path, hints: Hints) -> File:
    lines = lines_of(path, read_content(path), hints.sheet)
    file = read_format(lines, hints) or read_plain(lines, hints)
    wanted = (q for q in file.readings if getattr(hints, OPTIONS[q]) != "none")
    known = {quantity: file.readings[quantity].within(quantity).known() for quantity in wanted}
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
    return Readings(*map(np.concatenate, zip(*parts, strict=True)))


def _stand_in(quantity: Quantity, file: File) -> tuple[Readings, str]:
    values, assumed = np.full(len(file.hours), MEAN_WIND_M_S), f"a steady {MEAN_WIND_M_S} m/s"
    if quantity is SUN:
        values = MEAN_CLEAR_SKY_SHARE * clear_sky_w_m2(file.hours)
        assumed = f"{MEAN_CLEAR_SKY_SHARE:.0%} of a clear sky at De Bilt"
    origin, lines = file.table.header.origin, np.full(len(values), file.table.lines[0])
    readings = Readings.of(origin, np.array(file.hours, float), values, lines)
    return readings, f"{file.path.name}: no {quantity.name}; assumed {assumed}."


def _joint_hours(files: Sequence[File]) -> range:
    latest = files[0]
    for file in files[1:]:
        if file.hours.start > latest.hours.stop:
            raise file.table.error(
                0,
                f"begins at {stamp(file.hours.start)}, but {latest.path} ends at "
                f"{stamp(latest.hours.stop)}; add a file for the time between",
            )
        latest = max(latest, file, key=lambda each: each.hours.stop)
    return range(files[0].hours.start, latest.hours.stop)
