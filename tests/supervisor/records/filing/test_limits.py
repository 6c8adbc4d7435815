"""The plant pumps 16 m³/h unless a test says otherwise, and adds 40 kWh/h more heat than cold."""

import json
import math
from contextlib import closing
from datetime import date

import numpy as np
import pytest

from drivers.journal import Journal
from supervisor.records.sampler import COLUMNS
from tests.support.samples import (
    NEW_YEAR_S,
    YEAR_H,
    filed,
    limits,
    permitted,
    verdicts,
    write_samples,
)

SWAPPED = {"heat_added_kwh": "cold_added_kwh", "cold_added_kwh": "heat_added_kwh"}
DUE_IN_APRIL, DUE_H = date(2020, 4, 1), 2160


def cooling_the_ground(_, values):
    return {SWAPPED.get(name, name): value for name, value in values.items()}


def write_heating(grid, hours, pumped_m3, late_s=lambda step: 0):
    """`pumped_m3` is the flow total at an hour. A reading is `late_s` after its sample's time."""
    samples = []
    for step in range(6 * hours + 1):
        hour = step / 6 + late_s(step) / 3600
        values = {"heat_pumped_m3": pumped_m3(hour), "cold_pumped_m3": 0, "heat_added_kwh": 0}
        values |= {"cold_added_kwh": 400 * hour, "cold_injection_c": 8, "warm_injection_c": 16}
        samples.append((NEW_YEAR_S + 600 * step, json.dumps([values.get(n) for n in COLUMNS])))
    with closing(Journal(grid.journal.path)) as journal:
        journal.add_samples("office", samples)


METERS = {
    "smooth": lambda h: 60 * h,
    "whole m³": lambda h: math.floor(59.9 * h + 0.5),
    "steps of 5 m³": lambda h: 5 * math.floor(59.9 * h / 5 + 0.1),
    "each quarter hour": lambda h: 15 * math.floor(4 * h),
    "each hour": lambda h: 60 * math.floor(h),
    "one zero": lambda h: 0 if h == 100 else 50_000 + 60 * h,
    "a zero first": lambda h: 0 if h == 0 else 50_000 + 60 * h,
    "one wild value": lambda h: 60 * h + 900 * (h == 100),
    "a wild value last": lambda h: 60 * h + 1e6 * (h == 432),
    "a reset": lambda h: 60 * h + (50_000 if h < 100 else -6000),
    "a jump": lambda h: 60 * h + 50_000 * (h > 100),
}


@pytest.mark.parametrize("meter", METERS)
@pytest.mark.parametrize(
    ("flow_m3h", "volume_m3", "allowed"),
    [(50, 20_000, {False}), (60, 25_925, {True, None}), (125, 30_000, {True})],
    ids=["broken", "at the limit", "kept"],
)
def test_any_meter_files_the_true_volume_and_flow(tmp_path, meter, flow_m3h, volume_m3, allowed):
    """60 m³/h for 18 days are 25,920 m³. A total that rises by 60 each hour may step by 60."""
    pump = {"sites.office.pump": {"max_m3h": flow_m3h}}
    grid = permitted(tmp_path, pump, max_flow_m3h=flow_m3h, yearly_volume_m3=volume_m3)
    write_heating(grid, 432, METERS[meter])
    content = filed(grid, 432)
    assert content["total"]["heat_pumped_m3"] == pytest.approx(25_920, abs=65)
    assert {verdicts(content)["flow"], verdicts(content)["volume"]} <= allowed


def test_a_reading_long_after_its_samples_time_breaks_no_limit(tmp_path):
    grid = permitted(tmp_path, max_flow_m3h=60)
    write_heating(grid, 48, METERS["smooth"], lambda step: 300 * (step % 7 == 3))
    assert verdicts(filed(grid, 48))["flow"] is None


