"""The injection temperatures, as the meters show them."""

from types import SimpleNamespace

import pytest

from mpc.meter import read
from mpc.plant.state import WellState
from simulator.studies.offline import simulate
from supervisor.sensing.injection import InjectionBooks, note_hour, reached_c
from tests.support.one_plant import KWH_M3K, office, total
from tests.support.problems import DOUBLET

WELLS = WellState(9000, 14.0), WellState(9000, 9.0)


def after_heating(difference_k, step_kwh=1.0, stuck_h=0):
    """100 hours of 30 m³/h from a well of 14 °C, and then some more with a dead heat meter."""
    books, meters = InjectionBooks(), SimpleNamespace(known={})
    for hour in range(101 + stuck_h):
        kwh = 30 * min(hour, 100) * difference_k * KWH_M3K // step_kwh * step_kwh
        before, shown = meters.known, {"heat_pumped_m3": 30.0 * hour, "cold_added_kwh": kwh}
        meters.known = {n: read(before.get(n), 3600.0 * hour, v, 3000) for n, v in shown.items()}
        meters.last_hour = {name: meters.known[name].since(then) for name, then in before.items()}
        note_hour(books, DOUBLET, meters, WELLS)
    return reached_c(books, DOUBLET, meters, notes := []), notes


@pytest.mark.parametrize("meter", [{}, {"step_kwh": 1000}, {"stuck_h": 300}])
def test_the_difference_that_the_meters_show_gives_the_injection_temperature(meter):
    found_c, [note] = after_heating(4, **meter)
    assert found_c == pytest.approx((16, 10), abs=0.1)
    assert note.endswith("by the meters, and not at the stated 8 °C")


def test_the_stated_temperature_stands_within_the_meters_error():
    assert after_heating(5.4) == ((16, 8), [])


def test_water_that_goes_down_beyond_the_ambient_temperature_still_leaves_a_model():
    assert after_heating(1)[0] == (16, 11.75)


def test_a_plant_that_reaches_half_of_its_design_is_run_as_if_its_settings_said_so():
    def last_day(changes):
        changes = changes | {"/simulation.conditions": "real", "/control.follow_s": 180}
        changes |= {f"opcua.points.{kind}_added_kwh": True for kind in ("heat", "cold")}
        district, _ = office(None, None, changes, hours=48)
        rows = simulate(district, "mcs")[24:]
        assert district.warnings == {}
        return total(rows, "cost_eur")

    told_eur = last_day({"warm_well.injection_c": 14, "cold_well.injection_c": 10})
    assert last_day({"simulation.difference_k": 4}) == pytest.approx(told_eur, rel=0.03)
