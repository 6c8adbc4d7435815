"""All simulated sites on one clock, and the hourly rows that they leave."""

from collections import Counter
from typing import Any, Self

from simulator.inputs.scenario import Scenario
from simulator.plant.equipment import COLD, HEAT
from simulator.plant.site import NAMES, SimulatedSite
from simulator.plant.wells import WellField
from supervisor.calendar import hour_of, iso
from supervisor.records.cycle_record import CycleRecord
from supervisor.sensing.tariff import gas_eur_kwh

UNMET_EUR_KWH = 1.0
"""The penalty on demand that is not met."""

HourlyRow = dict[str, Any]


class District:
    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.sites = {name: SimulatedSite(scenario, name) for name in scenario.grid.sites}
        self.time_s = 3600.0 * scenario.first_hour
        self._modes = dict.fromkeys(self.sites, "released")
        self.setbacks: Counter[str] = Counter()
        """Why sites were not in their usual mode, with the number of hours."""
        wells = [well for site in self.sites.values() for well in site.equipment.wells]
        self._field = None
        if wells:
            self._field = WellField(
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
        (totals, ran_dry), grid = site.close_hour(), self.scenario.grid
        price_eur_kwh = float(self.scenario.electricity_eur_kwh[hour - self.scenario.first_hour])
        electricity_kwh, gas_kwh = sum(t.electricity_kwh for t in totals), totals[HEAT].gas_kwh
        row: HourlyRow = {
            "time": iso(3600 * hour),
            "site": site.name,
            "mode": self._modes[site.name],
        }
        row |= {"shortfall": int(ran_dry)}
        row |= {"cost_eur": price_eur_kwh * electricity_kwh + gas_eur_kwh(grid) * gas_kwh}
        for (name, machine, _), sums, circuit in zip(
            NAMES, totals, site.equipment.circuits, strict=True
        ):
            row["cost_eur"] += UNMET_EUR_KWH * sums.unmet_kwh
            row["cost_eur"] += sums.starts * circuit.machine.start_eur if circuit.machine else 0
            row["cost_eur"] += (
                sums.import_kwh * circuit.imports.price_eur_mwh / 1000 if circuit.imports else 0
            )
            row[f"{name}_demand_kwh"], row[f"{name}_unmet_kwh"] = sums.demand_kwh, sums.unmet_kwh
            row[f"{machine}_kwh"], row[f"{name}_import_kwh"] = sums.machine_kwh, sums.import_kwh
            row[f"ates_{name}_kwh"], row[f"{name}_loss_kwh"] = (
                sums.aquifer_kwh + sums.recovered_kwh,
                sums.loss_kwh,
            )
            row[f"{name}_tank_kwh"] = circuit.level_kwh
        row["heat_flow_m3"], row["cold_flow_m3"] = totals[HEAT].flow_m3, totals[COLD].flow_m3
        wells = site.equipment.wells
        for quantity in ("volume_m3", "radius_m"):
            for side, (*_, well) in enumerate(NAMES):
                row[f"{well}_{quantity}"] = getattr(wells[side], quantity) if wells else 0.0
        # Imports count as if the site's own machine at its default efficiency had made them.
        gas_like_kwh = gas_kwh + totals[HEAT].import_kwh / 0.9
        electric_like_kwh = electricity_kwh + totals[COLD].import_kwh / 4
        return row | {
            "electricity_eur_mwh": 1000 * price_eur_kwh,
            "electricity_kwh": electricity_kwh,
            "gas_kwh": gas_kwh,
            "co2_kg": grid.prices.gas_co2_kg_kwh * gas_like_kwh
            + grid.prices.electricity_co2_kg_kwh * electric_like_kwh,
            "starts": sum(t.starts for t in totals),
            "recovered_heat_kwh": totals[HEAT].recovered_kwh,
            "recovered_cold_kwh": totals[COLD].recovered_kwh,
            "heat_added_kwh": totals[COLD].ground_kwh,
            "cold_added_kwh": totals[HEAT].ground_kwh,
        }
