"""Lists of equipment in the settings: what follows from them, and which cannot work."""

from pathlib import Path

import pytest

from drivers.errors import InputError
from supervisor.settings.derive import site_model
from supervisor.settings.layout import well_pairs
from supervisor.settings.load import parse

HEAD = """version = 1
prices = { gas_eur_mwh = 90, electricity_eur_mwh = 135 }
[sites.a]
opcua = { url = "opc.tcp://127.0.0.1:1", namespace = "urn:a" }
"""
PUMP = "pump = { min_m3h = 10, max_m3h = 100 }"
BOILER = 'machines.b1 = { kind = "boiler", max_kw = 500 }'
HEAT_PUMP = 'machines.hp = { kind = "heat_pump", min_kw = 200, max_kw = 500, cop = 4 }'


def well(name, kind, x_m=0, more=""):
    injection_c = 16 if kind == "warm" else 8
    keys = f'kind = "{kind}", x_m = {x_m}, y_m = 0, screen_m = 20, injection_c = {injection_c}'
    return f"wells.{name} = {{ {keys}{more} }}"


DOUBLET = [PUMP, well("w1", "warm"), well("c1", "cold", 150)]


def grid(*lines, head=HEAD):
    return parse(head + "\n".join(lines), Path("grid.toml"))


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (
            [PUMP, well("w1", "warm"), well("w2", "warm", 50)],
            "line 6: sites.a.wells: there is no cold well, and water that is drawn has to go back",
        ),
        (DOUBLET[1:], "sites.a.pump: this setting is required, since the site has wells"),
        ([BOILER, BOILER], "line 6: machines.b1: this name is used twice"),
        (
            ["[sites.a.machines.b1]", "max_kw = 5", "[sites.a.machines.b1]"],
            "line 7: sites.a.machines.b1: this name is used twice",
        ),
        (
            [*DOUBLET, BOILER.replace("b1", "W1")],
            "line 8: sites.a.machines.W1: this name is used twice: the well w1 has it too",
        ),
        (
            ["boiler = { max_kw = 5 }", BOILER.replace("b1", "boiler")],
            "line 6: sites.a.machines.boiler: this name is used twice",
        ),
        (
            # 200 kW at a COP of 4, and 10 m³/h at 0.24 kWh a cubic metre.
            [*DOUBLET, HEAT_PUMP, "connection = { max_kw = 52 }"],
            "line 9: sites.a.connection.max_kw: this is too small: hp needs 52.4 kW",
        ),
        (
            [*DOUBLET, HEAT_PUMP, "connection = { max_kw = 100, other_kw = 60 }"],
            "beside the rest of the building's 60 kW",
        ),
        ([HEAT_PUMP], "line 5: sites.a.machines.hp: a heat_pump needs a pump and wells"),
        (
            [PUMP, well("w1", "warm", 0, ", top_m = 20"), well("c1", "cold", 0, ", top_m = 39")],
            "line 7: sites.a.wells.c1: it stands where w1 does; give a monowell's screens depths",
        ),
        (
            [PUMP, well("w1", "warm", 0, ", max_m3h = 5"), DOUBLET[2]],
            "need at least 10 m³/h, and pass at most 5",
        ),
        (
            [PUMP, well("w1", "warm", 0, ", max_m3h = 12"), DOUBLET[2], HEAT_PUMP],
            "machines.hp.min_kw: the wells' 12 m³/h can feed it for 149 kW at most",
        ),
        ([BOILER.replace("}", ", cop = 3 }")], "b1.cop: the kind 'boiler' takes efficiency"),
        (
            [BOILER.replace('"boiler"', '"furnace"')],
            "'boiler', 'chiller', 'heat_pump' or 'air_heat",
        ),
        (["cold_tank = { volume_m3 = 5, empty_c = 8, full_c = 14 }"], "must be below empty_c"),
        (["heat_tank = { volume_m3 = 5 }"], "unless volume_m3, empty_c and full_c are all given"),
        (["heat_tank = { volume_m3 = -5 }"], "heat_tank.volume_m3: the value should be greater"),
    ],
)
def test_impossible_equipment_gets_one_line_with_its_place_and_cause(lines, message):
    with pytest.raises(InputError) as error:
        grid(*lines)
    assert message in str(error.value)
    assert str(error.value).startswith("grid.toml, line ")
    assert "\n" not in str(error.value)


def test_only_a_boiler_needs_a_gas_price():
    head = HEAD.replace("gas_eur_mwh = 90, ", "")
    assert grid(*DOUBLET, HEAT_PUMP, head=head).prices.gas_eur_mwh is None
    with pytest.raises(
        InputError, match="gas_eur_mwh: this setting is required, since a has a boiler"
    ):
        grid(BOILER, head=head)


