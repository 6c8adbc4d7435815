"""What served a site's loads in each hour, worked out without its gas and electricity amounts.

Few plants meter each machine. So the wells get what their flow and temperatures account for, and
the machines that ran get the rest of the load.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from drivers.plc import name_of
from mpc.plant.sides import HEAT
from mpc.plant.units import WATER_KWH_M3K, Vector
from supervisor.audit.consumers import FANS, GAS, PUMPS, RECOVERY, STANDBY, Consumer
from supervisor.audit.hours import Mask, PlantHours, by_day, by_hour, near, ratio, weighted_quantile

LOOP = "the shared loop"
"""Among what is made: the heat that the heat pump lifts from the chilled water."""
IDLE = 0.6
"""An hour's flow is idle if neither the building nor the tank can have taken this share of it."""
LEVEL_ERROR = 0.25
"""Of a tank's capacity: what a few thermometers miss of its level."""


@dataclass(frozen=True)
class Operation:
    """A plant's hours as they were, or as they would have been with a fault mended."""

    plant: PlantHours
    demand_kwh: Vector
    flow_m3: Vector
    idle_m3: Vector
    """The part of the flow that served no load. All before `supply_c` are by side."""
    recovered_kwh: Vector
    """What heat recovery and a shared loop gave."""
    yield_kwh_m3: Vector
    """What a m³ delivers under load, also in hours without flow."""
    supply_c: Vector
    made: Mapping[str, Vector]
    starts: Mapping[str, Vector]
    rates: Mapping[str, Vector]
    """By consumer, the kWh that it buys for each unit of its amount."""

    @property
    def amounts(self) -> dict[str, Vector]:
        rest = {PUMPS: self.flow_m3.sum(axis=0), STANDBY: self.plant.known * 1.0, **self.made}
        if LOOP in rest:
            first = self.plant.serving(HEAT, "wells")[0].name
            rest[first] = rest[first] + rest[LOOP]
        return {name: rest.get(name, np.zeros(self.plant.hours)) for name in self.plant.consumers}

    def delivered_kwh(self, side: int, role: str) -> Vector:
        parts = (self.made[each.name] for each in self.plant.serving(side, role))
        return sum(parts, np.zeros(self.plant.hours))

    def bought_kwh(self) -> dict[str, Vector]:
        """By meter."""
        bought: dict[str, Vector] = {
            meter: np.zeros(self.plant.hours) for meter in self.plant.eur_kwh
        }
        for name, amount in self.amounts.items():
            bought[self.plant.consumers[name].meter] += amount * self.rates[name]
        return bought

    def cost_eur(self) -> Vector:
        """Of energy and of starts."""
        plant = self.plant
        wear_eur = (plant.consumers[name].start_eur * n for name, n in self.starts.items())
        return sum(wear_eur, plant.cost_eur(self.bought_kwh()))

    def ground_share(self, side: int) -> Vector:
        """Of what the wells deliver, the part that is not a heat pump's electricity."""
        own = self.plant.serving(side, "wells")
        return np.clip(1 - self.rates[own[0].name], 0.2, 1) if own else np.ones(self.plant.hours)

    def with_rates(self, changes: Mapping[str, Vector]) -> "Operation":
        return replace(self, rates={**self.rates, **changes})


