import csv
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from drivers.errors import InputError
from drivers.files.hints import Hints
from supervisor.sensing.load_file import read_loads
from tests.support.shared_data import data_file

NEW_YEAR_2024 = 19_723 * 24  # 54 years of 365 days, and 13 leap days
NAN = float("nan")


@pytest.fixture
def read(tmp_path):
    def read(text, *options):
        (tmp_path / "l.csv").write_text(text, encoding="utf-8")
        return read_loads(tmp_path / "l.csv", Hints.parse(options))

    return read


def table(heading, values, minutes=60):
    """One row a value, `minutes` apart or at the listed minutes."""
    offsets = minutes if isinstance(minutes, list) else range(0, len(values) * minutes, minutes)
    times = [datetime(2024, 1, 1, tzinfo=UTC) + timedelta(minutes=m) for m in offsets]
    rows = [f"{time.isoformat()};{value}\n" for time, value in zip(times, values, strict=True)]
    return f"time;{heading}\n" + "".join(rows)


def same(values):
    return pytest.approx(values, rel=1e-5, nan_ok=True)


def noted(loads, text):
    return any(text in note for note in loads.notes)


@pytest.mark.parametrize(
    ("heading", "kw"),
    [
        ("cooling (W)", 0.001),
        ("CoolingKW", 1),
        ("koude [MW]", 1000),
        ("cooling kWth", 1),
        ("CHW tons", 3.516853),
        ("CHW MBH", 0.2930711),
        ("CHW kBtu/hr", 0.2930711),
        ("Kälte GJ/h", 277.7778),
        ("cold_kwh", 2),
        ("Cold (K Wh)", 2),
        ("cold, kilowatt-hours", 2),
        ("cold MWh", 2000),
        ("CW_GJ", 555.5556),
        ("CHW Ton-Hours", 7.033706),
        ("CHW MMBtu", 586.1421),
        ("DistrictCooling:Facility [J](TimeStep)", 1 / 1.8e6),
    ],
)
def test_one_unit_in_each_half_hour_is_converted_to_kw(read, heading, kw):
    loads = read(table(heading, [1, 1], minutes=30))
    assert (loads.cold_kw, loads.heat_kw) == (same([kw]), None)


T0, T1 = "2024-01-01T00:00Z", "2024-01-01T01:00Z"
SHAPES = {
    "titles": f"Meter 12;4711\nExported;2024-03-01 12:00\n\ntime;heat kW\n{T0};1,5\n{T1};1200\n",
    "unit in a title": f"Unit: kW\ntime,heat\n{T0},1.5\n{T1},1200\n",
    "row of units": f"time,heat\n,[kW]\n{T0},1.5\n{T1},1200\n",
    "column of units": f"time,heat,unit\n{T0},1.5,kW\n{T1},1200,kW\n",
    "unit in cells": f"time|heat\n{T0}|1.5 kW\n{T1}|1 200 kW\n",
    "wrapped heading": f'time,"heat\n(kW)"\n{T0},1.5\n{T1},1200\n',
    "total": f'time,heat kW\n{T0},1.5\n{T1},"1,200.0"\nTotal,1201.5\n',
    "dated remark": f"time,heat kW\n{T0},1.5\n{T1},1200\nExported 2024-03-01 12:07\n",
    "newest first, repeated": f"time\theat kW\n{T1}\t1200\n{T0}\t1.5\n{T1}\t1200\n",
    "other columns": f"time,heat flow m3/h,heat kW,heat temp\n{T0},3,1.5,60\n{T1},4,1200,61\n",
}


@pytest.mark.parametrize("shape", SHAPES)
def test_every_shape_of_table_gives_the_same_load(read, shape):
    loads = read(SHAPES[shape])
    assert (loads.first_hour, list(loads.heat_kw)) == (NEW_YEAR_2024, [1.5, 1200])


def test_uneven_power_is_weighted_by_time(read):
    loads = read(table("heat kW", [60, 120, 30, 30], [0, 10, 80, 105]))
    assert loads.heat_kw[:2] == same([(10 * 60 + 50 * 120) / 60, (20 * 120 + 40 * 30) / 60])


def test_uneven_energy_belongs_to_the_step_that_the_option_names(read):
    text = table("heat kWh", [9, 5, 20, 7], [0, 25, 60, 120])
    assert read(text, "stamps=start").heat_kw[:2] == same([14, 20])
    assert read(text, "stamps=end").heat_kw[-2:] == same([25, 7])


def test_a_missing_quarter_does_not_lower_its_hour(read):
    loads = read(table("heat kWh", [5, 4, 6, 5, 4, 6, 5], [0, 15, 45, 60, 75, 90, 105]))
    assert loads.heat_kw == same([20, 20])
    assert noted(loads, "only part of 1 hour")


def test_a_logger_that_runs_seconds_late_adds_no_hour(read):
    loads = read(table("heat kW", [10, 10, 10], [0.05, 60.1, 120.05]))
    assert loads.heat_kw == same([10, 10, 10])


def test_a_running_total_is_recognised_and_differenced(read):
    loads = read(table("heat MWh", [500 + n * n / 100 for n in range(30)]))
    assert loads.heat_kw == same([10 * (2 * n + 1) for n in range(29)])
    assert noted(loads, "cumulative=no")


@pytest.mark.parametrize(
    "totals",
    [
        [100, 110, 120, 3, 13, 23],
        [100, 110, 0, 0, 140, 150],
        [100, 110, 9000, 130, 140, 150],
        [100, 110, "", "", 140, 150],
    ],
    ids=["reset", "dropout", "spike", "unread"],
)
def test_a_fault_in_a_running_total_leaves_no_peak(read, totals):
    loads = read(table("heat kWh", totals), "cumulative=yes")
    assert loads.heat_kw == same([10] * 5)
    assert noted(loads, "goes back") or noted(loads, "spread the heat")


