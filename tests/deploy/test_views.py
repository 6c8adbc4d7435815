"""The shipped dashboards, against a real InfluxDB that real cycles have filled."""

import asyncio
import re
from itertools import product

import pytest

from deploy.grafana import panels, queries
from deploy.grafana.files import TYPES, generated
from supervisor.records.fields import SCHEMA
from supervisor.settings.layout import well_pairs
from tests.deploy.grafana import RULES, SHIPPED, VIEWS, provisioned, values
from tests.support.carryover import recalled
from tests.support.listed_plant import LISTED
from tests.support.one_plant import COOLING, HEATING
from tests.support.rig import BAD

HOURS = 9
UNFOLLOWED = {("Load not followed", "hospital")}
PANELS = [(name, panel) for name, view in VIEWS.items() for panel in view["panels"]]


@pytest.fixture(scope="module")
def morning(watched):
    """On the full horizon, so that plans of different ages meet at the same times."""
    trimmed = {
        f"sites.hospital.{key}": circuit | {"design_kw": 5000, "trim_k": 1}
        for key, circuit in (("heating", HEATING), ("cooling", COOLING))
    }
    rig, grafana = watched(LISTED | trimmed | {"control.follow_s": 300})

    async def run():
        hours = [await rig.hours() for _ in range(HOURS - 1)]
        # In the last hour only the cycle can read this sensor, so that steps have a fault to show.
        plant, records = rig.plants["hospital"], await rig.cycle()
        plant.shown["cold_tank_kwh"] = BAD
        while not (rows := await rig.step()):
            pass
        rig.rows += rows
        return [*hours, records]

    return rig, grafana, asyncio.run(run())


def test_the_generated_files_are_current():
    files = generated()
    stale = [path.name for path, text in files.items() if path.read_text("utf-8") != text]
    assert not stale, "run python -m deploy.grafana"
    assert {*SHIPPED.rglob("*.json"), *SHIPPED.rglob("*.yaml")} <= files.keys()


def test_a_misspelt_field_or_mixed_units_stop_the_generator():
    with pytest.raises(KeyError, match="no field heat_tank_kw "):
        queries.state("Level", "heat_tank_kw")
    with pytest.raises(ValueError, match="on one axis"):
        panels.graph("", "", queries.state("", "heat_tank_kwh"), queries.state("", "boiler_kw"))


def test_every_panel_has_a_description_a_unit_and_the_provisioned_source():
    [source] = provisioned("datasources")["datasources"]
    assert VIEWS.keys() - {"fleet"} == {
        "site",
        "following",
        "equipment",
        "aquifer",
        "year",
        "risk",
        "service",
    }
    for _, panel in PANELS:
        assert panel["description"].endswith("."), panel["title"]
        assert panel["fieldConfig"]["defaults"]["unit"] in panels.UNITS.values()
        assert {each["datasource"]["uid"] for each in panel["targets"]} == {source["uid"]}
    assert {rule["data"][0]["datasourceUid"] for rule in RULES} == {source["uid"]}


@pytest.mark.parametrize("interval", ["1h", "3h"])
def test_every_query_of_every_panel_returns_values_in_every_column(morning, interval):
    _, grafana, _ = morning
    for view, panel in PANELS:
        for target in () if panel["title"].startswith("Warnings") else panel["targets"]:
            rows = grafana.rows(view, target, interval=interval)
            filled = [row for row in rows if values(row) and None not in row.values()]
            assert filled, target["query"]
            assert set(re.findall(r"\$tag_(\w+)", target.get("alias", ""))) <= filled[0].keys()


def test_every_alert_has_something_to_judge_and_only_the_last_hours_fault_fires(morning):
    _, grafana, _ = morning
    assert [rule["title"] for rule in RULES if not grafana.readings(rule, grafana.now_s)] == []
    for hours_ago in range(1, HOURS - 1):
        assert grafana.firing(grafana.now_s - 3600 * hours_ago) == set()
    assert grafana.red_tiles() == grafana.firing() == UNFOLLOWED


def test_zooming_into_the_plan_turns_no_other_tile_red(morning):
    _, grafana, _ = morning
    assert grafana.red_tiles(span=("now-2h", "now+12h")) == UNFOLLOWED
    assert not [panel["title"] for _, panel in PANELS if {"timeFrom", "timeShift"} & panel.keys()]


def test_the_selectors_list_the_sites_and_keep_sites_and_roles_apart(morning):
    rig, grafana, hours = morning
    for name, view in VIEWS.items():
        site, _ = view["templating"]["list"]
        assert {row["value"] for row in grafana.rows(name, site)} == rig.sites.keys()
    shown = grafana.series("site", "Heat tank", "Level", site="office")
    assert [row["mean"] for row in shown] == [h["office"].measures["heat_tank_kwh"] for h in hours]
    assert grafana.series("site", "Heat tank", "Level", role="shadow") == []


def test_ahead_of_now_the_newest_plan_is_shown(morning):
    rig, grafana, _ = morning
    kept = recalled(rig.grid, rig.journal, "hospital").plans.plan
    rows = grafana.series("site", "Heat tank", "Plan")
    ahead = {row["time"]: row["heat_tank_kwh"] for row in rows if row["time"] > grafana.now_s}
    planned = enumerate(kept.plan.circuits[0].tank_kwh[:24], start=kept.hour + 1)
    assert ahead == {3600 * hour: round(kwh, 1) for hour, kwh in planned}


