"""Several wells on one header."""

import pytest

from tests.support.one_plant import KWH_M3K, NO_DOUBLET, commit, office, run, total, well


def field(heat_kw=0.0, hours=48, **keys):
    """Two warm wells and three cold ones, each with these keys changed."""
    places = {"w1": 0, "w2": 200, "c1": 0, "c2": 200, "c3": 400}
    wells = {
        name: well(
            "warm" if name[0] == "w" else "cold", x_m, **{"max_m3h": 40} | keys.get(name, {})
        )
        for name, x_m in places.items()
    }
    district, site = office(heat_kw, changes=NO_DOUBLET | {"wells": wells}, hours=hours)
    site.equipment.circuits[1].level_kwh = 1200  # so that the pump only heats
    return district, site


def passed_m3(site):
    """By well: in, less out."""
    return [each.in_m3 - each.out_m3 for each in site.equipment.wells]


TOLD = {"heat_flow_m3h": 40, "w1_well_m3h": 30, "w2_well_m3h": 10}
TOLD |= {"c1_well_m3h": 15, "c2_well_m3h": 25}


def test_a_set_divides_the_flow_and_the_header_mixes_what_the_wells_give():
    district, site = field(400, w2={"opening_m3": 0})
    commit(site, **TOLD)
    [row] = district.advance()
    assert passed_m3(site) == pytest.approx([-30, -10, 15, 25, 0])
    ground_kwh = (30 * (16 - 8) + 10 * (12 - 8)) * KWH_M3K
    cop = 4 * 39 / (39 + 1)
    assert row["cold_added_kwh"] == pytest.approx(ground_kwh)
    assert row["ates_heat_kwh"] == pytest.approx(ground_kwh * cop / (cop - 1))
    assert (row["warm_volume_m3"], row["cold_volume_m3"]) == pytest.approx((19_970, 60_040))
    assert row["cold_radius_m"] == row["wells"]["c2"][1] > row["wells"]["c1"][1]
    assert (site.points()["w1_out_m3"], site.points()["c2_in_m3"]) == pytest.approx((30, 25))


def test_a_flow_that_a_full_tank_cuts_keeps_its_proportions():
    district, site = field()
    site.equipment.circuits[0].level_kwh = 1200 - 20 * 8 * KWH_M3K * 4 / 3
    commit(site, **TOLD)
    district.advance()
    assert passed_m3(site) == pytest.approx([-15, -5, 7.5, 12.5, 0])


def test_what_the_plc_pumps_beyond_the_set_goes_to_a_well_with_room():
    district, site = field(50 * 8 * KWH_M3K * 4 / 3)
    site.equipment.circuits[0].level_kwh = 0
    commit(site, **TOLD, c1_limit_m3=0, c2_limit_m3=0)
    [row] = district.advance()
    assert passed_m3(site)[2:] == pytest.approx([15, 25, 10])
    assert (row["boiler_kwh"], row["shortfall"]) == (0, 1)


def test_others_stand_in_for_a_well_with_a_fault_as_far_as_they_have_room():
    district, site = field(300)
    commit(site, **TOLD, c1_limit_m3=0, c3_limit_m3=20_010)
    site.plc.write("c2_fault", 1)
    district.advance()
    assert passed_m3(site)[2:] == pytest.approx([15, 0, 10])


def test_rules_fill_every_well_to_its_own_limit_and_no_further():
    district, site = field(500)
    site.plc.limits_m3 |= {"c1": 20_100, "c2": 20_700, "c3": 19_000}
    rows = run(district)
    assert passed_m3(site)[2:] == pytest.approx([100, 700, 0], abs=0.5)
    assert all(r["wells"][n][0] <= site.plc.limits_m3[n] + 1e-6 for r in rows for n in ("c1", "c2"))
    assert total(rows, "heat_unmet_kwh", "shortfall") == 0


def test_rules_draw_stored_water_before_ambient_water():
    district, site = field(300, hours=12, w1={"opening_m3": 0})
    site.equipment.circuits[0].level_kwh = 0.5 * 1200
    district.advance(300)
    assert site.equipment.wells[0].out_m3 > 0  # while the tank is charged at full flow
    for _ in range(3):
        district.advance()
    before_m3 = passed_m3(site)
    run(district)
    assert passed_m3(site)[0] == before_m3[0]


@pytest.mark.parametrize("flow_m3h", [14, 41, 47])
def test_rules_keep_each_open_well_between_its_least_and_its_most_flow(flow_m3h):
    least = {name: {"min_m3h": 12} for name in ("w1", "w2", "c1", "c2", "c3")}
    district, site = field(flow_m3h * 8 * KWH_M3K * 4 / 3, hours=12, **least)
    for _ in range(10):
        district.advance()
    before_m3 = passed_m3(site)
    district.advance()
    flows = [abs(now - before) for now, before in zip(passed_m3(site), before_m3, strict=True)]
    assert sum(flows) == pytest.approx(2 * flow_m3h)
    assert all(flow == 0 or 12 - 1e-3 <= flow <= 40 + 1e-6 for flow in flows)


def test_stored_water_is_divided_over_a_kind_unless_a_well_states_its_own():
    wells = {
        n: well(kind, x) for n, kind, x in (("a", "warm", 0), ("b", "warm", 200), ("c", "cold", 0))
    }
    for name in ("a", "c"):
        del wells[name]["opening_m3"]
    changes = NO_DOUBLET | {"wells": wells, "simulation.stored_m3": 60_000}
    a, b, c = (each.volume_m3 for each in office(changes=changes)[1].equipment.wells)
    assert (2 * a + c, b) == pytest.approx((60_000, 20_000))


def test_the_screens_of_a_monowell_keep_their_own_temperatures():
    wells = {"top": well("warm", 0, top_m=20), "deep": well("cold", 0, y_m=0, top_m=80)}
    district, site = office(300, changes=NO_DOUBLET | {"wells": wells})
    run(district)
    assert [each.temperature_c for each in site.equipment.wells] == pytest.approx([16, 8], abs=0.2)
