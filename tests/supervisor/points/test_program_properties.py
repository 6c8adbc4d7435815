"""The generated program on random plants, under random sets and faults, checked at every scan."""

import math
import random
from collections import deque

import pytest

from drivers.errors import InputError
from tests.support.one_plant import NO_DOUBLET, machine, office, well
from tests.support.programmed_plc import SIDES, ProgrammedPlc

STEP_S = 180
ROUNDING = 0.002


def random_site(rng):
    pick = rng.choice
    sizes_kw = {"boiler": 400, "chiller": 400, "heat_pump": 300, "air_heat_pump": 200}
    while True:
        machines = {
            f"{kind}-{n}": machine(kind, pick([0, 0.2, 0.5]) * kw, kw)
            | {"min_on_h": pick([0, 0.25]), "min_off_h": pick([0, 0.25])}
            for kind, kw in sizes_kw.items()
            for n in range(pick([0, 1, 1, 2]))
        }
        wells = {
            f"{kind}{n}": well(kind, -200 * n, max_m3h=pick([25, 60]), min_m3h=pick([0, 10, 20]))
            for kind in ("warm", "cold")
            for n in range(pick([1, 2, 3]))
        }
        tanks = [None, {"capacity_kwh": 60}, {"capacity_kwh": 200}, {"capacity_kwh": 200}]
        changes = NO_DOUBLET | {
            **{"boiler": None, "chiller": None, "machines": machines, "wells": wells},
            **{"heat_tank": pick(tanks), "cold_tank": pick(tanks)},
            "pump.min_off_h": pick([0, 0.25]),
            "pump.reversals_per_day": pick([None, 2]),
            "connection": pick([None, {"max_kw": 250, "other_kw": 150}]),
            "heat_recovery": pick([None, {"max_kw": 100}]),
            "dry_cooler": pick([None, {"max_kw": 200, "below_c": 10}]),
            "heat_import": pick([None, {"max_kw": 100, "price_eur_mwh": 60}]),
        }
        try:
            return office(0, 0, changes, hours=1)[1]
        except InputError:
            continue


def random_set(rng, site):
    """Its limits leave each well a few minutes or an hour of pumping."""
    settings, values = site.settings, {}
    for name, each in settings.every_machine.items():
        if rng.random() < 0.4:
            values |= {f"{name}_on": 1, f"{name}_kw": rng.uniform(each.min_kw, each.max_kw)}
    if rng.random() < 0.6:
        flow_m3h = values[f"{rng.choice(SIDES)}_flow_m3h"] = rng.uniform(*settings.flow_range_m3h)
        for wells in (each for side in (0, 1) if len(each := settings.wells_of(side)) > 1):
            left_m3h = flow_m3h
            for name in rng.sample(sorted(wells), len(wells)):
                values[f"{name}_well_m3h"] = min(left_m3h, wells[name].max_m3h)
                left_m3h -= values[f"{name}_well_m3h"]
    for name, source in (
        ("cooler_kw", settings.dry_cooler),
        ("recovery_kw", settings.heat_recovery),
    ):
        if source:
            values[name] = rng.choice([0, source.max_kw])
    for each in site.equipment.wells:
        limit_m3 = round(each.volume_m3 + rng.choice([-5, 3, 32, 60]))
        values |= {f"{each.name}_limit_m3": limit_m3, f"{each.name}_share_m3": limit_m3}
    return values


def held(value=None):
    """The first value that it sees, for ever."""
    seen = []
    return lambda true: (seen or seen.append(true if value is None else value) or seen)[0]


