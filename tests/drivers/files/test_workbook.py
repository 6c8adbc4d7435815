import zipfile
from datetime import date, datetime, time

import openpyxl
import pytest

from drivers.errors import InputError
from drivers.files.hints import Hints
from drivers.files.prices import read_prices
from drivers.files.text import MAX_BYTES
from supervisor.sensing.load_file import read_loads

NEW_YEAR_2024 = 19_723 * 24  # 54 years of 365 days, and 13 leap days
T0, T1 = (datetime.fromisoformat(f"2024-01-01T0{hour}") for hour in range(2))
HEAT = [["Building A"], [], ["time", "heat (kW)"], [T0, 1.234], [T1, 5]]


@pytest.fixture
def save(tmp_path):
    def save(**sheets):
        book = openpyxl.Workbook()
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / "a.xlsx")
        return tmp_path / "a.xlsx"

    return save


def test_the_only_sheet_with_figures_is_read_and_its_numbers_are_never_ambiguous(save):
    loads = read_loads(save(About=[["Exported by the meter"]], Data=HEAT))
    assert (loads.first_hour, list(loads.heat_kw)) == (NEW_YEAR_2024, [1.234, 5])


def test_prices_come_from_separate_cells_for_date_and_time(save):
    rows = [[date(2024, 1, 1), time(hour), 0.125 * hour] for hour in (1, 2)]
    prices = read_prices(save(Data=[["date", "time (CET)", "EUR/kWh"], *rows]))
    assert (prices.first_hour, list(prices.eur_mwh)) == (NEW_YEAR_2024, [125, 250])


def test_two_sheets_with_figures_need_the_option(save):
    path = save(A=HEAT, B=[*HEAT[:-1], [T1, 7]])
    with pytest.raises(InputError, match=r"sheets 'A' and 'B' .*sheet=NAME"):
        read_loads(path)
    with pytest.raises(InputError, match="has no sheet 'C'"):
        read_loads(path, Hints(sheet="C"))
    assert read_loads(path, Hints(sheet="b")).heat_kw[1] == 7


def test_a_workbook_inside_a_zip_is_read(save, tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.write(save(A=HEAT), "a.xlsx")
    assert list(read_loads(tmp_path / "a.zip").heat_kw) == [1.234, 5]


def test_a_workbook_that_unpacks_past_the_limit_is_refused(save):
    path = save(A=HEAT)
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/large.xml", bytes(MAX_BYTES))
    with pytest.raises(InputError, match="unpacks to more than the limit of 64,000,000 bytes"):
        read_loads(path)


def test_a_damaged_and_an_old_workbook_are_refused(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.xlsx", "w") as archive:
        archive.writestr("xl/workbook.xml", "<cut")
    with pytest.raises(InputError, match="the workbook is damaged"):
        read_loads(tmp_path / "a.xlsx")
    (tmp_path / "a.xls").write_bytes(bytes.fromhex("d0cf11e0a1b11ae1"))
    with pytest.raises(InputError, match="damaged or locked"):
        read_loads(tmp_path / "a.xls")
