"""A site's totals. Each is read here, once at every look, and all else asks for the result."""

from collections.abc import Iterable, Mapping

from pydantic import BaseModel, Field

from drivers.plc import name_of
from drivers.plc.reading import Reading
from mpc.meter import FIRST_STEP_H, Meter, read
from supervisor.calendar import hour_of
from supervisor.settings.site import SiteSettings
from supervisor.stored import Stored

OTHER = "other_meter_kwh"
MOST_REVERSALS_AN_HOUR = 30
COARSEST = {"kwh": 100.0, "m3": 5.0}
"""By unit, a step that is allowed for until a meter has shown its own."""
FINE_KWH = 20.0
"""Hourly looks at a smooth meter may never show a finer step than this."""
SLOW_LOOKS, SLOW_SHARE = 2.5, 0.01
"""A load's meter is slow if it can be this many looks late, and can lack this share of its tank or
of an hour at the connection's limit."""


class Counting(BaseModel):
    """What the reader has learned of a meter. `Meter` explains the fields."""

    read_s: float
    step: float
    late_s: float
    changed_s: float
    earliest_s: float
    rise: float
    gap_s: float
    last_rate: float | None
    broken_s: tuple[float, float] | None
    doubted: float | None
    doubted_s: float


class MeterMark(BaseModel):
    """A meter as the journal and the store keep it."""

    hour: int
    reading: float
    total: float
    """With all that it counted before any reset."""
    counting: Counting | None = None

    @classmethod
    def of(cls, meter: Meter) -> "MeterMark":
        hour, counting = hour_of(meter.read_s), Counting(**meter._asdict())
        return cls(hour=hour, reading=meter.shown, total=meter.total, counting=counting)

    def meter(self, most: float) -> Meter:
        if self.counting:
            return Meter(shown=self.reading, total=self.total, **dict(self.counting))
        return read(None, 3600.0 * self.hour, self.reading, most)._replace(total=self.total)


class MeterMarks(Stored):
    meters: dict[str, MeterMark] = Field(default_factory=dict)
    """As of the last cycle, like the books that are kept from them."""


class SiteMeters:
    def __init__(self, site: SiteSettings, look_s: float, marks: MeterMarks) -> None:
        """`look_s` is the least time that usually lies between two looks."""
        self._most, self._look_s, self._gap_s = highest_rates(site), look_s, look_s
        self._sizes_kwh = {
            n: s.capacity_kwh for n, s in zip(name_of.demand_kwh, site.stores, strict=True)
        }
        self._sizes_kwh[OTHER] = self._most.get(OTHER, 0.0) / 2
        self._look: tuple[Mapping[str, Reading], float] = {}, 0.0
        self.resume(marks)

    def resume(self, marks: MeterMarks) -> None:
        """Go on from these marks, which may be another daemon's, up to the last look."""
        self.known = {n: m.meter(self._most[n]) for n, m in marks.meters.items() if n in self._most}
        self._marked = dict(self.known)
        self.look(*self._look)

    def look(self, readings: Mapping[str, Reading], time_s: float) -> None:
        if time_s - self._look[1] > self._look_s / 2:
            self._gap_s = max(time_s - self._look[1], self._look_s)
        self._look, known = (readings, time_s), self.known
        self.now: dict[str, Meter] = {}
        """Of the `known` meters, those whose last reading is good and believed."""
        for name, most in self._most.items():
            if (reading := readings.get(name)) and isinstance(value := reading.value, float):
                meter = known[name] = read(known.get(name), time_s, value, most, reading.age_s)
                if meter.doubted is None:
                    self.now[name] = meter

    def totals(self, names: Iterable[str]) -> dict[str, float]:
        """Across resets. Those that are not known at the last look are left out."""
        return {name: self.now[name].total for name in names if name in self.now}

    def rate(self, name: str) -> float | None:
        return self.now[name].rate if name in self.now else None

    def coarse_kwh(self, name: str) -> float:
        """The step of a load's meter, or zero if that is too small to matter."""
        step_kwh = meter.step if (meter := self.known.get(name)) and meter.rise else 0.0
        return step_kwh * (step_kwh > max(SLOW_SHARE * self._sizes_kwh[name], FINE_KWH))

    def lag_kwh(self, name: str) -> float:
        """What a load's slow meter may not show yet. Zero for one that keeps up with the looks."""
        meter = self.now.get(name)
        if meter is None or not meter.rise or meter.late_s <= SLOW_LOOKS * self._gap_s:
            return 0.0
        unseen_kwh = meter.unseen(meter.rate or 0.0)
        return unseen_kwh if unseen_kwh > SLOW_SHARE * self._sizes_kwh[name] else 0.0

    def mark(self, notes: list[str]) -> MeterMarks:
        """Close a cycle's books on the last look, and note what could not be counted."""
        self.last_hour: dict[str, float] = {}
        """The amounts since the cycle of the hour before, where they are known."""
        for name, meter in self.known.items():
            before = self._marked.get(name, meter)
            if meter.doubted is not None:
                notes.append(f"{doubt(name, meter)}, and is left out until it counts on")
            elif meter.broken_s != before.broken_s:
                went = f"{name} went from {before.shown:.0f} to {meter.shown:.0f}"
                notes.append(f"{went}, of which {meter.total - before.total:.0f} are counted")
            amount = meter.since(before)
            if (
                amount is not None
                and name in self.now
                and hour_of(meter.read_s) == hour_of(before.read_s) + 1
            ):
                self.last_hour[name] = amount
        self._marked = dict(self.known)
        return MeterMarks(meters={name: MeterMark.of(each) for name, each in self.known.items()})


def doubt(name: str, meter: Meter) -> str:
    return f"{name} shows {meter.doubted:.0f} after {meter.shown:.0f}"


def highest_rates(site: SiteSettings) -> dict[str, float]:
    """By total, a rate that it cannot reach, with room for equipment that beats its settings."""
    most = dict.fromkeys(name_of.demand_kwh, site.most_demand_kw)
    most |= {name_of.meter_kwh(name): 2 * each.max_kw for name, each in site.every_machine.items()}
    bought = "electricity_meter_kwh", "gas_meter_kwh", *name_of.import_kwh
    most |= dict.fromkeys(bought, 2 * site.most_demand_kw)
    if connection := site.connection:
        limit_kw = connection.max_kw or site.most_demand_kw
        most[OTHER] = 2 * max(limit_kw, connection.other_kw)
    if site.pump:
        flows = [of(well) for well in site.every_well for of in (name_of.in_m3, name_of.out_m3)]
        most |= dict.fromkeys((*name_of.pumped_m3, *flows), 2 * site.pump.max_m3h)
        aquifer = *name_of.aquifer_kwh, "aquifer_electricity_kwh"
        most |= dict.fromkeys(aquifer, 2 * site.most_demand_kw)
        most |= dict.fromkeys(name_of.added_kwh, 50 * site.pump.max_m3h)
    # A small plant's meters can step like a large one's.
    most = {n: max(rate, COARSEST[n.rpartition("_")[2]] / FIRST_STEP_H) for n, rate in most.items()}
    return most | {"pump_reversals": MOST_REVERSALS_AN_HOUR}
