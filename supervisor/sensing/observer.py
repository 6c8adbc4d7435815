"""From readings to a state that is safe to plan on, bridging faults for a limited time."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from drivers.plc.reading import Reading
from mpc.plant.equipment import MACHINE_NAMES, CircuitState, SiteModel
from mpc.plant.sides import CIRCUIT_NAMES, COLD, HEAT, WELL_KINDS
from mpc.plant.state import SiteState, WellState
from supervisor.control.carryover import Carryover, Sensor, Switch
from supervisor.settings.grid import FallbackSettings

FROZEN_REPEATS = 2
FROZEN_TANK_SHARE = 0.25
"""A level is frozen if it stands exactly still while the plans moved it by this much."""
LONG_AGO_H = 168


class UnsafeError(Exception):
    """The supervisor should not be in control. The message says why."""


@dataclass
class Observer:
    """One cycle's look at the plant. It updates the memory, and notes what it bridged."""

    readings: Mapping[str, Reading]
    hour: int
    model: SiteModel
    carryover: Carryover
    fallback: FallbackSettings
    notes: list[str] = field(default_factory=list)
    bridged: set[str] = field(default_factory=set)
    _unsafe: list[str] = field(default_factory=list)

    def require_permission(self) -> None:
        for name in ("enable", "override", "owner", "accepted_sequence"):
            if fault := self.readings[name].fault:
                raise UnsafeError(f"{name} cannot be read: {fault}")
        if not self.number("enable"):
            raise UnsafeError("supervisory control is not enabled on the PLC")
        if self.number("override"):
            raise UnsafeError("the operator has overridden supervisory control")

    def number(self, name: str) -> float | None:
        value = self.readings[name].value if name in self.readings else None
        return None if isinstance(value, tuple) else value

    def state(self) -> SiteState:
        state = SiteState((self._circuit(HEAT), self._circuit(COLD)))
        if self.model.doublet:
            wells = self._well(HEAT), self._well(COLD)
            state = SiteState(state.circuits, wells, self._available("pump"))
        # Raised last, so that every sensor's history is kept up to date.
        self.require_safety()
        return state

    def require_safety(self) -> None:
        if self._unsafe:
            raise UnsafeError(self._unsafe[0])

    def _circuit(self, side: int) -> CircuitState:
        circuit, name = self.model.circuits[side], MACHINE_NAMES[side]
        level = self._moving(
            f"{CIRCUIT_NAMES[side]}_tank_kwh",
            self._planned(side, tank=True),
            FROZEN_TANK_SHARE * circuit.tank.capacity_kwh,
            self.fallback.tank_h,
            circuit.tank.capacity_kwh,
        )
        level = min(max(level, 0.0), 2 * circuit.tank.capacity_kwh)
        if circuit.machine is None:
            return CircuitState(level)
        switch = self.carryover.switches.get(name)
        assumed = None if switch is None else float(switch.on)
        running = bool(self.steady(f"{name}_running", self.fallback.machine_h, assumed))
        if switch is None or switch.since_hour > self.hour:
            switch = Switch(on=running, since_hour=self.hour - LONG_AGO_H)
        elif switch.on != running:
            # A commit that never reached the journal may have switched it only just now.
            known = self.carryover.sequence in (None, self.number("accepted_sequence"))
            switch = Switch(on=running, since_hour=self.hour - known)
        self.carryover.switches[name] = switch
        hours = min(self.hour - switch.since_hour, LONG_AGO_H)
        return CircuitState(level, running, hours, self._available(name))

    def _well(self, side: int) -> WellState:
        name, most_m3 = WELL_KINDS[side], self.model.doublet.max_m3h if self.model.doublet else 0
        planned = self._planned(side, tank=False)
        return WellState(
            max(self._moving(f"{name}_volume_m3", planned, 2 * most_m3, self.fallback.well_h), 0.0),
            self.steady(f"{name}_temperature_c", self.fallback.well_h),
        )

    def _available(self, machine: str) -> bool:
        available = True
        for flag, cause in (("fault", "reports a fault"), ("manual", "is run by hand")):
            name = f"{machine}_{flag}"
            if name in self.readings and self.steady(name, self.fallback.machine_h):
                self.notes.append(f"the {machine} {cause} and is planned around")
                available = False
        return available

    def _planned(self, side: int, *, tank: bool) -> tuple[float, float] | None:
        """What the plan in force expected of a tank or well an hour ago and now."""
        kept = self.carryover.plan_in_force(self.hour)
        if kept is None:
            return None
        plan, age = kept.plan.circuits[side], self.hour - kept.hour
        path = (
            (kept.state.circuits[side].tank_kwh, *plan.tank_kwh)
            if tank
            else (kept.state.wells[side].volume_m3, *plan.volume_m3)
        )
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
            self.carryover.sensors.get(name),
        )
        if value is not None and last and value == last.value:
            if last.seen_hour != self.hour:
                last.seen_hour, last.repeats = self.hour, last.repeats + 1
                move = abs(planned[1] - planned[0]) if planned else 0.0
                # The PLC holds a level at either end of its range if a plan is a little off.
                last.expected_move += move if 0 < value < top or move > frozen_move / 2 else 0.0
            if last.repeats < FROZEN_REPEATS or last.expected_move < frozen_move:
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
        if assumed is None and (last := self.carryover.sensors.get(name)):
            assumed = last.value
        return self._bridged(name, self.readings[name].fault, assumed, limit_h)

    def _good(self, name: str, value: float) -> float:
        self.carryover.sensors[name] = Sensor(value=value, good_hour=self.hour, seen_hour=self.hour)
        return value

    def _bridged(self, name: str, fault: str | None, estimate: float | None, limit_h: int) -> float:
        last = self.carryover.sensors.get(name)
        if last is None or estimate is None or not 0 <= self.hour - last.good_hour <= limit_h:
            self._unsafe.append(f"{name} is faulty ({fault}) and cannot be bridged")
            return 0.0
        hours = self.hour - last.good_hour
        self.bridged.add(name)
        self.notes.append(f"{name} is faulty ({fault}) and bridged, hour {hours} of {limit_h}")
        return estimate
