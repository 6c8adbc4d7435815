"""One site's hourly decision, and its follow steps. The daemon, the demo and a study run this."""

import time
from contextlib import suppress
from functools import partial

import structlog

from drivers.errors import InputError, OutsideError
from drivers.plc.contract import SEQUENCES_AN_HOUR, OvertakenError
from drivers.plc.reading import Reading
from drivers.store.contract import LostRace
from mpc.controllers import CONTROLLERS
from mpc.problem import Site, SitePlan
from supervisor.calendar import hour_of
from supervisor.control.actuator import Actuator
from supervisor.control.carryover import Carryover
from supervisor.control.follower import Follower
from supervisor.control.ladder import Decision, Ladder
from supervisor.control.leaving import Leaving
from supervisor.control.lender import Lender
from supervisor.control.restoring import Lent, kept_by_plc
from supervisor.control.setpoints import planned_order
from supervisor.control.steps import Steps, step_points
from supervisor.control.surroundings import Surroundings
from supervisor.coordination.books import publish_books, take_over_books
from supervisor.coordination.group import Group
from supervisor.coordination.messages import Report, Situation, encode, key_of
from supervisor.coordination.shares import Shares
from supervisor.coordination.situation import pair_claims, situation_of
from supervisor.records.alarms import Alarms
from supervisor.records.cycle_record import CycleRecord
from supervisor.records.describe import describe_assessment, describe_decision, describe_standing
from supervisor.records.step_record import StepRecord
from supervisor.sensing.assessment import assess
from supervisor.sensing.demand_history import DemandHistory
from supervisor.sensing.forecast import note_meters
from supervisor.sensing.observer import Observer, UnsafeError, require_permission
from supervisor.sensing.watch.state import UNAIMED
from supervisor.sensing.watch.watch import Watch
from supervisor.settings.derive import site_fallback, site_model
from supervisor.settings.grid import Grid

log = structlog.get_logger()


