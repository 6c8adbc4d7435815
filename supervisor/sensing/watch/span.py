"""The time between two looks at one side: what each source was told, and what it can have given."""

from dataclasses import dataclass

from mpc.follow.types import Order
from mpc.plant.equipment import SiteModel
from mpc.plant.sides import CIRCUIT_NAMES, HEAT, SIDES
from mpc.plant.wells import WellField
from supervisor.sensing.watch.state import Observation

EMPTY, FULL = 0.06, 0.7
"""Shares of a tank. A PLC may hold a machine off for long after the tank was really full."""
SWING = 0.25
"""The share of what passes through a tank by which its level can stray between two looks."""
METERED, UNMETERED = 0.05, 0.2
"""By how much a meter, and a machine's output without one, can be off."""
LEAST_YIELD = 0.7
"""Of what the wells' thermometers promise, since real plants miss their design's difference."""


@dataclass(slots=True)
class WatchedSource:
    name: str
    told_kw: float
    """Zero also while the PLC is in control."""
    allowed_kw: float
    """The more of that and what it was told before."""
    given_kw: float | None
    """By its meter."""
    ran: bool | None
    runs: bool | None
    min_kw: float
    max_kw: float
    rest_h: float
    """For how long the PLC's own timer may keep it off."""
    electricity: float = 0.0
    is_fed: bool = False
    """A heat pump on the aquifer gives what the flow brings it, whatever it is told."""
    is_coarse: bool = False
    """Its figure comes from the wells' volumes, which a PLC may update only once an hour."""

    @property
    def is_silent(self) -> bool:
        if self.given_kw is not None:
            return self.given_kw <= 0.03 * self.told_kw
        return self.runs is False

    @property
    def is_active(self) -> bool:
        return bool(self.runs) if self.given_kw is None else not self.is_silent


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
    demand_kw: float | None
    sources: list[WatchedSource]
    pump: WatchedSource | None = None
    """The last of the sources, if its flow is metered and no listed heat pump takes it."""
    other_kw: float = 0.0
    """Ordered from the import and heat recovery, which nothing measures."""
    least_kw: float = 0.0
    most_kw: float = 0.0
    """With `least_kw`, the range of all that can have reached the tank."""
    stray_kwh: float = 0.0
    may_be_full: bool = False
    may_be_empty: bool = False
    empty_kwh: float = 0.0
    """Like `is_empty`, but below any level that the hour's setpoints aim for."""

    @property
    def is_empty(self) -> bool:
        return self.levels_kwh is not None and self.levels_kwh[1] <= EMPTY * self.capacity_kwh


