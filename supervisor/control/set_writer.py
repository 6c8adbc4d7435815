"""Check, write and confirm the sets of one hour: the cycle's own, and each follow step's."""

import time
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from drivers.errors import InputError, OutsideError
from drivers.plc import name_of
from drivers.plc.contract import SEQUENCES_AN_HOUR, Commit, Plant, Setpoint
from drivers.plc.reading import Reading
from mpc.check.step import check_step
from mpc.follow.merit_order import MeritOrder, menus
from mpc.follow.planned import plan_in_place_of_step
from mpc.follow.step import follow
from mpc.follow.track import advanced
from mpc.follow.types import FollowState, Order, Schedule
from mpc.forecast.lift import is_rated_alike
from mpc.plant.equipment import SiteModel
from supervisor.calendar import Clock
from supervisor.control.setpoints import setpoints
from supervisor.control.step_record import StepRecord, StoredTrack
from supervisor.control.trimmer import Trimmer
from supervisor.sensing.look import CannotFollowError, look_at, step_points
from supervisor.sensing.observer import UnsafeError
from supervisor.sensing.supply import rated_model, supply_measures
from supervisor.sensing.watch.watch import Watch
from supervisor.stored import Stored

FRESH_S = 30
"""Older readings are taken again for the hour's first step."""
MOST_MISSED = 2
"""At this many failed steps in a row, the plan's setpoints go back in or the PLC gets control."""
VOUCHED_PERIODS = MOST_MISSED + 1
"""For how many periods the heartbeat vouches for a step's setpoints, should the next ones hang."""
SPARE_SEQUENCES = 10
"""Of the hour's, kept for the plan's setpoints and for cycles that have to be repeated."""
WITH_SWINGS = 1.2
"""A heat pump at its highest supply limits itself, so its order leaves the load room."""

_SHOWN = *name_of.tank_kwh, *name_of.demand_kwh


class LastSet(Stored):
    sequence: int | None = None
    """Of the last commit that the PLC accepted from us."""
    track: StoredTrack | None = None
    """What the last follow step left."""


@dataclass(frozen=True)
class Outlet:
    """The PLC to which a site's sets go, and under whose name."""

    site: str
    model: SiteModel
    plant: Plant
    signals: Collection[str]
    """Those that the PLC's contract has."""
    owner: int
    clock: Clock

    def set_for(self, order: Order, limits: Mapping[str, Setpoint]) -> dict[str, Setpoint]:
        """Every set carries the wells' limits."""
        wanted = setpoints(self.model, order) | dict(limits)
        return {name: setpoint for name, setpoint in wanted.items() if name in self.signals}


