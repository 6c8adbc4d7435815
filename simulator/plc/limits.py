"""The limits that a PLC's programmer takes from a site's settings."""

import math
from collections.abc import Iterator, Mapping

from drivers.plc.contract import LONGEST_LAPSE_H, NO_LIMIT_M3, Contract
from drivers.plc.rounding import outer_steps
from supervisor.settings.points import full_scales
from supervisor.settings.site import SiteSettings

WELL_SLACK = 0.05
"""By this share of the pump's maximum, coarse nodes may keep the wells' flows from adding up."""
_FLOWS = ("heat_flow_m3h", "cold_flow_m3h")


class Limits:
    def __init__(self, site: SiteSettings, contract: Contract) -> None:
        self._site, self._contract = site, contract
        tops = {"flag": 1.0, "volume": NO_LIMIT_M3, "span": LONGEST_LAPSE_H}
        scales, lows = full_scales(site), dict(_lows(site))
        scales |= dict.fromkeys(_FLOWS, site.flow_range_m3h[1])
        self._ranges: dict[str, tuple[float, float]] = {}
        for name, signal in contract.setpoints.items():
            low = lows.get(name, 0.0)
            high = tops.get(signal.kind) or tops.get(signal.quantity) or max(scales[name], low)
            if contract.version > 1:
                steps = outer_steps(low, high, signal.steps_per_unit)
                low, high = (each / signal.steps_per_unit for each in steps)
            self._ranges[name] = low, high

    def allow(self, setpoints: Mapping[str, float]) -> bool:
        """In version 2 the setpoints are rounded already."""
        if all(setpoints[flow] for flow in _FLOWS):
            return False
        ranges = self._ranges | {
            f"{name}_kw": (0.0, 0.0)
            for name in self._site.every_machine
            if not setpoints[f"{name}_on"]
        }
        for name, value in setpoints.items():
            low, high = ranges.get(name, (0.0, 0.0))
            if not (low <= value <= high or (value == 0 and name.endswith("_m3h"))):
                return False
        return all(self._adds_up(setpoints, side) for side in range(len(_FLOWS)))

    def _adds_up(self, setpoints: Mapping[str, float], side: int) -> bool:
        wells, pump = self._site.wells_of(side), self._site.pump
        if pump is None or len(wells) < 2:
            return True
        parts_m3h = sum(setpoints[f"{name}_well_m3h"] for name in wells)
        off_steps = round(10 * abs(parts_m3h - sum(setpoints[flow] for flow in _FLOWS)))
        return off_steps <= math.floor(10 * WELL_SLACK * pump.max_m3h) + len(wells)


def _lows(site: SiteSettings) -> Iterator[tuple[str, float]]:
    yield from ((f"{name}_kw", machine.min_kw) for name, machine in site.every_machine.items())
    yield from ((f"{name}_well_m3h", well.min_m3h) for name, well in site.every_well.items())
    yield from ((flow, site.flow_range_m3h[0]) for flow in _FLOWS)
    for circuit, bought in zip(("heat", "cold"), site.imports, strict=True):
        if bought:
            yield f"{circuit}_import_kw", bought.min_kw