class Cycle:
    def __init__(
        self, grid: Grid, name: str, world: Surroundings, owner: int, *, shadow: bool = False
    ) -> None:
        self._grid, self.name, self._world, self._shadow = grid, name, world, shadow
        self._model, self._history = site_model(grid, name), DemandHistory(grid, name)
        self._lender = Lender(grid, name, self._model, world.store)
        self._pairs = self._lender.pairs if CONTROLLERS[grid.control.controller].coupled else []
        self._traded = any(pair.supervised for pair in self._pairs)
        self._alarms, self._fallback = Alarms(name), site_fallback(grid, name)
        self._carryover: Carryover | None = None
        self._steps: Steps | None = None
        self._step_points = step_points(self._model)
        self.owner, self.follows = owner, grid.control.follows
        self.hour_in_force: int | None = None
        """The hour whose setpoints the PLC has from us. The heartbeat vouches for nothing else."""
        self.standing_by = self.stopping = False

    async def run(self) -> CycleRecord | None:
        """Returns None if another daemon has the site. Any failure hands control to the PLC."""
        began, record = time.perf_counter(), self._new_record()
        carryover = self._carryover = self._carryover or await self._recall()
        shares, decision = self._lender.shares(carryover, record.hour), None
        self._steps = step = observer = None
        try:
            observer = await self._read(record, carryover)
            ladder = await self._share(record, observer, shares)
            decision = await self._plan(record, ladder, carryover)
            step = await self._write(record, observer, ladder.situation, decision, shares)
        except Exception as error:
            if self.standing_by or isinstance(error, OvertakenError):
                # The other daemon's cycles make what we remember out of date.
                self.standing_by, self.hour_in_force, self._carryover = True, None, None
                return None
            decision = None
            await self._release(record, error)
            if observer and not self._shadow:
                await self._leaving(carryover).while_released()
        record.cycle_s = time.perf_counter() - began
        # What fails to go out now goes out with the next cycle.
        with suppress(OutsideError, LostRace):
            if await self._record(record, carryover, decision) and decision:
                await shares.publish(self._world.store)
            if record.wells:
                await publish_books(self._world.store, self.name, carryover)
        if step:
            await self._world.writer.step(step)
        return record

    async def follow(self) -> None:
        """One follow step, if this hour's plan is in force. Never call it beside `run`.

        If the PLC is no longer ours, that is for the heartbeat and the next cycle to find out.
        """
        if self._steps is None or not self._in_time(self.hour_in_force):
            return
        try:
            if step := await self._steps.take():
                await self._world.writer.step(step)
                if self._watch.health.faults:
                    self._alarms.say(self._watch.warnings(step.time_s), are_all=False)
        except Exception as error:
            await self._give_up(error)

    def is_stale(self) -> bool:
        """Whether the follow steps have stopped with the last one's setpoints in force."""
        return self._steps is not None and self._steps.is_stale(self._grid.control.follow_s)

    async def hand_back(self, reason: str) -> None:
        """Release the PLC between cycles."""
        await self._give_up(UnsafeError(reason))

    async def leave(self) -> None:
        """Hand control back for good, with as much of the wells' shares as the neighbours allow."""
        if self._carryover and self.hour_in_force is not None:
            await self._leaving(self._carryover).on_stop()
        await self.hand_back("the supervisor was stopped")

    async def restore(self, *, first: bool) -> list[Lent]:
        """For `ates restore`, which takes no control. Returns what stays lent."""
        carryover = self._carryover = self._carryover or await self._recall()
        observer = await self._observe(self._new_record(), carryover)
        with suppress(UnsafeError):  # for the wells' volumes as they are now
            assess(self._grid, self.name, observer, self._history)
        await self._leaving(carryover).by_command(first=first)
        return carryover.lent

    def _leaving(self, carryover: Carryover) -> Leaving:
        async def save(reason: str) -> bool:
            record = self._new_record().model_copy(update={"is_cycle": False, "reason": reason})
            return await self._record(record, carryover, None)

        return Leaving(self._model, self._lender, self._world, self.owner, carryover, save)

    async def _give_up(self, error: Exception) -> None:
        if self.hour_in_force is not None and self._carryover:
            record = self._new_record().model_copy(update={"is_cycle": False})
            await self._release(record, error)
            await self._record(record, self._carryover, None)

    async def _recall(self) -> Carryover:
        carryover = await self._world.writer.recall()
        carryover.adopt(self._model)
        self._watch = Watch(
            self._model, carryover.health, self.owner, self._fallback, self._world.clock.offset_s
        )
        return carryover

    async def _observe(self, record: CycleRecord, carryover: Carryover) -> Observer:
        readings, fallback = await self._world.plant.read(record.hour), self._grid.fallback
        self._watch.look(readings, record.time_s)
        if not self._history.covers(record.hour):
            self._history.move_to(record.hour, await self._world.writer.history())
        return Observer(
            readings,
            record.hour,
            self._model,
            carryover,
            fallback,
            record.notes,
            record.warnings,
            carryover.health.resting(record.time_s),
            self._shadow,
        )

    async def _read(self, record: CycleRecord, carryover: Carryover) -> Observer:
        observer = await self._observe(record, carryover)
        note_meters(observer, self._history, record.time_s)  # a standby learns too
        owner, sequence = observer.number("owner"), observer.number("accepted_sequence")
        if owner is not None and sequence is not None and not self._shadow:
            taken = sequence // SEQUENCES_AN_HOUR == record.hour and sequence != carryover.sequence
            self.standing_by = owner != self.owner and (owner != 0 or taken)
            if owner == 0:
                carryover.mode = "released"
        if self.standing_by:
            raise OvertakenError
        self._lender.note(carryover, kept_by_plc(self._model, observer.readings))
        await take_over_books(self._world.store, self._grid.sites[self.name], self.name, observer)
        return observer

    async def _share(self, record: CycleRecord, observer: Observer, shares: Shares) -> Ladder:
        grid, name, carryover = self._grid, self.name, observer.carryover
        try:
            assessment = assess(grid, name, observer, self._history)
            describe_assessment(record, assessment)
            if not self._shadow:
                require_permission(observer.readings)
            if cause := self._watch.distrusted(record.time_s):
                raise UnsafeError(cause)
            notes, cause = await self._lender.hear(
                shares, carryover, observer.readings, asks=self._traded
            )
        except UnsafeError:
            await self._sit_out(record.hour)
            raise
        record.notes += notes
        claims = pair_claims(grid, name, self._pairs, shares)
        situation = situation_of(
            grid, assessment, claims, carryover, record.hour, followed=self.follows
        )
        report = Report(site=name, hour=record.hour, situation=situation)
        return Ladder(report, situation, self._world.solver, [cause] if cause else [])

    async def _plan(self, record: CycleRecord, ladder: Ladder, carryover: Carryover) -> Decision:
        grid, decision = self._grid, None
        if self._traded and not ladder.causes:
            group = Group(self._world.store, ladder.report, lambda: self._in_time(record.hour))
            decision = await ladder.coordinated(
                group, grid.timing.gather_s, 2 * grid.control.deadline_s
            )
            record.absent, record.leader = group.absent, group.leader
        if not self._in_time(record.hour):
            raise UnsafeError(
                "the supervisor is stopping" if self.stopping else "the cycle outlasted its hour"
            )
        # A coupled site without a supervised neighbour is a whole group by itself.
        whole = CONTROLLERS[grid.control.controller].coupled and not self._traded
        decision = decision or await ladder.alone("coordinated" if whole else "alone")
        return decision or ladder.held(carryover.plan_in_force(record.hour), grid.fallback.hold_h)

    async def _write(
        self,
        record: CycleRecord,
        observer: Observer,
        situation: Situation,
        decision: Decision,
        shares: Shares,
    ) -> StepRecord | None:
        carryover, plan, model = observer.carryover, decision.plan, self._model
        if decision.part and self._traded:
            wells = zip(model.wells, situation.state.wells, plan.wells, strict=True)
            filled_m = {
                w.name: w.radius_m(max(now.volume_m3, own.volume_m3[0])) for w, now, own in wells
            }
            shares.lend(decision.part.envelopes_m, filled_m)
        power = situation.outlook.power
        self._watch.other_kw = power.other_kw[0] if power else 0.0
        heat_kwh, cold_kwh = (circuit.tank_kwh[0] for circuit in plan.circuits)
        carryover.health.aimed_kwh = UNAIMED if self.follows else (heat_kwh, cold_kwh)
        actuator = self._new_actuator(observer, situation, plan, shares)
        step = None
        if self._shadow:
            wanted = actuator.setpoints(actuator.planned)
            record.setpoints = {name: setpoint.value for name, setpoint in wanted.items()}
            carryover.note_order(record.hour, model, actuator.planned)
        else:
            step = await self._commit(record, observer, actuator)
            self._lender.note(carryover, record.setpoints)
        if carryover.network and power:
            planned_kw = plan.electricity_kw[0] + power.other_kw[0]
            carryover.network.peak_kw = max(carryover.network.peak_kw, planned_kw)
        if decision.part:
            carryover.keep(record.hour, situation.blocks, model, situation.state, plan)
            record.year = carryover.keep_year(record.hour, model, decision.part.year)
        describe_decision(record, situation, decision, self._pairs, shares.today_m())
        return step

    async def _commit(
        self, record: CycleRecord, observer: Observer, actuator: Actuator
    ) -> StepRecord | None:
        """Returns the hour's first follow step, if the load is followed."""
        in_time = partial(self._in_time, record.hour)
        steps = Steps(self.name, actuator, self._world.clock, self._step_points, in_time)
        step = await steps.first(observer.readings, record.time_s)
        if step.fault:
            record.notes.append(f"the load is not followed, as {step.fault}")
        record.setpoints, record.sequence = step.setpoints, step.sequence
        record.source = "plan" if actuator.has_plan else "step"
        self.hour_in_force, self._steps = record.hour, steps if actuator.follower else None
        return step if actuator.follower else None

    def _new_actuator(
        self, observer: Observer, situation: Situation, plan: SitePlan, shares: Shares
    ) -> Actuator:
        hour, carryover = observer.hour, observer.carryover
        model, follower = self._model, None
        if self.follows and not self._shadow:
            limits_m3 = tuple(
                (well.volume_m3(shares.coming_hour_m(well.name)),) for well in model.wells
            )
            site = Site(self.name, model, situation.state, situation.outlook, limits_m3)
            follower = Follower(
                self._grid.sites[self.name], site, plan, hour, self._grid.control.follow_s
            )
        frozen = (name for name in observer.bridged if not observer.readings[name].fault)
        return Actuator(
            plant=self._world.plant,
            owner=self.owner,
            hour=hour,
            model=model,
            carryover=carryover,
            signals=self._lender.signals,
            limits=self._lender.limits(shares, carryover),
            planned=planned_order(model, plan),
            follower=follower,
            watch=self._watch,
            distrusted=dict.fromkeys(frozen, Reading(None, "frozen")),
        )

    async def _record(
        self, record: CycleRecord, carryover: Carryover, decision: Decision | None
    ) -> bool:
        carryover.hour, carryover.mode = record.hour, record.mode
        describe_standing(record, carryover, self._watch.warnings(record.time_s))
        self._alarms.say(record.warnings, are_all=record.is_cycle)
        reports, hours = decision.reports if decision else (), self._history.take_unsaved()
        return await self._world.writer.record(record, carryover, reports, hours)

    async def _release(self, record: CycleRecord, error: Exception) -> None:
        self.hour_in_force = self._steps = None
        record.mode, record.reason, record.setpoints = "released", str(error), {}
        if not isinstance(error, UnsafeError | OutsideError | InputError):
            record.reason = f"the cycle failed with {type(error).__name__}: {str(error)[:200]}"
            log.error("The cycle failed unexpectedly", site=self.name, exc_info=error)
        if not self._shadow:
            # If this does not get through, the missing heartbeat has the same effect.
            with suppress(OutsideError, InputError):
                await self._world.plant.release(self.owner)

    async def _sit_out(self, hour: int) -> None:
        if self._traded:
            with suppress(OutsideError):
                report = Report(site=self.name, hour=hour, situation=None)
                await self._world.store.put(key_of(self.name, "report"), encode(report))

    def _new_record(self) -> CycleRecord:
        time_s = self._world.clock.now()
        return CycleRecord(
            site=self.name,
            hour=hour_of(time_s),
            time_s=time_s,
            owner=self.owner,
            shadow=self._shadow,
        )

    def _in_time(self, hour: int | None) -> bool:
        return not self.stopping and hour_of(self._world.clock.now()) == hour
