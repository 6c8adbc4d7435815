"""Whether the wells of a pair may overlap. They may only if both owners have said so."""

from dataclasses import dataclass

from pydantic import BaseModel, Field

from supervisor.coordination.messages import Ledger
from supervisor.settings.layout import WellPair

FRESH_H = 2
"""A ledger that is older than this comes from a neighbour whose cycles have stopped."""


class Heard(BaseModel):
    """What a neighbour's ledger last told a site. It holds until another ledger is heard."""

    hour: int
    allows: bool | None
    """Whether its settings allow overlap with the site. None from a release without that choice."""
    has_lifted: bool = False
    """Whether its PLC was last given no limit toward the site."""
    radii_m: dict[str, float] = Field(default_factory=dict)
    """Of its wells, by pair."""


def heard_in(ledger: Ledger, listener: str) -> Heard:
    return Heard(
        hour=ledger.hour,
        allows=None if ledger.allows is None else listener in ledger.allows,
        has_lifted=listener in ledger.lifted,
        radii_m=ledger.radii_m,
    )


@dataclass(frozen=True)
class Ruling:
    """What holds between a site and one neighbour."""

    allows: bool
    sentence: str
    is_disputed: bool = False
    """Whether one of the two owners wants overlap, and does not get it."""


def ruling(pair: WellPair, name: str, heard: Heard | None) -> Ruling:
    """For the site `name`, given what it has heard from the pair's other site."""
    other = pair.other_than(name)
    if pair.overlap == "allowed" or (pair.overlap == "offered" and heard and heard.allows):
        return Ruling(True, f"overlap with {other} is allowed, since both owners agree")
    forbidden = f"overlap with {other} is forbidden"
    if pair.overlap == "forbidden":
        if not (heard and heard.allows):
            return Ruling(False, f"{forbidden} by aquifer.overlap")
        cause = "aquifer.overlap here forbids it, although its own settings allow it"
    elif not pair.supervised:
        cause = f"neighbours.{other}.overlap does not state that its owner has agreed"
    elif heard is None:
        cause = "its supervisor has not been heard to allow it"
    elif heard.allows is None:
        cause = "it runs an older release, which cannot allow it"
    else:
        cause = "its settings do not allow it"
    return Ruling(False, f"{forbidden}, since {cause}", is_disputed=True)
