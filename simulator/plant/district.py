"""All simulated sites on one clock, and the hourly rows that they leave."""

import math
from collections import Counter
from typing import Any, Self

from drivers.plc import name_of
from simulator.inputs.scenario import Scenario
from simulator.plant.kinds import KINDS
from simulator.plant.meters import CIRCUIT_NAMES, COLD, HEAT, WELL_KINDS
from simulator.plant.site import Counted, SimulatedSite
from simulator.plant.wells import TrueWellField
from supervisor.calendar import hour_of, iso
from supervisor.records.alarms import gist
from supervisor.records.cycle_record import CycleRecord
from supervisor.records.year import year_status
from supervisor.sensing.tariff import gas_eur_kwh

UNMET_EUR_KWH = 1.0
"""The penalty on demand that is not met."""
STORED_EUR_KWH = 0.003
"""What the accounts give for a kWh that the wells gain, whatever a controller takes it for."""

HourlyRow = dict[str, Any]
"""The columns of hourly.csv, and under "wells" each well's volume and radius, by its name."""
_SIDE_COLUMNS = ("boiler_kwh", "chiller_kwh")
"""These stand among their side's columns, and those of other kinds after `cold_added_kwh`."""


class District:
    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.sites = {name: SimulatedSite(scenario, name) for name in scenario.grid.sites}
        self._has_limits = any(
            s.connection and s.connection.limits for s in scenario.grid.sites.values()
        )
        self.time_s = 3600.0 * scenario.first_hour
        self._modes = dict.fromkeys(self.sites, "released")
        self.setbacks: Counter[str] = Counter()
        """Why sites were not in their usual mode, with the number of hours."""
        self.warnings: dict[tuple[str, str], tuple[float, str]] = {}
        """By site and gist, when the supervisor first gave each warning, and in which words."""
        self.mishaps: list[tuple[float, str, str]] = []
        """The faults and stops that were played, each with its time and its site."""
        self.years: dict[str, dict[str, Any]] = {}
        """By site, its latest year plan."""
        sides = {each.circuit.side for site in self.sites.values() for each in site.supplies}
        self._supply_columns = [name_of.supply_c[side] for side in sorted(sides)]
        wells = [well for site in self.sites.values() for well in site.equipment.wells]
        self._field = None
        if wells:
            self._field = TrueWellField(
                wells, scenario.grid.aquifer, scenario.aquifer, scenario.modflow
            )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._field:
            self._field.aquifer.close()

    def ground(self) -> dict[str, Any] | None:
        """The aquifer's temperature now, by y and x."""
        if self._field is None:
            return None
        arrays = zip(
            ("x_m", "y_m", "temperature_c"), self._field.aquifer.temperature_map(), strict=True
        )
        return {"ambient_c": self.scenario.grid.aquifer.ambient_c} | {
            k: a.round(2).tolist() for k, a in arrays
        }

    @property
    def finished(self) -> bool:
        return self.time_s >= 3600 * (self.scenario.first_hour + self.scenario.hours)

    def hear(self, record: CycleRecord) -> None:
        """Take a site's mode from its supervisor, since the plant cannot tell."""
        self._modes[record.site] = record.mode
        if record.mode != "coordinated" and record.reason:
            self.setbacks[f"{record.site} was {record.mode} ({record.reason})"] += 1
        if record.year:
            self.years[record.site] = year_status(record.year, record, ())
        for warning in record.warnings:
            self.warnings.setdefault((record.site, gist(warning)), (record.time_s, warning))

    def abandon(self, name: str) -> None:
        """The site's supervisor has died, and its PLC's watchdog has noticed."""
        self.sites[name].plc.drop_owner()
        self._modes[name] = "released"
        self.mishaps.append((self.time_s, name, "Its supervisor stops without notice"))

    def offset_s(self) -> float:
        return 0.0

    def now(self) -> float:
        return self.time_s

    def advance(self, seconds: float = 3600) -> list[HourlyRow]:
        """Go no further than the hour's end, and return the hour's rows on reaching it."""
        hour = hour_of(self.time_s)
        self.time_s = min(self.time_s + seconds, 3600.0 * (hour + 1))
        for site in self.sites.values():
            site.run_until(self.time_s)
        if hour_of(self.time_s) == hour:
            return []
        if self._field:
            self._field.pass_hour()
        return [self._row(site, hour) for site in self.sites.values()]

    def _row(self, site: SimulatedSite, hour: int) -> HourlyRow:
        (counted, ran_dry), prices = site.close_hour(), self.scenario.grid.prices
        heat, cold = counted.sides
        price_eur_kwh, gas_eur = counted.price_eur_kwh, gas_eur_kwh(self.scenario.grid, site.name)
        electricity_kwh = heat.electricity_kwh + cold.electricity_kwh
        gas_kwh = heat.gas_kwh + cold.gas_kwh
        energy_eur = price_eur_kwh * electricity_kwh + gas_eur * gas_kwh
        # Imports count as if the site's own machine at its default efficiency had made them.
        co2_kg = prices.gas_co2_kg_kwh * (gas_kwh + heat.import_kwh / 0.9)
        co2_kg += prices.electricity_co2_kg_kwh * (electricity_kwh + cold.import_kwh / 4)
        made_kwh = _made_kwh(site, counted)
        limit_kw = float(site.limit_kw[hour - self.scenario.first_hour])
        return {
            "time": iso(3600 * hour),
            "site": site.name,
            "mode": self._modes[site.name],
            "shortfall": int(ran_dry),
            "cost_eur": energy_eur + counted.fees_eur + _imports_and_unmet_eur(site, counted),
            **_side_columns(site, counted, made_kwh),
            "heat_flow_m3": heat.flow_m3,
            "cold_flow_m3": cold.flow_m3,
            **_well_columns(site),
            "electricity_eur_mwh": 1000 * price_eur_kwh,
            "electricity_kwh": electricity_kwh,
            "gas_kwh": gas_kwh,
            "co2_kg": co2_kg,
            "starts": counted.starts,
            "recovered_heat_kwh": heat.recovered_kwh,
            "recovered_cold_kwh": cold.recovered_kwh,
            "heat_added_kwh": cold.ground_kwh,
            "cold_added_kwh": heat.ground_kwh,
            **made_kwh,
            "peak_kw": counted.peak_kw,
            "reversals": counted.reversals,
            **({"limit_kw": limit_kw if limit_kw < math.inf else None} if self._has_limits else {}),
            **dict.fromkeys(self._supply_columns),
            **{name_of.supply_c[each.circuit.side]: each.close_hour() for each in site.supplies},
            "wells": {well.name: (well.volume_m3, well.radius_m) for well in site.equipment.wells},
        }


