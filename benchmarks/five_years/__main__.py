"""Run one plant for years, and print each year's figures as soon as it has ended."""

import argparse
import logging
import math
from collections import Counter
from pathlib import Path

from benchmarks.five_years.plants import PLANTS, scenario_of
from simulator.plant.district import STORED_EUR_KWH, District
from simulator.studies.baselines import BASELINES, studied
from simulator.studies.bound import lower_bound_eur
from simulator.studies.mishaps import Mishaps
from simulator.studies.offline import simulate
from simulator.studies.results import TOUCHING_M, summarise, write_results
from supervisor.service import logs
from supervisor.settings.layout import well_pairs

COLUMNS = {
    "Net EUR": "net_eur",
    "CO₂ kg": "co2_kg",
    "Boilers kWh": "boiler_kwh",
    "Chillers kWh": "chiller_kwh",
    "Unmet kWh": "unmet_kwh",
    "Pumped m³": "pumped_m3",
    "Balance kWh": "balance_kwh",
    "Overlap h": "overlap_h",
    "Wrong side mK": "crossed_mk",
}
SUMMED = ("cost_eur", "co2_kg", "boiler_kwh", "chiller_kwh")


class Years(District):
    """The balance runs on from year to year, as the permit counts it.

    "Wrong side" judges interference by the ground itself: it is the most that the water at a warm
    well was below ambient, or that at a cold well above.
    """

    def __init__(self, scenario):
        super().__init__(scenario)
        self._sums, self._hours, self._pairs = Counter(), 0, well_pairs(scenario.grid)

    def advance(self, seconds=3600):
        rows, sums = super().advance(seconds), self._sums
        for row in rows:
            sums.update({key: row[key] for key in SUMMED})
            sums["unmet_kwh"] += row["heat_unmet_kwh"] + row["cold_unmet_kwh"]
            sums["pumped_m3"] += row["heat_flow_m3"] + row["cold_flow_m3"]
            sums["balance_kwh"] += row["heat_added_kwh"] - row["cold_added_kwh"]
        if rows:
            radii_m = {
                (r["site"], name): well[1] for r in rows for name, well in r["wells"].items()
            }
            gaps_m = (p.distance_m - sum(radii_m[end] for end in p.ends) for p in self._pairs)
            sums["overlap_h"] += any(gap_m < -TOUCHING_M for gap_m in gaps_m)
            sums["crossed_mk"] = max(sums["crossed_mk"], 1000 * self._crossed_k())
        self._hours += bool(rows)
        if rows and self._hours % 8760 == 0:
            gained_eur = STORED_EUR_KWH * sum(site.gained_kwh for site in self.sites.values())
            sums["net_eur"] = sums["cost_eur"] - gained_eur + sums["gained_eur"]
            _print(self._hours // 8760, *(f"{sums[key]:,.0f}" for key in COLUMNS.values()))
            self._sums = Counter(balance_kwh=sums["balance_kwh"], gained_eur=gained_eur)
        return rows

    def _crossed_k(self):
        ambient_c = self.scenario.grid.aquifer.ambient_c
        wells = (well for site in self.sites.values() for well in site.equipment.wells)
        return max((w.temperature_c - ambient_c) * (2 * w.settings.side - 1) for w in wells)


def main(arguments=None):
    parser = argparse.ArgumentParser("python -m benchmarks.five_years", description=__doc__)
    parser.add_argument("plant", choices=PLANTS)
    parser.add_argument("controller", choices=(*BASELINES, "mcs", "bound"))
    parser.add_argument("--years", type=int, choices=range(1, 6), default=5)
    parser.add_argument("--aquifer", choices=("builtin", "modflow"), default="builtin")
    parser.add_argument("--untuned", action="store_true", help="the PLCs' default thresholds")
    parser.add_argument("--stop-at-h", type=float, default=math.inf, help="the supervisors die")
    parser.add_argument("--out", type=Path, default=Path("out/five-years"))
    options = parser.parse_args(arguments)
    folder = options.out / f"{options.plant}-{options.controller}-{options.aquifer}"
    logs.configure(logging.ERROR)
    scenario = scenario_of(
        options.plant, options.years, folder, tuned=not options.untuned, aquifer=options.aquifer
    )
    with Years(studied(scenario, options.controller)) as years:
        if options.controller == "bound":
            print(f"No controller can cost less than {lower_bound_eur(years):,.0f} EUR in all.")
            return
        _print("Year", *COLUMNS)
        rows = simulate(years, options.controller, mishaps=Mishaps(stop_at_h=options.stop_at_h))
        summary = summarise(years, rows, options.controller)
        write_results(folder, summary, rows, years.ground())
    print(f"Warnings: {len(summary['warnings'])}. All results are in {folder}.")


def _print(*cells):
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


if __name__ == "__main__":
    main()
