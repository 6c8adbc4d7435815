"""Keep the plant within its electricity connection, whatever else the PLC wants."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

from simulator.plant.equipment import TrueCircuit, TrueEquipment
from simulator.plant.feed import Feed
from simulator.plant.machine import TrueMachine
from simulator.plant.meters import COLD, HEAT

_ROUNDING_KW = 1e-9


@dataclass
class _Load:
    """A source that uses electricity now."""

    kw: float
    min_kw: float
    electricity: float
    """For each kW of `kw`, like `gains`, which is what the heat and the cold tank get."""
    gains: tuple[float, float]
    must_run: bool
    lower: Callable[[float], None]


class Shedding:
    def __init__(self, equipment: TrueEquipment) -> None:
        self._equipment = equipment
        self.max_kw, self.other_kw = math.inf, 0.0
        """The connection's limit now, and what the rest of the building uses of it."""
        self._limit_kw = math.inf

    def keep(self, demand_kw: Sequence[float], hours: float, replace: Callable[[], object]) -> None:
        """Shed what does not fit. `replace` may then call on the sources that were not shed."""
        self._limit_kw = self.max_kw
        if self.max_kw < math.inf and self._excess_kw() > _ROUNDING_KW:
            pairs = zip(self._equipment.circuits, demand_kw, strict=True)
            self._fit([circuit.least_kw(kw, hours) for circuit, kw in pairs], replace, firm=True)

    def shave(self, limit_kw: float, needed_kw: list[float], replace: Callable[[], object]) -> None:
        """As `keep`, but only while each side gets what it needs, and within minimum times."""
        self._limit_kw = limit_kw
        if self._excess_kw() > _ROUNDING_KW:
            self._fit(needed_kw, replace, firm=False)

    def _fit(self, needed_kw: list[float], replace: Callable[[], object], *, firm: bool) -> None:
        machines, feeds = self._equipment.machines, self._equipment.feeds
        ceilings_kw = [each.most_kw for each in machines]
        ceilings_m3h = [(feed.most_m3h, feed.within_m3h) for feed in feeds]
        # Each round lowers a source's ceiling, so that the next has to find another.
        for _ in range(len(machines) + len(feeds) + 1):
            before_kw = self._excess_kw()
            self._shed(needed_kw, firm=firm)
            if not firm and self._excess_kw() >= before_kw - _ROUNDING_KW:
                break
            replace()
            if self._excess_kw() <= _ROUNDING_KW:
                break
        else:
            self._shed(needed_kw, firm=firm)
        for each, most_kw in zip(machines, ceilings_kw, strict=True):
            each.most_kw = most_kw
        for feed, ceilings in zip(feeds, ceilings_m3h, strict=True):
            feed.most_m3h, feed.within_m3h = ceilings

    def _excess_kw(self) -> float:
        return self._equipment.electricity_kw() + self.other_kw - self._limit_kw

    def _shed(self, needed_kw: list[float], *, firm: bool) -> None:
        """First what fuel can replace, then what a tank can do without, and last comfort."""
        self._shed_cooler()
        circuits = self._equipment.circuits
        fuel_kw = [_fuel_kw(circuit) for circuit in circuits]
        stored_kw = [each.supply_kw() - kw for each, kw in zip(circuits, needed_kw, strict=True)]
        both_kw = [fuel + stored for fuel, stored in zip(fuel_kw, stored_kw, strict=True)]
        loads = sorted(self._loads(), key=lambda load: -load.electricity / sum(load.gains))
        shed_kw = [0.0, 0.0]
        rounds = [(list(map(min, fuel_kw, both_kw)), False), (both_kw, False)]
        if firm:
            rounds += [(both_kw, True), ([math.inf, math.inf], True)]
        for allowed_kw, forced in rounds:
            for load in loads:
                if (excess_kw := self._excess_kw()) <= _ROUNDING_KW:
                    return
                sides = [side for side in (HEAT, COLD) if load.gains[side]]
                most_kw = min((allowed_kw[s] - shed_kw[s]) / load.gains[s] for s in sides)
                cut_kw = _lower(load, excess_kw, most_kw, forced=forced)
                for side in sides:
                    shed_kw[side] += cut_kw * load.gains[side]

    def _shed_cooler(self) -> None:
        for feed in self._equipment.feeds:
            if told_m3h := feed.cooler_m3h:
                excess_kw, feed.cooler_m3h = self._excess_kw(), 0.0
                if (spare_kw := -self._excess_kw()) > 0:
                    feed.cooler_m3h = told_m3h * spare_kw / (spare_kw + excess_kw)

    def _loads(self) -> Iterator[_Load]:
        equipment, pump = self._equipment, self._equipment.pump
        for circuit, gains in zip(equipment.circuits, ((1.0, 0.0), (0.0, 1.0)), strict=True):
            feed = circuit.feed
            for each in circuit.machines:
                if each.kw and not each.kind.burns_gas:
                    fed = feed if each.kind.on_aquifer else None
                    used = 1 / each.efficiency
                    used += fed.pumping_kwh_kwh * (1 - used) if fed else 0.0
                    lower = partial(_lower_machine, each, fed)
                    yield _Load(each.kw, each.min_kw, used, gains, each.must_run, lower)
            if pump and feed and feed.direct_kw and (used_kw := feed.electricity_kw()):
                used, lower = used_kw / feed.direct_kw, partial(_lower_feed, feed)
                yield _Load(feed.direct_kw, feed.least_kw, used, gains, pump.must_run, lower)
        if cold_kw := equipment.circuits[COLD].recovered_kw:
            gains = equipment.recovery_gains
            yield _Load(cold_kw, 0.0, gains[HEAT] - 1, gains, False, equipment.recover)


def _fuel_kw(circuit: TrueCircuit) -> float:
    """What boilers and the import could add."""
    import_kw = circuit.imports.max_kw - circuit.import_kw if circuit.imports else 0.0
    return import_kw + sum(m.most_kw - m.kw for m in circuit.backups if m.kind.burns_gas)


def _lower(load: _Load, excess_kw: float, most_kw: float, *, forced: bool) -> float:
    """Turn it down by at most so much, or stop it. Returns what it gives less."""
    wanted_kw, to_minimum_kw = excess_kw / load.electricity, max(load.kw - load.min_kw, 0.0)
    cut_kw = min(wanted_kw, most_kw, to_minimum_kw)
    if wanted_kw > to_minimum_kw and most_kw >= load.kw and (forced or not load.must_run):
        cut_kw = load.kw
    if cut_kw <= 0:
        return 0.0
    load.kw -= cut_kw
    load.lower(load.kw)
    return cut_kw


def _lower_machine(machine: TrueMachine, feed: Feed | None, kw: float) -> None:
    machine.on, machine.kw = kw > 0, kw
    machine.most_kw = max(kw, machine.min_kw) if kw else 0.0
    if feed:
        feed.ease()


def _lower_feed(feed: Feed, kw: float) -> None:
    feed.cut(feed.direct_kw - kw)
    feed.most_m3h, feed.within_m3h = feed.flow_m3h, min(feed.within_m3h, feed.flow_m3h)
