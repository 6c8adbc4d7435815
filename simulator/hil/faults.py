"""Switch faults on and off at their times, and show points as the faults leave them."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import structlog

from drivers.plc import name_of
from simulator.hil.script import ScriptedFault
from simulator.inputs.noise import generator, stream_of
from simulator.plant.district import District, HourlyRow
from simulator.plant.site import Value
from simulator.plc.server import Shown, Stale
from supervisor.calendar import iso

log = structlog.get_logger()

_WAYS_OF_COUNTING = ("coarse", "late")
"""These kinds say how a sound meter counts, so they hold together, and beneath any other fault."""


@dataclass
class Spell:
    """A fault, placed on the plant's clock."""

    fault: ScriptedFault
    start_s: float
    end_s: float
    begun: bool = False
    held: Value = 0.0
    """The point's value at the start, or when a late point was last renewed."""
    renewal_s: float = math.inf
    """When a late point is renewed next."""

    @property
    def next_change_s(self) -> float:
        return min(self.end_s, self.renewal_s) if self.begun else self.start_s


class Injector:
    def __init__(self, district: District, faults: Iterable[ScriptedFault] = ()) -> None:
        self._district = district
        self._spells: list[Spell] = []
        self._zeros: dict[tuple[str, str], float] = {}
        """What each reset meter had counted by then."""
        self.add(faults)

    def add(self, faults: Iterable[ScriptedFault]) -> list[Spell]:
        """Their times count from now."""
        spells = []
        for fault in faults:
            start_s = self._district.time_s + 3600 * fault.at_h
            length_h = fault.for_h or (0 if fault.kind in ("reset", "restart") else math.inf)
            spells.append(Spell(fault, start_s, start_s + 3600 * length_h))
        self._spells += spells
        self.update()
        return spells

    def withdraw(self, spells: Iterable[Spell]) -> None:
        for spell in spells:
            spell.end_s = self._district.time_s
            spell.start_s = spell.start_s if spell.begun else math.inf
        self.update()

    def next_change_s(self) -> float:
        return min((spell.next_change_s for spell in self._spells), default=math.inf)

    def advance(self, seconds: float = 3600) -> list[HourlyRow]:
        """Advance the district, which stops at the hour's end, and play each change on the way."""
        district, end_s = self._district, self._district.time_s + seconds
        rows: list[HourlyRow] = []
        while district.time_s < end_s and not rows:
            rows = district.advance(min(end_s, self.next_change_s()) - district.time_s)
            self.update()
        return rows

    def update(self) -> None:
        now_s = self._district.time_s
        for spell in self._spells:
            if not spell.begun and spell.start_s <= now_s:
                self._begin(spell)
            if spell.renewal_s <= now_s:
                self._renew(spell)
        ended = [spell for spell in self._spells if spell.end_s <= now_s]
        self._spells = [spell for spell in self._spells if spell.end_s > now_s]
        for fault in (spell.fault for spell in ended if spell.begun):
            self._set_switch(fault)
            self._log("A fault ends", fault)

    def active(self, site: str) -> list[Spell]:
        return [spell for spell in self._spells if spell.begun and spell.fault.site == site]

    def silences(self, site: str) -> bool:
        return any(spell.fault.kind in ("silent", "restart") for spell in self.active(site))

    def distorted(self, site: str) -> set[str]:
        """The points that may not show the truth."""
        points = {spell.fault.point for spell in self.active(site) if spell.fault.point}
        return points | {point for name, point in self._zeros if name == site}

    def shown(self, site: str, point: str) -> Shown:
        """Of several faults on one point, the one that began last counts."""
        value, spells = self._metered(site, point), self._spells_on(site, point)
        spell = next((each for each in spells if each.fault.kind not in _WAYS_OF_COUNTING), None)
        if spell is None:
            return value
        match spell.fault.kind:
            case "frozen":
                return spell.held
            case "stale":
                return Stale(spell.held, self._district.time_s - spell.start_s)
            case "nan" | "stuck":
                number = math.nan if spell.fault.value is None else spell.fault.value
                return (number,) * len(value) if isinstance(value, tuple) else number
            case "noisy" | "drift" | "idle" if not isinstance(value, tuple):
                return self._misled(spell, value)
            case "short" if isinstance(value, tuple):
                return value[: spell.fault.keep_h]
        return None

    def _misled(self, spell: Spell, true: float) -> float:
        fault, now_s, size = spell.fault, self._district.time_s, spell.fault.value or 0.0
        if fault.kind == "drift":
            return true + size * (now_s - spell.start_s) / 3600
        if fault.kind == "noisy" and not isinstance(spell.held, tuple):
            stream = stream_of(fault.site, fault.point or "")
            noise = generator(self._district.scenario.seed, stream, int(now_s)).standard_normal()
            return spell.held + size * float(noise)
        wells = self._district.sites[fault.site].equipment.wells
        [well] = (well for well in wells if fault.point == name_of.temperature_c(well.name))
        return true if well.is_drawn_on else size

    def _spells_on(self, site: str, point: str) -> list[Spell]:
        """The spells that hold for a point, the one that began last first."""
        spells = [spell for spell in self.active(site) if spell.fault.point == point]
        return sorted(spells, key=lambda spell: spell.start_s)[::-1]

    def _metered(self, site: str, point: str) -> Value:
        """The point's value as a coarse or late meter passes it on."""
        last = {spell.fault.kind: spell for spell in reversed(self._spells_on(site, point))}
        value = last["late"].held if "late" in last else self._counted(site, point)
        if "coarse" in last and (step := last["coarse"].fault.value):
            assert not isinstance(value, tuple)  # a scenario allows this kind only on numbers
            return step * math.floor(round(value / step, 6))
        return value

    def _counted(self, site: str, point: str) -> Value:
        value = self._district.sites[site].points()[point]
        return value if isinstance(value, tuple) else value - self._zeros.get((site, point), 0)

    def _begin(self, spell: Spell) -> None:
        fault = spell.fault
        if fault.point:
            spell.held = self._metered(fault.site, fault.point)
            true = self._district.sites[fault.site].points()[fault.point]
            if fault.kind == "reset" and not isinstance(true, tuple):
                self._zeros[fault.site, fault.point] = true
        spell.begun = True
        if fault.kind == "late":
            spell.renewal_s = spell.start_s
        if fault.kind == "restart":
            self._district.sites[fault.site].plc.restart()
        self._set_switch(fault)
        self._log("A fault begins", fault)

    def _renew(self, spell: Spell) -> None:
        fault = spell.fault
        assert fault.point
        assert fault.value
        spell.held = self._counted(fault.site, fault.point)
        while spell.renewal_s <= self._district.time_s:
            spell.renewal_s += fault.value

    def _set_switch(self, fault: ScriptedFault) -> None:
        """It stays thrown for as long as any fault holds it."""
        if fault.kind == "dead":
            dead = (spell.fault for spell in self.active(fault.site) if spell.fault.kind == "dead")
            self._district.sites[fault.site].equipment.dead = {each.machine or "" for each in dead}
        elif switch := _switch(fault):
            thrown = any(_switch(spell.fault) == switch for spell in self.active(fault.site))
            self._district.sites[fault.site].plc.write(switch, thrown != (switch == "enable"))

    def _log(self, event: str, fault: ScriptedFault) -> None:
        what = fault.model_dump(exclude={"at_h", "for_h"}, exclude_none=True)
        log.info(event, plant_time=iso(self._district.time_s), **what)
        told = ", ".join(str(value) for key, value in what.items() if key != "site")
        self._district.mishaps.append((self._district.time_s, fault.site, f"{event}: {told}"))


def _switch(fault: ScriptedFault) -> str | None:
    if part := fault.machine or fault.well:
        return f"{part}_{fault.kind}"
    return {"override": "override", "disable": "enable"}.get(fault.kind)