@pytest.mark.parametrize(
    ("title", "label", "column"),
    [
        ("Flow out of the warm wells", "Metered", "heat_flow_m3"),
        ("Heat demand, machines and import", "Demand", "heat_demand_kwh"),
        ("Cold demand, machines and import", "Demand", "cold_demand_kwh"),
    ],
)
def test_metered_lines_show_what_the_plant_did(morning, title, label, column):
    rig, grafana, _ = morning
    true = [row[column] for row in rig.rows if row["site"] == "hospital"][:-1]
    assert any(true)
    shown = [value for row in grafana.series("site", title, label) for value in values(row)]
    assert shown == pytest.approx(true)


def test_the_steps_lines_add_up_to_what_the_plant_did(morning):
    rig, grafana, hours = morning
    first_s, rows = hours[0]["hospital"].time_s, [r for r in rig.rows if r["site"] == "hospital"]

    def shown(title, label):
        found = grafana.series("following", title, label, interval="1m")
        return {row["time"] - first_s: values(row)[0] for row in found}

    metered = shown("Heat ordered and metered", "Metered")
    assert list(metered) == [*range(600, 3600 * HOURS, 300)], "a rate takes two changes"
    assert sum(metered[time_s] for time_s in range(3900, 7201, 300)) / 12 == pytest.approx(
        rows[1]["heat_demand_kwh"] - rows[1]["heat_unmet_kwh"]
    )
    ordered = shown("Flow out of the warm wells, by step", "Ordered")
    assert [ordered[3600 * n] for n in range(HOURS)] == [
        hour["hospital"].setpoints["heat_flow_m3h"] for hour in hours
    ]
    assert list(shown("Load followed", "Followed").values())[-12:] == [1] + [0] * 11


def test_a_pairs_line_adds_up_the_radii_of_its_two_wells(morning):
    rig, grafana, hours = morning
    label = "$tag_warm/$tag_cold $tag_warm_well $tag_cold_well both radii"
    shown = {
        (row["warm"], row["cold"], row["cold_well"], row["time"]): row["radii"]
        for row in grafana.series("aquifer", "Radii against distance", label)
    }
    pairs = well_pairs(rig.grid, "hospital")
    assert (len(pairs), sum("." in pair.key for pair in pairs)) == (5, 2)
    expected = {}
    for hour, pair in product(hours, pairs):
        radii_m = {(site, well.name): well.radius_m for site in hour for well in hour[site].wells}
        tag = pair.wells[1] if "." in pair.key else ""
        time_s = 3600 * hour["hospital"].hour
        expected[pair.warm, pair.cold, tag, time_s] = sum(radii_m[end] for end in pair.ends)
    assert shown == pytest.approx(expected)


def test_each_well_has_its_line_and_the_lines_add_up_to_the_sites(morning):
    rig, grafana, _ = morning
    rows = grafana.series("equipment", "Volume of each cold well", "$tag_well")
    ends = [row["wells"] for row in rig.rows if row["site"] == "hospital"][:-1]
    shown = {name: [row["mean"] for row in rows if row["well"] == name] for name in ("c1", "c2")}
    assert len(rows) == 2 * HOURS
    for name, volumes_m3 in shown.items():
        assert volumes_m3[1:] == pytest.approx([wells[name][0] for wells in ends])
    total = [row["mean"] for row in grafana.series("aquifer", "Volumes", "Cold wells")]
    assert total == pytest.approx([sum(each) for each in zip(*shown.values(), strict=True)])


def test_each_machine_has_its_line(morning):
    rig, grafana, hours = morning
    rows = grafana.series("equipment", "Output by machine", "$tag_machine setpoint")
    assert {(row["machine"], row["time"]): row["mean"] for row in rows} == {
        (name, 3600 * hour["hospital"].hour): hour["hospital"].setpoints[f"{name}_kw"]
        for name in rig.grid.sites["hospital"].machines
        for hour in hours
    }


def test_the_daemon_writes_exactly_the_schema(morning):
    _, grafana, _ = morning
    for measurement in ("cycle", "plan", "step", "machine", "well", "pair", "event"):
        rows = grafana.query(f'SHOW FIELD KEYS FROM "{measurement}"')
        assert {row["fieldKey"]: row["fieldType"] for row in rows} == {
            name: TYPES[field.kind] for name, field in SCHEMA[measurement].items()
        }


async def test_the_queue_shows_how_many_points_waited(watched):
    rig, grafana = watched({"control.blocks": [{"hours": 1, "count": 3}]}, sites=2)
    del rig.cycles["office"]
    waited = []
    for _ in range(3):
        waited.append(rig.journal.counts()[0])
        await rig.hours()
    assert waited[0] < waited[1] < waited[2]
    assert [r["max"] for r in grafana.series("service", "Queue", "Points for InfluxDB")] == waited
    assert [r["max"] for r in grafana.series("service", "Stale neighbours", "Absent")] == [1] * 3
