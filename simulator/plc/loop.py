"""`rules` on a shared loop, whose cold tank tells which way the wells have to work."""

from collections.abc import Sequence

from simulator.plant.equipment import TrueEquipment
from simulator.plant.meters import COLD, HEAT
from simulator.plant.pump import TruePump
from simulator.plc.levels import level, wanted_kw

LOOP_BAND = 0.15
"""The wells start to cool this far below `loop_target`, and stop as far above it."""


class SharedLoop:
    """The heat pumps follow the heat tank, and their cold goes to the cold tank first.

    The wells heat while that tank is full, and cool while it is low. In between they rest.
    """

    def __init__(self, equipment: TrueEquipment, pump: TruePump) -> None:
        self._circuits, self._feeds, self._pump = equipment.circuits, equipment.feeds, pump
        self._rules = equipment.site.rules
        self.facing, self._turned_h = HEAT, self._rules.turn_h
        self.heats = self.cools = False

    @property
    def must_pump(self) -> bool:
        return self._pump.must_run

    def look(self, load_kw: Sequence[float], hours: float) -> None:
        """Decide what is called for, and offer the heat pumps what the cold tank can take."""
        rules, pump, (heat, cold) = self._rules, self._pump, self._circuits
        heat_level, cold_level = (level(c, load_kw[c.side], hours) for c in self._circuits)
        self.heats = heat_level < (rules.pump_off if self.heats else rules.pump_on)
        self.heats |= any(each.must_run for each in heat.heat_pumps)
        self.cools = cold_level < rules.loop_target + (LOOP_BAND if self.cools else -LOOP_BAND)
        self.cools |= self.must_pump and pump.side == COLD
        loop_kw = max(wanted_kw(cold, load_kw[COLD], rules.pump_off, rules.settling_h), 0.0)
        self._feeds[HEAT].loop_kw = loop_kw
        if pump.running and pump.side is not None:
            self.facing = pump.side  # a set or an interlock may have turned it
        self._turned_h += hours
        if self.facing == HEAT:
            is_short = cold_level < rules.reverse_below
        else:
            is_short = heat_level < rules.reverse_below and not self.cools
        if is_short and self._turned_h >= rules.turn_h - 1e-9 and not pump.must_run:
            self.facing, self._turned_h = 1 - self.facing, 0.0

    def most_m3h(self, side: int) -> float:
        """The flow that this side may have now."""
        feed = self._feeds[side]
        may_pump = side == self.facing and self._pump.allows(side)
        return feed.within_m3h if may_pump and feed.within_m3h >= feed.min_m3h else 0.0
