"""A month's or a year's figures."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from supervisor.records.filing.readings import ADDED, FLOWS, LONGEST_STEP_S, PUMPED, SampledPlant
from supervisor.records.filing.terms import FilingTerms


class Period:
    def __init__(self, plant: SampledPlant, terms: FilingTerms, start_s: float, end_s: float):
        """A period that is under way ends now, and one that is still to come at its start."""
        self.plant, self.terms, self.start_s, self.end_s = plant, terms, start_s, end_s
        edges_s = np.array([start_s, end_s])
        self.amounts = {n: float(m.amounts(edges_s)[0]) for n, m in plant.meters.items()}
        self.known_s = {n: float(m.known_s(edges_s)[0]) for n, m in plant.meters.items()}
        self.is_within = (start_s < plant.times_s) & (plant.times_s <= end_s)
        self.gaps = plant.gaps_within(start_s, end_s)

    def figures(self) -> dict[str, Any]:
        """None stands for a figure that is not known. Scripts rely on a number for four meters."""
        known = {n: amount if self.known_s[n] else None for n, amount in self.amounts.items()}
        balance_kwh = self.balance_kwh(self.end_s) if self.is_within.any() else None
        whole = {name: self.amounts[name] for name in (*ADDED, *PUMPED)}
        meters = self.terms.system_meters
        keys = "heat_added", "cold_added", "heat_delivered", "cold_delivered", "electricity"
        energies = {key: known[n] for key, n in zip(keys, (*ADDED, *meters), strict=True)}
        energies["balance"] = balance_kwh
        fine = {f"{key}_mwh": kwh and kwh / 1000 for key, kwh in energies.items()}
        fine["spf"], fine["gap_hours"] = self._ratio(meters[:2], meters[2:]), self._gap_s() / 3600
        fine["productivity_kwh_m3"] = self._ratio(ADDED, PUMPED)
        fine |= self._temperatures_c()
        needed_s = self.end_s - self.start_s - LONGEST_STEP_S
        return (
            _rounded(whole | {"flushed_m3": known["flushed_m3"], "balance_kwh": balance_kwh}, None)
            | _rounded(fine, 2)
            | {"incomplete": " ".join(n for n in self.plant.expected if self.known_s[n] < needed_s)}
        )

    def balance_kwh(self, time_s: float) -> float | None:
        """Heat less cold added since the start, at this time or else at the nearest sample."""
        time_s, added_kwh = np.clip(time_s, *self.plant.times_s[[0, -1]]), []
        for meter in (self.plant.meters[name] for name in ADDED):
            first_s, last_s = meter.times_s[[0, -1]]
            if not first_s - LONGEST_STEP_S <= time_s <= last_s + LONGEST_STEP_S:
                return None
            edges_s = np.array([first_s, time_s])
            added_kwh.append(meter.totals(edges_s)[0][0] + meter.amounts(edges_s)[0])
        opening_kwh = self.terms.permit.opening_balance_kwh if self.terms.permit else 0.0
        return float(opening_kwh + added_kwh[0] - added_kwh[1])

    def _ratio(self, above: Sequence[str], below: Sequence[str]) -> float | None:
        """Of two sums of meters, if those have all counted over about the same time."""
        times_s = [self.known_s[name] for name in (*above, *below)]
        base = sum(self.amounts[name] for name in below)
        if base and min(times_s) >= 0.98 * max(times_s):
            return sum(self.amounts[name] for name in above) / base
        return None

    def _temperatures_c(self) -> Iterator[tuple[str, float | None]]:
        """Of the readings while water flowed."""
        for name in FLOWS:
            is_used = self.is_within & (self.plant.passed_m3[name] > 0)
            shown_c, m3 = self.plant.shown_c[name][is_used], self.plant.passed_m3[name][is_used]
            yield name, float(shown_c @ m3 / m3.sum()) if len(m3) else None
            if "injection" in name:
                yield f"{name[:-2]}_lowest_c", min(shown_c.tolist(), default=None)
                yield f"{name[:-2]}_highest_c", max(shown_c.tolist(), default=None)

    def _gap_s(self) -> float:
        """Gaps that overlap count once."""
        total_s, reached_s = 0.0, self.start_s
        for gap in self.gaps:
            total_s += max(gap.end_s - max(gap.start_s, reached_s), 0)
            reached_s = max(reached_s, gap.end_s)
        return float(total_s)


def _rounded(figures: dict[str, Any], digits: int | None) -> dict[str, Any]:
    return {key: None if value is None else round(value, digits) for key, value in figures.items()}
