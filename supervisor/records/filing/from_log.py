"""The yearly filing from a trend log, for an owner who does not run the daemon."""

from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np

from drivers.errors import InputError
from drivers.plc import name_of
from mpc.plant.sides import WELL_KINDS
from mpc.plant.units import Vector
from supervisor.records.filing.document import Filing, filing_of
from supervisor.records.filing.readings import ADDED, DAY_S, LONGEST_STEP_S, PUMPED
from supervisor.records.filing.terms import FilingTerms, future_balance
from supervisor.records.recorded import LATE_S, Recorded
from supervisor.records.sampler import COLUMNS
from supervisor.records.trend_log import from_log
from supervisor.settings.grid import Grid


def filing_from_log(
    grid: Grid, name: str, recorded: Recorded, year: int | None, now_s: float
) -> Filing:
    """Without a year, the last one of which the log has nearly as much as of any other."""
    grid = from_log(grid, name)
    if not any(meter in recorded for meter in (*PUMPED, *ADDED)):
        raise InputError(
            f"sites.{name}.log gives none of {', '.join((*PUMPED, *ADDED))}, so there is nothing "
            "to file."
        )
    if fault := future_balance(grid, name, max(now_s, recorded.end_s)):
        raise InputError(f"sites.{name}.{fault}.")
    terms, zone = FilingTerms.of(grid, name), ZoneInfo(grid.timezone)
    first, last = (datetime.fromtimestamp(s, zone).year for s in (recorded.start_s, recorded.end_s))
    covered_s = {
        each: np.ptp(np.clip(terms.month_edges_s(each), recorded.start_s, recorded.end_s))
        for each in range(first, last + 1)
    }
    year = year or max(y for y, s in covered_s.items() if s >= 0.95 * max(covered_s.values()))
    content = None
    if year in covered_s:
        # A day more, as a reading is judged by those that follow it.
        recorded = recorded.between(-np.inf, terms.month_edges_s(year)[-1] + DAY_S)
        content = filing_of(*_samples(grid, name, recorded), terms, year, now_s)
    if content is None:
        span = f"{first} to {last}" if last > first else first
        raise InputError(f"The log has no readings of {name} in {year}, only in {span}.")
    return {"site": name} | content | {"changed_settings": []}


def unmapped(name: str, recorded: Recorded) -> list[str]:
    """A note on the points without which the filing has unknown figures."""
    lacking = [n for n in (*PUMPED, *ADDED, *name_of.injection_c) if n not in recorded]
    note = f"sites.{name}.log does not give {', '.join(lacking)}, so those are unknown."
    if set(ADDED) & set(lacking):
        note += " Without a heat meter, map the flow's column with `warmer` and `colder`."
    return [note] * bool(lacking)


def _samples(grid: Grid, name: str, recorded: Recorded) -> tuple[Vector, dict[str, Vector]]:
    """As the daemon would have taken them, at each time at which the log has a row."""
    times_s = recorded.times_s
    # A quarter of an hour that is logged a little late is no gap.
    spans_s = np.diff(times_s)
    is_late = (spans_s > LONGEST_STEP_S) & (spans_s <= LONGEST_STEP_S + LATE_S)
    times_s = np.union1d(times_s, (times_s[:-1] + spans_s / 2)[is_late])
    values = {column: _held(recorded, column, times_s) for column in COLUMNS}
    for side, kind in enumerate(WELL_KINDS):
        sums, weights = np.zeros((2, len(times_s)))
        for well in grid.sites[name].wells_of(side):
            shown_c = _held(recorded, name_of.temperature_c(well), times_s)
            drawn_m3 = np.full(len(times_s), 1e-9)
            if name_of.out_m3(well) in recorded:
                drawn_m3[1:] += recorded.meter(name_of.out_m3(well)).amounts(times_s)
            sums += np.nan_to_num(shown_c) * drawn_m3
            weights += np.isfinite(shown_c) * drawn_m3
        values[f"{kind}_extraction_c"] = sums / np.where(weights > 0, weights, np.nan)
    return times_s, values


def _held(recorded: Recorded, name: str, times_s: Vector) -> Vector:
    """A row that a point misses is a gap in the filing, though a backtest would bridge it."""
    own_s = recorded.good(name)[0]
    step_s = float(np.median(np.diff(own_s))) if len(own_s) > 1 else 0.0
    return recorded.at(name, times_s, max(LONGEST_STEP_S + LATE_S, 1.5 * step_s))