def operation_of(plant: PlantHours, rates: Mapping[str, Vector]) -> Operation:
    """`rates` serves only to add the heat pumps' electricity to the ground's heat."""
    nothing = np.zeros((2, plant.hours))
    made = dict.fromkeys((n for n, c in plant.consumers.items() if c.side is not None), nothing[0])
    blank = Operation(
        *(plant, plant.demand_kwh, plant.flow_m3, nothing, nothing, nothing, plant.supply_c(HEAT)),
        *(made, _starts(plant), rates),
    )
    sides = [_Side(plant, side, blank.ground_share(side)) for side in plant.seen]
    if (recovery := plant.site.heat_recovery) and len(sides) == 2:
        made[RECOVERY] = _recover(sides, 1 + rates[RECOVERY], recovery.max_kw)
    if plant.shares_loop and len(sides) == 2:
        gain = 1 / blank.ground_share(HEAT)
        made[LOOP] = gain * _recover(sides, gain, np.inf)
    idle_m3, recovered_kwh, yield_kwh_m3 = np.zeros((3, 2, plant.hours))
    for each in sides:
        recovered_kwh[each.side] = each.recovered_kwh
        if plant.site.pump:
            idle_m3[each.side], yield_kwh_m3[each.side] = each.settle_wells()
            made[FANS] = made.get(FANS, 0) + each.cooler_kwh
        made |= each.shared_out()
    return replace(
        blank, made=made, idle_m3=idle_m3, recovered_kwh=recovered_kwh, yield_kwh_m3=yield_kwh_m3
    )


