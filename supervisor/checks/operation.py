"""What shadow mode has seen that is wrong with a plant, whoever controls it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from drivers.plc import name_of
from mpc.plant.machines import KINDS
from mpc.plant.sides import CIRCUIT_NAMES, COLD, HEAT, SIDES, WELL_KINDS
from mpc.plant.units import HOURS_A_YEAR, WATER_KWH_M3K, Vector
from supervisor.calendar import local_calendar
from supervisor.records.recorded import Recorded
from supervisor.sensing.watch.span import EMPTY
from supervisor.settings.grid import Grid

LOW_SPREAD = 0.7
"""A temperature difference is low under this share of the design's."""
DRIFTING = 0.2
"""The share of a year's heat and cold by which they differ."""
IDLE = 0.1
"""The aquifer idles under this share of the pump's full flow."""
NOTABLE = 0.03
"""A flaw is reported if it shows in more than this share of the hours."""
MOST_STARTS_A_DAY = 12
_DOING = ("heating", "cooling")


@dataclass(frozen=True)
class OperatingFlaw:
    title: str
    text: str


def flaws(grid: Grid, name: str, recorded: Recorded) -> list[OperatingFlaw]:
    plant = _Plant(grid, name, recorded)
    found = [*plant.short_runs(), *plant.empty_tanks(), *plant.unread_points()]
    if grid.sites[name].pump:
        found[:0] = [*plant.low_spreads(), *plant.drifting_balance(), *plant.idle_aquifer()]
    return found


