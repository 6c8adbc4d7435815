"""Run a real daemon through simulated months, and show whether its memory grows.

It plans each hour and follows the load every 3 minutes, for one site with a permit, a price file
and InfluxDB. The exit status is 1 if the daemon, alone or with its children, has grown by 5% or
more since the end of the first month.
"""

import argparse
import asyncio
import json
import sys
import tempfile
import time
from collections import Counter
from contextlib import closing
from datetime import date
from pathlib import Path

import numpy as np

from drivers.journal import Journal
from supervisor.service import logs
from tests.support.influx_server import InfluxServer
from tests.support.processes import PATIENCE_S, Process, ports, stepped_plant, until
from tests.support.settings import write_settings

SITE, MONTH_H, MOST_GROWTH = "office", 730, 0.05
CHANGES = {
    "timing.heartbeat_s": 60,
    "control.follow_s": 180,
    "simulation.conditions": "real",
    f"sites.{SITE}.permit": {"last_balanced": date(2024, 4, 1)},
}
HEADING = "Month  Daemon, MB   growth  With children, MB   growth  Journal, MB  Steps  Released, h"


class Pacer:
    """Moves the plant's clock on as soon as the daemon has journalled what was due.

    That happens while the daemon reads the clock, so it never has to wait and look again.
    """

    def __init__(self, plant, journal):
        self._plant, self._journal, self.counts = plant, journal, Counter()
        plant.faults[SITE, "simulated_time"] = self._read_clock

    def _read_clock(self, now_s):
        if any(json.loads(step)["time_s"] == now_s for step in self._journal.steps(SITE)):
            self.counts["steps"] += 1
            self._plant.next_period()
        elif not self._plant.sites[SITE].plc.owner and self._has_released():
            self.counts["released"] += 1
            self._plant.district.advance()
        return self._plant.district.time_s

    def _has_released(self):
        records = (json.loads(row.record) for row in self._journal.latest(SITE))
        return any((r["hour"], r["mode"]) == (self._plant.hour, "released") for r in records)


def write_prices(path):
    """Three years of quarter hours, so that the daemon has its file readers in memory."""
    times = np.arange("2024-01-01", "2027-01-01", 15, "datetime64[m]")
    rows = (f"{time}Z,{80 + 30 * np.sin(n / 15.3):.2f}" for n, time in enumerate(times))
    path.write_text("\n".join(["time,EUR/MWh", *rows]))
    return path


async def reach(plant, hour, daemon):
    last = None, 0.0
    while plant.hour < hour:
        if last[0] != plant.hour:
            last = plant.hour, time.monotonic()
        elif time.monotonic() > last[1] + 5 * PATIENCE_S:
            sys.exit(f"The daemon has stopped working. Its log ends:\n{daemon.log[-3000:]}")
        await asyncio.sleep(0.2)


async def monthly_sizes_mb(folder, months, month_h=MONTH_H):
    """The resident memory at each month's end: of the daemon, and with its solver and store."""
    with InfluxServer(folder / "influx") as influx:
        influx.create_database("ates")
        changes = CHANGES | {"historian": {"url": influx.url, "api": "v1"}}
        changes |= {"prices.file": write_prices(folder / "prices.csv")}
        grid = write_settings(folder / "grid.toml", changes, sites=1, ports=ports())
        async with stepped_plant(grid, hours=months * month_h + 24) as plant:
            with Process(folder / "log", "ates", "run", folder / "grid.toml") as daemon:
                assert await until(plant.is_written), daemon.log
                with closing(Journal(grid.journal.path, read_only=True)) as journal:
                    pacer, first_hour, sizes_mb = Pacer(plant, journal), plant.hour, []
                    print(HEADING, flush=True)
                    for month in range(1, months + 1):
                        await reach(plant, first_hour + month * month_h, daemon)
                        sizes_mb.append(
                            (daemon.popen.memory_info().rss / 2**20, daemon.memory_mb())
                        )
                        print_month(sizes_mb, grid.journal.path, pacer.counts)
                        pacer.counts.clear()
                    plant.faults.clear()
    return sizes_mb


def growth(sizes_mb):
    """Since the first month's end, by month: of the daemon, and with its children."""
    return np.array(sizes_mb) / sizes_mb[0] - 1


def print_month(sizes_mb, journal, counts):
    (own_mb, all_mb), (own, whole) = sizes_mb[-1], growth(sizes_mb)[-1]
    memory = f"{own_mb:10.1f}  {own:+7.1%}  {all_mb:17.1f}  {whole:+7.1%}"
    work = f"{journal.stat().st_size / 2**20:11.0f}  {counts['steps']:5}  {counts['released']:11}"
    print(f"{len(sizes_mb):5}  {memory}  {work}", flush=True)


def main():
    parser = argparse.ArgumentParser("python -m benchmarks.endurance", description=__doc__)
    parser.add_argument("hours", type=int, help=f"8760 for a year; a month has {MONTH_H}")
    if (months := parser.parse_args().hours // MONTH_H) < 2:
        parser.error(f"growth after the first month takes at least {2 * MONTH_H} hours to show")
    logs.configure(40)
    with tempfile.TemporaryDirectory() as directory:
        most = growth(asyncio.run(monthly_sizes_mb(Path(directory), months))).max()
    print(f"The most growth after the first month is {most:.1%}; the limit is {MOST_GROWTH:.0%}.")
    sys.exit(int(most >= MOST_GROWTH))


if __name__ == "__main__":
    main()
