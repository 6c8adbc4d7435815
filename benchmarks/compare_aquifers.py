"""Prints its tables of docs/results.md: python -m benchmarks.compare_aquifers [TABLE]…"""

import argparse
import json
import math
import os
import resource
from contextlib import closing
from pathlib import Path

import numpy as np
from scipy.optimize import brentq

from simulator.ground import Ground, WellSpec, open_aquifer
from simulator.ground.body import AQUIFER_LAYERS
from simulator.ground.contract import WATER_MJ_M3K
from simulator.ground.depths import screen_shares
from simulator.ground.doublet import GROUND, open_doublet, warm_recovery
from simulator.ground.mesh import Resolution
from simulator.ground.modflow import ModflowAquifer
from tests.support.aquifer_cases import (
    REFERENCE,
    mf6,
    pump,
    row_of_sites,
    seasonal_m3,
    summer_m3,
    utrecht_field,
)

CACHE = None


def cached(function, *arguments):
    """MODFLOW's results are slow to make, so --cache keeps them."""
    path = CACHE and CACHE / f"{function.__name__}-{'-'.join(map(str, arguments))}.json"
    if path and path.exists():
        return json.loads(path.read_text())
    result = function(*arguments)
    if path:
        path.write_text(json.dumps(result))
    return result


def show(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def figures(values):
    return " ".join(f"{value:.3f}" for value in values)


def worst(ours, theirs):
    return f"{max(np.subtract(ours, theirs), key=abs):+.3f}"


def cpu_s():
    return sum(os.times()[:4])


def program_for(kind):
    return mf6() if kind == "modflow" else None


def recovery(kind, volume_m3, screen_m, radii, years, cells=12):
    distance_m = radii * GROUND.radius_m(volume_m3, screen_m)
    with closing(
        open_doublet(kind, volume_m3, screen_m, distance_m, program_for(kind), cells)
    ) as a:
        return list(warm_recovery(a, volume_m3, years))


def reference():
    show("Spacing", "Reference", "MODFLOW", "Worst gap", "Built-in", "Worst gap")
    for radii, table in REFERENCE.items():
        theirs = cached(recovery, "modflow", 250_000, 30, radii, 5)
        ours = recovery("builtin", 250_000, 30, radii, 5)
        gaps = (figures(theirs), worst(theirs, table), figures(ours), worst(ours, table))
        show(f"{radii:g} R", figures(table), *gaps)


def refined():
    show("Spacing", "R/6, 18 steps", "R/12, 36 steps", "R/24, 72 steps", "Built-in")
    for radii in (1.5, 3.0):
        runs = [cached(recovery, "modflow", 250_000, 30, radii, 1, cells) for cells in (6, 12, 24)]
        show(f"{radii:g} R", *map(figures, [*runs, recovery("builtin", 250_000, 30, radii, 1)]))


def corners():
    show("Volume, m³", "Screen, m", "Spacing", "MODFLOW", "Built-in", "Worst gap")
    for volume_m3, screen_m in ((500_000, 15), (500_000, 60), (50_000, 15), (50_000, 60)):
        for radii, years in ((1.0, 2), (1.5, 5), (3.0, 2)):
            case = volume_m3, screen_m, radii, years
            theirs, ours = cached(recovery, "modflow", *case), recovery("builtin", *case)
            columns = figures(theirs), figures(ours), worst(ours, theirs)
            show(f"{volume_m3:,}", screen_m, f"{radii:g} R", *columns)


def row_run(kind, sites, years, flow_m_year):
    """Each well's recovery in the last year, the cells and the CPU seconds."""
    start_s, ground = cpu_s(), Ground(flow_m_year=flow_m_year, flow_direction_deg=60)
    with closing(open_aquifer(kind, row_of_sites(sites), ground, program_for(kind))) as aquifer:
        steps = math.ceil(8760 / aquifer.step_h)
        for _ in range(years):
            drawn_m3k, drawn_m3 = np.zeros((2, 2 * sites))
            for step in range(steps):
                in_m3, out_m3 = seasonal_m3(sites, 8760 * step / steps, 8760 / steps)
                drawn_m3k += out_m3 * (aquifer.temperatures_c() - ground.ambient_c)
                drawn_m3 += out_m3
                aquifer.advance(8760 / steps, in_m3, out_m3)
        shares = drawn_m3k / drawn_m3 / np.resize([4, -4], 2 * sites)
        return shares.tolist(), aquifer.body.capacity_m3.shape, cpu_s() - start_s


def row():
    show("Aquifer", "Recovery of the six wells in year 2", "Cells × layers", "CPU, s")
    for kind, run in (("MODFLOW", cached(row_run, "modflow", 3, 2, 25)), ("Built-in", None)):
        shares, (cells, layers), seconds = run or row_run("builtin", 3, 2, 25)
        show(kind, figures(shares), f"{cells:,} × {layers}", f"{seconds:.1f}")


def speed():
    show("Wells", "Cells × layers", "CPU for a year, s")
    row_run("builtin", 1, 1, 0)  # loads the compiled code
    for sites in (3, 20, 100):
        _, (cells, layers), seconds = row_run("builtin", sites, 1, 0)
        show(2 * sites, f"{cells:,} × {layers}", f"{seconds:.1f}")


def field():
    show("Tops of the other screens", "Strata", "CPU for a year, s", "Peak memory so far, MB")
    row_run("builtin", 1, 1, 0)  # loads the compiled code
    scattered_m = np.random.default_rng(0).uniform(20, 120, 51).tolist()
    for name, tops_m in (("20 m", [20]), ("Not given", [None]), ("20 to 120 m", scattered_m)):
        wells, start_s = utrecht_field(tops_m), cpu_s()
        aquifer = open_aquifer("builtin", wells, Ground(flow_m_year=10))
        for day in range(365):
            aquifer.advance(24, *summer_m3(wells, 100 * math.sin(2 * math.pi * day / 365), 24))
        peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000
        show(name, len(screen_shares(wells)), f"{cpu_s() - start_s:.0f}", f"{peak_mb:.0f}")


def depths():
    show("Overlap, m", "MODFLOW", "Built-in")
    for overlap_m in (30, 15, 0):
        runs = [cached(offset_recovery, kind, 30 - overlap_m) for kind in ("modflow", "builtin")]
        show(overlap_m, *map(figures, runs))


def offset_recovery(kind, offset_m):
    distance_m = GROUND.radius_m(50_000, 30)
    wells = [WellSpec(0, 0, 30, 16, top_m=50), WellSpec(distance_m, 0, 30, 8, top_m=50 + offset_m)]
    with closing(open_aquifer(kind, wells, GROUND, program_for(kind))) as aquifer:
        return list(warm_recovery(aquifer, 50_000, 1))


SURPLUS_STEPS = 13
CHARGE_M3 = 150_000


def surplus_run(screen_m, back_m3):
    """Ten years of a lone well: by step, the net m³ and MJ; by year, the radius and the heat."""
    cell_m = GROUND.radius_m(CHARGE_M3, screen_m) / 6
    reach_m = 1.2 * GROUND.radius_m(CHARGE_M3 + 9 * (CHARGE_M3 - back_m3), screen_m)
    wells, grid = [WellSpec(0, 0, screen_m, 16)], Resolution(cell_m, reach_m, mirrored=True)
    result = {"m3": [], "mj": [], "radius_m": [], "heat_mj": []}
    with closing(ModflowAquifer(wells, GROUND, mf6(), grid)) as aquifer:
        hours, body = 4380 / SURPLUS_STEPS, aquifer.body
        aquifer.step_h = math.ceil(hours)
        for _ in range(10):
            for in_m3, out_m3 in ((CHARGE_M3 / SURPLUS_STEPS, 0), (0, back_m3 / SURPLUS_STEPS)):
                for _ in range(SURPLUS_STEPS):
                    result["mj"].append(pump(aquifer, hours, [in_m3], [out_m3]))
                    result["m3"].append(in_m3 - out_m3)
                if in_m3:
                    excess_k = aquifer.excess_at_k(body.mesh.centre_m)
                    area_m2 = 2 * (body.mesh.size_m[excess_k > 2] ** 2).sum()
                    room_m3 = body.copies * body.capacity_m3[:, :AQUIFER_LAYERS].sum(axis=1)
                    result["radius_m"].append(math.sqrt(area_m2 / math.pi))
                    result["heat_mj"].append(WATER_MJ_M3K * room_m3 @ excess_k)
    return result


def peaks(added, loss_per_year):
    """The supervisor's V⁺ = ρV + added, at the end of each year's charging."""
    level, levels = 0.0, []
    for amount in added:
        level = max(level * (1 - loss_per_year) ** (0.5 / SURPLUS_STEPS) + amount, 0)
        levels.append(level)
    return levels[SURPLUS_STEPS - 1 :: 2 * SURPLUS_STEPS]


def surplus_row(screen_m, back_m3):
    run = cached(surplus_run, screen_m, back_m3)

    def radii_m(loss):
        return [GROUND.radius_m(m3, screen_m) for m3 in peaks(run["m3"], loss)]

    volume_loss = brentq(lambda loss: radii_m(loss)[-1] - run["radius_m"][-1], -0.5, 0.9)
    energy_loss = brentq(lambda loss: peaks(run["mj"], loss)[-1] - run["heat_mj"][-1], -0.5, 0.9)
    series = (run["radius_m"], radii_m(0.1), radii_m(0.03))
    columns = [" ".join(f"{radii[year]:.0f}" for year in (0, 4, 9)) for radii in series]
    show(screen_m, f"{CHARGE_M3 - back_m3:,}", *columns, f"{volume_loss:.1%}", f"{energy_loss:.1%}")


def surplus():
    show("Screen, m", "Surplus, m³", "MODFLOW, m", "At 10%", "At 3%", "Volume loss", "Energy loss")
    for screen_m, back_m3 in ((30, 135_000), (30, 100_000), (15, 100_000), (60, 100_000)):
        surplus_row(screen_m, back_m3)


if __name__ == "__main__":
    printers = reference, refined, corners, row, field, depths, speed, surplus
    tables = {table.__name__: table for table in printers}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", metavar="TABLE", help=", ".join(tables))
    parser.add_argument("--cache", type=Path, metavar="DIR", help="keep MODFLOW's results here")
    options = parser.parse_args()
    if unknown := set(options.tables) - set(tables):
        parser.error(f"no such table: {', '.join(sorted(unknown))}")
    if CACHE := options.cache:
        CACHE.mkdir(parents=True, exist_ok=True)
    for name in options.tables or tables:
        print(f"\n{name}\n")
        tables[name]()
