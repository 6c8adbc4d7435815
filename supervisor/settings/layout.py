"""Which wells are close enough to matter to each other."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from mpc.envelope import Share
from mpc.forecast.uncertainty import Risk
from mpc.plant.equipment import COLD, WARM
from supervisor.settings.grid import Grid, PairSettings
from supervisor.settings.site import PlacedWell


@dataclass(frozen=True)
class WellPair:
    warm: str
    cold: str
    distance_m: float
    room_mm: int
    """What the two radii may add up to: the distance over the clearance."""
    warm_start_mm: int
    """The warm well's part of the room before any has been given."""
    supervised: bool
    """Whether both wells have a supervisor, so that they can trade room."""
    risk: Risk

    @property
    def key(self) -> str:
        return f"{self.warm}/{self.cold}"

    def side_of(self, name: str) -> int:
        return WARM if name == self.warm else COLD

    def other_than(self, name: str) -> str:
        return self.cold if name == self.warm else self.warm

    def start_share(self, name: str) -> Share:
        warm = name == self.warm
        return Share(
            self.room_mm, self.warm_start_mm if warm else self.room_mm - self.warm_start_mm
        )


def well_pairs(grid: Grid, of: str | None = None) -> list[WellPair]:
    """The pairs that hold a well of one site, or of any site in the file."""
    stated = {(pair.warm, pair.cold): pair for pair in grid.pairs}
    names, pairs = [*grid.sites, *grid.neighbours], {}
    for own in [of] if of else grid.sites:
        for ends in (e for other in names if other != own for e in ((own, other), (other, own))):
            if pair := _pair(grid, ends, stated.get(ends)):
                pairs[ends] = pair
    return list(pairs.values())


def groups(pairs: Sequence[WellPair]) -> list[set[str]]:
    """The sites that plan together."""
    found: list[set[str]] = []
    for linked in ({pair.warm, pair.cold} for pair in pairs if pair.supervised):
        joined = linked.union(*(group for group in found if group & linked))
        found = [*(group for group in found if not group & linked), joined]
    return found


def sites_served_elsewhere(grid: Grid, served: Sequence[str]) -> list[str]:
    supervised = [name for name, neighbour in grid.neighbours.items() if neighbour.supervised]
    return [name for name in (*grid.sites, *supervised) if name not in served]


def distance_m(first: PlacedWell, second: PlacedWell) -> float:
    """Infinite if either well has no coordinates."""
    if first.x_m is None or first.y_m is None or second.x_m is None or second.y_m is None:
        return math.inf
    return math.hypot(first.x_m - second.x_m, first.y_m - second.y_m)


def _pair(grid: Grid, names: tuple[str, str], stated: PairSettings | None) -> WellPair | None:
    warm, cold = grid.well(names[WARM], WARM), grid.well(names[COLD], COLD)
    if warm is None or cold is None:
        return None
    distance = (stated and stated.distance_m) or distance_m(warm, cold)
    if stated is None and distance > grid.aquifer.pair_within_m:
        return None
    room_m = distance / grid.aquifer.clearance
    fixed = [name in grid.neighbours and not grid.neighbours[name].supervised for name in names]
    if fixed[WARM]:
        warm_m = min(warm.radius_m or 0.0, room_m)
    elif fixed[COLD]:
        warm_m = max(room_m - (cold.radius_m or 0.0), 0.0)
    elif warm.radius_m and cold.radius_m:
        warm_m = room_m * warm.radius_m / (warm.radius_m + cold.radius_m)
    else:
        warm_m = room_m / 2
    risk = Risk(
        (stated and stated.epsilon) or grid.uncertainty.pair_epsilon,
        (stated and stated.beta) or grid.uncertainty.pair_beta,
    )
    return WellPair(*names, distance, int(1000 * room_m), int(1000 * warm_m), not any(fixed), risk)