def test_a_tank_holds_what_its_water_does_and_pipes_stand_in_for_a_missing_one():
    chiller = "chiller = { max_kw = 400 }"
    model = site_model(
        grid(chiller, "heat_tank = { volume_m3 = 12, empty_c = 35, full_c = 45 }"), "a"
    )
    capacities_kwh = [circuit.tank.capacity_kwh for circuit in model.circuits]
    assert capacities_kwh == pytest.approx([12 * 10 * 4.183 / 3.6, 400 * 3 / 60])


def test_the_pump_passes_no_more_than_the_wells_of_either_kind():
    warm = [well(name, "warm", x_m, ", max_m3h = 30") for name, x_m in (("w1", 0), ("w2", 40))]
    assert site_model(grid(PUMP, *warm, DOUBLET[2]), "a").field.pump.max_m3h == 60


@pytest.mark.parametrize(
    ("depth", "paired"),
    [
        ("", {"w1", "w2"}),
        (", top_m = 25, screen_m = 10", {"w1"}),
        (", top_m = 40, screen_m = 30", set()),
    ],
)
def test_two_screens_form_a_pair_only_if_their_depths_overlap(depth, paired):
    own = [
        well("w1", "warm", 0, ", top_m = 20"),
        well("w2", "warm", 30, ", top_m = 70"),
        DOUBLET[2],
    ]
    neighbour = f"[neighbours.b]\ncold_well = {{ x_m = -80, y_m = 0{depth} }}"
    assert {pair.well_of("a") for pair in well_pairs(grid(PUMP, *own, neighbour))} == paired


def test_a_stated_pair_names_its_well_where_a_site_has_several():
    lines = [*DOUBLET, well("w2", "warm", 30), "[neighbours.b]", "cold_well = {}", "[[pairs]]"]
    lines += ['warm = "a"', 'cold = "b"', "distance_m = 90"]
    with pytest.raises(InputError, match="needs warm_well, since a has w1, w2"):
        grid(*lines)
    [pair] = well_pairs(grid(*lines, 'warm_well = "w2"'))
    assert (pair.wells, pair.key, pair.distance_m) == (("w2", "cold"), "a/b", 90)


def test_the_heat_pump_of_a_shared_loop_is_listed_by_itself_if_the_settings_do_not():
    pump = "pump = { max_m3h = 60, shared_loop = true, heat_pump_cop = 5 }"
    [own] = site_model(grid(pump, *DOUBLET[1:]), "a").machines
    # 60 m³/h over 8 K bring 558 kW, and the compressor adds a quarter.
    assert (own.name, own.max_kw, own.efficiency) == ("heat_pump", 697, 5)
    assert [m.name for m in site_model(grid(pump, *DOUBLET[1:], HEAT_PUMP), "a").machines] == ["hp"]


@pytest.mark.parametrize(
    ("tank", "message"),
    [
        ("capacity_kwh = 100", "pump.approach_k: this needs the chilled water's return and supply"),
        ("volume_m3 = 9, empty_c = 13, full_c = 7", "to 11.5 °C at most, which is not above"),
        ("volume_m3 = 9, empty_c = 7, full_c = 13", "a full cold tank must be below empty_c"),
    ],
)
def test_an_approach_needs_a_return_that_can_warm_the_wells(tank, message):
    pump = "pump = { max_m3h = 60, shared_loop = true, approach_k = 1.5 }"
    with pytest.raises(InputError, match=message):
        grid(pump, f"cold_tank = {{ {tank} }}", *DOUBLET[1:])


@pytest.mark.parametrize(
    ("limits", "message"),
    [
        (
            "{ months = [1, 2], hours = [17, 18], max_kw = 150 }, "
            '{ months = [2], weekdays = ["fri"], max_kw = 200 }',
            "this limit overlaps that of 150 kW, as on Fridays in February at 17:00",
        ),
        ("{ max_kw = 500 }", "this is above the connection's own max_kw"),
        ("{ max_kw = 100, hours = [24] }", "hours.*23"),
        ("{ max_kw = 100, months = [] }", "months.*at least 1"),
        ("{ max_kw = 100, weekdays = [1] }", "weekdays.*'mon'"),
    ],
)
def test_limits_that_cannot_be_meant_get_one_message(limits, message):
    with pytest.raises(InputError, match=message) as raised:
        grid(BOILER, f"connection = {{ max_kw = 400, limits = [{limits}] }}")
    assert len(str(raised.value).splitlines()) == 1
