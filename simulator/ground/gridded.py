"""What both aquifers share: the clock, the wells' heat accounts and the map."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from drivers.errors import InputError
from simulator.ground.body import Body
from simulator.ground.contract import WATER_MJ_M3K, Floats, Ground, WellSpec
from simulator.ground.mesh import Resolution

SHORTEST_H = 12
"""Shorter advances are saved up, so that a run of a few hours builds no grid at all."""
MAP_CELLS = 150
MAP_MARGIN_M = 120.0
NEAREST_M = 1.0
WIDEST_M = 1e7


class GriddedAquifer(ABC):
    """Temperatures are kept as the excess over ambient, and heat as that times m³ of water.

    The plant is told a well's temperature before the step, and the water that then comes up differs
    a little. The difference is owed to the plant and paid through the next temperatures, so no heat
    is made or lost between the two.
    """

    step_h: int
    confining_m: tuple[float, ...]

    def __init__(
        self,
        wells: Sequence[WellSpec],
        ground: Ground,
        resolution: Resolution,
        screen_shares: Floats | None,
    ) -> None:
        """`screen_shares` is how much of each screen lies in this stratum; without it, all."""
        self.screen_shares = np.ones(len(wells)) if screen_shares is None else screen_shares
        self.wells, self.ground, self.resolution = tuple(wells), ground, resolution
        self._wells_m = positions_m(wells)
        _check_layout(self._wells_m)
        self._injection_k = np.array([w.injection_c - ground.ambient_c for w in wells], dtype=float)
        self._well_k = self._injection_k * [well.stored_m3 > 0 for well in wells]
        self._owed_m3k, self._largest_m3 = np.zeros(len(wells)), np.ones(len(wells))
        self._saved_h, self._saved_m3 = 0.0, np.zeros((2, len(wells)))
        self._excess_k: Floats | None = None

    @cached_property
    def body(self) -> Body:
        return Body(self.wells, self.ground, self.resolution, self.confining_m, self.screen_shares)

    @abstractmethod
    def _step(
        self, excess_k: Floats, hours: float, injected_m3: Floats, extracted_m3: Floats
    ) -> Floats:
        """Update `excess_k` in place. Returns, by well, the mean excess of the water it drew."""

    @abstractmethod
    def close(self) -> None: ...

    def advance(self, hours: float, injected_m3: ArrayLike, extracted_m3: ArrayLike) -> None:
        volumes_m3 = checked_volumes_m3(len(self.wells), injected_m3, extracted_m3)
        if not 0 < hours < math.inf:
            raise InputError(f"the aquifer cannot advance by {hours:g} hours")
        self._saved_h += hours
        self._saved_m3 += volumes_m3
        if self._saved_h < SHORTEST_H or not self.wells:
            return
        if self._excess_k is None:
            self._excess_k = self.body.initial_excess_k()
        steps, told_k = math.ceil(self._saved_h / self.step_h), self._told_k()
        in_m3, out_m3 = self._saved_m3 / steps
        for _ in range(steps):
            drawn_k = self._step(self._excess_k, self._saved_h / steps, in_m3, out_m3)
            self._owed_m3k += out_m3 * (drawn_k - told_k)
        self._well_k = self.body.at_wells(self._excess_k)
        self._largest_m3 = np.maximum(self._largest_m3, steps * out_m3)
        self._saved_h, self._saved_m3 = 0.0, np.zeros_like(self._saved_m3)

    def temperatures_c(self) -> Floats:
        return bounded_c(self._told_k(), self.wells, self.ground)

    def temperature_map(self) -> tuple[Floats, Floats, Floats]:
        x_m, y_m, excess_k = draw_map([self])
        return x_m, y_m, bounded_c(excess_k, self.wells, self.ground)

    def extent_m(self) -> Floats:
        """Two opposite corners of a map that holds the wells and their heat."""
        wells_m = self._wells_m if self.wells else np.zeros((1, 2))
        low_m, high_m = wells_m.min(axis=0) - MAP_MARGIN_M, wells_m.max(axis=0) + MAP_MARGIN_M
        if self._excess_k is not None:
            felt = (
                np.abs(self.body.over_depth(self._excess_k)) > 0.05 * abs(self._injection_k).max()
            )
            felt_m = np.vstack([low_m, high_m, self.body.mesh.centre_m[felt]])
            low_m, high_m = felt_m.min(axis=0), felt_m.max(axis=0)
        return np.array([low_m, high_m])

    def excess_at_k(self, points_m: Floats) -> Floats:
        """The mean over the aquifer's depth."""
        if self._excess_k is not None:
            cells = self.body.mesh.locate(points_m)
            return np.where(cells < 0, 0.0, self.body.over_depth(self._excess_k[cells]))
        if not self.wells:
            return np.zeros(points_m.shape[:-1])
        distance_m, nearest = KDTree(self._wells_m).query(points_m)
        radii_m = np.array([self.ground.radius_m(w.stored_m3, w.screen_m) for w in self.wells])
        return np.where(distance_m < radii_m[nearest], self._injection_k[nearest], 0.0)

    def stored_mj(self) -> float:
        """Heat above ambient in the aquifer, its confining layers and the wells' accounts."""
        excess_k = self.body.initial_excess_k() if self._excess_k is None else self._excess_k
        ground_m3k = self.body.copies * (excess_k * self.body.capacity_m3).sum()
        saved_m3k = self._saved_m3[0] @ self._injection_k - self._saved_m3[1] @ self._told_k()
        return float(WATER_MJ_M3K * (ground_m3k + saved_m3k + self._owed_m3k.sum()))

    def _told_k(self) -> Floats:
        # Spread over the largest step so far, a debt is seldom overpaid.
        told_k = self._well_k + self._owed_m3k / self._largest_m3
        return np.clip(told_k, self._injection_k.min(initial=0), self._injection_k.max(initial=0))


