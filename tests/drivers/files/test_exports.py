"""Small made-up files in the shapes of real exports. Each stands for its kind."""

import csv
import json
import zipfile
from pathlib import Path

import openpyxl
import pytest
from typer.testing import CliRunner

from drivers.errors import InputError
from supervisor.cli import app

FILES = Path(__file__).parents[2] / "fixtures" / "files"
CASES = list(csv.DictReader((FILES / "cases.tsv").read_text("utf-8").splitlines(), delimiter="\t"))


def data(path, kind, *options):
    arguments = [
        "data",
        str(path),
        "--kind",
        kind,
        "--json",
        *(f"--option={o}" for o in options if o),
    ]
    return json.loads(CliRunner().invoke(app, arguments, catch_exceptions=False).stdout)


@pytest.fixture
def read(tmp_path):
    def read(text, kind, *options):
        (tmp_path / "f.csv").write_text(text, encoding="utf-8")
        found = data(tmp_path / "f.csv", kind, *options)
        return (
            found["start"],
            found["hours"],
            [round(s["mean"], 2) for s in found["series"].values()],
        )

    return read


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["file"])
def test_each_case_has_its_right_result(case):
    found = data(FILES / case["file"], case["kind"], *case["options"].split("; "))
    assert (found["hours"], found["start"]) == (int(case["hours"]), case["start"])
    assert found["series"][case["series"]]["mean"] == pytest.approx(float(case["mean"]), abs=0.01)


@pytest.mark.parametrize(
    ("name", "kind", "options", "cause"),
    [
        ("price_cents_no_unit.csv", "prices", [], "looks like ct/kWh"),
        ("entsoe_new_two_sequences.csv", "prices", [], "'Sequence 2' .* where=Sequence=VALUE"),
        ("entsoe_new_two_sequences.csv", "prices", ["where=Area=NL"], "only 'BZN.DE-LU'"),
        ("energyplus_no_year.csv", "loads", [], "line 2: the date has no year; .* year="),
        ("niagara_cst.csv", "loads", ["cold=4"], "line 4: CST can mean several zones"),
        ("epw_rows_in_utc.epw", "weather", ["unit=F"], "option unit does not apply"),
    ],
)
def test_without_its_option_a_case_is_refused_for_its_true_cause(name, kind, options, cause):
    with pytest.raises(InputError, match=cause):
        data(FILES / name, kind, *options)


def test_notes_tell_what_was_doubted_and_nothing_that_is_false():
    assert "zone=UTC+0 would fit" in data(FILES / "epw_rows_in_utc.epw", "weather")["notes"][0]
    assert data(FILES / "epw_rows_in_utc.epw", "weather", "zone=UTC")["notes"] == []
    assert "zone" not in str(data(FILES / "eds_hourutc.csv", "prices")["notes"]).lower()
    assert "swapped" in str(data(FILES / "excel_swapped_dates.xlsx", "loads")["notes"])


