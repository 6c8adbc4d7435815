"""A shared loop: the heat pumps cool the chilled water, and the wells make up the difference.

Both tanks are then buffers of one net load, and the pump reverses only when they have run out.
"""

from collections.abc import Sequence

from mpc.follow.merit_order import TIE_EUR_KWH, MeritOrder, Source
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


def value_run(heat: Need, running: Source) -> None:
    """Let a heat pump fill its tank, while that costs less a kWh than short runs do in starts.

    The plan's worth of heat knows no starts, and lies below a price that gives the cold no credit.
    """
    starts_eur_kwh = running.start_eur / max(heat.level_kwh - heat.bottom_kwh, 1.0)
    if running.price < heat.worth_eur_kwh + starts_eur_kwh:
        heat.worth_eur_kwh = max(heat.worth_eur_kwh, running.price + 2 * TIE_EUR_KWH)


def has_room_for_a_run(cold: Need, merit: MeritOrder) -> bool:
    """Whether a heat pump that starts on the loop alone would not have to stop again at once."""
    least_kw = min(source.ground * source.min_kw for source in merit.pumped)
    return (
        least_kw <= max(cold.load_kw, 0)
        or cold.top_kwh - cold.level_kwh > 2 * BAND * cold.capacity_kwh
    )


def leave_room(needs: Sequence[Need], merit: MeritOrder) -> None:
    """The wells fill the cold tank only so far that it can take the heat pump's next run."""
    heat, cold = needs
    first = min(merit.pumped, key=lambda source: source.min_kw)
    if (cold_kw := max(cold.expected_kw, cold.load_kw, 0.0)) < first.ground * first.min_kw:
        spare_kwh = max(heat.level_kwh - heat.low_kwh - BAND * heat.capacity_kwh, 0.0)
        waits_h = spare_kwh / max(heat.slow_kw, *heat.coming_kw, 1e-3)
        room_kwh = first.ground * (heat.top_kwh - heat.low_kwh) - cold_kw * waits_h
        # The pump overshoots its target by a band.
        cold.ceiling_kwh = max(cold.top_kwh - room_kwh - BAND * cold.capacity_kwh, cold.hold_kwh)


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
