"""What `ates-sim plant` refuses before it serves anything."""

import pytest

from drivers.errors import InputError
from simulator.commands.options import inputs
from simulator.commands.plant import plant
from simulator.hil.script import Setup, load_script
from tests.support.settings import grid_with, write_settings

GOOD = """version = 1
length_h = 4
[limits]
takeover_h = 1
[[faults]]
site = "office"
kind = "override"
[[faults]]
site = "office"
kind = "bad"
point = "heat_tank_kwh"
at_h = 1
"""


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("version = 1", "version = 2\nnew = 1", "line 1: version: this release reads scenarios of"),
        ("length_h = 4", "length_h = 1", "line 12: faults[2].at_h: the run has ended by then"),
        ("takeover_h = 1", "", "line 3: limits: state at least one limit"),
        ("takeover_h", "takeover", "line 4: limits.takeover: unknown key 'takeover'; did you mean"),
        ("at_h", "at", "line 12: faults[2].at: unknown key 'at'; did you mean 'at_h'?"),
        ("at_h = 1", "for_h = nan", "line 12: faults[2].for_h: the value should be"),
        ('"override"', '"overide"', "line 7: faults[1].kind: unknown kind 'overide'; did you"),
        ('"office"', '"ofice"', "line 6: faults[1].site: unknown site 'ofice'; did you mean"),
        ('"bad"', '"stuck"', "line 8: faults[2].value: the kind 'stuck' needs this"),
        ('"bad"', '"silent"', "line 11: faults[2].point: the kind 'silent' does not use this"),
        ('"bad"', '"reset"', "line 11: faults[2].point: the kind 'reset' does not apply to heat_"),
        ('"bad"', '"coarse"', "line 8: faults[2].value: the kind 'coarse' needs this"),
        ('"bad"', '"coarse"\nvalue = 0', "line 11: faults[2].value: this is the size of the poi"),
        ('"bad"', '"late"\nvalue = 0.25', "seconds from one renewal to the next, and must be at"),
        ('"bad"', '"late"\nvalue = "15 min"', "line 11: faults[2].value: "),
        ('"override"', '"coarse"\npoint = "enable"\nvalue = 2', "'coarse' does not apply to ena"),
        ("heat_tank_kwh", "heat_tank", "line 11: faults[2].point: unknown point 'heat_tank'; did"),
        ("heat_tank_kwh", "gas_meter_kwh", "serves no gas_meter_kwh for office"),
        ('"override"', '"fault"\nmachine = "boiler"', "line 8: faults[1].machine: office has no"),
        ('"override"', '"fault"\nwell = "w9"', "office has no well 'w9'; it has warm, cold"),
        ('"override"', '"fault"\nwell = "warm"', 'so use machine = "pump"'),
        ('"override"', '"fault"\nwell = "warm"\nmachine = "pump"', "either machine or well"),
        ('"override"', '"fault"', "faults[1].machine: the kind 'fault' needs this"),
        ("length_h = 4", "length_h = ", "not valid TOML"),
    ],
)
def test_an_error_names_file_line_and_cause(tmp_path, old, new, message):
    path = tmp_path / "scenario.toml"
    path.write_text(GOOD.replace(old, new))
    with pytest.raises(InputError) as error:
        load_script(path, Setup(grid_with({"sites.office.boiler": None})))
    assert str(error.value).startswith(str(path))
    assert message in str(error.value)


def test_what_happens_inside_an_outside_plc_can_be_neither_caused_nor_judged(tmp_path):
    path = tmp_path / "scenario.toml"
    path.write_text(GOOD)
    with pytest.raises(InputError, match="takeover_h: the simulator cannot see this"):
        load_script(path, Setup(grid_with(sites=1), ["office"]))
    path.write_text(GOOD.replace("override", "restart"))
    with pytest.raises(InputError, match="office has an outside PLC"):
        load_script(path, Setup(grid_with(), ["office"]))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"outside_plc": ["ofice"]}, "--outside-plc: unknown site 'ofice'"),
        ({"listen": "127.0.0.1:4850"}, "--listen: expected an address like"),
        ({"listen": "opc.tcp://127.0.0.1:99999"}, "--listen: expected an address like"),
        ({"listen": "opc.tcp://127.0.0.1:4841"}, "is the address of office's PLC"),
        ({"junit": "out.xml"}, "no verdicts without --scenario"),
    ],
)
def test_bad_options_are_refused(tmp_path, options, cause):
    write_settings(tmp_path / "grid.toml")
    with pytest.raises(InputError, match=cause):
        plant.__wrapped__(inputs(), tmp_path, **options)


def test_a_point_beside_the_contract_can_have_a_fault(tmp_path):
    path = tmp_path / "scenario.toml"
    path.write_text(GOOD.replace("heat_tank_kwh", "outdoor_c"))
    points = {"outdoor_c": {"node": "s=outdoors"}, "heat_meter_kwh": {"unit": "kW"}}
    script = load_script(path, Setup(grid_with({"sites.office.opcua.points": points})))
    assert script.faults[1].point == "outdoor_c"
