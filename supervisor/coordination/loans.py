"""What a site remembers of the room that it has lent to its neighbours, and borrowed from them."""

from dataclasses import dataclass

from pydantic import BaseModel, Field

from mpc.envelope import Share
from supervisor.coordination.overlap import Heard
from supervisor.stored import Stored


class Borrowed(BaseModel):
    """Water that a neighbour keeps in our share. It is still there when the loan has lapsed."""

    hour: int
    reach_m: float
    """The largest radius that the neighbour's well can have, as known in that hour."""
    first_day: int
    left_m: tuple[float, ...]
    """By day, what the last joint plan left to our well. After that the neighbour counts as out."""


@dataclass(frozen=True)
class Lent:
    """A well whose PLC keeps it to less than its fixed share."""

    well: str
    title: str
    limit_m3: float
    share_m3: float
    lapses: bool

    @property
    def sentence(self) -> str:
        kept = (
            f"the {self.title} to {self.limit_m3:,.0f} m³ of its share of {self.share_m3:,.0f} m³"
        )
        return f"the PLC keeps {kept}"


class Loans(Stored):
    shares: dict[str, Share] = Field(default_factory=dict)
    doubted: list[str] = Field(default_factory=list)
    """Pairs in which we may have given more than we know."""
    borrowed: dict[str, Borrowed] = Field(default_factory=dict)
    lent: list[Lent] = Field(default_factory=list)
    heard: dict[str, Heard] = Field(default_factory=dict)
    """By neighbour. An agreement to overlap outlasts a store that is down, and a restart."""
