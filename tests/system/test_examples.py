"""The plants in examples/, each with a real daemon over OPC UA."""

import asyncio
from pathlib import Path

import pytest

from simulator.hil.demo import FOLLOW_S, run_demo
from simulator.inputs.scenario import Inputs, build_scenario
from simulator.plant.district import District
from simulator.studies.offline import simulate
from supervisor.calendar import parse_hour
from supervisor.settings.load import parse
from tests.support.ports import free_port

EXAMPLES = Path(__file__).parents[2] / "examples"


def unmet_kwh(rows):
    return sum(row["heat_unmet_kwh"] + row["cold_unmet_kwh"] for row in rows)


@pytest.mark.parametrize(
    ("name", "machines"),
    [
        ("monowell", {"hp"}),
        ("all-electric", {"hp", "air"}),
        ("hospital", {"hp1", "hp2", "boiler1"}),
    ],
)
async def test_an_example_is_controlled_through_a_winter_morning(tmp_path, name, machines):
    text = (
        (EXAMPLES / f"{name}.toml").read_text(encoding="utf-8").replace(":4841", f":{free_port()}")
    )
    grid = parse(text, tmp_path / "grid.toml").with_control(follow_s=FOLLOW_S)
    scenario = build_scenario(grid, Inputs(parse_hour("", "2025-01-14T04:00")), 10)
    simulated_rules = await asyncio.to_thread(simulate, District(scenario), "rules")
    district = District(scenario)
    [site], verdicts = district.sites.values(), []
    site.plc.listeners.append(verdicts.append)
    rows = await run_demo(district, print)

    assert site.plc.contract.version == 2
    assert [row["mode"] for row in rows] == ["coordinated"] * 10
    assert {verdict.refusal for verdict in verdicts} == {None}
    # The morning asks the all-electric plant for all that its connection can give.
    assert unmet_kwh(rows) <= 0.1 * unmet_kwh(simulated_rules)
    assert machines <= {each.name for each in site.equipment.machines if each.delivered_kwh}
    if connection := site.settings.connection:
        assert (
            0.8 * connection.max_kw
            < max(row["peak_kw"] for row in rows)
            <= connection.max_kw + 1e-6
        )
