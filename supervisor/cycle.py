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
from supervisor.calendar import hour_of
from supervisor.control.ladder import Decision, Ladder
from supervisor.control.leaving import Leaving
from supervisor.control.lender import Lender
from supervisor.control.restoring import kept_by_plc
from supervisor.control.schedule import schedule_of
from supervisor.control.set_writer import Outlet, SetWriter
from supervisor.control.setpoints import planned_order
from supervisor.control.step_record import StepRecord
from supervisor.control.trimmer import Trimmer
from supervisor.coordination.books import publish_books, take_over_books
from supervisor.coordination.group import Group
from supervisor.coordination.loans import Lent
from supervisor.coordination.messages import Report, Situation, encode, key_of
from supervisor.coordination.shares import Shares
from supervisor.coordination.situation import pair_claims, situation_of
from supervisor.plans import KeptPlan
from supervisor.records.alarms import Alarms
from supervisor.records.carryover import Carryover
from supervisor.records.cycle_record import CycleRecord
from supervisor.records.describe import describe_assessment, describe_decision, describe_standing
from supervisor.sensing.assessment import assess
from supervisor.sensing.demand_history import DemandHistory
from supervisor.sensing.forecast import note_meters
from supervisor.sensing.meters import SiteMeters
from supervisor.sensing.observer import Observer, UnsafeError, require_permission
from supervisor.sensing.watch.state import UNAIMED
from supervisor.sensing.watch.watch import Watch
from supervisor.settings.contract import site_contract
from supervisor.settings.derive import site_fallback, site_model, site_supplies
from supervisor.settings.grid import Grid
from supervisor.settings.layout import well_pairs
from supervisor.surroundings import Surroundings

log = structlog.get_logger()


