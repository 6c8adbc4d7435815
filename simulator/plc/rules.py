"""`rules`: the PLC's own control, and the baseline for every comparison.

Heat recovery and then the aquifer go first, and keep a tank nearly full so that they also cover
short peaks. Machines and imports come in when the tank runs low, the cheaper first. Each well
stays within its limit.
"""

from collections.abc import Sequence

from simulator.plant.equipment import COLD, HEAT, Equipment, Output

PUMP = 2
PUMP_ON, PUMP_TARGET, PUMP_OFF = 0.75, 0.9, 0.95
MACHINE_ON, BACKUP_TARGET, MACHINE_OFF = 0.15, 0.25, 0.8
LAST_RESORT = 0.08
"""Tank levels, as shares of the capacity."""
SETTLING_H = 0.5
"""The time in which a source aims to bring the tank to its target."""
TURN_H = 1.0
"""The least time between two reversals of the pump, as under the supervisor."""


class Rules:
    def __init__(self, equipment: Equipment, import_first: tuple[bool, bool]) -> None:
        self._equipment, self._import_first = equipment, import_first
        self._calling = [False, False]
        self._direction, self._turned_h = HEAT, TURN_H

    def outputs(
        self,
        demand_kw: Sequence[float],
        may_pump_m3: Sequence[float],
        usable: Sequence[bool],
        hours: float,
    ) -> list[Output]:
        """`may_pump_m3` is the room in each sink. `usable` is of boiler, chiller and pump."""
        outputs, equipment = [Output(), Output()], self._equipment
        if recovery := equipment.site.heat_recovery:
            gains = equipment.recovery_gains
            wanted_kw = (
                self._wanted_kw(s, demand_kw[s], PUMP_TARGET) / gains[s] for s in (HEAT, COLD)
            )
            recovered_kw = max(min(*wanted_kw, recovery.max_kw), 0.0) * usable[PUMP]
            outputs = [Output(recovered_kw=gain * recovered_kw) for gain in gains]
        load_kw = [kw - output.recovered_kw for kw, output in zip(demand_kw, outputs, strict=True)]
        if pump := equipment.site.pump:
            able = [room >= max(pump.min_m3h * hours, 1e-6) for room in may_pump_m3]
            side = self._turn(load_kw, able, hours)
            if self._calling[side] and able[side]:
                flow_m3h = self._wanted_kw(
                    side, load_kw[side], PUMP_TARGET
                ) / equipment.aquifer_kwh_m3(side)
                outputs[side].flow_m3h = min(
                    max(flow_m3h, pump.min_m3h), pump.max_m3h, may_pump_m3[side] / hours
                )
                load_kw[side] -= outputs[side].flow_m3h * equipment.aquifer_kwh_m3(side)
        for side, output in enumerate(outputs):
            self._back_up(side, output, load_kw[side], usable=usable[side])
        return outputs

    def _turn(self, demand_kw: Sequence[float], able: Sequence[bool], hours: float) -> int:
        """The side with the larger load has the pump, but lends it while its tank can cope."""
        for side in (HEAT, COLD):
            self._calling[side] = self._level(side) < (PUMP_OFF if self._calling[side] else PUMP_ON)
        main = HEAT if demand_kw[HEAT] >= demand_kw[COLD] else COLD
        other = 1 - main
        copes = self._lasts(main, demand_kw[main], TURN_H)
        if not (able[other] and self._calling[other]):
            wanted = main if self._calling[main] else self._direction
        elif not able[main] or (copes and self._level(other) < self._level(main)):
            wanted = other
        else:
            wanted = main
        self._turned_h += hours
        if wanted != self._direction and self._turned_h >= TURN_H - 1e-9:
            self._direction, self._turned_h = wanted, 0.0
        return self._direction

    def _back_up(self, side: int, output: Output, load_kw: float, *, usable: bool) -> None:
        circuit, level = self._equipment.circuits[side], self._level(side)
        machine, bought = circuit.machine, circuit.imports
        lacking_kw = self._wanted_kw(side, load_kw, BACKUP_TARGET)
        if bought and (self._import_first[side] or not usable):
            output.import_kw = min(max(lacking_kw, 0.0), bought.max_kw)
        if machine and usable:
            if circuit.running:
                output.machine_on = level < MACHINE_OFF or circuit.unchanged_h < machine.min_on_h
            elif circuit.unchanged_h >= machine.min_off_h:
                output.machine_on = level < MACHINE_ON and lacking_kw > output.import_kw
            if output.machine_on:
                output.machine_kw = min(
                    max(lacking_kw - output.import_kw, machine.min_kw), machine.max_kw
                )
        if bought:
            last_kw = self._wanted_kw(side, load_kw - output.machine_kw, LAST_RESORT)
            output.import_kw = min(max(output.import_kw, last_kw, bought.min_kw), bought.max_kw)

    def _level(self, side: int) -> float:
        circuit = self._equipment.circuits[side]
        return circuit.level_kwh / circuit.tank.capacity_kwh

    def _lasts(self, side: int, load_kw: float, hours: float) -> bool:
        circuit = self._equipment.circuits[side]
        return circuit.level_kwh - load_kw * hours > MACHINE_ON * circuit.tank.capacity_kwh

    def _wanted_kw(self, side: int, load_kw: float, target: float) -> float:
        capacity_kwh = self._equipment.circuits[side].tank.capacity_kwh
        return load_kw + (target - self._level(side)) * capacity_kwh / SETTLING_H