class _Side:
    def __init__(self, plant: PlantHours, side: int, ground_share: Vector) -> None:
        self._plant, self.side, self._ground_share = plant, side, ground_share
        # On a shared loop, a heat pump's meter also counts what did not come from the wells.
        lifts = [] if plant.shares_loop else plant.serving(side, "wells")
        self._metered = {
            each.name: kwh
            for each in (*lifts, *plant.serving(side, "backup"))
            if (kwh := plant.metered(_own_meter(each))) is not None
        }
        backups = plant.serving(side, "backup")
        self._unmetered = [each for each in backups if each.name not in self._metered]
        self._may_run = np.zeros(plant.hours, dtype=bool)
        """Whether a backup without a meter may have run."""
        for each in self._unmetered:
            self._may_run |= near(~(_running(plant, each) <= 0), 1)
        self._is_alone: Mask = plant.known & (by_hour(by_day(self._may_run), plant.hours) == 0)
        """Whether the wells served alone. Without the tank's level, only a whole day tells."""
        store, level = plant.site.stores[side], name_of.tank_kwh[side]
        self._slack_kwh, gained_kwh = store.capacity_kwh, np.zeros(plant.hours)
        if plant.has(level):
            self._is_alone = plant.known & ~self._may_run
            self._slack_kwh *= LEVEL_ERROR
            gained_kwh = np.nan_to_num(plant.recorded.changes(level))
        lost_kwh = store.loss_per_hour * np.nan_to_num(
            plant.recorded.means(level), nan=store.capacity_kwh / 2
        )
        self.left_kwh = plant.demand_kwh[side] + (gained_kwh + lost_kwh) * plant.known
        """For the wells and the backups without a meter."""
        self.left_kwh -= sum(self._metered.get(each.name, 0) for each in backups)
        self.wells_kwh: Vector = np.zeros(plant.hours)
        self.cooler_kwh: Vector = np.zeros(plant.hours)
        self.recovered_kwh: Vector = np.zeros(plant.hours)
        if plant.site.pump:
            self.wells_kwh = plant.ground_kwh(side) / ground_share

    def unexplained_kwh(self) -> Vector:
        """What neither the wells' sensors nor the least output of the backups account for."""
        least_kwh = (c.min_kw * np.nan_to_num(_running(self._plant, c)) for c in self._unmetered)
        return np.asarray(self.left_kwh - sum(least_kwh, self.wells_kwh))

    def settle_wells(self) -> tuple[Vector, Vector]:
        """Hold the wells' part to the building's meter. Returns the idle flow, and the yield."""
        plant, flow_m3 = self._plant, self._plant.flow_m3[self.side]
        may_regenerate = plant.may_regenerate(self.side)
        if (metered_kwh := self._wells_meter()) is not None:
            offered_kwh, self.wells_kwh = self.wells_kwh, metered_kwh
        else:
            offered_kwh = self.wells_kwh * self._gain(self._is_alone & ~may_regenerate)
            taken_kwh = offered_kwh - self._unused_kwh(offered_kwh - self.left_kwh)
            taken_kwh = np.maximum(taken_kwh, 0)
            alone = self._is_alone
            scale = ratio(by_day(self.left_kwh * alone), by_day(taken_kwh * alone), 1.0)
            scale = by_hour(np.clip(scale, 0, 2), plant.hours)
            self.wells_kwh = np.where(alone, scale * taken_kwh, taken_kwh)
        surplus_kwh = np.maximum(offered_kwh - self.wells_kwh, 0) * may_regenerate
        self.cooler_kwh = surplus_kwh * self._ground_share
        is_least = _is_at_least_flow(plant)
        yield_kwh_m3 = self._yield_kwh_m3(
            np.where(may_regenerate, offered_kwh, self.wells_kwh) * ~is_least
        )
        usual_kwh = flow_m3 * yield_kwh_m3
        unused_kwh = self._unused_kwh(usual_kwh - self.wells_kwh)
        is_idle = ((unused_kwh > IDLE * usual_kwh) | is_least) & ~may_regenerate
        return np.minimum(ratio(unused_kwh, yield_kwh_m3), flow_m3) * is_idle, yield_kwh_m3

    def shared_out(self) -> dict[str, Vector]:
        plant = self._plant
        rest_kwh = _overflow(self.left_kwh - self.wells_kwh, self._slack_kwh, 0.0)
        weights = (rest_kwh + 1e-6) * self._may_run
        scale = ratio(by_day(rest_kwh * ~self._is_alone), by_day(weights))
        made = _shared(plant, self._unmetered, weights * by_hour(scale, plant.hours))
        lifts = plant.serving(self.side, "wells")
        rest_kwh = self.wells_kwh - sum(self._metered.get(each.name, 0) for each in lifts)
        lifts = [each for each in lifts if each.name not in self._metered]
        return made | _shared(plant, lifts, np.maximum(rest_kwh, 0)) | self._metered

    def _unused_kwh(self, surplus_kwh: Vector) -> Vector:
        return _overflow(surplus_kwh, self._slack_kwh, self._slack_kwh / 2)

    def _wells_meter(self) -> Vector | None:
        names = [each.name for each in self._plant.serving(self.side, "wells")]
        if self._metered.keys() >= set(names):
            return np.asarray(sum(self._metered[name] for name in names))
        if self._plant.site.heat_recovery or self._plant.shares_loop:  # the next counts those too
            return None
        return self._plant.metered(name_of.aquifer_kwh[self.side])

    def _gain(self, is_telling: Mask) -> float:
        """What the wells gave while they served alone, over what their sensors promised."""
        given, promised = (by_day(kwh * is_telling) for kwh in (self.left_kwh, self.wells_kwh))
        days = (given > self._slack_kwh) & (promised > 0)
        if days.sum() < 3:
            return 1.0
        return weighted_quantile(given[days] / promised[days], given[days] ** 2)

    def _yield_kwh_m3(self, given_kwh: Vector) -> Vector:
        """Week by week, from the hours that delivered most, so that idle flow does not count."""
        plant, flow_m3 = self._plant, self._plant.flow_m3[self.side]
        given_kwh = given_kwh * (flow_m3 > 0) * plant.timed
        hours, yields = [], []
        for first in range(0, plant.hours, 168):
            week_kwh, week_m3 = given_kwh[first : first + 168], flow_m3[first : first + 168]
            if week_m3 @ (week_kwh > 0) > 3 * plant.most_m3h:
                is_busy = week_kwh >= weighted_quantile(week_kwh, week_kwh)
                hours.append(first + 84)
                yields.append(week_kwh[is_busy].sum() / week_m3[is_busy].sum())
        if not hours:
            return WATER_KWH_M3K * plant.sound_k / self._ground_share
        return np.asarray(np.interp(np.arange(plant.hours), hours, yields))


