"""The wells seen from above, at one scale in both directions."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from simulator.report.axes import MAX_TICKS, Scale, round_step
from simulator.report.figures import History, Record, well_radius_m
from simulator.report.labels import Point, Sheet, Spot

CROWDED = 16
"""With more wells the map is larger, and scrolls on a small screen rather than shrink."""
WIDTH_PX, CROWDED_WIDTH_PX = 690, 980
FONT_PX = {"site": 12, "name": 10}
"""By a label's class in the style sheet."""
MOST_LETTERS = 16


class Well(NamedTuple):
    site: str
    name: str
    kind: str
    point_m: Point
    top_m: float | None
    screen_m: float | None
    final_radius_m: float
    largest_radius_m: float


class Label(NamedTuple):
    text: str
    style: str
    point_m: Point
    spot: Spot


class WellMap(NamedTuple):
    wells: list[Well]
    bores: list[list[Well]]
    """The screens of each place, from the top down. A monowell has two."""
    links: list[tuple[Point, Point]]
    """Lines that join each site's wells."""
    labels: list[Label]
    unlabelled: int
    unplaced: int
    x: Scale
    y: Scale
    crowded: bool
    width_px: int


def well_map(summary: Record, history: History) -> WellMap | None:
    """The map, or None when no well has coordinates."""
    if not (wells := list(_placed_wells(summary, history))):
        return None
    sites: dict[str, dict[Point, list[Well]]] = defaultdict(lambda: defaultdict(list))
    for well in sorted(wells, key=lambda well: well.top_m or 0):
        sites[well.site][round(well.point_m[0]), round(well.point_m[1])].append(well)
    by_site = [list(places.values()) for places in sites.values()]
    crowded = len(wells) > CROWDED
    (x, y), width_px = _frame(wells), CROWDED_WIDTH_PX if crowded else WIDTH_PX
    labels, unlabelled = _labels(by_site, x, y, width_px)
    count = sum(len(site["wells"]) for site in summary["sites"]) + len(summary["fixed_wells"])
    return WellMap(
        wells=wells,
        bores=[bore for bores in by_site for bore in bores],
        links=[link for bores in by_site for link in _links([b[0].point_m for b in bores])],
        labels=labels,
        unlabelled=unlabelled,
        unplaced=count - len(wells),
        x=x,
        y=y,
        crowded=crowded,
        width_px=width_px,
    )


def _placed_wells(summary: Record, history: History) -> Iterator[Well]:
    def placed(site: str, name: str, well: Record, final_m: float, largest_m: float) -> Well:
        point_m, depths_m = (well["x_m"], well["y_m"]), (well["top_m"], well["screen_m"])
        return Well(site, name, well["kind"], point_m, *depths_m, final_m, largest_m)

    for site in summary["sites"]:
        for well in (well for well in site["wells"] if well["x_m"] is not None):
            radius_m = well_radius_m(history[site["name"]], well["name"])
            yield placed(site["name"], well["name"], well, radius_m[-1], radius_m.max())
    for well in summary["fixed_wells"]:
        if well["x_m"] is not None:
            yield placed(well["name"], well["well"], well, well["radius_m"], well["radius_m"])


def _frame(wells: Sequence[Well]) -> tuple[Scale, Scale]:
    xs_m, ys_m = (
        [well.point_m[axis] + sign * well.largest_radius_m for well in wells for sign in (-1, 1)]
        for axis in (0, 1)
    )
    width_m, height_m = max(xs_m) - min(xs_m), max(ys_m) - min(ys_m)
    side_m = 1.15 * max(width_m, height_m, 20)
    step_m = round_step(side_m / MAX_TICKS)

    def centred(values_m: list[float], span_m: float) -> Scale:
        middle_m = (min(values_m) + max(values_m)) / 2
        return Scale(middle_m - span_m / 2, middle_m + span_m / 2, step_m)

    # Never taller than wide, and never so flat that the north axis has no ticks.
    y = centred(ys_m, min(side_m, max(height_m + 0.15 * side_m, 2 * step_m)))
    return centred(xs_m, side_m), y


def _links(points_m: Sequence[Point]) -> Iterator[tuple[Point, Point]]:
    """The shortest lines that join all points (Prim's tree)."""
    joined, left = list(points_m[:1]), list(points_m[1:])
    while left:
        link = min(((a, b) for a in joined for b in left), key=lambda ends: math.dist(*ends))
        joined.append(link[1])
        left.remove(link[1])
        yield link


def _labels(
    sites: Sequence[Sequence[Sequence[Well]]], x: Scale, y: Scale, width_px: int
) -> tuple[list[Label], int]:
    """Those that found a place, and how many did not. Sites' names choose first."""
    px_m = width_px / (x.high - x.low)

    def pixel(point_m: Point) -> Point:
        return px_m * (point_m[0] - x.low), px_m * (y.high - point_m[1])

    dots = [pixel(bore[0].point_m) for bores in sites for bore in bores]
    sheet, labels = Sheet(width_px, px_m * (y.high - y.low), dots), []
    wanted = [each for bores in sites for each in _texts(bores)]
    for text, style, point_m in sorted(wanted, key=lambda each: each[1] != "site"):
        if spot := sheet.place(text, FONT_PX[style], pixel(point_m)):
            labels.append(Label(text, style, point_m, spot))
    return labels, len(wanted) - len(labels)


def _texts(bores: Sequence[Sequence[Well]]) -> Iterator[tuple[str, str, Point]]:
    """A site's name at its northernmost well, and each name that says more than its colour."""
    north = max((bore[0] for bore in bores), key=lambda well: well.point_m[1])
    yield _short(north.site), "site", north.point_m
    for bore in bores:
        if len(bore) > 1 or bore[0].name != bore[0].kind:
            word = " and " if bore[0].top_m is None else " over "
            yield word.join(_short(well.name) for well in bore), "name", bore[0].point_m


def _short(name: str) -> str:
    return name if len(name) <= MOST_LETTERS else f"{name[: MOST_LETTERS - 1]}…"
