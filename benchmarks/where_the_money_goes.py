"""Tighten a study's bound step by step toward what a run of `mcs` really had to work with.

`python -m benchmarks.where_the_money_goes GRID STUDY START DAYS PRICES WEATHER…` prints the
costs. Only the first is a bound: the others hold the wells to the temperatures and shares of that
run. Every site must have one doublet.
"""

import csv
import sys
from pathlib import Path

import numpy as np

from mpc.model.program import Builder
from mpc.model.separation import turning_room_m2
from mpc.problem import Pair
from mpc.solvers.qp import solve_relaxed
from simulator.inputs.scenario import Inputs, build_scenario
from simulator.plant.district import District
from simulator.plant.wells import WATER_KWH_M3K
from simulator.studies.bound import write_bound
from supervisor.calendar import parse_hour
from supervisor.settings.layout import well_pairs
from supervisor.settings.load import load


def main(settings, study, start, days, prices, *weather):
    inputs = Inputs(0, list(map(Path, weather)), Path(prices), parse_hour("START", start))
    district = District(build_scenario(load(Path(settings)), inputs, 24 * int(days)))
    if any(len(site.equipment.wells) != 2 for site in district.sites.values()):
        sys.exit("Every site must have one warm and one cold well.")
    rows = list(csv.DictReader((Path(study) / "mcs" / "hourly.csv").read_text().splitlines()))
    builder = Builder()
    wells, opening_eur = write_bound(builder, district)

    def column(site, name):
        return np.array([float(row[name]) for row in rows if row["site"] == site])

    def show(what):
        print(
            f"{solve_relaxed(builder.build()).objective + opening_eur:10,.0f} EUR  {what}",
            flush=True,
        )

    for name, site in district.sites.items():
        for side, (flow, added) in enumerate((("heat", "cold"), ("cold", "heat"))):
            flow_m3, ground_kwh = (
                column(name, f"{flow}_flow_m3"),
                column(name, f"{added}_added_kwh"),
            )
            hours = np.flatnonzero(flow_m3 > 1)
            full_k = [
                abs(w.injection_c - district.scenario.grid.aquifer.ambient_c)
                for w in site.equipment.wells
            ]
            excess_k = ground_kwh[hours] / flow_m3[hours] / WATER_KWH_M3K - full_k[1 - side]
            share = np.interp(np.arange(len(flow_m3)), hours, excess_k / full_k[side]).clip(0, 1)
            builder.equate([(1.0, wells[name][side].whole), (-share, wells[name][side].flow)])
    show("with the wells as warm as they were")
    for pair in well_pairs(district.scenario.grid):
        warm_m, cold_m = column(pair.warm, "warm_radius_m"), column(pair.cold, "cold_radius_m")
        theta, terms = np.clip(warm_m / (warm_m + cold_m), 0.1, 0.9), []
        for side, (name, share) in enumerate(((pair.warm, theta), (pair.cold, 1 - theta))):
            m3_m2 = district.sites[name].equipment.wells[side].volume_within(1)
            terms.append((1 / (m3_m2 * share), wells[name][side].volume))
        builder.require(terms, high=(pair.room_mm / 1000) ** 2)
    show("and with radii that fit their distance, shared as they were")
    for pair in well_pairs(district.scenario.grid):
        terms = [
            (1 / district.sites[name].equipment.wells[side].volume_within(1), well.volume[-1:])
            for side, name in enumerate((pair.warm, pair.cold))
            for well in wells[name]
        ]
        room_m2 = turning_room_m2(Pair(pair.warm, pair.cold, pair.room_mm / 1000, (0.1,)))
        builder.require(terms, high=room_m2)
    show("and with room left for the next season to turn")


if __name__ == "__main__":
    main(*sys.argv[1:])
