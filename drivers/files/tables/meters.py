"""What a meter's column holds: a running total or not, and only what a building can do."""

import numpy as np

from drivers.files.series import Floats, counted
from drivers.files.tables.steps import TimeSteps
from drivers.files.tables.table import Table

_TOTAL_WORDS = "cumulative|cum|accumulated|register|counter|totalizer|reading|index"
_TOTAL_WORDS += "|cumulatief|stand|meterstand|tellerstand|zahlerstand"
_CONVINCING_RISES = 24  # no building's demand rises for so many steps on end
LEAST_PEAK_KW, MAX_LOAD_KW = 0.5, 1e7  # below a house, and above the largest district networks
_SPIKE = 50
_FEW = 0.05  # of the readings: how many may have the wrong sign
_NOISE = 0.05  # of the peak: how far below zero an idle meter may read


def running_totals(table: Table, energies: dict[int, Floats], told: bool | None) -> set[int]:
    """Which columns of energy are running totals. Doubt is refused, unless the option has told."""
    if told and not energies:
        raise table.header.error("the option cumulative=yes needs a unit of energy, such as kWh")
    totals, doubtful, constant = set(), [], []
    for column, values in energies.items():
        known = values[~np.isnan(values)]
        # A meter that cannot be reached shows 0, which is no fall.
        rises, falls = _rises_and_falls(known[known != 0])
        if rises < _CONVINCING_RISES / 2:
            rises, falls = _rises_and_falls(known)
        if falls > 0.2 * rises:
            continue
        if table.says(column, _TOTAL_WORDS) or rises >= max(_CONVINCING_RISES, 100 * falls):
            totals.add(column)
        elif rises and len(known) > 2:
            doubtful.append(column)
        elif known.any():
            constant.append(column)
    if told is not None:  # beside a likely total, a column that often falls still is none
        return ({*totals, *doubtful, *constant} or {*energies}) if told else set()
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


def require_power(table: Table, kind: str, values: Floats) -> None:
    rises, falls = _rises_and_falls(values[values > 0])
    if rises >= 2 * _CONVINCING_RISES and not falls:
        raise table.header.error(
            f"the {kind} never falls, so it is no power; for a meter's running total, give its "
            "unit of energy in the option unit"
        )


def _rises_and_falls(values: Floats) -> tuple[int, int]:
    return int((values[1:] > values[:-1]).sum()), int((values[1:] < values[:-1]).sum())


def plausible_kw(steps: TimeSteps, kind: str, power_kw: Floats) -> Floats:
    """The power as a demand: never below zero, and of a size and a shape that buildings have."""
    table = steps.table
    if not len(known := power_kw[~np.isnan(power_kw)]):
        raise table.header.error(f"no row gives a {kind} load; the option {kind}=none skips it")
    if kind == "cold" and (known > 0).sum() < _FEW * (known < 0).sum() and known.sum() < 0:
        table.note("the cold is written as negative; changed its sign")
        power_kw, known = -power_kw, -known
    loaded = known[known > 0]
    high_kw = np.quantile(loaded, 0.95) if len(loaded) >= _CONVINCING_RISES else np.inf
    is_spike = power_kw > _SPIKE * high_kw
    is_negative = power_kw < -_NOISE * np.nanmax(power_kw[~is_spike], initial=0)
    few_negative = is_negative & (is_negative.sum() <= _FEW * len(known))
    faults = {f"over {_SPIKE} times the usual peak": is_spike, "a negative value": few_negative}
    for fault, is_odd in faults.items():
        if is_odd.any():
            table.note(
                f"took {counted(int(is_odd.sum()), 'step')} with {fault} of {kind} as missing, "
                f"first on line {steps.lines[is_odd][0]}",
                first=True,
            )
    power_kw = np.where(is_spike | few_negative, np.nan, power_kw)
    for n in np.flatnonzero((is_negative & ~few_negative) | (power_kw > MAX_LOAD_KW)):
        cause = "is negative" if power_kw[n] < 0 else "is too large; check the unit"
        row = table.header._replace(line=steps.lines[n])
        raise row.error(f"a {kind} load of {power_kw[n]:g} kW {cause}")
    if high_kw < LEAST_PEAK_KW:
        table.note(
            f"the {kind} peaks near {high_kw:.2g} kW, which is no building's; check the unit",
            first=True,
        )
    if below := int((power_kw < 0).sum()):
        table.note(f"took {counted(below, 'slightly negative value')} of {kind} as zero")
    return np.maximum(power_kw, 0) + 0.0  # adding zero clears the sign of -0.0
