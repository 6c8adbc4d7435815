"""Learned forecasts and margins, as the cycle uses them."""

import numpy as np
import pytest

from drivers.plc.reading import Reading
from supervisor.calendar import iso, parse_hour
from supervisor.records.status import describe, grid_status
from tests.support.rig import BAD, Rig

START = parse_hour("", "2025-01-15")
SHORT = {"control.blocks": [{"hours": 1, "count": 6}]}
LEARNED = SHORT | {"sites.office.forecast": "history", "sites.office.season": None}


def history(path, first_hour, heat_kw):
    lines = (f"{iso(3600 * (first_hour + n))},{kw},20" for n, kw in enumerate(heat_kw))
    path.write_text("time,heat (kW),cold (kW)\n" + "\n".join(lines))
    return {"sites.office.history": {"file": path}}


@pytest.mark.parametrize("source", ["history", "weather"])
async def test_a_site_without_a_forecast_takes_control_after_two_days_and_restarts_with_it(source):
    rig = Rig(LEARNED | {"sites.office.forecast": source}, sites=1)
    readings = await rig.plants["office"].read(0)
    assert ("heat_forecast_kw" in readings, "outdoor_forecast_c" in readings) == (
        False,
        source == "weather",
    )
    assert "still learning" in (await rig.hours(48))["office"].reason
    assert await rig.modes(2) == ["coordinated"] * 2
    before = (await rig.cycle())["office"]
    rig.cycles["office"] = rig.daemon("office")
    assert (await rig.cycle())["office"].measures["heat_forecast_kw"] == before.measures[
        "heat_forecast_kw"
    ]


async def test_an_imported_history_gives_a_running_start_and_its_future_stays_unseen(tmp_path):
    past_kw = 300 + 100 * np.cos(2 * np.pi * np.arange(24 * 21) / 24)
    forecasts = []
    for future_kw in (0, 900):
        changes = history(
            tmp_path / "past.csv", START - len(past_kw), [*past_kw, *[future_kw] * 99]
        )
        forecasts.append(
            (await Rig(LEARNED | changes, sites=1).hours())["office"].measures["heat_forecast_kw"]
        )
    assert forecasts[0] == forecasts[1] == pytest.approx(400, abs=5)


async def test_a_learned_forecast_is_not_trusted_for_long_without_its_meter(tmp_path):
    rig = Rig(LEARNED | history(tmp_path / "past.csv", START - 168, [200] * 168), sites=1)
    await rig.hours()
    rig.plants["office"].shown["heat_meter_kwh"] = BAD
    assert await rig.modes(7) == ["coordinated"] * 6 + ["released"]


async def test_margins_widen_to_a_poor_forecast_and_status_shows_the_risk(tmp_path):
    rig = Rig(SHORT | {"sites.office.heat_tank.capacity_kwh": 400}, sites=1, directory=tmp_path)
    low = lambda true: Reading(tuple(0.5 * kw for kw in true.value))  # noqa: E731
    rig.plants["office"].shown |= {"heat_forecast_kw": low}
    record = (await rig.hours(120))["office"]
    assert record.mode == "coordinated", record.reason
    measures = record.measures
    assert measures["heat_floor_kwh"] > 0.4 * measures["heat_forecast_kw"]
    assert 110 < measures["samples"] <= measures["observed_hours"] < 120
    text = "\n".join(describe(grid_status(rig.grid, ["office"], rig.district.time_s)))
    hours, missed = measures["observed_hours"], measures["observed_risk"]
    assert f"95% of the hours. It was in {hours * (1 - missed):.0f} of the last {hours:.0f}" in text
    assert "It is still learning" in text
    assert "the heat tank is too small" in text
    assert "ε" not in text
    assert "the cold tank is too small" not in text


async def test_without_meters_the_margin_is_the_error_models():
    rig = Rig(
        {"sites.office.opcua.points": {"heat_meter_kwh": False}}, sites=1, start="2025-01-15T09:00"
    )
    measures = (await rig.hours())["office"].measures
    assert measures["epsilon"] <= 0.05
    assert 0.07 < measures["heat_floor_kwh"] / measures["heat_forecast_kw"] <= 0.1
