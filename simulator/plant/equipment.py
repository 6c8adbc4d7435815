"""A site's tanks, machines and wells as they really behave, whoever tells them what to do.

A step is `begin`, then a PLC sets the outputs of the machines, feeds and circuits, then `run`.
"""

import math
from collections.abc import Mapping, Sequence

from simulator.plant.feed import Feed
from simulator.plant.header import Header
from simulator.plant.machine import TrueMachine
from simulator.plant.meters import COLD, HEAT, SIDES, TRACE, Meters
from simulator.plant.pump import TruePump
from simulator.plant.wells import TrueWell
from supervisor.sensing.tariff import gas_eur_kwh
from supervisor.settings.climate import cools_both_ways
from supervisor.settings.grid import Grid
from supervisor.settings.site import SiteSettings

START_LEVEL = 0.5
RIDE_THROUGH_H = 1 / 6
"""A building does without this much of its full supply while machines warm up. That cools the
modelled buildings by 0.14 K."""
LOWEST_SHOWN = -0.05
"""The end of a level sensor's range."""


class TrueCircuit:
    """One side's tank, and all that serves it."""

    def __init__(
        self,
        site: SiteSettings,
        side: int,
        machines: Sequence[TrueMachine],
        stated: SiteSettings | None,
    ) -> None:
        self.side, self.imports, store = side, site.imports[side], site.stores[side]
        self.capacity_kwh, self.loss_per_hour = store.capacity_kwh, store.loss_per_hour
        self.only_pipes = site.tanks[side] is None
        """Without a tank, the store can run from full to dry within one step."""
        self.machines = [each for each in machines if each.settings.side == side]
        self.heat_pumps = [each for each in self.machines if each.kind.on_aquifer]
        self.backups = [each for each in self.machines if not each.kind.on_aquifer]
        """This and `heat_pumps` are kept in order, the cheapest first."""
        self.feed: Feed | None = None
        self.loop: Feed | None = None
        """On a shared loop, the feed whose heat pumps cool this tank."""
        self.import_kw = self.recovered_kw = 0.0
        self.level_kwh = self.capacity_kwh * START_LEVEL
        self.meters = Meters()
        self.backups_electricity_kwh = 0.0
        self.moved_k = 0.0
        """How far the supply, and with it the tank's full and empty, stand above the design's."""
        self.extra_work = self.circulating_kw = 0.0
        """For that supply: the compressors' further share, and the building's pumps and fans."""
        self.stated_kwh = (stated or site).stores[side].capacity_kwh
        self.misread = 0.0
        """The share of the capacity that the sensor shows too much."""
        self.owed_kwh = 0.0
        """What warming up took and the empty tank could not give. The building waits for it."""
        self._most_owed_kwh = RIDE_THROUGH_H * site.supply_kw(side) if stated else 0.0

    @property
    def shown_kwh(self) -> float:
        """The sensor measures a share, which the PLC multiplies by the stated capacity."""
        stated_kwh = self.stated_kwh
        shown_kwh = (self.level_kwh - self.owed_kwh) * (stated_kwh / self.capacity_kwh)
        return max(shown_kwh + self.misread * stated_kwh, LOWEST_SHOWN * stated_kwh)

    def loss_kwh(self, hours: float) -> float:
        return float(self.level_kwh * (1 - (1 - self.loss_per_hour) ** hours))

    def least_kw(self, demand_kw: float, hours: float) -> float:
        """The supply that leaves the tank just empty."""
        return demand_kw - (self.level_kwh - self.loss_kwh(hours)) / hours

    def supply_kw(self) -> float:
        made_kw = 0.0
        for each in self.machines:
            made_kw += each.kw
        direct_kw = self.feed.direct_kw if self.feed else 0.0
        if self.loop:
            direct_kw += self.loop.shared_kw
        return made_kw + self.import_kw + self.recovered_kw + direct_kw

    def run(self, demand_kw: float, hours: float) -> None:
        meters, feed, made_kwh, aquifer_kwh = self.meters, self.feed, 0.0, 0.0
        for each in self.machines:
            each.run(hours)
            if each.kw and each.kind.burns_gas:
                meters.gas_kwh += each.kw * hours / each.efficiency
            elif each.kw:
                meters.electricity_kwh += each.kw * hours / each.efficiency
        for each in self.backups:
            made_kwh += each.kw * hours
            if each.kw and not each.kind.burns_gas:
                self.backups_electricity_kwh += each.kw * hours / each.efficiency
        meters.electricity_kwh += self.circulating_kw * hours
        self.backups_electricity_kwh += self.circulating_kw * hours
        recovered_kwh = self.recovered_kw * hours
        if self.loop:
            recovered_kwh += self.loop.shared_kw * hours
        if feed and (feed.pumps or feed.shares_loop):
            aquifer_kwh = feed.tank_kwh(hours)
            if shared_kw := feed.shared_kw:
                shared_kwh = aquifer_kwh * shared_kw / feed.taken_kw()
                aquifer_kwh, recovered_kwh = aquifer_kwh - shared_kwh, recovered_kwh + shared_kwh
        if feed and feed.pumps:
            feed.run(hours, meters)
        loss_kwh, bought_kwh = self.loss_kwh(hours), self.import_kw * hours
        level_kwh = self.level_kwh - loss_kwh - demand_kw * hours
        level_kwh += made_kwh + bought_kwh + aquifer_kwh + recovered_kwh
        if self._most_owed_kwh:
            level_kwh = self._warm_up(level_kwh, demand_kw * hours, hours)
        self.level_kwh = min(max(level_kwh, 0.0), self.capacity_kwh)
        meters.demand_kwh += demand_kw * hours
        meters.machine_kwh += made_kwh
        meters.import_kwh += bought_kwh
        meters.aquifer_kwh += aquifer_kwh
        meters.recovered_kwh += recovered_kwh
        meters.loss_kwh += loss_kwh
        if level_kwh < 0:
            meters.unmet_kwh -= level_kwh
        else:
            meters.loss_kwh += level_kwh - self.level_kwh

    def _warm_up(self, level_kwh: float, demand_kwh: float, hours: float) -> float:
        """Returns the level without what starts have lost. Below 0, demand is not met."""
        owed_kwh = self.owed_kwh + (self.feed.warm(hours) if self.feed else 0.0)
        for each in self.machines:
            owed_kwh += each.warm(hours)
        overdue_kwh = min(owed_kwh - self._most_owed_kwh, level_kwh + demand_kwh)
        paid_kwh = max(min(owed_kwh, level_kwh), overdue_kwh, 0.0)
        self.owed_kwh = owed_kwh - paid_kwh
        self.meters.loss_kwh += paid_kwh
        return level_kwh - paid_kwh


