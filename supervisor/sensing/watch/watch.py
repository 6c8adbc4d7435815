"""Look at the plant in every cycle and follow step, and keep the list of its faults."""

import math
from collections.abc import Callable, Mapping, Sequence

from drivers.plc import name_of
from drivers.plc.reading import Reading
from mpc.follow.types import Order
from mpc.plant.equipment import SiteModel
from mpc.plant.sides import CIRCUIT_NAMES, COLD, HEAT, SIDES
from mpc.plant.supply import Supply
from supervisor.calendar import iso
from supervisor.sensing.meters import SiteMeters
from supervisor.sensing.watch.levels import NOISE, judge_level, note_emptiness
from supervisor.sensing.watch.sources import is_wanted, judge_silence
from supervisor.sensing.watch.span import Sight, Span, WatchedSource
from supervisor.sensing.watch.state import LevelEvidence, Observation, Silence, WatchMemory
from supervisor.settings.grid import FallbackSettings

SHORTEST_S, LONGEST_S = 45, 5400
"""Between two looks that are compared."""
CLOCK_STEP_S = 10
"""Across a larger step of the clock, the meters' rates would be wrong."""
LEVEL_PROOF_H = 12.0
"""Under our sets and with nothing against it, after which a level is believed again."""
DELIVERY_PROOF_H = 2.0
"""The same for a machine that only the tank's balance spoke against."""
MISTAKEN_H = 2.0
"""A source that was blamed this shortly before its tank's level was, has been wronged."""
LONG_EMPTY_H = 0.98
CROWDED = 0.8
"""Of the connection. Above it, the PLC may be shedding what was ordered."""
LEVELS = name_of.tank_kwh


def watched_points(model: SiteModel) -> frozenset[str]:
    """All but the totals."""
    names = [name_of.running(machine.name) for machine in model.machines]
    names += [of(w.name) for w in model.wells for of in (name_of.volume_m3, name_of.temperature_c)]
    return frozenset((*LEVELS, *name_of.setpoint_c, *names, "pump_running", "pump_cooling"))


