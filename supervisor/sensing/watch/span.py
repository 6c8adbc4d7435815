"""The time between two looks at one side: what each source was told, and what it can have given."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from drivers.plc import name_of
from mpc.follow.types import Order
from mpc.meter import LATEST_S, Meter
from mpc.plant.equipment import SiteModel
from mpc.plant.sides import HEAT
from mpc.plant.supply import Supply
from mpc.plant.wells import WellField

EMPTY, FULL = 0.06, 0.7
"""Shares of a tank. A PLC may hold a machine off for long after the tank was really full."""
SWING = 0.25
"""The share of what passes through a tank by which its level can stray between two looks."""
METERED, UNMETERED = 0.05, 0.2
"""By how much a meter, and a machine's output without one, can be off."""
MACHINE_EXCESS, PUMP_EXCESS = 1.35, 1.1
"""The most that each gives of its order."""
LEAST_YIELD = 0.7
"""Of what the wells' thermometers promise, since real plants miss their design's difference."""


class Sight(NamedTuple):
    """One look at the plant."""

    time_s: float
    values: Mapping[str, float]
    meters: Mapping[str, Meter]


class Count(NamedTuple):
    """What a meter showed over a span, in terms of heat or cold."""

    kw: float
    step_kwh: float
    age_h: float
    """The most by which its reading can be old."""
    rate_kw: float = 0.0
    """From change to change. Zero once the meter has stood for longer than it can be late."""

    def unseen_kwh(self, kw: float) -> float:
        return self.step_kwh + kw * self.age_h


@dataclass(slots=True)
class WatchedSource:
    name: str
    told_kw: float
    """Zero also while the PLC is in control."""
    allowed_kw: float
    """The more of that and what it was told before."""
    count: Count | None
    ran: bool | None
    runs: bool | None
    min_kw: float
    max_kw: float
    rest_h: float
    """For how long the PLC's own timer may keep it off."""
    electricity: float
    is_fed: bool = False
    """A heat pump on the aquifer gives what the flow brings it, whatever it is told."""
    is_outrun: bool = False
    """The supply is hotter than it can make, so the PLC may hold it off."""
    most_kw: float = 0.0
    """What it can have given, by its order and its flags."""

    @property
    def delivers(self) -> bool | None:
        """By its meter, or else by its flag."""
        return self.count.kw > 0.03 * self.told_kw if self.count else self.runs

    @property
    def rests(self) -> bool:
        return self.ran is self.runs is False

    @property
    def is_active(self) -> bool:
        return bool(self.runs or self.delivers)


