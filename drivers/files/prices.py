"""Hourly electricity prices from a table of times and prices."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from drivers.files.hints import Hints
from drivers.files.series import Floats, Layout, Quantity, fill_hours
from drivers.files.tables.dates import EXAMPLE
from drivers.files.tables.numbers import read_columns
from drivers.files.tables.steps import find_steps, hourly_means, values_at
from drivers.files.tables.table import Table, read_table, words
from drivers.files.tables.timeline import read_timeline, time_columns

PRICE = Quantity("price", "EUR/MWh", -10_000, 20_000)

_TO_EUR_MWH = {"EUR/MWh": 1.0, "EUR/kWh": 1000.0, "ct/kWh": 10.0}
_EURO_WORDS = {"eur", "euro", "euros", "€"}
_CENT_WORDS = {"ct", "c", "cent", "cents", "eurocent", "eurct"}
_PRICE_WORDS = {"price", "prices", "prijs", "preis", "prix", "tarief", "tariff"} | _EURO_WORDS
_OTHER_UNITS = {"wh", "gwh", "gj", "kw", "mw", "pence", "ore"}
_OTHER_UNITS |= {"$", "£", "usd", "gbp", "chf", "dkk", "nok", "sek", "pln", "czk", "huf"}
_UNIT_OPTIONS = "add the option " + " or ".join(f"unit={unit}" for unit in _TO_EUR_MWH)


@dataclass(frozen=True)
class Prices:
    """One price an hour from `first_hour` on."""

    first_hour: int
    eur_mwh: Floats
    source: str
    notes: tuple[str, ...]
    layout: Layout = field(default_factory=Layout)


def read_prices(path: Path, hints: Hints = Hints()) -> Prices:  # noqa: B008
    """Read a table with a column of times and one of prices."""
    hints.forbid("prices", "heat", "cold", "temperature", "cumulative")
    table = read_table(path, hints.sheet)
    times = time_columns(table, hints)
    if not times:
        raise table.header.error(
            f"no column holds a time such as {EXAMPLE}; add the option time=COLUMN"
        )
    column = _price_column(table, hints, times)
    [(values, in_cells)] = read_columns(table.rows, [column], hints.decimal)
    unit = _unit(table, hints, column, in_cells, values)
    timeline = read_timeline(table, times, hints, [math.isnan(value) for value in values])
    factor = _TO_EUR_MWH[unit] * hints.scale
    values = [value * factor for value in values]
    for hour, value, row in zip(timeline.hours, values, table.rows, strict=True):
        PRICE.reading(hour, value, row)
        if not math.isnan(hour) and round(hour * 3600) % 300:
            raise row.error("the time is not the beginning of an hour or of a market's step")
    if hints.scale != 1:
        table.note(f"multiplied the prices by {hints.scale:g}")
    steps = find_steps(table, timeline)
    hourly = hourly_means(table, PRICE, steps, values_at(table, timeline, steps, PRICE, values))
    hours = range(int(hourly[0].hour), int(hourly[-1].hour) + 1)
    eur_mwh, gaps, gap_notes = fill_hours(PRICE, hourly, hours)
    names = {"time": " + ".join(map(table.name, times)), "price": table.name(column)}
    layout = Layout(names, {"price": unit}, timeline.zone, steps.minutes, tuple(gaps))
    return Prices(hours.start, eur_mwh, path.name, (*table.notes, *gap_notes), layout)


def _price_column(table: Table, hints: Hints, times: list[int]) -> int:
    if hints.price:
        return table.find("price", hints.price)
    others = [column for column in table.columns if column not in times]
    named = [column for column in others if table.words(column) & _PRICE_WORDS]
    found = [column for column in named or others if table.is_numeric(column)]
    return table.only(found, "the price", "price")


def _unit(table: Table, hints: Hints, column: int, in_cells: str, values: Sequence[float]) -> str:
    if hints.unit:
        for unit in _TO_EUR_MWH:
            if unit.lower() == hints.unit.lower().replace("€", "eur"):
                return unit
        raise table.header.error(f"{hints.unit!r} is not a unit of price; {_UNIT_OPTIONS}")
    found: set[str] = set()
    for row, label in table.unit_labels(column, in_cells):
        if words(label) & _OTHER_UNITS:
            raise row.error(
                f"{label[:80]!r} names a unit other than {', '.join(_TO_EUR_MWH)}; "
                "convert it with the options unit=EUR/MWh and scale=FACTOR"
            )
        found |= words(label)
        if found >= {"kwh", "mwh"} or ("kwh" in found and not found & (_EURO_WORDS | _CENT_WORDS)):
            raise row.error(f"{label[:80]!r} leaves the unit open; {_UNIT_OPTIONS}")
        if "kwh" in found:
            return "ct/kWh" if found & _CENT_WORDS else "EUR/kWh"
        if found & _CENT_WORDS - {"c"}:
            raise row.error(f"{label[:80]!r} leaves the unit open; {_UNIT_OPTIONS}")
        if "mwh" in found and found & _EURO_WORDS:
            return "EUR/MWh"
    sizes = [abs(value) for value in values if not math.isnan(value)]
    if len(sizes) >= 24 and 0 < max(sizes) < 2:
        raise table.header.error(
            f"every price is below 2, which looks like EUR/kWh; {_UNIT_OPTIONS}"
        )
    table.note("no unit stated; assumed EUR/MWh (the option unit overrides that)")
    return "EUR/MWh"
