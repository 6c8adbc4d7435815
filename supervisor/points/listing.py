"""Every node that a site's PLC must serve, and that list as CSV."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from dataclasses import astuple, dataclass, fields
from typing import Literal

from supervisor.settings.connections import PointSettings
from supervisor.settings.contract import mapping_of, site_contract, site_signals, sources_of
from supervisor.settings.extras import LAYERS
from supervisor.settings.grid import Grid
from supervisor.settings.points import node_type, site_points
from supervisor.settings.units import UNITS

_WORDY_VALUE = re.compile(
    r"true|false|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*-?\d+", re.IGNORECASE
)


@dataclass(frozen=True)
class ListedNode:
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


def entries(grid: Grid, site: str) -> Iterator[ListedNode]:
    """The setpoints come in the order of the checksum."""
    settings, sources = grid.sites[site], sources_of(grid.sites[site])
    contract, mapping, signals = (
        site_contract(settings),
        mapping_of(settings),
        site_signals(settings),
    )
    for name, point in site_points(grid, site).items():
        key, _, part = name.partition(".")
        signal, mapped, has_several = signals[key], mapping[key], len(point.nodes) > 1
        is_array = signal.kind == "series" and not has_several and key not in LAYERS.values()
        unit, scale = mapped.unit or next(iter(UNITS[sources[key][name]]), ""), mapped.scale
        if part in ("warmer", "colder"):
            unit, scale = mapped.temperature_unit, 1.0
        for number, node in enumerate(point.nodes):
            yield ListedNode(
                site=site,
                point=f"{name}[{number}]" if has_several else name,
                namespace=point.namespace,
                node=node,
                type=node_type(contract, point) + "[]" * is_array,
                access="rw" if signal.written else "r",
                unit=unit,
                scale=scale,
                optional="yes" if signal.optional else "no",
                meaning=signal.meaning + _remark(mapped, part),
            )


def _remark(mapped: PointSettings, part: str) -> str:
    if part:
        return f": the {part}{' temperature' * part.endswith('er')} that it is worked out from"
    if mapped.true_above is not None:
        return f", if this is above {mapped.true_above:g}"
    states = " or ".join(map(str, mapped.true_when or ()))
    return f", if this is {states}" if states else ""


def as_csv(listed: Sequence[ListedNode]) -> str:
    table = io.StringIO()
    writer = csv.writer(table, quoting=csv.QUOTE_NONNUMERIC)
    writer.writerow(field.name for field in fields(ListedNode))
    for entry in listed:
        writer.writerow(_as_text(c) if isinstance(c, str) else c for c in astuple(entry))
    text = table.getvalue()
    return text if text.isascii() else f"\ufeff{text}"  # without the mark, Excel misreads UTF-8


def _as_text(cell: str) -> str:
    """An apostrophe keeps a spreadsheet from taking it for a formula, a number or a date."""
    is_plain = cell in ("", "%") or (cell[0].isalpha() and not _WORDY_VALUE.fullmatch(cell))
    return cell if is_plain else f"'{cell}"
