"""All that is written to a PLC in one hour: the first set, and those of the follow steps."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field

from drivers.plc.contract import SEQUENCES_AN_HOUR, Commit, Plant, Setpoint
from drivers.plc.reading import Reading
from mpc.follow.types import FollowState, Order
from mpc.plant.equipment import SiteModel
from supervisor.control.carryover import Carryover
from supervisor.control.follower import CannotFollowError, Follower
from supervisor.control.setpoints import setpoints
from supervisor.control.unfollowed import plan_in_place_of_step
from supervisor.sensing.observer import UnsafeError
from supervisor.sensing.watch.watch import Watch

SPARE_SEQUENCES = 10
"""Of the hour's, kept for the plan's setpoints and for cycles that have to be repeated."""


@dataclass
class Actuator:
    plant: Plant
    owner: int
    hour: int
    model: SiteModel
    carryover: Carryover
    signals: Collection[str]
    """Those that the PLC's contract has."""
    limits: Mapping[str, Setpoint]
    """Of the wells. Every set carries them."""
    planned: Order
    follower: Follower | None
    watch: Watch
    distrusted: Mapping[str, Reading] = field(default_factory=dict)
    """In place of points that read as good, but that the cycle found frozen."""
    in_force: dict[str, float] = field(default_factory=dict)
    """As the PLC has them."""
    has_plan: bool = False
    """Whether those are sure to be the plan's, which are good for the whole hour."""
    _wanted: dict[str, Setpoint] | None = None
    _unanswered: tuple[Order, FollowState | None] | None = None

    def setpoints(self, order: Order) -> dict[str, Setpoint]:
        wanted = setpoints(self.model, order) | dict(self.limits)
        return {name: setpoint for name, setpoint in wanted.items() if name in self.signals}

    async def act(
        self,
        readings: Mapping[str, Reading],
        time_s: float,
        follows: int,
        in_time: Callable[[], bool],
        fault: str | None = None,
    ) -> str | None:
        """Put a follow step in force, or else the plan. Returns why it had to be the plan.

        `follows` is the PLC's accepted sequence number. With a `fault`, no step is tried.
        """
        if self._unanswered and follows != self.carryover.sequence:  # it did arrive
            self._note(follows, *self._unanswered)
        if self.distrusted:
            readings = {**readings, **self.distrusted}
        self.watch.look(readings, time_s)
        if cause := self.watch.distrusted(time_s):
            raise UnsafeError(cause)
        order, track = self.planned, None
        if self.follower:
            order, track, fault = self._step(self.follower, readings, time_s, follows, fault)
        if (wanted := self.setpoints(order)) != self._wanted:
            # A commit that fails may have been accepted all the same.
            self._wanted, self._unanswered, self.has_plan = None, (order, track), False
            accepted = await self.plant.commit(
                Commit(self.owner, self.hour, follows, wanted), in_time
            )
            self._wanted, self._unanswered, self.in_force = wanted, None, accepted.setpoints
            self._note(accepted.sequence, order, track)
        self.carryover.track, self.has_plan = track, bool(fault) or not self.follower
        return fault

    def _step(
        self,
        follower: Follower,
        readings: Mapping[str, Reading],
        time_s: float,
        follows: int,
        fault: str | None,
    ) -> tuple[Order, FollowState | None, str | None]:
        track = self.carryover.track
        if 0 < SEQUENCES_AN_HOUR * (self.hour + 1) - follows <= SPARE_SEQUENCES:
            fault = "the hour's sequence numbers are used up"
        try:
            if fault is None:
                return *follower.step(
                    readings, time_s, track, self.watch.health.resting(time_s)
                ), None
        except CannotFollowError as error:
            fault = str(error)
        except Exception as error:  # whatever it is, the plan is still good
            fault = f"it failed with {type(error).__name__}: {str(error)[:200]}"
        return *plan_in_place_of_step(follower.schedule, track, self.planned, time_s), fault

    def _note(self, sequence: int, order: Order, track: FollowState | None) -> None:
        self.carryover.sequence, self.carryover.track = sequence, track
        self.carryover.note_order(self.hour, self.model, order)
        self.watch.told(order, sequence)
