"""What the watch remembers. The journal keeps it, so the fields are a format."""

from dataclasses import dataclass, field

from pydantic import Field

from supervisor.stored import Stored, StoredOrder

FIRST_RETRY_H, LATEST_RETRY_H = 6, 24
UNAIMED = (1e9, 1e9)
EDGE_S = 50
"""A cycle looks this long after its hour has begun, and what it sees belongs to the hour before."""


@dataclass(slots=True)
class Observation:
    time_s: float
    values: dict[str, float]
    """The good readings, by point."""


@dataclass(slots=True)
class Fault:
    """Of a source or a level sensor. It stays until that has been seen to work."""

    sentence: str
    found_s: float
    rest_h: float = FIRST_RETRY_H
    proof_h: float = 0.25
    """For how long it has to work."""
    worked_h: float = 0.0
    stands_kwh: float | None = None
    """What a level showed when it was found, for as long as it has not moved from there."""

    @property
    def retry_s(self) -> float:
        """Trying a level that is still stuck would only run its tank dry."""
        return self.found_s + 3600 * (self.rest_h if self.stands_kwh is None else LATEST_RETRY_H)

    def is_resting(self, time_s: float) -> bool:
        return self.found_s <= time_s < self.retry_s


@dataclass(slots=True)
class Silence:
    """Of a source that has been ordered, and has given nothing since."""

    level_kwh: float | None
    """Its tank's, when that began."""
    hours: float = 0.0
    looks: int = 0
    ordered_kwh: float = 0.0


@dataclass(slots=True)
class LevelEvidence:
    """What speaks against one tank's level."""

    still_kwh: float | None = None
    still_looks: int = 0
    """Where the level has stood, give or take its noise, and at how many looks."""
    surplus_kwh: float = 0.0
    deficit_kwh: float = 0.0
    """With `surplus_kwh`, the least by which the tank must have moved in that time, but for what
    the meters may not show yet."""
    backlog_kwh: dict[str, float] = field(default_factory=dict)
    """By source, the most that it can have given without its meter showing it yet."""
    helped_s: list[float] = field(default_factory=list)
    """When the PLC lately gave more than was ordered, as it does for an empty tank."""
    throttled_h: float = 0.0
    lacking_kwh: float = 0.0
    """With `throttled_h`, how long and by how much it has given less, as for a full one."""
    empty_since_s: float | None = None
    emptied_s: float | None = None
    """When the tank was last seen empty."""
    unmetered: list[str] = field(default_factory=list)
    """The sources that ran then by their flags alone."""

    @property
    def lost_kwh(self) -> float:
        return self.deficit_kwh - sum(self.backlog_kwh.values())


class WatchMemory(Stored):
    look: Observation | None = None
    order: StoredOrder | None = None
    sequence: int | None = None
    """With `order`, the set in force since that look."""
    earlier: StoredOrder | None = None
    """The one before, which a slow machine may still be following."""
    aimed_kwh: tuple[float, float] = UNAIMED
    """Where setpoints that hold for an hour are to leave each tank."""
    silences: dict[str, Silence] = Field(default_factory=dict)
    """By machine, or "pump"."""
    doubts: tuple[LevelEvidence, LevelEvidence] = Field(
        default_factory=lambda: (LevelEvidence(), LevelEvidence())
    )
    faults: dict[str, Fault] = Field(default_factory=dict)
    """By machine, "pump", or a level's point."""

    def blame(
        self,
        name: str,
        sentence: str,
        time_s: float,
        proof_h: float,
        stands_kwh: float | None = None,
    ) -> None:
        """Each time that it fails again, it rests twice as long."""
        before = self.faults.get(name)
        if before is None or not before.is_resting(time_s):
            rest_h = min(2 * before.rest_h, LATEST_RETRY_H) if before else FIRST_RETRY_H
            self.faults[name] = Fault(sentence, time_s, rest_h, proof_h, stands_kwh=stands_kwh)

    def emptied(self, time_s: float) -> list[bool]:
        """By side, whether the tank was seen empty in the hour up to then, or since."""
        return [(each.emptied_s or 0.0) > time_s - 3600 + EDGE_S for each in self.doubts]

    def empty_h(self, time_s: float) -> list[float]:
        """By side, for how long the tank has been seen empty without a break."""
        since = (each.empty_since_s or time_s for each in self.doubts)
        return [max(time_s - since_s, 0.0) / 3600 for since_s in since]

    def resting(self, time_s: float) -> set[str]:
        return {name for name, fault in self.faults.items() if fault.is_resting(time_s)}
