import pytest

from drivers.plc.reading import Reading
from tests.support.rig import Rig

NO_METERS = {"sites.office.opcua.points": {"heat_pumped_m3": False, "cold_pumped_m3": False}}


@pytest.mark.parametrize("changes", [{}, NO_METERS], ids=["flow meters", "none"])
async def test_a_plc_that_forgets_a_wells_volume_does_not_free_its_room(changes):
    rig = Rig(changes, sites=2)
    await rig.hours(2)
    well = rig.sites["office"].equipment.wells[1]
    forgotten_m3 = well.volume_m3
    rig.plants["office"].shown["cold_volume_m3"] = lambda true: Reading(
        max(true.value - forgotten_m3, 0.0)
    )
    await rig.hours(10)
    true_m3 = well.volume_m3
    record = (await rig.cycle())["office"]
    assert record.measures["cold_volume_m3"] == pytest.approx(true_m3, abs=70)
    assert "cold_volume_m3 was reset" in record.sentence
    envelope_m = next(pair.envelope_m for pair in record.pairs if pair.cold == "office")
    assert record.setpoints["cold_limit_m3"] + forgotten_m3 <= well.volume_within(envelope_m) + 70

    rig.plants["office"].shown.clear()
    assert "was reset" not in (await rig.hours())["office"].sentence


async def test_a_reset_flow_meter_is_noted_and_changes_no_estimate():
    steady, reset = Rig(sites=1), Rig(sites=1)
    for rig in (steady, reset):
        await rig.hours(9)
        await rig.cycle()
    counted_m3 = reset.sites["office"].equipment.circuits[0].meters.flow_m3
    reset.plants["office"].shown["heat_pumped_m3"] = lambda true: Reading(true.value - counted_m3)
    for rig in (steady, reset):
        rig.district.advance()
    expected, record = (await steady.hours())["office"], (await reset.hours())["office"]
    assert (
        "heat_pumped_m3 shows 60 after 338, and is left out until it counts on" in record.notes[0]
    )
    del expected.measures["lifted_m3"], expected.measures["lifted_m3k"]  # unknown, and not zero
    assert record.measures == pytest.approx(expected.measures, rel=1e-4)


async def test_a_new_system_starts_on_ambient_water_and_counts_on_4_k():
    rig = Rig({"sites.office.simulation.stored_m3": 0}, sites=1)
    await rig.hours(36)
    heat_kwh, flow_m3 = (
        sum(row[key] for row in rig.rows) for key in ("ates_heat_kwh", "heat_flow_m3")
    )
    assert heat_kwh / flow_m3 == pytest.approx(4.183 / 3.6 * 4 * 4 / 3, rel=0.1)
    assert rig.rows[-1]["cold_volume_m3"] > 1000
    assert sum(row["shortfall"] for row in rig.rows) <= 1
