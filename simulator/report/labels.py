"""Find each label on a map a free place. Lengths are pixels, from the map's top left."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

LETTER_EM = 0.64
"""The mean width of a letter or digit, on the generous side, since the font is the reader's."""
DOT_PX = 4.0
GAPS_PX = (5.0, 14.0, 26.0, 42.0)
"""From a point to its label. Beyond the first, a line joins them."""
DIRECTIONS_DEG = (90, 0, 180, 270, 45, 135, 315, 225)

Point = tuple[float, float]


class Box(NamedTuple):
    x: float
    y: float
    half_width: float
    half_height: float

    def meets(self, other: "Box") -> bool:
        return (
            abs(self.x - other.x) < self.half_width + other.half_width
            and abs(self.y - other.y) < self.half_height + other.half_height
        )


class Spot(NamedTuple):
    """Both are counted from the point that is labelled."""

    middle: Point
    line_end: Point | None


class Sheet:
    """What is taken on a map so far."""

    def __init__(self, width: float, height: float, dots: Sequence[Point]) -> None:
        self._width, self._height = width, height
        self._taken = [Box(x, y, DOT_PX, DOT_PX) for x, y in dots]

    def place(self, text: str, font_px: float, point: Point) -> Spot | None:
        """The nearest free spot, which is then taken. None if the surroundings are full."""
        half_width, half_height = LETTER_EM * font_px * len(text) / 2 + 1, font_px / 2 + 1
        for spot in _spots(half_width, half_height):
            box = Box(point[0] + spot.middle[0], point[1] + spot.middle[1], half_width, half_height)
            if self._holds(box) and not any(map(box.meets, self._taken)):
                self._taken.append(box)
                return spot
        return None

    def _holds(self, box: Box) -> bool:
        return (
            box.half_width <= box.x <= self._width - box.half_width
            and box.half_height <= box.y <= self._height - box.half_height
        )


def _spots(half_width: float, half_height: float) -> Iterator[Spot]:
    for gap in GAPS_PX:
        for angle in map(math.radians, DIRECTIONS_DEG):
            right, down = round(math.cos(angle)), -round(math.sin(angle))
            edge = gap * right, gap * down
            middle = edge[0] + right * half_width, edge[1] + down * half_height
            yield Spot(middle, edge if gap > GAPS_PX[0] else None)