class TrueEquipment:
    def __init__(
        self, site: SiteSettings, grid: Grid, name: str, stated: SiteSettings | None = None
    ) -> None:
        """Under real conditions `site` is the plant as built, and `stated` its settings."""
        self.site = site
        self.machines = [
            TrueMachine(name, machine, stated.every_machine[name] if stated else None)
            for name, machine in site.every_machine.items()
        ]
        self.circuits = [TrueCircuit(site, side, self.machines, stated) for side in SIDES]
        self.wells = [
            TrueWell(name, well, site.injection_c[well.side], grid.aquifer)
            for name, well in site.every_well.items()
        ]
        """The warm ones first."""
        self.pump = TruePump(site.pump) if site.pump else None
        self.headers: list[Header] = []
        self.feeds: list[Feed] = []
        """This and `headers` are by side, or empty."""
        if site.pump:
            self._connect_wells(grid.aquifer.ambient_c, stated)
        self.recovery_gains = self.recovery_gains_at(0.0)
        self._extra_work = 0.0, 0.0
        self.pump_usable = True
        """Heat recovery shares the pump's switches."""
        self.dead: set[str] = set()
        """The machines, and "pump", that give nothing and raise no flag."""
        self._cools_both_ways = cools_both_ways(stated or site)
        self.outdoor_c = math.nan
        self._mean_eur_mwh = (
            1000 * gas_eur_kwh(grid, name),
            sum(grid.prices_of(name).electricity_eur_mwh) / 24,
        )

    @property
    def electricity_kwh(self) -> float:
        heat, cold = self.circuits
        return heat.meters.electricity_kwh + cold.meters.electricity_kwh

    @property
    def backups_electricity_kwh(self) -> float:
        heat, cold = self.circuits
        return heat.backups_electricity_kwh + cold.backups_electricity_kwh

    @property
    def wear_eur(self) -> float:
        """The price of all starts and reversals so far."""
        starts_eur = sum(each.starts * each.settings.start_eur for each in self.machines)
        return starts_eur + (self.pump.wear_eur if self.pump else 0.0)

    def begin(
        self,
        outdoor_c: float,
        switches: Mapping[str, float],
        limits_m3: Mapping[str, float],
        demand_kw: Sequence[float],
        hours: float,
    ) -> None:
        """Clear all outputs. A machine in the operator's hands is simulated as switched off."""
        heat, cold = self.circuits
        if (heat.extra_work, cold.extra_work) != self._extra_work:
            self._extra_work, self.outdoor_c = (heat.extra_work, cold.extra_work), math.nan
            self._rate_by_supply()
        if outdoor_c != self.outdoor_c:
            self._rate(outdoor_c)
        for each in self.machines:
            fault, manual = each.switches
            is_out = switches.get(fault) or switches.get(manual) or each.name in self.dead
            each.most_kw = 0.0 if is_out else min(each.weather_kw, each.reach_kw)
            each.on, each.kw = False, 0.0
        for circuit in self.circuits:
            circuit.import_kw = circuit.recovered_kw = 0.0
        usable = self.pump_usable = not (switches.get("pump_fault") or switches.get("pump_manual"))
        if self.feeds:
            usable = usable and "pump" not in self.dead
            warm_m3h = self.headers[HEAT].begin(switches, limits_m3, hours)
            cold_m3h = self.headers[COLD].begin(switches, limits_m3, hours)
            self.feeds[HEAT].begin(cold_m3h, demand_kw[HEAT], heat.moved_k, usable=usable)
            self.feeds[COLD].begin(warm_m3h, demand_kw[COLD], cold.moved_k, usable=usable)

    def cooler_works(self, side: int) -> bool:
        """Whether the dry cooler can take this side's flow in the present air."""
        if (cooler := self.site.dry_cooler) is None:
            return False
        if side == HEAT:
            return self.outdoor_c <= cooler.below_c
        return self._cools_both_ways and self.outdoor_c >= cooler.above_c

    def recovery_gains_at(self, extra_work: float) -> tuple[float, float]:
        """By side, what heat recovery gives for each kWh of cold."""
        cop = self.site.heat_recovery.cop if self.site.heat_recovery else 2.0
        cop = max(cop / max(1 + extra_work, 0.5), 1.2)
        return cop / (cop - 1), 1.0

    def recover(self, cold_kw: float) -> None:
        for circuit, gain in zip(self.circuits, self.recovery_gains, strict=True):
            circuit.recovered_kw = gain * cold_kw

    def electricity_kw(self) -> float:
        """What the outputs would take as they stand."""
        used_kw = self.circuits[HEAT].recovered_kw - self.circuits[COLD].recovered_kw
        used_kw += sum(m.kw / m.efficiency for m in self.machines if m.kw and not m.kind.burns_gas)
        used_kw += self.circuits[HEAT].circulating_kw + self.circuits[COLD].circulating_kw
        return used_kw + sum(feed.electricity_kw() for feed in self.feeds)

    def run(self, demand_kw: Sequence[float], hours: float) -> None:
        heat, cold = self.circuits
        for well in self.wells:
            well.is_drawn_on = False
        heat.meters.electricity_kwh += (heat.recovered_kw - cold.recovered_kw) * hours
        heat.run(demand_kw[HEAT], hours)
        cold.run(demand_kw[COLD], hours)
        if self.pump:
            heating, cooling = (feed.flow_m3h + feed.cooler_m3h > TRACE for feed in self.feeds)
            self.pump.run(HEAT if heating else COLD if cooling else None, hours)

    def _connect_wells(self, ambient_c: float, stated: SiteSettings | None) -> None:
        for side in SIDES:
            wells = [well for well in self.wells if well.settings.side == side]
            self.headers.append(Header(wells, self.site.flow_range_m3h[1]))
        for side, circuit in enumerate(self.circuits):
            circuit.feed = Feed(
                side, self.headers, circuit.heat_pumps, self.site, ambient_c, stated
            )
            self.feeds.append(circuit.feed)
        if self.feeds[HEAT].shares_loop:
            self.circuits[COLD].loop = self.feeds[HEAT]

    def _rate_by_supply(self) -> None:
        self.recovery_gains = self.recovery_gains_at(sum(self._extra_work))
        for circuit in self.circuits:
            work = 1 + circuit.extra_work
            for each in circuit.machines:
                each.at_supply = each.rated if each.kind.burns_gas else each.rated / work
            if circuit.feed:
                circuit.feed.rerate(work)

    def _rate(self, outdoor_c: float) -> None:
        self.outdoor_c = outdoor_c
        for each in self.machines:
            each.rate(outdoor_c, *self._mean_eur_mwh)
        for circuit in self.circuits:
            for machines in (circuit.heat_pumps, circuit.backups):
                # Of two that cost the same, the one that can run lower cycles less.
                machines.sort(key=lambda each: (each.price_eur_mwh, each.min_kw))
