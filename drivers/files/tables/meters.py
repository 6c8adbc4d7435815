"""Mean power from a meter: from its running total, and without what no building can do."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from drivers.files.series import MAX_GAP_HOURS, Floats, counted
from drivers.files.tables.steps import TimeSteps
from drivers.files.tables.table import Table

_TOTAL_WORDS = {"cumulative", "cum", "accumulated", "register", "counter", "totalizer", "reading"}
_TOTAL_WORDS |= {"cumulatief", "stand", "meterstand", "tellerstand", "zahlerstand", "index"}
_CONVINCING_RISES = 24  # no building's demand rises for so many steps on end
LEAST_PEAK_KW, MAX_LOAD_KW = 0.5, 1e7  # below a house, and above the largest district networks
_SPIKE = 50
_NOISE = 0.05  # of the peak: how far below zero an idle meter may read


def running_totals(table: Table, energies: dict[int, Floats]) -> set[int]:
    """Which columns of energy are running totals. Doubt is refused."""
    totals, doubtful, constant = set(), [], []
    for column, values in energies.items():
        known = values[~np.isnan(values)]
        rises, falls = int((np.diff(known) > 0).sum()), int((np.diff(known) < 0).sum())
        labelled = bool(table.words(column) & _TOTAL_WORDS)
        if falls > 0.2 * rises:
            continue
        if labelled or (rises >= _CONVINCING_RISES and falls <= 0.01 * rises):
            totals.add(column)
        elif rises and len(known) > 2:
            doubtful.append(column)
        elif known.any():
            constant.append(column)
    if totals:  # beside a running meter, one that hardly moves is an idle meter
        totals.update(doubtful, constant)
        table.note(
            f"read {table.listed(sorted(totals), ' and ')} as a meter's running total; "
            "if not, add the option cumulative=no"
        )
    elif doubtful:
        raise table.header.error(
            f"{table.name(doubtful[0])!r} hardly ever falls, so it could be a meter's running "
            "total or the energy in each step; add the option cumulative=yes or cumulative=no"
        )
    elif constant:
        table.note(
            f"read {table.listed(constant, ' and ')} as the energy in each step; "
            "for a meter's running total, add the option cumulative=yes"
        )
    return totals


def power_from_total(
    table: Table, name: str, steps: TimeSteps, totals: Floats
) -> tuple[TimeSteps, Floats]:
    """The periods between a meter's readings, and the mean power in each."""
    known = np.flatnonzero(~np.isnan(totals))
    hours, lines = steps.hours[known], steps.lines[known]
    rise, length = np.diff(totals[known]), np.diff(hours)
    unknown = rise < 0
    if unknown.any():
        table.note(
            f"the {name} meter goes back {counted(int(unknown.sum()), 'time')}, first on line "
            f"{lines[unknown.argmax() + 1]}; took the steps around that as missing"
        )
    # A wrong reading leaves and returns, so the jump that mirrors a fall is no load either.
    for a, b in pairwise(np.flatnonzero(rise) if unknown.any() else ()):
        if rise[a] * rise[b] < 0 and max(rise[a], rise[b]) >= -0.5 * min(rise[a], rise[b]):
            unknown[a : b + 1] = True
    if len(rise) > 2 and totals[known[0]] == 0 and rise[0] > 10 * rise[1:].max() > 0:
        table.note(
            f"the first {name} reading, on line {lines[0]}, is 0 and far below the rest; "
            "took it as missing"
        )
        unknown[0] = True
    unknown |= length > MAX_GAP_HOURS + steps.usual_h
    bridged = ~unknown & (length > 1.5 * max(steps.usual_h, 1))
    if bridged.any():
        table.note(
            f"spread the {name} evenly over {counted(int(bridged.sum()), 'gap')} between "
            f"readings, first before line {lines[bridged.argmax() + 1]}"
        )
    periods = replace(steps, hours=hours[:-1], starts=hours[:-1], ends=hours[1:], lines=lines[:-1])
    return periods, np.where(unknown, np.nan, rise / length)


def plausible_kw(
    table: Table, kind: str, steps: TimeSteps, power_kw: Floats, *, is_power: bool
) -> Floats:
    """The power as a demand: never below zero, and of a size and a shape that buildings have."""
    if not len(known := power_kw[~np.isnan(power_kw)]):
        raise table.header.error(f"no row gives a {kind} load; the option {kind}=none skips it")
    if kind == "cold" and known.max() <= 0 and known.min() < 0:
        table.note("the cold is negative throughout; changed its sign")
        power_kw, known = -power_kw, -known
    if (
        is_power
        and (np.diff(known) > 0).sum() >= 2 * _CONVINCING_RISES
        and np.diff(known).min() >= 0
    ):
        raise table.header.error(
            f"the {kind} never falls, so it is no power; for a meter's running total, give its "
            "unit of energy in the option unit"
        )
    high_kw = (
        np.quantile(known[known > 0], 0.95) if (known > 0).sum() >= _CONVINCING_RISES else np.inf
    )
    if (spikes := power_kw > _SPIKE * high_kw).any():
        table.note(
            f"took {counted(int(spikes.sum()), 'step')} with over {_SPIKE} times the usual peak of "
            f"{kind} as missing, first on line {steps.lines[spikes][0]}",
            first=True,
        )
        power_kw = np.where(spikes, np.nan, power_kw)
    for n in np.flatnonzero(
        (power_kw < -_NOISE * max(np.nanmax(power_kw), 0)) | (power_kw > MAX_LOAD_KW)
    ):
        cause = "is negative" if power_kw[n] < 0 else "is too large; check the unit"
        raise table.header._replace(line=steps.lines[n]).error(
            f"a {kind} load of {power_kw[n]:g} kW {cause}"
        )
    if high_kw < LEAST_PEAK_KW:
        table.note(
            f"the {kind} peaks near {high_kw:.2g} kW, which is no building's; check the unit",
            first=True,
        )
    if below := int((known < 0).sum()):
        table.note(f"took {counted(below, 'slightly negative value')} of {kind} as zero")
    return np.maximum(power_kw, 0) + 0.0  # adding zero clears the sign of -0.0
