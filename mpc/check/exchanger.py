"""The heat exchanger, which cools the return water no further than the wells' water allows."""

import math
from collections.abc import Iterator

from mpc.check.replay import LEAST_DIFFERENCE_K, Replay
from mpc.check.tolerances import INPUT_TOLERANCE
from mpc.plant.sides import COLD, WARM
from mpc.plant.units import WATER_KWH_M3K
from mpc.problem import Site

TOO_WARM = "the wells cool more than their water's temperature allows"


def exchanger_faults(replay: Replay) -> Iterator[str]:
    site, hours = replay.site, range(replay.blocks.hourly)
    if site.model.field and site.model.field.exchanger:
        loads_kw = site.outlook.loads[COLD].demand_kw
        most_m3h = [most_cooling_m3h(site, h, loads_kw[h], replay.warmer_kw[h]) for h in hours]
        if (replay.flow_m3h[COLD, hours] > most_m3h).any():
            yield TOO_WARM


def most_cooling_m3h(site: Site, hour: int, load_kw: float, cooler_kw: float) -> float:
    """The highest flow that any of the cold wells' waters can put to use."""
    field, flows_m3h = site.model.field, []
    if field is None or (exchanger := field.exchanger) is None:
        return math.inf
    building_m3h = load_kw / (WATER_KWH_M3K * (exchanger.return_c - exchanger.supply_c))
    for water in (site.outlook.waters[n] for n in field.by_side[COLD]):
        for water_c in (water.stored_c[hour], water.beyond_c[hour]):
            if (leaving_c := water_c + exchanger.approach_k) <= exchanger.supply_c + 1e-9:
                return math.inf
            taken_m3k = building_m3h * max(exchanger.return_c - leaving_c, 0.0)
            rise_k = max(field.injection_c[WARM] - water_c, LEAST_DIFFERENCE_K)
            flows_m3h.append((taken_m3k + cooler_kw / WATER_KWH_M3K) / rise_k)
    return max(flows_m3h) + INPUT_TOLERANCE
