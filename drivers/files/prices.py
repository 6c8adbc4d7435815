"""Electricity prices from a table, from JSON or from ENTSO-E's XML."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from drivers.files.hints import Hints
from drivers.files.measured import MARKET_EUR_MWH, PriceSeries
from drivers.files.series import (
    MAX_GAP_HOURS,
    Floats,
    Layout,
    Origin,
    Quantity,
    counted,
    fill_hours,
)
from drivers.files.tables.dates import EXAMPLE
from drivers.files.tables.documents import document_table
from drivers.files.tables.finding import find_table
from drivers.files.tables.lines import is_document, lines_of
from drivers.files.tables.numbers import read_columns
from drivers.files.tables.steps import TimeSteps, find_steps, hourly_means
from drivers.files.tables.table import Table, words
from drivers.files.tables.time_columns import time_columns
from drivers.files.tables.timeline import read_timeline
from drivers.files.text import read_content, unpack

PRICE = Quantity("price", "EUR/MWh", *MARKET_EUR_MWH)
_LONGEST_FLAT_H = 12  # for which a market keeps one price

_TO_EUR_MWH = {"EUR/MWh": 1.0, "EUR/kWh": 1000.0, "ct/kWh": 10.0}
_EURO_WORDS = {"eur", "euro", "euros", "€"}
_CENT_WORDS = {"ct", "c", "cent", "cents", "eurocent", "eurct"}
_PRICE_WORDS = {"price", "prices", "prijs", "preis", "prix", "tarief", "tariff"} | _EURO_WORDS
_OTHER_UNITS = {"wh", "gwh", "gj", "kw", "mw", "pence", "ore"}
_OTHER_UNITS |= {"$", "£", "usd", "gbp", "chf", "dkk", "nok", "sek", "pln", "czk", "huf"}
_UNIT_OPTIONS = "add the option " + " or ".join(f"unit={unit}" for unit in _TO_EUR_MWH)


def read_prices(path: Path, hints: Hints = Hints()) -> PriceSeries:  # noqa: B008
    return _prices(path, read_content(path), hints)


def parse_prices(source: str, data: bytes, hints: Hints = Hints()) -> PriceSeries:  # noqa: B008
    """Prices in a service's answer. `source` names the service in notes and errors."""
    return _prices(Path(source), unpack(Path(source), data), hints)


def _prices(path: Path, content: str | bytes, hints: Hints) -> PriceSeries:
    hints.forbid("prices", "heat", "cold", "temperature", "cumulative", "sun", "wind")
    if isinstance(content, str) and is_document(content):
        table = document_table(Origin(path, "entry"), content)
        table.pick(hints.where)
    else:
        table = find_table(lines_of(path, content, hints.sheet), hints.where)
    if not (times := time_columns(table, hints)):
        raise table.header.error(
            f"no column holds a time such as {EXAMPLE}; add the option time=COLUMN"
        )
    column = _price_column(table, hints, times)
    [(values, in_cells)] = read_columns(table, [column], hints.decimal)
    unit = _unit(table, hints, column, in_cells, values)
    timeline = read_timeline(table, times, hints, [values])
    for n in np.flatnonzero(np.round(timeline.hours * 3600) % 300 > 0):
        raise table.error(n, "the time is not the beginning of an hour or of a market's step")
    if hints.scale != 1:
        table.note(f"multiplied the prices by {hints.scale:g}")
    steps, values = find_steps(table, timeline), values * _TO_EUR_MWH[unit] * hints.scale
    values = steps.ordered(PRICE, values)
    held = _held(steps, values)
    hourly = hourly_means(held, "price", values)
    last = np.flatnonzero(hourly.values).max(initial=-1)
    if (zeros := len(hourly.values) - 1 - last) > _LONGEST_FLAT_H:
        if last < 0:
            raise table.error(0, "every price is 0, as for a day that is not yet published")
        table.note(f"the last {zeros} hours are all 0, so not yet published; left them out")
        hourly = hourly.only(np.arange(last + 1))
    hours = range(int(hourly.hours[0]), int(hourly.hours[-1]) + 1)
    eur_mwh, gaps, gap_notes = fill_hours("price", hourly, hours, "refuse")
    others = (c for c in table.columns if c not in (*times, column))
    table.note_unread(filter(table.is_numeric, others))
    names = {"time": timeline.heading, "price": table.name(column)}
    layout = Layout(names, {"price": unit}, timeline.zone, steps.minutes, tuple(gaps))
    notes, quarters = (*table.notes, *gap_notes), _quarters(held, values, hours, eur_mwh)
    return PriceSeries(hours.start, eur_mwh, path.name, notes, layout, quarters)


