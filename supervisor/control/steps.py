"""The follow steps of one plan's hour: what they read, and what happens when they fail."""

import time
from collections.abc import Callable, Mapping

from drivers.errors import InputError, OutsideError
from drivers.plc.reading import Reading
from mpc.plant.equipment import SiteModel
from mpc.plant.sides import CIRCUIT_NAMES
from supervisor.control.actuator import Actuator
from supervisor.control.surroundings import Clock
from supervisor.records.step_record import StepRecord
from supervisor.sensing.observer import UnsafeError
from supervisor.sensing.watch.watch import watched_points

FRESH_S = 30
"""Older readings are taken again for the hour's first step."""
MOST_MISSED = 2
"""At this many failed steps in a row, the plan's setpoints go back in or the PLC gets control."""
VOUCHED_PERIODS = MOST_MISSED + 1
"""For how many periods the heartbeat vouches for a step's setpoints, should the next ones hang."""

_SHOWN = [f"{circuit}_{what}" for circuit in CIRCUIT_NAMES for what in ("tank_kwh", "meter_kwh")]


def step_points(model: SiteModel) -> frozenset[str]:
    """The measurements that a step reads, where the PLC has them."""
    parts = ("pump", *(each.name for each in model.machines), *(each.name for each in model.wells))
    flags = [f"{part}_{flag}" for part in parts for flag in ("fault", "manual")]
    return watched_points(model) | {*flags, "other_meter_kwh"}


class Steps:
    def __init__(
        self,
        site: str,
        actuator: Actuator,
        clock: Clock,
        points: frozenset[str],
        in_time: Callable[[], bool],
    ) -> None:
        self._site, self._actuator, self._clock = site, actuator, clock
        self._points, self._in_time = points, in_time
        self._cycle_sequence = self._missed = 0
        self._done_s = clock.now()

    def is_stale(self, period_s: float) -> bool:
        """Whether a step's setpoints have stood for longer than they can be trusted."""
        age_s = self._clock.now() - self._done_s
        return not self._actuator.has_plan and age_s >= VOUCHED_PERIODS * period_s

    async def first(self, readings: Mapping[str, Reading], time_s: float) -> StepRecord:
        """The cycle's own write, with what it read at that time. A failure is raised."""
        actuator, began = self._actuator, time.perf_counter()
        follows = _whole(readings, "accepted_sequence")
        async with actuator.plant.visit():
            if actuator.follower and self._clock.now() - time_s > FRESH_S:
                readings = await actuator.plant.read(actuator.hour, self._points)
                time_s = self._clock.now()
            fault = await actuator.act(readings, time_s, follows, self._in_time)
        self._cycle_sequence = actuator.carryover.sequence or 0
        return self._record(time_s, began, readings, fault)

    async def take(self) -> StepRecord | None:
        """None if the PLC or the hour is no longer ours. Raises if the PLC must get control."""
        began = time.perf_counter()
        try:
            return await self._attempt(began)
        except (OutsideError, InputError) as error:
            fault = f"a step was not written: {str(error).rstrip('.')}"
        if not self._in_time():
            return None
        self._missed += 1
        if self._missed < MOST_MISSED or self._actuator.has_plan:
            return self._record(self._clock.now(), began, {}, fault)
        try:
            return await self._attempt(began, fault)
        except (OutsideError, InputError):
            if self._in_time():
                raise UnsafeError(f"the load cannot be followed, as {fault}") from None
            return None

    async def _attempt(self, began: float, fault: str | None = None) -> StepRecord | None:
        actuator = self._actuator
        async with actuator.plant.visit():
            readings = await actuator.plant.read(actuator.hour, () if fault else self._points)
            owner, follows = (_whole(readings, name) for name in ("owner", "accepted_sequence"))
            if owner != actuator.owner or not self._in_time():
                return None
            time_s = self._clock.now()
            fault = await actuator.act(readings, time_s, follows, self._in_time, fault)
        self._missed, self._done_s = 0, time_s
        return self._record(time_s, began, readings, fault)

    def _record(
        self, time_s: float, began: float, readings: Mapping[str, Reading], fault: str | None
    ) -> StepRecord:
        actuator, shown = self._actuator, (name for name in _SHOWN if name in readings)
        return StepRecord(
            site=self._site,
            time_s=time_s,
            owner=actuator.owner,
            cycle_sequence=self._cycle_sequence,
            sequence=actuator.carryover.sequence or 0,
            setpoints=actuator.in_force,
            readings={n: value for n in shown if isinstance(value := readings[n].value, float)},
            track=actuator.carryover.track,
            fault=fault,
            step_s=time.perf_counter() - began,
        )


def _whole(readings: Mapping[str, Reading], name: str) -> int:
    if not isinstance(value := readings[name].value, int | float):
        raise OutsideError(f"{name} cannot be read: {readings[name].fault}")
    return round(value)
