"""What the audit says of one fault, and the chart that shows it."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Literal
from zoneinfo import ZoneInfo

import numpy as np

from mpc.plant.units import Vector
from supervisor.audit.hours import PlantHours, ratio
from supervisor.audit.operation import Operation

MOST_POINTS = 62
DOING = "heating", "cooling"


@dataclass(frozen=True)
class Evidence:
    """A small chart. Each series has a value for each label, or None where it is unknown."""

    title: str
    labels: list[str]
    bars: dict[str, list[float | None]]
    lines: dict[str, list[float | None]]


@dataclass(frozen=True)
class PlantFinding:
    kind: str
    title: str
    text: str
    change: str = ""
    """What to change."""
    step: Literal["plant", "control"] = "plant"
    """Whether that takes work on the plant, or only other settings of its control."""
    evidence: Evidence | None = None
    yearly_eur: float = 0.0
    """What mending it saves, after the dearer findings. It is 0 where the log cannot tell."""

    @property
    def sentence(self) -> str:
        price = f" ({self.yearly_eur:,.0f} EUR a year)" if self.yearly_eur else ""
        return f"{self.title}{price}: {self.text}"


Fault = tuple[PlantFinding, Operation | None]
"""With the plant's operation once it is mended, where that can be worked out."""


def over_time(
    plant: PlantHours,
    title: str,
    bars: Mapping[str, Vector],
    lines: Mapping[str, Vector] | None = None,
    per: Vector | None = None,
) -> Evidence:
    """Hourly amounts as means over days, weeks or longer, or over the amounts of `per`."""
    days = -(-plant.hours // 24)
    length = 1 if days <= MOST_POINTS else 7 * -(-days // (7 * MOST_POINTS))
    firsts, zone = range(0, plant.hours, 24 * length), ZoneInfo(plant.grid.timezone)
    whole = np.add.reduceat(plant.timed * (1.0 if per is None else per), firsts)
    whole[np.add.reduceat(plant.timed * 1.0, firsts) < 18 * length] = 0
    whole[whole < 0.02 * whole.max()] = 0  # a ratio of next to nothing is noise

    def means(series: Mapping[str, Vector]) -> dict[str, list[float | None]]:
        sums = {name: np.add.reduceat(each * plant.timed, firsts) for name, each in series.items()}
        return {name: shown(ratio(each, whole, np.nan)) for name, each in sums.items()}

    times = (datetime.fromtimestamp(3600 * (plant.first_hour + n + 12), zone) for n in firsts)
    span = {1: "by the day", 7: "by the week"}.get(length, f"by {length // 7} weeks")
    labels = [f"{time.day} {time:%b %Y}" for time in times]
    return Evidence(f"{title}, {span}", labels, means(bars), means(lines or {}))


def shown(values: Vector) -> list[float | None]:
    return [None if np.isnan(value) else float(f"{value:.4g}") for value in values]


def mwh(hourly_kwh: Vector) -> str:
    total = float(hourly_kwh.sum()) / 1000
    return f"{total:,.{0 if total >= 10 else 1}f} MWh"
