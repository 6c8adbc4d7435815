"""Choose which wells with a minimum flow are open, once each hour's flows are known."""

import numpy as np

from mpc.model.site import SiteVariables
from mpc.plant.units import Vector

TRACE_M3H = 1e-3


def open_wells(site: SiteVariables, x: Vector, choices: Vector, *, generous: bool) -> None:
    """Round the flows in `x`, which ignore the minimums, and note the result in `choices`.

    Where no set of wells passes exactly the header's flow, a `generous` one passes more.
    """
    field = site.site.model.field
    for numbers in field.by_side if field else ():
        wells = [site.wells[n] for n in numbers]
        if not any(len(well.open) for well in wells):
            continue
        limits = [site.site.model.wells[n] for n in numbers]
        flows = np.array(
            [sum(x[i] for i in (w.draw.stored, w.draw.ambient, *w.injected)) for w in wells]
        )
        for hour in range(site.accounts.blocks.hourly):
            flow_m3h, low, high = flows[:, hour].sum(), 0.0, 0.0
            for place in np.argsort(-flows[:, hour], kind="stable"):
                own_m3h, well = flows[place, hour], limits[place]
                most_m3h = _most_m3h(site, numbers[place], x, hour)
                lacks = high < flow_m3h - TRACE_M3H
                fits = low + well.min_m3h <= flow_m3h + TRACE_M3H or (generous and lacks)
                if most_m3h >= well.min_m3h and fits and (lacks or own_m3h > well.min_m3h / 2):
                    low, high = low + well.min_m3h, high + most_m3h
                    choices[wells[place].open[hour : hour + 1]] = 1


def _most_m3h(site: SiteVariables, number: int, x: Vector, hour: int) -> float:
    well, is_filled = site.site.model.wells[number], sum(x[i[hour]] for i in _intakes(site, number))
    if hour == 0 and is_filled > TRACE_M3H:
        return min(well.max_m3h, site.site.outlook.waters[number].intake_m3h)
    return well.max_m3h * site.site.state.wells[number].available


def _intakes(site: SiteVariables, number: int) -> list[np.ndarray]:
    """All that goes into this well's header."""
    return site.pump.headers.flows[1 - site.site.model.wells[number].side] if site.pump else []
