"""Prices in ENTSO-E's XML or in JSON, as the rows of a table."""

import json
import re
from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import Any
from xml.etree import ElementTree

import pandas as pd

from drivers.errors import InputError
from drivers.files.series import Origin
from drivers.files.tables.cells import is_date, written_out
from drivers.files.tables.lines import MAX_COLUMNS, MAX_ROWS, Row
from drivers.files.tables.table import UNIT_WORDS, Table, says
from drivers.files.tables.workbook import MAX_CELLS

Entry = dict[str, Any]
_EPOCH_TIME = re.compile(r"[1-3]\d{9}(\d{3})?(\.0*)?")  # no price is that high
_AUCTION = "{*}classificationSequence_AttributeInstanceComponent.position"


def document_table(origin: Origin, text: str) -> Table:
    try:
        if text.count("<") + text.count(",") + text.count("[") > 4 * MAX_ROWS:
            raise ValueError(f"it has over {4 * MAX_ROWS:,} parts")
        entries = entsoe_entries(text) if text.lstrip()[0] == "<" else json_entries(text)
        names = list({name: None for entry in entries for name in entry})
        if len(names) > MAX_COLUMNS or not 0 < len(names) * len(entries) <= MAX_CELLS:
            raise ValueError("it has too many fields" if names else "it holds no list of them")
    except (ValueError, OverflowError, RecursionError, ElementTree.ParseError) as error:
        raise InputError(f"{origin.path}: cannot be read as times and prices: {error}") from None
    rows = pd.DataFrame(entries, columns=names, dtype=object).fillna("")
    return Table([], Row(origin, 0, names), rows.to_numpy(), rows.index.to_numpy() + 1)


class _WithoutEntities(ElementTree.TreeBuilder):
    def doctype(self, *_: object) -> None:
        raise ValueError("XML with a DOCTYPE is not read")


def entsoe_entries(text: str) -> list[Entry]:
    """An entry for each step of the main day-ahead auction in a document of type A44."""
    root = ElementTree.XML(text.lstrip(), ElementTree.XMLParser(target=_WithoutEntities()))
    if reason := root.findtext("{*}Reason/{*}text"):
        raise ValueError(f"ENTSO-E answered {reason[:200]!r}")
    if _text(root, "{*}type") != "A44":
        raise ValueError("it is not ENTSO-E's price document (A44)")
    entries: list[Entry] = []
    for series in root.iterfind("{*}TimeSeries"):
        market = _text(series, "{*}contract_MarketAgreement.type")
        if _text(series, _AUCTION) not in ("", "1") or market not in ("", "A01"):
            continue
        unit = (_text(series, f"{{*}}{part}_Unit.name") for part in ("currency", "price_Measure"))
        about = {"unit": "/".join(unit), "area": _text(series, "{*}in_Domain.mRID")}
        leaves_out_repeats = _text(series, "{*}curveType") == "A03"
        for period in series.iterfind("{*}Period"):
            start, end = (
                datetime.fromisoformat(_text(period, f"{{*}}timeInterval/{{*}}{edge}"))
                for edge in ("start", "end")
            )
            step: timedelta = pd.Timedelta(resolution := _text(period, "{*}resolution"))
            prices = {
                int(_text(point, "{*}position")): _text(point, "{*}price.amount")
                for point in period.iterfind("{*}Point")
            }
            count = (
                (end - start) // step if step > timedelta() and start.tzinfo is end.tzinfo else 0
            )
            if len(entries) + count > MAX_ROWS or not all(0 < n <= count for n in prices):
                raise ValueError(f"the period from {start:%Y-%m-%d} does not fit its points")
            price = ""
            for n in range(count):
                price = prices.get(n + 1, price * leaves_out_repeats)
                time = (start + n * step).isoformat()
                entries.append({"time": time, "price": price, "resolution": resolution, **about})
    return entries


def _text(element: ElementTree.Element, path: str) -> str:
    return element.findtext(path, "").strip()


def json_entries(text: str) -> list[Entry]:
    """The entries of the longest list with times, and of all lists with the same fields."""
    root = json.loads(text, parse_float=str, parse_int=str, parse_constant=str)
    alike: dict[frozenset[str], list[Entry]] = {}
    for own, entries in list(_lists([root], {}))[:-1]:  # the last is the document itself
        alike.setdefault(own, []).extend(entries)

    def rank(own: frozenset[str]) -> tuple[bool, int]:
        return len(alike[own]) > 1 and any(_is_time(alike[own][0][k]) for k in own), len(alike[own])

    return alike[max(alike, key=rank)] if alike else []


def _lists(items: list[Any], outer: Entry) -> Iterator[tuple[frozenset[str], list[Entry]]]:
    """This list and those within it: the fields that all its entries have, and the entries."""
    entries = []
    for item in items:
        is_row = isinstance(item, list) and all(isinstance(each, str | None) for each in item)
        fields = dict(_fields({f"value {n}": v for n, v in enumerate(item, 1)} if is_row else item))
        lists = {key: fields.pop(key) for key in list(fields) if isinstance(fields[key], list)}
        units = [fields.pop(key) for key in list(fields) if says(key, UNIT_WORDS)]
        fields["unit"] = " ".join([outer.get("unit", ""), *units]).strip()
        entries.append(fields)
        # An average or a time of issue beside a list would pass for a price or its time.
        about = {k: v for k, v in fields.items() if not re.fullmatch(r"[-.,\d]{,9}|.*\d:\d\d.*", v)}
        columns = {
            k: v for k, v in lists.items() if v and all(isinstance(e, str | None) for e in v)
        }
        for length in set(map(len, columns.values())):
            equal = {key: values for key, values in columns.items() if len(values) == length}
            rows = [dict(zip(equal, row, strict=True)) for row in zip(*equal.values(), strict=True)]
            yield from _lists(rows, outer | about)
        for key in (key for key in lists if key not in columns):
            yield from _lists(lists[key], outer | about | {"list": key})
    if entries:
        yield frozenset(entries[0]).intersection(*entries), [outer | each for each in entries]


def _fields(node: Any, name: str = "") -> Iterator[tuple[str, Any]]:
    """Texts and lists by their paths. An object with times for keys counts as a list."""
    if not isinstance(node, dict):
        yield name, node if isinstance(node, list) else _cell(node)
    elif node and all(is_date(_cell(key)) for key in node):
        yield name, [{"time": key, name or "price": value} for key, value in node.items()]
    else:
        for key, value in node.items():
            yield from _fields(value, f"{name} {key}".strip())


def _cell(value: object) -> str:
    text = "" if value is None else str(value).strip()
    return written_out(text) if _EPOCH_TIME.fullmatch(text) else text


def _is_time(cell: str) -> bool:
    return ":" in cell and is_date(cell)
