"""A real daemon's memory as it plans and follows: `python -m benchmarks.endurance HOURS`."""

import asyncio
import sys
import tempfile
from pathlib import Path

import numpy as np

from supervisor.service import logs
from tests.support.influx_server import InfluxServer
from tests.support.processes import Process, ports, stepped_plant, until
from tests.support.settings import write_settings


def write_prices(path):
    """Three years of quarter hours, so that the daemon has its file readers in memory."""
    times = np.arange("2024-01-01", "2027-01-01", 15, "datetime64[m]")
    rows = (f"{time}Z,{80 + 30 * np.sin(n / 15.3):.2f}" for n, time in enumerate(times))
    path.write_text("\n".join(["time,EUR/MWh", *rows]))
    return path


async def main(folder, hours):
    with InfluxServer(folder / "influx") as influx:
        influx.create_database("ates")
        changes = {"historian": {"url": influx.url, "api": "v1"}, "timing.heartbeat_s": 60}
        changes |= {"control.follow_s": 180, "simulation.conditions": "real"}
        changes |= {"prices.file": write_prices(folder / "prices.csv")}
        grid = write_settings(folder / "grid.toml", changes, sites=1, ports=ports())
        async with stepped_plant(grid, hours=hours + 1) as plant:
            with Process(folder / "log", "ates", "run", folder / "grid.toml") as daemon:
                assert await until(plant.is_written)
                for part in range(1, 13):
                    await plant.hours(hours // 12)
                    journal_mb = grid.journal.path.stat().st_size / 2**20
                    sizes = f"{daemon.memory_mb():.0f} MB, journal {journal_mb:.0f} MB"
                    print(f"{part * (hours // 12)} hours: {sizes}", flush=True)


if __name__ == "__main__":
    logs.configure(40)
    with tempfile.TemporaryDirectory() as directory:
        asyncio.run(main(Path(directory), int(sys.argv[1])))
