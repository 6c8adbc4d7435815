"""One made-up plant, exported in each shape that building systems use."""

import zipfile
from datetime import UTC, datetime
from itertools import zip_longest
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from drivers.errors import InputError
from drivers.files import pieces
from drivers.plc.reading import Reading
from supervisor.checks.trend_log import checked_log
from supervisor.records.filing.from_log import filing_from_log
from supervisor.sensing.derived import Deriver
from supervisor.settings.load import parse
from supervisor.settings.points import site_plc

PLANT = """version = 1
prices = { gas_eur_mwh = 90, electricity_eur_mwh = 130 }
[sites.school]
forecast = "history"
heat_tank = { volume_m3 = 10, empty_c = 35, full_c = 45 }
boiler = { max_kw = 300 }
pump = { max_m3h = 40 }
warm_well = { screen_m = 30, injection_c = 16 }
cold_well = { screen_m = 30, injection_c = 8 }
[sites.school.log]
"""
POINTS = {
    "heat_meter_kwh": '{ column = "Heat [MWh]", unit = "MWh" }',
    "heat_pumped_m3": '{ column = "Flow", unit = "m3/h" }',
    "warm_temperature_c": '"Warm"',
    "cold_temperature_c": '"Cold"',
    "boiler_running": '"Boiler"',
}
AUTUMN, SPRING = (datetime(2024, *day, tzinfo=UTC).timestamp() for day in ((10, 24), (3, 28)))
DAYS = 6
HOUR = np.arange(24 * DAYS) % 24
IS_BUSY = (HOUR >= 6) & (HOUR < 18)


def readings(start_s=AUTUMN):
    """Quarter hours. From 6 to 18 h UTC the plant gives 100 kW and pumps 10 m³/h, else rests."""
    busy = np.append(np.repeat(IS_BUSY, 4), False)
    columns = {
        "Heat [MWh]": 500 + 0.025 * (np.cumsum(busy) - busy),
        "Flow": 10.0 * busy,
        "Warm": 15.0 + busy,
        "Cold": 9.0 - busy,
        "Boiler": 1.0 * busy,
    }
    return start_s + 900 * np.arange(len(busy)), columns


def local(time_s):
    return f"{datetime.fromtimestamp(time_s, ZoneInfo('Europe/Amsterdam')):%d-%m-%Y %H:%M:%S}"


def cell(name, value):
    return ("Off", "On")[int(value)] if name == "Boiler" else f"{value:.4f}".replace(".", ",")


def wide(times_s, columns):
    rows = (
        [local(time_s), *(cell(name, own[n]) for name, own in columns.items())]
        for n, time_s in enumerate(times_s)
    )
    return "\n".join(";".join(row) for row in (["Time", *columns], *rows)) + "\n"


def changes(times_s, columns):
    """Only a point's first and last rows, and those in which it changes."""
    for name, values in columns.items():
        for n in (0, *(np.flatnonzero(np.diff(values)) + 1), len(values) - 1):
            yield times_s[n], name, cell(name, values[n])


def long(rows):
    return "Timestamp;Point;Value\n" + "".join(f"{local(t)};{n};{v}\n" for t, n, v in rows)


def every_row(times_s, columns):
    return [
        (t, n, cell(n, v)) for n, own in columns.items() for t, v in zip(times_s, own, strict=True)
    ]


def by_point(times_s, columns):
    rows = list(changes(times_s, columns))
    return {
        f"export/{name}.csv": "Time;Value\n"
        + "".join(f"{local(t)};{v}\n" for t, own, v in rows if own == name)
        for name in columns
    }


def by_period(times_s, columns):
    parts = {"b.csv": slice(0, 201), "a.csv": slice(200, None)}
    return {
        file: wide(times_s[part], {name: own[part] for name, own in columns.items()})
        for file, part in parts.items()
    }


def paired(times_s, columns):
    rows = list(changes(times_s, columns))
    own = [[f"{local(t)};{v}" for t, each, v in rows if each == name] for name in columns][::-1]
    lines = [";".join(f"Time;{name}" for name in reversed(columns))]
    return "\n".join(lines + [";".join(row) for row in zip_longest(*own, fillvalue=";")])