def _recover(sides: Sequence[_Side], gain: Vector, most_kw: float) -> Vector:
    """The cold of a machine that serves both sides at once, which is then no longer left to serve.

    It is what both lack beyond their wells, day by day, as the tanks blur the hours.
    """
    gains = gain, np.ones_like(gain)
    lacking_kwh = np.array([each.unexplained_kwh() / gains[each.side] for each in sides])
    weights = np.clip(lacking_kwh.min(axis=0), 1e-6, most_kw)
    scale = ratio(np.maximum(by_day(lacking_kwh).min(axis=0), 0), by_day(weights))
    cold_kwh: Vector = np.minimum(weights * by_hour(scale, len(gain)), most_kw)
    for each in sides:
        each.left_kwh = each.left_kwh - gains[each.side] * cold_kwh
        each.recovered_kwh = each.recovered_kwh + gains[each.side] * cold_kwh
    return cold_kwh


def _is_at_least_flow(plant: PlantHours) -> Mask:
    """Whether the flow is near its lowest, at which it may follow no load. A fixed one has none."""
    flow_m3 = plant.flow_m3.sum(axis=0)
    flows_m3 = flow_m3[(flow_m3 > 0) & plant.timed]
    low_m3, high_m3 = np.quantile(flows_m3, (0.2, 0.95)) if len(flows_m3) else (0, 0)
    return np.asarray((flow_m3 <= 1.2 * low_m3) & (high_m3 > 1.2 * low_m3))


def _own_meter(consumer: Consumer) -> str:
    return consumer.meter if consumer.kind == "import" else name_of.meter_kwh(consumer.name)


def _running(plant: PlantHours, consumer: Consumer) -> Vector:
    """The share of each hour. A boiler without a flag stood still if no gas was burnt."""
    share = plant.recorded.means(name_of.running(consumer.name))
    if consumer.meter == GAS and plant.has(GAS):
        burns = near(plant.amounts(GAS) > 0, 1)
        share = np.where(np.isnan(share) & ~burns, 0.0, share)
    return share


def _starts(plant: PlantHours) -> dict[str, Vector]:
    """Those that the flags show. A run between two rows of the log is missed."""
    starts: dict[str, Vector] = {}
    for name in plant.site.every_machine:
        times_s, flags = plant.recorded.good(name_of.running(name))
        counts = np.histogram(times_s[1:][np.diff(flags) > 0], plant.recorded.edges_s)[0]
        starts[name] = 1.0 * counts * plant.known
    return starts


def _overflow(surplus_kwh: Vector, capacity_kwh: float, room_kwh: float) -> Vector:
    """What spills from a store in each hour. `room_kwh` is what it can take at the start."""
    spilt_kwh = []
    for kwh in surplus_kwh.tolist():
        spilt_kwh.append(max(kwh - room_kwh, 0.0))
        room_kwh = min(max(room_kwh - kwh, 0.0), capacity_kwh)
    return np.array(spilt_kwh)


def _shared(plant: PlantHours, machines: Sequence[Consumer], kwh: Vector) -> dict[str, Vector]:
    """Those that ran share by their sizes. Those without a flag follow, the cheapest first."""
    if not machines:
        return {}
    able_kwh = [min(each.max_kw, 1e6) * _running(plant, each) for each in machines]
    flagged_kwh = np.nansum(able_kwh, axis=0)
    load = np.minimum(ratio(kwh, flagged_kwh), 1)
    made, rest_kwh = {}, kwh - load * flagged_kwh
    for each, able in zip(machines, able_kwh, strict=True):
        unflagged_kwh = np.minimum(rest_kwh, each.max_kw) * np.isnan(able)
        made[each.name] = load * np.nan_to_num(able) + unflagged_kwh
        rest_kwh = rest_kwh - unflagged_kwh
    # A flag that is sampled misses short runs, so each gets the rest by its share of the day.
    days = [by_day(each) + 1e-9 for each in made.values()]
    shares = by_hour(np.array(days) / np.sum(days, axis=0), plant.hours)
    return {name: made[name] + share * rest_kwh for name, share in zip(made, shares, strict=True)}
