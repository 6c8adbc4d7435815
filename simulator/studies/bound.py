"""A cost that no controller can beat: one linear program over the run, with perfect foresight.

Every limit of the plant as built is relaxed outward. Machines have no minimum, nothing wears, the
pump may serve both sides in an hour, wells lose heat only upward and downward and give the rest at
any temperature, the peak is that of hourly means, and neighbours need only r_h² + r_c² ≤ d². The
wells of one header act as one, whose volume is divided among them once a day. So the size hardly
grows with their number.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np

from mpc.model.program import Builder, Terms, Values
from mpc.plant.units import Index
from mpc.solvers.qp import least_objective
from simulator.inputs.scenario import Scenario
from simulator.plant.district import STORED_EUR_KWH, UNMET_EUR_KWH, District
from simulator.plant.equipment import TrueCircuit
from simulator.plant.header import Header
from simulator.plant.kinds import heat_pump_cop
from simulator.plant.machine import TrueMachine, output_kw
from simulator.plant.meters import COLD, HEAT
from simulator.plant.site import SimulatedSite
from simulator.plant.wells import WATER_KWH_M3K, ground_of
from simulator.plc.curve import supply_setpoint_c
from simulator.studies.least_loss import limit_recovery
from supervisor.sensing.tariff import gas_eur_kwh
from supervisor.settings.climate import cools_both_ways
from supervisor.settings.layout import WellPair, well_pairs
from supervisor.settings.wells import PumpSettings

MOST_SITE_HOURS = 135_000
"""The program takes about 25 kB for each."""
PARTS_OF_A_SITE = 20
"""The variables that a doublet with a boiler and a chiller has in an hour."""
DAY_H = 24


@dataclass(frozen=True)
class HeaderVariables:
    """By hour. The flow is a mixture of ambient water and of `whole` water, which lost nothing."""

    flow: Index
    whole: Index
    volume: Index


def bound_fits(scenario: Scenario) -> bool:
    """Whether the program fits in about 3 GB. Further machines and wells add to a site's size."""
    sites = scenario.grid.sites.values()
    machines = sum(max(len(site.every_machine) - 2, 0) for site in sites)
    wells = sum(max(len(site.every_well) - 2, 0) for site in sites)
    parts = machines + 2 * wells / DAY_H + sum(site.connection is not None for site in sites)
    return scenario.hours * (len(sites) + parts / PARTS_OF_A_SITE) <= MOST_SITE_HOURS


def lower_bound_eur(district: District) -> float:
    """Net of the worth of what the wells gain, for a district that has not run yet."""
    builder = Builder()
    _, opening_eur = write_bound(builder, district)
    return least_objective(builder.build()) + opening_eur


def write_bound(builder: Builder, district: District) -> tuple[dict[str, "SiteBound"], float]:
    """Returns each site's variables, and the worth of what the wells hold at the start."""
    grid = district.scenario.grid
    sites = {name: SiteBound(builder, site) for name, site in district.sites.items()}
    for pair in (pair for pair in well_pairs(grid) if pair.overlap != "allowed"):
        _keep_apart(builder, pair, sites)
    builder.charge_squares([(0.0, builder.variables(1, 0.0, 0.0))])  # a program needs one
    opening_kwh = sum(sum(site.opening_kwh) for site in district.sites.values())
    return sites, opening_kwh * STORED_EUR_KWH


def _keep_apart(builder: Builder, pair: WellPair, sites: dict[str, "SiteBound"]) -> None:
    room_m, terms = pair.room_mm / 1000, []
    for site, well in pair.ends:
        if site in sites:
            terms.append(sites[site].radii_m2[well])
        elif not pair.supervised:
            room_m -= pair.start_share(site).start_mm / 1000
    if len({len(volume) for _, volume in terms}) > 1:
        hours = max(len(volume) for _, volume in terms)
        terms = [(k, _daily(volume) if len(volume) == hours else volume) for k, volume in terms]
    builder.require(terms, high=room_m**2)


def _work_range(site: SimulatedSite, side: int) -> tuple[float, float]:
    """The compressors' least and most work in the run, over that at the design supply."""
    outdoor_c, works = site.scenario.weather.temperature_c[: site.scenario.hours], []
    for supply in (each for each in site.supplies if each.circuit.side == side):
        shifts_k = -supply.settings.trim_k, supply.settings.trim_k
        for at_c, shift_k in product(np.unique(outdoor_c).tolist(), shifts_k):
            works.append(
                1 + supply.extra_work(supply_setpoint_c(site.settings, side, at_c, shift_k))
            )
    return min(works, default=1.0), max(works, default=1.0)


