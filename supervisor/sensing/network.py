"""What the rest of the building takes from the electricity connection, and the month's peak."""

import numpy as np
from pydantic import Field

from mpc.forecast.power import NO_LIMIT_KW, Network
from supervisor.calendar import local_calendar
from supervisor.sensing.meters import OTHER, SiteMeters
from supervisor.sensing.observer import Observer
from supervisor.settings.grid import Grid
from supervisor.settings.machines import ConnectionSettings
from supervisor.stored import Stored

LONGEST_MONTH_H = 31 * 24 + 1
FADE = 0.2
"""How far one quieter day lowers what is expected of its hour. A busier one counts in full."""


class NetworkBooks(Stored):
    month_ends: int = 0
    peak_kw: float = 0.0
    """Of the month that ends at that hour."""
    other_kw: dict[int, float] = Field(default_factory=dict)
    """The rest of the building's use by hour of the day, from 24 on for the weekend."""


def known_network(
    observer: Observer, books: NetworkBooks, connection: ConnectionSettings, zone: str, hours: int
) -> Network:
    """The rest's use is expected to be as high as it has lately been at that time of such a day."""
    times = local_calendar(zone, observer.hour - 1, 1 + hours + LONGEST_MONTH_H)
    month, weekday, hour_of_day = times
    slots = 24 * (weekday >= 5) + hour_of_day
    _learn(observer.meters, books, int(slots[0]), connection.other_kw)
    months = np.cumsum(np.diff(month[1:], prepend=month[1]) != 0)
    left_h = tuple(np.bincount(months).tolist())
    if books.month_ends != observer.hour + left_h[0]:
        books.month_ends, books.peak_kw = observer.hour + left_h[0], 0.0
    # In a month's first hour a PLC may still show the last month's.
    if (shown_kw := observer.number("month_peak_kw")) is not None and month[0] == month[1]:
        books.peak_kw = min(max(shown_kw, 0.0), NO_LIMIT_KW)
    unseen_kw = max([connection.other_kw, *books.other_kw.values()])
    by_slot_kw = np.array([books.other_kw.get(slot, unseen_kw) for slot in range(48)])
    other_kw, limit_kw = (
        by_slot_kw[slots[1 : hours + 1]],
        connection.limit_kw(times[:, 1 : hours + 1]),
    )
    return Network(other_kw, months[:hours], left_h, books.peak_kw, limit_kw)


def coming_limits_kw(grid: Grid, name: str, hour: int) -> tuple[float, float]:
    """The connection's limit in this hour and in the next; infinite where there is none."""
    if (connection := grid.sites[name].connection) is None:
        return np.inf, np.inf
    now_kw, next_kw = connection.limit_kw(local_calendar(grid.timezone, hour, 2)).tolist()
    return now_kw, next_kw


def _learn(meters: SiteMeters, books: NetworkBooks, slot: int, stated_kw: float) -> None:
    if (used_kw := meters.last_hour.get(OTHER)) is not None:
        least_kw = used_kw - min(meters.lag_kwh(OTHER), meters.now[OTHER].step)
        usual_kw = books.other_kw.get(slot, min(used_kw, max(least_kw, stated_kw)))
        books.other_kw[slot] = max(least_kw, usual_kw + FADE * (used_kw - usual_kw))