class Span:
    def __init__(
        self,
        model: SiteModel,
        side: int,
        looks: tuple[Sight, Sight],
        orders: tuple[Order, Order],
        supply: Supply | None,
        *,
        is_told: bool,
    ) -> None:
        """`orders` has the one before and the one in force, and `is_told` says that it was ours."""
        (before, now), order, level = looks, orders[1], name_of.tank_kwh[side]
        was, shown, circuit = before.values, now.values, model.circuits[side]
        self.side, self.is_told, self.capacity_kwh = side, is_told, circuit.tank.capacity_kwh
        self.time_s, self.hours = now.time_s, (now.time_s - before.time_s) / 3600
        self.is_hourly = self.hours >= 0.5
        self.levels_kwh = (was[level], shown[level]) if level in was and level in shown else None
        self.demand = _count(looks, name_of.demand_kwh[side])
        self.demand_kw = self.demand.rate_kw if self.demand else 0.0
        self.sources = [
            WatchedSource(
                machine.name,
                order.output_kw[n],
                max(orders[0].output_kw[n], order.output_kw[n]),
                _count(looks, name_of.meter_kwh(machine.name)),
                _flag(was, name_of.running(machine.name)),
                _flag(shown, name_of.running(machine.name)),
                machine.min_kw,
                machine.max_kw,
                machine.min_off_h,
                0.0 if machine.kind == "boiler" else 1 / machine.efficiency,
                machine.on_aquifer,
            )
            for n, machine in enumerate(model.machines)
            if machine.side == side
        ]
        recovered_kw = model.recovery.gains[side] * order.recovery_kw if model.recovery else 0.0
        self.other_kw = order.import_kw[side] + recovered_kw
        """Ordered from the import and heat recovery, which nothing measures."""
        passing_kw = max(self.other_kw + sum([e.told_kw for e in self.sources]), self.demand_kw)
        self.unseen_kwh = self.demand.unseen_kwh(passing_kw) if self.demand else 0.0
        """The demand that its meter may not show yet."""
        moved_kwh = self._note_supply(supply, looks) if supply else 0.0
        self.stray_kwh = SWING * self.hours * passing_kw + abs(moved_kwh)
        # Near either end of a tank, the PLC changes outputs as it sees fit.
        self.is_empty, self.may_be_full, self._is_free = False, False, not is_told
        if levels := self.levels_kwh:
            self.is_empty = levels[1] <= EMPTY * self.capacity_kwh
            self.may_be_full = max(levels) + self.stray_kwh >= FULL * self.capacity_kwh
            self._is_free |= min(levels) - self.stray_kwh <= 1.5 * EMPTY * self.capacity_kwh
        least = (1 - UNMETERED) * (not self.may_be_full)
        # Heat recovery also gives way when the other side's tank is full.
        self.least_kw = least * self.other_kw * (model.recovery is None)
        self.most_kw = (1 + UNMETERED) * self.other_kw + self._is_free * circuit.imports.max_kw
        """With `least_kw`, the range of all that can have reached the tank."""
        self.least_kw -= (1 + UNMETERED) * max(moved_kwh, 0.0) / self.hours
        self.most_kw -= (1 + UNMETERED) * min(moved_kwh, 0.0) / self.hours
        self.metered: list[tuple[WatchedSource, Count]] = []
        """The sources whose meters are behind that range."""
        for each in self.sources:
            self._add_machine(each, least)
        self.pump: WatchedSource | None = None
        """The last of the sources, if its flow is metered and all for this tank."""
        if model.field:
            self._add_pump(model, model.field, looks, orders)
        for lift in model.heat_pumps if model.shares_loop and side != HEAT else ():
            # All that it takes may have come from the chilled water.
            flags = (look.values.get(name_of.running(lift.name), 1.0) for look in looks)
            if self.is_hourly or any(flags):
                self.most_kw += MACHINE_EXCESS * lift.max_kw * (1 - 1 / lift.efficiency)

    def _note_supply(self, supply: Supply, looks: tuple[Sight, Sight]) -> float:
        """Returns what the tank's content can have lost as its empty moved with the supply."""
        name, limits_c = name_of.setpoint_c[self.side], dict(supply.limits_c)
        shown_c = [look.values[name] for look in looks if name in look.values] or [supply.design_c]
        for each in self.sources:
            each.is_outrun = each.name in limits_c and limits_c[each.name] < max(shown_c)
        return supply.held_kwh(shown_c[-1]) - supply.held_kwh(shown_c[0])

    def _add_machine(self, machine: WatchedSource, least: float) -> None:
        # One that runs on without an order may be finishing its minimum time.
        is_free = self._is_free or machine.is_fed or (machine.ran and not machine.allowed_kw)
        most_kw = machine.max_kw if is_free else max(machine.allowed_kw, machine.min_kw)
        machine.most_kw = MACHINE_EXCESS * most_kw * (self.is_hourly or not machine.rests)
        if machine.count:
            self._add_metered(machine, machine.count, 1 - METERED, 1 + METERED)
        else:
            self.least_kw += least * machine.told_kw * bool(machine.ran and machine.runs)
            self.most_kw += machine.most_kw

    def _add_pump(
        self,
        model: SiteModel,
        field: WellField,
        looks: tuple[Sight, Sight],
        orders: tuple[Order, Order],
    ) -> None:
        side, lift = self.side, model.lift(self.side)
        kwh_m3 = lift * float(field.yield_kwh_m3(side, field.injection_c[side]))
        count = _count(looks, name_of.pumped_m3[side], kwh_m3)
        ran, runs = (
            _flag(look.values, "pump_running") and look.values.get("pump_cooling", side) == side
            for look in looks
        )
        pump = WatchedSource(
            "pump",
            _for_the_tank_m3h(field, side, orders[1]) * kwh_m3,
            max(orders[0].flow_m3h[side], orders[1].flow_m3h[side]) * kwh_m3,
            count or (_filled(field, self, looks, kwh_m3) if runs is None else None),
            ran,
            runs,
            field.pump.min_m3h * kwh_m3,
            field.pump.max_m3h * kwh_m3,
            field.pump.min_off_h,
            1 - 1 / lift + field.pump.electricity_kwh_m3 / kwh_m3,
        )
        self.sources.append(pump)
        if side == HEAT and model.heat_pumps:
            return
        is_shared = orders[0].cooler_kw or orders[1].cooler_kw
        most_kw = pump.max_kw if self._is_free or is_shared else pump.allowed_kw
        pump.most_kw = PUMP_EXCESS * most_kw * (self.is_hourly or not pump.rests)
        if count is None:
            self.most_kw += pump.most_kw
            return
        self.pump = None if is_shared else pump
        least = _least_yield(field, side, looks) if self.pump and count.kw else 0.0
        self._add_metered(pump, count, least, 1 + 2 * METERED)

    def _add_metered(self, source: WatchedSource, count: Count, least: float, most: float) -> None:
        self.least_kw += least * count.kw
        self.most_kw += most * count.kw
        self.metered.append((source, count))


