"""Switch faults on and off at their times, and show points as the faults leave them."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import structlog

from simulator.hil.script import Fault
from simulator.plant.district import District
from simulator.plant.site import Value
from simulator.plc.server import Shown, Stale
from supervisor.calendar import iso

log = structlog.get_logger()


@dataclass
class Spell:
    """A fault, placed on the plant's clock."""

    fault: Fault
    start_s: float
    end_s: float
    begun: bool = False
    held: Value = 0.0
    """The point's value at the start."""


class Injector:
    def __init__(self, district: District) -> None:
        self._district = district
        self._spells: list[Spell] = []
        self._zeros: dict[tuple[str, str], float] = {}
        """What each reset meter had counted by then."""

    def add(self, faults: Iterable[Fault]) -> list[Spell]:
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
        return min((s.end_s if s.begun else s.start_s for s in self._spells), default=math.inf)

    def update(self) -> None:
        now_s = self._district.time_s
        for spell in self._spells:
            if not spell.begun and spell.start_s <= now_s:
                self._begin(spell)
        ended = [spell for spell in self._spells if spell.end_s <= now_s]
        self._spells = [spell for spell in self._spells if spell.end_s > now_s]
        for fault in (spell.fault for spell in ended if spell.begun):
            self._set_switch(fault)
            self._log("A fault ends", fault)

    def active(self, site: str) -> list[Spell]:
        return [spell for spell in self._spells if spell.begun and spell.fault.site == site]

    def silences(self, site: str) -> bool:
        return any(spell.fault.kind in ("silent", "restart") for spell in self.active(site))

    def shown(self, site: str, point: str) -> Shown:
        """Of several faults on one point, the one that began last counts."""
        value = self._counted(site, point)
        spells = [spell for spell in self.active(site) if spell.fault.point == point]
        if not spells:
            return value
        spell = max(reversed(spells), key=lambda spell: spell.start_s)
        match spell.fault.kind:
            case "frozen":
                return spell.held
            case "stale":
                return Stale(spell.held, self._district.time_s - spell.start_s)
            case "nan" | "stuck":
                number = math.nan if spell.fault.value is None else spell.fault.value
                return (number,) * len(value) if isinstance(value, tuple) else number
            case "short" if isinstance(value, tuple):
                return value[: spell.fault.keep_h]
        return None

    def _counted(self, site: str, point: str) -> Value:
        value = self._district.sites[site].points()[point]
        return value if isinstance(value, tuple) else value - self._zeros.get((site, point), 0)

    def _begin(self, spell: Spell) -> None:
        fault, spell.begun = spell.fault, True
        if fault.point:
            spell.held, meter = self._counted(fault.site, fault.point), (fault.site, fault.point)
            if fault.kind == "reset" and not isinstance(spell.held, tuple):
                self._zeros[meter] = self._zeros.get(meter, 0) + spell.held
        if fault.kind == "restart":
            self._district.sites[fault.site].plc.restart()
        self._set_switch(fault)
        self._log("A fault begins", fault)

    def _set_switch(self, fault: Fault) -> None:
        """It stays thrown for as long as any fault holds it."""
        if switch := _switch(fault):
            thrown = any(_switch(spell.fault) == switch for spell in self.active(fault.site))
            self._district.sites[fault.site].plc.write(switch, thrown != (switch == "enable"))

    def _log(self, event: str, fault: Fault) -> None:
        what = fault.model_dump(exclude={"at_h", "for_h"}, exclude_none=True)
        log.info(event, plant_time=iso(self._district.time_s), **what)


def _switch(fault: Fault) -> str | None:
    if part := fault.machine or fault.well:
        return f"{part}_{fault.kind}"
    return {"override": "override", "disable": "enable"}.get(fault.kind)
