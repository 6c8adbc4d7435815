"""An owner corrects the settings, and starts the daemon again."""

from datetime import date

import pytest

from drivers.plc.reading import Reading
from supervisor.sensing import assessment
from tests.support.rig import QUICK, Rig
from tests.support.settings import grid_with

DUE_IN_JUNE = {"last_balanced": date(2020, 6, 1), "opening_balance_kwh": 40_000}
WELL = {"y_m": 0, "screen_m": 30, "injection_c": 8, "kind": "cold", "opening_m3": 5_000}


def restart(rig, changes):
    rig.grid = grid_with(QUICK | changes, sites=1)
    rig.cycles["office"] = rig.daemon("office")


@pytest.fixture
def targets(monkeypatch):
    """What each cycle's permit asks of the coming winters."""
    seen, obligations = [], assessment.obligations

    def watched(*arguments):
        seen.append((owed := obligations(*arguments)).targets)
        return owed

    monkeypatch.setattr(assessment, "obligations", watched)
    return seen


@pytest.mark.parametrize(
    ("wrong", "right"),
    [
        ({"opening_balance_kwh": 0}, {}),
        ({}, {"opening_balance_kwh": 0}),
        ({"last_balanced": date(2024, 6, 1)}, {}),
        ({"opening_balance_kwh": 9e5}, {"last_balanced": date(2024, 6, 1)}),
    ],
    ids=["entered late", "taken out", "an earlier date", "a smaller surplus"],
)
async def test_a_corrected_permit_asks_what_it_would_have_from_the_start(targets, wrong, right):
    wrong, right = ({"sites.office.permit": DUE_IN_JUNE | each} for each in (wrong, right))
    await Rig(right, sites=1).hours(3)
    rig = Rig(wrong, sites=1)
    await rig.hours(2)
    restart(rig, right)
    await rig.hours()
    assert targets[-1] == targets[2] != targets[-2]


async def test_a_small_correction_keeps_a_balance_that_was_reached_by_more(targets):
    """In July the balance rises from -500 kWh, so it was met with 100 more too."""
    permit = DUE_IN_JUNE | {"opening_balance_kwh": -500}
    rig = Rig({"sites.office.permit": permit}, sites=1, start="2025-07-15")
    assert (await rig.hours(16))["office"].measures["balance_kwh"] > 0
    restart(rig, {"sites.office.permit": permit | {"opening_balance_kwh": -400}})
    await rig.hours()
    assert not any(target.is_due for target in targets[-1])


async def test_a_renamed_well_is_named_with_what_it_held_until_that_is_entered():
    def field(name, **more):
        wells = {name: WELL | {"x_m": 200} | more}
        return {"sites.office.cold_well": None, "sites.office.wells": wells}

    rig = Rig(field("old"), sites=1)
    held_m3 = (await rig.hours(12))["office"].wells[1].volume_m3
    assert held_m3 > 5_020
    for _ in range(2):
        restart(rig, field("new"))
        rig.plants["office"].shown = {"new_temperature_c": Reading(8.0)}
        [warning] = (w for w in (await rig.cycle())["office"].warnings if "books" in w)
        assert f"old ({held_m3:,.0f} m³)" in warning
        assert "new starts anew" in warning
    restart(rig, field("new", opening_m3=held_m3))
    record = (await rig.cycle())["office"]
    assert not any("books" in warning for warning in record.warnings)
    assert record.wells[1].volume_m3 == pytest.approx(held_m3)
