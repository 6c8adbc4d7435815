"""Trim and respond, after ASHRAE Guideline 36: the shift that the PLC adds to its own curve.

The supply gets weaker slowly while every valve has room, and stronger quickly when one has not.
Stronger is warmer for heating, and colder for cooling.
"""

from collections.abc import Sequence

import numpy as np

from mpc.plant.supply import Supply

BACK_PCT, BEYOND_PCT = 75.0, 90.0
"""A valve that is further open takes the supply back to the curve, and beyond the curve."""
TRIM_K_H = 3.0
RESPOND_K_H = 30.0
"""For a valve that is fully open, and in proportion less for one that only just asks."""
LONGEST_STEP_H = 0.1
"""One look at the valves says nothing about a longer time."""
LEAD_H, LONGEST_LEAD_H = 1, 4
"""How far ahead the forecast counts. A large tank adds the time to bring it along."""
LEAD_GAIN = 1.5
"""The forecast's weight, as some zone will rise more than the building."""
SPARE_SHARE = 0.3
"""Of the design load: our guess of what the cheap sources can spare for the tank before a peak."""


def next_shift_k(supply: Supply, shift_k: float, valve_pct: float, hours: float) -> float:
    """`valve_pct` is that of the most open valve, with what the forecast adds to it."""

    def stronger_k(asks_pct: float) -> float:
        request = min((valve_pct - asks_pct) / (100 - asks_pct), 1.0)
        rate_k_h = RESPOND_K_H * request if request > 0 else -TRIM_K_H
        return supply.sign * shift_k + rate_k_h * min(hours, LONGEST_STEP_H)

    wanted_k = max(min(stronger_k(BACK_PCT), 0.0), stronger_k(BEYOND_PCT))
    return supply.sign * min(max(wanted_k, -supply.trim_k), supply.trim_k)


def coming_pct(supply: Supply, supply_c: float, hourly_kw: Sequence[float], past_h: float) -> float:
    """How much further the forecast load opens the valves, `past_h` into its first hour."""
    middles_h = np.arange(len(hourly_kw)) + 0.5
    charging_h = supply.tank_kwh_k * supply.trim_k / (SPARE_SHARE * supply.design_kw)
    end_h = past_h + min(LEAD_H + charging_h, LONGEST_LEAD_H)
    loads_kw = np.interp(np.clip([0, *middles_h, end_h], past_h, end_h), middles_h, hourly_kw)
    return 100 * LEAD_GAIN * float(loads_kw.max() - loads_kw[0]) / supply.most_kw(supply_c)
