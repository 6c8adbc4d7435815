"""Measure a run by what happens in the plant, and hold that against a scenario's limits."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import partial
from xml.etree import ElementTree

from simulator.hil.script import PLC_LIMITS, PassLimits
from simulator.plant.district import District
from simulator.plc.handshake import Verdict
from simulator.studies.results import TOUCHING_M
from supervisor.settings.layout import WellPair, well_pairs


@dataclass(frozen=True)
class Scorecard:
    site: str
    limit: str
    found: float
    most: float

    @property
    def passed(self) -> bool:
        return self.found <= self.most

    @property
    def sentence(self) -> str:
        return f"{self.limit} is {self.found:.10g}, and the limit is {self.most:.10g}"


class Score:
    """It counts from the moment that it is made."""

    def __init__(self, district: District) -> None:
        self._district = district
        self._pairs = {name: well_pairs(district.scenario.grid, name) for name in district.sites}
        self._found = {name: dict.fromkeys(PassLimits.model_fields, 0.0) for name in district.sites}
        self._idle_h = dict.fromkeys(district.sites, 0.0)
        self._unmet_before_kwh = {name: self._unmet_kwh(name) for name in district.sites}
        for name, site in district.sites.items():
            site.close_hour()
            site.plc.listeners.append(partial(self._note, name))

    def count(self, hours: float, excused: Collection[str], ran_dry: Collection[str]) -> None:
        """A step that has just passed. No supervisor is to blame for the `excused` sites."""
        for name, site in self._district.sites.items():
            found, free = self._found[name], not site.plc.owner
            idle = free and site.plc.enabled and name not in excused
            self._idle_h[name] = self._idle_h[name] + hours if idle else 0.0
            found["takeover_h"] = max(found["takeover_h"], self._idle_h[name])
            found["unsupervised_h"] += hours * free
            found["overlap_h"] += hours * any(map(self._overlaps, self._pairs[name]))
            found["shortfall_h"] += name in ran_dry
            found["unmet_kwh"] = self._unmet_kwh(name) - self._unmet_before_kwh[name]

    def results(self, limits: PassLimits, outside: Collection[str]) -> list[Scorecard]:
        # Rounded, so that a sum of steps does not break a limit that it just meets.
        return [
            Scorecard(name, limit, round(found[limit], 3), most)
            for name, found in self._found.items()
            for limit, most in limits
            if most is not None and not (name in outside and limit in PLC_LIMITS)
        ]

    def _note(self, name: str, verdict: Verdict) -> None:
        self._found[name]["refused_commits"] += verdict.refusal is not None

    def _unmet_kwh(self, name: str) -> float:
        return sum(each.meters.unmet_kwh for each in self._district.sites[name].equipment.circuits)

    def _overlaps(self, pair: WellPair) -> bool:
        """A neighbour that is not simulated has the radius in the settings, if any."""
        radii_m = 0.0
        for site, name in pair.ends:
            if site in self._district.sites:
                wells = self._district.sites[site].equipment.wells
                radii_m += next(well.radius_m for well in wells if well.name == name)
            else:
                radii_m += self._district.scenario.grid.well(site, name).radius_m or 0.0
        return not pair.may_overlap and radii_m > pair.distance_m + TOUCHING_M


def as_junit(name: str, results: Sequence[Scorecard], took_s: float) -> str:
    name = "".join(filter(str.isprintable, name))
    totals = {
        "tests": str(len(results)),
        "failures": str(sum(not result.passed for result in results)),
        "errors": "0",
        "time": f"{took_s:.3f}",
    }
    root = ElementTree.Element("testsuites", totals)
    suite = ElementTree.SubElement(root, "testsuite", {"name": name} | totals)
    for result in results:
        case = ElementTree.SubElement(
            suite, "testcase", classname=f"{name}.{result.site}", name=result.limit
        )
        if not result.passed:
            ElementTree.SubElement(case, "failure", message=result.sentence, type="limit")
        ElementTree.SubElement(case, "system-out").text = result.sentence
    ElementTree.indent(root)
    return f'<?xml version="1.0" encoding="utf-8"?>\n{ElementTree.tostring(root, "unicode")}\n'
