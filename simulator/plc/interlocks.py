"""What a PLC does whatever its setpoints say: keep a tank from running dry or overfilling."""

from collections.abc import Sequence

from simulator.plant.equipment import TrueCircuit, TrueEquipment
from simulator.plant.machine import TrueMachine
from simulator.plant.meters import COLD, HEAT, TRACE
from simulator.plc.shedding import Shedding

RESTART_LEVEL = 0.8
"""A machine that a full tank has stopped stays off down to this share."""
MAKE_UP_H = 0.05
"""The time in which a building aims to get what it did without while a machine warmed up."""


class Interlocks:
    def __init__(self, equipment: TrueEquipment, shedding: Shedding) -> None:
        self._equipment, self._shedding = equipment, shedding
        self._guards = [_Guard(equipment, side) for side in (HEAT, COLD)]
        self._new_set = self._ran_dry = False

    def take_set(self) -> None:
        self._new_set = True
        self.let_go()

    def let_go(self) -> None:
        """What the interlocks have started runs until this."""
        for guard in self._guards:
            guard.started.clear()
            guard.holds_pump = False

    def limit_recovery(self, demand_kw: Sequence[float], hours: float) -> None:
        """It fills both tanks, so the fuller one decides."""
        equipment = self._equipment
        if cold_kw := equipment.circuits[COLD].recovered_kw:
            parts = zip(equipment.circuits, equipment.recovery_gains, demand_kw, strict=True)
            for circuit, gain, kw in parts:
                room_kw = (circuit.capacity_kwh - circuit.level_kwh) / hours + kw
                cold_kw = min(cold_kw, room_kw / gain)
            equipment.recover(cold_kw)

    def apply(self, demand_kw: Sequence[float], hours: float) -> bool:
        """Correct the outputs, and return whether a tank would have run dry without that."""
        heat, cold = self._guards
        if self._equipment.circuits[COLD].loop:
            heat.limit_loop(demand_kw[COLD], hours)
        self._ran_dry = heat.apply(demand_kw[HEAT], hours, new_set=self._new_set)
        self._ran_dry |= cold.apply(demand_kw[COLD], hours, new_set=self._new_set)
        self._new_set = False
        self._shedding.keep(demand_kw, hours, self._replace)
        return self._ran_dry

    def _replace(self) -> None:
        for guard in self._guards:
            self._ran_dry |= guard.assist()