def _quarters(steps: TimeSteps, prices: Floats, hours: range, means: Floats) -> Floats | None:
    """The prices in force in the middle of each quarter hour, with each hour's mean kept."""
    middles = np.array(hours)[:, None] + np.arange(0.125, 1, 0.25)
    row = np.maximum(np.searchsorted(steps.starts, middles) - 1, 0)
    found = np.where(
        (steps.starts[row] < middles) & (middles < steps.ends[row]), prices[row], np.nan
    )
    above = np.nan_to_num(found - found.mean(axis=1, keepdims=True)).round(9)
    return means[:, None] + above if above.any() else None


def _held(steps: TimeSteps, prices: Floats) -> TimeSteps:
    """The steps, each lasting until the next row, since exports leave out a price that repeats."""
    if not len(spans := np.diff(steps.starts)):
        return steps
    longest_h = MAX_GAP_HOURS if (np.diff(prices) == 0).any() else _LONGEST_FLAT_H
    is_held = spans <= longest_h + steps.usual_h
    if count := int((is_held & (spans > 1.5 * (steps.ends - steps.starts)[:-1])).sum()):
        steps.table.note(f"held {counted(count, 'price')} until the next row")
    last = min(steps.ends[-1], steps.starts[-1] + spans[-24:].min())
    return replace(
        steps, ends=np.append(np.where(is_held, steps.starts[1:], steps.ends[:-1]), last)
    )


def _price_column(table: Table, hints: Hints, times: list[int]) -> int:
    if hints.price:
        return table.find("price", hints.price)
    others = [column for column in table.columns if column not in times]
    named = [column for column in others if table.words(column) & _PRICE_WORDS]
    found = [column for column in named or others if table.is_numeric(column)]
    likely = [c for c in found if not table.words(c) & {*_OTHER_UNITS, "intraday"}]
    return table.only(likely if named and likely else found, "the price", "price")


def _unit(table: Table, hints: Hints, column: int, in_cells: str, values: Floats) -> str:
    if hints.unit:
        for unit in (u for u in _TO_EUR_MWH if u.lower() == hints.unit.lower().replace("€", "eur")):
            return unit
        raise table.header.error(f"{hints.unit!r} is not a unit of price; {_UNIT_OPTIONS}")
    stated, sizes = _stated_unit(table, column, in_cells), np.abs(values[~np.isnan(values)])
    if len(sizes) >= 23 and sizes.any():
        high = float(np.quantile(sizes, 0.95))
        if not stated and high < 45:
            like = "EUR/kWh" if high < 2 else "ct/kWh"
            raise table.header.error(
                f"no unit is stated, and {high:.3g} as a high price looks like {like}; "
                + _UNIT_OPTIONS
            )
        # A spike lasts for hours, so only the median can show that a unit is too large.
        factor = _TO_EUR_MWH[stated or "EUR/MWh"] * hints.scale
        if stated and (high * factor <= 1 or (factor > 1 and np.median(sizes) * factor > 1000)):
            raise table.header.error(
                f"{high:.3g} {stated} is no market's high price; {_UNIT_OPTIONS}"
            )
    if not stated:
        table.note("no unit stated; assumed EUR/MWh (the option unit overrides that)")
    return stated or "EUR/MWh"


def _stated_unit(table: Table, column: int, in_cells: str) -> str | None:
    found: set[str] = set()
    for row, label in table.unit_labels(column, in_cells) + table.title_labels():
        if words(label) & _OTHER_UNITS:
            raise row.error(
                f"{label[:80]!r} names a unit other than {', '.join(_TO_EUR_MWH)}; "
                "convert it with the options unit=EUR/MWh and scale=FACTOR"
            )
        found |= words(label)
        if "kwh" in found and "mwh" not in found and found & (_EURO_WORDS | _CENT_WORDS):
            return "ct/kWh" if found & _CENT_WORDS else "EUR/kWh"
        if "kwh" in found or found & _CENT_WORDS - {"c"}:
            raise row.error(f"{label[:80]!r} leaves the unit open; {_UNIT_OPTIONS}")
        if "mwh" in found and found & _EURO_WORDS:
            return "EUR/MWh"
    return None