def rows(pattern, count=48):
    return "".join(pattern.format(day=2 + n // 24, hour=n % 24, n=n) + "\n" for n in range(count))


@pytest.mark.parametrize("date", ["0{day}/03/2025", "03/0{day}/2025", "0{day}.03.25"])
def test_two_days_early_in_a_month_follow_each_other(read, date):
    text = "time UTC,EUR/MWh\n" + rows(date + " {hour}:00,80")
    assert read(text, "prices") == ("2025-03-02T00:00:00Z", 48, [80])


def test_rows_that_were_quoted_whole_are_read(read):
    text = '"time,""EUR/MWh"""\n' + rows('"2025-03-0{day}T{hour:02}:00Z,""80.5"""')
    assert read(text, "prices") == ("2025-03-02T00:00:00Z", 48, [80.5])


def test_several_areas_or_meters_are_never_mixed(read):
    areas = "time,gebied,EUR/MWh\n" + rows("2025-03-0{day}T{hour:02}:00Z,NL,80") * 1
    areas += rows("2025-03-0{day}T{hour:02}:00Z,BE,80")
    meters = "entity_id,heat kW,time\n" + rows("a,10,2025-03-0{day}T{hour:02}:00Z")
    meters += rows("b,30,2025-03-0{day}T{hour:02}:20Z")
    for text, kind, where, mean in (
        (areas, "prices", "gebied=be", 80),
        (meters, "loads", "1=a", 10),
    ):
        with pytest.raises(InputError, match="choose one with the option where="):
            read(text, kind)
        assert read(text, kind, f"where={where}") == ("2025-03-02T00:00:00Z", 48, [mean])


@pytest.mark.parametrize(
    ("kind", "heading", "value", "cause"),
    [
        ("prices", "price (EUR/kWh)", "8.5", "8.5 EUR/kWh is no market's"),
        ("prices", "price (EUR/MWh)", "0.085", "is no market's"),
        ("loads", "heat (kW)", "50{n:02}", "never falls"),
        ("loads", "Koelmachine 1 (kW)", "50", "cannot tell which"),
        ("weather", "temperature", "55", "is it in °F"),
    ],
)
def test_an_absurd_result_is_refused(read, kind, heading, value, cause):
    with pytest.raises(InputError, match=cause):
        read(f"time,{heading}\n" + rows("2025-03-0{day}T{hour:02}:00Z," + value, 72), kind)


@pytest.mark.parametrize("cell", ["65535", "Bad Input", "I/O Timeout"])
def test_a_failed_reading_is_no_load(read, cell):
    text = "time,heat kW\n" + rows("2025-03-0{day}T{hour:02}:00Z,100")
    assert read(text.replace("T05:00Z,100", f"T05:00Z,{cell}", 1), "loads")[1:] == (48, [100])


def test_dates_without_a_year_run_on_past_the_new_year(read):
    text = "Date/Time,heat kW\n12/31 23:00,1\n12/31 24:00,2\n01/01 01:00,3\n"
    assert read(text, "loads", "year=2023") == ("2023-12-31T22:00:00Z", 3, [2])


def test_a_tmy3_file_is_in_its_standard_time_and_takes_a_year(read):
    head = '725300,"CHICAGO, IL",IL,-6.0,41.98,-87.92,201\n'
    head += "Date (MM/DD/YYYY),Time (HH:MM),GHI (W/m^2),Dry-bulb (C),Wspd (m/s)\n"
    days = [
        f"{d},{h:02}:00,0,-4.0,5.5\n" for d in ("01/31/1986", "02/01/1977") for h in range(1, 25)
    ]
    expected = ("2024-01-31T06:00:00Z", 48, [-4, 0, 5.5])
    assert read(head + "".join(days), "weather", "year=2024") == expected


@pytest.mark.parametrize(
    ("head", "row", "start"),
    [
        (
            "Tijd (UTC);Temperatuur (°F);Globale straling (J/cm2);Windsnelheid (km/h)",
            "{day}-3-2025 {hour}:00;41;36;18",
            "00",
        ),
        (
            "Latitude: 52\ntime(UTC),T2m,RH,G(h),Gb(n),WS10m,WD10m",
            "2025030{day}:{hour:02}00,5,80,100,7,5,200",
            "00",
        ),
        (
            "Source,Time Zone,Local Time Zone\nNSRDB,-7,-7\n"
            "Year,Month,Day,Hour,Minute,Clearsky GHI,GHI,Dew Point,Temperature,Wind Speed",
            "2025,3,{day},{hour},0,300,100,1,5,5",
            "07",
        ),
    ],
)
def test_plain_weather_tables_are_read_in_their_own_units(read, head, row, start):
    assert read(f"{head}\n{rows(row)}", "weather") == (
        f"2025-03-02T{start}:00:00Z",
        48,
        [5, 100, 5],
    )


def test_an_opendocument_sheet_is_read(tmp_path):
    spaces = " ".join(
        f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"'
        for n in ("office", "table", "text")
    )
    cell = (
        '<table:table-cell office:value-type="{}" {}><text:p>{}</text:p></table:table-cell>'.format
    )
    lines = [cell("string", "", "time (UTC)") + cell("string", "", "heat (kW)")]
    for hour in (0, 1):
        moment = f'office:date-value="2025-03-02T0{hour}:00:00"'
        lines.append(cell("date", moment, "") + cell("float", 'office:value="1.234"', "1,234"))
    body = "".join(f"<table:table-row>{line}</table:table-row>" for line in lines)
    body = f'<office:body><office:spreadsheet><table:table table:name="a">{body}</table:table>'
    with zipfile.ZipFile(tmp_path / "a.ods", "w") as book:
        book.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        book.writestr("META-INF/manifest.xml", "<manifest/>")
        end = "</office:spreadsheet></office:body></office:document-content>"
        book.writestr("content.xml", f"<office:document-content {spaces}>{body}{end}")
    found = data(tmp_path / "a.ods", "loads")
    assert (found["start"], found["series"]["heat_kw"]["mean"]) == ("2025-03-02T00:00:00Z", 1.234)


def test_an_old_excel_workbook_is_read():
    found = data(FILES / "two_hours.xls", "loads")
    assert (found["start"], found["series"]["heat_kw"]["mean"]) == ("2025-03-02T00:00:00Z", 1.234)


def test_a_stray_cell_far_out_does_not_fill_the_memory(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(InputError, match="past the limit of 20,000,000 cells"):
        data(tmp_path / "a.xlsx", "loads")
