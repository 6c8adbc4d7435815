"""What real cycles record of a site with lists of equipment."""

from datetime import date

import pytest

from drivers.plc.reading import Reading
from supervisor.records.filing.document import filing
from supervisor.records.replay import replay_hour
from supervisor.records.sampler import Sampler
from supervisor.records.status import describe, grid_status
from tests.support.listed_plant import LISTED
from tests.support.rig import Rig

SHORT = LISTED | {"control.blocks": [{"hours": 1, "count": 6}]}


def show(rig, **values):
    rig.plants["hospital"].shown |= {name: Reading(float(v), None) for name, v in values.items()}


async def test_the_sites_figures_are_totals_of_its_wells():
    rig = Rig(SHORT, sites=2)
    show(rig, w1_volume_m3=3000, w1_temperature_c=16, w2_volume_m3=1000, w2_temperature_c=14)
    record = (await rig.hours())["hospital"]
    w1, w2 = record.header("warm")
    assert w1.radius_m == pytest.approx(3**0.5 * w2.radius_m)
    totals = [
        record.measures[f"warm_{name}"] for name in ("volume_m3", "temperature_c", "radius_m")
    ]
    assert totals == pytest.approx([4000, 15.5, w1.radius_m])
    assert record.measures["warm_energy_kwh"] == pytest.approx(w1.energy_kwh + w2.energy_kwh)


async def test_a_note_names_the_well_that_overshoots():
    rig = Rig(SHORT, sites=2)
    del rig.cycles["office"]
    show(rig, c1_volume_m3=1000, c2_volume_m3=300_000)
    record = (await rig.hours())["hospital"]
    [note] = (note for note in record.notes if "overshoots" in note)
    assert note.startswith("the cold well c2 overshoots its envelope by up to ")
    assert record.measures["cold_overshoot_m3"] == record.wells[-1].overshoot_m3 > 0


async def test_the_status_and_a_replay_go_by_the_names(tmp_path):
    rig = Rig(SHORT, sites=2, directory=tmp_path)
    show(rig, w2_volume_m3=1000, w2_fault=1)
    record = (await rig.hours())["hospital"]
    status = grid_status(rig.grid, ["office", "hospital"], record.time_s)
    assert [machine["name"] for machine in status["sites"][1]["machines"]][:2] == ["old", "new"]
    lines = list(describe(status))
    assert [line.split(":")[0] for line in lines if line.startswith("  Pair")] == [
        "  Pair office.warm/hospital.c1",
        "  Pair office.warm/hospital.c2",
        "  Pair hospital/office",
    ]
    assert "  Warm well w2: 1,000 m³, radius 4.2 m; out of use." in lines
    assert any(line.startswith("  Cold well c2") and "hospital.c2" in line for line in lines)
    replayed = replay_hour(rig.grid, "hospital", record.hour, "builtin")["replayed"]
    assert {"hp_kw", "c1_well_m3h"} <= replayed.keys()
    assert replayed == pytest.approx({name: record.setpoints[name] for name in replayed}, abs=0.11)


async def test_the_filing_of_a_well_field_without_gas_has_its_volume_and_spf(tmp_path):
    electric = {f"sites.hospital.machines.{name}": None for name in ("old", "new")}
    meters = ("aquifer_heat_kwh", "aquifer_cold_kwh", "aquifer_electricity_kwh")
    electric |= {"sites.hospital.opcua.points": dict.fromkeys(meters, True)}
    electric |= {"sites.office": None, "prices.gas_eur_mwh": None}
    permit = {"sites.hospital.permit": {"last_balanced": date(2024, 4, 1)}}
    rig = Rig(SHORT | electric | permit, sites=2, directory=tmp_path)
    sampler = Sampler("hospital", rig.grid.sites["hospital"], rig.plants["hospital"], rig.journal)
    await sampler.sample_if_due(rig.district.time_s)
    await rig.hours(3)
    await sampler.sample_if_due(rig.district.time_s)
    total = filing(rig.grid, "hospital", 2025, rig.district.time_s)["total"]
    assert total["heat_pumped_m3"] == round(sum(row["heat_flow_m3"] for row in rig.rows)) > 0
    assert total["cold_injection_c"] == pytest.approx(8)
    assert total["spf"] > 2


async def test_many_wells_that_overshoot_are_counted_after_the_worst():
    well = {"kind": "cold", "x_m": -60, "screen_m": 30, "injection_c": 8}
    more = {f"sites.hospital.wells.c{n}": well | {"y_m": -10 * n} for n in (3, 4, 5)}
    rig = Rig(SHORT | more, sites=2)
    del rig.cycles["office"]
    show(rig, **{f"c{n}_volume_m3": 300_000 + 100_000 * n for n in range(1, 6)})
    notes = [note for note in (await rig.hours())["hospital"].notes if "overshoot" in note]
    assert [note.split(" overshoot")[0] for note in notes] == [
        "the cold well c5",
        "the cold well c4",
        "3 more cold wells",
    ]


async def test_the_reversals_and_the_connection_are_those_of_the_plant():
    rig = Rig(SHORT, sites=2, start="2025-04-20")
    await rig.hours(30)
    day = [row for row in rig.rows if row["site"] == "hospital"]
    measures = (await rig.hours())["hospital"].measures
    assert measures["reversals_24h"] == sum(row["reversals"] for row in day[-24:]) > 0
    assert measures["month_peak_kw"] == pytest.approx(max(row["peak_kw"] for row in day), abs=0.1)
    assert measures["electricity_kw"] <= measures["room_kw"] < measures["connection_kw"] == 900
