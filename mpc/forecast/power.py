"""What the electricity connection leaves to the plant, and which peaks count toward which month."""

from dataclasses import dataclass

import numpy as np

from mpc.blocks import Blocks
from mpc.plant.equipment import Connection, SiteModel
from mpc.plant.sides import SIDES
from mpc.plant.units import Index, Vector, series
from mpc.problem import Power

NO_LIMIT_KW = 1e6


@dataclass(frozen=True)
class Network:
    other_kw: Vector
    """By hour, what the rest of the building uses."""
    month: Index
    """By hour, the calendar month; 0 is this one."""
    left_h: tuple[int, ...]
    """By month, how many of its hours are still to come."""
    peak_kw: float = 0.0
    """This month's highest power so far."""
    limit_kw: Vector | float = np.inf
    """By hour, the limit that a contract sets below the connection's own."""


def power_outlook(
    connection: Connection, blocks: Blocks, network: Network, usual_kw: Vector, forced_kw: Vector
) -> Power:
    """`usual_kw` is the plant's likely use by hour, and `forced_kw` its least in hourly blocks."""
    other_kw, starts = network.other_kw[: blocks.horizon_h], blocks.edges[:-1]
    limit_kw = np.minimum(network.limit_kw, connection.max_kw or np.inf)
    left_kw = np.maximum(limit_kw - network.other_kw, 0)[: blocks.horizon_h]
    room_kw = blocks.means(np.minimum(left_kw, NO_LIMIT_KW))
    room_kw[: blocks.hourly] = np.maximum(room_kw[: blocks.hourly], forced_kw)
    # A coarse block's mean hides its peak, which is taken to keep its proportion to the mean.
    usual_kw = np.minimum(usual_kw[: blocks.horizon_h], left_kw)
    totals = np.split(usual_kw + other_kw, starts[1:])
    highest = starts + [int(total.argmax()) for total in totals]
    crest = np.clip(usual_kw[highest] / np.maximum(blocks.means(usual_kw), 1e-3), 1, 100)
    month = network.month[starts + np.array(blocks.hours) // 2]
    in_view_h = np.bincount(month, blocks.lengths)
    return Power(
        room_kw=series(room_kw),
        other_kw=series(other_kw[highest]),
        crest=series(crest),
        month=tuple(month.tolist()),
        month_share=series(np.minimum(in_view_h / network.left_h[: len(in_view_h)], 1)),
        peak_kw=network.peak_kw,
    )


def usual_use_kw(
    model: SiteModel, demand_kw: Vector, outdoor_c: Vector, aquifer_kw: Vector, kwh_m3: Vector
) -> Vector:
    """By hour, the electricity if the aquifer goes first and the other electric machines next.

    By side, `aquifer_kw` is the most that the aquifer delivers and `kwh_m3` its yield.
    """
    used_kw = np.zeros(demand_kw.shape[1])
    for side in SIDES:
        met_kw = np.minimum(demand_kw[side], aquifer_kw[side])
        if model.field:
            work = model.aquifer(side).electricity
            used_kw += met_kw * (work + model.field.pump.electricity_kwh_m3 / kwh_m3[side])
        for machine in model.backups(side):
            rating = machine.rating(outdoor_c)
            if np.any(rating.electricity):
                made_kw = np.minimum(demand_kw[side] - met_kw, rating.max_kw)
                met_kw, used_kw = met_kw + made_kw, used_kw + made_kw * rating.electricity
    return used_kw
