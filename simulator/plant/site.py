"""One simulated site: its equipment, run by its PLC, through the hours of a scenario."""

import math
from collections.abc import Callable
from dataclasses import dataclass, fields
from datetime import date
from operator import attrgetter, sub

import numpy as np

from drivers.plc import name_of
from drivers.plc.contract import NO_LIMIT_M3
from simulator.inputs.noise import generator, stream_of
from simulator.inputs.scenario import Scenario
from simulator.inputs.within_hour import REAL_STEP_S, STEPS_AN_HOUR, stepped_kw, swings
from simulator.plant.as_built import as_built, as_reached
from simulator.plant.connection import ConnectionMeter
from simulator.plant.counters import Counters
from simulator.plant.equipment import TrueEquipment
from simulator.plant.meters import TRACE, Meters
from simulator.plant.points import Value, forecasts, measurements
from simulator.plant.raw_points import RawPoints
from simulator.plant.sensors import Sensors
from simulator.plant.supply import TrueSupply
from simulator.plc.curve import shift_of, supply_setpoint_c
from simulator.plc.handshake import Handshake, Verdict
from simulator.plc.interlocks import Interlocks
from simulator.plc.rules import Rules
from simulator.plc.setpoints import follow_set
from simulator.plc.shedding import Shedding
from supervisor.calendar import local_calendar
from supervisor.settings.climate import winters_end_month
from supervisor.settings.layout import fixed_shares_m
from supervisor.settings.machines import ConnectionSettings

__all__ = ["STEP_S", "Counted", "SimulatedSite", "Value"]

STEP_S = 300
"""Under ideal conditions."""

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
    price_eur_kwh: float
    """Of the electricity that the plant used, in whichever quarter hours it did."""