@pytest.mark.parametrize("seed", range(20))
def test_no_verdict_is_false_whatever_the_meter(tmp_path, seed):
    rng = np.random.default_rng(seed)
    flows_m3h = rng.uniform(15, 60, 72) * (rng.random(72) < 0.8)
    true_m3 = np.concatenate([[0], np.cumsum(flows_m3h)])
    step_m3, period_h = rng.choice([0.01, 1, 5]), rng.choice([1 / 60, 1 / 4, 1])
    first_m3, odd_h, odd = rng.uniform(0, 1e5), rng.integers(5, 70), rng.integers(4)

    def pumped_m3(hour):
        renewed_h = period_h * math.floor(hour / period_h + 1e-9)
        total_m3 = first_m3 + np.interp(renewed_h, range(73), true_m3)
        if odd == 3 and renewed_h >= odd_h:
            total_m3 -= first_m3 + true_m3[odd_h]
        if odd in (1, 2) and hour == odd_h:
            total_m3 *= (0, 3)[odd - 1]
        return float(step_m3 * math.floor(total_m3 / step_m3))

    write_heating(permitted(tmp_path), 72, pumped_m3)
    for share in (0.4, 0.99, 1.001, 2):
        flow_m3h, volume_m3 = float(share * flows_m3h.max()), float(share * true_m3[-1])
        pump = {"sites.office.pump": {"max_m3h": flow_m3h}}
        grid = permitted(tmp_path, pump, max_flow_m3h=flow_m3h, yearly_volume_m3=volume_m3)
        found = verdicts(filed(grid, 72))
        allowed = {share > 1, None} if 0.9 < share < 1.1 else {share > 1}
        assert {found["flow"], found["volume"]} <= allowed


@pytest.mark.parametrize(
    ("point", "shown", "unknown"),
    [
        ("warm_injection_c", None, {"temperature"}),
        ("warm_injection_c", 0, {"temperature"}),
        ("cold_pumped_m3", None, {"temperature", "flow", "volume"}),
        ("cold_pumped_m3", 1234, {"temperature", "flow", "volume"}),
    ],
)
def test_a_point_that_is_dead_from_the_first_sample_proves_nothing(tmp_path, point, shown, unknown):
    grid = permitted(tmp_path, max_flow_m3h=60, yearly_volume_m3=200_000)
    write_samples(grid, 48, lambda _, values: values | {"warm_injection_c": 31, point: shown})
    content = filed(grid, 48)
    assert {word for word, kept in verdicts(content).items() if kept is not True} == unknown
    assert all(limits(content)[word]["kept"] is None for word in unknown)
    assert all(point in limits(content)[word]["doubt"] for word in unknown)
    assert point in {gap["cause"].split()[0] for gap in content["gaps"]}


@pytest.mark.parametrize(
    ("shown_c", "hours", "kept"), [(25, 5, True), (25.3, 5, None), (31, 0, None), (31, 1, False)]
)
def test_a_breach_takes_lasting_readings_beyond_the_thermometers_error(
    tmp_path, shown_c, hours, kept
):
    grid = permitted(tmp_path)
    hot = {"warm_injection_c": shown_c}
    write_samples(grid, 24, lambda hour, v: v | hot if 10 <= hour <= 10 + hours else v)
    assert verdicts(filed(grid, 24))["temperature"] is kept


@pytest.mark.parametrize("shown_c", [31, None])
def test_a_thermometer_in_a_pipe_without_flow_does_not_count(tmp_path, shown_c):
    grid = permitted(tmp_path)
    idle = {"cold_pumped_m3": 0, "heat_added_kwh": 0, "warm_injection_c": shown_c}
    write_samples(grid, 24, lambda _, values: values | idle)
    assert verdicts(filed(grid, 24))["temperature"] is True


def test_a_total_that_is_renewed_after_the_pump_has_stopped_breaks_no_temperature(tmp_path):
    def late(hour, values):
        values |= {"cold_pumped_m3": 10 * min(int(hour), 11), "heat_added_kwh": 100 * min(hour, 11)}
        return values | {"warm_injection_c": 16 if hour < 10.3 else 31}

    write_samples(grid := permitted(tmp_path), 24, late)
    assert verdicts(filed(grid, 24))["temperature"] is None


