"""Compare a controller with tuned `rules` and the bound. It exits with 1 if a target is missed."""

import argparse
import sys
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from multiprocessing import get_context
from pathlib import Path

from benchmarks.proving_ground import score
from benchmarks.proving_ground.plants import DATA, PLANTS, SEASONS, scenarios, settings_file
from benchmarks.proving_ground.runs import ROOT, Run
from drivers.errors import InputError
from mpc.controllers import CONTROLLERS
from simulator.studies import tuning

TUNED_MARK = "\n# Tuned on "


def parse(arguments):
    parser = argparse.ArgumentParser("python -m benchmarks.proving_ground", description=__doc__)
    add = parser.add_argument
    add("--plant", action="append", choices=PLANTS, help="repeatable; default: all")
    add("--controller", choices=("rules", *CONTROLLERS), default="mcs")
    add("--period", choices=("scored", "tuning"), default="scored")
    add("--short", action="store_true", help="a few days in each season, in place of the year")
    add("--days", type=int, choices=range(1, 15), default=7, metavar="N", help="of those; 7")
    add("--jobs", type=int, default=1, metavar="N", help="runs at a time")
    add("--seed", type=int, default=0, help="for the plant as built, its sensors and forecasts")
    add("--out", type=Path, default=ROOT / "out" / "proving-ground", help="keeps finished runs")
    add("--tune", type=int, metavar="TRIALS", help="tune `rules` anew, into the plants' files")
    options = parser.parse_args(arguments)
    if options.jobs < 1 or options.seed < 0 or (options.tune is not None and options.tune < 1):
        parser.error("--jobs and --tune must be at least 1, and --seed at least 0")
    options.plant = list(dict.fromkeys(options.plant or PLANTS))
    options.days = options.days if options.short else None
    options.period = "tuning" if options.tune else options.period
    for name in options.plant:
        for file in getattr(PLANTS[name], options.period).files:
            if not (DATA / file).exists():
                parser.error(f"{name} needs the public data file {DATA / file}")
    return options


def compare(options):
    """Prints each plant's rows when they are ready, and returns the targets that each missed."""
    runs = {name: _runs(name, options) for name in options.plant}
    every = [run for own in runs.values() for run in own]
    missed = {}
    print(score.header(), flush=True)
    with _mapper(options.jobs) as mapped:
        results = mapped(Run.result, every, [run.path(options.out) for run in every])
        for name, own in runs.items():
            found = {}
            for run in own:
                found.setdefault(run.controller, []).append(next(results))
            missed[name] = _judge(name, found, options.controller)
    return missed


def retune(name, options):
    """The table of thresholds stands last in the plant's file."""
    parts, path = scenarios(name, "tuning", options.seed, options.days), settings_file(name)
    found = tuning.tune(parts, options.tune)
    table = tuning.as_toml(found, sum(part.hours for part in parts) // 24)
    path.write_text(f"{path.read_text('utf-8').partition(TUNED_MARK)[0]}\n{table}\n", "utf-8")
    print(table, end="\n\n", flush=True)


def _runs(name, options):
    return [
        Run(name, controller, options.period, options.seed, options.days, part)
        for controller in dict.fromkeys(("rules", "bound", options.controller))
        for part in range(SEASONS if options.days else 1)
    ]


def _judge(name, found, controller):
    rules, rival = score.tally(found["rules"]), score.tally(found[controller])
    bound_eur, missed, verdict = sum(part["net_cost_eur"] for part in found["bound"]), [], "-"
    if controller != "rules":
        plant = PLANTS[name]
        missed = score.misses(rules, rival, bound_eur, plant.has_room, plant.least_saving)
        verdict = f"misses {', '.join(missed)}" if missed else "passes"
    print(score.rows(name, controller, rules, rival, bound_eur, verdict), flush=True)
    return missed


@contextmanager
def _mapper(jobs):
    if jobs == 1:
        yield map
        return
    pool = ProcessPoolExecutor(jobs, get_context("spawn"))
    try:
        yield pool.map
    finally:
        pool.shutdown(cancel_futures=True)


def main(arguments=None):
    options = parse(arguments)
    try:
        if not options.tune:
            return int(any(compare(options).values()))
        for name in options.plant:
            retune(name, options)
    except InputError as error:
        print(error, file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("Interrupted. The finished runs are kept.", file=sys.stderr)
        return 130
    return 0


if __name__ == "__main__":
    sys.exit(main())
