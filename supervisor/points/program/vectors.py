"""Inputs for a site's program, and what it has to answer. Each builds on those before it."""

import math
from dataclasses import dataclass

from drivers.plc.contract import LAST_SEQUENCE, NO_LIMIT_M3, TICKS, Refusal
from mpc.plant.sides import COLD
from supervisor.points.program.layout import ProgramLayout

OWNER, RIVAL = 1_234_567, 7_654
LATER_S = 90_000.0
"""Longer than any minimum time, and than a tank can take to fill."""
Values = dict[str, bool | int | float]
"""The type of each tells that of its variable."""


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
        self._shifts()
        self._ways_out()

    def _add(self, title: str, inputs: Values, **expected: bool | int | float) -> None:
        changed = {n: value for n, value in inputs.items() if self._inputs.get(n) != value}
        self._inputs |= inputs | {"passed_s": 0.0}
        self.all.append(Vector(title, changed, dict(expected)))

    def _after(self, passed_s: float = LATER_S) -> Values:
        """That time passes, and the owner lives."""
        tick = (int(self._inputs["heartbeat"]) + 1) % TICKS
        return {"passed_s": passed_s, "heartbeat": TICKS * OWNER + tick}

    def _valid_set(self) -> dict[str, float]:
        """It heats at half of everything, and cools with nothing."""
        layout, heat = self._layout, self._layout.sides[0]
        values = dict.fromkeys(layout.contract.setpoints, 0.0)
        for name in (f"{side.name}_import_kw" for side in layout.sides if side.import_kw):
            values[name] = layout.steps(name)[0] / 10
        for machine in heat.backups:
            values[f"{machine.name}_on"] = 1.0
            values[f"{machine.name}_kw"] = round((machine.min_kw + machine.max_kw) / 2, 1)
        for well in layout.wells:
            for end, value in (("limit_m3", 2e6), ("share_m3", 3e6), ("lapse_h", 72.0)):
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
        first: Values = {"enable": True, "heartbeat": 0, "kw_allowed": 1e9}
        first |= {f"{s.name}_tank_kwh": s.tank_kwh / 2 for s in layout.sides if s.tank_kwh}
        first |= {total: 500.0 for well in layout.wells for total in well.totals}
        first |= {f"{well.name}_opening_m3": 1000.0 for well in layout.wells}
        first |= {"set_volumes": True} if layout.wells else {}
        self._refused(
            "A set that waited for the start", first | self._offer(), Refusal.BEFORE_START, 0
        )
        kept = {f"{well.name}_limit_kept_m3": 2e6 for well in layout.wells}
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
        (into, out_of), volume = wells[0].totals, f"{wells[0].name}_volume_m3"
        limit, left = f"{wells[0].name}_limit_kept_m3", f"{wells[0].name}_lapse_left_h"
        self._add("The volumes are entered", {"set_volumes": False}, **{volume: 1000.0})
        self._add("A volume follows its totals", {into: 500.5, out_of: 500.2}, **{volume: 1000.3})
        self._add("A meter that shows 0 moves nothing", {out_of: 0.0}, **{volume: 1000.3})
        self._add("An hour before the lapse", self._after(71 * 3600.0), **{limit: 2e6, left: 1.0})
        aged = {limit: 3e6, volume: 1000.3 * math.exp(-wells[0].loss_per_s * 72 * 3600)}
        self._add("The limit lapses, and the well has lost a little", self._after(3600.0), **aged)

    def _tanks(self) -> None:
        for side in (side for side in self._layout.sides if side.tank_kwh):
            level, full_kwh, tank = f"{side.name}_tank_kwh", side.tank_kwh, f"{side.name} tank"
            stopped = {f"run_{machine.name}_on": False for machine in side.machines}
            helps: Values = {f"run_{m.name}_kw": m.max_kw for m in side.backups[:1]}
            helps = ({} if side.wells else helps) | {f"{side.name}_help_stage": 1}
            failed = stopped | {f"{side.name}_level_doubted": True}
            for title, share, passed_s, expected in (
                (f"A full {tank} stops its machines", 1.0, LATER_S, stopped),
                (f"An empty {tank} gets help", 0.01, LATER_S, helps),
                (f"A {tank} that is empty at once has a failed sensor", 0.0, 0.0, failed),
            ):
                inputs = {level: share * full_kwh} | self._after(passed_s)
                self._add(title, inputs, owner=OWNER, **expected)
                self._add("It is half full", {level: full_kwh / 2} | self._after(), owner=OWNER)
                self._add("The set applies again", self._after(), **self._runs())

    def _shifts(self) -> None:
        """Each side's curve is at its design, and the shift weakens it. The last one stays."""
        for side in self._layout.trimmed:
            assert side.supply
            design_c, (low_c, high_c) = side.supply.design_supply_c, side.supply.range_c
            weaker, stronger = (f"{side.name}_{way}_k" for way in ("lower", "raise"))
            most_k = self._layout.steps(weaker)[1] / 10
            wanted_c = max(design_c - most_k, low_c)
            if side.supply.side == COLD:
                weaker, stronger, wanted_c = stronger, weaker, min(design_c + most_k, high_c)
            own, run = {f"own_{side.name}_setpoint_c": design_c}, f"run_{side.name}_setpoint_c"
            offer = self._offer(changes={stronger: most_k}) | own
            self._accepted("No shift takes a supply beyond its design", offer, **{run: design_c})
            for title, changes in (
                ("A shift beyond trim_k", {weaker: most_k + 0.1}),
                ("A shift both ways", {weaker: 0.1, stronger: 0.1}),
            ):
                self._refused(title, self._offer(changes=changes), Refusal.OUTSIDE_LIMITS, OWNER)
            self._set[weaker] = most_k
            self._accepted("A shift is added to the curve", self._offer(), **{run: wanted_c})

    def _ways_out(self) -> None:
        layout = self._layout
        own: Values = {"heartbeat": -(TICKS * OWNER + 1)}
        runs: Values = {f"{side.name}_shift_k": 0.0 for side in layout.trimmed}
        for machine in [m for m in layout.machines if not m.ground][-1:]:
            own |= {f"own_{machine.name}_on": True, f"own_{machine.name}_kw": machine.max_kw}
            runs |= {f"run_{machine.name}_kw": machine.max_kw}
        if len(layout.wells) == len(layout.sides):
            own["own_heat_flow_m3h"] = runs["run_heat_flow_m3h"] = layout.flow_m3h[1]
        self._add("A negative heartbeat hands control back", own, owner=0, **runs)
        if layout.wells:
            full: Values = {f"{well.name}_opening_m3": 4e6 for well in layout.wells}
            self._add("Volumes wait for their switch", full | {"set_volumes": True}, owner=0)
            self._add("Own control stops at a limit", {"set_volumes": False}, run_heat_flow_m3h=0.0)
        if layout.connection_kw:
            shed = {f"run_{load.order}": 0.0 for load in layout.loads}
            self._add("A full connection sheds every load", {"kw_allowed": 0.0}, owner=0, **shed)
        self._refused("Not enabled", self._offer() | {"enable": False}, Refusal.DISABLED, 0)
        overridden = self._offer() | {"enable": True, "operator_override": True}
        self._refused("The operator has taken control", overridden, Refusal.OVERRIDDEN, 0)
        self._accepted("Control is taken again", self._offer() | {"operator_override": False})
        self._add("The watchdog ends a silent set", {"passed_s": layout.watchdog_s + 1}, owner=0)
