"""Ask each service that the settings name."""

import time

import numpy as np

from drivers.errors import InputError
from drivers.feeds.feed import ServiceFeed
from supervisor.calendar import iso
from supervisor.checks.finding import Finding
from supervisor.sensing.feeds import feed_path
from supervisor.settings.grid import Grid

_UNITS = {"weather": "°C", "prices": "EUR/MWh"}


async def check_feed(grid: Grid, name: str) -> Finding:
    try:
        feed = ServiceFeed(grid.feeds[name].request(), feed_path(grid, name))
    except InputError as error:
        return Finding("error", name, str(error))
    service, now_s = feed.request.service, time.time()
    await feed.recall()
    if wait_s := feed.banned_s():
        return Finding("error", name, f"{service.title} has asked for a pause of {wait_s:.0f} s")
    if (answer := await feed.renew(now_s)) is None:
        return Finding("error", name, f"{service.title} gave no {name}: {feed.state.fault}")
    first_s, end_s = 3600 * answer.first_hour, 3600 * answer.end_hour
    text = f"{service.title} covers {iso(first_s)} to {iso(end_s)}"
    if not (first_s <= now_s < end_s or grid.timing.clock == "simulator"):
        return Finding("warning", name, f"{text}, but not this hour. {service.credit}")
    text += f", from {np.nanmin(answer.hourly):g} to {np.nanmax(answer.hourly):g} {_UNITS[name]}"
    return Finding("ok", name, f"{text}. {service.credit}")