class Cycle:
    def __init__(
        self, grid: Grid, name: str, world: Surroundings, owner: int, *, shadow: bool = False
    ) -> None:
        self._grid, self.name, self._world, self._shadow = grid, name, world, shadow
        self._model, self._history = site_model(grid, name), DemandHistory(grid, name)
        signals = site_contract(grid.sites[name]).signals
        self._outlet = Outlet(name, self._model, world.plant, signals, owner, world.clock)
        self._pairs = well_pairs(grid, name) if CONTROLLERS[grid.control.controller].coupled else []
        self._traded = any(pair.supervised for pair in self._pairs)
        self._alarms, self._fallback = Alarms(name), site_fallback(grid, name)
        self._trimmer = Trimmer(site_supplies(grid.sites[name]))
        self._carryover: Carryover | None = None
        self._meters: SiteMeters | None = None
        self._sets: SetWriter | None = None
        self.owner, self.follows = owner, grid.control.follows
        self.hour_in_force: int | None = None
        """The hour whose setpoints the PLC has from us. The heartbeat vouches for nothing else."""
        self.standing_by = self.stopping = False

    async def run(self) -> CycleRecord | None:
        """Returns None if another daemon has the site. Any failure hands control to the PLC."""
        began, record = time.perf_counter(), self._new_record()
        carryover = self._carryover = self._carryover or await self._recall(record)
        shares, decision = self._lender.shares(record.hour), None
        self._sets = step = observer = None
        try:
            observer = await self._read(record, carryover)
            ladder = await self._share(record, observer, carryover, shares)
            decision = await self._plan(record, ladder, observer.expected.plan)
            step = await self._write(
                record, observer, carryover, ladder.situation, decision, shares
            )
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
                await shares.publish(self._world.store, record.radii_m)
            if record.wells:
                await publish_books(self._world.store, self.name, carryover, carryover.handover)
        if step:
            await self._world.writer.step(step)
        return record

    async def follow(self) -> None:
        """One follow step, if this hour's plan is in force. Never call it beside `run`.

        If the PLC is no longer ours, that is for the heartbeat and the next cycle to find out.
        """
        if self._sets is None or not self._in_time(self.hour_in_force):
            return
        try:
            if step := await self._sets.step():
                await self._world.writer.step(step)
                if self._watch.health.faults:
                    self._alarms.say(self._watch.warnings(step.time_s), are_all=False)
        except Exception as error:
            await self._give_up(error)

    def is_stale(self) -> bool:
        """Whether the follow steps have stopped with the last one's setpoints in force."""
        return self._sets is not None and self._sets.is_stale(self._grid.control.follow_s)

    async def hand_back(self, reason: str) -> None:
        """Release the PLC between cycles."""
        await self._give_up(UnsafeError(reason))

    async def leave(self) -> None:
        """Hand control back for good, with as much of the wells' shares as the neighbours allow."""
        if self._carryover and self.hour_in_force is not None:
            await self._leaving(self._carryover).on_stop(self._carryover.health.order)
        await self.hand_back("the supervisor was stopped")

    async def restore(self, *, first: bool) -> list[Lent]:
        """For `ates restore`, which takes no control. Returns what stays lent."""
        record = self._new_record()
        carryover = self._carryover = self._carryover or await self._recall(record)
        observer = await self._observe(record, carryover, await self._world.plant.read(record.hour))
        with suppress(UnsafeError):  # for the wells' volumes as they are now
            assess(self._grid, self.name, observer, self._history, carryover, None)
        await self._leaving(carryover).by_command(first=first)
        return carryover.loans.lent

    def _leaving(self, carryover: Carryover) -> Leaving:
        async def save(reason: str) -> bool:
            record = self._new_record().model_copy(update={"is_cycle": False, "reason": reason})
            return await self._record(record, carryover, None)

        return Leaving(
            self._outlet, self._world.store, self._lender, carryover.last_set, carryover.wells, save
        )

    async def _give_up(self, error: Exception) -> None:
        if self.hour_in_force is not None and self._carryover:
            record = self._new_record().model_copy(update={"is_cycle": False})
            await self._release(record, error)
            await self._record(record, self._carryover, None)

    async def _recall(self, record: CycleRecord) -> Carryover:
        carryover, warnings = await self._world.writer.recall()
        record.warnings += warnings
        self._lender = Lender(
            self._grid, self.name, self._model, self._world.store, carryover.loans
        )
        # A standby recalls in every cycle, and its meters go on from look to look.
        site, look_s = self._grid.sites[self.name], self._grid.control.follow_s or 3600
        meters = self._meters = self._meters or SiteMeters(site, look_s, carryover.meters)
        self._watch = Watch(
            self._model,
            carryover.health,
            meters,
            self.owner,
            self._fallback,
            self._world.clock.offset_s,
            self._trimmer.supplies,
        )
        return carryover

    async def _observe(
        self, record: CycleRecord, carryover: Carryover, readings: dict[str, Reading]
    ) -> Observer:
        feeds, fallback = self._world.feeds, self._grid.fallback
        self._watch.look(readings, record.time_s)
        if not self._history.covers(record.hour):
            self._history.move_to(record.hour, await self._world.writer.history())
        if readings["owner"].value == 0 and not (
            self._shadow or readings["accepted_sequence"].fault
        ):
            carryover.plans.mode = "released"
        fed = await feeds.answers(record.time_s, record.warnings) if feeds else {}
        return Observer(
            readings,
            self._watch.meters,
            record.hour,
            self._model,
            carryover.sensors,
            carryover.expectation(record.hour, record.time_s),
            fallback,
            record.notes,
            record.warnings,
            self._shadow,
            fed,
        )

    async def _read(self, record: CycleRecord, carryover: Carryover) -> Observer:
        readings = await self._world.plant.read(record.hour)
        if abs(self._world.clock.now() - record.time_s) > 3600:
            # The books would get them under the wrong time, as before a simulated clock is read.
            raise UnsafeError("the clock jumped while the plant was read")
        observer = await self._observe(record, carryover, readings)
        note_meters(observer, self._history, record.time_s)  # a standby learns too
        owner, sequence = observer.number("owner"), observer.number("accepted_sequence")
        if owner is not None and sequence is not None and not self._shadow:
            is_ours = sequence == carryover.last_set.sequence
            taken = sequence // SEQUENCES_AN_HOUR == record.hour and not is_ours
            self.standing_by = owner != self.owner and (owner != 0 or taken)
        if self.standing_by:
            raise OvertakenError
        self._lender.note(carryover.wells, kept_by_plc(self._model, observer.readings))
        await take_over_books(
            self._world.store,
            self._grid.sites[self.name],
            self.name,
            observer,
            carryover,
            carryover.handover,
        )
        return observer

    async def _share(
        self, record: CycleRecord, observer: Observer, carryover: Carryover, shares: Shares
    ) -> Ladder:
        grid, name, plans = self._grid, self.name, carryover.plans
        try:
            assessment = assess(
                grid, name, observer, self._history, carryover, plans.year_in_force(record.hour)
            )
            describe_assessment(record, assessment)
            if not self._shadow:
                require_permission(observer.readings)
            if cause := self._watch.distrusted(record.time_s):
                raise UnsafeError(cause)
            notes, cause = await self._lender.hear(
                shares, carryover.last_set.sequence, observer.readings, asks=self._traded
            )
        except UnsafeError:
            await self._sit_out(record.hour, shares)
            raise
        record.notes += notes
        claims = pair_claims(grid, name, self._pairs, shares)
        situation = situation_of(
            grid, name, assessment, claims, plans, record.hour, followed=self.follows
        )
        report = Report(site=name, hour=record.hour, situation=situation)
        return Ladder(report, situation, self._world.solver, [cause] if cause else [])

    async def _plan(self, record: CycleRecord, ladder: Ladder, kept: KeptPlan | None) -> Decision:
        grid, decision = self._grid, None
        is_joint = any(claim.supervised for claim in ladder.situation.pairs)
        group = Group(self._world.store, ladder.report, lambda: self._in_time(record.hour))
        if is_joint and not ladder.causes:
            decision = await ladder.coordinated(
                group, grid.timing.gather_s, 2 * grid.control.deadline_s
            )
            record.absent, record.leader = group.absent, group.leader
        elif self._traded and not ladder.causes:
            with suppress(OutsideError):  # a neighbour may not know yet that overlap is allowed
                await group.gather(0)
        if not self._in_time(record.hour):
            raise UnsafeError(
                "the supervisor is stopping" if self.stopping else "the cycle outlasted its hour"
            )
        # A coupled site that keeps clear of no supervised neighbour is a whole group by itself.
        whole = CONTROLLERS[grid.control.controller].coupled and not (is_joint or ladder.causes)
        decision = decision or await ladder.alone("coordinated" if whole else "alone")
        return decision or ladder.held(kept, grid.fallback.hold_h)

    async def _write(
        self,
        record: CycleRecord,
        observer: Observer,
        carryover: Carryover,
        situation: Situation,
        decision: Decision,
        shares: Shares,
    ) -> StepRecord | None:
        plan, model, hour = decision.plan, self._model, record.hour
        if decision.part and self._traded:
            wells = zip(model.wells, situation.state.wells, plan.wells, strict=True)
            filled_m = {
                w.name: w.radius_m(max(now.volume_m3, own.volume_m3[0])) for w, now, own in wells
            }
            shares.lend(decision.part.envelopes_m, filled_m)
        power = situation.outlook.power
        schedule = schedule_of(self._grid, self.name, model, hour, situation, plan, shares)
        other_kw = power.other_kw[0] if power else 0.0
        self._watch.expect(schedule.site.model, other_kw, min(schedule.limits_kw))
        heat_kwh, cold_kwh = (circuit.tank_kwh[0] for circuit in plan.circuits)
        carryover.health.aimed_kwh = UNAIMED if self.follows else (heat_kwh, cold_kwh)
        order, limits = planned_order(model, plan), self._lender.limits(shares, carryover.wells)
        on_accepted, step = partial(carryover.note_order, hour, model), None
        self._world.writer.planned(schedule)
        if self._shadow:
            record.setpoints = {n: s.value for n, s in self._outlet.set_for(order, limits).items()}
            on_accepted(order)
        else:
            frozen = (name for name in observer.bridged if not observer.readings[name].fault)
            sets = SetWriter(
                outlet=self._outlet,
                last=carryover.last_set,
                watch=self._watch,
                hour=hour,
                planned=order,
                schedule=schedule if self.follows else None,
                limits=limits,
                distrusted=dict.fromkeys(frozen, Reading(None, "frozen")),
                trimmer=self._trimmer,
                in_time=partial(self._in_time, hour),
                on_accepted=on_accepted,
            )
            step = await self._commit(record, observer, sets)
            self._lender.note(carryover.wells, record.setpoints)
        if carryover.network and power:
            planned_kw = plan.electricity_kw[0] + other_kw
            carryover.network.peak_kw = max(carryover.network.peak_kw, planned_kw)
        if decision.part:
            carryover.plans.plan = KeptPlan(
                hour=hour, blocks=situation.blocks, model=model, state=situation.state, plan=plan
            )
            record.year = carryover.plans.keep_year(hour, model, decision.part.year)
        describe_decision(record, situation, decision, self._pairs, shares)
        return step

    async def _commit(
        self, record: CycleRecord, observer: Observer, sets: SetWriter
    ) -> StepRecord | None:
        """Returns the hour's first follow step, if the load is followed."""
        step = await sets.first(observer.readings, record.time_s)
        if step.fault:
            record.notes.append(f"the load is not followed, as {step.fault}")
        record.warnings += self._trimmer.warnings()
        record.setpoints, record.sequence = step.setpoints, step.sequence
        record.source = "plan" if sets.has_plan else "step"
        self.hour_in_force, self._sets = record.hour, sets if sets.schedule else None
        return step if sets.schedule else None

    async def _record(
        self, record: CycleRecord, carryover: Carryover, decision: Decision | None
    ) -> bool:
        carryover.plans.hour, carryover.plans.mode = record.hour, record.mode
        describe_standing(record, carryover, self._watch.warnings(record.time_s))
        self._alarms.say(record.warnings, are_all=record.is_cycle)
        reports, hours = decision.reports if decision else (), self._history.take_unsaved()
        return await self._world.writer.record(record, carryover, reports, hours)

    async def _release(self, record: CycleRecord, error: Exception) -> None:
        self.hour_in_force = self._sets = None
        record.mode, record.reason, record.setpoints = "released", str(error), {}
        if not isinstance(error, UnsafeError | OutsideError | InputError):
            record.reason = f"the cycle failed with {type(error).__name__}: {str(error)[:200]}"
            log.error("The cycle failed unexpectedly", site=self.name, exc_info=error)
        if not self._shadow:
            # If this does not get through, the missing heartbeat has the same effect.
            with suppress(OutsideError, InputError):
                await self._world.plant.release(self.owner)

    async def _sit_out(self, hour: int, shares: Shares) -> None:
        if self._traded:
            with suppress(OutsideError, LostRace):
                report = Report(site=self.name, hour=hour, situation=None)
                await self._world.store.put(key_of(self.name, "report"), encode(report))
                await shares.tell(self._world.store)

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