class Watch:
    def __init__(
        self,
        model: SiteModel,
        health: WatchMemory,
        meters: SiteMeters,
        owner: int,
        fallback: FallbackSettings,
        clock_offset_s: Callable[[], float] = lambda: 0.0,
        supplies: Sequence[Supply] = (),
    ) -> None:
        """Without `watch_plant`, it only notes empty tanks."""
        blames, self._level_error = fallback.watch_plant, fallback.level_error
        self._model, self.health, self._owner, self._blames = model, health, owner, blames
        self._clock_offset_s, self._offset_s = clock_offset_s, clock_offset_s()
        self._points, self.meters = watched_points(model), meters
        self._supplies = {each.side: each for each in supplies}
        self._idle = Order((), (0.0,) * len(model.machines), (0.0, 0.0), (0.0, 0.0), ())
        seen_s = health.look and health.look.time_s
        self._counted = {n: m for n, m in meters.known.items() if m.read_s == seen_s}
        self._titles = {machine.name: machine.title for machine in model.machines}
        self._titles["pump"] = "the pump"
        self._flags = {name: (f"{name}_fault", f"{name}_manual") for name in self._titles}
        self.other_kw = 0.0
        """What the rest of the building is expected to take from the connection."""
        self.limit_kw = (model.connection and model.connection.max_kw) or math.inf
        for name in health.faults.keys() - ({*self._titles, *LEVELS} if blames else set()):
            del health.faults[name]
        if health.order and len(health.order.on) != len(model.machines):
            health.order = health.earlier = None

    def expect(self, model: SiteModel, other_kw: float, limit_kw: float) -> None:
        """Judge the coming hour by the plant as it is now known, and by its connection."""
        self._model, self.other_kw, self.limit_kw = model, other_kw, limit_kw

    def told(self, order: Order, sequence: int) -> None:
        """The PLC has accepted this."""
        health = self.health
        health.earlier, health.order, health.sequence = health.order, order, sequence

    def look(self, readings: Mapping[str, Reading], time_s: float) -> None:
        """It reads the meters too, for all who ask them until the next look."""
        self.meters.look(readings, time_s)
        health, offset_s, self._offset_s = self.health, self._offset_s, self._clock_offset_s()
        before = None
        if health.look and abs(self._offset_s - offset_s) <= CLOCK_STEP_S:
            before = Sight(health.look.time_s, health.look.values, self._counted)
            if 0 <= time_s - before.time_s < SHORTEST_S:
                return
        values = {
            name: reading.value
            for name in self._points
            if (reading := readings.get(name)) and isinstance(reading.value, float | int)
        }
        now = Sight(time_s, values, self.meters.now)
        health.look, self._counted = Observation(time_s, values), self.meters.now
        status = readings["owner"].value, readings["accepted_sequence"].value
        if status != (self._owner, health.sequence):
            health.order = health.earlier = None
        if before is None or not 0 < time_s - before.time_s <= LONGEST_S:
            health.silences, health.doubts = {}, (LevelEvidence(), LevelEvidence())
            return
        order = health.order if health.order and self._blames else self._idle
        # A machine has long caught up by the end of an hour.
        lags = order is health.order and time_s - before.time_s < LONGEST_S / 3
        orders = health.earlier if health.earlier and lags else order, order
        looks, is_told = (before, now), order is health.order
        spans = [
            Span(self._model, side, looks, orders, self._supplies.get(side), is_told=is_told)
            for side in SIDES
        ]
        for span, aimed_kwh in zip(spans, health.aimed_kwh, strict=True):
            note_emptiness(health.doubts[span.side], span, aimed_kwh if health.order else math.inf)
            for source in span.sources:
                if source.is_active or source.told_kw or source.name in health.silences:
                    self._judge_source(span, spans, source, readings)
            # The first span of our sets begins with a look under the PLC's own control.
            span.is_told &= health.earlier is not None
            self._judge_level(span, spans)
        health.earlier = health.order

    def distrusted(self, time_s: float) -> str | None:
        """Why the PLC should have control for now, if it should."""
        faults = self.health.faults
        resting = (faults[n] for n in LEVELS if n in faults and faults[n].is_resting(time_s))
        return next((fault.sentence for fault in resting), None)

    def warnings(self, time_s: float) -> list[str]:
        found = []
        for name, fault in self.health.faults.items():
            again = iso(fault.retry_s)
            course = "the PLC has control" if name in LEVELS else "it is planned around"
            if not fault.is_resting(time_s):
                found.append(f"{fault.sentence}; it has not been seen to work since")
            else:
                found.append(f"{fault.sentence}; {course} until {again}")
        for circuit, doubts in zip(CIRCUIT_NAMES, self.health.doubts, strict=True):
            if (since_s := doubts.empty_since_s) and time_s - since_s >= 3600 * LONG_EMPTY_H:
                found.append(f"the {circuit} tank has been empty since {iso(since_s)}")
                if names := " or ".join(doubts.unmetered):
                    found[-1] += f"; the readings cannot tell whether {names} delivers"
        return found

    def _judge_level(self, span: Span, spans: list[Span]) -> None:
        health, doubts, point = self.health, self.health.doubts[span.side], LEVELS[span.side]
        may_be_shed = span.pump is not None and self._may_be_shed(spans, span.pump)
        # Behind a heat exchanger, the PLC cuts the cooling flow to what the load can warm.
        may_be_shed |= bool(span.side == COLD and self._model.field and self._model.field.exchanger)
        finding = judge_level(doubts, span, self._level_error, may_be_shed=may_be_shed)
        level_kwh, fault = span.levels_kwh and span.levels_kwh[1], health.faults.get(point)
        if fault and fault.stands_kwh is not None and level_kwh is not None:
            has_moved = abs(level_kwh - fault.stands_kwh) > 2 * NOISE * span.capacity_kwh
            fault.stands_kwh = None if has_moved else fault.stands_kwh
        if finding is None:
            if fault and span.is_told and not doubts.helped_s:
                self._credit(point, span.hours * (doubts.still_looks * span.hours < 2))
            return
        if finding.source:
            health.blame(finding.source.name, finding.sentence, span.time_s, DELIVERY_PROOF_H)
        else:
            health.blame(point, finding.sentence, span.time_s, LEVEL_PROOF_H, level_kwh)
            for name in (source.name for source in span.sources if source.name in health.faults):
                if span.time_s - health.faults[name].found_s < 3600 * MISTAKEN_H:
                    del health.faults[name]
        doubts.still_kwh, doubts.helped_s, doubts.lacking_kwh = None, [], 0.0
        doubts.surplus_kwh = doubts.deficit_kwh = doubts.throttled_h = 0.0

    def _judge_source(
        self, span: Span, spans: list[Span], source: WatchedSource, readings: Mapping[str, Reading]
    ) -> None:
        health, name = self.health, source.name
        silence = health.silences.pop(name, None)
        # The heating flow stops with the listed heat pumps, so they are suspected first.
        lifts_run = [each.runs for each in span.sources if each.is_fed and name == "pump"]
        if any(flag in readings and readings[flag].value for flag in self._flags[name]):
            span.is_told = False  # in an operator's hands, it may do anything
        elif source.delivers:
            fault = health.faults.get(name)
            is_seen = source.told_kw and not span.is_empty
            if fault and (is_seen or fault.proof_h < DELIVERY_PROOF_H):
                self._credit(name, max(span.hours, source.count.age_h if source.count else 0))
        elif not source.told_kw or source.delivers is None or (lifts_run and not any(lifts_run)):
            health.silences |= {name: silence} if silence else {}
        elif (source.runs and span.levels_kwh) or (
            is_wanted(span, source, has_tank=LEVELS[span.side] in readings)
            and not self._may_be_held(spans, source)
        ):
            silence = silence or Silence(span.levels_kwh[0] if span.levels_kwh else None)
            doubts, title = health.doubts[span.side], self._titles[name]
            if sentence := judge_silence(silence, doubts, span, source, title):
                health.blame(name, sentence, span.time_s, 0.25)
            else:
                health.silences[name] = silence

    def _credit(self, name: str, hours: float) -> None:
        fault = self.health.faults[name]
        fault.worked_h += hours
        if fault.worked_h >= fault.proof_h - 1e-6:
            del self.health.faults[name]

    def _may_be_held(self, spans: list[Span], source: WatchedSource) -> bool:
        """Without heating flow, a heat pump on a shared loop also needs room in the cold tank."""
        is_unfed = source.is_fed and self._model.shares_loop and not spans[HEAT].sources[-1].told_kw
        is_full = spans[COLD].may_be_full or spans[COLD].levels_kwh is None
        return (is_unfed and is_full) or self._may_be_shed(spans, source)

    def _may_be_shed(self, spans: list[Span], source: WatchedSource) -> bool:
        if self.limit_kw == math.inf or not source.electricity:
            return False
        others = (e for span in spans for e in span.sources if e is not source)
        used_kw = sum(
            each.electricity * max(each.told_kw, each.count.rate_kw if each.count else 0.0)
            for each in others
            if each.runs is not False
        )
        own_kw = source.told_kw if source.is_active else source.min_kw
        return used_kw + source.electricity * own_kw + self.other_kw > CROWDED * self.limit_kw
