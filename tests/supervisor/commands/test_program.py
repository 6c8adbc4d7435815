"""The Structured Text of `ates points`, parsed by blark and run beside the simulated PLC."""

import csv
import random
import re
from pathlib import Path

import pytest
from typer.testing import CliRunner

from drivers.errors import InputError
from simulator.plc.handshake import Handshake
from supervisor.cli import app
from supervisor.points.program.text import identifier, program
from supervisor.settings.load import load
from tests.support.settings import grid_with, write_settings
from tests.support.structured_text import Runtime

EXAMPLES = Path(__file__).parents[3] / "examples"
WARM = {"kind": "warm", "screen_m": 30, "injection_c": 16, "min_m3h": 5, "max_m3h": 20}
FIELD = {
    "sites.office.warm_well": None,
    "sites.office.wells": {"1-north": WARM, "w2": WARM | {"opening_m3": 700}},
    "sites.office.machines": {"hp-1": {"kind": "heat_pump", "min_kw": 40, "max_kw": 300.25}},
    "sites.office.heat_tank": {"volume_m3": 40, "empty_c": 35, "full_c": 45},
    "sites.office.cold_import": {"min_kw": 5, "max_kw": 90, "price_eur_mwh": 50},
    "sites.office.dry_cooler": {"max_kw": 100},
    "sites.office.heat_recovery": {"max_kw": 50},
    "sites.office.opcua.points": {
        "heat_tank_c": {"nodes": ["i=1", "i=2"]},
        "cold_flow_m3h": {"unit": "l/s"},
    },
}
KEYWORDS = "on|override|step|limit|min|max|time|in|to|of|by|at|en|eno|left|right|sel|abs|mod|dt|len"


@pytest.fixture(scope="module")
def grid():
    return grid_with(FIELD, sites=1)


@pytest.fixture(scope="module")
def runtime(grid):
    return Runtime(program(grid, "office", "grid.toml"))


def self_test(runtime):
    test = runtime.new("AtesSelfTest")
    for _ in range(200):
        runtime.time_s += 0.1
        test.scan()
    assert test["done"]
    return test


def test_the_self_test_passes_and_does_so_again_after_a_restart(runtime):
    test = self_test(runtime)
    assert (test["failed"], test["vector"] > 25) == (0, True)
    test.restart()
    for _ in range(200):
        test.scan()
    assert (test["done"], test["failed"]) == (True, 0)


def test_it_passes_for_a_plant_without_wells_and_finds_a_program_that_is_wrong():
    bare = {f"sites.office.{key}": None for key in ("pump", "warm_well", "cold_well", "cold_tank")}
    runtime = Runtime(program(grid_with(bare, sites=1), "office", ""))
    assert self_test(runtime)["failed"] == 0
    runtime.units["AtesFold"].body.statements.pop(1)
    assert self_test(runtime)["failed"] == 1


@pytest.mark.parametrize("example", ["hospital", "monowell", "all-electric", "permit"])
def test_it_keeps_to_what_old_compilers_take(example):
    grid = load(EXAMPLES / f"{example}.toml")
    name, site = next(iter(grid.sites.items()))
    site = site.model_copy(update={"opcua": site.opcua.model_copy(update={"contract": 2})})
    text = program(grid.model_copy(update={"sites": {name: site}}), name, "")
    assert text.isascii()
    code = re.sub(r"(?s)\(\*.*?\*\)", "", text)
    assert not re.search(rf"(?im)(?:^ +|, )(?:{KEYWORDS})(?:,| :) ", code)
    assert not re.search(r"__|\*\)|//|[{}\[\]]|\d[eE][-+]?\d|CONSTANT|[-+*/] -", code)


