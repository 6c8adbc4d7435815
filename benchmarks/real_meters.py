"""Does the supervisor stay in control on real meters? `python -m benchmarks.real_meters` tells.

Each case runs beside the same plant with the simulator's own meters, which count whole units and
are never late. The controller was developed on the office alone, with another seed.
The limits:

- With meters that count in large steps or late, no hour is released, no warning is new, and the
  net cost is at most 2% higher.
- With one zero or one wild value on any total, no hour is released, the learned demand and other
  load are the same wherever they are known, and the books end with all that the meter counted.
- A dead machine or a stuck level is still named.
"""

import argparse
import logging
import sys
from functools import cache
from pathlib import Path
from unittest.mock import patch

from simulator.hil.script import ScriptedFault
from simulator.inputs.scenario import Inputs, build_scenario
from simulator.plant.district import District
from simulator.studies.mishaps import Mishaps
from simulator.studies.offline import simulate
from simulator.studies.results import summarise
from supervisor.calendar import parse_hour
from supervisor.sensing.meters import SiteMeters
from supervisor.service import logs
from supervisor.settings.contract import site_signals
from supervisor.settings.load import load
from tests.support.settings import grid_with

HOURS, DEARER, SEED = 96, 0.02, 11
EXAMPLES = Path(__file__).parents[1] / "examples"
REAL = {"simulation.conditions": "real", "control.follow_s": 180}
CONNECTION = {"sites.office.connection": {"max_kw": 400, "other_kw": 150}}
TUNED_ON, OTHER_DATES = ("2025-01-15", "2025-07-15"), ("2025-02-24", "2025-08-18")
PLANTS = {
    # Its settings, and the winter's and the summer's first day.
    "office": (lambda: grid_with(REAL | CONNECTION, sites=1), TUNED_ON),
    "hospital": (lambda: load(EXAMPLES / "hospital.toml"), OTHER_DATES),
    "all-electric": (lambda: load(EXAMPLES / "all-electric.toml"), OTHER_DATES),
    "hourly": (lambda: grid_with(REAL | {"control.follow_s": 0}, sites=1), OTHER_DATES),
    "learned": (
        lambda: grid_with(REAL | {"sites.office.forecast": "history"}, sites=1),
        OTHER_DATES,
    ),
}
METERS = {
    # For the totals whose names end like this: the step, and the seconds between renewals.
    "all in steps": {"_m3": (5, 0), "_kwh": (100, 0)},
    "all late": {"_m3": (0, 3600), "_kwh": (0, 900)},
    "all at once": {"_m3": (5, 3600), "_kwh": (100, 900)},
}
PHASE_H = 0.1
"""Meters are renewed this long after the hour, so a cycle sees an hourly one at its oldest."""
WRONG_VALUES = {"zero": 0.0, "wild": 2e9}


class Run(District):
    def __init__(self, plant, start, hours, faults=()):
        grid = grid_of(plant)
        [self.name] = grid.sites
        super().__init__(build_scenario(grid, Inputs(parse_hour("", start), seed=SEED), hours))
        self.records = []
        played = [ScriptedFault.model_construct(site=self.name, **fault) for fault in faults]
        mark = SiteMeters.mark

        def marked(meters, notes):
            self.marks = mark(meters, notes)
            return self.marks

        with self, patch.object(SiteMeters, "mark", marked):
            rows = simulate(self, "mcs", mishaps=Mishaps(played))
            self.summary = summarise(self, rows, "mcs")
        self.released_h = sum(
            record.mode == "released" and "still learning" not in record.reason
            for record in self.records
        )

    def hear(self, record):
        super().hear(record)
        self.records.append(record)
        self.last_shown = self.sites[self.name].points()

    def alarms(self, sound):
        """The warnings of a kind that the sound run does not have."""
        return [text for kind, (_, text) in self.warnings.items() if kind not in sound.warnings]

    def named_h(self, words):
        hours = (n for n, r in enumerate(self.records) if any(words in w for w in r.warnings))
        return next(hours, None)


@cache
def grid_of(plant):
    return PLANTS[plant][0]()


@cache
def sound_run(plant, start, hours):
    return Run(plant, start, hours)


def totals(plant):
    [site] = grid_of(plant).sites.values()
    names = (name for name, signal in site_signals(site).items() if signal.total)
    return [name for name in names if name.endswith(("_m3", "_kwh"))]


def counting(plant, meters):
    """The faults that make the plant's totals count like these meters."""
    faults = []
    for ending, (step, period_s) in METERS.get(meters, {}).items():
        for point in (name for name in totals(plant) if name.endswith(ending)):
            if step:
                faults.append({"kind": "coarse", "point": point, "value": step})
            if period_s:
                faults.append({"kind": "late", "point": point, "value": period_s, "at_h": PHASE_H})
    return faults


