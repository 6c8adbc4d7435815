"""The supply temperature that the PLC asks for."""

from collections.abc import Mapping
from functools import lru_cache

import numpy as np

from drivers.plc import name_of
from simulator.plant.meters import HEAT
from supervisor.settings.rules import Curve
from supervisor.settings.site import SiteSettings


def supply_setpoint_c(site: SiteSettings, side: int, outdoor_c: float, shift_k: float = 0) -> float:
    """Its curve and a shift. A curve may be stronger than the design, but no shift makes it so."""
    settings, rules = site.supplies[side], site.rules
    assert settings
    low_c, high_c = settings.range_c
    if side == HEAT:
        own_c = curve_c(rules.heating_curve, outdoor_c) if rules.heating_curve else high_c
        own_c = min(max(own_c, low_c), site.hottest_supply_c)
    else:
        own_c = min(rules.cooling_supply_c or low_c, high_c)
    shift_k = min(max(shift_k, -settings.trim_k), settings.trim_k)
    return min(max(own_c + shift_k, min(low_c, own_c)), max(high_c, own_c))


def shift_of(setpoints: Mapping[str, float] | None, side: int) -> float:
    """That of the set in force, if there is one."""
    if setpoints is None:
        return 0.0
    return setpoints.get(name_of.raise_k[side], 0.0) - setpoints.get(name_of.lower_k[side], 0.0)


@lru_cache(maxsize=1024)
def curve_c(curve: Curve, outdoor_c: float) -> float:
    """Straight between its points, and level beyond them."""
    outdoors_c, supplies_c = zip(*curve, strict=True)
    return float(np.interp(outdoor_c, outdoors_c, supplies_c))
