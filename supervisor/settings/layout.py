"""Which wells are close enough to matter to each other."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Literal

from mpc.envelope import Share
from mpc.forecast.uncertainty import Risk
from mpc.plant.sides import COLD, WARM
from supervisor.settings.grid import Grid, PairSettings
from supervisor.settings.wells import PlacedWell

StatedOverlap = Literal["forbidden", "offered", "allowed"]
"""By one settings file. It is offered if the file allows it, but cannot speak for both owners."""


@dataclass(frozen=True)
class WellPair:
    warm: str
    cold: str
    """The names of the two sites."""
    wells: tuple[str, str]
    """The names of the warm and the cold well."""
    key: str
    """The pair's name in messages. It names the wells only if the sites' names will not do."""
    distance_m: float
    room_mm: int
    """What the two radii may add up to: the distance over the clearance."""
    warm_start_mm: int
    """The warm well's part of the room before any has been given."""
    supervised: bool
    """Whether both wells have a supervisor, so that they can trade room."""
    risk: Risk
    overlap: StatedOverlap = "forbidden"
    fixed_radius_m: float | None = None
    """Of the well that has no supervisor."""

    @property
    def may_overlap(self) -> bool:
        """Whether overlap is allowed, or will be once the neighbour's supervisor agrees."""
        return self.overlap == "allowed" or (self.overlap == "offered" and self.supervised)

    @property
    def ends(self) -> tuple[tuple[str, str], tuple[str, str]]:
        """The site and the name of the warm well, and of the cold one."""
        return (self.warm, self.wells[WARM]), (self.cold, self.wells[COLD])

    def side_of(self, name: str) -> int:
        return WARM if name == self.warm else COLD

    def well_of(self, name: str) -> str:
        return self.wells[self.side_of(name)]

    def other_than(self, name: str) -> str:
        return self.cold if name == self.warm else self.warm

    def start_share(self, name: str) -> Share:
        warm = name == self.warm
        return Share(
            self.room_mm, self.warm_start_mm if warm else self.room_mm - self.warm_start_mm
        )


def well_pairs(grid: Grid, of: str | None = None) -> list[WellPair]:
    """The pairs that hold a well of one site, or of any site in the file."""
    names = [*grid.sites, *grid.neighbours]
    wells = {name: [grid.wells_of(name, side) for side in (WARM, COLD)] for name in names}
    owners = dict.fromkeys(
        ends
        for own in ([of] if of else grid.sites)
        for other in names
        if other != own
        for ends in ((own, other), (other, own))
    )
    pairs = []
    for warm, cold in owners:
        close = list(_close(grid, (warm, cold), wells[warm][WARM], wells[cold][COLD]))
        for (first, second), distance, stated in close:
            key = f"{warm}/{cold}" if len(close) == 1 else f"{warm}.{first}/{cold}.{second}"
            places = wells[warm][WARM][first], wells[cold][COLD][second]
            pairs.append(_pair(grid, (warm, cold), (first, second), key, places, distance, stated))
    return pairs


def fixed_shares_m(grid: Grid, name: str) -> dict[str, float]:
    """Each well's radius before a neighbour is heard; infinite if it has to keep clear of none."""
    radii_m = dict.fromkeys(grid.sites[name].every_well, math.inf)
    for pair in (pair for pair in well_pairs(grid, name) if pair.overlap != "allowed"):
        well = pair.well_of(name)
        radii_m[well] = min(radii_m[well], pair.start_share(name).start_mm / 1000)
    return radii_m


def crowding(grid: Grid, name: str) -> tuple[float, ...]:
    """By well, from 0 to 1: how much more it overlaps with neighbours than its header's best.

    What reaches a neighbour depends on r²/d², to which a cubic metre adds as 1 / (screen · d²).
    Empty if the site has no such choice.
    """
    wells = grid.sites[name].every_well
    if len(wells) <= 2 or grid.aquifer.overlap == "forbidden":
        return ()
    reach = dict.fromkeys(wells, 0.0)
    for pair in (pair for pair in well_pairs(grid, name) if pair.may_overlap):
        own = pair.well_of(name)
        reach[own] += 1 / (wells[own].screen_m * max(pair.distance_m, 1.0) ** 2)
    shares = []
    for key, well in wells.items():
        header = [reach[other] for other in wells if wells[other].kind == well.kind]
        shares.append((reach[key] - min(header)) / (max(header) or 1.0))
    return tuple(shares) if any(shares) else ()


def groups(pairs: Sequence[WellPair]) -> list[set[str]]:
    """The sites that plan together, unless they hear each other allow overlap."""
    return linked({p.warm, p.cold} for p in pairs if p.supervised and p.overlap != "allowed")


def linked(links: Iterable[set[str]]) -> list[set[str]]:
    """The sets of sites that these links join, directly or through others."""
    found: list[set[str]] = []
    for link in links:
        joined = link.union(*(group for group in found if group & link))
        found = [*(group for group in found if not group & link), joined]
    return found


def sites_served_elsewhere(grid: Grid, served: Sequence[str]) -> list[str]:
    supervised = [name for name, neighbour in grid.neighbours.items() if neighbour.supervised]
    return [name for name in (*grid.sites, *supervised) if name not in served]


def distance_m(first: PlacedWell, second: PlacedWell) -> float:
    """Infinite if either well has no coordinates."""
    if first.x_m is None or first.y_m is None or second.x_m is None or second.y_m is None:
        return math.inf
    return math.hypot(first.x_m - second.x_m, first.y_m - second.y_m)


def _close(
    grid: Grid, sites: tuple[str, str], warm: dict[str, PlacedWell], cold: dict[str, PlacedWell]
) -> Iterator[tuple[tuple[str, str], float, PairSettings | None]]:
    """The wells' names, their distance, and what the settings state about them."""
    statements = [pair for pair in grid.pairs if (pair.warm, pair.cold) == sites]
    for first, second in product(warm, cold):
        stated = next((pair for pair in statements if pair.is_about(first, second)), None)
        distance = (stated and stated.distance_m) or distance_m(warm[first], cold[second])
        if stated or (distance <= grid.aquifer.pair_within_m and warm[first].meets(cold[second])):
            yield (first, second), distance, stated


def _pair(
    grid: Grid,
    sites: tuple[str, str],
    wells: tuple[str, str],
    key: str,
    places: tuple[PlacedWell, PlacedWell],
    distance: float,
    stated: PairSettings | None,
) -> WellPair:
    (warm, cold), room_m = places, distance / grid.aquifer.clearance
    fixed = [name in grid.neighbours and not grid.neighbours[name].supervised for name in sites]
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
    millimetres = int(1000 * room_m), int(1000 * warm_m)
    fixed_m = places[fixed.index(True)].radius_m if any(fixed) else None
    overlap = _overlap(grid, sites)
    return WellPair(
        *sites, wells, key, distance, *millimetres, not any(fixed), risk, overlap, fixed_m
    )


def _overlap(grid: Grid, sites: tuple[str, str]) -> StatedOverlap:
    """With a store, another of the file's sites may be run by its owner, from another copy."""
    if grid.aquifer.overlap == "forbidden":
        return "forbidden"
    if tables := [grid.neighbours[name] for name in sites if name in grid.neighbours]:
        return "allowed" if tables[0].overlap == "allowed" else "offered"
    return "allowed" if grid.store is None else "offered"