SHAPES = {
    "a column of times for each point": paired,
    "wide, with a row of units": lambda *log: wide(*log).replace("\n", "\n;MWh;m³/h;-;°C;-\n", 1),
    "wide": wide,
    "wide, newest first": lambda t, c: wide(t[::-1], {n: own[::-1] for n, own in c.items()}),
    "long by point": lambda *log: long(every_row(*log)),
    "long by time": lambda *log: long(sorted(every_row(*log))),
    "long on change": lambda *log: long(sorted(changes(*log))),
    "a file for each point": by_point,
    "a file for each period": by_period,
}


def settings(tmp_path, options="", **points):
    mapped = "".join(f"points.{key} = {text}\n" for key, text in (POINTS | points).items())
    return parse(f"{PLANT}{options}\n{mapped}", tmp_path / "grid.toml")


def read(tmp_path, content, options="", **points):
    if isinstance(content, dict):
        with zipfile.ZipFile(path := tmp_path / "log.zip", "w") as archive:
            for name, text in content.items():
                archive.writestr(name, text)
    else:
        (path := tmp_path / "log.csv").write_text(content, "utf-8")
    return checked_log(settings(tmp_path, options, **points), "school", path)


@pytest.mark.parametrize(("start_s", "piece"), [(AUTUMN, 3000), (SPRING, pieces.PIECE)])
@pytest.mark.parametrize("shape", SHAPES)
def test_every_shape_gives_the_same_hours_across_a_clock_change(
    tmp_path, monkeypatch, shape, start_s, piece
):
    monkeypatch.setattr(pieces, "PIECE", piece)
    recorded = read(tmp_path, SHAPES[shape](*readings(start_s)))
    assert recorded.first_hour == start_s / 3600
    assert recorded.amounts("heat_meter_kwh") == pytest.approx(100 * IS_BUSY, abs=0.01)
    assert recorded.amounts("heat_pumped_m3") == pytest.approx(10 * IS_BUSY, abs=0.01)
    assert recorded.means("boiler_running") == pytest.approx(1 * IS_BUSY)
    assert recorded.means("warm_temperature_c") == pytest.approx(15 + IS_BUSY)


@pytest.mark.parametrize("on_change", [False, True])
def test_a_missing_day_is_unknown_and_not_idle(tmp_path, on_change):
    rows = sorted((changes if on_change else every_row)(*readings()))
    recorded = read(tmp_path, long(r for r in rows if not 36 < (r[0] - AUTUMN) / 3600 < 60))
    for hourly in (*map(recorded.amounts, list(POINTS)[:2]), recorded.means("boiler_running")):
        assert np.isnan(hourly[36:60]).all()
        assert np.isfinite(hourly[:36]).all()
        assert np.isfinite(hourly[66:]).all()


def test_a_dead_sensor_among_live_ones_is_not_held(tmp_path):
    times_s, columns = readings()
    columns["Warm"][97:192] = np.nan
    means_c = read(tmp_path, wide(times_s, columns)).means("warm_temperature_c")
    assert np.flatnonzero(np.isnan(means_c)).tolist() == list(range(24, 48))


@pytest.mark.parametrize("stamps", ["start", "end"])
def test_each_steps_amount_is_added_up(tmp_path, stamps):
    times_s, columns = readings()
    columns["Used"] = np.roll(2.5 * columns["Flow"], int(stamps == "end"))
    point = '{ column = "Used", cumulative = false }'
    options = f'options = ["stamps={stamps}"]'
    recorded = read(tmp_path, wide(times_s, columns), options, heat_meter_kwh=point)
    assert recorded.amounts("heat_meter_kwh") == pytest.approx(100 * IS_BUSY, abs=0.01)


