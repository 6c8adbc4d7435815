"""Whether each plant fault was named in time, and nothing that was sound."""

from collections import Counter
from dataclasses import dataclass

from mpc.plant.sides import CIRCUIT_NAMES
from simulator.hil.script import ScriptedFault
from supervisor.records.alarms import gist

PROMISED_H = 2
WATCHED = ("is ordered but", "of the tank")
"""What only a comparison of orders and readings says."""


@dataclass
class Case:
    fault: ScriptedFault
    first_hour: int
    last_hour: float = float("inf")
    mattered_h: float = 0.0
    due_hour: int | None = None


class Naming:
    def __init__(self, plant):
        self._plant, self.cases = plant, []

    def begin(self, fault):
        self.cases.append(Case(fault, self._plant.hour))
        return self.cases[-1]

    def end(self, case):
        case.last_hour = self._plant.hour

    def pass_time(self, hours):
        for case in self.cases:
            if case.last_hour > self._plant.hour and self._matters(case.fault):
                case.mattered_h += hours
                if case.mattered_h >= PROMISED_H - 1e-6 and case.due_hour is None:
                    case.due_hour = self._plant.hour

    def judge(self, records):
        """The counts, and what broke a promise."""
        counts, missed = Counter(), []
        for case in self.cases:
            own = [r for r in records if r.site == case.fault.site and r.hour >= case.first_hour]
            words = case.fault.machine or case.fault.point
            named = [r.hour for r in own if any(words in w for w in r.warnings)]
            # The cycle that follows the moment, or the first one after an outage.
            due = min((r.hour for r in own if r.hour > (case.due_hour or 1e9)), default=None)
            counts["struck"] += 1
            counts["mattered"] += case.mattered_h > 0
            counts["named"] += any(hour <= case.last_hour + 1 for hour in named)
            if due and not any(hour <= due for hour in named):
                missed.append(f"{case.fault.site}'s {words} from hour {case.first_hour}")
        return counts, missed, list(self._false_alarms(records))

    def _matters(self, fault):
        """By what really happens under a supervisor's set."""
        site = self._plant.sites[fault.site]
        if (told := site.plc.in_force) is None or fault.kind == "idle":
            return False
        shares = [each.level_kwh / each.capacity_kwh for each in site.equipment.circuits]
        if fault.point:
            return shares[CIRCUIT_NAMES.index(fault.point.split("_")[0])] < 0.01
        orders = [told[f"{c}_flow_m3h"] for c in CIRCUIT_NAMES]
        if fault.machine != "pump":
            orders = [
                told[f"{name}_on"] * (name == fault.machine) for name in ("boiler", "chiller")
            ]
        return any(order and share < 0.3 for order, share in zip(orders, shares, strict=True))

    def _false_alarms(self, records):
        seen = set()
        for record in sorted(records, key=lambda record: record.hour):
            has_cause = any(
                case.fault.site == record.site
                and case.fault.kind != "idle"
                and case.first_hour <= record.hour <= case.last_hour + PROMISED_H
                for case in self.cases
            )
            for warning in (w for w in record.warnings if any(each in w for each in WATCHED)):
                if (record.site, gist(warning)) not in seen and not has_cause:
                    yield f"{record.site} in hour {record.hour}: {warning}"
                seen.add((record.site, gist(warning)))
