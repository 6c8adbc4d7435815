"""The names of the points that come once for each side, machine or well.

`name_of.tank_kwh[COLD]` is "cold_tank_kwh", and `name_of.running("boiler")` is "boiler_running".
`signals.py` says what each point means.
"""

from collections.abc import Callable
from functools import cache


def _by_side(pattern: str) -> tuple[str, str]:
    return pattern.format("heat"), pattern.format("cold")


def _by_part(ending: str) -> Callable[[str], str]:
    """Each name is made only once, as a study looks it up in every follow step."""
    return cache(lambda part: f"{part}_{ending}")


# By side: heat first, then cold.
tank_kwh = _by_side("{}_tank_kwh")
tank_c = _by_side("{}_tank_c")
demand_kwh = _by_side("{}_meter_kwh")
forecast_kw = _by_side("{}_forecast_kw")
import_kw = _by_side("{}_import_kw")
import_kwh = _by_side("{}_import_kwh")
aquifer_kwh = _by_side("aquifer_{}_kwh")
flow_m3h = _by_side("{}_flow_m3h")
pumped_m3 = _by_side("{}_pumped_m3")
added_kwh = _by_side("{}_added_kwh")
supply_c = _by_side("{}_supply_c")
return_c = _by_side("{}_return_c")
setpoint_c = _by_side("{}_setpoint_c")
shift_k = _by_side("{}_shift_k")
lower_k = _by_side("{}_lower_k")
raise_k = _by_side("{}_raise_k")
valve_pct = _by_side("{}_valve_pct")
injection_c = "warm_injection_c", "cold_injection_c"

# By the name of a machine, and the flags also by that of a well or by "pump".
on = _by_part("on")
kw = _by_part("kw")
meter_kwh = _by_part("meter_kwh")
running = _by_part("running")
fault = _by_part("fault")
manual = _by_part("manual")

# By the name of a well.
volume_m3 = _by_part("volume_m3")
temperature_c = _by_part("temperature_c")
in_m3 = _by_part("in_m3")
out_m3 = _by_part("out_m3")
well_m3h = _by_part("well_m3h")
limit_m3 = _by_part("limit_m3")
limit_kept_m3 = _by_part("limit_kept_m3")
share_m3 = _by_part("share_m3")
lapse_h = _by_part("lapse_h")
lapse_left_h = _by_part("lapse_left_h")


def well_totals_m3(well: str, side: int, *, shares_header: bool) -> tuple[str, str]:
    """The totals that count a well's water in and out. A header's only well has the pump's."""
    return (in_m3(well), out_m3(well)) if shares_header else (pumped_m3[1 - side], pumped_m3[side])