def with_meters(plant, start, meters, hours=HOURS):
    """The hours released, the false alarms, and the share by which it is dearer."""
    sound, run = sound_run(plant, start, hours), Run(plant, start, hours, counting(plant, meters))
    dearer = run.summary["net_cost_eur"] / sound.summary["net_cost_eur"] - 1
    return run.released_h, run.alarms(sound), dearer


def with_wrong_value(plant, start, point, value, hours=12):
    """What went wrong, when one cycle and one later follow step each read this value."""
    wrong = {"kind": "stuck", "point": point, "value": value, "for_h": 0.04}
    sound = sound_run(plant, start, hours)
    run = Run(plant, start, hours, [wrong | {"at_h": 6}, wrong | {"at_h": 8.5}])
    found = ["released"] * (run.released_h > 0) + run.alarms(sound)
    for own, other in zip(run.records, sound.records, strict=True):
        for name in ("heat_error_kw", "cold_error_kw", "other_kw"):
            if abs(own.measures.get(name, 0)) > abs(other.measures.get(name, 0)) + 100:
                found.append(f"learned a {name} of {own.measures[name]:,.0f}")
    booked, shown = run.marks.meters[point].total, run.last_shown[point]
    if booked != shown:
        found.append(f"booked {booked:,.0f} of {shown:,.0f}")
    return found


def breakdowns(plant):
    """By name: the season, the faults from the eighth hour on, and the words that name them."""
    [site] = grid_of(plant).sites.values()
    cases = {}
    for season, circuit in enumerate(("heat", "cold")):
        level = {"kind": "noisy", "point": f"{circuit}_tank_kwh", "value": 10}
        cases[f"stuck {circuit} level"] = season, [level], f"{circuit}_tank_kwh "
    dead = {"kind": "dead", "machine": "pump"}
    lying = {"kind": "stuck", "point": "pump_running", "value": 1}
    cases["dead pump"] = 1, [dead], "pump is ordered"
    cases["dead pump whose flag lies"] = 1, [dead, lying], "pump is ordered"
    chiller = next(name for name, each in site.every_machine.items() if each.kind == "chiller")
    faults = [{"kind": "fault", "machine": "pump"}, {"kind": "dead", "machine": chiller}]
    lying = {"kind": "stuck", "point": f"{chiller}_running", "value": 1}
    cases["dead chiller"] = 1, faults, "chiller is ordered"
    cases["dead chiller whose flag lies"] = 1, [*faults, lying], "chiller is ordered"
    return cases


def named_after_h(plant, breakdown, meters, hours=32):
    """The hours from a breakdown to the first cycle that names it."""
    season, faults, words = breakdowns(plant)[breakdown]
    at_h = 56 if plant == "learned" else 8
    played = [*counting(plant, meters), *(fault | {"at_h": at_h} for fault in faults)]
    named_h = Run(plant, PLANTS[plant][1][season], at_h - 8 + hours, played).named_h(words)
    return None if named_h is None else named_h - at_h


def _meters_table(plant):
    hours = HOURS + 48 * (plant == "learned")  # it learns for two days before it takes control
    for start in PLANTS[plant][1]:
        for meters in METERS:
            released_h, alarms, dearer = with_meters(plant, start, meters, hours)
            line = f"{start} {meters:20} {released_h} h released, {dearer:+.1%} {alarms[:1] or ''}"
            yield line, not (released_h or alarms or dearer > DEARER)


def _wrong_values_table(plant):
    for start in PLANTS[plant][1] if plant != "learned" else ():
        for kind, value in WRONG_VALUES.items():
            found = {p: with_wrong_value(plant, start, p, value) for p in totals(plant)}
            harmed = {point: harms for point, harms in found.items() if harms}
            yield f"{start} one {kind} on each of {len(found)} totals {harmed or ''}", not harmed


def _breakdowns_table(plant):
    for breakdown in breakdowns(plant):
        found = {m: named_after_h(plant, breakdown, m) for m in ("exact", *METERS)}
        line = ", ".join(f"{meters} {hours} h" for meters, hours in found.items())
        yield f"{breakdown:28} named after: {line}", None not in found.values()


TABLES = {"meters": _meters_table, "wrong": _wrong_values_table, "breakdowns": _breakdowns_table}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--plants", nargs="+", choices=PLANTS, default=PLANTS)
    parser.add_argument("--tables", nargs="+", choices=TABLES, default=TABLES)
    options, missed = parser.parse_args(), 0
    logs.configure(logging.ERROR)
    for plant in options.plants:
        for table in options.tables:
            for line, is_met in TABLES[table](plant):
                print(f"{'ok    ' if is_met else 'MISSED'} {plant} {line}", flush=True)
                missed += not is_met
    return bool(missed)


if __name__ == "__main__":
    sys.exit(main())