def test_short_gaps_are_interpolated_and_long_ones_stay_empty(read):
    loads = read(table("heat kW", [1, -9999, 3, *["NA"] * 7, 5]))
    assert loads.heat_kw == same([1, 2, 3, *[NAN] * 7, 5])
    assert [(gap.hours, gap.filled) for gap in loads.layout.gaps] == [(1, True), (7, False)]
    assert noted(loads, "Left empty 7 hours")


def test_negative_cold_changes_sign_and_fahrenheit_is_converted(read):
    loads = read(table("heat kW;cold kW;Outside air (°F)", ["100;-5;32", "-1;0;50"]))
    assert (list(loads.heat_kw), list(loads.cold_kw)) == ([100, 0], [5, 0])
    assert loads.temperature_c == same([0, 10])


def test_water_that_leaves_a_meter_is_not_the_outdoor_temperature(read):
    assert read(table("heat kW;T_in;T_out", ["5;45;35"])).temperature_c is None


@pytest.mark.parametrize(
    ("rows", "cold"), [("#DIV/0!;1\n4;2\n", [4, 4]), ("-;-\n3;1\n4;2\n", [3, 4])]
)
def test_rows_without_times_keep_their_places(read, rows, cold):
    loads = read("Cooling;Heating\n" + rows)
    assert (loads.first_hour, list(loads.heat_kw), list(loads.cold_kw)) == (None, [1, 2], cold)


def test_options_name_the_columns_their_units_and_a_scale(read):
    loads = read(
        table("A;B", ["1.500;2"]), "heat=a", "cold=3", "unit=W,MW", "decimal=comma", "scale=2"
    )
    assert (loads.heat_kw, loads.cold_kw) == (same([3]), same([4000]))


REFUSALS = {
    "line 1: cannot tell which of 'A', 'B'.*heat=COLUMN": table("A;B", ["1;2"]),
    "'heat 1 kW' and 'heat 2 kW' could each.*heat=": table("heat 1 kW;heat 2 kW", ["1;2"]),
    "line 1: 'heat' has no known unit.*unit=kW": table("heat", [1]),
    "'heat W/m2' is not one plain unit": table("heat W/m2", [1]),
    "'heat kWh x 10' is not one plain unit": table("heat kWh x 10", [1]),
    "line 3: the unit changes to 'MW'": table("heat;unit", ["1;kW", "1;MW"]),
    "line 3: '2 MWh' is not a number in the unit": table("heat", ["1 kW", "2 MWh"]),
    "line 2: cannot tell .*'1.234'.*decimal=point": table("heat kW", ["1.234", 5]),
    "cumulative=yes or cumulative=no": table("heat kWh", [1, 2, 3]),
    "stamps=start or stamps=end": table("heat kWh", [9, 5, 20, 7], [0, 25, 60, 120]),
    "steps are uneven": table("heat kWh", [9, 5] * 4, [0, 15, 45, 60, 105, 120, 150, 165]),
    "line 3: a heat load of -50 kW is negative": table("heat kW", [100, -50]),
    "line 2: .* too large": table("heat MW", [250_000]),
    "rows are 24 hours apart": table("heat kWh", [5, 4], minutes=1440),
    "line 3: the heat .* is 6 kW, but .*line 2 gives 5": table("heat kW", [5, 6], [0, 0]),
    "line 2: 'about 5' is not a number": "Cooling;Heating\nabout 5;1\n2;3\n",
    "line 2: '13:00' in 'when' is not a time": "when;heat kW\n13:00;1\n14:00;2\n",
    "no times and 35040 rows": "heat kW\n" + "1\n" * 35_040,
    "past the limit of 1,100,000 rows": "1\n" * 1_100_001,
}


@pytest.mark.parametrize("cause", REFUSALS)
def test_a_wrong_or_ambiguous_file_is_refused_with_the_cause(read, cause):
    with pytest.raises(InputError, match=f"l.csv.*{cause}"):
        read(REFUSALS[cause])


@pytest.mark.parametrize(
    "option",
    [
        "zone",
        "colour=red",
        "zone=Mars/Base",
        "dates=dym",
        "scale=0",
        "price=2",
        "unit=hp",
        "heat=9",
    ],
)
def test_a_wrong_option_is_refused_by_name(read, option):
    with pytest.raises(InputError, match=f"option '?{option.partition('=')[0]}"):
        read(table("heat kW", [1]), option)


@pytest.mark.parametrize(
    ("name", "separator", "start", "columns"),
    [
        ("stanford", ",", "2015-07-01T00Z", {"heat_kw": "HW_GJ", "cold_kw": "CW_GJ"}),
        ("cbe-53", ",", "2020-05-17T07Z", {"heat_kw": "hw", "temperature_c": "t_out"}),
        ("ghetool-office", ";", None, {"heat_kw": "Heating", "cold_kw": "Cooling"}),
    ],
)
def test_public_files_need_no_options_and_match_a_plain_reading(name, separator, start, columns):
    path = data_file(f"loads/{name}.csv")
    with path.open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file, delimiter=separator))
    loads = read_loads(path)
    assert loads.first_hour == (start and datetime.fromisoformat(start).timestamp() / 3600)
    for field, heading in columns.items():
        factor = {"HW_GJ": 1e6 / 3600, "CW_GJ": 1e6 / 3600, "hw": 1e-3}.get(heading, 1)
        plain = np.array([float(row[heading].replace("NA", "") or NAN) for row in rows]) * factor
        present = ~np.isnan(plain)
        np.testing.assert_allclose(getattr(loads, field)[present], plain[present])
