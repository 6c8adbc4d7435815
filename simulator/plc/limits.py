"""The limits that a PLC's programmer takes from a site's settings."""

import math
from collections.abc import Iterator, Mapping

from drivers.plc import name_of
from drivers.plc.contract import LONGEST_LAPSE_H, NO_LIMIT_M3, Contract
from drivers.plc.rounding import outer_steps
from supervisor.settings.contract import full_scales
from supervisor.settings.site import SiteSettings

WELL_SLACK = 0.05
"""By this share of the pump's maximum, coarse nodes may keep the wells' flows from adding up."""


class SetpointLimits:
    def __init__(self, site: SiteSettings, contract: Contract) -> None:
        self._machines = [(name_of.on(name), name_of.kw(name)) for name in site.every_machine]
        headers = (site.wells_of(side) for side in (0, 1) if site.pump)
        self._headers = [
            [name_of.well_m3h(n) for n in wells] for wells in headers if len(wells) > 1
        ]
        self._slack_steps = math.floor(10 * WELL_SLACK * site.pump.max_m3h) if site.pump else 0
        tops = {"flag": 1.0, "volume": NO_LIMIT_M3, "span": LONGEST_LAPSE_H}
        scales, lows = full_scales(site), dict(_lows(site))
        scales |= dict.fromkeys(name_of.flow_m3h, site.flow_range_m3h[1])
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
        heat_m3h, cold_m3h = (setpoints[flow] for flow in name_of.flow_m3h)
        shifts = zip(name_of.lower_k, name_of.raise_k, strict=True)
        if (heat_m3h and cold_m3h) or any(all(map(setpoints.get, pair)) for pair in shifts):
            return False
        ranges = self._ranges | {kw: (0.0, 0.0) for on, kw in self._machines if not setpoints[on]}
        for name, value in setpoints.items():
            low, high = ranges.get(name, (0.0, 0.0))
            if not (low <= value <= high or (value == 0 and name.endswith("_m3h"))):
                return False
        for wells in self._headers:
            off_m3h = abs(sum(setpoints[name] for name in wells) - (heat_m3h + cold_m3h))
            if round(10 * off_m3h) > self._slack_steps + len(wells):
                return False
        return True


def _lows(site: SiteSettings) -> Iterator[tuple[str, float]]:
    yield from ((name_of.kw(name), machine.min_kw) for name, machine in site.every_machine.items())
    yield from ((name_of.well_m3h(name), well.min_m3h) for name, well in site.every_well.items())
    yield from ((flow, site.flow_range_m3h[0]) for flow in name_of.flow_m3h)
    for name, bought in zip(name_of.import_kw, site.imports, strict=True):
        if bought:
            yield name, bought.min_kw
