"""Inputs for a site's program, and what it has to answer. Each builds on those before it."""

from dataclasses import dataclass

from drivers.plc.contract import LAST_SEQUENCE, NO_LIMIT_M3, TICKS, Refusal
from supervisor.points.program.layout import ProgramLayout

OWNER, RIVAL = 1_234_567, 7_654
START_S = 1_736_928_000.0
Values = dict[str, bool | int | float | str]
"""The type of each tells that of its variable. A string is a duration."""


@dataclass(frozen=True)
class Vector:
    title: str
    inputs: Values
    """Those that change."""
    expected: Values


class Vectors:
    def __init__(self, layout: ProgramLayout) -> None:
        self._layout, self._sequence = layout, LAST_SEQUENCE - 4
        self._set = self._valid_set()
        self._inputs: Values = {}
        self.all: list[Vector] = []
        self._handshake()
        self._wells()
        self._tanks()
        self._ways_out()

    def _add(self, title: str, inputs: Values, **expected: bool | int | float) -> None:
        changed = {n: value for n, value in inputs.items() if self._inputs.get(n) != value}
        self._inputs |= inputs
        self.all.append(Vector(title, changed, dict(expected)))

    def _valid_set(self) -> dict[str, float]:
        """It heats at half of everything, and cools with nothing."""
        layout, heat = self._layout, self._layout.sides[0]
        values = dict.fromkeys(layout.contract.setpoints, 0.0)
        for name in (f"{side.name}_import_kw" for side in layout.sides if side.import_kw):
            values[name] = layout.steps(name)[0] / 10
        for machine in (machine for machine in heat.machines if not machine.on_aquifer):
            values[f"{machine.name}_on"] = 1.0
            values[f"{machine.name}_kw"] = round((machine.min_kw + machine.max_kw) / 2, 1)
        for well in layout.wells:
            for end, value in (("limit_m3", 2000.0), ("share_m3", 2500.0), ("lapse_h", 72.0)):
                values[f"{well.name}_{end}"] = value
        return values

    def _offer(
        self, owner: int = OWNER, changes: dict[str, float] | None = None, step: int = 1
    ) -> Values:
        contract, values = self._layout.contract, self._set | (changes or {})
        sequence = contract.on_wire(self._sequence + step)
        self._sequence += max(step, 0)
        staged: Values = {
            name: bool(value) if contract.setpoints[name].kind == "flag" else value
            for name, value in values.items()
        }
        checksum = contract.checksum(owner, sequence, values)
        return staged | {
            "commit_owner": owner,
            "commit_sequence": sequence,
            "commit_checksum": checksum,
        }

    def _refused(self, title: str, inputs: Values, code: Refusal, owner: int) -> None:
        refused = int(inputs["commit_sequence"])
        self._add(title, inputs, owner=owner, refusal=int(code), refused_sequence=refused)

    def _accepted(self, title: str, inputs: Values, **more: bool | float) -> None:
        accepted = int(inputs["commit_sequence"])
        self._add(title, inputs, owner=OWNER, accepted_sequence=accepted, refusal=0, **more)

    def _runs(self) -> dict[str, bool | float]:
        return {
            f"run_{name}": bool(self._set[name]) if name.endswith("_on") else self._set[name]
            for name in self._layout.orders
        }

    def _handshake(self) -> None:
        layout = self._layout
        first: Values = {
            "enable": True,
            "operator_override": False,
            "now_s": START_S,
            "heartbeat": 0,
        }
        first |= {f"{s.name}_tank_kwh": s.tank_kwh / 2 for s in layout.sides if s.tank_kwh}
        first |= {total: 500.0 for well in layout.wells for total in well.totals}
        first |= {f"{well.name}_opening_m3": 1000.0 for well in layout.wells}
        first |= {"set_volumes": False} if layout.wells else {}
        first |= {"watchdog_time": f"T#{layout.watchdog_s}s"}
        self._refused(
            "A set that waited for the start", first | self._offer(), Refusal.BEFORE_START, 0
        )
        kept = {f"{well.name}_limit_kept_m3": 2000.0 for well in layout.wells}
        self._accepted("A sound set is taken", offer := self._offer(), **self._runs(), **kept)
        last = int(offer["commit_sequence"])
        torn = self._offer()
        torn["commit_checksum"] = int(torn["commit_checksum"]) + 1
        self._add("A wrong checksum is ignored", torn, accepted_sequence=last, refusal=0)
        self._add("So is an old sequence", self._offer(step=-2), accepted_sequence=last, refusal=0)
        self._refused("A second owner", self._offer(RIVAL), Refusal.OTHER_OWNER, OWNER)
        self._accepted("The sequence starts again at 1", self._offer())
        for title, changes in self._breaches().items():
            self._refused(title, self._offer(changes=changes), Refusal.OUTSIDE_LIMITS, OWNER)
        self._accepted("A sound set after a refusal", self._offer(), **self._runs())

    def _breaches(self) -> dict[str, dict[str, float]]:
        layout, breaches = self._layout, {}
        for machine in layout.machines[:1]:
            on, kw = f"{machine.name}_on", f"{machine.name}_kw"
            breaches["A step above a machine's maximum"] = {
                on: 1.0,
                kw: (layout.steps(kw)[1] + 1) / 10,
            }
            breaches["Output from a machine that is off"] = {on: 0.0, kw: 0.1}
        for well in layout.wells[:1]:
            most_m3h = layout.steps("heat_flow_m3h")[1] / 10
            breaches["Both flows at once"] = {"heat_flow_m3h": most_m3h, "cold_flow_m3h": most_m3h}
            breaches["A well's limit out of range"] = {f"{well.name}_limit_m3": NO_LIMIT_M3 + 1}
        return breaches

    def _wells(self) -> None:
        if not (wells := self._layout.wells):
            return
        first, days = wells[0], 3
        self._add(
            "A well's volume follows its totals",
            {first.totals[0]: 500.15, first.totals[1]: 500.05},
            **{f"{first.name}_volume_m3": 1000.1},
        )
        self._add(
            "A meter that is reset moves nothing",
            {first.totals[1]: 0.0},
            **{f"{first.name}_volume_m3": 1000.1},
        )
        self._add(
            "An hour before the lapse",
            {"now_s": START_S + 3600 * 71},
            **{f"{first.name}_limit_kept_m3": 2000.0, f"{first.name}_lapse_left_h": 1.0},
        )
        left_m3 = round(1000.1 * (1 - first.loss_per_s * days * 86_400), 1)
        self._add(
            "The limit lapses, and the well has lost a little",
            {"now_s": START_S + days * 86_400},
            **{f"{first.name}_limit_kept_m3": 2500.0, f"{first.name}_volume_m3": left_m3},
        )

    def _tanks(self) -> None:
        for side in (side for side in self._layout.sides if side.tank_kwh):
            level, full_kwh = f"{side.name}_tank_kwh", side.tank_kwh or 0.0
            stopped = {f"run_{machine.name}_on": False for machine in side.machines}
            self._add(
                f"A full {side.name} tank stops its machines",
                {level: full_kwh},
                owner=OWNER,
                **stopped,
            )
            helps = {f"run_{m.name}_kw": m.max_kw for m in side.machines[:1] if not side.wells}
            if side.wells:
                helps[f"run_{side.name}_flow_m3h"] = self._layout.flow_m3h[1]
            self._add(f"An empty {side.name} tank gets help", {level: 0.0}, owner=OWNER, **helps)
            self._add("The set applies again", {level: full_kwh / 2}, **self._runs())

    def _ways_out(self) -> None:
        layout = self._layout
        own: Values = {"heartbeat": -(TICKS * OWNER + 1)}
        runs: dict[str, bool | float] = {}
        for machine in [m for m in layout.machines if not m.on_aquifer][-1:]:
            own |= {f"own_{machine.name}_on": True, f"own_{machine.name}_kw": machine.max_kw}
            runs |= {f"run_{machine.name}_kw": machine.max_kw}
        if layout.wells:
            own["own_heat_flow_m3h"] = runs["run_heat_flow_m3h"] = layout.flow_m3h[1]
        self._add(
            "A negative heartbeat hands back to the plant's own control", own, owner=0, **runs
        )
        if layout.wells:
            full: Values = {f"{well.name}_opening_m3": 3000.0 for well in layout.wells}
            title = "That stops at the wells' limits"
            self._add(title, full | {"set_volumes": True}, run_heat_flow_m3h=0.0)
        self._refused("Not enabled", self._offer() | {"enable": False}, Refusal.DISABLED, 0)
        overridden = self._offer() | {"enable": True, "operator_override": True}
        self._refused("The operator has taken control", overridden, Refusal.OVERRIDDEN, 0)
        self._accepted("Control is taken again", self._offer() | {"operator_override": False})
        self._add("The watchdog ends a silent owner's set", {"watchdog_time": "T#0ms"}, owner=0)
