"""A chart over time as data, which templates/charts.js hands to Plotly."""

import math
from dataclasses import dataclass, field
from html import escape
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from mpc.plant.units import Vector

COLOURS = {
    **{"warm": "#d9803f", "cold": "#3f7fbf", "aquifer": "#58ab9b", "machine": "#e3b04b"},
    **{"air": "#7fb8de", "recovery": "#9cc46b", "import": "#a08cc4", "price": "#7a6a58"},
    **{"ink": "#22303c", "link": "#9aa6b0", "alert": "#b3261e"},
}
WELL_COLOURS = (
    *("#4e79a7", "#f2a65a", "#59a14f", "#d37295", "#76b7b2", "#b6992d"),
    *("#8c6bb1", "#a0cbe8", "#9c755f", "#8cd17d", "#f1ce63", "#8a949c"),
)
DIGITS = 4


@dataclass
class Plot:
    """One pair of axes. The methods add layers, each drawn over the last."""

    title: str
    daily: Literal["mean", "sum", "peak"] = "mean"
    """How a stack shows a day while many are in view. "peak" takes the hour of its highest top."""
    height: int = 220
    layers: list[dict[str, Any]] = field(default_factory=list)

    def state(self, label: str, colour: str, hourly: Vector) -> None:
        """A quantity that is read at the end of each hour."""
        self._add("state", label, colour, y=rounded(hourly))

    def rate(self, label: str, colour: str, hourly: Vector) -> None:
        """A quantity that holds through each hour."""
        self._add("rate", label, colour, y=rounded(hourly))

    def stack(self, label: str, colour: str, hourly: Vector) -> None:
        self._add("stack", label, colour, y=rounded(hourly))

    def path(self, label: str, colour: str, times: list[str], values: Vector, dash: str) -> None:
        """Through points of its own, so the chart does not zoom with the others."""
        self._add("path", label, colour, x=times, y=rounded(values), dash=dash)

    def limit(self, label: str, value: float) -> None:
        self._add("limit", label, "ink", value=value)

    def mark(self, label: str, hourly: NDArray[np.bool_]) -> None:
        if hourly.any():
            self._add("mark", label, "alert", hours=np.flatnonzero(hourly).tolist())

    def _add(self, kind: str, label: str, colour: str, **data: object) -> None:
        # Plotly reads a few HTML tags in a label.
        shown = {"label": escape(label, quote=False), "colour": COLOURS.get(colour, colour)}
        self.layers.append({"kind": kind, **shown, **data})


def rounded(values: Vector) -> list[float | None]:
    """Whole units, or more digits for a small series. That keeps a year's page small."""
    decimals = DIGITS - len(str(int(np.nanmax(np.abs(values), initial=0))))
    numbers: list[float] = values.round(max(decimals, 0)).tolist()
    return [int(n) if n.is_integer() else None if math.isnan(n) else n for n in numbers]
