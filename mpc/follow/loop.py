"""A shared loop: the heat pumps cool the chilled water, and the wells make up the difference.

Both tanks are then buffers of one net load, and the pump reverses only when they have run out.
"""

from collections.abc import Sequence

from mpc.follow.merit_order import MeritOrder
from mpc.follow.need import BAND, Need
from mpc.follow.turning import PAYBACK_H, PumpRequest
from mpc.plant.sides import COLD, HEAT

WARNING_LEADS = 2
"""The pump reverses this many lead times before a tank is low, so ahead of a backup's start."""


def is_worth_sharing(merits: Sequence[MeritOrder]) -> bool:
    """Whether a heat pump on the chilled water alone beats each side's other sources."""
    heat, cold = merits
    first, cold_eur_kwh = heat.pumped[0], min(cold.pumped[0].price, cold.backup_eur_kwh)
    if -heat.ground_eur_kwh > cold.backup_eur_kwh:
        return False  # the ground needs that cold so much that a chiller is cheaper
    return first.price - first.ground * (heat.ground_eur_kwh + cold_eur_kwh) < heat.backup_eur_kwh


def loop_side(
    requests: Sequence[PumpRequest],
    side: int | None,
    reversal_eur: float,
    loop_kw: float,
    *,
    heats: bool,
) -> int:
    """The side for the pump. The loop can take `loop_kw` of cold, and a heat pump `heats` now."""
    heat, cold = (request.need for request in requests)
    pumps = requests[HEAT].merit.pumped
    ground, most_kw = pumps[0].ground, sum(each.max_kw for each in pumps)
    if side is None:
        return HEAT if ground * min(heat.load_kw, most_kw) > cold.load_kw else COLD
    other = requests[1 - side]
    if not other.most_kw or other.start_eur + PAYBACK_H * other.gain_eur_h <= reversal_eur:
        return side
    if side == HEAT:
        lacking_kw = cold.load_kw - heats * bool(loop_kw) * ground * min(heat.most_kw, most_kw)
    else:
        fed_kw = loop_kw / ground
        lacking_kw = min(heat.load_kw, most_kw) - fed_kw * (fed_kw >= min(p.min_kw for p in pumps))
    need = other.need
    is_short = need.level_kwh - need.low_kwh < WARNING_LEADS * need.lead_h * lacking_kw
    return 1 - side if lacking_kw > 0 and is_short else side


def leave_room(needs: Sequence[Need], merit: MeritOrder) -> None:
    """The wells fill the cold tank only so far that it can take the heat pump's next run."""
    heat, cold = needs
    first = min(merit.pumped, key=lambda source: source.min_kw)
    if first.min_kw and heat.has_load:
        gain = max(first.ground - max(cold.load_kw, 0.0) / first.min_kw, 0.0)
        room_kwh = gain * max(heat.top_kwh - heat.level_kwh, 0.0)
        cold.ceiling_kwh = max(cold.top_kwh - room_kwh, cold.hold_kwh + BAND * cold.capacity_kwh)


def wells_part_kw(
    cold: Need, taken_kw: float, loop_kw: float, range_kw: tuple[float, float], *, pumps: bool
) -> float:
    """The part of what the heat pumps take that has to come from the wells, within their range.

    Below the least flow the cold tank evens it out, and a pump that `pumps` is left running.
    """
    least_kw, most_kw = range_kw
    wells_kw = taken_kw - min(max(cold.wanted_kw(cold.top_kwh), 0.0), loop_kw)
    if min(taken_kw, most_kw) < least_kw - 1e-9:
        return 0.0
    if wells_kw >= least_kw:
        return min(wells_kw, most_kw)
    goes_on = pumps and wells_kw > 0 and cold.level_kwh > cold.capacity_kwh / 2
    return least_kw if goes_on or taken_kw > loop_kw + 1e-6 else 0.0
