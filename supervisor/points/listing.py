"""Every node that a site's PLC must serve, and that list as CSV."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from dataclasses import astuple, dataclass, fields
from typing import Literal

from supervisor.settings.contract import mapping_of, site_contract
from supervisor.settings.grid import Grid
from supervisor.settings.points import node_type, site_points
from supervisor.settings.units import UNITS

_WORDY_VALUE = re.compile(
    r"true|false|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*-?\d+", re.IGNORECASE
)


@dataclass(frozen=True)
class Entry:
    """One node. Its fields are the columns of the CSV file."""

    site: str
    point: str
    namespace: str
    node: str
    type: str
    """With [] after it for an array."""
    access: Literal["r", "rw"]
    unit: str
    scale: float
    """The node's value times this is in `unit`."""
    optional: Literal["yes", "no"]
    meaning: str


def entries(grid: Grid, site: str) -> Iterator[Entry]:
    """The setpoints come in the order of the checksum."""
    contract, mapping = site_contract(grid.sites[site]), mapping_of(grid.sites[site])
    for name, point in site_points(grid, site).items():
        signal, mapped, by_hour = contract.signals[name], mapping[name], len(point.nodes) > 1
        is_array = signal.kind == "series" and not by_hour
        states = " or ".join(map(str, mapped.true_when or ()))
        for hour, node in enumerate(point.nodes):
            yield Entry(
                site=site,
                point=f"{name}[{hour}]" if by_hour else name,
                namespace=point.namespace,
                node=node,
                type=node_type(contract, point) + "[]" * is_array,
                access="rw" if signal.written else "r",
                unit=mapped.unit or next(iter(UNITS[signal.quantity]), ""),
                scale=mapped.scale,
                optional="yes" if signal.optional else "no",
                meaning=signal.meaning + (f", if this is {states}" if states else ""),
            )


def as_csv(listed: Sequence[Entry]) -> str:
    table = io.StringIO()
    writer = csv.writer(table, quoting=csv.QUOTE_NONNUMERIC)
    writer.writerow(field.name for field in fields(Entry))
    for entry in listed:
        writer.writerow(_as_text(c) if isinstance(c, str) else c for c in astuple(entry))
    text = table.getvalue()
    return text if text.isascii() else f"\ufeff{text}"  # without the mark, Excel misreads UTF-8


def _as_text(cell: str) -> str:
    """An apostrophe keeps a spreadsheet from taking it for a formula, a number or a date."""
    is_plain = cell in ("", "%") or (cell[0].isalpha() and not _WORDY_VALUE.fullmatch(cell))
    return cell if is_plain else f"'{cell}"