class SimulatedSite:
    def __init__(self, scenario: Scenario, name: str) -> None:
        self.scenario, self.name, self.settings = scenario, name, scenario.grid.sites[name]
        self._sensors: Sensors | None = None
        self._counters = Counters(self.settings, scenario.seed, name) if scenario.is_real else None
        built = as_reached(self.settings, scenario.grid.aquifer.ambient_c)
        if scenario.is_real:
            if not scenario.is_as_stated:
                built = as_built(built, scenario.seed, name)
            self.equipment = TrueEquipment(built, scenario.grid, name, self.settings)
            self._sensors = Sensors(self.equipment, scenario.seed, name)
            self._sensors.begin_step(scenario.first_hour * STEPS_AN_HOUR)
            self._sensors.load_kw = scenario.demand_kw[name][:, 0].tolist()
        else:
            self.equipment = TrueEquipment(built, scenario.grid, name)
        self.connection = ConnectionMeter(self.settings.connection)
        self.plc = Handshake(self.settings, self._shares_m3())
        self.plc.listeners.append(self._new_setpoints)
        self.time_s = 3600.0 * scenario.first_hour
        self.step: Callable[[list[float], float, float], bool] = self._step
        """Runs the equipment, and says whether a tank ran dry. An outside PLC replaces it."""
        self.shift_k: Callable[[int], float] = lambda side: shift_of(self.plc.in_force, side)
        """What the PLC adds to a side's curve. An outside PLC replaces this too."""
        self._shedding = Shedding(self.equipment)
        times = local_calendar(scenario.grid.timezone, scenario.first_hour, scenario.hours)
        self.limit_kw = (self.settings.connection or ConnectionSettings()).limit_kw(times)
        """The connection's limit, by hour."""
        self._rules = Rules(self.equipment, self._shedding, self.connection, scenario)
        self._interlocks = Interlocks(self.equipment, self._shedding)
        self._raw = RawPoints(self.settings, self.equipment)
        self.supplies = [
            TrueSupply(self.settings, circuit, scenario.seed, name)
            for circuit, stated in zip(self.equipment.circuits, self.settings.supplies, strict=True)
            if stated
        ]
        for supply in self.supplies:
            supply.start_at(self._setpoint_c(supply, float(scenario.weather.temperature_c[0])))
        self._ran_dry = False
        self._closed = self._totals()
        self._measured: dict[str, Value] = {}
        self._forecasts: dict[str, Value] = {}
        self._day: tuple[int, list[list[float]]] | None = None
        self._fill_wells()
        self._rank_wells()
        self.opening_kwh = [well.stored_kwh for well in self.equipment.wells]

    def points(self) -> dict[str, Value]:
        """What the PLC shows, under the contract's names."""
        if self._measured.get("simulated_time") != self.time_s:
            if self._forecasts.get("forecast_start") != 3600 * (self.time_s // 3600):
                self._forecasts = forecasts(self.scenario, self.name, self._index)
            measured = self._sensed()
            self._measured = {**measured, **self._raw.shown(measured), **self._forecasts}
            if self._counters:
                self._counters.display(self._measured)
            self._measured["simulated_time"] = self.time_s
            self._measured["outdoor_c"] = float(self.scenario.weather.temperature_c[self._index])
            for supply in self.supplies:
                self._measured |= supply.shown()
        return self._measured | self.plc.status() | (self._shifts_k() if self.supplies else {})

    def run_until(self, time_s: float) -> None:
        """Within the present hour, through which the weather stays as it is."""
        scenario, index, sensors = self.scenario, self._index, self._sensors
        outdoor_c = float(scenario.weather.temperature_c[index])
        self._shedding.other_kw = float(scenario.other_kw[self.name][index])
        self._shedding.max_kw = float(self.limit_kw[index])
        self._rules.regeneration.begin_hour(self.time_s)
        while self.time_s < time_s:
            if sensors:
                self._pass_real_step(sensors, time_s, outdoor_c)
            else:
                demand_kw = scenario.demand_kw[self.name][:, index].tolist()
                self._pass(min(self.time_s + STEP_S, time_s), demand_kw, outdoor_c)
        if scenario.month[self._index] != scenario.month[index]:
            self.connection.month_peak_kw = 0.0

    def close_hour(self) -> tuple[Counted, bool]:
        """What was counted since the last call, and whether a tank ran dry."""
        now = self._totals()
        heat, cold, delivered_kwh, (starts, reversals, fees_eur) = (
            list(map(sub, new, old)) for new, old in zip(now, self._closed, strict=True)
        )
        sides, peak_kw = [Meters(*heat), Meters(*cold)], self.connection.hour_peak_kw
        counted = Counted(sides, delivered_kwh, starts, reversals, fees_eur, peak_kw, self._paid())
        ran_dry, self._ran_dry, self._closed = self._ran_dry, False, now
        self.connection.hour_peak_kw, self._measured = 0.0, {}
        self._interlocks.let_go()
        self._rank_wells()
        return counted, ran_dry

    @property
    def gained_kwh(self) -> float:
        """By the wells, since the start."""
        return sum(well.stored_kwh for well in self.equipment.wells) - sum(self.opening_kwh)

    @property
    def _index(self) -> int:
        return int(self.time_s // 3600) - self.scenario.first_hour

    def _paid(self) -> float:
        """Close the hour's account of electricity, and return its mean price."""
        index, quarters = self._index - 1, self.scenario.quarters_at(self.name)
        price_eur_kwh = float(self.scenario.electricity_eur_kwh[self.name][index])
        used_kwh, self.connection.plant_kwh = self.connection.plant_kwh, [0.0] * 4
        if quarters is not None and sum(used_kwh) > 0:
            price_eur_kwh += float(np.average(quarters[index], weights=used_kwh)) / 1000
        return price_eur_kwh

    def _sensed(self) -> dict[str, float]:
        measured = measurements(self.equipment, self.connection)
        if self._sensors:
            self._sensors.distort(measured)
        return measured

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

    def _pass(self, end_s: float, demand_kw: list[float], outdoor_c: float) -> None:
        hours, before_kwh = (end_s - self.time_s) / 3600, self.equipment.electricity_kwh
        if self._raw.summed:
            self._raw.begin_step(self._sensed(), hours)
        for supply in self.supplies:
            supply.approach(self._setpoint_c(supply, outdoor_c), hours)
            demand_kw = supply.serve(demand_kw, int(self.time_s // 86_400), hours)
        self._ran_dry |= self.step(demand_kw, outdoor_c, hours)
        plant_kw = (self.equipment.electricity_kwh - before_kwh) / hours
        self.connection.count(self.time_s, end_s, plant_kw, self._shedding.other_kw)
        self.plc.pass_time(hours)
        self.time_s = end_s

    def _setpoint_c(self, supply: TrueSupply, outdoor_c: float) -> float:
        side = supply.circuit.side
        return supply_setpoint_c(self.settings, side, outdoor_c, self.shift_k(side))

    def _shifts_k(self) -> dict[str, float]:
        """What is left of each shift within the PLC's limits."""
        outdoor_c = float(self.scenario.weather.temperature_c[self._index])
        return {
            name_of.shift_k[each.circuit.side]: self._setpoint_c(each, outdoor_c)
            - supply_setpoint_c(self.settings, each.circuit.side, outdoor_c)
            for each in self.supplies
        }

    def _pass_real_step(self, sensors: Sensors, until_s: float, outdoor_c: float) -> None:
        """Steps keep to the clock, so that demand and noise are the same however they are cut."""
        step = int(self.time_s // REAL_STEP_S)
        end_s = float(REAL_STEP_S * (step + 1))
        self._pass(min(end_s, until_s), self._demand_kw(step), outdoor_c)
        for circuit in self.equipment.circuits:
            self._ran_dry |= circuit.owed_kwh > TRACE and not circuit.only_pipes
        sensors.count()
        if self.time_s == end_s:
            sensors.begin_step(step + 1)

    def _demand_kw(self, step: int) -> list[float]:
        day, within = divmod(step, 24 * STEPS_AN_HOUR)
        if self._day is None or self._day[0] != day:
            scenario, first = self.scenario, 24 * day - self.scenario.first_hour
            rng = generator(scenario.seed, stream_of(self.name, "demand"), day)
            sides = [stepped_kw(kw, first, swings(rng, 24)) for kw in scenario.demand_kw[self.name]]
            self._day = day, np.reshape(sides, (len(sides), -1)).T.tolist()
        return self._day[1][within]

    def _step(self, demand_kw: list[float], outdoor_c: float, hours: float) -> bool:
        equipment, plc = self.equipment, self.plc
        equipment.begin(outdoor_c, plc.registers, plc.limits_m3, demand_kw, hours)
        if plc.in_force is None:
            self._rules.set_outputs(self._sensors.load_kw if self._sensors else demand_kw, hours)
        else:
            follow_set(equipment, plc.in_force)
        if plc.in_force is not None or self._sensors:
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
        if not self.scenario.keeps_shares:
            radii_m = dict.fromkeys(radii_m, math.inf)
        return {
            well.name: min(well.volume_within(radii_m[well.name]), NO_LIMIT_M3)
            for well in self.equipment.wells
        }

    def _fill_wells(self) -> None:
        """Divide the stored water between the kinds as the season would have, and then evenly."""
        # Warm wells are full, and cold ones empty, half a year after the winter has ended.
        month = (winters_end_month(self.scenario.grid, self.settings) + 5) % 12 + 1
        day = self.scenario.first_hour / 24 - (date(1970, month, 1) - date(1970, 1, 1)).days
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