def _count(looks: tuple[Sight, Sight], name: str, kwh: float = 1.0) -> Count | None:
    """`kwh` is what one of the meter's units is worth."""
    before, now = looks[0].meters.get(name), looks[1].meters.get(name)
    if before is None or now is None or (amount := now.since(before)) is None:
        return None
    kw = kwh * amount * 3600 / (looks[1].time_s - looks[0].time_s)
    return Count(kw, kwh * now.step, now.age_s / 3600, kwh * (now.rate or 0.0) * now.is_counting)


def _filled(field: WellField, span: Span, looks: tuple[Sight, Sight], kwh: float) -> Count | None:
    """The flow by the wells' volumes, which a PLC may update only once an hour."""
    names = [name_of.volume_m3(field.wells[n].name) for n in field.by_side[1 - span.side]]
    if not all(name in look.values for name in names for look in looks):
        return None
    gained_m3 = sum(looks[1].values[name] - looks[0].values[name] for name in names)
    return Count(kwh * max(gained_m3, 0.0) / span.hours, 0.0, LATEST_S / 3600)


def _least_yield(field: WellField, side: int, looks: tuple[Sight, Sight]) -> float:
    """Of the design's, by the header's worst thermometer. One that is unread promises nothing."""
    full_c, back_c = field.injection_c[side], field.injection_c[1 - side]
    names = [name_of.temperature_c(field.wells[n].name) for n in field.by_side[side]]
    shown_c = [look.values.get(name, back_c) for look in looks for name in names]
    share = min([(each - back_c) / (full_c - back_c) for each in shown_c])
    return LEAST_YIELD * min(max(share, 0.0), 1.0)


def _for_the_tank_m3h(field: WellField, side: int, order: Order) -> float:
    """What has to flow even if the PLC finds that the air does not suit the dry cooler."""
    if not order.cooler_kw:
        return order.flow_m3h[side]
    cooled_m3h = order.cooler_kw / float(field.yield_kwh_m3(side, field.ambient_c))
    rest_m3h = order.flow_m3h[side] - cooled_m3h
    return rest_m3h if rest_m3h >= field.pump.min_m3h else 0.0


def _flag(values: Mapping[str, float], name: str) -> bool | None:
    return bool(values[name]) if name in values else None
