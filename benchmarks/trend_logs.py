"""How reading a trend log grows with its rows and columns: `python -m benchmarks.trend_logs`."""

import multiprocessing
import resource
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from supervisor.records.trend_log import read_log
from supervisor.settings.load import parse

SETTINGS = """version = 1
prices = { electricity_eur_mwh = 130 }
[sites.plant]
heat_import = { max_kw = 500, price_eur_mwh = 90 }
heat_tank = { volume_m3 = 10, empty_c = 35, full_c = 45 }
log.points.heat_meter_kwh = "meter"
log.points.heat_tank_c = { columns = %s }
"""
CASES = {
    "a year, 10 columns": (1, 10, 10, False),
    "ten years, 10 columns": (10, 10, 10, False),
    "a year, 500 columns of which 10 are used": (1, 500, 10, False),
    "a year, 100 columns, all used": (1, 100, 100, False),
    "a year, 10 points in a long table": (1, 10, 10, True),
}
"""Years of quarter hours, columns, columns used, and whether the table is long."""


def write(path, years, columns, is_long):
    times = pd.date_range("2015-01-01", periods=35_040 * years, freq="15min", tz="CET")
    rng, names = np.random.default_rng(0), ["meter", *(f"T{n}" for n in range(1, columns))]
    rows = [[f"{c:.1f}" for c in rng.uniform(35, 45, columns - 1)] for _ in range(997)]
    with path.open("w") as file:
        file.write("time,point,value\n" if is_long else ",".join(["time", *names]) + "\n")
        for n, shown in enumerate(times.tz_localize(None).astype(str)):
            cells = [str(25 * n), *rows[n % len(rows)]]
            if is_long:
                file.writelines(f"{shown},{k},{v}\n" for k, v in zip(names, cells, strict=True))
            else:
                file.write(",".join([shown, *cells]) + "\n")


def measure(path, years, used):
    grid = parse(SETTINGS % [f"T{n}" for n in range(1, used)], path)
    before_kb, began_s = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss, time.process_time()
    used_kwh = read_log(grid, "plant", path).amounts("heat_meter_kwh")
    seconds = time.process_time() - began_s
    np.testing.assert_allclose(used_kwh, np.full(8760 * years - 1, 100))
    return seconds, (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before_kb) / 1000


def main():
    first = None
    with (
        tempfile.TemporaryDirectory() as folder,
        multiprocessing.get_context("fork").Pool(1, maxtasksperchild=1) as pool,
    ):
        for name, (years, columns, used, is_long) in CASES.items():
            pool.apply(write, (path := Path(folder) / "trend.csv", years, columns, is_long))
            seconds, megabytes = own = pool.apply(measure, (path, years, used))
            first = first or own
            print(
                f"{name} ({path.stat().st_size / 1e6:.0f} MB): {seconds / first[0]:.1f} times the "
                f"time ({seconds:.2f} s), {megabytes / first[1]:.1f} times the memory "
                f"({megabytes:.0f} MB)"
            )


if __name__ == "__main__":
    main()
