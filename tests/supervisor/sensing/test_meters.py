"""Control on meters that count in steps, late or wrongly. `benchmarks.real_meters` tries more."""

import pytest

from benchmarks.real_meters import Run, counting, named_after_h, sound_run, with_meters
from drivers.plc.reading import Reading
from supervisor.sensing.meters import MeterMarks, SiteMeters
from tests.support.rig import Rig
from tests.support.settings import grid_with

WINTER, SUMMER = "2025-01-15", "2025-07-15"
CONNECTION = {"sites.office.connection": {"max_kw": 400, "other_kw": 150}}


@pytest.mark.parametrize(
    ("plant", "start", "meters"),
    [
        ("office", WINTER, "all at once"),
        ("office", SUMMER, "all at once"),
        ("hourly", WINTER, "all in steps"),
        ("hourly", WINTER, "all late"),
    ],
)
def test_coarse_and_late_meters_raise_no_alarm_and_cost_little(plant, start, meters):
    released_h, alarms, dearer = with_meters(plant, start, meters, hours=48)
    assert (released_h, alarms) == (0, [])
    assert dearer < 0.02


@pytest.mark.parametrize("start", [WINTER, SUMMER])
def test_meters_that_get_worse_under_load_raise_no_alarm(start):
    faults = [fault | {"at_h": 9.1} for fault in counting("office", "all at once")]
    run = Run("office", start, 16, faults)
    assert (run.released_h, run.alarms(sound_run("office", start, 48))) == (0, [])


@pytest.mark.parametrize("breakdown", ["stuck cold level", "dead pump whose flag lies"])
def test_a_breakdown_is_still_named_on_such_meters(breakdown):
    assert named_after_h("office", breakdown, "all at once", hours=16) is not None


@pytest.mark.parametrize("wrong", [0.0, 2e9])
async def test_one_wrong_value_on_each_total_teaches_nothing_and_loses_no_water(wrong):
    changes = CONNECTION | {"simulation.conditions": "real"}
    rig = Rig(changes, sites=1, start="2025-01-15T06:00", days=1)
    await rig.hours(3)
    shown = rig.plants["office"].shown
    totals = ("other_meter_kwh", "heat_meter_kwh", "heat_pumped_m3")
    shown |= dict.fromkeys(totals, lambda _: Reading(wrong))
    record = (await rig.hours())["office"]
    assert all(f"{name} shows {wrong:.0f} after" in record.sentence for name in totals)
    shown.clear()
    await rig.hours(2)
    true_m3 = rig.sites["office"].points()["heat_pumped_m3"]
    record = (await rig.cycle())["office"]
    carryover = rig.cycles["office"]._carryover
    assert (record.mode, record.warnings) == ("coordinated", [])
    assert carryover.meters.meters["heat_pumped_m3"].total == true_m3
    assert 0 < max(carryover.network.other_kw.values()) < 160


def test_a_total_that_is_renewed_each_quarter_hour_has_its_mean_rate_at_every_look():
    meters = SiteMeters(grid_with(CONNECTION).sites["office"], 180, MeterMarks())
    rates_kw = []
    for look in range(40):
        meters.look({"other_meter_kwh": Reading(9e4 + 30.0 * (look // 5))}, 180.0 * look)
        rates_kw.append(meters.rate("other_meter_kwh"))
    assert rates_kw == [None] * 10 + [pytest.approx(120)] * 30
