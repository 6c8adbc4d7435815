"""Settings for the real wells around Utrecht Centraal, with assumed kinds, depths and buildings.

`python -m benchmarks.utrecht WELLS.csv > grid.toml`. The register gives each system's positions,
and for some the permitted flow. All else follows from the fixed rules below, which were set before
the first run.
"""

import csv
import sys
from collections import defaultdict
from pathlib import Path

import numpy as np

from supervisor.settings.example import BUILDINGS

UNKNOWN_M3H = 40
"""For each monowell or pair of wells of a system whose permitted flow is not known."""
SCREEN = "top_m = 20, screen_m = 30"
MONOWELL = {"warm": "top_m = 15, screen_m = 15", "cold": "top_m = 35, screen_m = 15"}
INJECTION_C = {"warm": 16, "cold": 8}
HEAD = """version = 1
[prices]
gas_eur_mwh = 90
electricity_eur_mwh = 135
surcharge_eur_mwh = 40
"""


def settings(path):
    systems = defaultdict(list)
    with Path(path).open(encoding="utf-8", newline="") as file:
        for row in csv.DictReader(file):
            systems[row["system"]].append(row)
    return HEAD + "".join(_site(n, *system) for n, system in enumerate(systems.items()))


def _site(number, system, rows):
    """The example's three buildings take turns, scaled to the system's flow."""
    flow_m3h = float(rows[0]["system_m3h"] or UNKNOWN_M3H * max(len(rows) // 2, 1))
    kind = BUILDINGS[number % len(BUILDINGS)]
    scale = flow_m3h / kind.pump_m3h
    peak_kw, tank_kwh = round(scale * kind.peak_kw), round(scale * kind.tank_kwh)
    machine = f"min_kw = {peak_kw * 15 // 100}, max_kw = {peak_kw}"
    building = f'building = "{kind.building}", floor_area_m2 = {scale * kind.floor_area_m2:.0f}'
    lines = [
        f"\n[sites.s{system}]",
        *(f"{side}_tank = {{ capacity_kwh = {tank_kwh} }}" for side in ("heat", "cold")),
        f"boiler = {{ {machine}, start_eur = 10, min_on_h = 2 }}",
        f"chiller = {{ {machine}, start_eur = 5 }}",
        f"pump = {{ min_m3h = {flow_m3h / 10}, max_m3h = {flow_m3h} }}",
        *_wells(np.array([[float(row["x_m"]), float(row["y_m"])] for row in rows]), flow_m3h),
        f"simulation = {{ {building}, stored_m3 = {scale * kind.stored_m3:.0f} }}",
        f'opcua = {{ url = "opc.tcp://127.0.0.1:{4841 + number}", namespace = "urn:ates:plant" }}',
    ]
    for key in ("heat_mean_kw", "heat_peak_kw", "cold_mean_kw", "cold_peak_kw"):
        lines.append(f"season.{key} = {[round(scale * kw) for kw in getattr(kind, key)]}")
    return "\n".join(lines) + "\n"


def _wells(places_m, flow_m3h):
    """Along a system's longest axis, one half is warm and the other cold."""
    centred_m = places_m - places_m.mean(axis=0)
    axis = np.linalg.svd(centred_m)[2][0]
    order = np.argsort(centred_m @ (axis * np.sign(axis.sum())), kind="stable")
    halves = np.array_split(order, 2) if len(order) > 1 else [order, order]
    for kind, members in zip(("warm", "cold"), halves, strict=True):
        # Half as much again as its part, so that the plan has a choice.
        most_m3h = min(1.5 * flow_m3h / len(members), flow_m3h)
        for number, (x_m, y_m) in enumerate(places_m[members], 1):
            depth = SCREEN if len(order) > 1 else MONOWELL[kind]
            yield (
                f'wells.{kind[0]}{number} = {{ kind = "{kind}", x_m = {x_m}, y_m = {y_m}, {depth}, '
                f"max_m3h = {most_m3h:.0f}, injection_c = {INJECTION_C[kind]} }}"
            )


if __name__ == "__main__":
    print(settings(sys.argv[1]), end="")
