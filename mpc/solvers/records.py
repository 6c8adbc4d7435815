"""The records in which the search is given a site. Numba compiles against their layout."""

import numpy as np

from mpc.plant.machines import MOST_MACHINES

PUMP, IMPORT, THROUGH, FIRST_MACHINE = range(4)
"""Places among a side's sources. Without listed heat pumps, the ground's kWh pass `THROUGH`."""
SWITCHES = 1 + MOST_MACHINES
"""The switches of a side: the pump, then the machines."""
LOOP_LEVELS = 6
"""On a shared loop, the amounts that may pass between the sides in an hour. The first is none."""
TIE_EUR_KWH = 1e-3
"""At its own prices, what the relaxation does breaks even. This tips the search to follow it."""

SOURCE = np.dtype(
    [
        *((name, float) for name in ("low_kw", "high_kw", "price", "weight")),
        *((name, float) for name in ("electricity", "ground")),  # for each kWh
    ]
)
"""One source in one hour. A negative maximum keeps it off. The pump's kW are the ground's."""

STAGE = np.dtype(
    [
        *((name, float) for name in ("demand_kw", "floor_kwh", "ceiling_kwh")),
        ("safe_kwh", float),  # a level at the hour's end that no later ceiling is too low for
        ("worth_eur_kwh", float),  # of the tank's content at the hour's end
        *((name, float) for name in ("reserve_kwh", "reserve_eur_kwh")),
        ("m3_kwh", float),  # for each kWh from the ground
        ("sure_kw", float),  # what the ground gives even if its wells run empty
        *((name, float) for name in ("extra_kw", "extra_eur_kwh")),  # stored in place of ambient
        ("room_m3", float),  # how much more this side may have pumped than the other by then
        *((name, float) for name in ("pumping_eur", "diverted_m3")),  # if the pump runs
        *((name, float) for name in ("free_kw", "excess_eur_kwh", "most_kw")),  # of electricity
        ("loop_kw", float, LOOP_LEVELS),  # from the chilled water to the heat pumps, or −1
        ("reversals_left", np.int64),  # in the day that ends with this hour
    ]
)
"""One side in one hour."""

SIDE = np.dtype(
    [
        *((name, float) for name in ("retention", "tank_weight", "tank_kwh", "sink_m3")),
        *((name, float) for name in ("shortfall_eur_kwh", "overlap_eur_m3")),
        *((name, np.int64) for name in ("switches", "modes", "minds_pump", "is_cold")),
        ("start_eur", float, SWITCHES),
        *((name, np.int64, SWITCHES) for name in ("min_on_h", "min_off_h", "on", "locked_h")),
    ]
)
"""What holds for one side through all hours, and its state at the start."""

WEAR = np.dtype(
    [
        ("reversal_eur", float),
        *((name, np.int64) for name in ("minds_reversals", "limited", "rests")),
        ("facing", np.int64),  # the side that the pump served last, or −1
    ]
)
"""What ties the two sides' use of the pump together."""
