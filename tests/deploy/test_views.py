"""The shipped dashboards, against a real InfluxDB that real cycles have filled."""

import asyncio
import re

import pytest

from deploy.grafana import panels, queries
from deploy.grafana.files import TYPES, generated
from drivers.plc.contract import SETPOINTS
from supervisor.control.carryover import Carryover
from supervisor.records.fields import SCHEMA
from tests.deploy.grafana import RULES, SHIPPED, VIEWS, provisioned, values

HOURS = 9
PANELS = [(name, panel) for name, view in VIEWS.items() for panel in view["panels"]]


@pytest.fixture(scope="module")
def morning(watched):
    """On the full horizon, so that plans of different ages meet at the same times."""
    rig, grafana = watched()

    async def run():
        return [await rig.hours() for _ in range(HOURS)]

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
    assert VIEWS.keys() == {"site", "aquifer", "risk", "service"}
    for _, panel in PANELS:
        assert panel["description"].endswith("."), panel["title"]
        assert panel["fieldConfig"]["defaults"]["unit"] in panels.UNITS.values()
        assert {each["datasource"]["uid"] for each in panel["targets"]} == {source["uid"]}
    assert {rule["data"][0]["datasourceUid"] for rule in RULES} == {source["uid"]}


@pytest.mark.parametrize("interval", ["1h", "3h"])
def test_every_query_of_every_panel_returns_values_in_every_column(morning, interval):
    _, grafana, _ = morning
    for view, panel in PANELS:
        for target in panel["targets"]:
            rows = grafana.rows(view, panel, target, interval=interval)
            filled = [row for row in rows if values(row) and None not in row.values()]
            assert filled, target["query"]
            assert set(re.findall(r"\$tag_(\w+)", target.get("alias", ""))) <= filled[0].keys()


def test_every_alert_has_something_to_judge_and_none_fires(morning):
    _, grafana, _ = morning
    assert [rule["title"] for rule in RULES if not grafana.readings(rule, grafana.now_s)] == []
    for hours_ago in range(HOURS - 1):
        assert grafana.firing(grafana.now_s - 3600 * hours_ago) == set()
    assert grafana.red_tiles() == set()


def test_the_selectors_list_the_sites_and_keep_sites_and_roles_apart(morning):
    rig, grafana, hours = morning
    for view in VIEWS.values():
        site, _ = view["templating"]["list"]
        assert {row["value"] for row in grafana.query(site["query"])} == rig.sites.keys()
    shown = grafana.series("site", "Heat tank", "Level", site="office")
    assert [row["mean"] for row in shown] == [h["office"].measures["heat_tank_kwh"] for h in hours]
    assert grafana.series("site", "Heat tank", "Level", role="shadow") == []


def test_ahead_of_now_the_newest_plan_is_shown(morning):
    rig, grafana, _ = morning
    kept = Carryover.model_validate_json(rig.journal.carryover("hospital", shadow=False)).plan
    rows = grafana.series("site", "Heat tank", "Plan")
    ahead = {row["time"]: row["heat_tank_kwh"] for row in rows if row["time"] > grafana.now_s}
    planned = enumerate(kept.plan.circuits[0].tank_kwh[:24], start=kept.hour + 1)
    assert ahead == {3600 * hour: round(kwh, 1) for hour, kwh in planned}


@pytest.mark.parametrize(
    ("title", "label", "column"),
    [
        ("Flow out of the warm well", "Metered", "heat_flow_m3"),
        ("Heat demand, boiler and import", "Demand", "heat_demand_kwh"),
        ("Cold demand, chiller and import", "Demand", "cold_demand_kwh"),
    ],
)
def test_metered_lines_show_what_the_plant_did(morning, title, label, column):
    rig, grafana, _ = morning
    true = [row[column] for row in rig.rows if row["site"] == "hospital"][:-1]
    assert any(true)
    shown = [value for row in grafana.series("site", title, label) for value in values(row)]
    assert shown == pytest.approx(true)


def test_a_pairs_line_adds_up_the_radii_of_its_two_sites(morning):
    _, grafana, hours = morning
    rows = grafana.series("aquifer", "Radii against distance", "$tag_warm/$tag_cold both radii")
    pairs = hours[0]["hospital"].pairs
    assert len(pairs) == 4
    assert {(row["warm"], row["cold"], row["time"]): row["radii"] for row in rows} == {
        (pair.warm, pair.cold, 3600 * hour["hospital"].hour): pytest.approx(
            hour[pair.warm].measures["warm_radius_m"] + hour[pair.cold].measures["cold_radius_m"]
        )
        for hour in hours
        for pair in pairs
    }


def test_the_daemon_writes_exactly_the_schema(morning):
    _, grafana, _ = morning
    assert SETPOINTS.keys() <= SCHEMA["cycle"].keys()
    for measurement in ("cycle", "plan", "pair", "event"):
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
