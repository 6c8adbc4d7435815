"""Which points and which version follow from a site's settings."""

import pytest

from drivers.errors import InputError
from supervisor.settings.contract import site_contract
from supervisor.settings.points import site_points
from tests.support.plc_site import FIELD, HEATING, NO_DOUBLET, WARM, office

BOILER, COLD = FIELD["machines"]["B-2"], FIELD["wells"]["c1"]
RENAMED = NO_DOUBLET | {
    "opcua.contract": None,
    "machines": {"b1": BOILER},
    "wells": {"top": WARM, "deep": COLD},
    "cold_tank": None,
}


def contract_of(*changes):
    return site_contract(office(*changes).sites["office"])


@pytest.mark.parametrize(
    ("changes", "version"),
    [
        ({}, 1),
        ({"opcua.contract": 2}, 2),
        ({"connection": {"max_kw": 900}}, 1),
        ({"machines.b2": BOILER}, 2),
        ({"machines.air": {"kind": "air_heat_pump", "max_kw": 90}}, 2),
        ({"wells.w2": WARM}, 2),
    ],
)
def test_the_version_is_1_unless_stated_or_needed(changes, version):
    assert contract_of(RENAMED, changes).version == version


def test_version_1_keeps_its_nodes_and_checksum_whatever_the_names():
    mapped = {"boiler_kw": "i=1", "top_limit_m3": "i=2", "chiller_fault": False}
    points = site_points(office(RENAMED, {"opcua.points": mapped}), "office")
    names = ("b1_kw", "top_limit_m3", "b1_on", "deep_volume_m3", "override")
    assert [points[name].nodes[0] for name in names] == [
        *("i=1", "i=2", "s=office.boiler_on", "s=office.cold_volume_m3", "s=office.override")
    ]
    assert not points.keys() & {"cold_tank_kwh", "boiler_kw", "contract_version", "top_lapse_h"}
    values = {"b1_on": 1, "b1_kw": 412.5, "heat_flow_m3h": 37.5}
    values |= {"top_limit_m3": 41_000, "deep_limit_m3": 38_500}
    assert contract_of(RENAMED).checksum(123456789, 48248000, values) == 312575


def test_the_checksum_does_not_depend_on_the_order_of_the_settings():
    turned = {key: dict(reversed(FIELD[key].items())) for key in ("machines", "wells")}
    assert contract_of(FIELD).checksum(7, 9, HEATING) == contract_of(FIELD, turned).checksum(
        7, 9, HEATING
    )


def test_only_a_well_of_several_has_a_flow_and_totals_of_its_own():
    signals = contract_of(FIELD, {"wells.w1": WARM | {"opening_m3": 5}}).signals
    assert {"w1_well_m3h", "w2_fault", "w2_volume_m3", "c1_lapse_h"} <= signals.keys()
    assert not signals.keys() & {"c1_well_m3h", "c1_in_m3", "c1_fault", "w1_volume_m3"}
    names = ("w1_in_m3", "w1_out_m3", "w2_in_m3", "heat_pumped_m3")
    assert [signals[name].optional for name in names] == [False, False, True, True]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"machines.b2": BOILER, "opcua.contract": 1},
            "opcua.contract: version 1 has no points for more than one boiler",
        ),
        ({"opcua.contract": 3}, "opcua.contract: the value should be 1 or 2"),
        ({"machines": {"Heat-import": BOILER}}, "makes the point Heat-import_kw, which the"),
        ({"machines": {"gas": BOILER}}, "machines.gas: choose another name"),
        ({"opcua.points": {"b1_kw": "i=1", "boiler_kw": "i=2"}}, "the same point as b1_kw"),
        ({"opcua.points": {"b1_kv": "i=1"}}, "unknown point 'b1_kv'; did you mean 'b1_kw'?"),
        ({"opcua.points": {"top_lapse_h": "i=1"}}, "top_lapse_h: version 1 of the contract has no"),
        ({"opcua.points": {"b1_on": {"true_when": [2]}}}, "only a flag that the supervisor reads"),
        ({"opcua.points": {"b1_fault": {"true_when": []}}}, "true_when: the list should have"),
        (
            {"wells.top": WARM | {"opening_m3": 5}, "opcua.points": {"cold_pumped_m3": False}},
            "cold_pumped_m3: a well with opening_m3 needs this point",
        ),
    ],
)
def test_settings_that_fit_no_plc_get_one_message(changes, message):
    with pytest.raises(InputError, match=r"^grid\.toml, line \d+: sites\.office\.") as error:
        office(RENAMED, changes)
    assert message in str(error.value)
