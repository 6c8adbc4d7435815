"""Other files of the kinds that tests/fixtures/files stands for."""

from datetime import datetime

import numpy as np
import pytest

from drivers.errors import InputError
from drivers.files.hints import Hints
from drivers.files.prices import read_prices
from drivers.files.weather import read_weather
from supervisor.sensing.load_file import read_loads

READERS = {"loads": read_loads, "prices": read_prices, "weather": lambda p, h: read_weather([p], h)}


@pytest.fixture
def read(tmp_path):
    def read(kind, text, *options):
        (tmp_path / "f.csv").write_text(text, encoding="utf-8")
        return READERS[kind](tmp_path / "f.csv", Hints.parse(options))

    return read


def hour(text):
    return datetime.fromisoformat(f"{text}Z").timestamp() / 3600


def rows(heading, values, minutes=60, zone="Z"):
    """From 13 March 2025 on. A value of None has no row."""
    times = np.datetime64("2025-03-13T00:00") + minutes * np.arange(len(values))
    lines = (f"{t}{zone};{v}\n" for t, v in zip(times, values, strict=True) if v is not None)
    return f"{heading}\n" + "".join(lines)


@pytest.mark.parametrize(
    ("heading", "early_h"),
    [
        *((end, 1) for end in ("Endzeit", "enddate", "EINDDATUM", "intervalend", "Datum bis")),
        *((start, 0) for start in ("Kalenderdatum", "Trend time", "From - to", "Startdatum")),
        ("Time (GMT+9h)", 9),
        ("Time, UTC + 9", 9),
        ("Time (UTC - 5)", -5),
        ("Time UTC−07:00", -7),
        ("Time (UTC) - 15 min", 0),
        ("Time (+02:00)", 2),
        ("Time (JST)", 9),
        ("time_PST", -8),
        ("Time (EET)", 2),
        ("Time Etc/GMT-3", 3),
    ],
)
def test_a_heading_states_the_zone_or_the_end_of_a_step(read, heading, early_h):
    loads = read("loads", rows(f"{heading};heat kW", [5, 4], zone=""))
    assert loads.first_hour == hour("2025-03-13T00") - early_h


@pytest.mark.parametrize("zone", ["CST", "IST", "AEST", "EST/EDT", "Eastern Time"])
def test_a_heading_with_a_zone_that_is_open_is_not_taken_for_utc(read, zone):
    text = rows(f"Time ({zone});heat kW", [5, 4], zone="")
    with pytest.raises(InputError, match=r"cannot tell which zone .* zone=REGION/CITY"):
        read("loads", text)
    assert read("loads", text, "zone=UTC-6").first_hour == hour("2025-03-13T06")


@pytest.mark.parametrize(
    ("heading", "values"),
    [
        ("time;Wärme (MW)", [0.5, 1.5]),
        ("time;Wa\u0308rme;Einheit", ["500;kW", "1500;kW"]),
        ("time;Wärmezähler Jährlich [kW]", [500, 1500]),
        ("time;heat", ["500000 W", "1.5 MW"]),
        (";kW;MW\ntime;heat;other", ["500;1", "1500;1"]),
        ("time;heat kW\nMinimum;500\nSumme;2000", [500, 1500]),
        ("time;heat\n;kW\nMax;1500", [500, 1500]),
        ("Since;Meter\n2020-01-01 00:00;4711\n\ntime;heat kW", [500, 1500]),
    ],
)
def test_a_load_is_read_in_the_unit_that_is_its_own(read, heading, values):
    assert list(read("loads", rows(heading, values)).heat_kw) == [500, 1500]


def test_a_unit_that_was_asked_for_leaves_a_stated_one_alone(read):
    loads = read("loads", rows("time;heat (MW);cold", ["2;30"]), "unit=kW")
    assert (list(loads.heat_kw), list(loads.cold_kw)) == ([2000], [30])


@pytest.mark.parametrize("name", ["HOT_WATER", "HW supply", "Heating water"])
def test_water_without_a_unit_is_no_load(read, name):
    loads = read("loads", rows(f"time;{name};CHW load", ["60;30"]), "unit=kW")
    assert (loads.heat_kw, loads.notes) == (None, (f"f.csv: did not read {name!r}.",))
    with pytest.raises(InputError, match="heat=COLUMN"):
        read("loads", rows(f"time;{name}", [60]), "unit=kW")


@pytest.mark.parametrize(
    ("kind", "heading"), [("loads", "heat kW"), ("prices", "EUR/MWh"), ("weather", "temperature")]
)
def test_every_column_that_is_not_read_is_named(read, kind, heading):
    names = [f"Point {n}" for n in range(30)]
    found = read(kind, rows(";".join(["time", heading, *names]), ["20" + ";1" * 30]))
    assert f"f.csv: did not read {', '.join(map(repr, names))}." in found.notes


def test_a_few_negative_loads_are_gaps(read):
    loads = read("loads", rows("time;cold kW", [100] * 20 + [-400] + [200] * 20))
    assert loads.cold_kw[19:22] == pytest.approx([100, 150, 200])
    assert "1 step with a negative value of cold as missing, first on line 22" in loads.notes[0]


@pytest.mark.parametrize("days", [2, 30, 199, 365])
def test_daily_readings_in_hourly_rows_are_refused_as_that(read, days):
    with pytest.raises(InputError, match="line 25: the heat has a value only every 24 hours"):
        read("loads", rows("time;heat kWh", ([""] * 23 + [900]) * days))


