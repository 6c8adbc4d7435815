"""Hourly loads from a file, with its running totals converted by the reader of meters."""

from pathlib import Path

import numpy as np

from drivers.files.hints import Hints
from drivers.files.loads import LoadFile, read_load_file
from drivers.files.measured import Loads
from drivers.files.series import MAX_GAP_HOURS, Floats, counted
from mpc.meter_series import MeterSeries


def read_loads(path: Path, hints: Hints = Hints()) -> Loads:  # noqa: B008
    file = read_load_file(path, hints)
    return file.loads({kind: _power_kw(file, kind) for kind in file.totals})


def _power_kw(file: LoadFile, kind: str) -> tuple[Floats, Floats]:
    """The edges of a total's periods in hours, and the mean power in each."""
    total, step_s = file.totals[kind], 3600 * file.steps.usual_h
    times_s, values = with_rests(np.round(3600 * total.hours), total.values, step_s)
    meter = MeterSeries(times_s, values)
    if len(times_s) > len(total.hours):
        file.table.note(f"the {kind} meter has rows only when it changes; took it as idle between")
    if faults_s := sorted([*meter.strays_s, *(each.end_s for each in meter.breaks)]):
        line = total.lines[np.searchsorted(np.round(3600 * total.hours), faults_s[0])]
        file.table.note(
            f"the {kind} meter goes back or jumps {counted(len(faults_s), 'time')}, first on line "
            f"{line}; took none of that for a load"
        )
    power_kw = meter.rates(times_s, 3600 * MAX_GAP_HOURS + step_s)
    if spread := int(np.isfinite(power_kw[np.diff(times_s) > 1.5 * max(step_s, 3600)]).sum()):
        file.table.note(f"spread the {kind} evenly over {counted(spread, 'gap')} between readings")
    return times_s / 3600, power_kw.astype(float)


def with_rests(times_s: Floats, values: Floats, step_s: float) -> tuple[Floats, Floats]:
    """A total's readings, with those that a logger left out because they had not changed.

    A rest ends in the rise of one step, where an outage ends in that of all the rows it lost.
    """
    spans_s, stride_s = np.diff(times_s), max(step_s, 3600)
    rises, is_gap = MeterSeries(times_s, values).amounts(times_s), spans_s > max(1.5 * step_s, 3600)
    if is_gap.all() or not is_gap.any():
        return times_s, values
    usual = rises[~is_gap]
    has_rests = is_gap.sum() > 2 and np.median(rises[is_gap]) < 1.5 * np.median(usual)
    is_rest = is_gap & (rises <= 2 * usual.max()) & (has_rests | (spans_s > 3600 * MAX_GAP_HOURS))
    rests = [
        np.arange(times_s[n + 1] - step_s, times_s[n], -stride_s) for n in np.where(is_rest)[0]
    ]
    all_s = np.unique(np.concatenate([times_s, *rests]))
    return all_s, values[np.searchsorted(times_s, all_s, "right") - 1]