def flat(row: HourlyRow) -> HourlyRow:
    """As in hourly.csv."""
    return {column: value for column, value in row.items() if column != "wells"}


def _made_kwh(site: SimulatedSite, counted: Counted) -> dict[str, float]:
    """By the column of each kind of machine."""
    made_kwh = {kind.column: 0.0 for kind in KINDS.values() if kind.column}
    for machine, kwh in zip(site.equipment.machines, counted.delivered_kwh, strict=True):
        if machine.kind.column:
            made_kwh[machine.kind.column] += kwh
    return made_kwh


def _imports_and_unmet_eur(site: SimulatedSite, counted: Counted) -> float:
    return sum(
        UNMET_EUR_KWH * sums.unmet_kwh
        + (sums.import_kwh * bought.price_eur_mwh / 1000 if bought else 0.0)
        for sums, bought in zip(counted.sides, site.settings.imports, strict=True)
    )


def _side_columns(site: SimulatedSite, counted: Counted, made_kwh: dict[str, float]) -> HourlyRow:
    row: HourlyRow = {}
    for side in (HEAT, COLD):
        name, sums, machines = CIRCUIT_NAMES[side], counted.sides[side], _SIDE_COLUMNS[side]
        row[f"{name}_demand_kwh"], row[f"{name}_unmet_kwh"] = sums.demand_kwh, sums.unmet_kwh
        row[machines], row[f"{name}_import_kwh"] = made_kwh[machines], sums.import_kwh
        row[f"ates_{name}_kwh"] = sums.aquifer_kwh + sums.recovered_kwh
        row[f"{name}_loss_kwh"] = sums.loss_kwh
        row[f"{name}_tank_kwh"] = site.equipment.circuits[side].level_kwh
    return row


def _well_columns(site: SimulatedSite) -> HourlyRow:
    """Each kind's total volume and largest radius."""
    volumes_m3, radii_m = {}, {}
    for side, kind in enumerate(WELL_KINDS):
        wells = site.equipment.headers[side].wells if site.equipment.headers else ()
        volumes_m3[f"{kind}_volume_m3"] = sum((well.volume_m3 for well in wells), 0.0)
        radii_m[f"{kind}_radius_m"] = max((well.radius_m for well in wells), default=0.0)
    return volumes_m3 | radii_m
