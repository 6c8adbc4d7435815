"""A journal with the samples of a plant that runs steadily from the start of 2025."""

import json
from contextlib import closing
from datetime import date

from drivers.journal import Journal
from supervisor.calendar import parse_hour
from supervisor.records.filing.document import filing
from supervisor.records.sampler import COLUMNS
from tests.support.settings import write_settings

PERMIT = {"last_balanced": date(2024, 4, 1)}
NEW_YEAR_S = 3600 * parse_hour("", "2025-01-01T00:00+01:00")
AN_HOUR = dict(zip(COLUMNS, (100, 60, 6, 10, 500, 100, 30, 470), strict=False))
AN_HOUR |= {"aquifer_heat_kwh": 80, "aquifer_cold_kwh": 100, "aquifer_electricity_kwh": 45}
YEAR_H = 8760


def write_samples(grid, hours, change=lambda hour, values: values, an_hour=6):
    samples = []
    for step in range(0, 6 * hours + 1, 6 // an_hour):
        values = {name: rate * step / 6 for name, rate in AN_HOUR.items()}
        values |= {"warm_injection_c": 16 if step <= 6 * 372 else 18, "cold_injection_c": 8}
        values |= {"warm_extraction_c": 15, "cold_extraction_c": 9}
        if values := change(step / 6, values):
            samples.append(
                (NEW_YEAR_S + 600 * step, json.dumps([values.get(name) for name in COLUMNS]))
            )
    with closing(Journal(grid.journal.path)) as journal:
        journal.add_samples("office", samples)
        journal.prune("office", keep_cycles=0, keep_problems=0, keep_history=0)


def permitted(tmp_path, changes=None, **permit):
    changes = {"sites.office.permit": PERMIT | permit} | (changes or {})
    return write_settings(tmp_path / "grid.toml", changes, sites=1)


def filed(grid, hours=9 * YEAR_H, year=2025):
    """The filing, as made so many hours after 2025 began."""
    return filing(grid, "office", year, NEW_YEAR_S + 3600 * hours)


def limits(content):
    """By the words temperature, flow, volume and heat."""
    words = ("temperature", "flow", "volume", "heat")
    return {w: each for each in content["limits"] for w in words if w in each["what"].lower()}


def verdicts(content):
    return {word: limit["kept"] for word, limit in limits(content).items()}