class _Plant:
    def __init__(self, grid: Grid, name: str, recorded: Recorded) -> None:
        self._grid, self._site, self._recorded = grid, grid.sites[name], recorded
        self._most_m3h = self._site.flow_range_m3h[1]
        self._flows_m3 = [recorded.amounts(n, 3 * self._most_m3h) for n in name_of.pumped_m3]

    def low_spreads(self) -> Iterator[OperatingFlaw]:
        design_k = self._site.injection_c[HEAT] - self._site.injection_c[COLD]
        for side in SIDES:
            ground_kwh, flow_m3 = self._ground_kwh(side), self._flows_m3[side]
            volume_m3 = flow_m3[known := np.isfinite(ground_kwh + flow_m3)].sum()
            if volume_m3 < 10 * self._most_m3h:
                continue
            spread_k = ground_kwh[known].sum() / volume_m3 / WATER_KWH_M3K
            if 0 < spread_k < LOW_SPREAD * design_k:
                yield OperatingFlaw(
                    "A low temperature difference",
                    f"In {_DOING[side]}, the groundwater changed by {spread_k:.1f} K, and the "
                    f"design has {design_k:g} K. The same energy then takes "
                    f"{design_k / spread_k:.1f} times the water. Either the {WELL_KINDS[side]} "
                    "well is exhausted, or the flow is too high for the load.",
                )

    def drifting_balance(self) -> Iterator[OperatingFlaw]:
        """Weeks of one season are always one-sided, so the rest of the year is estimated."""
        ground_kwh = np.array([self._ground_kwh(side) for side in SIDES])
        known = np.isfinite(ground_kwh).all(axis=0)
        year_kwh, rest_h = ground_kwh[:, known].sum(axis=1), HOURS_A_YEAR - self._recorded.hours
        basis = "By the meters"
        if rest_h > 30 * 24:
            if self._site.season is None or not known.any():
                return
            year_kwh = year_kwh + self._usual_ground_kwh(rest_h)
            basis = "By the meters so far, and the season in the settings for the rest of the year"
        if abs(year_kwh[COLD] - year_kwh[HEAT]) > DRIFTING * year_kwh.sum():
            outcome = "The ground warms up, which a Dutch permit forbids."
            if year_kwh[HEAT] > year_kwh[COLD]:
                outcome = "The warm well will run empty before each winter ends."
            yield OperatingFlaw(
                "A drifting balance",
                f"{basis}, the ground gets {year_kwh[COLD] / 1000:,.0f} MWh of heat and "
                f"{year_kwh[HEAT] / 1000:,.0f} MWh of cold. {outcome}",
            )

    def idle_aquifer(self) -> Iterator[OperatingFlaw]:
        is_idle = self._flows_m3[HEAT] + self._flows_m3[COLD] < IDLE * self._most_m3h
        is_idle &= ~(self._recorded.means("pump_fault") > 0)
        for name, machine in self._site.every_machine.items():
            if KINDS[machine.kind].on_aquifer:
                continue
            hours = float(np.nansum(self._recorded.means(name_of.running(name))[is_idle]))
            if hours > max(NOTABLE * self._recorded.hours, 2):
                made_kwh = self._recorded.amounts(name_of.meter_kwh(name), 2 * machine.max_kw)[
                    is_idle
                ]
                made = f" and made {np.nansum(made_kwh):,.0f} kWh" * bool(np.nansum(made_kwh))
                yield OperatingFlaw(
                    f"A {machine.kind.replace('_', ' ')} that runs while the aquifer idles",
                    f"{name} ran for {hours:,.0f} hours{made} while the wells stood still, and "
                    "their pump reported no fault.",
                )

    def short_runs(self) -> Iterator[OperatingFlaw]:
        for name in self._site.every_machine:
            starts = int((np.diff(self._recorded.good(name_of.running(name))[1]) > 0).sum())
            if (daily := 24 * starts / max(self._recorded.hours, 24)) > MOST_STARTS_A_DAY:
                yield OperatingFlaw(
                    "Short runs", f"{name} started at least {daily:.0f} times a day."
                )

    def empty_tanks(self) -> Iterator[OperatingFlaw]:
        for side, tank in enumerate(self._site.tanks):
            circuit, levels_kwh = CIRCUIT_NAMES[side], self._recorded.means(name_of.tank_kwh[side])
            is_used = self._recorded.amounts(name_of.demand_kwh[side]) > 1
            hours = int((is_used & (levels_kwh <= EMPTY * tank.capacity_kwh)).sum()) if tank else 0
            if hours > max(NOTABLE * self._recorded.hours, 2):
                yield OperatingFlaw(
                    "An empty tank",
                    f"The {circuit} tank was empty for {hours:,} hours in which {circuit} was "
                    "used. The building may then have gone short, which no meter shows.",
                )

    def unread_points(self) -> Iterator[OperatingFlaw]:
        for name in self._recorded.names():
            share = 1 - len(self._recorded.good(name)[0]) / len(self._recorded.times_s)
            if share > NOTABLE and name.isidentifier():
                yield OperatingFlaw(
                    "A failing sensor", f"{name} could not be read {share:.0%} of the time."
                )

    def _ground_kwh(self, side: int) -> Vector:
        """What this side's flow exchanged with the ground in each hour, by the best means."""
        site, recorded, flow_m3 = self._site, self._recorded, self._flows_m3[side]
        if (meter := name_of.added_kwh[1 - side]) in recorded:
            return recorded.amounts(meter, 50 * self._most_m3h)
        drawn_c = np.mean(
            [recorded.means(name_of.temperature_c(w)) for w in site.wells_of(side)], 0
        )
        injected_c = np.nan_to_num(
            recorded.means(name_of.injection_c[1 - side]), nan=site.injection_c[1 - side]
        )
        spread_k = np.maximum((drawn_c - injected_c) * (1 if side == HEAT else -1), 0)
        ground_kwh: Vector = WATER_KWH_M3K * spread_k * flow_m3
        return ground_kwh

    def _usual_ground_kwh(self, hours: int) -> Vector:
        """Each side's exchange with the ground after the record, at the wells' full use."""
        site, recorded = self._site, self._recorded
        assert site.season
        assert site.pump
        month = local_calendar(self._grid.timezone, recorded.first_hour + recorded.hours, hours)[0]
        most_kw = self._most_m3h * WATER_KWH_M3K * (site.injection_c[HEAT] - site.injection_c[COLD])
        shares = 1 - 1 / site.pump.heat_pump_cop, 1.0
        means_kw = [shares[side] * np.array(site.season.profile_kw(side)[0]) for side in SIDES]
        sums_kwh: Vector = np.minimum(means_kw, most_kw)[:, month].sum(axis=1)
        return sums_kwh
