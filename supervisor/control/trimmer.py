"""The shifts of a site's supply temperatures, from one follow step to the next.

Nothing of this is stored. The PLC shows the shift in force, which is zero once it has taken over.
"""

from collections.abc import Iterator, Mapping, Sequence

from drivers.plc import name_of
from drivers.plc.contract import Setpoint
from drivers.plc.reading import Reading
from mpc.check.shift import shift_fault
from mpc.follow.types import Schedule
from mpc.plant.supply import Supply
from mpc.trim import BEYOND_PCT, LONGEST_LEAD_H, coming_pct, next_shift_k
from supervisor.control.setpoints import OFF
from supervisor.sensing.supply import SUPPLY_POINTS, supply_measures

AHEAD_K = 0.6
"""How far a shift may be from the one that the PLC shows, whose node may hold whole kelvins."""
STILL_H, OPEN_H = 6.0, 24.0
"""In a sound building the valves do not all stand still for so long, and none stays open."""
IDLE_SHARE = 0.1
"""Of the design load. Below it, all valves may be shut."""


class Trimmer:
    def __init__(self, supplies: Sequence[Supply]) -> None:
        self.supplies, self.points = supplies, frozenset(SUPPLY_POINTS if supplies else ())
        self._sides = [SideTrim(each) for each in supplies if each.trim_k]

    def shifts(
        self, readings: Mapping[str, Reading], time_s: float, schedule: Schedule | None
    ) -> dict[str, Setpoint]:
        """Without a schedule, no step will answer a valve, so the PLC keeps to its curve."""
        setpoints = {}
        for side in self._sides:
            load = schedule.site.outlook.loads[side.supply.side] if schedule else None
            forecast_kw = load.demand_kw[: LONGEST_LEAD_H + 2] if load else None
            shift_k, most_k = side.step(readings, time_s, forecast_kw), side.supply.trim_k
            for names, kelvins in ((name_of.raise_k, shift_k), (name_of.lower_k, -shift_k)):
                tenths = round(kelvins, 1)
                setpoints[names[side.supply.side]] = (
                    Setpoint(tenths, 0.0, most_k) if tenths > 0 else OFF
                )
        return setpoints

    def warnings(self) -> Iterator[str]:
        yield from filter(None, (side.warning for side in self._sides))


class SideTrim:
    def __init__(self, supply: Supply) -> None:
        self.supply = supply
        self.warning: str | None = None
        self._shift_k, self._time_s = 0.0, 0.0
        self._valves_pct: tuple[float, ...] = ()
        self._moved_s = 0.0
        self._open_since_s: dict[int, float] = {}

    def step(
        self, readings: Mapping[str, Reading], time_s: float, forecast_kw: Sequence[float] | None
    ) -> float:
        """The shift for this set, which is zero in any doubt. The forecast is from this hour on."""
        supply, shown, side = self.supply, supply_measures(readings), self.supply.side
        hours, self._time_s = max(time_s - self._time_s, 0.0) / 3600, time_s
        before_k, self._shift_k = self._shift_k, 0.0
        if forecast_kw is None or not self._trusts(readings, time_s, forecast_kw[0]):
            return 0.0
        # The PLC's own limits may hold the shift back, and then it must not run ahead.
        shown_k = shown[name_of.shift_k[side]]
        before_k = min(max(before_k, shown_k - AHEAD_K), shown_k + AHEAD_K)
        before_k = min(max(before_k, -supply.trim_k), supply.trim_k)
        supply_c = shown.get(name_of.setpoint_c[side], supply.design_c + shown_k)
        soon_pct = coming_pct(supply, supply_c, forecast_kw, time_s % 3600 / 3600)
        shift_k = next_shift_k(supply, before_k, max(self._valves_pct) + soon_pct, hours)
        if fault := shift_fault(supply, before_k, shift_k, self._valves_pct, hours):
            self.warning = f"{name_of.shift_k[side]} is held at 0: a shift was refused, as {fault}"
            return 0.0
        self._shift_k = shift_k
        return shift_k

    def _trusts(self, readings: Mapping[str, Reading], time_s: float, load_kw: float) -> bool:
        """Whether the valves can object to a shift. A point that the settings lack is no fault."""
        valves, shift = name_of.valve_pct[self.supply.side], name_of.shift_k[self.supply.side]
        self.warning, held = None, "so the supply keeps to the PLC's curve"
        if valves not in readings or shift not in readings:
            return False
        for name in (valves, shift):
            if readings[name].value in (None, ()):
                self.warning = f"{name} is faulty ({readings[name].fault or 'empty'}), {held}"
                return False
        valves_pct = readings[valves].value
        assert isinstance(valves_pct, tuple)
        is_idle = max(valves_pct) < 1 and load_kw < IDLE_SHARE * self.supply.design_kw
        if valves_pct != self._valves_pct or is_idle or max(valves_pct) > BEYOND_PCT:
            self._valves_pct, self._moved_s = valves_pct, time_s
        since_s = self._open_since_s
        self._open_since_s = {
            n: since_s.get(n, time_s) for n, pct in enumerate(valves_pct, 1) if pct > BEYOND_PCT
        }
        if time_s - self._moved_s >= 3600 * STILL_H:
            self.warning = f"{valves} has not changed for {STILL_H:g} hours, {held}"
            return False
        for n in (n for n, s in self._open_since_s.items() if time_s - s >= 3600 * OPEN_H):
            self.warning = (
                f"valve {n} of {valves} has been open for a day, and holds the supply beyond the "
                "PLC's curve; mend its zone, or leave it out of the point's nodes"
            )
        return True
