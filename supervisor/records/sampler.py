"""Sample a site's readings: for the yearly filing, and in shadow for a backtest.

A permit asks for a reading every quarter of an hour, so this takes one more often.
"""

import asyncio
import json
import math
from array import array
from collections import deque
from collections.abc import Iterator, Mapping
from contextlib import closing
from statistics import fmean

import numpy as np

from drivers.errors import InputError, OutsideError
from drivers.journal import Journal
from drivers.plc import name_of
from drivers.plc.contract import Plant
from drivers.plc.reading import Reading
from mpc.meter import Meter, read
from mpc.plant.sides import WELL_KINDS
from mpc.plant.units import Vector
from supervisor.calendar import hour_of
from supervisor.records.filing.terms import FilingTerms, record_terms
from supervisor.settings.contract import site_signals
from supervisor.settings.extras import LAYERS
from supervisor.settings.grid import Grid
from supervisor.settings.site import SiteSettings

PERIOD_S = 600
COLUMNS = (
    *("heat_added_kwh", "cold_added_kwh", "heat_pumped_m3", "cold_pumped_m3"),
    *("heat_meter_kwh", "cold_meter_kwh", "electricity_meter_kwh", "gas_meter_kwh"),
    *("warm_injection_c", "cold_injection_c"),
    *("aquifer_heat_kwh", "aquifer_cold_kwh", "aquifer_electricity_kwh", "flushed_m3"),
    *("warm_extraction_c", "cold_extraction_c"),
)
"""Of a filing's sample in the journal. New ones go at the end."""
Values = dict[str, float]
"""The good readings. A tank's layers go by names like `heat_tank_c[0]`."""


class Sampler:
    def __init__(
        self,
        name: str,
        site: SiteSettings,
        plant: Plant,
        journal: Journal,
        shadow_days: int | None = None,
        terms: FilingTerms | None = None,
    ) -> None:
        """With `shadow_days`, it keeps every reading for so long."""
        self._name, self._site, self._plant, self._journal = name, site, plant, journal
        self._period: float | None = None
        self._terms, self._terms_day = terms, 0
        self._meters: dict[str, Meter] = {}
        self._drawn_m3: list[Values] = [{}, {}]
        self._files = is_filed(site)
        self._keep = shadow_days and shadow_days * 86_400 // PERIOD_S
        self._waiting: deque[tuple[str, int, str]] = deque(maxlen=60 * 86_400 // PERIOD_S)

    async def sample_if_due(self, time_s: float) -> None:
        """A failure leaves a gap, which the filing lists."""
        if self._period == time_s // PERIOD_S:
            return
        try:
            values = values_of(await self._plant.read(hour_of(time_s)))
            self._period = time_s // PERIOD_S
            if self._files:
                filed = values | dict(self._extraction_c(time_s, values))
                row = [round(filed[name], 2) if name in filed else None for name in COLUMNS]
                self._waiting.append((self._name, int(time_s), _text(row)))
            if self._keep:
                rounded = {name: round(value, 3) for name, value in values.items()}
                self._waiting.append((_shadow_key(self._name), int(time_s), _text(rounded)))
            await asyncio.to_thread(self._write, int(time_s))
        except (OutsideError, InputError):
            return

    def _write(self, now_s: int) -> None:
        for key, keep in ((self._name, None), (_shadow_key(self._name), self._keep)):
            if rows := [(time_s, text) for own, time_s, text in self._waiting if own == key]:
                self._journal.add_samples(key, rows, keep)
        self._waiting.clear()
        # Daily, as the journal may have been replaced.
        if self._files and self._terms and self._terms_day != now_s // 86_400:
            record_terms(self._journal, self._name, now_s, self._terms)
            self._terms_day = now_s // 86_400

    def _extraction_c(self, time_s: float, values: Values) -> Iterator[tuple[str, float]]:
        """Each header's wells, weighted by what their meters counted last, if they have any."""
        for side, kind in enumerate(WELL_KINDS):
            wells = self._site.wells_of(side)
            drawn_m3 = {
                well: self._counted_m3(name_of.out_m3(well), time_s, values) for well in wells
            }
            if any(drawn_m3.values()):
                self._drawn_m3[side] = drawn_m3
            if shown := [well for well in wells if name_of.temperature_c(well) in values]:
                weights = [self._drawn_m3[side].get(well, 0.0) + 1e-9 for well in shown]
                shown_c = [values[name_of.temperature_c(well)] for well in shown]
                yield f"{kind}_extraction_c", fmean(shown_c, weights)

    def _counted_m3(self, name: str, time_s: float, values: Values) -> float:
        if name not in values:
            return 0.0
        before = self._meters.get(name)
        self._meters[name] = read(before, time_s, values[name], 2 * self._site.flow_range_m3h[1])
        return (before and self._meters[name].since(before)) or 0.0


def sampler_for(
    grid: Grid, name: str, plant: Plant, journal: Journal, *, shadow: bool
) -> Sampler | None:
    site, days = grid.sites[name], grid.journal.retention_days if shadow else None
    if shadow or is_filed(site):
        return Sampler(name, site, plant, journal, days, FilingTerms.of(grid, name))
    return None


def is_filed(site: SiteSettings) -> bool:
    """With a permit, or with the two meters that a filing cannot do without."""
    return bool(site.pump) and {"heat_added_kwh", "cold_added_kwh"} <= site_signals(site).keys()


def filed_samples(journal: Journal, name: str, until_s: float) -> tuple[Vector, dict[str, Vector]]:
    """Their times and columns, with NaN for what was not read, up to the first after `until_s`."""
    cells = array("d")
    with closing(journal.samples(name)) as samples:
        for time_s, text in samples:
            row = [math.nan if value is None else value for value in json.loads(text)]
            cells.extend([time_s, *(row + [math.nan] * len(COLUMNS))[: len(COLUMNS)]])
            if time_s > until_s:
                break
    times_s, *columns = np.array(cells).reshape(-1, 1 + len(COLUMNS)).T.copy()
    return times_s, dict(zip(COLUMNS, columns, strict=True))


def shadow_samples(journal: Journal, name: str) -> list[tuple[int, Values]]:
    return [(time_s, json.loads(text)) for time_s, text in journal.samples(_shadow_key(name))]


def values_of(readings: Mapping[str, Reading]) -> Values:
    values = {n: r.value for n, r in readings.items() if isinstance(r.value, float)}
    for name in LAYERS.values():
        if isinstance(layers_c := readings.get(name, Reading(None)).value, tuple):
            values |= {f"{name}[{n}]": layer_c for n, layer_c in enumerate(layers_c)}
    return values


def _shadow_key(name: str) -> str:
    return f"{name}/shadow"


def _text(content: object) -> str:
    return json.dumps(content, separators=(",", ":"))
