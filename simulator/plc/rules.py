"""`rules`: the PLC's own control, and the baseline for every comparison.

Heat recovery and then the aquifer go first, and keep a tank nearly full so that they also cover
short peaks. Machines and imports come in when the tank runs low, the cheapest first. Each well
stays within its limit.
"""

from collections.abc import Sequence

from simulator.inputs.scenario import Scenario
from simulator.plant.connection import ConnectionMeter
from simulator.plant.equipment import TrueCircuit, TrueEquipment
from simulator.plant.machine import TrueMachine
from simulator.plant.meters import COLD, HEAT
from simulator.plc.levels import level, stop_level, wanted_kw
from simulator.plc.loop import SharedLoop
from simulator.plc.regeneration import Regeneration
from simulator.plc.shedding import Shedding
from simulator.plc.turning import Turning
from supervisor.settings.rules import RulesSettings

STAGE_OFF = 0.9
"""A machine stops when the cheaper ones can do its work with this share of their output."""


class Rules:
    def __init__(
        self,
        equipment: TrueEquipment,
        shedding: Shedding,
        meter: ConnectionMeter,
        scenario: Scenario,
    ) -> None:
        self.regeneration = Regeneration(equipment, scenario.grid)
        self._equipment, self._shedding, self._meter = equipment, shedding, meter
        self._rules = equipment.site.rules
        self._stop_levels = [
            stop_level(self._rules, each, is_real=scenario.is_real) for each in equipment.circuits
        ]
        pump, self._turning, self._loop = equipment.pump, None, None
        if pump and pump.settings.shared_loop:
            self._loop = SharedLoop(equipment, pump)
        elif pump:
            self._turning = Turning(equipment, pump)

    def set_outputs(self, demand_kw: Sequence[float], hours: float) -> None:
        equipment, rules = self._equipment, self._rules
        heat, cold = equipment.circuits
        if (recovery := equipment.site.heat_recovery) and equipment.pump_usable:
            parts = zip(equipment.circuits, demand_kw, equipment.recovery_gains, strict=True)
            needs_kw = (
                wanted_kw(circuit, kw, rules.pump_target, rules.settling_h) / gain
                for circuit, kw, gain in parts
            )
            equipment.recover(max(min(*needs_kw, recovery.max_kw), 0.0))
        load_kw = demand_kw[HEAT] - heat.recovered_kw, demand_kw[COLD] - cold.recovered_kw
        if self._turning and (side := self._turning.side(load_kw, hours)) is not None:
            self._use_wells(self._turning, side, load_kw[side], hours)
        if self._loop:
            self._use_loop(self._loop, load_kw, hours)
        if (pump := self._turning or self._loop) and equipment.site.dry_cooler:
            self.regeneration.run(pump.facing)
        self._back_up(demand_kw, hours)
        if rules.peak_kw is not None:
            self._shave(rules.peak_kw, demand_kw, hours)
        self._shedding.keep(demand_kw, hours, lambda: self._back_up(demand_kw, hours))

    def _shave(self, peak_kw: float, demand_kw: Sequence[float], hours: float) -> None:
        """A peak that the month has had is paid for. The tanks keep what the machines hold."""
        rules, limit_kw = self._rules, max(peak_kw, self._meter.month_peak_kw)
        needed_kw = [
            wanted_kw(circuit, kw, rules.machine_target, rules.settling_h)
            for circuit, kw in zip(self._equipment.circuits, demand_kw, strict=True)
        ]
        self._shedding.shave(limit_kw, needed_kw, lambda: self._back_up(demand_kw, hours))

    def _use_wells(self, turning: Turning, side: int, load_kw: float, hours: float) -> None:
        circuit, feed = self._equipment.circuits[side], self._equipment.feeds[side]
        if feed.heat_pumps:
            _stage_heat_pumps(self._rules, circuit, feed.ground_kw(feed.within_m3h), load_kw, hours)
        target = turning.target(circuit, load_kw)
        aimed_kw = feed.gain * wanted_kw(circuit, load_kw, target, self._rules.settling_h)
        feed.add(max(aimed_kw - feed.delivered_kw, 0.0), feed.within_m3h)
        if feed.flow_m3h < feed.min_m3h:
            feed.pump(feed.min_m3h)

    def _use_loop(self, loop: SharedLoop, load_kw: Sequence[float], hours: float) -> None:
        rules, (heat, cold), (heating, cooling) = (
            self._rules,
            self._equipment.circuits,
            self._equipment.feeds,
        )
        loop.look(load_kw, hours)
        if loop.heats:
            most_m3h = loop.most_m3h(HEAT)
            ground_kw = heating.ground_kw(most_m3h) + heating.loop_kw
            _stage_heat_pumps(rules, heat, ground_kw, load_kw[HEAT], hours)
            aimed_kw = wanted_kw(heat, load_kw[HEAT], rules.pump_target, rules.settling_h)
            heating.add(max(aimed_kw - heating.delivered_kw, 0.0), most_m3h)
            if heating.flow_m3h < heating.min_m3h and (
                heating.flow_m3h or (most_m3h and loop.must_pump)
            ):
                heating.loop_kw = max(heating.taken_kw() - heating.ground_kw(heating.min_m3h), 0.0)
                heating.pump(heating.min_m3h)
        if loop.cools and (most_m3h := loop.most_m3h(COLD)):
            net_kw = load_kw[COLD] - heating.shared_kw
            aimed_kw = cooling.gain * wanted_kw(cold, net_kw, rules.loop_target, rules.settling_h)
            cooling.add(max(aimed_kw, 0.0), most_m3h)
            if cooling.flow_m3h < cooling.min_m3h:
                cooling.pump(cooling.min_m3h)

    def _back_up(self, demand_kw: Sequence[float], hours: float) -> None:
        rules = self._rules
        for circuit in self._equipment.circuits:
            load_kw = demand_kw[circuit.side] - circuit.recovered_kw
            if circuit.feed:
                load_kw -= circuit.feed.delivered_kw
            if circuit.loop:
                load_kw -= circuit.loop.shared_kw
            made_kw = _stage_backups(
                rules, circuit, load_kw, hours, self._stop_levels[circuit.side]
            )
            if bought := circuit.imports:
                last_kw = wanted_kw(circuit, load_kw - made_kw, rules.last_resort, rules.settling_h)
                import_kw = max(circuit.import_kw, last_kw, bought.min_kw)
                circuit.import_kw = min(import_kw, bought.max_kw)


