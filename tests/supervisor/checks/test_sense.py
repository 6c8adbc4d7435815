"""What the recorded readings tell about a mapping."""

import numpy as np
import pytest

from supervisor.checks.sense import doubts
from supervisor.records.recorded import Recorded
from tests.support.settings import grid_with

HOURS, KWH_M3 = 96, 8 * 4.183 / 3.6
GRID = grid_with({"sites.office.heat_tank": {"capacity_kwh": 800}}, 1)
WAVE = np.sin(np.arange(HOURS) * 2 * np.pi / 24)
FLOW_M3H = 20 + 10 * WAVE
DEMAND_KW = FLOW_M3H * KWH_M3 * 4 / 3
GAIN_KWH = 40 * np.cos(np.arange(HOURS) * 2 * np.pi / 12)


def total(hourly):
    return 5000 + np.append(0, np.cumsum(np.broadcast_to(hourly, HOURS)))


def recorded(hours=HOURS, **changes):
    """Four days of heating from the wells, as designed, but for these changes."""
    series = {
        "heat_pumped_m3": total(FLOW_M3H),
        "cold_pumped_m3": total(0),
        "heat_meter_kwh": total(DEMAND_KW - GAIN_KWH),
        "cold_meter_kwh": total(0),
        "aquifer_heat_kwh": total(DEMAND_KW),
        "boiler_meter_kwh": total(0),
        "cold_added_kwh": total(FLOW_M3H * KWH_M3),
        "heat_tank_kwh": total(GAIN_KWH) - 4600,
        "warm_temperature_c": 16.0,
        "cold_temperature_c": 8.0,
        "boiler_running": 0.0,
    } | changes
    columns = {name: np.broadcast_to(values, HOURS + 1) for name, values in series.items()}
    rows = ({name: values[n] for name, values in columns.items()} for n in range(hours + 1))
    return Recorded.of_samples([(3600.0 * (482_400 + n), row) for n, row in enumerate(rows)])


def test_a_sound_plant_raises_no_doubt():
    assert doubts(GRID, "office", recorded()) == []


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"warm_temperature_c": 8.0, "cold_temperature_c": 16.0}, "warm and cold seem swapped"),
        (
            {"heat_pumped_m3": total(0), "cold_pumped_m3": total(FLOW_M3H)},
            "heat and cold seem swapped",
        ),
        ({"heat_pumped_m3": total(1000 * FLOW_M3H)}, "is its unit wrong?"),
        ({"cold_added_kwh": total(FLOW_M3H * KWH_M3 / 1000)}, "is the unit of either wrong?"),
        ({"boiler_meter_kwh": total(3000)}, "but the max_kw of boiler allows"),
        ({"heat_tank_kwh": 5400 - total(GAIN_KWH)}, "so it is upside down"),
        ({"heat_tank_kwh": total(GAIN_KWH / 3) - 4600}, "holds 3.0 times its stated size"),
    ],
)
def test_readings_that_contradict_each_other_are_named(changes, words):
    assert any(words in finding.text for finding in doubts(GRID, "office", recorded(**changes)))
