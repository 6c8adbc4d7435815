"""A cost that no controller can beat: one linear program over the run, with perfect foresight.

Every limit of the simulated plant is relaxed outward. Machines have no minimum and start for free,
the pump may serve both sides in an hour, wells lose no heat and give it at any temperature, and
neighbours need only r_h² + r_c² ≤ d².
"""

from dataclasses import dataclass

import numpy as np

from mpc.model.program import Builder, Terms, Values
from mpc.plant.units import Index
from mpc.solvers.qp import solve_relaxed
from simulator.plant.district import UNMET_EUR_KWH, District
from simulator.plant.equipment import COLD, HEAT, chiller_cop, heat_pump_cop
from simulator.plant.site import SimulatedSite
from simulator.plant.wells import WATER_KWH_M3K
from supervisor.sensing.tariff import gas_eur_kwh
from supervisor.settings.layout import well_pairs
from supervisor.settings.wells import PumpSettings


@dataclass(frozen=True)
class WellVariables:
    """By hour. The flow is a mixture of ambient water and of `whole` water, which lost nothing."""

    flow: Index
    whole: Index
    volume: Index


def lower_bound_eur(district: District) -> float:
    """Net of the worth of what the wells gain, for a district that has not run yet."""
    builder = Builder()
    _, opening_eur = write_bound(builder, district)
    return solve_relaxed(builder.build()).objective + opening_eur


def write_bound(
    builder: Builder, district: District
) -> tuple[dict[str, list[WellVariables]], float]:
    """Returns each site's wells, and the worth of what they hold at the start."""
    grid = district.scenario.grid
    wells = {name: _Site(builder, site).write() for name, site in district.sites.items()}
    for pair in well_pairs(grid):
        room_m, terms = pair.room_mm / 1000, []
        for side, name in enumerate((pair.warm, pair.cold)):
            if name in wells:
                m3_m2 = district.sites[name].equipment.wells[side].volume_within(1)
                terms.append((1 / m3_m2, wells[name][side].volume))
            elif not pair.supervised:
                room_m -= pair.start_share(name).start_mm / 1000
        builder.require(terms, high=room_m**2)
    builder.charge_squares([(0.0, builder.variables(1, 0.0, 0.0))])  # a program needs one
    opening_kwh = sum(sum(site.opening_kwh) for site in district.sites.values())
    return wells, opening_kwh * grid.control.stored_value_eur_mwh / 1000


