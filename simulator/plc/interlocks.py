"""What a PLC does whatever its setpoints say: keep a tank from running dry or overfilling."""

from simulator.plant.equipment import Equipment, Output

RESTART_LEVEL = 0.8
"""A machine that a full tank has stopped stays off down to this share."""
TRACE_KW = 1e-6


class Interlocks:
    """Of one side."""

    def __init__(self, equipment: Equipment, side: int) -> None:
        self._equipment, self._side, self._circuit = equipment, side, equipment.circuits[side]
        self._tripped = False
        self.assisting = False
        """Whether it has started the machine, which then runs until the next setpoints."""

    def apply(
        self,
        output: Output,
        demand_kw: float,
        pump_m3h: tuple[float, float],
        hours: float,
        *,
        usable: bool,
    ) -> bool:
        """Correct the output, and return whether the tank would have run dry without that.

        `pump_m3h` is the flow that it may use within the well's limit, and in spite of it.
        """
        circuit, machine = self._circuit, self._circuit.machine
        left_kwh = circuit.level_kwh - circuit.loss_kwh(hours)
        least_kw = demand_kw - left_kwh / hours
        self._tripped &= circuit.level_kwh > RESTART_LEVEL * circuit.tank.capacity_kwh
        if self._tripped or not usable:
            output.machine_on, output.machine_kw = False, 0.0
        elif machine and self.assisting and not output.machine_on:
            output.machine_on, output.machine_kw = True, machine.min_kw
        supply_kw = self._supply_kw(output)
        if supply_kw < least_kw - TRACE_KW:
            self._assist(output, least_kw, pump_m3h, usable=usable)
            return True
        if (excess_kw := supply_kw - least_kw - circuit.tank.capacity_kwh / hours) > 0:
            self._cut(output, excess_kw)
        return False

    def _supply_kw(self, output: Output) -> float:
        aquifer_kw = output.flow_m3h * self._equipment.aquifer_kwh_m3(self._side)
        return output.machine_kw + output.import_kw + output.recovered_kw + aquifer_kw

    def _assist(
        self,
        output: Output,
        least_kw: float,
        pump_m3h: tuple[float, float],
        *,
        usable: bool,
    ) -> None:
        """The pump, a running machine, the import, a start, and last the neighbour's room."""
        machine, bought = self._circuit.machine, self._circuit.imports

        def lacking_kw() -> float:
            return max(least_kw - self._supply_kw(output), 0.0)

        def pump(most_m3h: float) -> None:
            if most_m3h > output.flow_m3h:
                kwh_m3 = self._equipment.aquifer_kwh_m3(self._side)
                output.flow_m3h = min(output.flow_m3h + lacking_kw() / kwh_m3, most_m3h)
                output.cooler_m3h = min(output.cooler_m3h, pump_m3h[1] - output.flow_m3h)

        pump(pump_m3h[0])
        if machine and output.machine_on:
            output.machine_kw = min(output.machine_kw + lacking_kw(), machine.max_kw)
        if bought:
            output.import_kw = min(output.import_kw + lacking_kw(), bought.max_kw)
        if machine and usable and not output.machine_on and lacking_kw() > TRACE_KW:
            output.machine_kw = min(max(lacking_kw(), machine.min_kw), machine.max_kw)
            output.machine_on = self.assisting = True
        pump(pump_m3h[1])

    def _cut(self, output: Output, excess_kw: float) -> None:
        """The dearest first. The pump may run for part of a step; a machine has to stop."""
        machine = self._circuit.machine
        cut_kw = min(excess_kw, output.import_kw)
        output.import_kw, excess_kw = output.import_kw - cut_kw, excess_kw - cut_kw
        if machine and output.machine_on:
            cut_kw = min(excess_kw, output.machine_kw - machine.min_kw)
            output.machine_kw, excess_kw = output.machine_kw - cut_kw, excess_kw - cut_kw
        if aquifer_kw := output.flow_m3h * self._equipment.aquifer_kwh_m3(self._side):
            cut_kw = min(excess_kw, aquifer_kw)
            output.flow_m3h, excess_kw = (
                output.flow_m3h * (1 - cut_kw / aquifer_kw),
                excess_kw - cut_kw,
            )
        if excess_kw > TRACE_KW:
            output.machine_on, output.machine_kw = False, 0.0
            self._tripped, self.assisting = True, False