class _Guard:
    """Of one side."""

    def __init__(self, equipment: TrueEquipment, side: int) -> None:
        self._circuit: TrueCircuit = equipment.circuits[side]
        self._feed, self._other = self._circuit.feed, equipment.circuits[1 - side].feed
        self._pump, self._side = equipment.pump, side
        self._demand_kw = self._least_kw = self._most_kw = 0.0
        """In this step: the supplies that leave the tank just empty and just full."""
        self._cold, self._loop_room_kw = equipment.circuits[COLD], 0.0
        self._tripped: set[TrueMachine] = set()
        self.started: set[TrueMachine] = set()
        self.holds_pump = False

    def limit_loop(self, cold_kw: float, hours: float) -> None:
        """Cold that a shared loop cannot take goes to the wells if they heat, or is not made."""
        feed, pump, cold = self._feed, self._pump, self._cold
        assert feed
        assert pump
        self._loop_room_kw = cold.least_kw(cold_kw, hours) + cold.capacity_kwh / hours
        self._loop_room_kw = max(self._loop_room_kw - cold.recovered_kw, 0.0)
        if feed.loop_kw > self._loop_room_kw:
            feed.loop_kw = self._loop_room_kw
            heats = self._pump_is_free() and not pump.reverses(HEAT) and pump.allows(HEAT)
            feed.add(0.0, max(feed.flow_m3h, feed.within_m3h * heats))

    def apply(self, demand_kw: float, hours: float, *, new_set: bool) -> bool:
        circuit, feed, pump = self._circuit, self._feed, self._pump
        self._demand_kw, self._least_kw = demand_kw, circuit.least_kw(demand_kw, hours)
        self._most_kw = circuit.capacity_kwh / hours
        # A set answers for its own start. A restart after the interlocks' stop keeps the limits.
        if pump and pump.wears and feed and feed.pumps and not (new_set or pump.allows(self._side)):
            feed.stop()
        if self.started or self.holds_pump:
            self._keep_running()
        if self._tripped:
            self._keep_stopped()
        lacking_kw = self._least_kw - circuit.supply_kw()
        if lacking_kw > TRACE:
            self.assist()
        elif (excess_kw := -lacking_kw - self._most_kw) > 0:
            self._cut(excess_kw)
        if circuit.owed_kwh > TRACE:
            self._make_up(circuit.owed_kwh / max(hours, MAKE_UP_H))
        return lacking_kw > TRACE

    def assist(self) -> bool:
        """The pump, running machines, the import, starts, and last the pump against its limits."""
        if self._lacking_kw() <= TRACE:
            return False
        self._use_loop()
        circuit, feed, pump = (
            self._circuit,
            self._feed if self._pump_is_free() else None,
            self._pump,
        )
        allowed = pump is not None and pump.allows(self._side)
        dear = pump is not None and pump.minds_reversals and pump.reverses(self._side)
        first = feed if feed and (feed.pumps or (allowed and not dear)) else None
        if first:
            self._pump_more(first.within_m3h, [])
        self._turn_up()
        if circuit.imports:
            circuit.import_kw = min(circuit.import_kw + self._lacking_kw(), circuit.imports.max_kw)
        for rested in (True, False):
            if first and circuit.heat_pumps:
                self._pump_more(first.within_m3h, _idle(circuit.heat_pumps, rested=rested))
            for machine in _idle(circuit.backups, rested=rested):
                if (lacking_kw := self._lacking_kw()) > TRACE:
                    machine.give(lacking_kw)
                    self.started.add(machine)
        if feed and (first or self._lacking_kw() > TRACE):
            for most_m3h in (feed.within_m3h, feed.most_m3h):
                self._pump_more(most_m3h, [m for m in circuit.heat_pumps if m.most_kw and not m.on])
        if circuit.only_pipes and (excess_kw := self._excess_kw()) > 0:
            self._cut(excess_kw)
        return True

    def _use_loop(self) -> None:
        """The heat pumps take more from the chilled water, which helps either tank."""
        if loop := self._circuit.loop:
            loop.loop_kw = loop.shared_kw + self._lacking_kw()
            loop.ease()
        elif (feed := self._feed) and feed.shares_loop:
            idle, most_m3h = _idle(feed.heat_pumps, rested=True), feed.flow_m3h
            feed.loop_kw = self._loop_room_kw
            feed.add(self._lacking_kw(), most_m3h)
            for machine in idle:
                if (lacking_kw := self._lacking_kw()) > TRACE:
                    machine.give(lacking_kw)
                    feed.add(0.0, most_m3h)

    def _make_up(self, extra_kw: float) -> None:
        """What runs makes up for its own slow start. Nothing else is started for that."""
        self._least_kw += extra_kw
        if self._feed and self._feed.flow_m3h:
            self._pump_more(self._feed.within_m3h, [])
        self._turn_up()
        self._least_kw -= extra_kw

    def _turn_up(self) -> None:
        for machine in self._circuit.backups:
            if machine.on:
                machine.kw = min(machine.kw + self._lacking_kw(), machine.most_kw)

    def _lacking_kw(self) -> float:
        return max(self._least_kw - self._circuit.supply_kw(), 0.0)

    def _excess_kw(self) -> float:
        return self._circuit.supply_kw() - self._least_kw - self._most_kw

    def _pump_is_free(self) -> bool:
        return self._other is not None and not self._other.pumps

    def _pump_more(self, most_m3h: float, idle: list[TrueMachine]) -> None:
        """With the heat pumps that run, and then with these."""
        feed = self._feed
        if feed is None or most_m3h <= feed.flow_m3h:
            return
        before_m3h = feed.flow_m3h + feed.cooler_m3h
        feed.add(self._lacking_kw(), most_m3h)
        for machine in idle:
            if (lacking_kw := self._lacking_kw()) > TRACE and feed.flow_m3h < most_m3h:
                machine.give(lacking_kw)
                feed.add(0.0, most_m3h)
                if machine.on:
                    self.started.add(machine)
        self.holds_pump |= not before_m3h and feed.flow_m3h > TRACE

    def _keep_running(self) -> None:
        feed, pump = self._feed, self._pump
        pumps = pump is not None and self._pump_is_free() and pump.allows(self._side)
        self.started = {m for m in self.started if m.running or not self._circuit.only_pipes}
        for machine in self._circuit.machines:
            if machine in self.started and machine.most_kw and not machine.on:
                if not machine.kind.on_aquifer:
                    machine.give(0.0)
                elif feed and pumps and machine.running:
                    machine.give(0.0)
                    feed.add(0.0, max(feed.within_m3h, feed.flow_m3h))
        if self.holds_pump and feed and pump and pumps and pump.must_run and not feed.pumps:
            feed.pump(min(feed.min_m3h, feed.within_m3h))

    def _keep_stopped(self) -> None:
        circuit = self._circuit
        if circuit.only_pipes:
            without_kw = circuit.supply_kw() - sum(
                m.kw for m in circuit.machines if m in self._tripped
            )
            is_over = without_kw < self._least_kw or not any(m.on for m in self._tripped)
        else:
            is_over = circuit.level_kwh <= RESTART_LEVEL * circuit.capacity_kwh
        if is_over:
            self._tripped.clear()
        for machine in self._tripped:
            machine.stop()
        if self._feed and circuit.heat_pumps:
            self._feed.ease()

    def _cut(self, excess_kw: float) -> None:
        """The dearest first. The pump may run for part of a step; a machine has to stop."""
        circuit, feed = self._circuit, self._feed
        machines = [*circuit.heat_pumps, *circuit.backups][::-1]
        cut_kw = min(excess_kw, circuit.import_kw)
        circuit.import_kw, excess_kw = circuit.import_kw - cut_kw, excess_kw - cut_kw
        for machine in machines:
            if (cut_kw := min(excess_kw, machine.kw - machine.min_kw)) > 0:
                machine.kw, excess_kw = machine.kw - cut_kw, excess_kw - cut_kw
        if feed and feed.direct_kw:
            spares_pump = circuit.only_pipes or (self._pump is not None and self._pump.wears)
            if spares_pump and excess_kw >= feed.direct_kw:
                excess_kw = self._stop(machines, excess_kw)
            cut_kw = min(max(excess_kw, 0.0), feed.direct_kw)
            feed.cut(cut_kw)
            excess_kw -= cut_kw
        self._stop(machines, excess_kw)
        if feed and circuit.heat_pumps:
            feed.ease()

    def _stop(self, machines: list[TrueMachine], excess_kw: float) -> float:
        """As many as it takes. Returns the excess that is left."""
        for machine in machines:
            if excess_kw > TRACE:
                excess_kw -= self._trip(machine, excess_kw)
        return excess_kw

    def _trip(self, machine: TrueMachine, excess_kw: float) -> float:
        """Stop it, and return what it gives less."""
        cut_kw = machine.kw
        if self._circuit.only_pipes and not machine.running:
            cut_kw = min(excess_kw, cut_kw)  # it starts late in the step, and fills the pipes
        elif self._circuit.only_pipes:
            # It runs until the pipes are full, and longer if they would then run dry.
            off_share = excess_kw / max(self._circuit.supply_kw() - self._demand_kw, excess_kw)
            cut_kw = min(max(cut_kw * off_share, excess_kw), excess_kw + self._most_kw, cut_kw)
        machine.kw -= cut_kw
        machine.on = machine.kw > 0
        self._tripped.add(machine)
        self.started.discard(machine)
        return cut_kw


def _idle(machines: list[TrueMachine], *, rested: bool) -> list[TrueMachine]:
    return [each for each in machines if each.most_kw and not each.on and each.may_run == rested]
