"""Hold a shift of the supply temperature against its limits. It shares no rule with the trim."""

from collections.abc import Sequence

from mpc.plant.sides import HEAT
from mpc.plant.supply import Supply

STARVED_PCT = 95.0
FASTEST_K_H, LARGEST_STEP_K = 6.0, 0.6
"""Water that gets weaker faster than this outruns the valves that have to object."""
_ROUNDING_K = 1e-9


def shift_fault(
    supply: Supply, before_k: float, shift_k: float, valves_pct: Sequence[float], hours: float
) -> str | None:
    """Why this shift may not follow the one before, after so many hours."""
    weaker_k = before_k - shift_k if supply.side == HEAT else shift_k - before_k
    if not abs(shift_k) <= supply.trim_k + _ROUNDING_K:
        return "it is beyond trim_k"
    if weaker_k > _ROUNDING_K and not all(each < STARVED_PCT for each in valves_pct):
        return "it weakens the supply while a valve is open"
    if weaker_k > min(FASTEST_K_H * hours, LARGEST_STEP_K) + _ROUNDING_K:
        return "it weakens the supply too fast"
    return None