@dataclass
class SetWriter:
    outlet: Outlet
    last: LastSet
    watch: Watch
    hour: int
    planned: Order
    schedule: Schedule | None
    """None where the load is not followed, and the plan's order holds for the hour."""
    limits: Mapping[str, Setpoint]
    distrusted: Mapping[str, Reading]
    """In place of points that read as good, but that the cycle found frozen."""
    trimmer: Trimmer
    in_time: Callable[[], bool]
    on_accepted: Callable[[Order], None]
    has_plan: bool = False
    """Whether the set in force is sure to be the plan's, which is good for the whole hour."""
    _in_force: dict[str, float] = field(default_factory=dict)
    _wanted: dict[str, Setpoint] | None = None
    _unanswered: tuple[Order, FollowState | None] | None = None
    _cycle_sequence: int | None = None
    _missed: int = 0
    _at_supply: Schedule | None = None
    _rated_c: list[float] = field(default_factory=list)

    def __post_init__(self) -> None:
        self._points, self._done_s = step_points(self.outlet.model), self.outlet.clock.now()
        self._points |= self.trimmer.points
        self._quarters = _with_merit_orders(self.schedule) if self.schedule else []

    def is_stale(self, period_s: float) -> bool:
        """Whether a step's setpoints have stood for longer than they can be trusted."""
        age_s = self.outlet.clock.now() - self._done_s
        return not self.has_plan and age_s >= VOUCHED_PERIODS * period_s

    async def first(self, readings: Mapping[str, Reading], time_s: float) -> StepRecord:
        """The cycle's own write, with what it read at that time. A failure is raised."""
        plant, clock, began = self.outlet.plant, self.outlet.clock, time.perf_counter()
        follows = whole(readings, "accepted_sequence")
        async with plant.visit():
            if self.schedule and clock.now() - time_s > FRESH_S:
                readings, time_s = await plant.read(self.hour, self._points), clock.now()
            fault = await self._write(readings, time_s, follows, None)
        self._cycle_sequence = self.last.sequence
        return self._record(time_s, began, readings, fault)

    async def step(self) -> StepRecord | None:
        """None if the PLC or the hour is no longer ours. Raises if the PLC must get control."""
        began = time.perf_counter()
        try:
            return await self._attempt(began)
        except (OutsideError, InputError) as error:
            fault = f"a step was not written: {str(error).rstrip('.')}"
        if not self.in_time():
            return None
        self._missed += 1
        if self._missed < MOST_MISSED or self.has_plan:
            return self._record(self.outlet.clock.now(), began, {}, fault)
        try:
            return await self._attempt(began, fault)
        except (OutsideError, InputError):
            if self.in_time():
                raise UnsafeError(f"the load cannot be followed, as {fault}") from None
            return None

    async def _attempt(self, began: float, fault: str | None = None) -> StepRecord | None:
        async with self.outlet.plant.visit():
            readings = await self.outlet.plant.read(self.hour, () if fault else self._points)
            owner, follows = (whole(readings, name) for name in ("owner", "accepted_sequence"))
            if owner != self.outlet.owner or not self.in_time():
                return None
            time_s = self.outlet.clock.now()
            fault = await self._write(readings, time_s, follows, fault)
        self._missed, self._done_s = 0, time_s
        return self._record(time_s, began, readings, fault)

    async def _write(
        self, readings: Mapping[str, Reading], time_s: float, follows: int, fault: str | None
    ) -> str | None:
        """Put a follow step in force, or else the plan. Returns why it had to be the plan.

        `follows` is the PLC's accepted sequence number. With a `fault`, no step is tried.
        """
        if self._unanswered and follows != self.last.sequence:  # it did arrive
            self._confirm(follows, *self._unanswered)
        if self.distrusted:
            readings = {**readings, **self.distrusted}
        self.watch.look(readings, time_s)
        if cause := self.watch.distrusted(time_s):
            raise UnsafeError(cause)
        if self.schedule and 0 < SEQUENCES_AN_HOUR * (self.hour + 1) - follows <= SPARE_SEQUENCES:
            fault = "the hour's sequence numbers are used up"
        order, track, fault = self._checked_order(readings, time_s, fault)
        shifts = self.trimmer.shifts(readings, time_s, None if fault else self.schedule)
        if (wanted := self.outlet.set_for(order, self.limits) | shifts) != self._wanted:
            # A commit that fails may have been accepted all the same.
            self._wanted, self._unanswered, self.has_plan = None, (order, track), False
            commit = Commit(self.outlet.owner, self.hour, follows, wanted)
            accepted = await self.outlet.plant.commit(commit, self.in_time)
            self._wanted, self._unanswered, self._in_force = wanted, None, accepted.setpoints
            self._confirm(accepted.sequence, order, track)
        self.last.track, self.has_plan = track, bool(fault) or not self.schedule
        return fault

    def _checked_order(
        self, readings: Mapping[str, Reading], time_s: float, fault: str | None
    ) -> tuple[Order, FollowState | None, str | None]:
        """With what to remember once the PLC has taken it, and why it is not a step's."""
        if (schedule := self.schedule) is None:
            return self.planned, None, fault
        try:
            if fault is None:
                resting = self.watch.health.resting(time_s)
                meters, supplies = self.watch.meters, self.trimmer.supplies
                look = look_at(self.outlet.model, readings, meters, time_s, resting, supplies)
                before = advanced(schedule, self.last.track, look)
                if supplies:
                    schedule = self._rated(schedule, readings, before)
                quarter = int(time_s % 3600 * len(self._quarters) // 3600)
                order, after = follow(*self._quarters[quarter], before)
                if not (faults := check_step(schedule, before, order)):
                    return order, after, None
                fault = f"its order is refused ({faults[0]})"
        except CannotFollowError as error:
            fault = str(error)
        except Exception as error:  # whatever it is, the plan is still good
            fault = f"it failed with {type(error).__name__}: {str(error)[:200]}"
        return *plan_in_place_of_step(schedule, self.last.track, self.planned, time_s), fault

    def _rated(
        self, schedule: Schedule, readings: Mapping[str, Reading], state: FollowState
    ) -> Schedule:
        """The schedule with the equipment as it is at the present supply and load."""
        supplies, shown = self.trimmer.supplies, supply_measures(readings)
        now_c = [shown.get(name_of.setpoint_c[each.side], each.design_c) for each in supplies]
        if self._at_supply is None or not is_rated_alike(supplies, self._rated_c, now_c):
            site = schedule.site
            load_kw = np.array([[WITH_SWINGS * each.metered_kw] for each in state.loads])
            model = rated_model(site.model, supplies, readings, site.outlook.air_c[:1], load_kw)
            self._at_supply = replace(schedule, site=replace(site, model=model))
            self._quarters, self._rated_c = _with_merit_orders(self._at_supply), now_c
        return self._at_supply

    def _confirm(self, sequence: int, order: Order, track: FollowState | None) -> None:
        self.last.sequence, self.last.track = sequence, track
        self.on_accepted(order)
        self.watch.told(order, sequence)

    def _record(
        self, time_s: float, began: float, readings: Mapping[str, Reading], fault: str | None
    ) -> StepRecord:
        shown = (name for name in _SHOWN if name in readings)
        numbers = {n: value for n in shown if isinstance(value := readings[n].value, float)}
        heat_kw, cold_kw = (
            self.watch.meters.rate(name) if name in readings else None
            for name in name_of.demand_kwh
        )
        return StepRecord(
            site=self.outlet.site,
            time_s=time_s,
            owner=self.outlet.owner,
            cycle_sequence=self._cycle_sequence or 0,
            sequence=self.last.sequence or 0,
            setpoints=self._in_force,
            readings=numbers | supply_measures(readings),
            metered_kw=(heat_kw, cold_kw),
            track=self.last.track,
            fault=fault,
            step_s=time.perf_counter() - began,
        )


def _with_merit_orders(schedule: Schedule) -> list[tuple[Schedule, tuple[MeritOrder, ...]]]:
    return [(each, menus(each)) for each in schedule.by_quarter()]


def whole(readings: Mapping[str, Reading], name: str) -> int:
    if not isinstance(value := readings[name].value, int | float):
        raise OutsideError(f"{name} cannot be read: {readings[name].fault}")
    return round(value)
