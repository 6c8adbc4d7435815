"""The text that `ates points` writes: its dialects, its self-test, its variables and mappings."""

import csv
import math
import re
from pathlib import Path

import blark
import pytest
from typer.testing import CliRunner

from drivers.errors import InputError
from supervisor.cli import app
from supervisor.points.program.text import program
from supervisor.settings.load import load
from tests.support.one_plant import COOLING, HEATING, odd_office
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
KEYWORDS = (
    "on|override|step|limit|min|max|time|in|to|of|by|at|en|eno|left|right|sel|abs|mod|dt|len"
    "|timer|counter|version|name|title|ok|begin|label|round|ramp|ref|exp"
)
NO_WELLS = {f"sites.office.{key}": None for key in ("pump", "warm_well", "cold_well")}


def text_of(changes, dialect="st"):
    grid = grid_with(changes, sites=1)
    return program(grid, "office", "grid.toml", dialect)


def self_test(text):
    test = Runtime(text).new("AtesSelfTest")
    for _ in range(200):
        test.scan()
    assert test.done
    return test


def mapped(**points):
    """The running program of a site with these mappings, and with 1000 m3 in each well."""
    tank = {"volume_m3": 40, "empty_c": 35, "full_c": 45}
    changes = {"sites.office.opcua.points": points, "sites.office.heat_tank": tank}
    runtime = Runtime(program(grid_with(changes, sites=1), "office", ""))
    main = runtime.new("AtesMain")
    main.scan(warm_opening_m3=1000.0, cold_opening_m3=1000.0, set_volumes=True)
    main.scan(set_volumes=False, own_boiler_on=True, own_boiler_kw=200.0)
    return runtime, main


def test_the_self_test_passes_and_does_so_again_after_a_restart():
    test = self_test(program(grid_with(FIELD, sites=1), "office", ""))
    assert (test.failed, test.vector > 25) == (0, True)
    test.restart()
    for _ in range(200):
        test.scan()
    assert (test.done, test.failed) == (True, 0)


@pytest.mark.parametrize("seed", range(6))
def test_the_self_test_passes_on_a_random_plant(seed):
    district, _ = odd_office(seed, hours=1)
    assert self_test(program(district.scenario.grid, "office", "")).failed == 0


def test_it_passes_for_a_plant_without_wells_and_finds_a_program_that_is_wrong():
    more = {"cold_tank": None, "connection": {"max_kw": 500}, "heat_recovery": {"max_kw": 50}}
    text = text_of(NO_WELLS | {f"sites.office.{key}": value for key, value in more.items()})
    assert self_test(text).failed == 0
    assert self_test(text.replace("* 83)", "* 84)", 1)).failed == 1


def test_an_independent_parser_takes_it():
    """The parser is slow, so it gets what CODESYS has of its own, and only the first vectors."""
    changes = FIELD | {"sites.office.connection": {"max_kw": 500}}
    changes["sites.office.heating"] = HEATING | {"trim_k": 5}
    standard, codesys = (text_of(changes, dialect) for dialect in ("st", "codesys"))
    parts = re.findall(r"(?ms)^(?:TYPE|VAR_GLOBAL).*?^END_\w+\n", codesys)
    shortened = re.sub(r"(?ms)^ {8}3:.*?(?=^ {8}END_CASE)", "", standard)
    for text in (shortened, "".join(parts)):
        assert blark.parse_source_code(text).exception is None


@pytest.mark.parametrize("example", ["hospital", "monowell", "all-electric", "permit"])
def test_it_keeps_to_what_old_compilers_take(example):
    grid = load(EXAMPLES / f"{example}.toml")
    name, site = next(iter(grid.sites.items()))
    site = site.model_copy(update={"opcua": site.opcua.model_copy(update={"contract": 2})})
    text = program(grid.model_copy(update={"sites": {name: site}}), name, "")
    assert text.isascii()
    assert self_test(text).failed == 0
    code = re.sub(r"(?s)\(\*.*?\*\)", "", text)
    assert not re.search(rf"(?im)(?:^ +|, )(?:{KEYWORDS})(?:,| :) ", code)
    assert not re.search(r"__|\*\)|//|[{}\[\]]|\d[eE][-+]?\d|CONSTANT|[-+*/] -", code)


