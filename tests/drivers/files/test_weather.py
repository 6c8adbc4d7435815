import pytest

from drivers.errors import InputError
from drivers.files.weather import read_weather
from tests.support.shared_data import data_file

NEW_YEAR_2024 = 19_723 * 24  # 54 years of 365 days, and 13 leap days


@pytest.fixture
def write(tmp_path):
    def write(text, name="a.txt"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return write


def knmi(tenths_c, first=1, station=260):
    rows = [f"{station},20240101,{hour},{t},36,45\n" for hour, t in enumerate(tenths_c, first)]
    return "SOURCE: KNMI; prose, no hash\n# STN,YYYYMMDD,   HH,    T,    Q,   FH\n" + "".join(rows)


def epw_row(year, month, day, hour, temperature=5, sun=100, wind=4):
    return f"{year},{month},{day},{hour},60,?,{temperature},{'0,' * 6}{sun},{'0,' * 7}{wind}\n"


def epw_day(year, month, day):
    return [epw_row(year, month, day, hour, temperature=day) for hour in range(1, 25)]


def epw(rows, zone=0, per_hour=1):
    return (
        f"LOCATION,Town,-,NLD,Test,1,52.1,5.18,{zone},2\n"
        f"DATA PERIODS,1,{per_hour},Data,Sunday,1/1,12/31\n" + "".join(rows)
    )


def test_knmi_hour_one_begins_at_midnight_and_units_are_converted(write):
    weather = read_weather([write(knmi([-25, 103]))])
    assert weather.first_hour == NEW_YEAR_2024
    assert weather.temperature_c == pytest.approx([-2.5, 10.3])
    assert weather.sun_w_m2 == pytest.approx([100, 100])  # 36 J/cm² in 3,600 s
    assert weather.wind_m_s == pytest.approx([4.5, 4.5])
    assert (weather.source, weather.notes) == ("a.txt", ())


@pytest.mark.parametrize(("zone", "shift"), [(0, 0), (1.0, -1), (-7, 7)])
def test_epw_times_are_moved_from_the_headers_zone_to_utc(write, zone, shift):
    weather = read_weather([write(epw([epw_row(2024, 1, 1, 1)], zone))])
    assert weather.first_hour == NEW_YEAR_2024 + shift


def test_epw_missing_value_codes_are_interpolated_and_noted(write):
    values = [(2, 0, 1), (99.9, 9999, 999), (4, 50, 2)]
    rows = [epw_row(2024, 1, 1, hour, *each) for hour, each in enumerate(values, 1)]
    weather = read_weather([write(epw(rows))])
    assert list(weather.temperature_c) == [2, 3, 4]
    assert list(weather.sun_w_m2) == [0, 25, 50]
    assert list(weather.wind_m_s) == [1, 1.5, 2]
    assert "1 hour of missing temperature" in weather.notes[0]


def test_a_typical_year_takes_its_first_rows_year_and_drops_a_leap_day_that_it_lacks(write):
    january = epw_day(1971, 1, 31)
    february = [row for day in range(1, 30) for row in epw_day(1988, 2, day)]
    weather = read_weather([write(epw(january + february + epw_day(1995, 3, 1)))])
    assert weather.first_hour == (365 + 30) * 24
    assert list(weather.temperature_c[::24]) == [31, *range(1, 29), 1]
    assert "typical year" in weather.notes[0]


def test_an_epw_without_its_leap_day_repeats_the_day_before(write):
    weather = read_weather([write(epw(epw_day(2024, 2, 28) + epw_day(2024, 3, 1)))])
    assert list(weather.temperature_c[::24]) == [28, 28, 1]
    assert weather.notes == ("a.txt: no 29 February 2024; repeated the 28th.",)


def test_an_epw_that_runs_into_the_next_year_keeps_its_dates(write):
    weather = read_weather([write(epw(epw_day(2023, 12, 31) + epw_day(2024, 1, 1)))])
    assert (weather.first_hour, len(weather.wind_m_s)) == (NEW_YEAR_2024 - 24, 48)
    assert weather.notes == ()


def test_six_missing_hours_are_filled(write):
    weather = read_weather([write(knmi([0, *[""] * 6, 70]))])
    assert weather.temperature_c == pytest.approx(range(8))


def test_files_are_joined_in_time_order_and_may_overlap_if_they_agree(write):
    weather = read_weather([write(knmi([20, 30], first=2), "b.txt"), write(knmi([10, 20]))])
    assert weather.temperature_c == pytest.approx([1, 2, 3])
    assert weather.source == "a.txt, b.txt"


def test_a_stand_in_never_replaces_what_another_file_measured(write):
    bare = write("# STN,YYYYMMDD,HH,T\n260,20240101,1,10\n260,20240101,2,20\n", "b.txt")
    assert read_weather([bare, write(knmi([10]))]).wind_m_s == pytest.approx([4.5, 3.3])


@pytest.mark.parametrize(
    ("second", "cause"),
    [
        (knmi([30], first=4), r"b.txt, line 3: begins at 2024-01-01 03:00 UTC, but .*a.txt ends"),
        (knmi([25], first=2), r"b.txt, line 3: .* is 2.5 °C, but .*a.txt, line 4 gives 2"),
    ],
    ids=["gap", "disagreement"],
)
def test_files_that_do_not_fit_together_are_refused(write, second, cause):
    with pytest.raises(InputError, match=cause):
        read_weather([write(knmi([10, 20])), write(second, "b.txt")])


REFUSALS = {
    "line 11: no temperature for 7 hours": knmi([0, *[""] * 7, 80]),
    "line 4: station 344 follows station 260": knmi([1]) + "344,20240101,1,5,0,0",
    "line 4: has 4 values": knmi([1]) + "260,20240101,2,1",
    "line 3: the hour is 0": knmi([1], first=0),
    "line 3: expected a whole number": knmi([7.8]),
    "line 3: 'warm' is not a number": knmi(["warm"]),
    "line 3: a temperature of 99.9 °C is outside": knmi([999]),
    "line 2: no row has a temperature": knmi([]),
    "line 3: 2023-02-30 is not a date": epw([epw_row(2023, 2, 30, 1)]),
    "line 2: only EPW files with one record an hour": epw([], per_hour=4),
    "line 1: the LOCATION line needs a time zone": epw(epw_day(2024, 1, 1), zone=""),
    "line 1: is no EPW, TMY3 or KNMI file": "a,b\n1,2\n",
}


@pytest.mark.parametrize("cause", REFUSALS)
def test_a_wrong_file_is_refused_with_its_line_and_cause(write, cause):
    with pytest.raises(InputError, match=f"a.txt.*{cause}"):
        read_weather([write(REFUSALS[cause])])


def test_de_bilt_2010_and_2011_have_their_published_means():
    weather = read_weather([data_file(f"weather/NLD_DBL_EPW_YR{y}.epw") for y in (2011, 2010)])
    assert weather.first_hour == 14_610 * 24
    means = weather.temperature_c.reshape(2, 8760).mean(axis=1)
    assert means == pytest.approx([9.16, 10.93], abs=0.005)


def test_knmis_zip_agrees_with_its_script_export_and_the_stand_ins_match_its_means():
    full = read_weather([data_file("weather/uurgeg_260_2021-2030.zip")])
    bare = read_weather([data_file("weather/KNMI_2024_temp.txt")])
    year = slice(NEW_YEAR_2024 - full.first_hour, NEW_YEAR_2024 - full.first_hour + 8784)
    assert list(bare.temperature_c) == list(full.temperature_c[year])
    assert bare.sun_w_m2.mean() == pytest.approx(full.sun_w_m2[year].mean(), rel=0.1)
    assert bare.wind_m_s.mean() == pytest.approx(full.wind_m_s[year].mean(), rel=0.1)
    assert ["assumed" in note for note in bare.notes] == [True, True]


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("uurgeg_209_2021-2030.zip", "no row has a temperature"),
        ("KNMI_daily_temp_DeBilt_20240818-20250817_TG_TN_TX_T10N.txt", "has daily values"),
    ],
)
def test_knmi_files_without_hourly_temperature_are_refused(name, cause):
    with pytest.raises(InputError, match=cause):
        read_weather([data_file(f"weather/{name}")])
