"""Print the experiment's tables. Costs are those of the years after the first."""

import argparse
import re
import tempfile
from pathlib import Path

from benchmarks.five_years.plants import scenario_from, settings_of
from benchmarks.interference.loss import lost_recovery
from benchmarks.interference.planner import YearPlanner
from benchmarks.interference.plant import Choice, yearly_eur
from tests.support.aquifer_cases import REFERENCE

OUTER_M = 100


def loss(_):
    """The formula against MODFLOW's doublet: recovery that is lost, beside wells at three radii."""
    show("Spacing", "Formula", "MODFLOW, year 1", "MODFLOW, year 5")
    for spacing, recovery in REFERENCE.items():
        lost = (REFERENCE[3][year] - recovery[year] for year in (0, 4))
        show(spacing, *(f"{each:.3f}" for each in (lost_recovery(spacing), *lost)))


def price(options):
    scenario = scenario_of(options)
    blind_eur = report("The blind year plan", scenario, YearPlanner(scenario, 0))
    report("Always pumping", scenario, always, blind_eur)
    report("The same, 400 m further apart", scenario_of(options, apart), always, blind_eur)
    for weight in (1, 3):
        report(f"Priced, times {weight}", scenario, YearPlanner(scenario, weight), blind_eur)


def wells(options):
    scenario = scenario_of(options, with_outer_wells)
    blind_eur = report("The blind year plan", scenario, YearPlanner(scenario, 0))
    chooser = YearPlanner(scenario, 1, holds_back=False)
    report("Priced, only choosing wells", scenario, chooser, blind_eur)
    report("The daemon's rent", scenario, YearPlanner(scenario, 0, rents=True), blind_eur)


def always(sites, *_):
    return [Choice()] * len(sites)


def apart(text):
    places = sorted({int(x_m) for x_m in re.findall(r"x_m = (\d+)", text)})
    return re.sub(
        r"x_m = (\d+)", lambda x: f"x_m = {int(x[1]) + 400 * places.index(int(x[1]))}", text
    )


def with_outer_wells(text):
    """The hospital gets a second well behind each, and each of the four passes half its flow."""

    def two(found):
        kind, x_m, y_m, rest = found.groups()
        outer_m = int(y_m) + (OUTER_M if int(y_m) else -OUTER_M)
        return "\n".join(
            f'wells.{kind}-{n} = {{ kind = "{kind}", x_m = {x_m}, y_m = {y}, max_m3h = 55, {rest}'
            for n, y in enumerate((y_m, outer_m), 1)
        )

    pattern = r"^(\w+)_well = \{ x_m = (\d+), y_m = (\d+), (.*radius_m = 54 \})"
    return re.sub(pattern, two, text, flags=re.M)


def scenario_of(options, change=str):
    text = change(settings_of(options.plant, tuned=False))
    with tempfile.TemporaryDirectory() as folder:
        return scenario_from(text, options.years, Path(folder), aquifer=options.aquifer)


def report(title, scenario, choose, base_eur=None):
    costs_eur = yearly_eur(scenario, choose)
    later_eur = costs_eur[1:].sum()
    change = f"{later_eur / base_eur - 1:+.1%}" if base_eur else ""
    show(title, f"{later_eur:,.0f}", change, " ".join(f"{eur:,.0f}" for eur in costs_eur))
    return later_eur


def show(*cells):
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def main(arguments=None):
    tables = {each.__name__: each for each in (loss, price, wells)}
    parser = argparse.ArgumentParser("python -m benchmarks.interference", description=__doc__)
    parser.add_argument("table", choices=tables)
    parser.add_argument("--plant", choices=("overlapping", "closer"), default="overlapping")
    parser.add_argument("--years", type=int, choices=range(2, 6), default=5)
    parser.add_argument("--aquifer", choices=("builtin", "modflow"), default="builtin")
    options = parser.parse_args(arguments)
    tables[options.table](options)


if __name__ == "__main__":
    main()
