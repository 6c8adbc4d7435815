"""Which side has the pump under `rules`."""

from collections.abc import Sequence

from simulator.plant.equipment import TrueCircuit, TrueEquipment
from simulator.plant.machine import TrueMachine
from simulator.plant.meters import COLD, HEAT
from simulator.plant.pump import TruePump
from simulator.plc.levels import level

MEMORY_H = 24.0
"""The season's side is the one with the larger mean load over about this time."""
MOST_RESERVE = 0.4
"""The share of a tank that may be left empty in case the load ends before a minimum run does."""


class Turning:
    def __init__(self, equipment: TrueEquipment, pump: TruePump) -> None:
        self._circuits, self._feeds, self._pump = equipment.circuits, equipment.feeds, pump
        self._rules = equipment.site.rules
        self._calling = [False, False]
        self._direction, self._turned_h = HEAT, self._rules.turn_h
        self._mean_kw = [0.0, 0.0]
        self._has_minimum_run = pump.settings.min_on_h or equipment.circuits[HEAT].heat_pumps

    @property
    def facing(self) -> int:
        """The side that has the pump, also while that rests."""
        held = self._pump.side if self._feeds[1 - self._direction].pumps else None
        return self._direction if held is None else held

    def side(self, load_kw: Sequence[float], hours: float) -> int | None:
        """The side to pump for now, if any."""
        pump, calling = self._pump, self._calling
        able = self._is_able(HEAT, hours), self._is_able(COLD, hours)
        for side, circuit in enumerate(self._circuits):
            # A call that has had to wait may no longer leave room for a whole run.
            holds = not self._has_minimum_run or (pump.running and pump.side == side)
            below = (
                self._rules.pump_off
                if calling[side] and holds
                else self._start_level(circuit, load_kw[side])
            )
            calling[side] = level(circuit, load_kw[side], hours) < below
        if pump.minds_reversals:
            for side, kw in enumerate(load_kw):
                self._mean_kw[side] += (kw - self._mean_kw[side]) * hours / MEMORY_H
        self._turned_h += hours
        if pump.must_run or (self._has_minimum_run and self._heat_pump_must_run()):
            return pump.side if pump.side is not None and able[pump.side] else None
        if pump.wears and pump.running and pump.side is not None:
            self._direction = pump.side  # a set or an interlock may have turned it
        wanted = self._wanted(load_kw, able)
        may_turn = wanted != self._direction and self._turned_h >= self._rules.turn_h - 1e-9
        if may_turn and self._is_worth_it(wanted, load_kw, able):
            self._direction, self._turned_h = wanted, 0.0
        side = self._direction
        return side if calling[side] and able[side] and pump.allows(side) else None

    def target(self, circuit: TrueCircuit, load_kw: float) -> float:
        """The level to charge to, which leaves room for the rest of a run of the least length."""
        if not self._has_minimum_run:
            return self._rules.pump_target
        least_kw = max(self._feeds[circuit.side].least_kw, sum(m.kw for m in circuit.heat_pumps))
        parts: list[TruePump | TrueMachine] = [self._pump, *(m for m in circuit.heat_pumps if m.on)]
        left_h = max(part.settings.min_on_h - part.running * part.unchanged_h for part in parts)
        share_per_kw = max(left_h, 0.0) / circuit.stated_kwh
        filled = max(
            (least_kw - load_kw) * share_per_kw, min(least_kw * share_per_kw, MOST_RESERVE)
        )
        return min(self._rules.pump_off - filled, self._rules.pump_target)

    def _is_able(self, side: int, hours: float) -> bool:
        feed = self._feeds[side]
        if self._pump.season not in (None, side):
            return False
        if feed.heat_pumps and not any(each.most_kw for each in feed.heat_pumps):
            return False
        return feed.within_m3h >= feed.min_m3h and feed.within_m3h * hours >= 1e-6

    def _heat_pump_must_run(self) -> bool:
        return self._pump.side == HEAT and any(m.must_run for m in self._feeds[HEAT].heat_pumps)

    def _start_level(self, circuit: TrueCircuit, load_kw: float) -> float:
        """Low enough for the tank to take a run of the least length, but ahead of the backups."""
        if not self._has_minimum_run:
            return self._rules.pump_on
        least_kw, least_h = self._feeds[circuit.side].least_kw, self._pump.settings.min_on_h
        if usable := [each for each in circuit.heat_pumps if each.most_kw]:
            first = min(usable, key=lambda each: each.min_kw)
            least_kw, least_h = max(least_kw, first.min_kw), max(least_h, first.settings.min_on_h)
        filled = (least_kw - load_kw) * least_h / circuit.stated_kwh
        return min(
            max(self._rules.pump_off - filled, self._rules.machine_target), self._rules.pump_on
        )

    def _wanted(self, load_kw: Sequence[float], able: Sequence[bool]) -> int:
        """The side with the larger load has the pump, but lends it while its tank can cope."""
        main = HEAT if load_kw[HEAT] >= load_kw[COLD] else COLD
        other, circuit, borrower = 1 - main, self._circuits[main], self._circuits[1 - main]
        if _depends_on_pump(borrower) and load_kw[other] > 0 and not _depends_on_pump(circuit):
            return other if able[other] else main
        if not (able[other] and self._calling[other]):
            return main if self._calling[main] else self._direction
        copes = (
            circuit.shown_kwh - load_kw[main] * self._rules.turn_h
            > self._rules.machine_on * circuit.stated_kwh
        )
        is_lower = borrower.shown_kwh / borrower.stated_kwh < circuit.shown_kwh / circuit.stated_kwh
        return other if not able[main] or (copes and is_lower) else main

    def _is_worth_it(self, side: int, load_kw: Sequence[float], able: Sequence[bool]) -> bool:
        """Whether to spend a reversal on this side. The last is kept for the season's."""
        pump, circuit = self._pump, self._circuits[side]
        if not (pump.minds_reversals and pump.reverses(side)):
            return True
        if not able[side]:
            return False
        backups_eur_mwh, left = _backups_eur_mwh(circuit), pump.reversals_left
        if not (able[1 - side] and backups_eur_mwh and left):
            return left > 0
        # The fewer are left, the further its load must be ahead of the other side's.
        is_ahead = load_kw[side] - load_kw[1 - side] >= sum(self._mean_kw) / left
        if not (is_ahead or circuit.shown_kwh < self._rules.reverse_below * circuit.stated_kwh):
            return False
        if self._mean_kw[side] >= self._mean_kw[1 - side]:
            return True
        served_kwh = circuit.stated_kwh - circuit.shown_kwh + load_kw[side] * self._rules.turn_h
        there_and_back_eur = 2 * (pump.settings.reversal_eur + pump.settings.start_eur)
        return left >= 2 and served_kwh * min(backups_eur_mwh) / 1000 >= there_and_back_eur


def _backups_eur_mwh(circuit: TrueCircuit) -> list[float]:
    prices = [each.price_eur_mwh for each in circuit.backups if each.most_kw]
    return [*prices, circuit.imports.price_eur_mwh] if circuit.imports else prices


def _depends_on_pump(circuit: TrueCircuit) -> bool:
    return circuit.only_pipes and not _backups_eur_mwh(circuit)