class _Site:
    def __init__(self, builder: Builder, site: SimulatedSite) -> None:
        self._builder, self._site, self._grid = builder, site, site.scenario.grid
        self._hours = site.scenario.hours
        self._price = site.scenario.electricity_eur_kwh[: self._hours]
        self._outdoor_c = site.scenario.weather.temperature_c[: self._hours]
        self._supply: list[list[tuple[float, Index]]] = [[], []]

    def write(self) -> list[WellVariables]:
        wells = self._aquifer(pump) if (pump := self._site.settings.pump) else []
        if recovery := self._site.settings.heat_recovery:
            recovered = self._bought(
                recovery.max_kw, self._price / (recovery.cop - 1), recovery.max_kw
            )
            for side, gain in enumerate(self._site.equipment.recovery_gains):
                self._supply[side].append((gain, recovered))
        for side in (HEAT, COLD):
            self._tank(side)
        return wells

    def _bought(self, most: Values, price: Values, size: float) -> Index:
        amount = self._builder.variables(self._hours, 0.0, most, size)
        self._builder.charge([(price, amount)])
        return amount

    def _aquifer(self, pump: PumpSettings) -> list[WellVariables]:
        builder, wells, size, found = self._builder, self._site.equipment.wells, pump.max_m3h, []
        full_k = [abs(well.injection_c - self._grid.aquifer.ambient_c) for well in wells]
        flow = [self._bought(size, self._price * pump.electricity_kwh_m3, size) for _ in wells]
        builder.require([(1.0, each) for each in flow], high=pump.max_m3h)
        for side, well in enumerate(wells):
            whole, injected = builder.variables(self._hours, 0.0, np.inf, size), flow[1 - side]
            builder.require([(1.0, whole), (-1.0, flow[side])], high=0.0)
            held, volume = (
                builder.states(well.volume_m3, self._hours, 0.0, np.inf, 500 * size)
                for _ in range(2)
            )
            builder.equate([(1.0, held[1:]), (-1.0, held[:-1]), (1.0, whole), (-1.0, injected)])
            worth_eur_kwh = self._grid.control.stored_value_eur_mwh / 1000
            builder.charge([(-worth_eur_kwh * WATER_KWH_M3K * full_k[side], held[-1:])])
            kept: Terms = [(-well.retention, volume[:-1]), (-well.retention, injected)]
            builder.require([(1.0, volume[1:]), (1.0, flow[side]), *kept], low=0.0)
            self._supply[side].append((WATER_KWH_M3K * full_k[1 - side], flow[side]))
            self._supply[side].append((WATER_KWH_M3K * full_k[side], whole))
            found.append(WellVariables(flow[side], whole, volume[1:]))
        self._heat_pump(pump, full_k[HEAT])
        return found

    def _heat_pump(self, pump: PumpSettings, full_k: float) -> None:
        """The compressor's work is concave in the temperature, so at least the mixture's."""
        builder, ground = self._builder, list(self._supply[HEAT])
        best, worst = (
            1 / (heat_pump_cop(pump.heat_pump_cop, lost_k) - 1) for lost_k in (0, full_k)
        )
        (ambient_kwh_m3, flow), (excess_kwh_m3, whole) = ground
        work = self._bought(np.inf, self._price, 3 * pump.max_m3h)
        added_work = best * (ambient_kwh_m3 + excess_kwh_m3) - worst * ambient_kwh_m3
        least = [(1.0, work), (-worst * ambient_kwh_m3, flow), (-added_work, whole)]
        if cooler := self._site.settings.dry_cooler:
            most_kw = cooler.max_kw * (self._outdoor_c <= cooler.below_c)
            cooled = self._bought(most_kw, self._price * cooler.fan_kwh_kwh, cooler.max_kw)
            builder.require([*ground, (-1.0, cooled)], low=0.0)
            least.append((worst, cooled))
            self._supply[HEAT].append((-1.0, cooled))
        builder.require(least, low=0.0)
        builder.require(
            [(1.0, work), *((-worst * size, index) for size, index in ground)], high=0.0
        )
        self._supply[HEAT].append((1.0, work))

    def _tank(self, side: int) -> None:
        builder, settings, circuit = (
            self._builder,
            self._site.settings,
            self._site.equipment.circuits[side],
        )
        capacity_kwh, leak = circuit.tank.capacity_kwh, circuit.tank.loss_per_hour
        demand_kw = self._site.scenario.demand_kw[self._site.name][side, : self._hours]
        sources: list[tuple[Values, Values]] = [(demand_kw, UNMET_EUR_KWH)]
        if side == HEAT and settings.boiler:
            sources.append(
                (settings.boiler.max_kw, gas_eur_kwh(self._grid) / settings.boiler.efficiency)
            )
        if side == COLD and settings.chiller:
            cop = [chiller_cop(settings.chiller.cop, outdoor_c) for outdoor_c in self._outdoor_c]
            sources.append((settings.chiller.max_kw, self._price / cop))
        if circuit.imports:
            sources.append((circuit.imports.max_kw, circuit.imports.price_eur_mwh / 1000))
        supply = self._supply[side] + [
            (1.0, self._bought(*each, capacity_kwh / 4)) for each in sources
        ]
        level = builder.states(circuit.level_kwh, self._hours, 0.0, capacity_kwh, capacity_kwh)
        loss = builder.variables(self._hours, 0.0, 1.01 * leak * capacity_kwh)
        builder.equate([(1.0, level[:-1]), *supply, (-1.0, loss), (-1.0, level[1:])], demand_kw)
        # Within the hour, the level is at least what would be left without any supply.
        builder.require([(1.0, loss), (-leak * (1 - leak), level[:-1])], low=-leak * demand_kw)