def test_codesys_gets_its_memory_as_a_global_list_that_needs_no_instance_paths():
    text = text_of({}, "codesys")
    [listed] = re.findall(r"(?s)VAR_GLOBAL PERSISTENT RETAIN\n(.*?)END_VAR", text)
    assert text.count("RETAIN") == 1
    assert f"VAR RETAIN\n{listed}    END_VAR" in text_of({})


def test_tia_portal_gets_the_same_program_in_its_own_form():
    text = text_of(FIELD, "scl")
    code = re.sub(r"(?s)\(\*.*?\*\)", "", text)
    assert "PROGRAM" not in code
    assert code.count("\nBEGIN\n") == len(re.findall(r"END_(FUNCTION|DATA_BLOCK)", code))
    assert not re.search(r"\b(Ates\w+|MIN|MAX)\((?!\w+ :=)", code)
    # Without what only Siemens has, it runs, which shows that each argument has its right name.
    [memory] = re.findall(r"(?s) +VAR RETAIN.*?END_VAR\n", code)
    code = re.sub(r"(?s)DATA_BLOCK.*?END_DATA_BLOCK|\{.*?\}|BEGIN|AtesMemory\.|_TIME", "", code)
    code = re.sub(r"(?m)^TYPE \w+", r"\g<0> :", code).replace("AtesMain\n", f"AtesMain\n{memory}")
    assert self_test(code).failed == 0


def test_all_wiring_goes_through_inputs_and_outputs_so_that_none_is_in_the_file():
    main = Runtime(program(grid_with(FIELD, sites=1), "office", "")).units["AtesMain"]
    private = [name for name in main.names("VAR") if not name.startswith("kept_")]
    assert private == ["seconds", "site"]
    assert {"own_hp_1_kw", "heat_tank_1_c", "now_s", "boiler_kw"} <= set(main.names("VAR_INPUT"))
    assert {"run_hp_1_kw", "owner", "w2_volume_m3"} <= set(main.names("VAR_OUTPUT"))


def test_an_engineers_wiring_works_on_after_the_file_is_written_for_other_settings():
    wiring = """PROGRAM Wiring
        VAR_OUTPUT burner_kw : LREAL; END_VAR
        VAR ates : AtesMain; END_VAR
        ates(own_boiler_on := TRUE, own_boiler_kw := 5000.0);
        burner_kw := ates.run_boiler_kw;
    END_PROGRAM"""
    for changes, max_kw in (({}, 1100), (FIELD | {"sites.office.boiler.max_kw": 900}, 900)):
        plant = Runtime(text_of(changes) + wiring).new("Wiring")
        plant.scan()
        assert plant.burner_kw == max_kw


@pytest.mark.parametrize(
    ("mapping", "sound", "faulty"),
    [
        ({"true_when": [False]}, True, False),
        ({"true_when": [True]}, False, True),
        ({"true_when": [2, 3]}, 1, 3),
        ({"true_above": 4.0}, 3.5, 12.0),
    ],
)
def test_a_flag_means_what_its_mapping_says(mapping, sound, faulty):
    runtime, main = mapped(boiler_fault=mapping)
    for value in (sound, sound, faulty):
        runtime.time_s += 400
        main.scan(boiler_fault=value)
        main.scan()
        assert main.run_boiler_on == (value is sound)


def test_an_inverted_override_is_off_while_its_contact_is_closed():
    _, main = mapped(override={"true_when": [False]})
    main.scan(enable=True, operator_override=True)
    assert not main.site.operator_override


