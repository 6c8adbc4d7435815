"""One site's hourly decision. The daemon, the demo and a study all run this."""

import time
from contextlib import suppress

import structlog

from drivers.errors import InputError, OutsideError
from drivers.plc.contract import SEQUENCES_AN_HOUR, Commit, OvertakenError, Setpoint
from drivers.store.contract import LostRace
from mpc.controllers import CONTROLLERS
from mpc.problem import SitePlan
from supervisor.calendar import hour_of
from supervisor.control.carryover import Carryover, KeptPlan
from supervisor.control.ladder import Decision, Ladder
from supervisor.control.setpoints import Room, setpoints, well_limits
from supervisor.control.surroundings import Surroundings
from supervisor.coordination.group import Group
from supervisor.coordination.messages import Report, Situation, encode, key_of
from supervisor.coordination.shares import Shares
from supervisor.coordination.situation import pair_claims, situation_of
from supervisor.records.cycle_record import CycleRecord
from supervisor.records.describe import describe_assessment, describe_decision
from supervisor.sensing.assessment import assess
from supervisor.sensing.demand_history import DemandHistory
from supervisor.sensing.forecast import note_meters
from supervisor.sensing.observer import Observer, UnsafeError
from supervisor.settings.derive import site_model
from supervisor.settings.grid import Grid
from supervisor.settings.layout import fixed_shares_m, well_pairs
from supervisor.settings.points import site_contract

log = structlog.get_logger()


