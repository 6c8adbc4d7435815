"""Whether the supervisor would pay, in words that say how far the period can be trusted."""

from typing import Any

LEAST_SAVING = 0.01
"""Our guess of what a simulation can tell from nothing. Tuning `rules` often gains as much."""
ALL_SEASONS_H = 300 * 24
"""In less, a controller can borrow from a season that is left out, or has no chance to repay."""


def verdict(
    names: tuple[str, str], saved_eur: float, baseline_eur: float, hours: int
) -> dict[str, Any]:
    """`names` are those of the controller and its baseline. `pays` holds for this period only."""
    (name, other), amount = names, f"{abs(saved_eur):,.0f} EUR"
    pays, is_sure = saved_eur > LEAST_SAVING * abs(baseline_eur), hours >= ALL_SEASONS_H
    result = f"costs {amount} more than" if saved_eur < 0 else f"saves {amount} over"
    result = f"{name} {result} {other} in these {period(hours)}"
    if not is_sure:
        text = (
            f"It is too soon to say whether the supervisor would pay: {result}, but another season "
            f"can turn that round. A verdict takes {period(ALL_SEASONS_H)}."
        )
    elif pays:
        text = f"The supervisor would pay, before its own cost: {result}."
    elif saved_eur < 0:
        text = f"The supervisor would not pay here: {result}."
    else:
        text = (
            f"The supervisor would not pay here: {result}, which is too little (up to "
            f"{LEAST_SAVING:.0%} of the cost) to count on."
        )
    return {"pays": pays, "is_sure": is_sure, "text": text}


def period(hours: float) -> str:
    return f"{hours / 24:,.0f} days" if hours >= 48 else f"{hours:.0f} hour{'s' * (hours != 1)}"
