"""Meters that count in steps or report late, on a building that takes 1 kWh every 10 seconds."""

import pytest

from simulator.hil.faults import Injector
from simulator.hil.script import Setup, parse_faults
from tests.support.one_plant import office

COARSE, LATE = 'kind = "coarse", value = 100', 'kind = "late", value = 700'


def shown_each_5_minutes(*faults):
    district, _ = office(360, 0, hours=2)
    text = ", ".join(f'{{ site = "office", point = "heat_meter_kwh", {each} }}' for each in faults)
    injector = Injector(district, parse_faults(text, Setup(district.scenario.grid)))
    shown = []
    for _ in range(8):
        injector.advance(300)
        shown.append(injector.shown("office", "heat_meter_kwh"))
    return shown


@pytest.mark.parametrize(
    ("faults", "expected_kwh"),
    [
        ([], [30, 60, 90, 120, 150, 180, 210, 240]),
        ([COARSE], [0, 0, 0, 100, 100, 100, 200, 200]),
        ([LATE], [0, 0, 70, 70, 140, 140, 210, 210]),
        ([COARSE, LATE], [0, 0, 0, 0, 100, 100, 200, 200]),
        ([LATE, COARSE], [0, 0, 0, 0, 100, 100, 200, 200]),
        ([f"{LATE}, at_h = 0.1, for_h = 0.3"], [30, 36, 36, 106, 150, 180, 210, 240]),
        (
            [LATE, 'kind = "stuck", value = 0, at_h = 0.4, for_h = 0.05'],
            [0, 0, 70, 70, 0, 140, 210, 210],
        ),
        ([COARSE, 'kind = "frozen", at_h = 0.4'], [0, 0, 0, 100, 100, 100, 100, 100]),
        ([LATE, 'kind = "reset", at_h = 0.25'], [0, 0, 70, 70, 50, 50, 120, 120]),
    ],
)
def test_a_meter_shows_what_its_faults_leave_of_the_total(faults, expected_kwh):
    assert shown_each_5_minutes(*faults) == pytest.approx(expected_kwh)


def test_the_plant_stops_at_the_end_of_the_hour_whatever_happens_before():
    district, _ = office(360, 0, hours=2)
    text = f'{{ site = "office", point = "heat_meter_kwh", {LATE} }}'
    injector = Injector(district, parse_faults(text, Setup(district.scenario.grid)))
    [row] = injector.advance(5000)
    assert (district.time_s % 3600, row["heat_demand_kwh"]) == pytest.approx((0, 360))
