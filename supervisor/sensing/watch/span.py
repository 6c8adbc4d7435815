"""The time between two looks at one side: what each source was told, and what it can have given."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from drivers.plc import name_of
from mpc.follow.types import Order
from mpc.meter import LATEST_S, Meter
from mpc.plant.equipment import SiteModel
from mpc.plant.sides import HEAT, SIDES
from mpc.plant.wells import WellField

EMPTY, FULL = 0.06, 0.7
"""Shares of a tank. A PLC may hold a machine off for long after the tank was really full."""
SWING = 0.25
"""The share of what passes through a tank by which its level can stray between two looks."""
METERED, UNMETERED = 0.05, 0.2
"""By how much a meter, and a machine's output without one, can be off."""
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

    @property
    def delivers(self) -> bool | None:
        """By its meter, or else by its flag."""
        return self.count.kw > 0.03 * self.told_kw if self.count else self.runs

    @property
    def is_active(self) -> bool:
        return bool(self.runs or self.delivers)


@dataclass(slots=True)
class Span:
    side: int
    time_s: float
    hours: float
    is_told: bool
    """Whether one of our sets was in force throughout."""
    capacity_kwh: float
    has_tank: bool
    levels_kwh: tuple[float, float] | None
    demand: Count | None
    sources: list[WatchedSource]
    pump: WatchedSource | None = None
    """The last of the sources, if its flow is metered and all for this tank."""
    other_kw: float = 0.0
    """Ordered from the import and heat recovery, which nothing measures."""
    least_kw: float = 0.0
    most_kw: float = 0.0
    """With `least_kw`, the range of all that can have reached the tank."""
    metered: list[WatchedSource] = field(default_factory=list)
    """The sources whose meters are behind that range."""
    unseen_kwh: float = 0.0
    """The demand that its meter may not show yet."""
    stray_kwh: float = 0.0
    may_be_full: bool = False
    is_free: bool = False
    """Whether the PLC may give more than it was told, as it does for an empty tank."""
    empty_kwh: float = 0.0
    """Like `is_empty`, but below any level that the hour's setpoints aim for."""

    @property
    def is_empty(self) -> bool:
        return self.levels_kwh is not None and self.levels_kwh[1] <= EMPTY * self.capacity_kwh

    @property
    def demand_kw(self) -> float:
        return self.demand.rate_kw if self.demand else 0.0


