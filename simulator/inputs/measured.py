"""A site's demand from a file of measured loads, for a backtest."""

from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import numpy as np

from drivers.files.measured import Loads
from drivers.files.series import Floats
from supervisor.calendar import hour_of
from supervisor.sensing.tariff import window


def measured_demand_kw(
    loads: Loads, first_hour: int, hours: int, zone: str
) -> tuple[Floats, list[str]]:
    """Shape (2, hours), without gaps, and notes on what was made up."""
    demand_kw, notes = loads.demand_kw.copy(), list(loads.notes)
    if missing := int(np.isnan(demand_kw).any(axis=0).sum()):
        notes.append(
            f"{loads.source}: {missing} hours without a value take that of a week earlier."
        )
    for side_kw in demand_kw:
        for hour in np.flatnonzero(np.isnan(side_kw)):
            side_kw[hour] = side_kw[hour - 168] if hour >= 168 else np.nanmean(side_kw)
    if loads.first_hour is None:
        year = datetime.fromtimestamp(3600 * first_hour, UTC).year
        start = hour_of(datetime(year, 1, 1, tzinfo=ZoneInfo(zone)).timestamp())
        notes.append(f"{loads.source}: it has no times, so it begins on 1 January and repeats.")
        return demand_kw[:, (np.arange(hours) + first_hour - start) % demand_kw.shape[1]], notes
    return np.nan_to_num(
        [window(kw, loads.first_hour, first_hour, hours) for kw in demand_kw]
    ), notes