def positions_m(wells: Sequence[WellSpec]) -> Floats:
    return np.array([(well.x_m, well.y_m) for well in wells], dtype=float).reshape(-1, 2)


def checked_volumes_m3(wells: int, *pumped_m3: ArrayLike) -> list[Floats]:
    volumes_m3 = [np.asarray(m3, dtype=float) for m3 in pumped_m3]
    for m3 in volumes_m3:
        if m3.shape != (wells,) or not (np.isfinite(m3) & (m3 >= 0)).all():
            raise InputError(f"expected {wells} pumped volumes of 0 m³ or more")
    return volumes_m3


def bounded_c(excess_k: Floats, wells: Sequence[WellSpec], ground: Ground) -> Floats:
    given_c = [ground.ambient_c, *(well.injection_c for well in wells)]
    return np.clip(ground.ambient_c + excess_k, min(given_c), max(given_c))


def draw_map(strata: Sequence[GriddedAquifer]) -> tuple[Floats, Floats, Floats]:
    """x_m, y_m and the strata's strongest excess. In a mean, a monowell would cancel itself."""
    corners_m = np.vstack([stratum.extent_m() for stratum in strata])
    low_m, high_m = corners_m.min(axis=0), corners_m.max(axis=0)
    cell_m = min(stratum.resolution.cell_m for stratum in strata)
    counts = np.minimum(np.ceil((high_m - low_m) / cell_m) + 1, MAP_CELLS)
    x_m, y_m = (np.linspace(low_m[axis], high_m[axis], int(counts[axis])) for axis in (0, 1))
    points_m = np.stack(np.meshgrid(x_m, y_m), axis=-1)
    excess_k = np.array([stratum.excess_at_k(points_m) for stratum in strata])
    return x_m, y_m, np.take_along_axis(excess_k, np.abs(excess_k).argmax(axis=0)[None], 0)[0]


def square_holding_m(volume_m3: float, wells: Sequence[WellSpec]) -> float:
    """The side of a column of this volume, as tall as the mean screen.

    A thermal radius goes with one over the screen's root, so cells of this side divide the radius
    of a given seasonal volume equally finely at any screen length.
    """
    return math.sqrt(volume_m3 / np.mean([well.screen_m for well in wells] or [1.0]))


def _check_layout(wells_m: Floats) -> None:
    if len(wells_m) < 2:
        return
    if np.ptp(wells_m, axis=0).max() > WIDEST_M:
        raise InputError(f"the wells lie more than {WIDEST_M / 1000:g} km apart; check x_m and y_m")
    gap_m = np.asarray(KDTree(wells_m).query(wells_m, k=2)[0])[:, 1]
    if gap_m.min() < NEAREST_M:
        x_m, y_m = wells_m[gap_m.argmin()]
        raise InputError(f"two wells lie within a metre of each other, at x_m {x_m:g}, y_m {y_m:g}")