def _stage_heat_pumps(
    rules: RulesSettings, circuit: TrueCircuit, ground_kw: float, load_kw: float, hours: float
) -> None:
    """Put those that are needed at their minimum. A further one is for load, not for charging."""
    covered_kw = least_kw = 0.0
    ready = [each for each in circuit.heat_pumps if each.most_kw and each.may_run]
    for each in ready:
        deliverable_kw = ground_kw / (1 - 1 / each.efficiency)
        if least_kw + each.min_kw > deliverable_kw:
            continue
        if each.must_run:
            needed = True
        elif not covered_kw:
            # A small load goes to the one that can follow it.
            needed = each.running or each.min_kw <= max(load_kw, min(m.min_kw for m in ready))
        elif each.running:
            needed_kw = max(
                load_kw, wanted_kw(circuit, load_kw, rules.next_heat_pump, rules.settling_h)
            )
            needed = min(needed_kw, deliverable_kw) > STAGE_OFF * covered_kw
        else:
            is_low = level(circuit, load_kw - covered_kw, hours) < rules.next_heat_pump
            needed = is_low and min(load_kw, deliverable_kw) > covered_kw
        if needed:
            each.give(0.0)
            covered_kw, least_kw = covered_kw + each.most_kw, least_kw + each.min_kw


def _stage_backups(
    rules: RulesSettings, circuit: TrueCircuit, load_kw: float, hours: float, off: float
) -> float:
    """An import takes its place among the machines, by its price. Returns what they give."""
    lacking_kw, bought = (
        wanted_kw(circuit, load_kw, rules.machine_target, rules.settling_h),
        circuit.imports,
    )
    usable = [each for each in circuit.backups if each.most_kw]
    made_kw = covered_kw = circuit.import_kw = 0.0
    if bought and not usable:
        circuit.import_kw = min(max(lacking_kw, 0.0), bought.max_kw)
    for each in usable:
        if bought and bought.price_eur_mwh < each.price_eur_mwh:
            circuit.import_kw, bought = min(max(lacking_kw - made_kw, 0.0), bought.max_kw), None
        share = level(circuit, load_kw - circuit.import_kw - made_kw, hours)
        left_kw = lacking_kw - circuit.import_kw - made_kw
        if each.running:
            is_spare = covered_kw and left_kw + made_kw <= STAGE_OFF * covered_kw
            on = each.must_run or (share < off and not is_spare)
        else:
            is_low = share < rules.machine_on and (
                not covered_kw or load_kw - circuit.import_kw > covered_kw
            )
            is_needed = left_kw > 0 and (is_low or _relieves(each, usable, left_kw))
            on = is_needed and each.may_run
        if on:
            each.order(left_kw)
            made_kw, covered_kw = made_kw + each.kw, covered_kw + each.most_kw
        else:
            each.stop()
    if len(usable) > 1:
        made_kw -= _turn_down(usable, made_kw + circuit.import_kw - lacking_kw)
    return made_kw


def _relieves(machine: TrueMachine, machines: list[TrueMachine], load_kw: float) -> bool:
    """Whether it can take over from a dearer one that runs."""
    dearer = (each for each in machines if each.price_eur_mwh > machine.price_eur_mwh)
    return load_kw >= machine.min_kw and any(each.running for each in dearer)


def _turn_down(machines: list[TrueMachine], surplus_kw: float) -> float:
    """Make room for the minimums of the dearer ones. Returns what they give less."""
    total_kw = 0.0
    for each in reversed(machines):
        if (cut_kw := min(surplus_kw - total_kw, each.kw - each.min_kw)) > 0:
            each.kw, total_kw = each.kw - cut_kw, total_kw + cut_kw
    return total_kw