class Cycle:
    def __init__(
        self, grid: Grid, name: str, world: Surroundings, owner: int, *, shadow: bool = False
    ) -> None:
        self._grid, self.name, self._world, self._shadow = grid, name, world, shadow
        self._model, self._history = site_model(grid, name), DemandHistory(grid, name)
        self._pairs = well_pairs(grid, name) if CONTROLLERS[grid.control.controller].coupled else []
        self._shares_m, self._signals = (
            fixed_shares_m(grid, name),
            site_contract(grid.sites[name]).signals,
        )
        self._traded = any(pair.supervised for pair in self._pairs)
        self._carryover: Carryover | None = None
        self.owner = owner
        self.hour_in_force: int | None = None
        """The hour whose setpoints the PLC has from us. The heartbeat vouches for nothing else."""
        self.standing_by = self.stopping = False

    async def run(self) -> CycleRecord | None:
        """Returns None if another daemon has the site. Any failure hands control to the PLC."""
        began, record = time.perf_counter(), self._new_record()
        carryover = self._carryover = self._carryover or await self._recall()
        shares, decision = Shares(self.name, self._pairs, carryover, record.hour), None
        try:
            observer = await self._read(record, carryover)
            ladder = await self._share(record, observer, shares)
            decision = await self._plan(record, ladder, carryover)
            await self._write(record, observer, ladder.situation, decision, shares)
        except Exception as error:
            if self.standing_by or isinstance(error, OvertakenError):
                # The other daemon's cycles make what we remember out of date.
                self.standing_by, self.hour_in_force, self._carryover = True, None, None
                return None
            decision = None
            await self._release(record, error)
        record.cycle_s = time.perf_counter() - began
        if await self._record(record, carryover, decision) and decision:
            # What fails to go out now goes out with the next cycle.
            with suppress(OutsideError, LostRace):
                await shares.publish(self._world.store)
        return record

    async def hand_back(self, reason: str) -> None:
        """Release the PLC between cycles."""
        if self.hour_in_force is not None and self._carryover:
            record = self._new_record().model_copy(update={"is_cycle": False})
            await self._release(record, UnsafeError(reason))
            await self._record(record, self._carryover, None)

    async def _recall(self) -> Carryover:
        carryover = await self._world.writer.recall()
        carryover.adopt(self._model)
        return carryover

    async def _read(self, record: CycleRecord, carryover: Carryover) -> Observer:
        readings = await self._world.plant.read(record.hour)
        observer = Observer(
            readings, record.hour, self._model, carryover, self._grid.fallback, record.notes
        )
        if not self._history.covers(record.hour):
            self._history.move_to(record.hour, await self._world.writer.history())
        note_meters(observer, self._history, record.time_s)  # a standby learns too
        owner, sequence = observer.number("owner"), observer.number("accepted_sequence")
        if owner is not None and sequence is not None and not self._shadow:
            taken = sequence // SEQUENCES_AN_HOUR == record.hour and sequence != carryover.sequence
            self.standing_by = owner != self.owner and (owner != 0 or taken)
            if owner == 0:
                carryover.mode = "released"
        if self.standing_by:
            raise OvertakenError
        return observer

    async def _share(self, record: CycleRecord, observer: Observer, shares: Shares) -> Ladder:
        grid, name, carryover, causes = self._grid, self.name, observer.carryover, []
        try:
            assessment = assess(grid, name, observer, self._history)
            describe_assessment(record, assessment)
            if not self._shadow:
                observer.require_permission()
        except UnsafeError:
            await self._sit_out(record.hour)
            raise
        sole_author = carryover.sequence == observer.number("accepted_sequence")
        try:
            record.notes += await shares.hear(self._world.store, sole_author=sole_author)
        except (OutsideError, LostRace) as error:
            causes.append(str(error))
        kept_m = {
            well.name: well.radius_m(observer.number(f"{well.name}_limit_kept_m3") or 0.0)
            for well in self._model.wells
        }
        shares.distrust(kept_m, sole_author=sole_author)
        claims = pair_claims(grid, name, self._pairs, shares)
        situation = situation_of(grid, assessment, claims, carryover, record.hour)
        report = Report(site=name, hour=record.hour, situation=situation)
        return Ladder(report, situation, self._world.solver, causes)

    async def _plan(self, record: CycleRecord, ladder: Ladder, carryover: Carryover) -> Decision:
        grid, decision = self._grid, None
        if self._traded and not ladder.causes:
            group = Group(self._world.store, ladder.report, lambda: self._in_time(record))
            decision = await ladder.coordinated(
                group, grid.timing.gather_s, 2 * grid.control.deadline_s
            )
            record.absent, record.leader = group.absent, group.leader
        if not self._in_time(record):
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
    ) -> None:
        carryover, plan, model = observer.carryover, decision.plan, self._model
        if decision.part:
            wells = zip(model.wells, situation.state.wells, plan.wells, strict=True)
            filled_m = {
                w.name: w.radius_m(max(now.volume_m3, own.volume_m3[0])) for w, now, own in wells
            }
            shares.give(decision.part.envelopes_m, filled_m)
        wanted = self._setpoints(plan, shares, carryover)
        if self._shadow:
            record.setpoints = {name: setpoint.value for name, setpoint in wanted.items()}
        else:
            commit = Commit(
                self.owner, record.hour, int(observer.number("accepted_sequence") or 0), wanted
            )
            accepted = await self._world.plant.commit(commit, lambda: self._in_time(record))
            record.setpoints = dict(accepted.setpoints)
            record.sequence = carryover.sequence = accepted.sequence
            self.hour_in_force = record.hour
        power = situation.outlook.power
        carryover.note_order(record.hour, model, plan, power.other_kw[0] if power else 0.0)
        if decision.part:
            carryover.plan = KeptPlan(
                hour=record.hour,
                blocks=situation.blocks,
                model=model,
                state=situation.state,
                plan=plan,
            )
        describe_decision(record, situation, decision, self._pairs, shares.today_m())

    def _setpoints(
        self, plan: SitePlan, shares: Shares, carryover: Carryover
    ) -> dict[str, Setpoint]:
        """Those that the PLC's contract has."""
        books = carryover.wells
        hidden_m3 = dict(zip(books.names, books.hidden_m3, strict=True)) if books else {}
        rooms = {
            name: Room(shares.lasting_m(name), share_m, hidden_m3[name])
            for name, share_m in self._shares_m.items()
        }
        wanted = setpoints(self._model, plan) | well_limits(self._model, rooms)
        return {name: setpoint for name, setpoint in wanted.items() if name in self._signals}

    async def _record(
        self, record: CycleRecord, carryover: Carryover, decision: Decision | None
    ) -> bool:
        carryover.hour, carryover.mode = record.hour, record.mode
        reports, hours = decision.reports if decision else (), self._history.take_unsaved()
        return await self._world.writer.record(record, carryover, reports, hours)

    async def _release(self, record: CycleRecord, error: Exception) -> None:
        self.hour_in_force = None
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

    def _in_time(self, record: CycleRecord) -> bool:
        return not self.stopping and hour_of(self._world.clock.now()) == record.hour
