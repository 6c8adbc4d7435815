"""Split the distance between a year under `mcs` and the bound into its causes."""

import argparse
import logging
import tempfile
from pathlib import Path

from benchmarks.five_years.plants import scenario_of
from benchmarks.proving_ground.plants import PLANTS, scenarios
from benchmarks.where_the_money_goes.causes import WITHOUT
from benchmarks.where_the_money_goes.steps import steps
from simulator.plant.district import District
from simulator.studies.offline import simulate
from simulator.studies.results import summarise
from supervisor.service import logs


def first_year(plant):
    if plant != "example":
        return scenarios(plant, "scored", 0)[0]
    with tempfile.TemporaryDirectory() as folder:
        return scenario_of(plant, 1, Path(folder))


def main():
    parser = argparse.ArgumentParser("python -m benchmarks.where_the_money_goes", None, __doc__)
    parser.add_argument("plant", choices=("example", *PLANTS))
    work = parser.add_mutually_exclusive_group(required=True)
    work.add_argument("--toward", type=Path, help="tighten the bound toward the run in this folder")
    work.add_argument("--without", choices=WITHOUT, help="run the year without this cause")
    options = parser.parse_args()
    logs.configure(logging.ERROR)
    scenario = first_year(options.plant)
    if options.toward:
        for eur, what in steps(District(scenario), options.toward):
            print(f"{eur:10,.0f} EUR  {what}", flush=True)
        return
    with District(WITHOUT[options.without](scenario)) as district:
        summary = summarise(district, simulate(district, "mcs"), "mcs")
    print(f"{summary['net_cost_eur']:10,.0f} EUR  without {options.without}")


if __name__ == "__main__":
    main()
