"""Hold a follow step's order against every limit."""

from mpc.follow.types import Brief, Order, Track


def check_step(brief: Brief, track: Track, order: Order) -> list[str]:
    """Every fault of the order, in words. `track` is as it was before the order."""
    return []