def test_derived_points_agree_with_the_daemons(tmp_path):
    times_s, columns = readings()
    columns["Top"], columns["Bottom"] = 44 + np.sin(times_s / 9000), 34 + 2 * columns["Boiler"]
    columns["Made"] = 1000 * columns["Heat [MWh]"] + np.arange(len(times_s)) * 20
    points = {
        "heat_tank_c": '{ columns = ["Top", "Bottom"] }',
        "cold_added_kwh": '{ column = "Flow", unit = "m3/h", warmer = "Warm", colder = "Cold" }',
        "boiler_meter_kwh": '"Made"',
        "heat_meter_kwh": "{ from_production = true }",
    }
    recorded = read(tmp_path, wide(times_s, columns), **points)
    deriver = Deriver(settings(tmp_path, **points).sites["school"])
    parts = {"cold_added_kwh.rate": "Flow", "boiler_meter_kwh": "Made"}
    parts |= {"cold_added_kwh.warmer": "Warm", "cold_added_kwh.colder": "Cold"}
    for n, time_s in enumerate(times_s):
        raw = {name: Reading(float(columns[column][n])) for name, column in parts.items()}
        raw["heat_tank_c"] = Reading((columns["Top"][n], columns["Bottom"][n]))
        live = deriver.derive(raw, time_s)
    for name in ("heat_tank_kwh", "cold_added_kwh", "heat_meter_kwh"):
        assert recorded.good(name)[1][-1] == pytest.approx(live[name].value, rel=1e-3)


@pytest.mark.parametrize(
    ("points", "message"),
    [
        (
            {"boiler_running": '"Boilr"'},
            "boiler_running: unknown column 'Boilr'; did you mean 'Boiler'",
        ),
        ({"heat_meter_kwh": '"Heat"'}, r"'Heat \[MWh\]' is in MWh, but would be read as kWh"),
        ({"heat_pumped_m3": '"Noisy"'}, r"'Noisy' falls \d+ times, so it is no running total"),
        ({"heat_meter_kwh": '{ column = "Heat", unit = "W", scale = 1 }'}, "'Heat' only rises"),
        ({"warm_temperature_c": '{ column = "Warm", unit = "K" }'}, "'Warm' gives -25.*unit wrong"),
        ({"boiler_running": '"Warm"'}, "'Warm' goes from 15 to 16 and is never 0"),
        (
            {"warm_temperature_c": '"Cold"', "cold_temperature_c": '"Warm"'},
            r"swapped: warm_temperature_c \(column 'Cold'\) shows 9.0",
        ),
        (
            {"heat_meter_kwh": '{ column = "Heat", unit = "MWh", scale = 1000 }'},
            r"heat_meter_kwh \(column 'Heat'\) counts at .* is its unit wrong",
        ),
        ({"outdoor_c": '{ node = "Warm" }'}, "outdoor_c.node: a log has no nodes; write column"),
    ],
)
def test_a_wrong_mapping_is_refused_by_its_column_and_cause(tmp_path, points, message):
    times_s, columns = readings()
    columns["Noisy"] = 5 + np.sin(times_s)
    with pytest.raises(InputError, match=message):
        read(tmp_path, wide(times_s, columns), **points)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("15,0000", "15,0,0x1", "line 401: .* in the column 'Warm'"),
        ("-2024", "-2124", "line 401: 2124-.* is over a year from the other rows"),
    ],
)
def test_a_bad_cell_in_a_later_piece_is_named_by_its_line(tmp_path, monkeypatch, old, new, message):
    monkeypatch.setattr(pieces, "PIECE", 3000)
    lines = wide(*readings()).split("\n")
    lines[400] = lines[400].replace(old, new)
    with pytest.raises(InputError, match=message):
        read(tmp_path, "\n".join(lines))


def test_only_the_plc_needs_an_opcua_table(tmp_path):
    with pytest.raises(InputError, match=r"sites\.school\.opcua: this table is required"):
        site_plc(settings(tmp_path), "school")


@pytest.mark.parametrize("shape", ["wide", "long on change"])
def test_the_filing_adds_up_a_log(tmp_path, shape):
    points = {
        "cold_injection_c": '"Cold"',
        "cold_added_kwh": '{ column = "Flow", unit = "m3/h", warmer = "Warm", colder = "Cold" }',
    }
    recorded = read(tmp_path, SHAPES[shape](*readings()), **points)
    filing = filing_from_log(settings(tmp_path, **points), "school", recorded, None, 1.8e9)
    october = filing["months"][9]
    assert october["heat_pumped_m3"] == pytest.approx(720)  # 6 days of 12 h at 10 m³/h
    assert october["cold_added_kwh"] == pytest.approx(720 * 8 * 1.163, rel=0.01)
    assert october["cold_injection_c"] == pytest.approx(8, abs=0.05)
    assert october["warm_extraction_c"] == pytest.approx(16, abs=0.05)
