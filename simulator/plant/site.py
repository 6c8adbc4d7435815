"""One simulated site: its equipment, run by its PLC, through the hours of a scenario."""

import math
from collections.abc import Callable
from dataclasses import fields
from operator import attrgetter, sub

from drivers.plc.contract import NO_LIMIT_M3
from simulator.inputs.scenario import FORECAST_H, Scenario
from simulator.plant.equipment import COLD, HEAT, Equipment, Meters, Output
from simulator.plc.handshake import Handshake, Verdict
from simulator.plc.interlocks import Interlocks
from simulator.plc.rules import PUMP, Rules
from supervisor.sensing.tariff import gas_eur_kwh
from supervisor.settings.layout import well_pairs

STEP_S = 300
NAMES = (("heat", "boiler", "warm"), ("cold", "chiller", "cold"))
"""Each side's circuit, machine and well."""
FULLEST_DAY = 273
"""The day of the year on which warm wells are full and cold ones empty."""

_OUT_OF_USE = [(f"{name}_fault", f"{name}_manual") for name in ("boiler", "chiller", "pump")]
_readings = attrgetter(*(field.name for field in fields(Meters)))

Value = float | tuple[float, ...]


class SimulatedSite:
    def __init__(self, scenario: Scenario, name: str) -> None:
        self.scenario, self.name, self.settings = scenario, name, scenario.grid.sites[name]
        self.equipment = Equipment(self.settings, scenario.grid.aquifer)
        self.plc = Handshake(self.settings, self._starting_limits_m3())
        self.plc.listeners.append(self._new_setpoints)
        self.time_s = 3600.0 * scenario.first_hour
        self.step: Callable[[list[float], float, float], bool] = self._step
        """Runs the equipment, and says whether a tank ran dry. An outside PLC replaces it."""
        self._rules = Rules(self.equipment, self._import_first())
        self._interlocks = [Interlocks(self.equipment, side) for side in (HEAT, COLD)]
        self._ran_dry = False
        self._closed = [_readings(Meters())] * 2
        self._measured: dict[str, Value] = {}
        self._fill_wells()
        self.opening_kwh = [well.stored_kwh for well in self.equipment.wells]

    def points(self) -> dict[str, Value]:
        """What the PLC shows, under the contract's names."""
        if self._measured.get("simulated_time") != self.time_s:
            self._measured = self._measure()
        return self._measured | self.plc.status()

    def _measure(self) -> dict[str, Value]:
        scenario, index, circuits = self.scenario, self._index, self.equipment.circuits
        ahead = slice(index, index + FORECAST_H)
        values: dict[str, Value] = {
            "simulated_time": self.time_s,
            "forecast_start": 3600 * (scenario.first_hour + index),
            "price_forecast_eur_mwh": scenario.published_prices(index),
            "outdoor_forecast_c": tuple(scenario.outdoor_forecast_c[ahead].tolist()),
            "electricity_meter_kwh": sum(circuit.meters.electricity_kwh for circuit in circuits),
            "gas_meter_kwh": circuits[HEAT].meters.gas_kwh,
        }
        for side, (name, machine, well) in enumerate(NAMES):
            meters = circuits[side].meters
            values[f"{name}_tank_kwh"] = circuits[side].level_kwh
            values[f"{name}_meter_kwh"] = meters.demand_kwh - meters.unmet_kwh
            values[f"{name}_forecast_kw"] = tuple(
                scenario.forecast_kw[self.name][side, ahead].tolist()
            )
            values[f"{machine}_running"] = circuits[side].running
            if self.equipment.wells:
                values[f"{name}_pumped_m3"] = meters.flow_m3
                values[f"{name}_added_kwh"] = circuits[1 - side].meters.ground_kwh
                values[f"{well}_volume_m3"] = self.equipment.wells[side].volume_m3
                values[f"{well}_temperature_c"] = self.equipment.wells[side].temperature_c
                values[f"{well}_injection_c"] = self.equipment.wells[side].injection_c
        return values

    def run_until(self, time_s: float) -> None:
        """Within the present hour, through which demand and weather stay as they are."""
        demand_kw = self.scenario.demand_kw[self.name][:, self._index].tolist()
        outdoor_c = float(self.scenario.weather.temperature_c[self._index])
        while self.time_s < time_s:
            end_s = min(self.time_s + STEP_S, time_s)
            self._ran_dry |= self.step(demand_kw, outdoor_c, (end_s - self.time_s) / 3600)
            self.time_s = end_s

    def close_hour(self) -> tuple[list[Meters], bool]:
        """What each side's meters counted since the last call, and whether a tank ran dry."""
        now = [_readings(circuit.meters) for circuit in self.equipment.circuits]
        counted = [Meters(*map(sub, new, old)) for new, old in zip(now, self._closed, strict=True)]
        ran_dry, self._ran_dry, self._closed = self._ran_dry, False, now
        for interlocks in self._interlocks:
            interlocks.assisting = False
        self._measured = {}
        return counted, ran_dry

    def usable(self) -> list[bool]:
        """Of boiler, chiller and pump. One in the operator's hands is simulated as switched off."""
        switches = self.plc.registers
        return [not (switches[fault] or switches[manual]) for fault, manual in _OUT_OF_USE]

    @property
    def _index(self) -> int:
        return int(self.time_s // 3600) - self.scenario.first_hour

    def _step(self, demand_kw: list[float], outdoor_c: float, hours: float) -> bool:
        wells, pump, usable = self.equipment.wells, self.settings.pump, self.usable()
        most_m3h, room_m3 = pump.max_m3h if pump and usable[PUMP] else 0.0, [0.0, 0.0]
        if most_m3h:
            room_m3 = [
                max(self.plc.limits_m3[sink] - wells[sink].volume_m3, 0.0) for sink in (COLD, HEAT)
            ]
        if self.plc.in_force is None:
            outputs = self._rules.outputs(demand_kw, room_m3, usable, hours)
        else:
            outputs = self._as_told(
                self.plc.in_force, demand_kw, outdoor_c, hours, pumps=usable[PUMP]
            )
        ran_dry = False
        for side, output in enumerate(outputs):
            other = outputs[1 - side]
            free_m3h = 0.0 if other.flow_m3h or other.cooler_m3h else most_m3h
            flows_m3h = min(free_m3h, room_m3[side] / hours), free_m3h
            interlocks = self._interlocks[side]
            ran_dry |= interlocks.apply(
                output, demand_kw[side], flows_m3h, hours, usable=usable[side]
            )
            self.equipment.run(side, output, demand_kw[side], outdoor_c, hours)
        return ran_dry

    def _as_told(
        self,
        setpoints: dict[str, float],
        demand_kw: list[float],
        outdoor_c: float,
        hours: float,
        *,
        pumps: bool,
    ) -> list[Output]:
        equipment, recovered_kw = self.equipment, setpoints["recovery_kw"] * pumps
        if recovered_kw:
            for circuit, gain, kw in zip(
                equipment.circuits, equipment.recovery_gains, demand_kw, strict=True
            ):
                room_kw = (circuit.tank.capacity_kwh - circuit.level_kwh) / hours + kw
                recovered_kw = min(recovered_kw, room_kw / gain)
        return self.outputs(setpoints, recovered_kw, outdoor_c, pumps=pumps)

    def outputs(
        self, setpoints: dict[str, float], recovered_kw: float, outdoor_c: float, *, pumps: bool
    ) -> list[Output]:
        """What each side's sources give on these setpoints."""
        equipment = self.equipment
        outputs = [
            Output(
                setpoints[f"{machine}_kw"],
                setpoints[f"{name}_import_kw"],
                setpoints[f"{name}_flow_m3h"] * pumps,
                bool(setpoints[f"{machine}_on"]),
                gain * recovered_kw,
            )
            for (name, machine, _), gain in zip(NAMES, equipment.recovery_gains, strict=True)
        ]
        if cooler := self.settings.dry_cooler:
            cooler_m3h = min(
                setpoints["cooler_kw"] / equipment.ground_kwh_m3(HEAT), outputs[HEAT].flow_m3h
            )
            outputs[HEAT].flow_m3h -= cooler_m3h
            outputs[HEAT].cooler_m3h = cooler_m3h if outdoor_c <= cooler.below_c else 0.0
        return outputs

    def _new_setpoints(self, verdict: Verdict) -> None:
        for interlocks in self._interlocks:
            interlocks.assisting &= verdict.refusal is not None

    def _starting_limits_m3(self) -> list[float]:
        """Each well's fixed share of the distance to its neighbours."""
        limits_m3 = [NO_LIMIT_M3, NO_LIMIT_M3]
        for pair in well_pairs(self.scenario.grid, self.name):
            side, radius_m = pair.side_of(self.name), pair.start_share(self.name).start_mm / 1000
            limits_m3[side] = min(
                limits_m3[side], self.equipment.wells[side].volume_within(radius_m)
            )
        return limits_m3

    def _fill_wells(self) -> None:
        """Divide the stored water between the wells as the season would have."""
        day = self.scenario.first_hour / 24 - FULLEST_DAY
        warm = (1 + math.cos(2 * math.pi * day / 365.2422)) / 2
        stored_m3 = self.settings.simulation.stored_m3 if self.settings.simulation else 0.0
        for side, well in enumerate(self.equipment.wells):
            well.volume_m3 = min(
                stored_m3 * (warm, 1 - warm)[side], 0.95 * self.plc.limits_m3[side]
            )

    def _import_first(self) -> tuple[bool, bool]:
        """Whether each import is cheaper than its machine, at the tariff's mean."""
        site, grid = self.settings, self.scenario.grid
        electricity_eur_mwh = sum(grid.prices.electricity_eur_mwh) / 24
        own_eur_mwh = (
            1000 * gas_eur_kwh(grid) / site.boiler.efficiency if site.boiler else math.inf,
            electricity_eur_mwh / site.chiller.cop if site.chiller else math.inf,
        )
        heat, cold = (
            bought is not None and bought.price_eur_mwh < own
            for bought, own in zip(site.imports, own_eur_mwh, strict=True)
        )
        return heat, cold
