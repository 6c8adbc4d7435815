"""From readings to a state that is safe to plan on, bridging faults for a limited time."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field

from pydantic import BaseModel, Field

from drivers.feeds.services import Answer
from drivers.plc.reading import Reading
from mpc.follow.types import Order
from mpc.plant.equipment import SiteModel
from mpc.plant.machines import Machine
from mpc.plant.sides import CIRCUIT_NAMES, COLD, HEAT
from mpc.plant.state import LONG_AGO_H, MachineState, PumpState, SiteState, WellState
from mpc.plant.wells import WellField
from mpc.problem import SitePlan
from supervisor.plans import KeptPlan
from supervisor.sensing.maintenance import MAINTENANCE
from supervisor.sensing.meters import SiteMeters
from supervisor.sensing.watch.span import EMPTY
from supervisor.settings.grid import FallbackSettings
from supervisor.stored import Stored

FROZEN_REPEATS = 2
FROZEN_TANK_SHARE = 0.25
"""A level is frozen if it stands exactly still while the plans moved it by this much."""
MOST_ALIKE = 3
"""More points than this with one fault get one warning, as they probably share its cause."""


class UnsafeError(Exception):
    """The supervisor should not be in control. The message says why."""


class Sensor(BaseModel):
    value: float
    good_hour: int
    seen_hour: int
    repeats: int = 0
    """How many hours in a row it has shown exactly this value."""
    expected_move: float = 0.0
    """How far the plans expected it to move in those hours."""


class Switch(BaseModel):
    on: bool
    since_hour: int


class SensorMemory(Stored):
    sensors: dict[str, Sensor] = Field(default_factory=dict)
    switches: dict[str, Switch] = Field(default_factory=dict)
    """By machine, or "pump"."""


@dataclass(frozen=True)
class Expectation:
    """What the plant was last told, and what the watch has seen of it since."""

    plan: KeptPlan | None = None
    """The plan that it has followed up to this hour."""
    order: Order | None = None
    """The order that is in force."""
    sequence: int | None = None
    """Of the last set that the PLC is known to have accepted from us."""
    is_released: bool = False
    out_of_use: Collection[str] = ()
    """The machines, or the pump, that have not delivered and are not to be tried again yet."""
    pump_may_stand: bool = False
    """Whether the pump is suspected of not running."""
    has_emptied: bool = False
    """Whether a tank was seen empty in the last hour."""


def require_permission(readings: Mapping[str, Reading]) -> None:
    if outage := readings.get(MAINTENANCE):
        raise UnsafeError(outage.fault or "it is out of service")
    for name in ("enable", "override", "owner", "accepted_sequence"):
        if fault := readings[name].fault:
            raise UnsafeError(f"{name} cannot be read: {fault}")
    if not readings["enable"].value:
        raise UnsafeError("supervisory control is not enabled on the PLC")
    if readings["override"].value:
        raise UnsafeError("the operator has overridden supervisory control")


@dataclass
class Observer:
    """One cycle's look at the plant. It updates the memory, and notes what it bridged."""

    readings: Mapping[str, Reading]
    meters: SiteMeters
    hour: int
    model: SiteModel
    memory: SensorMemory
    expected: Expectation
    fallback: FallbackSettings
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    """What someone has to see to."""
    is_shadow: bool = False
    """Then the plant follows no plan of ours, and a reading that defies one is not frozen."""
    fed: Mapping[str, Answer] = field(default_factory=dict)
    """The latest answer of the feeds "weather" and "prices"."""
    bridged: set[str] = field(default_factory=set)
    _unsafe: list[str] = field(default_factory=list)
    _faulty: dict[str | None, list[str]] = field(default_factory=dict)

    def number(self, name: str) -> float | None:
        value = self.readings[name].value if name in self.readings else None
        return None if isinstance(value, tuple) else value

    def state(self) -> SiteState:
        tanks_kwh = self._tank_kwh(HEAT), self._tank_kwh(COLD)
        state = SiteState(tanks_kwh, tuple(map(self._machine, self.model.machines)))
        if field := self.model.field:
            wells = tuple(self._well(field, n) for n in range(len(field.wells)))
            state = SiteState(tanks_kwh, state.machines, wells, self._pump())
        # Raised last, so that every sensor's history is kept up to date.
        self.require_safety()
        return state

    def require_safety(self) -> None:
        if self._unsafe:
            raise UnsafeError(self._unsafe[0])

    def kept_volume_m3(self, well: int, booked_m3: float, meters: Sequence[str]) -> float:
        """A volume that follows from flow totals. The plan stands in while one is unreadable."""
        for name in meters:
            if (total := self.number(name)) is not None:
                self._good(name, total)
            else:
                planned = self._planned_volume_m3(well)
                booked_m3 = self._bridged(
                    name,
                    self.readings[name].fault,
                    planned[1] if planned else None,
                    self.fallback.well_h,
                )
        return booked_m3

    def _tank_kwh(self, side: int) -> float:
        name, capacity_kwh = (
            f"{CIRCUIT_NAMES[side]}_tank_kwh",
            self.model.circuits[side].tank.capacity_kwh,
        )
        planned = self._planned(
            lambda state, plan: (state.tanks_kwh[side], *plan.circuits[side].tank_kwh)
        )
        if name not in self.readings:  # the pipes, which the PLC keeps about as planned
            return min(planned[1], capacity_kwh) if planned else capacity_kwh / 2
        if (shown_kwh := self.number(name)) is not None and shown_kwh <= EMPTY * capacity_kwh:
            return max(self._good(name, shown_kwh), 0.0)  # an empty tank stands still, as it should
        level = self._moving(
            name, planned, FROZEN_TANK_SHARE * capacity_kwh, self.fallback.tank_h, capacity_kwh
        )
        return min(max(level, 0.0), 2 * capacity_kwh)

    def _machine(self, machine: Machine) -> MachineState:
        switch = self.memory.switches.get(machine.name)
        assumed = None if switch is None else float(switch.on)
        running = bool(self.steady(f"{machine.name}_running", self.fallback.machine_h, assumed))
        hours = self._unchanged_h(machine.name, running)
        return MachineState(running, hours, self._available(machine.name, machine.title))

    def _pump(self) -> PumpState:
        """It is taken to do as it was told, unless the PLC says otherwise."""
        switch, shown = self.memory.switches.get("pump"), self.number("pump_running")
        ordered = bool(switch and switch.on and not self.expected.is_released)
        running = ordered if shown is None else bool(shown)
        return PumpState(
            running, self._unchanged_h("pump", running), self._available("pump", "the pump")
        )

    def _unchanged_h(self, name: str, running: bool) -> int:
        switch = self.memory.switches.get(name)
        if switch is None or switch.since_hour > self.hour:
            switch = Switch(on=running, since_hour=self.hour - LONG_AGO_H)
        elif switch.on != running:
            # A commit that never reached the journal may have switched it only just now.
            known = self.expected.sequence in (None, self.number("accepted_sequence"))
            switch = Switch(on=running, since_hour=self.hour - known)
        self.memory.switches[name] = switch
        return min(self.hour - switch.since_hour, LONG_AGO_H)

    def _well(self, field: WellField, number: int) -> WellState:
        """Without a point for its volume, that is left to the wells' books."""
        well, limit_h, volume_m3 = field.wells[number], self.fallback.well_h, 0.0
        if (name := f"{well.name}_volume_m3") in self.readings:
            # A well that gets no water stands still, as it should.
            may_stand = self.expected.pump_may_stand
            # An empty one does too, and the books notice if its flow meter says otherwise.
            is_metered = self.number(f"{CIRCUIT_NAMES[1 - well.side]}_pumped_m3") is not None
            may_stand |= is_metered and self.number(name) == 0
            frozen_m3 = math.inf if may_stand else 2 * field.most_m3h(well)
            volume_m3 = self._moving(name, self._planned_volume_m3(number), frozen_m3, limit_h)
        return WellState(
            max(volume_m3, 0.0),
            self.steady(f"{well.name}_temperature_c", limit_h),
            available=self._available(well.name, f"the {well.title}"),
        )

    def _available(self, part: str, title: str) -> bool:
        if f"{part}_{MAINTENANCE}" in self.readings:
            return False
        available = part not in self.expected.out_of_use
        for flag, cause in (("fault", "reports a fault"), ("manual", "is run by hand")):
            name = f"{part}_{flag}"
            if name in self.readings and self.steady(name, self.fallback.machine_h):
                self.notes.append(f"{title} {cause} and is planned around")
                self.warnings += [f"{title} {cause}"] * (flag == "fault")
                available = False
        return available

    def _planned_volume_m3(self, well: int) -> tuple[float, float] | None:
        return self._planned(
            lambda state, plan: (state.wells[well].volume_m3, *plan.wells[well].volume_m3)
        )

    def _planned(
        self, path_of: Callable[[SiteState, SitePlan], Sequence[float]]
    ) -> tuple[float, float] | None:
        """What the plan in force expected of a tank or well an hour ago and now."""
        kept = self.expected.plan
        if kept is None:
            return None
        path, age = path_of(kept.state, kept.plan), self.hour - kept.hour
        return path[max(age - 1, 0)], path[age]

    def _moving(
        self,
        name: str,
        planned: tuple[float, float] | None,
        frozen_move: float,
        limit_h: int,
        top: float = math.inf,
    ) -> float:
        """A reading that pumping changes. Only the plan in force can stand in for it."""
        value, fault, last = (
            self.number(name),
            self.readings[name].fault,
            self.memory.sensors.get(name),
        )
        if value is not None and last and value == last.value:
            if last.seen_hour != self.hour:
                last.seen_hour, last.repeats = self.hour, last.repeats + 1
                move = abs(planned[1] - planned[0]) if planned else 0.0
                # The PLC holds a level at either end of its range if a plan is a little off.
                last.expected_move += move if 0 < value < top or move > frozen_move / 2 else 0.0
            if last.repeats < FROZEN_REPEATS or last.expected_move < frozen_move or self.is_shadow:
                last.good_hour = self.hour
                return value
            fault = f"frozen at {value:g} for {last.repeats} hours"
        elif value is not None:
            return self._good(name, value)
        return self._bridged(name, fault, planned[1] if planned else None, limit_h)

    def steady(self, name: str, limit_h: int, assumed: float | None = None) -> float:
        """A reading whose last good value can stand in for it."""
        if (value := self.number(name)) is not None:
            return self._good(name, value)
        if assumed is None and (last := self.memory.sensors.get(name)):
            assumed = last.value
        return self._bridged(name, self.readings[name].fault, assumed, limit_h)

    def _good(self, name: str, value: float) -> float:
        self.memory.sensors[name] = Sensor(value=value, good_hour=self.hour, seen_hour=self.hour)
        return value

    def _bridged(self, name: str, fault: str | None, estimate: float | None, limit_h: int) -> float:
        last = self.memory.sensors.get(name)
        self._warn(name, fault)
        if last is None or estimate is None or not 0 <= self.hour - last.good_hour <= limit_h:
            self._unsafe.append(f"{name} is faulty ({fault}) and cannot be bridged")
            return 0.0
        hours = self.hour - last.good_hour
        self.bridged.add(name)
        self.notes.append(f"{name} is faulty ({fault}) and bridged, hour {hours} of {limit_h}")
        return estimate

    def _warn(self, name: str, fault: str | None) -> None:
        if name not in (names := self._faulty.setdefault(fault, [])):
            outdated = _warnings_of(names, fault)
            names.append(name)
            kept = [warning for warning in self.warnings if warning not in outdated]
            self.warnings[:] = kept + _warnings_of(names, fault)


def _warnings_of(names: Sequence[str], fault: str | None) -> list[str]:
    if len(names) <= MOST_ALIKE:
        return [f"{name} is faulty ({fault})" for name in names]
    return [f"{len(names)} points are faulty ({fault}); check the link to {', '.join(names)}"]