class Meter:
    """Turns two looks at a site into each side's span."""

    def __init__(self, model: SiteModel) -> None:
        self._model = model
        self._full_kwh_m3 = [_full_kwh_m3(model, side) for side in SIDES]
        self._thermometers = [
            [f"{well.name}_temperature_c" for well in model.wells if well.side == side]
            for side in SIDES
        ]
        self._machines = [
            [
                (n, each, f"{each.name}_running", f"{each.name}_meter_kwh")
                for n, each in enumerate(model.machines)
                if each.side == side
            ]
            for side in SIDES
        ]
        self._names = [(f"{c}_tank_kwh", f"{c}_meter_kwh", f"{c}_pumped_m3") for c in CIRCUIT_NAMES]

    def span(
        self,
        side: int,
        looks: tuple[Observation, Observation],
        orders: tuple[Order, Order] | None,
        tanked: bool,
    ) -> Span:
        """`orders` has the one before, and the one in force."""
        (before, now), (level, meter, _) = looks, self._names[side]
        hours, was, shown = (now.time_s - before.time_s) / 3600, before.values, now.values
        span = Span(
            side=side,
            time_s=now.time_s,
            hours=hours,
            is_told=orders is not None,
            capacity_kwh=self._model.circuits[side].tank.capacity_kwh,
            has_tank=tanked,
            levels_kwh=(was[level], shown[level]) if level in was and level in shown else None,
            demand_kw=_rate(was, shown, meter, hours),
            sources=[],
        )
        for n, machine, flag, total in self._machines[side]:
            earlier_kw, told_kw = (
                (orders[0].output_kw[n], orders[1].output_kw[n]) if orders else (0, 0)
            )
            span.sources.append(
                WatchedSource(
                    machine.name,
                    told_kw,
                    max(told_kw, earlier_kw),
                    _rate(was, shown, total, hours),
                    _flag(was, flag),
                    _flag(shown, flag),
                    machine.min_kw,
                    machine.max_kw,
                    machine.min_off_h,
                    0.0 if machine.kind == "boiler" else 1 / machine.efficiency,
                    machine.on_aquifer,
                )
            )
        if orders:
            recovery = self._model.recovery
            span.other_kw = orders[1].import_kw[side]
            span.other_kw += recovery.gains[side] * orders[1].recovery_kw if recovery else 0.0
        self._bound(span)
        if self._model.field:
            self._add_pump(span, self._model.field, looks, orders)
        return span

    def _bound(self, span: Span) -> None:
        """Near either end of a tank, the PLC changes outputs as it sees fit."""
        if span.levels_kwh:
            told_kw = span.other_kw + sum([source.told_kw for source in span.sources])
            span.stray_kwh = SWING * span.hours * max(told_kw, span.demand_kw or 0.0)
            span.may_be_full = max(span.levels_kwh) + span.stray_kwh >= FULL * span.capacity_kwh
            span.may_be_empty = (
                min(span.levels_kwh) - span.stray_kwh <= 1.5 * EMPTY * span.capacity_kwh
            )
        is_free = span.may_be_empty or not span.is_told
        least = (1 - UNMETERED) * (not span.may_be_full)
        # Heat recovery also gives way when the other side's tank is full.
        span.least_kw = least * span.other_kw * (self._model.recovery is None)
        span.most_kw = (1 + UNMETERED) * span.other_kw
        span.most_kw += is_free * self._model.circuits[span.side].imports.max_kw
        for each in span.sources:
            if each.given_kw is not None:
                span.least_kw += (1 - METERED) * each.given_kw
                span.most_kw += (1 + METERED) * each.given_kw
            elif each.ran is not False or each.runs is not False or span.hours > SWING:
                span.least_kw += least * each.told_kw * bool(each.ran and each.runs)
                most_kw = each.max_kw if is_free else max(each.allowed_kw, each.min_kw)
                span.most_kw += (1 + UNMETERED) * most_kw

    def _add_pump(
        self,
        span: Span,
        field: WellField,
        looks: tuple[Observation, Observation],
        orders: tuple[Order, Order] | None,
    ) -> None:
        side, (was, shown), kwh_m3 = (
            span.side,
            (looks[0].values, looks[1].values),
            self._full_kwh_m3[span.side],
        )
        flow_m3h = metered_m3h = _rate(was, shown, self._names[side][2], span.hours)
        runs = _flag(shown, "pump_running")
        if runs and "pump_cooling" in shown:
            runs = shown["pump_cooling"] == side
        if flow_m3h is None and runs is None:
            flow_m3h = _filled_m3h(field, 1 - side, was, shown, span.hours)
        earlier_m3h, told_m3h = (
            (orders[0].flow_m3h[side], orders[1].flow_m3h[side]) if orders else (0, 0)
        )
        pump = WatchedSource(
            "pump",
            _for_the_tank_m3h(field, side, orders[1]) * kwh_m3 if orders else 0.0,
            max(told_m3h, earlier_m3h) * kwh_m3,
            None if flow_m3h is None else flow_m3h * kwh_m3,
            None,
            runs,
            field.pump.min_m3h * kwh_m3,
            field.pump.max_m3h * kwh_m3,
            field.pump.min_off_h,
            1 - 1 / self._model.lift(side) + field.pump.electricity_kwh_m3 / kwh_m3,
            is_coarse=metered_m3h is None and flow_m3h is not None,
        )
        span.sources.append(pump)
        if side == HEAT and self._model.heat_pumps:
            return
        most_kwh_m3 = (1 + 2 * METERED) * kwh_m3
        if metered_m3h is None:
            is_free = span.may_be_empty or not span.is_told
            span.most_kw += most_kwh_m3 * (
                field.pump.max_m3h if is_free else max(told_m3h, earlier_m3h)
            )
            return
        span.most_kw += metered_m3h * most_kwh_m3
        if orders and not (orders[0].cooler_kw or orders[1].cooler_kw):
            span.least_kw += metered_m3h and metered_m3h * self._least_kwh_m3(field, side, looks)
            span.pump = pump

    def _least_kwh_m3(
        self, field: WellField, side: int, looks: tuple[Observation, Observation]
    ) -> float:
        """By the header's worst thermometer. One that cannot be read promises nothing."""
        full_c, back_c = field.injection_c[side], field.injection_c[1 - side]
        shown_c = (
            look.values.get(name, back_c) for look in looks for name in self._thermometers[side]
        )
        share = min((each - back_c) / (full_c - back_c) for each in shown_c)
        return LEAST_YIELD * self._full_kwh_m3[side] * min(max(share, 0.0), 1.0)


def _full_kwh_m3(model: SiteModel, side: int) -> float:
    """Into the tank, from water as it was injected."""
    field = model.field
    return (
        model.lift(side) * float(field.yield_kwh_m3(side, field.injection_c[side]))
        if field
        else 0.0
    )


def _for_the_tank_m3h(field: WellField, side: int, order: Order) -> float:
    """What has to flow even if the PLC finds that the air does not suit the dry cooler."""
    if not order.cooler_kw:
        return order.flow_m3h[side]
    rest_m3h = order.flow_m3h[side] - order.cooler_kw / float(
        field.yield_kwh_m3(side, field.ambient_c)
    )
    return rest_m3h if rest_m3h >= field.pump.min_m3h else 0.0


def _flag(values: dict[str, float], name: str) -> bool | None:
    return bool(values[name]) if name in values else None


def _rate(was: dict[str, float], shown: dict[str, float], name: str, hours: float) -> float | None:
    """None across a reset."""
    if name in was and name in shown and shown[name] >= was[name]:
        return (shown[name] - was[name]) / hours
    return None


def _filled_m3h(
    field: WellField, header: int, was: dict[str, float], shown: dict[str, float], hours: float
) -> float | None:
    names = [f"{field.wells[n].name}_volume_m3" for n in field.by_side[header]]
    if all(name in was and name in shown for name in names):
        return max(sum(shown[name] - was[name] for name in names) / hours, 0.0)
    return None