@pytest.mark.parametrize(
    ("unit", "value"),
    [("Wh/m²", 25), ("kWh/m2", 0.025), ("J m**-2", 90_000), ("Jm-2", 90_000), ("J/cm²", 9)],
)
def test_radiation_in_each_step_becomes_a_power(read, unit, value):
    text = rows(f"time;temperature;global radiation ({unit})", [f"5;{value:f}0"] * 8, minutes=15)
    assert read("weather", text).sun_w_m2 == pytest.approx([100, 100])


@pytest.mark.parametrize(
    ("heading", "values", "options"),
    [
        ("time;temp;wind_speed_kmh", "10;36", []),
        ("time;temp;wind speed\n;degF;kph", "50;36", []),
        (";K;knots\ntime;temp;wind speed", "283.15;19.4385", []),
        ("Wind speed at 10 m (km/h)\ntime;t2m;wind speed", "283.15;36", []),
        ("time;temp;wspd;wpgt", "10;36;50", []),
        ("time;temp;windspeed", "50;36", ["unit=F,km/h"]),
    ],
)
def test_weather_is_read_in_the_units_that_are_stated(read, heading, values, options):
    weather = read("weather", rows(heading, [values] * 2), *options)
    assert [*weather.temperature_c, *weather.wind_m_s] == pytest.approx([10] * 4, abs=1e-3)


def test_a_wind_without_a_unit_that_is_too_strong_is_asked_about(read):
    with pytest.raises(InputError, match="unit=km/h"):
        read("weather", rows("time;temp;windspeed", ["10;15"] * 2))


def test_a_long_gap_in_weather_is_bridged_from_the_days_around_it(read):
    degrees = [n % 24 + n // 24 for n in range(72)]
    weather = read("weather", rows("time;temp °C", [*degrees[:32], *[None] * 8, *degrees[40:]]))
    assert list(weather.temperature_c) == degrees
    assert "Bridged 8 hours of missing temperature" in weather.notes[0]


def test_a_gap_of_over_a_week_in_the_sun_names_the_option_that_does_without(read):
    text = rows("time;temp;GHI", ["5;0"] * 24 + ["5;"] * 169 + ["5;0"] * 24)
    with pytest.raises(InputError, match=r"no solar radiation for 169 hours .* sun=none"):
        read("weather", text)
    assert len(read("weather", text, "sun=none").sun_w_m2) == 217


def test_a_last_day_of_zeros_is_not_yet_published(read):
    day = [80] * 10 + [0] * 6 + [90] * 8
    prices = read("prices", rows("time;EUR/MWh", day + [0.0] * 24))
    assert (list(prices.eur_mwh), "not yet published" in prices.notes[0]) == (day, True)


@pytest.mark.parametrize("minutes", [15, 60])
@pytest.mark.parametrize("seed", range(4))
def test_prices_whose_repeats_are_left_out_are_held(read, minutes, seed):
    lengths = np.random.default_rng(seed).choice([1, 1, 1, 2, 3, 9], 40)
    values = np.repeat(50 + np.arange(40), lengths)[:48]
    values[-2:] = 5, 6
    written = np.where(np.diff(values, prepend=0), values, None)
    prices = read("prices", rows("time;EUR/MWh", written, minutes))
    assert prices.eur_mwh == pytest.approx(values.reshape(-1, 60 // minutes).mean(axis=1))


@pytest.mark.parametrize(
    "labels",
    [
        [f"H{h}" for h in range(1, 25)],
        [str(h) for h in range(24)],
        [f"{h:02}:00" for h in range(24)],
        [f"{h % 24:02}:00" for h in range(1, 25)],
        [f"{h:02}-{h + 1:02}" for h in range(24)],
    ],
)
def test_a_row_for_each_day_is_read_hour_by_hour(read, labels):
    days = [f"2025-03-{13 + d};{';'.join(str(h + d) for h in range(24))};99" for d in (0, 1)]
    text = "\n".join(["Unit: kW", ";".join(["Date", *labels, "Total"]), *days])
    loads = read("loads", text, "heat=value", "zone=UTC")
    assert loads.first_hour == hour("2025-03-13T00")
    assert list(loads.heat_kw) == [*range(24), *range(1, 25)]


@pytest.mark.parametrize(
    ("date", "start", "labels", "cells"),
    [
        ("2025-03-30", "2025-03-29T23", range(1, 25), [*range(23), ""]),
        ("2025-03-30", "2025-03-29T23", range(1, 25), [0, 1, "", *range(2, 23)]),
        ("2025-10-26", "2025-10-25T22", range(1, 26), range(25)),
        ("2025-10-26", "2025-10-25T22", [1, 2, "3A", "3B", *range(4, 25)], range(25)),
    ],
)
def test_a_day_of_23_or_25_hours_keeps_them_in_order(read, date, start, labels, cells):
    text = ";".join(["Day", *(f"Hour {label}" for label in labels)])
    text += "\n" + ";".join([date, *map(str, cells)])
    prices = read("prices", text, "zone=Europe/Amsterdam", "unit=EUR/MWh")
    assert (prices.first_hour, list(prices.eur_mwh)) == (hour(start), [c for c in cells if c != ""])


@pytest.mark.parametrize("design", [["12/21"], ["07/21", "01/21"], ["01/01"], []])
def test_design_days_are_no_part_of_a_run(read, design):
    days = [(day, 900) for day in design] + [("01/01", 100), ("01/02", 100)]
    lines = [f" {day}  {h:02}:00:00,{kw}\n" for day, kw in days for h in range(1, 25)]
    loads = read("loads", "Date/Time,Heating [kW]\n" + "".join(lines), "year=2023", "zone=UTC")
    assert (loads.first_hour, list(loads.heat_kw)) == (hour("2023-01-01T00"), [100] * 48)