def test_a_flow_meter_that_shows_a_rate_is_added_up_in_each_direction():
    rate = {"node": "i=7", "unit": "l/s"}
    runtime, main = mapped(heat_pumped_m3=rate, cold_pumped_m3=rate | {"scale": -1})
    for litres_s, seconds in ((10.0, 1000), (-5.0, 400), (math.nan, 100), (32767.0, 100)):
        for _ in range(seconds):
            runtime.time_s += 1
            main.scan(heat_pumped_m3=litres_s, cold_pumped_m3=litres_s)
    assert (main.cold_volume_m3, main.warm_volume_m3) == pytest.approx((1008, 992), abs=0.01)


def test_thermometers_have_their_unit_and_one_that_fails_spoils_the_level():
    runtime, main = mapped(heat_tank_c={"nodes": ["i=1", "i=2"], "unit": "F"})
    main.scan(heat_tank_1_c=113.0, heat_tank_2_c=86.0)
    assert main.heat_tank_kwh == pytest.approx(40 * 10 * 4.183 / 3.6 / 2)
    assert not main.heat_level_doubted
    runtime.time_s += 1
    main.scan(heat_tank_2_c=0.0)
    assert main.heat_level_doubted


def test_a_level_outside_its_mapped_range_has_failed():
    _, main = mapped(heat_tank_kwh={"unit": "%", "max": 240})
    main.scan(heat_tank_kwh=50.0)
    assert not main.heat_level_doubted
    main.scan(heat_tank_kwh=53.0)
    assert main.heat_level_doubted


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"machines": {"own-boiler": {"kind": "boiler", "max_kw": 9}}}, "both be own_boiler_"),
        ({"opcua.points": {"heartbeat": {"scale": 2}}}, "heartbeat: this takes no scale"),
    ],
)
def test_what_a_plc_cannot_hold_is_refused(changes, cause):
    with pytest.raises(InputError, match=cause):
        text_of({f"sites.office.{key}": value for key, value in changes.items()})


def test_the_command_writes_one_sites_program_and_its_vectors(tmp_path):
    write_settings(tmp_path / "grid.toml", {"sites.hospital.opcua.contract": 1})

    def points(*more):
        arguments = ["points", str(tmp_path / "grid.toml"), "--format", *more]
        return CliRunner().invoke(app, arguments, catch_exceptions=False).stdout

    assert "PROGRAM AtesMain" in points("st", "--site", "office")
    assert "FUNCTION_BLOCK AtesMain" in points("scl", "--site", "office")
    rows = list(csv.DictReader(points("vectors", "--site", "office").splitlines()))
    assert {"vector": "1", "action": "expect", "variable": "refusal", "value": "5"}.items() <= next(
        row for row in rows if row["variable"] == "refusal"
    ).items()
    with pytest.raises(InputError, match="choose one with --site"):
        points("st")
    with pytest.raises(InputError, match="set contract = 2"):
        points("st", "--site", "hospital")


def test_a_shift_moves_the_curve_within_its_limits_and_a_tanks_empty_with_it():
    heating = HEATING | {"trim_k": 5, "min_supply_c": 47}
    changes = {"sites.office.heating": heating, "sites.office.cooling": COOLING | {"trim_k": 2}}
    text = text_of(FIELD | changes)
    assert self_test(text).failed == 0
    assert "ABS(site.run_heat_setpoint_c - (47.0))" in text
    assert "ABS(site.run_cold_setpoint_c - (12.0))" in text
    assert self_test(
        text.replace(
            "IF heat_by_set THEN\n        run_heat_set", "IF TRUE THEN\n        run_heat_set"
        )
    ).failed
    main = Runtime(text).new("AtesMain")
    main.scan(heat_tank_1_c=40.0, heat_tank_2_c=30.0, heat_setpoint_c=45.0)
    assert main["heat_tank_kwh"] == pytest.approx(20 * 10 * 4.183 / 3.6)
    assert main["run_heat_setpoint_c"] == 50  # nothing has written the curve
    main.scan(heat_setpoint_c=0.0, own_heat_setpoint_c=30.0)
    assert (main["heat_tank_kwh"] < 0, main["run_heat_setpoint_c"]) == (True, 47)
