"""Wells at several depths: a gridded aquifer for each stratum, with nothing passing between."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from drivers.errors import InputError
from simulator.ground.contract import Floats, Ground, WellSpec
from simulator.ground.depths import overlap
from simulator.ground.gridded import (
    NEAREST_M,
    GriddedAquifer,
    bounded_c,
    checked_volumes_m3,
    draw_map,
    positions_m,
)


class StratifiedAquifer:
    """A well pumps evenly along its screen, and mixes what its strata give."""

    def __init__(
        self,
        wells: Sequence[WellSpec],
        ground: Ground,
        shares: Floats,
        open_stratum: Callable[[Sequence[WellSpec], Floats], GriddedAquifer],
    ) -> None:
        """`shares` is indexed [stratum, well]. `open_stratum` takes one's wells and shares."""
        _check_places(wells)
        self.wells, self.ground = tuple(wells), ground
        self._members = [np.flatnonzero(row) for row in shares]
        self.strata = [
            open_stratum([wells[n] for n in members.tolist()], row[members])
            for row, members in zip(shares, self._members, strict=True)
        ]
        self.step_h = self.strata[0].step_h

    def advance(self, hours: float, injected_m3: ArrayLike, extracted_m3: ArrayLike) -> None:
        volumes_m3 = checked_volumes_m3(len(self.wells), injected_m3, extracted_m3)
        for stratum, members in zip(self.strata, self._members, strict=True):
            stratum.advance(hours, *(stratum.screen_shares * m3[members] for m3 in volumes_m3))

    def temperatures_c(self) -> Floats:
        excess_k, ambient_c = np.zeros(len(self.wells)), self.ground.ambient_c
        for stratum, members in zip(self.strata, self._members, strict=True):
            excess_k[members] += stratum.screen_shares * (stratum.temperatures_c() - ambient_c)
        return bounded_c(excess_k, self.wells, self.ground)

    def temperature_map(self) -> tuple[Floats, Floats, Floats]:
        x_m, y_m, excess_k = draw_map(self.strata)
        return x_m, y_m, bounded_c(excess_k, self.wells, self.ground)

    def stored_mj(self) -> float:
        return sum(stratum.stored_mj() for stratum in self.strata)

    def close(self) -> None:
        for stratum in self.strata:
            stratum.close()


def _check_places(wells: Sequence[WellSpec]) -> None:
    """A stratum checks its own wells, but screens that barely overlap may share none."""
    for one, other in sorted(KDTree(positions_m(wells)).query_pairs(np.nextafter(NEAREST_M, 0))):
        if overlap(wells[one], wells[other]):
            raise InputError(
                "two wells whose depths overlap lie within a metre of each other, "
                f"at x_m {wells[one].x_m:g}, y_m {wells[one].y_m:g}"
            )
