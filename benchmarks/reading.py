"""Ten years of quarter hours, read by us and by plain pandas: `python -m benchmarks.reading`."""

import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from drivers.files.hints import Hints
from supervisor.sensing.load_file import read_loads

TIMES = pd.date_range("2015-01-01", "2025-01-01", freq="15min", tz="Europe/Amsterdam")
SHAPES = {
    "ISO times in UTC": (TIMES.tz_convert("UTC"), "%Y-%m-%dT%H:%M:%SZ", {}),
    "ISO times with offsets": (TIMES, "%Y-%m-%d %H:%M:%S%z", {}),
    "Dutch local times": (TIMES, "%d-%m-%Y %H:%M", {"sep": ";", "decimal": ","}),
}


def by_pandas(path, written, how):
    """It is told the format, and judges nothing."""
    frame = pd.read_csv(path, **how)
    if how:
        index = pd.DatetimeIndex(pd.to_datetime(frame.pop("time"), format=written))
        index = index.tz_localize(TIMES.tz, ambiguous="infer")
    else:
        index = pd.to_datetime(frame.pop("time"), format="ISO8601", utc=True)
    return frame.set_index(index).resample("h").mean()["heat kW"].to_numpy()


def timed(work, *arguments):
    seconds = []
    for _ in range(3):
        began = time.process_time()
        result = work(*arguments)
        seconds.append(time.process_time() - began)
    return min(seconds), result


def main():
    loads = np.random.default_rng(0).uniform(0, 900, (len(TIMES), 2)).round(2)
    with tempfile.TemporaryDirectory() as folder:
        for name, (times, written, how) in SHAPES.items():
            path = Path(folder) / "loads.csv"
            frame = pd.DataFrame(loads, times.strftime(written), ["heat kW", "cold kW"])
            frame.to_csv(path, index_label="time", **how)
            own_s, own = timed(read_loads, path, Hints(zone=str(TIMES.tz)))
            plain_s, plain = timed(by_pandas, path, written, how)
            np.testing.assert_allclose(own.heat_kw, plain)
            print(f"{name:<24}{own_s:5.2f} s, {own_s / plain_s:.1f} times pandas' {plain_s:.2f} s")


if __name__ == "__main__":
    main()