def test_it_answers_random_sets_as_the_simulated_plc_does(grid, runtime):
    rng, site = random.Random(5), runtime.new("AtesSite")
    plc = Handshake(grid.sites["office"], {"1-north": 0, "w2": 0, "cold": 0})
    setpoints, verdicts = plc.contract.setpoints, []
    site.scan(enable=True, heat_tank_kwh=200.0, cold_tank_kwh=200.0)
    choices = {
        **{
            "hp-1_kw": (0, 39.9, 40, 300.3, 300.4),
            "hp-1_on": (0, 1, 1),
            "cooler_kw": (0, 100, 100.1),
        },
        **{"cold_import_kw": (4.9, 5, 90), "w2_lapse_h": (0, 72, 10_000.1), "recovery_kw": (0, -1)},
        **{"w2_well_m3h": (0, 4.9, 12.5, 20), "1-north_well_m3h": (0, 5, 14.1, 20.1)},
        **{"heat_flow_m3h": (0, 17.5, 25, 26.6), "cold_flow_m3h": (0, 20), "boiler_kw": (0, 200)},
    }
    sound = dict.fromkeys(setpoints, 0.0) | {"cold_import_kw": 5.0}
    for sequence in range(15_999_900, 16_000_200):
        changes = {name: rng.choice(choices[name]) for name in rng.sample(sorted(choices), 3)}
        values, owner = sound | changes, rng.choice((7, 7, 7, 7, 8))
        plc.offer(owner, sequence - 5 * (rng.random() < 0.1), values)
        staged = {
            identifier(n): (bool if n.endswith("_on") else float)(v) for n, v in values.items()
        }
        commit = (f"commit_{what}" for what in ("owner", "sequence", "checksum"))
        site.scan(**staged, **{name: int(plc.registers[name]) for name in commit})
        for name in ("owner", "accepted_sequence", "refused_sequence", "refusal"):
            assert site[name] == getattr(plc, name), (name, changes)
        verdicts.append(plc.refusal)
        sound = sound if plc.refusal or not plc.in_force else {n: plc.in_force[n] for n in sound}
    assert min(verdicts.count(code) for code in (0, 3, 4)) > 15


def test_a_tank_that_stays_empty_gets_one_source_after_another_and_a_restart_keeps_the_wells(
    runtime,
):
    main = runtime.new("AtesMain")
    main.scan(heat_tank_1_c=45.0, heat_tank_2_c=30.0, cold_tank_kwh=200.0, now_s=2e9)
    assert main["heat_tank_kwh"] == pytest.approx(40 * 10 * 4.183 / 3.6 / 2)
    main.scan(heat_tank_1_c=35.0, w2_in_m3=10.0)
    flows = main["run_heat_flow_m3h"], main["run_w2_well_m3h"], main["run_1_north_well_m3h"]
    assert (flows[0], main["run_hp_1_kw"], main["run_boiler_on"]) == (2 * flows[1], 300.25, False)
    assert flows[1] == flows[2] > 0
    runtime.time_s += 181
    main.scan()
    assert main["run_boiler_on"]
    main.scan(pump_fault=True)
    assert (main["run_heat_flow_m3h"], main["run_hp_1_on"]) == (0, False)
    main.restart()
    main.scan(w2_in_m3=10.0, now_s=2e9 + 365 * 86_400)
    assert main["w2_volume_m3"] == pytest.approx(710 * 0.97, rel=0.001)


def test_the_command_writes_one_sites_program_and_its_vectors(tmp_path):
    write_settings(tmp_path / "grid.toml", {"sites.hospital.opcua.contract": 1})

    def points(*more):
        arguments = ["points", str(tmp_path / "grid.toml"), "--format", *more]
        return CliRunner().invoke(app, arguments, catch_exceptions=False).stdout

    assert "PROGRAM AtesMain" in points("st", "--site", "office")
    rows = list(csv.DictReader(points("vectors", "--site", "office").splitlines()))
    assert {"vector": "1", "action": "expect", "variable": "refusal", "value": "5"}.items() <= next(
        row for row in rows if row["variable"] == "refusal"
    ).items()
    with pytest.raises(InputError, match="choose one with --site"):
        points("st")
    with pytest.raises(InputError, match="set contract = 2"):
        points("st", "--site", "hospital")