def _daily(hourly: Index) -> Index:
    """The last hour, and every 24th before it."""
    return hourly[::-DAY_H][::-1]


class SiteBound:
    def __init__(self, builder: Builder, site: SimulatedSite) -> None:
        self._builder, self._site, self._grid = builder, site, site.scenario.grid
        self._hours = site.scenario.hours
        self._outdoor_c = site.scenario.weather.temperature_c[: self._hours]
        self._work = [_work_range(site, side) for side in (HEAT, COLD)]
        self._eur_kwh = site.scenario.electricity_eur_kwh[site.name][: self._hours]
        if (quarters := site.scenario.quarters_at(site.name)) is not None:
            # All of an hour's electricity may be bought in its cheapest quarter.
            self._eur_kwh = self._eur_kwh + quarters[: self._hours].min(axis=1) / 1000
        self._supply: list[list[tuple[float, Index]]] = [[], []]
        self._lifted: list[tuple[float, Index]] = []
        """What the heat pumps on the aquifer give."""
        self._electricity: list[tuple[Values, Index]] = []
        wells = (well for each in self._grid.sites.values() for well in each.every_well.values())
        self._thickest_m = max((well.screen_m for well in wells), default=0.0)
        self.radii_m2: dict[str, tuple[float, Index]] = {}
        """Each well's squared radius: by hour, or by day if it shares its header."""
        self.levels: list[Index] = []
        self.headers = self._write()

    def _write(self) -> list[HeaderVariables]:
        equipment = self._site.equipment
        settings = equipment.site
        headers = self._aquifer(settings.pump) if settings.pump else []
        if recovery := settings.heat_recovery:
            extras = {heat + cold - 2 for heat, cold in zip(*self._work, strict=True)}
            shares = []
            for gains in map(equipment.recovery_gains_at, extras):
                shares.append(self._electric(recovery.max_kw, gains[HEAT] - 1, recovery.max_kw))
                for side, gain in enumerate(gains):
                    self._supply[side].append((gain, shares[-1]))
            if len(shares) > 1:
                self._builder.require([(1.0, each) for each in shares], high=recovery.max_kw)
        for circuit in equipment.circuits:
            self._tank(circuit)
        self._builder.charge([(self._eur_kwh * used, each) for used, each in self._electricity])
        self._connection()
        return headers

    def _bought(self, most: Values, price: Values, size: float) -> Index:
        amount = self._builder.variables(self._hours, 0.0, most, size)
        self._builder.charge([(price, amount)])
        return amount

    def _electric(self, most: Values, kwh_each: Values, size: float) -> Index:
        amount = self._builder.variables(self._hours, 0.0, most, size)
        self._electricity.append((kwh_each, amount))
        return amount

    def _aquifer(self, pump: PumpSettings) -> list[HeaderVariables]:
        builder, headers, found = self._builder, self._site.equipment.headers, []
        size = self._site.settings.flow_range_m3h[1]
        full_k = [abs(header.injection_c - self._grid.aquifer.ambient_c) for header in headers]
        flow = [self._electric(size, pump.electricity_kwh_m3, size) for _ in headers]
        builder.require([(1.0, each) for each in flow], high=size)
        for side, header in enumerate(headers):
            whole, injected = builder.variables(self._hours, 0.0, np.inf, size), flow[1 - side]
            builder.require([(1.0, whole), (-1.0, flow[side])], high=0.0)
            opening_m3 = sum(well.volume_m3 for well in header.wells)
            held, volume = (
                builder.states(opening_m3, self._hours, 0.0, np.inf, 500 * size) for _ in range(2)
            )
            builder.equate([(1.0, held[1:]), (-1.0, held[:-1]), (1.0, whole), (-1.0, injected)])
            flows, ground = (flow[side], whole, injected), ground_of(self._grid.aquifer)
            limit_recovery(builder, flows, opening_m3, self._thickest_m, ground, size)
            builder.charge([(-STORED_EUR_KWH * WATER_KWH_M3K * full_k[side], held[-1:])])
            retention = min(well.retention for well in header.wells)
            kept: Terms = [(-retention, volume[:-1]), (-retention, injected)]
            builder.require([(1.0, volume[1:]), (1.0, flow[side]), *kept], low=0.0)
            self._divide(header, volume[1:], size)
            self._supply[side].append((WATER_KWH_M3K * full_k[1 - side], flow[side]))
            self._supply[side].append((WATER_KWH_M3K * full_k[side], whole))
            found.append(HeaderVariables(flow[side], whole, volume[1:]))
        shared = [builder.variables(self._hours, 0.0, np.inf, size)] if pump.shared_loop else []
        self._heat_pumps(pump, full_k[HEAT], size, shared)
        self._supply[COLD] += [(-1.0, cooled) for cooled in self._cooler(COLD)]
        self._exchanger(headers[COLD].injection_c)
        self._supply[COLD] += [(1.0, each) for each in shared]
        return found

    def _divide(self, header: Header, volume: Index, pump_m3h: float) -> None:
        """The wells hold at least the header's volume, and none fills faster than it can."""
        builder, parts = self._builder, [volume]
        if header.several:
            days, parts = len(_daily(volume)), []
            for well in header.wells:
                part = builder.states(well.volume_m3, days, 0.0, np.inf, 500 * pump_m3h)
                most_m3 = DAY_H * (well.settings.max_m3h or pump_m3h)
                builder.require([(1.0, part[1:]), (-1.0, part[:-1])], high=most_m3)
                parts.append(part[1:])
            builder.require([(-1.0, _daily(volume)), *((1.0, part) for part in parts)], low=0.0)
        for well, part in zip(header.wells, parts, strict=True):
            self.radii_m2[well.name] = 1 / well.volume_within(1), part

    def _exchanger(self, coldest_c: float) -> None:
        """The wells' part of the cooling load is at most that of their coldest water."""
        site = self._site.equipment.site
        if (exchanger := site.exchanger) and not site.cooling:  # whose supply may be warmer
            drop_k = exchanger.return_c - exchanger.approach_k - coldest_c
            if (share := drop_k / (exchanger.return_c - exchanger.supply_c)) < 1:
                demand_kw = self._site.scenario.demand_kw[self._site.name][COLD, : self._hours]
                self._builder.require(self._supply[COLD], high=share * demand_kw)

    def _heat_pumps(
        self, pump: PumpSettings, full_k: float, pump_m3h: float, shared: list[Index]
    ) -> None:
        """The compressors' work is concave in the temperature, so at least the mixture's.

        `shared` is what they take from the chilled water, if they can.
        """
        builder, ground = self._builder, list(self._supply[HEAT])
        listed = self._site.equipment.circuits[HEAT].heat_pumps
        least_work, most_work = self._work[HEAT]
        rated_cops = [each.rated for each in listed] or [pump.heat_pump_cop]
        cops = [cop / least_work for cop in rated_cops]
        best, worst = (1 / (heat_pump_cop(max(cops), lost_k) - 1) for lost_k in (0, full_k))
        (ambient_kwh_m3, flow), (excess_kwh_m3, whole) = ground
        work = self._electric(np.inf, 1.0, 3 * pump_m3h)
        added_work = best * (ambient_kwh_m3 + excess_kwh_m3) - worst * ambient_kwh_m3
        least = [(1.0, work), (-worst * ambient_kwh_m3, flow), (-added_work, whole)]
        for cooled in self._cooler(HEAT):
            least.append((worst, cooled))
            self._supply[HEAT].append((-1.0, cooled))
        builder.require([*least, *((-best, each) for each in shared)], low=0.0)
        ground += [(1.0, each) for each in shared]
        self._supply[HEAT] += [(1.0, each) for each in shared]
        most = 1 / (heat_pump_cop(min(rated_cops) / most_work, full_k) - 1)
        builder.require([(1.0, work), *((-most * size, index) for size, index in ground)], high=0.0)
        self._supply[HEAT].append((1.0, work))
        self._lifted = list(self._supply[HEAT])
        if listed:
            sizes_kw = [each.settings.max_kw for each in listed]
            made = [builder.variables(self._hours, 0.0, kw, kw) for kw in sizes_kw]
            builder.equate([*self._supply[HEAT], *((-1.0, each) for each in made)])
            rated = ((-1 / cop, each) for cop, each in zip(cops, made, strict=True))
            builder.require([(1.0, work), *rated], low=0.0)

    def _cooler(self, side: int) -> list[Index]:
        """What the dry cooler takes from this side's flow, which is all of its supply so far."""
        site = self._site.equipment.site
        if (cooler := site.dry_cooler) is None or (side == COLD and not cools_both_ways(site)):
            return []
        air_c = self._outdoor_c
        works = air_c <= cooler.below_c if side == HEAT else air_c >= cooler.above_c
        cooled = self._electric(cooler.max_kw * works, cooler.fan_kwh_kwh, cooler.max_kw)
        self._builder.require([*self._supply[side], (-1.0, cooled)], low=0.0)
        return [cooled]

    def _machine(self, machine: TrueMachine, size: float) -> Index:
        outdoor_c = self._outdoor_c.tolist()
        most_kw = np.array([output_kw(machine.settings, each) for each in outdoor_c])
        least, most = (1.0, 1.0) if machine.kind.burns_gas else self._work[machine.settings.side]
        # At a negative price, the worst COP pays most.
        works = np.where(self._eur_kwh < 0, most, least)
        rated = (machine.rated / works).tolist()
        bought = 1 / np.array(list(map(machine.kind.efficiency, rated, outdoor_c)))
        if machine.kind.burns_gas:
            return self._bought(most_kw, gas_eur_kwh(self._grid, self._site.name) * bought, size)
        return self._electric(most_kw, bought, size)

    def _tank(self, circuit: TrueCircuit) -> None:
        builder, capacity_kwh, leak = self._builder, circuit.capacity_kwh, circuit.loss_per_hour
        demand_kw = self._site.scenario.demand_kw[self._site.name][circuit.side, : self._hours]
        size = max(capacity_kwh / 4, float(demand_kw.mean()))
        sources = [self._bought(demand_kw, UNMET_EUR_KWH, size)]
        made = [self._machine(machine, size) for machine in circuit.backups]
        sources += made
        if bought := circuit.imports:
            sources.append(self._bought(bought.max_kw, bought.price_eur_mwh / 1000, size))
        supply = self._supply[circuit.side] + [(1.0, each) for each in sources]
        level = builder.states(circuit.level_kwh, self._hours, 0.0, capacity_kwh, capacity_kwh)
        self.levels.append(level)
        leaked_kwh, warming_kwh = 1.01 * leak * capacity_kwh, self._most_warming_kwh(circuit)
        loss = builder.variables(self._hours, 0.0, leaked_kwh + warming_kwh)
        if warming_kwh:
            warmed = self._lifted * (circuit.side == HEAT) + [(1.0, each) for each in made]
            builder.require([*warmed, (-1.0, loss)], low=-leaked_kwh)
        builder.equate([(1.0, level[:-1]), *supply, (-1.0, loss), (-1.0, level[1:])], demand_kw)
        # Within the hour, the level is at least what would be left without any supply.
        builder.require([(1.0, loss), (-leak * (1 - leak), level[:-1])], low=-leak * demand_kw)

    def _most_warming_kwh(self, circuit: TrueCircuit) -> float:
        """What starts can lose in an hour. At a negative price, that pays."""
        sizes_kw = [(each.warm_up, each.settings.max_kw) for each in circuit.machines]
        if circuit.feed:
            built_in_kw = self._site.equipment.site.supply_kw(HEAT) - sum(kw for _, kw in sizes_kw)
            sizes_kw.append((circuit.feed.warm_up, built_in_kw))
        return sum(warm_up.most_lost_h * kw for warm_up, kw in sizes_kw if warm_up)

    def _connection(self) -> None:
        """Each month's peak is above every hour of it, and within the connection."""
        if (connection := self._site.settings.connection) is None:
            return
        scenario, builder = self._site.scenario, self._builder
        other_kw, month = scenario.other_kw[self._site.name], scenario.month[: self._hours]
        size = connection.max_kw or self._site.settings.supply_kw(HEAT) / 4 + 1
        peak = builder.variables(month[-1] + 1, 0.0, connection.max_kw or np.inf, size)
        builder.charge([(connection.peak_eur_kw_month, peak)])
        terms = [*self._electricity, (-1.0, peak[list(month)])]
        builder.require(terms, high=-other_kw[: self._hours])
        if connection.limits and self._electricity:
            left_kw = self._site.limit_kw - other_kw[: self._hours]
            builder.require(self._electricity, high=np.maximum(left_kw, 0.0))
