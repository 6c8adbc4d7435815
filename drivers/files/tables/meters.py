"""Mean power from energy: an amount for each step, or the running total of a meter."""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np

from drivers.files.series import MAX_GAP_HOURS, Floats, counted
from drivers.files.tables.steps import Steps
from drivers.files.tables.table import Table

_TOTAL_WORDS = {"cumulative", "cum", "accumulated", "register", "counter", "totalizer", "reading"}
_TOTAL_WORDS |= {"cumulatief", "stand", "meterstand", "tellerstand", "zahlerstand", "index"}
_CONVINCING_RISES = 24  # no building's demand rises for so many steps on end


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


def power_from_total(table: Table, name: str, steps: Steps, totals: Floats) -> tuple[Steps, Floats]:
    """The periods between a meter's readings, and the mean power in each."""
    known = np.flatnonzero(~np.isnan(totals))
    hours, rows = steps.hours[known], [steps.rows[index] for index in known]
    rise, length = np.diff(totals[known]), np.diff(hours)
    unknown = rise < 0
    if unknown.any():
        table.note(
            f"the {name} meter goes back {counted(int(unknown.sum()), 'time')}, first on line "
            f"{rows[int(unknown.argmax()) + 1].line}; took the steps around that as missing"
        )
    # A wrong reading leaves and returns, so the jump that mirrors a fall is no load either.
    for a, b in pairwise(np.flatnonzero(rise)):
        if rise[a] * rise[b] < 0 and max(rise[a], rise[b]) >= -0.5 * min(rise[a], rise[b]):
            unknown[a : b + 1] = True
    unknown |= length > MAX_GAP_HOURS + steps.usual_h
    bridged = ~unknown & (length > 1.5 * max(steps.usual_h, 1))
    if bridged.any():
        table.note(
            f"spread the {name} evenly over {counted(int(bridged.sum()), 'gap')} between "
            f"readings, first before line {rows[int(bridged.argmax()) + 1].line}"
        )
    periods = replace(steps, hours=hours[:-1], starts=hours[:-1], ends=hours[1:], rows=rows[:-1])
    return periods, np.where(unknown, math.nan, rise / length)
