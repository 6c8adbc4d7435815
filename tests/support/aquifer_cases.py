"""Wells, pumping and reference figures for the aquifer's tests and comparisons."""

import csv
import math
import os
import shutil
from collections import Counter
from pathlib import Path

import numpy as np

from simulator.ground import WellSpec
from simulator.ground.contract import WATER_MJ_M3K
from tests.support.shared_data import data_file, missing

UNPACKED = Path(__file__).parents[2] / ".servers" / "usr" / "bin"

# Warm recovery by spacing in radii, for 250,000 m³ and 30 m, from a separate MODFLOW 6.2.1 model.
REFERENCE = {
    1.0: (0.398, 0.413, 0.421, 0.425, 0.429),
    1.25: (0.593, 0.611, 0.621, 0.627, 0.630),
    1.5: (0.728, 0.751, 0.762, 0.769, 0.774),
    2.0: (0.802, 0.841, 0.857, 0.866, 0.873),
    3.0: (0.804, 0.848, 0.868, 0.881, 0.889),
}


def mf6():
    found = shutil.which("mf6", path=f"{os.environ['PATH']}{os.pathsep}{UNPACKED}")
    if not found:
        missing("needs mf6; run tests/support/install_modflow.sh")
    return Path(found)


def row_of_sites(sites, stored_m3=0.0):
    """Doublets of 165 m, each warm well 60 to 75 m from the last site's cold one."""
    wells, x_m = [], 0.0
    for site in range(sites):
        screen_m = (30, 35, 25)[site % 3]
        wells += [
            WellSpec(x_m, 0, screen_m, 16, stored_m3),
            WellSpec(x_m + 165, 0, screen_m, 8, stored_m3),
        ]
        x_m += 165 + (60, 75)[site % 2]
    return wells


def seasonal_m3(sites, hour, hours):
    """Injected and extracted by well, for 50,000 to 170,000 m³ a season. Spring has both."""
    swing = math.sin(2 * math.pi * (hour + hours / 2) / 8760)
    season_m3 = np.resize([110e3, 170e3, 50e3], sites)
    cooling_m3, heating_m3 = (
        season_m3 * hours / 8760 * (1 + sign * swing) ** 2 / 1.5 for sign in (1, -1)
    )
    injected_m3 = np.column_stack([cooling_m3, heating_m3])
    return injected_m3.ravel(), injected_m3[:, ::-1].ravel()


def utrecht_field(tops_m):
    """The register's 48 places, warm and cold in turn, with screens of 25 m at these tops in turn.

    A system with one place is a monowell, so there are 51 screens. Kinds and depths are assumed.
    """
    rows = list(csv.DictReader(data_file("wells/utrecht.csv").read_text().splitlines()))
    places, wells = Counter(row["system"] for row in rows), []
    for row in rows:
        monowell = places[row["system"]] == 1
        for top_m in (20, 55) if monowell else [tops_m[len(wells) % len(tops_m)]]:
            injection_c = (16, 8)[len(wells) % 2]
            wells.append(WellSpec(float(row["x_m"]), float(row["y_m"]), 25, injection_c, 0, top_m))
    return wells


def summer_m3(wells, flow_m3h, hours):
    """Injected and extracted by well. A negative flow is winter's."""
    added_m3 = flow_m3h * hours * np.sign([well.injection_c - 12 for well in wells])
    return np.maximum(added_m3, 0), np.maximum(-added_m3, 0)


def pump(aquifer, hours, injected_m3, extracted_m3):
    """Advance, and return the heat above ambient that the plant believes it has added, in MJ."""
    ambient_c = aquifer.ground.ambient_c
    injection_k = np.array([well.injection_c for well in aquifer.wells]) - ambient_c
    drawn_k = aquifer.temperatures_c() - ambient_c
    aquifer.advance(hours, injected_m3, extracted_m3)
    return WATER_MJ_M3K * (injection_k @ injected_m3 - drawn_k @ extracted_m3)
