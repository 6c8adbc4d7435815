"""A series of samples as the filing reads it: its meters, its thermometers and its gaps."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from drivers.plc import name_of
from mpc.meter_series import Break, MeterSeries
from mpc.plant.units import Index, Vector

PUMPED, ADDED = name_of.pumped_m3, name_of.added_kwh
FLOWS = {
    **{"warm_injection_c": "cold_pumped_m3", "cold_injection_c": "heat_pumped_m3"},
    **{"warm_extraction_c": "heat_pumped_m3", "cold_extraction_c": "cold_pumped_m3"},
}
"""The flow that passes each thermometer."""
LONGEST_STEP_S = 900
DAY_S = 86_400
STUCK_H, STUCK_AMOUNT = 6, 500
"""A flow total and its heat meter count the same water. One is stuck if it stands still while the
other counts in so many hours, and so many m³ or kWh."""


class ReadingGap(NamedTuple):
    start_s: float
    end_s: float
    point: str = ""
    """Empty if there are no samples at all."""
    fault: str = "no samples"

    @property
    def cause(self) -> str:
        return f"{self.point} {self.fault}".strip()


class SampledPlant:
    """It takes no settings, so that none can alter its figures."""

    def __init__(self, times_s: Vector, values: Mapping[str, Vector], meters: Sequence[str]):
        """`values` has NaN where a point was not read. The flow and ground meters are implied."""
        self.times_s = times_s
        self.hours_s: Vector = np.arange(times_s[0], times_s[-1] + 3600, 3600)
        self.meters = {n: MeterSeries(times_s, values[n]) for n in (*ADDED, *PUMPED, *meters)}
        self.gaps = [ReadingGap(-np.inf, times_s[0]), ReadingGap(times_s[-1], np.inf)]
        self.gaps += [ReadingGap(*times_s[run]) for run in runs(np.diff(times_s) > LONGEST_STEP_S)]
        self.expected = [n for n in self.meters if n not in meters or np.isfinite(values[n]).any()]
        """The meters that a filing needs, and those of the others that the plant has."""
        for name in self.expected:
            self.gaps += self._meter_gaps(name, values[name])
        for pair in zip(PUMPED, reversed(ADDED), strict=True):
            self.gaps += [*self._standstill(*pair), *self._standstill(*reversed(pair))]
        # A thermometer that shows ice or steam is broken.
        self.shown_c = {
            n: np.where((values[n] > 0) & (values[n] < 100), values[n], np.nan) for n in FLOWS
        }
        self.passed_m3: dict[str, Vector] = {}
        """By thermometer, the water that each of its readings stands for."""
        for name, flow in FLOWS.items():
            volumes_m3, is_read = self.meters[flow].amounts(times_s), self.shown_c[name][1:] > 0
            # After a long gap, the water may long have stood still in the pipe.
            is_fresh = self.meters[flow].known_s(times_s, DAY_S) > 0
            self.passed_m3[name] = np.append(0.0, volumes_m3 * (is_read & is_fresh))
            if name in name_of.injection_c:
                # A pause of the pump does not end the gap.
                unread = [times_s[r] for r in runs(~is_read) if volumes_m3[slice(*r)].any()]
                self.gaps += [ReadingGap(a, b, name, "was unreadable") for a, b in unread]

    def gaps_within(self, start_s: float, end_s: float) -> list[ReadingGap]:
        """In time order, and cut to this time."""
        cut = (ReadingGap(max(g.start_s, start_s), min(g.end_s, end_s), *g[2:]) for g in self.gaps)
        return sorted(
            gap for gap in cut if gap.end_s - gap.start_s > (0 if gap.point else LONGEST_STEP_S)
        )

    def _meter_gaps(self, name: str, values: Vector) -> Iterator[ReadingGap]:
        meter, times_s = self.meters[name], self.times_s
        is_unread = np.isnan(values) | np.isin(times_s, meter.strays_s)
        for start_s, end_s in times_s[runs(is_unread[1:] | is_unread[:-1])]:
            if end_s - start_s > LONGEST_STEP_S:
                yield ReadingGap(start_s, end_s, name, "was unreadable")
        for each in meter.breaks:
            fault = f"went from {each.before:.0f} to {each.after:.0f}"
            yield ReadingGap(each.start_s, each.end_s, name, fault)

    def _standstill(self, name: str, partner: str) -> Iterator[ReadingGap]:
        """The meter is told too, so that it counts such a time as unknown and not as zero."""
        meter, hours_s = self.meters[name], self.hours_s
        counted = self.meters[partner].amounts(hours_s)
        for first, last in runs((meter.amounts(hours_s) == 0) & (meter.known_s(hours_s) > 0)):
            busy = first + np.flatnonzero(counted[first:last])
            if len(busy) >= STUCK_H and counted[busy].sum() >= STUCK_AMOUNT:
                start_s, end_s = hours_s[busy[0]], hours_s[busy[-1] + 1]
                meter.breaks.append(Break(start_s, end_s, np.nan, np.nan, is_whole=False))
                yield ReadingGap(start_s, end_s, name, f"stood still while {partner} counted")


def runs(flags: NDArray[np.bool_]) -> Index:
    """A row for each run of true flags: its first place, and the one after its last."""
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)
