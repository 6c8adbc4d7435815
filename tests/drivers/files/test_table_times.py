from datetime import datetime

import pytest

from drivers.errors import InputError
from drivers.files.hints import Hints
from supervisor.sensing.load_file import read_loads


@pytest.fixture
def read(tmp_path):
    def read(heading, times, *options):
        """The loads count the rows: 1, 2, 3 and so on."""
        rows = "".join(f"{time};{number}\n" for number, time in enumerate(times, 1))
        (tmp_path / "l.csv").write_text(f"{heading};heat kW\n{rows}", encoding="utf-8")
        return read_loads(tmp_path / "l.csv", Hints.parse(options))

    return read


def hour(text):
    return datetime.fromisoformat(f"{text}Z").timestamp() / 3600


@pytest.mark.parametrize(
    ("heading", "time"),
    [
        ("time", "2024-03-15T13:00:00.000Z"),
        ("time", "2024-03-15 08:00:00 -0500"),
        ("time", "2024/3/15 13:00"),
        ("time", "15.03.2024 13.00"),
        ("time", "3/15/2024 1:00 PM"),
        ("time", "3/15/24 1:00 PM"),
        ("time", "15-Mar-24 9:00:00 AM EDT"),
        ("time", "vr 15 mrt. 2024 13:00"),
        ("time", "15. März 2024 13:00 Uhr"),
        ("time", "Friday, March 15, 2024 1 pm"),
        ("time", "20240315T130000Z"),
        ("time", "202403151300"),
        ("time", "1710507600"),
        ("time", "1710507600000"),
        ("time", "45366,54167"),
        ("time (UTC+1)", "2024-03-15 14:00"),
        ("Zone: America/New_York\ntime", "2024-03-15 09:00"),
        ("datum;tijd", "15-03-2024;13:00"),
        ("datum;tijd", "15-03-2024;13:00 - 14:00"),
        ("datum;van;tot", "15-03-2024;13:00;14:00"),
        ("date;hour", "20240315;13"),
        ("date;hour ending", "2024-03-15;14"),
        ("year;month;day;hour", "2024;3;15;13"),
        ("local;UTC", "2024-03-15 14:00;2024-03-15 13:00"),
    ],
)
def test_every_spelling_gives_the_same_hour(read, heading, time):
    assert read(heading, [time]).first_hour == hour("2024-03-15T13")


def test_hours_numbered_to_24_end_at_their_number(read):
    loads = read("date;hour", [f"2024-07-15;{h}" for h in range(1, 25)], "zone=Europe/Amsterdam")
    assert (loads.first_hour, len(loads.heat_kw)) == (hour("2024-07-14T22"), 24)


def test_twelve_am_is_midnight(read):
    assert read("time", ["3/15/2024 12:00 AM", "3/15/2024 1:00 AM"]).first_hour == hour(
        "2024-03-15T00"
    )


def test_the_option_settles_the_order_of_day_and_month(read):
    assert read("time", ["01/02/2024 05:00"], "dates=dmy").first_hour == hour("2024-02-01T05")
    assert read("time", ["01/02/2024 05:00"], "dates=mdy").first_hour == hour("2024-01-02T05")


def test_a_missing_zone_is_the_first_note_and_its_option_shifts_the_hours(read):
    times = ["2024-01-15 05:00"]
    assert "NO TIME ZONE is stated; assumed UTC" in read("time", times).notes[0]
    loads = read("time", times, "zone=UTC-7")
    assert (loads.first_hour, loads.notes) == (hour("2024-01-15T12"), ())


AUTUMN = [f"2024-10-27 0{h}:00" for h in (1, 2, 2, 3)]
HALVES = [f"2024-10-27 02:{minute}" for minute in ("00", "30")]


@pytest.mark.parametrize(
    ("times", "start", "values"),
    [
        (AUTUMN, "2024-10-26T23", [1, 2, 3, 4]),
        (AUTUMN[::-1], "2024-10-26T23", [4, 3, 2, 1]),
        (HALVES * 2, "2024-10-27T00", [1.5, 3.5]),
        (sorted(HALVES * 2), "2024-10-27T00", [2, 3]),
        ([f"2024-03-31 0{h}:00" for h in (0, 1, 3)], "2024-03-30T23", [1, 2, 3]),
    ],
)
@pytest.mark.parametrize("options", [[], ["zone=Europe/Amsterdam"]])
def test_a_change_of_the_clocks_loses_and_adds_no_hour(read, times, start, values, options):
    loads = read("time", times, *options)
    assert (loads.first_hour, list(loads.heat_kw)) == (hour(start), values)


@pytest.mark.parametrize(
    ("heading", "times", "cause"),
    [
        ("time", ["01/02/2024 05:00"], "line 2: .*dates=dmy or dates=mdy"),
        ("time", ["13/02/2024 05:00", "02/14/2024 05:00"], "line 3: 02-14-2024 is not a date"),
        ("time", ["2024-02-30 05:00"], "line 2: 2024-02-30 is not a date"),
        ("time", ["2024-01-01 25:00"], "line 2: .* is not a time"),
        ("time", ["2024-01-01 05:00 CST"], "line 2: CST can mean several zones.*zone="),
        ("time CET", ["2024-03-31 02:00"], "line 2: this time does not exist.*zone=UTC"),
        ("time", ["2024-11-03 01:00"] * 2, "line 3: .*clocks went back.*zone="),
        ("a;b", ["2024-01-01 05:00;2024-01-01 06:00"], "'a' and 'b' could each.*time=COLUMN"),
    ],
)
def test_a_wrong_or_ambiguous_time_is_refused(read, heading, times, cause):
    with pytest.raises(InputError, match=cause):
        read(heading, times)
