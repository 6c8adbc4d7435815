"""Turn hourly series into SVG paths, keeping each bin's extremes in view."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from drivers.files.series import Floats
from simulator.report.axes import Scale, Timeline

SIZE = 1000  # the side of the square that paths are drawn in; the page stretches it to fit

Kind = Literal["line", "limit", "area", "band", "mark"]


class Shape(NamedTuple):
    kind: Kind
    colour: str  # a class in the style sheet
    label: str
    path: str


class _Layer(NamedTuple):
    kind: Kind
    colour: str
    label: str
    x: Floats
    y: Floats


@dataclass
class Plot:
    """One pair of axes. The methods add layers, each drawn over the last."""

    time: Timeline
    title: str
    low_profile: bool = False
    _layers: list[_Layer] = field(default_factory=list)
    _marks: list[Shape] = field(default_factory=list)

    def per_bin(self, hourly: Floats, reduce: Callable[[Floats], float]) -> Floats:
        return np.array([reduce(values) for values in self.time.bins(hourly)])

    def state(self, label: str, colour: str, hourly: Floats, start: float | None = None) -> None:
        """A quantity that is read at the end of each hour."""
        if self.time.bin_hours > 1:
            self.rate(label, colour, hourly)
            return
        y = np.insert(hourly, 0, hourly[0] if start is None else start)
        self._layers.append(_Layer("line", colour, label, self.time.edges(), y))

    def rate(self, label: str, colour: str, hourly: Floats) -> None:
        """A quantity that holds through each hour: its mean, and its range within a bin."""
        if self.time.bin_hours > 1:
            low, high = self.per_bin(hourly, np.min), self.per_bin(hourly, np.max)
            self._fill("band", colour, f"{label}, lowest to highest", low, high)
            label += ", mean"
        self._layers.append(
            _Layer("line", colour, label, *self._steps(self.per_bin(hourly, np.mean)))
        )

    def stack(self, parts: Sequence[tuple[str, str, Floats]]) -> None:
        """Areas on top of one another, each a label, a colour and a value for each bin."""
        base = np.zeros(len(self.time.edges()) - 1)
        for label, colour, values in parts:
            self._fill("area", colour, label, base, base + values)
            base = base + values

    def path(self, kind: Kind, label: str, colour: str, hours: Floats, values: Floats) -> None:
        """Through points at these hours from the start."""
        self._layers.append(_Layer(kind, colour, label, hours / self.time.hours, values))

    def limit(self, label: str, value: float) -> None:
        self._layers.append(_Layer("limit", "ink", label, np.array([0.0, 1.0]), np.full(2, value)))

    def mark(self, label: str, hourly: NDArray[np.bool_]) -> None:
        """A bar above the plot for each bin in which `hourly` is ever true."""
        edges = SIZE * self.time.edges()
        path = "".join(
            f"M{edges[at]:.0f} -70H{edges[at + 1]:.0f}V-30H{edges[at]:.0f}Z"
            for at in np.flatnonzero(self.per_bin(hourly.astype(np.float64), np.max))
        )
        if path:
            self._marks.append(Shape("mark", "alert", label, path))

    def scale(self) -> Scale:
        values = np.concatenate([layer.y for layer in self._layers])
        return Scale.around(values.min(), values.max(), steps=2 if self.low_profile else 5)

    def shapes(self) -> list[Shape]:
        scale = self.scale()
        shapes = [
            Shape(kind, colour, label, _path(x, (scale.high - y) / (scale.high - scale.low)))
            for kind, colour, label, x, y in self._layers
        ]
        # Bands go behind, where they cannot tint an area's colour.
        return sorted(shapes, key=lambda shape: shape.kind != "band") + self._marks

    def _steps(self, values: Floats) -> tuple[Floats, Floats]:
        return np.repeat(self.time.edges(), 2)[1:-1], np.repeat(values, 2)

    def _fill(self, kind: Kind, colour: str, label: str, low: Floats, high: Floats) -> None:
        x, top = self._steps(high)
        outline = np.append(x, x[::-1]), np.append(top, np.repeat(low, 2)[::-1])
        self._layers.append(_Layer(kind, colour, label, *outline))


def _path(across: Floats, down: Floats) -> str:
    """A path through the points. Writing steps as H and V halves the size of the page."""
    points = np.rint(SIZE * np.column_stack([across, down])).astype(int).tolist()
    moves = [
        f"H{x}" if y == last_y else f"V{y}" if x == last_x else f"L{x},{y}"
        for (last_x, last_y), (x, y) in pairwise(points)
        if (x, y) != (last_x, last_y)
    ]
    return f"M{points[0][0]},{points[0][1]}" + "".join(moves)
