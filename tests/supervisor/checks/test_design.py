import pytest

from supervisor.checks.design import check_design
from tests.support.listed_plant import LISTED
from tests.support.settings import grid_with


def doubts(**changes):
    hospital = {f"sites.hospital.{key.replace('__', '.')}": v for key, v in changes.items()}
    findings = check_design(grid_with(LISTED | hospital), ["hospital"])
    return [finding.text for finding in findings if finding.subject == "hospital"]


def test_a_sound_list_of_equipment_raises_no_doubt():
    assert doubts() == []


def test_the_machine_whose_shortest_run_is_too_long_is_named():
    assert doubts(machines__old__min_on_h=23) == [
        "old's shortest run overfills the heat tank, so it cannot serve a low load"
    ]


def test_a_missing_tank_is_pointed_out():
    [doubt] = doubts(cold_tank=None)
    assert doubt.startswith("it has no cold tank, and its pipes are taken to hold 166 kWh")


def test_wells_of_one_header_with_different_temperatures_get_their_mean():
    [doubt] = doubts(wells__w2__injection_c=19)
    assert doubt.endswith("16 to 19 °C, but share one header; their mean of 17.5 °C is used")


@pytest.mark.parametrize(("top_m", "tight"), [(69, True), (70, False)])
def test_close_wells_are_tight_only_where_their_depths_overlap(top_m, tight):
    beside = {"wells__c2__x_m": 100, "wells__c2__y_m": 300, "wells__c2__top_m": top_m}
    found = [doubt.split(",")[0] for doubt in doubts(wells__w2__top_m=40, **beside)]
    assert found == ["its wells w2 and c2 are 30 m apart"] * tight