@pytest.mark.parametrize(
    ("missing", "volume", "temperature"),
    [
        (range(0), True, True),
        (range(5, YEAR_H + 1), None, None),
        (range(5, 8000), True, None),
        (range(5, 53), True, None),
    ],
    ids=["whole", "ends early", "the meters count through a gap", "two days"],
)
def test_a_limit_is_not_called_kept_on_readings_that_are_missing(
    tmp_path, missing, volume, temperature
):
    grid = permitted(tmp_path, yearly_volume_m3=150_000)  # and 140,160 m³ are pumped
    write_samples(grid, YEAR_H, lambda hour, values: int(hour) not in missing and values)
    assert verdicts(filed(grid)).items() >= {"volume": volume, "temperature": temperature}.items()


def test_water_of_a_gap_across_the_new_year_is_proven_for_neither_year(tmp_path):
    """140,160 m³ if the flow was even, but the last 760 hours' 12,160 may all be of 2026."""
    grid = permitted(tmp_path, yearly_volume_m3=135_000)
    write_samples(grid, 9500, lambda hour, v: not 8000 < hour < 9400 and v, an_hour=1)
    assert verdicts(filed(grid))["volume"] is None


@pytest.mark.parametrize(("reached_h", "kept"), [(1000, True), (3000, False)])
def test_a_missed_deadline_stays_missed_when_the_balance_is_reached_later(
    tmp_path, reached_h, kept
):
    grid = permitted(tmp_path, last_balanced=DUE_IN_APRIL, opening_balance_kwh=40 * reached_h)
    write_samples(grid, 9000, cooling_the_ground, an_hour=1)
    assert [verdicts(filed(grid, year=year))["heat"] for year in (2025, 2026)] == [kept, kept]


@pytest.mark.parametrize(
    "missing", [range(DUE_H + 300), range(2000, 9999), range(2000, 2400)], ids=str
)
def test_a_deadline_without_readings_is_not_called_missed(tmp_path, missing):
    grid = permitted(tmp_path, last_balanced=DUE_IN_APRIL, opening_balance_kwh=40 * 2100)

    def change(hour, values):
        return int(hour) not in missing and cooling_the_ground(hour, values)

    write_samples(grid, 2500, change, an_hour=1)
    balance = limits(filed(grid))["heat"]
    assert balance["kept"] is None
    assert "no samples" in balance["doubt"]


def test_a_gap_in_which_the_balance_may_have_reached_zero_leaves_it_unknown(tmp_path):
    grid = permitted(tmp_path, last_balanced=DUE_IN_APRIL, opening_balance_kwh=100)
    write_samples(grid, 2500, lambda hour, values: not 0 < hour < 40 and values, an_hour=1)
    assert verdicts(filed(grid))["heat"] is None


@pytest.mark.parametrize(
    ("shown", "kept"),
    [
        (lambda h, v: {"heat_added_kwh": None} if 0 < h < 40 else {}, None),
        (lambda h, v: {"heat_added_kwh": None}, None),
        (lambda h, v: {"heat_added_kwh": 0}, None),
        (lambda h, v: {"heat_added_kwh": 0} if h == 100 else {}, False),
        (lambda h, v: {"cold_added_kwh": v["cold_added_kwh"] + 9000 * (h == 100)}, False),
    ],
    ids=["unreadable", "dead", "stuck", "one zero", "one wild value"],
)
def test_a_faulty_meter_does_not_reach_the_balance(tmp_path, shown, kept):
    grid = permitted(tmp_path, last_balanced=DUE_IN_APRIL, opening_balance_kwh=1000)
    write_samples(grid, 2500, lambda hour, values: values | shown(hour, values), an_hour=1)
    assert verdicts(filed(grid))["heat"] is kept


def test_a_balance_that_is_zero_only_within_the_meters_steps_is_not_proven(tmp_path):
    """The truth never falls below 100 kWh, but the meters count whole MWh."""
    grid = permitted(tmp_path, last_balanced=DUE_IN_APRIL, opening_balance_kwh=300)

    def coarse(hour, values):
        true_kwh = {"heat_added_kwh": 60 * hour, "cold_added_kwh": 60 * hour + 200}
        return values | {name: 1000 * (kwh // 1000) for name, kwh in true_kwh.items()}

    write_samples(grid, 2500, coarse, an_hour=1)
    assert verdicts(filed(grid))["heat"] is None
