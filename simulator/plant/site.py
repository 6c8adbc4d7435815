"""One simulated site: its equipment, run by its PLC, through the hours of a scenario."""

import math
from collections.abc import Callable
from dataclasses import dataclass, fields
from operator import attrgetter, sub

from drivers.plc.contract import NO_LIMIT_M3
from simulator.inputs.scenario import Scenario
from simulator.plant.connection import ConnectionMeter
from simulator.plant.equipment import Equipment
from simulator.plant.meters import Meters
from simulator.plant.points import Value, forecasts, measurements
from simulator.plc.handshake import Handshake, Verdict
from simulator.plc.interlocks import Interlocks
from simulator.plc.rules import Rules
from simulator.plc.setpoints import follow_set
from simulator.plc.shedding import Shedding
from supervisor.settings.layout import fixed_shares_m

__all__ = ["STEP_S", "Counted", "SimulatedSite", "Value"]

STEP_S = 300
FULLEST_DAY = 273
"""The day of the year on which warm wells are full and cold ones empty."""

_readings = attrgetter(*(field.name for field in fields(Meters)))


@dataclass(frozen=True)
class Counted:
    """What happened in an hour."""

    sides: list[Meters]
    delivered_kwh: list[float]
    """By machine."""
    starts: int
    reversals: int
    fees_eur: float
    """For starts, reversals and the rise of the month's peak."""
    peak_kw: float


class SimulatedSite:
    def __init__(self, scenario: Scenario, name: str) -> None:
        self.scenario, self.name, self.settings = scenario, name, scenario.grid.sites[name]
        self.equipment = Equipment(self.settings, scenario.grid)
        self.connection = ConnectionMeter(self.settings.connection)
        self.plc = Handshake(self.settings, self._shares_m3())
        self.plc.listeners.append(self._new_setpoints)
        self.time_s = 3600.0 * scenario.first_hour
        self.step: Callable[[list[float], float, float], bool] = self._step
        """Runs the equipment, and says whether a tank ran dry. An outside PLC replaces it."""
        self._shedding = Shedding(self.equipment)
        self._rules = Rules(self.equipment, self._shedding)
        self._interlocks = Interlocks(self.equipment, self._shedding)
        self._ran_dry = False
        self._closed = self._totals()
        self._measured: dict[str, Value] = {}
        self._fill_wells()
        self._rank_wells()
        self.opening_kwh = [well.stored_kwh for well in self.equipment.wells]

    def points(self) -> dict[str, Value]:
        """What the PLC shows, under the contract's names."""
        if self._measured.get("simulated_time") != self.time_s:
            self._measured = measurements(self.equipment, self.connection)
            self._measured |= forecasts(self.scenario, self.name, self._index)
            self._measured["simulated_time"] = self.time_s
        return self._measured | self.plc.status()

    def run_until(self, time_s: float) -> None:
        """Within the present hour, through which demand and weather stay as they are."""
        scenario, index, equipment = self.scenario, self._index, self.equipment
        demand_kw = scenario.demand_kw[self.name][:, index].tolist()
        outdoor_c = float(scenario.weather.temperature_c[index])
        other_kw = self._shedding.other_kw = float(scenario.other_kw[self.name][index])
        while self.time_s < time_s:
            end_s, before_kwh = min(self.time_s + STEP_S, time_s), equipment.electricity_kwh
            hours = (end_s - self.time_s) / 3600
            self._ran_dry |= self.step(demand_kw, outdoor_c, hours)
            plant_kw = (equipment.electricity_kwh - before_kwh) / hours
            self.connection.count(self.time_s, end_s, plant_kw, other_kw)
            self.plc.pass_time(hours)
            self.time_s = end_s
        if scenario.month[self._index] != scenario.month[index]:
            self.connection.month_peak_kw = 0.0

    def close_hour(self) -> tuple[Counted, bool]:
        """What was counted since the last call, and whether a tank ran dry."""
        now = self._totals()
        heat, cold, delivered_kwh, (starts, reversals, fees_eur) = (
            list(map(sub, new, old)) for new, old in zip(now, self._closed, strict=True)
        )
        sides, peak_kw = [Meters(*heat), Meters(*cold)], self.connection.hour_peak_kw
        counted = Counted(sides, delivered_kwh, starts, reversals, fees_eur, peak_kw)
        ran_dry, self._ran_dry, self._closed = self._ran_dry, False, now
        self.connection.hour_peak_kw, self._measured = 0.0, {}
        self._interlocks.let_go()
        self._rank_wells()
        return counted, ran_dry

    @property
    def _index(self) -> int:
        return int(self.time_s // 3600) - self.scenario.first_hour

    def _totals(self) -> list[tuple[float, ...]]:
        equipment = self.equipment
        return [
            *(_readings(circuit.meters) for circuit in equipment.circuits),
            tuple(each.delivered_kwh for each in equipment.machines),
            (
                sum(each.starts for each in equipment.machines),
                equipment.pump.reversals if equipment.pump else 0,
                equipment.wear_eur + self.connection.charged_eur,
            ),
        ]

    def _step(self, demand_kw: list[float], outdoor_c: float, hours: float) -> bool:
        equipment, plc = self.equipment, self.plc
        equipment.begin(outdoor_c, plc.registers, plc.limits_m3, hours)
        if plc.in_force is None:
            self._rules.set_outputs(demand_kw, hours)
        else:
            follow_set(equipment, plc.in_force)
            self._interlocks.limit_recovery(demand_kw, hours)
        ran_dry = self._interlocks.apply(demand_kw, hours)
        equipment.run(demand_kw, hours)
        return ran_dry

    def _new_setpoints(self, verdict: Verdict) -> None:
        if verdict.refusal is None:
            self._interlocks.take_set()

    def _shares_m3(self) -> dict[str, float]:
        """Each well's fixed share of the distance to its neighbours."""
        radii_m = fixed_shares_m(self.scenario.grid, self.name)
        return {
            well.name: min(well.volume_within(radii_m[well.name]), NO_LIMIT_M3)
            for well in self.equipment.wells
        }

    def _fill_wells(self) -> None:
        """Divide the stored water between the kinds as the season would have, and then evenly."""
        day = self.scenario.first_hour / 24 - FULLEST_DAY
        warm = (1 + math.cos(2 * math.pi * day / 365.2422)) / 2
        stored_m3 = self.settings.simulation.stored_m3 if self.settings.simulation else 0.0
        for header, share in zip(self.equipment.headers, (warm, 1 - warm), strict=False):
            for well in header.wells:
                part_m3 = stored_m3 * share / len(header.wells)
                well.volume_m3 = min(part_m3, 0.95 * self.plc.limits_m3[well.name])
                if well.settings.opening_m3 is not None:
                    well.volume_m3 = well.settings.opening_m3

    def _rank_wells(self) -> None:
        """Once an hour, so that wells do not take turns at every step."""
        for header in self.equipment.headers:
            if header.several:
                header.rank(self.plc.limits_m3)