def late(plc, every_s):
    seen = {}
    return lambda true: seen.setdefault(plc.time_s // every_s, true)


def strike(rng, plc):
    """Start a fault, and return what ends it."""
    site, pick = plc.site, rng.choice
    tank = f"{pick(SIDES)}_tank_kwh"
    total = pick([n for n in plc.inputs if n.endswith(("_pumped_m3", "_in_m3", "_out_m3"))])
    garbage = [math.nan, math.inf, -1e9, 1e9, 0.0]
    began_s, first, drift_kw = plc.time_s, held(), pick([60, 600, -60, -600])
    flag = pick([name for name in site.plc.switches if name != "enable"])
    distortions = [
        {tank: held(pick([*garbage, 60.0, 200.0]))},
        {tank: lambda kwh: first(kwh) + rng.gauss(0, 3)},
        {tank: lambda kwh: kwh + drift_kw * (plc.time_s - began_s) / 3600},
        {tank: lambda kwh: pick([kwh, 0.0, 200.0])},
        {tank.replace("kwh", "failed"): lambda _: True},
        {total: held(pick([None, *garbage]))},
        {total: lambda m3: m3 - first(m3)},
        {pick([tank, total, "connection_kw"]): lambda true: true // 5 * 5},
        {pick([tank, total, "connection_kw"]): late(plc, pick([60, 900]))},
        {"connection_kw": held(pick(garbage))},
        {"now_s": held(pick([None, *garbage]))},
        {"now_s": lambda now_s: now_s + pick([0, 1e8, -1e8, 3600])},
        {"operator_override": lambda _: True},
        {"enable": lambda _: pick([True, False])},
        {flag.replace("override", "operator_override"): lambda _: pick([True, False])},
        {f"own_{n}": lambda value: pick([value, 0.0, 12.0, 86.0, *garbage]) for n in plc.orders},
        {name: held(0.0) for name in plc.inputs if not name.startswith("own_")},
    ]
    match pick(["input"] * 7 + ["switch", "dead", "restart"]):
        case "input":
            plc.distortions |= (chosen := pick(distortions))
            return lambda: [plc.distortions.pop(name, None) for name in chosen]
        case "switch":
            site.plc.write(flag, 1)
            return lambda: site.plc.write(flag, 0)
        case "dead":
            site.equipment.dead.add(pick(["pump", *site.settings.every_machine]))
            return site.equipment.dead.clear
    plc.main.restart()
    plc.observers[0].started_s.clear()
    return lambda: None


class Judge:
    """It knows the true plant, the program's inputs and the accepted set, and nothing inside."""

    def __init__(self, site):
        self.site, self.settings, self.accepted = site, site.settings, {}
        self.started_s, self.starts, self.overfilled_s = {}, 0, 0
        self._was_on, self._dry_s = {}, [-math.inf, -math.inf]
        self._volumes_m3 = {each.name: each.volume_m3 for each in site.equipment.wells}
        self._quarter_kw, self._sequence = deque([0.0] * 900, 900), 0

    def __call__(self, plc):
        if plc.main.accepted_sequence != self._sequence:
            self._sequence = plc.main.accepted_sequence
            self.accepted = self.site.plc.contract.rounded(self.site.plc.registers)
        self._nothing_chatters(plc)
        self._all_is_within_its_range(plc)
        self._own_control_has_its_way(plc)
        self._wells_keep_their_limits(plc)
        if self.settings.connection:
            self._quarter_kw.append(plc.connection_kw)
            assert sum(self._quarter_kw) / 900 <= self.settings.connection.max_kw

    def _nothing_chatters(self, plc):
        run = plc.run
        running = {n: v > 0 for n, v in run.items() if n.endswith(("_on", "_m3h"))}
        running |= {name: run[name] > 0 for name in ("cooler_kw", "recovery_kw") if name in run}
        for name in (name for name, on in running.items() if on and not self._was_on.get(name)):
            part = "pump" if name.endswith("_flow_m3h") else name
            assert plc.time_s - self.started_s.get(part, -math.inf) >= 300, name
            self.started_s[part], self.starts = plc.time_s, self.starts + 1
        self._was_on = running

    def _all_is_within_its_range(self, plc):
        run, settings, flags = plc.run, self.settings, plc.inputs
        flow_m3h = run["heat_flow_m3h"] + run["cold_flow_m3h"]
        assert min(run.values()) >= 0
        assert min(run["heat_flow_m3h"], run["cold_flow_m3h"]) == 0
        assert flow_m3h == 0 or settings.flow_range_m3h[0] <= flow_m3h <= settings.flow_range_m3h[1]
        assert flow_m3h == 0 or not (flags["pump_fault"] or flags["pump_manual"])
        for name, each in settings.every_machine.items():
            kw, plain = run[f"{name}_kw"], name.replace("-", "_")
            assert each.min_kw <= kw <= each.max_kw if run[f"{name}_on"] else kw == 0, name
            is_out = flags[f"{plain}_fault"] or flags[f"{plain}_manual"]
            is_dry = each.kind == "heat_pump" and not run["heat_flow_m3h"]
            assert not (run[f"{name}_on"] and (is_out or is_dry)), name
        for wells in (each for side in (0, 1) if len(each := settings.wells_of(side)) > 1):
            parts = {name: run[f"{name}_well_m3h"] for name in wells}
            assert abs(sum(parts.values()) - flow_m3h) < ROUNDING
            for name, part in ((name, part) for name, part in parts.items() if part):
                assert wells[name].min_m3h - 1e-9 <= part <= wells[name].max_m3h + 1e-9, name
                assert not flags[f"{name}_fault"]

    def _own_control_has_its_way(self, plc):
        """Under the override or with a failed level, nothing runs that it did not ask for."""
        inputs = plc.inputs
        is_overridden = inputs["operator_override"] or not inputs["enable"]
        assert not (is_overridden and plc.main.owner)
        for side, name in enumerate(SIDES):
            kwh, tank = inputs.get(f"{name}_tank_kwh"), self.settings.tanks[side]
            is_wild = tank and not -0.1 <= kwh / tank.capacity_kwh <= 1.25
            if is_overridden or is_wild or inputs.get(f"{name}_tank_failed"):
                machines = [n for n, m in self.settings.every_machine.items() if m.side == side]
                for order in (*(f"{n}_on" for n in machines), f"{name}_flow_m3h"):
                    asked = inputs[f"own_{order}".replace("-", "_")]
                    assert not plc.run[order] or plc.run[order] <= asked + 0.1, order

    def _wells_keep_their_limits(self, plc):
        for side, circuit in enumerate(self.site.equipment.circuits):
            if circuit.level_kwh == 0 and self.settings.tanks[side]:
                self._dry_s[side] = plc.time_s
        for each in self.site.equipment.wells:
            rise_m3h = 3600 * (each.volume_m3 - self._volumes_m3[each.name])
            self._volumes_m3[each.name], side = each.volume_m3, 1 - each.settings.side
            if each.volume_m3 > self.accepted.get(f"{each.name}_limit_m3", math.inf):
                sent_m3h = self.accepted[f"{SIDES[side]}_flow_m3h"] * bool(plc.main.owner)
                sent_m3h = min(sent_m3h, self.accepted.get(f"{each.name}_well_m3h", math.inf))
                if rise_m3h > sent_m3h + 0.11:
                    assert plc.time_s - self._dry_s[side] <= 610, each.name
                    self.overfilled_s += 1


def play(seed, steps):
    rng = random.Random(seed)
    site = random_site(rng)
    for each in site.equipment.wells:  # Their meters have run for years.
        each.in_m3 = each.out_m3 = 300_000.0
    for circuit in site.equipment.circuits:
        circuit.meters.flow_m3 = 300_000.0
    plc, judge, endings = ProgrammedPlc(site), Judge(site), []
    plc.observers.append(judge)
    for step in range(steps):
        if step % 10 == 0:
            loads_kw = rng.sample([rng.choice([150, 400, 1500]), rng.choice([0, 0, 60])], 2)
            plc.has_supervisor = step == 0 or rng.random() < 0.5
        if plc.has_supervisor:
            site.plc.offer(1, step + 1, random_set(rng, site))
        if site.settings.connection:
            plc.other_kw = min(max(plc.other_kw + rng.uniform(-30, 30), 50), 150)
        plc.play(moment_s := rng.randrange(1, STEP_S), *loads_kw)
        for _, end in (ending for ending in endings if ending[0] == step):
            end()
        if rng.random() < 0.3:
            endings.append((step + rng.choice([1, 2, 5, 15]), strike(rng, plc)))
        plc.play(STEP_S - moment_s, *loads_kw)
    return judge


@pytest.mark.parametrize("seed", range(6))
def test_no_fault_makes_it_chatter_ignore_the_override_or_pass_a_limit(seed):
    assert play(seed, steps=40).starts > 3
