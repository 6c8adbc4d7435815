"""All that is written to a PLC in one hour: the first set, and those of the follow steps."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field

from drivers.plc.contract import Commit, Plant, Setpoint
from drivers.plc.reading import Reading
from mpc.follow.types import Order
from mpc.plant.equipment import SiteModel
from supervisor.control.carryover import Carryover
from supervisor.control.follower import CannotFollowError, Follower
from supervisor.control.setpoints import setpoints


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
    in_force: dict[str, float] = field(default_factory=dict)
    """As the PLC has them."""
    _wanted: dict[str, Setpoint] | None = None

    def setpoints(self, order: Order) -> dict[str, Setpoint]:
        wanted = setpoints(self.model, order) | dict(self.limits)
        return {name: setpoint for name, setpoint in wanted.items() if name in self.signals}

    async def act(
        self,
        readings: Mapping[str, Reading],
        time_s: float,
        follows: int,
        in_time: Callable[[], bool],
    ) -> str | None:
        """Put a follow step in force, or else the plan. Returns why it had to be the plan.

        `follows` is the PLC's accepted sequence number.
        """
        carryover, order, track, fault = self.carryover, self.planned, None, None
        if self.follower:
            try:
                order, track = self.follower.step(readings, time_s, carryover.track)
            except CannotFollowError as error:
                fault = str(error)
            except (ArithmeticError, LookupError, ValueError) as error:  # the plan is still good
                fault = f"it failed with {type(error).__name__}: {str(error)[:200]}"
        if (wanted := self.setpoints(order)) != self._wanted:
            accepted = await self.plant.commit(
                Commit(self.owner, self.hour, follows, wanted), in_time
            )
            carryover.sequence, self.in_force = accepted.sequence, dict(accepted.setpoints)
            self._wanted = wanted
            carryover.note_order(self.hour, self.model, order)
        carryover.track = track
        return fault