class SpanMaker:
    """Turns two looks at a site into each side's span."""

    def __init__(self, model: SiteModel) -> None:
        self._model, wells = model, model.field
        self._full_kwh_m3 = [
            model.lift(side) * float(wells.yield_kwh_m3(side, wells.injection_c[side]))
            for side in SIDES
            if wells
        ]

    def span(
        self,
        side: int,
        looks: tuple[Sight, Sight],
        orders: tuple[Order, Order] | None,
        tanked: bool,
    ) -> Span:
        """`orders` has the one before, and the one in force."""
        (before, now), model, level = looks, self._model, name_of.tank_kwh[side]
        was, shown = before.values, now.values
        span = Span(
            side=side,
            time_s=now.time_s,
            hours=(now.time_s - before.time_s) / 3600,
            is_told=orders is not None,
            capacity_kwh=model.circuits[side].tank.capacity_kwh,
            has_tank=tanked,
            levels_kwh=(was[level], shown[level]) if level in was and level in shown else None,
            demand=_count(looks, name_of.demand_kwh[side]),
            sources=[],
        )
        for n, machine in enumerate(model.machines):
            if machine.side == side:
                told_kw = [order.output_kw[n] for order in orders] if orders else [0.0]
                source = WatchedSource(
                    machine.name,
                    told_kw[-1],
                    max(told_kw),
                    _count(looks, name_of.meter_kwh(machine.name)),
                    _flag(was, name_of.running(machine.name)),
                    _flag(shown, name_of.running(machine.name)),
                    machine.min_kw,
                    machine.max_kw,
                    machine.min_off_h,
                    0.0 if machine.kind == "boiler" else 1 / machine.efficiency,
                    machine.on_aquifer,
                )
                span.sources.append(source)
        if orders:
            span.other_kw = orders[1].import_kw[side]
            if model.recovery:
                span.other_kw += model.recovery.gains[side] * orders[1].recovery_kw
        self._bound(span)
        if model.field:
            self._add_pump(span, model.field, looks, orders)
        return span

    def _bound(self, span: Span) -> None:
        """Near either end of a tank, the PLC changes outputs as it sees fit."""
        passing_kw = max(span.other_kw + sum([e.told_kw for e in span.sources]), span.demand_kw)
        span.is_free, capacity_kwh = not span.is_told, span.capacity_kwh
        if span.levels_kwh:
            span.stray_kwh = SWING * span.hours * passing_kw
            span.may_be_full = max(span.levels_kwh) + span.stray_kwh >= FULL * capacity_kwh
            span.is_free |= min(span.levels_kwh) - span.stray_kwh <= 1.5 * EMPTY * capacity_kwh
        if span.demand:
            span.unseen_kwh = span.demand.unseen_kwh(passing_kw)
        least = (1 - UNMETERED) * (not span.may_be_full)
        # Heat recovery also gives way when the other side's tank is full.
        span.least_kw = least * span.other_kw * (self._model.recovery is None)
        span.most_kw = (1 + UNMETERED) * span.other_kw
        span.most_kw += span.is_free * self._model.circuits[span.side].imports.max_kw
        for each in span.sources:
            if each.count:
                _add_metered(span, each, each.count, 1 - METERED, 1 + METERED)
            elif each.ran is not False or each.runs is not False or span.hours > SWING:
                span.least_kw += least * each.told_kw * bool(each.ran and each.runs)
                most_kw = each.max_kw if span.is_free else max(each.allowed_kw, each.min_kw)
                span.most_kw += (1 + UNMETERED) * most_kw

    def _add_pump(
        self,
        span: Span,
        field: WellField,
        looks: tuple[Sight, Sight],
        orders: tuple[Order, Order] | None,
    ) -> None:
        side, shown, kwh_m3 = span.side, looks[1].values, self._full_kwh_m3[span.side]
        count = metered = _count(looks, name_of.pumped_m3[side], kwh_m3)
        runs = _flag(shown, "pump_running")
        if runs and "pump_cooling" in shown:
            runs = shown["pump_cooling"] == side
        if count is None and runs is None:
            count = _filled(field, span, looks, kwh_m3)
        pump = WatchedSource(
            "pump",
            _for_the_tank_m3h(field, side, orders[1]) * kwh_m3 if orders else 0.0,
            max(orders[0].flow_m3h[side], orders[1].flow_m3h[side]) * kwh_m3 if orders else 0.0,
            count,
            None,
            runs,
            field.pump.min_m3h * kwh_m3,
            field.pump.max_m3h * kwh_m3,
            field.pump.min_off_h,
            1 - 1 / self._model.lift(side) + field.pump.electricity_kwh_m3 / kwh_m3,
        )
        span.sources.append(pump)
        if side == HEAT and self._model.heat_pumps:
            return
        if metered and orders and not (orders[0].cooler_kw or orders[1].cooler_kw):
            span.pump = pump
        if metered:
            least = _least_yield(field, side, looks) if span.pump and metered.kw else 0.0
            _add_metered(span, pump, metered, least, 1 + 2 * METERED)
        else:
            span.most_kw += (1 + 2 * METERED) * (pump.max_kw if span.is_free else pump.allowed_kw)


def _add_metered(
    span: Span, source: WatchedSource, count: Count, least: float, most: float
) -> None:
    span.least_kw += least * count.kw
    span.most_kw += most * count.kw
    span.metered.append(source)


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
