"""The wells seen from above, over the aquifer's temperature, as a Plotly figure."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from html import escape
from typing import Any, NamedTuple

import numpy as np

from simulator.report.figures import History, Record, well_radius_m
from supervisor.pages.plot import COLOURS

CROWDED = 16
"""With more wells, their names show only when the reader asks for them."""
Point = tuple[float, float]
Trace = dict[str, Any]


class MappedWell(NamedTuple):
    site: str
    name: str
    kind: str
    point_m: Point
    top_m: float | None
    screen_m: float
    final_radius_m: float
    largest_radius_m: float

    @property
    def about(self) -> str:
        name = f"{self.site}, {self.kind} well" + f" {self.name}" * (self.name != self.kind)
        if self.top_m is not None:
            name += f", {self.top_m:.0f} to {self.top_m + self.screen_m:.0f} m deep"
        radii = f"radius {self.final_radius_m:.1f} m, at most {self.largest_radius_m:.1f} m"
        return f"{escape(name, quote=False)}<br>{radii}"


class WellMap(NamedTuple):
    figure: dict[str, Any]
    has_depths: bool
    is_crowded: bool
    unplaced: int


def well_map(summary: Record, history: History, ground: Record | None) -> WellMap | None:
    """None when no well has coordinates."""
    if not (wells := sorted(_placed_wells(summary, history), key=lambda well: well.top_m or 0)):
        return None
    sites: dict[str, dict[Point, list[MappedWell]]] = defaultdict(lambda: defaultdict(list))
    for well in wells:
        sites[well.site][round(well.point_m[0]), round(well.point_m[1])].append(well)
    bores = [bore for own in sites.values() for bore in own.values()]
    links = [end for own in sites.values() for link in _links(list(own)) for end in (*link, None)]
    northmost = {site: max(own, key=lambda point: point[1]) for site, own in sites.items()}
    named = {
        b[0].point_m: " over ".join(w.name for w in b) for b in bores if b[0].name != b[0].kind
    }
    data = [
        *([_temperatures(ground)] if ground else []),
        _at(
            links,
            name="Wells of one site",
            mode="lines",
            line={"color": COLOURS["link"], "width": 1},
        ),
        *(_dots(bores, kind) for kind in ("warm", "cold")),
        _texts("Sites", {point: site for site, point in northmost.items()}, "top center"),
        _texts("Wells' names", named, "bottom center")
        | {"visible": len(wells) <= CROWDED or "legendonly"},
    ]
    x_m, y_m = (_span(wells, axis) for axis in (0, 1))
    layout = {
        "height": 620 if len(wells) > CROWDED else 480,
        "xaxis": {"title": {"text": "East (m)"}, "range": x_m, "tickformat": ",d"},
        "yaxis": {
            "title": {"text": "North (m)"},
            "range": y_m,
            "tickformat": ",d",
            "scaleanchor": "x",
        },
        "shapes": [circle for well in wells for circle in _circles(well)],
    }
    count = sum(len(site["wells"]) for site in summary["sites"]) + len(summary["fixed_wells"])
    has_depths = any(well.top_m is not None for well in wells)
    return WellMap(
        {"data": data, "layout": layout}, has_depths, len(wells) > CROWDED, count - len(wells)
    )


def _placed_wells(summary: Record, history: History) -> Iterator[MappedWell]:
    def placed(site: str, name: str, well: Record, final_m: float, largest_m: float) -> MappedWell:
        point_m, depths_m = (well["x_m"], well["y_m"]), (well["top_m"], well["screen_m"] or 0.0)
        return MappedWell(
            site, name, well["kind"], point_m, *depths_m, float(final_m), float(largest_m)
        )

    for site in summary["sites"]:
        for well in (well for well in site["wells"] if well["x_m"] is not None):
            radius_m = well_radius_m(history[site["name"]], well["name"])
            yield placed(site["name"], well["name"], well, radius_m[-1], radius_m.max())
    for well in summary["fixed_wells"]:
        if well["x_m"] is not None:
            yield placed(well["name"], well["well"], well, well["radius_m"], well["radius_m"])


def _at(points: Sequence[Point | None], **looks: object) -> Trace:
    """None breaks a line."""
    x_m, y_m = ([point and point[axis] for point in points] for axis in (0, 1))
    return {"x": x_m, "y": y_m, "hoverinfo": "skip", **looks}


def _temperatures(ground: Record) -> Trace:
    ambient_c = ground["ambient_c"]
    span_k = max(float(np.ceil(np.abs(np.array(ground["temperature_c"]) - ambient_c).max())), 1.0)
    return {
        "type": "heatmap",
        **{"x": ground["x_m"], "y": ground["y_m"], "z": ground["temperature_c"], "zsmooth": "best"},
        **{"zmin": ambient_c - span_k, "zmax": ambient_c + span_k},
        "colorscale": [[0, COLOURS["cold"]], [0.5, "#ffffff"], [1, COLOURS["warm"]]],
        "colorbar": {"title": {"text": "°C"}, "thickness": 10},
        "hovertemplate": "%{z:.1f} °C<extra></extra>",
    }


def _dots(bores: Sequence[Sequence[MappedWell]], kind: str) -> Trace:
    """A monowell goes by its upper screen, and tells of both."""
    own = [bore for bore in bores if bore[0].kind == kind]
    return _at(
        [bore[0].point_m for bore in own],
        name=f"{kind.capitalize()} wells",
        mode="markers",
        marker={"color": COLOURS[kind], "size": 8, "line": {"color": "#ffffff", "width": 1}},
        text=["<br>".join(well.about for well in bore) for bore in own],
        hoverinfo="text",
    )


def _texts(name: str, texts: dict[Point, str], position: str) -> Trace:
    shown = [escape(text, quote=False) for text in texts.values()]
    return _at(list(texts), name=name, mode="text", text=shown, textposition=position)


def _circles(well: MappedWell) -> Iterator[Trace]:
    (x_m, y_m), colour = well.point_m, COLOURS[well.kind]
    for r_m, dash in ((well.final_radius_m, "solid"), (well.largest_radius_m, "dot")):
        corners = {"x0": x_m - r_m, "x1": x_m + r_m, "y0": y_m - r_m, "y1": y_m + r_m}
        yield {"type": "circle", **corners, "line": {"color": colour, "width": 1.2, "dash": dash}}


def _span(wells: Sequence[MappedWell], axis: int) -> list[float]:
    ends_m = [w.point_m[axis] + sign * (w.largest_radius_m + 25) for w in wells for sign in (-1, 1)]
    return [min(ends_m), max(ends_m)]


def _links(points_m: Sequence[Point]) -> Iterator[tuple[Point, Point]]:
    """The shortest lines that join all points (Prim's tree)."""
    joined, left = list(points_m[:1]), list(points_m[1:])
    while left:
        link = min(((a, b) for a in joined for b in left), key=lambda ends: math.dist(*ends))
        joined.append(link[1])
        left.remove(link[1])
        yield link
