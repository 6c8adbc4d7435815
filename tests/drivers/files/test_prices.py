import pytest

from drivers.errors import InputError
from drivers.files.hints import Hints
from drivers.files.prices import read_prices
from tests.support.shared_data import data_file

NEW_YEAR_2024 = 19_723 * 24  # 54 years of 365 days, and 13 leap days
T0, T1, T2 = (f"2024-01-01T0{hour}:00Z" for hour in range(3))


@pytest.fixture
def read(tmp_path):
    def read(text, *options):
        (tmp_path / "p.csv").write_text(text, encoding="utf-8")
        return read_prices(tmp_path / "p.csv", Hints.parse(options))

    return read


SPELLINGS = {
    "plain": f"time,price\n{T0},-3.5\n{T1},1200.25\n",
    "no header": f"{T0},-3.5\n{T1},1200.25",
    "dutch": f"Prijzen, per uur\n\ntijd;prijs (€/MWh)\n{T0};−3,5\n{T1};1.200,25\n;\n",
    "tabs, price first": f"price\ttime\n-3,5\t{T0}\n1200,25\t{T1}\n",
    "quoted": f'"time","price"\n"{T0}","-3.5"\n"{T1}","1,200.25"\n',
    "newest first": f"time,price\n{T1},1200.25\n{T0},-3.5\n",
    "more columns": f",start,end,zone,DA_price\n0,{T0},{T1},NL,-3.5\n1,{T1},{T2},NL,1200.25\n",
    "per kWh": f"time,price (EUR/kWh)\n{T0},-0.0035\n{T1},1.20025\n",
    "cents": f"In ct/kWh\ntime,price\n{T0},-0.35\n{T1},120.025\n",
    "signs in cells": f"time;price\n{T0};-€ 3,50\n{T1};€ 1.200,25\n",
    "hour ending": f"hour ending,price\n{T1},-3.5\n{T2},1200.25\n",
    "offsets": "t,p\n2024-01-01 01:00:00+01:00,-3.5\n2024-01-01 01:00 UTC,1200.25\n",
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_every_spelling_gives_the_same_prices(read, spelling):
    prices = read(SPELLINGS[spelling])
    assert prices.first_hour == NEW_YEAR_2024
    assert prices.eur_mwh == pytest.approx([-3.5, 1200.25])


def test_the_hour_that_repeats_in_autumn_is_two_hours(read):
    prices = read("time,EUR/MWh\n2024-10-27 02:00+02:00,80\n2024-10-27 02:00+01:00,70\n")
    assert (list(prices.eur_mwh), prices.notes) == ([80, 70], ())


def test_quarter_hours_are_averaged_and_a_part_of_an_hour_is_noted(read):
    quarters = "".join(f"2024-01-01T01:{minute:02}Z,{minute}\n" for minute in (0, 15, 30, 45))
    prices = read(f"time,EUR/MWh\n{quarters}{T2},7\n")
    assert list(prices.eur_mwh) == [22.5, 7]
    assert "only part of 1 hour, first at 2024-01-01 02:00 UTC" in prices.notes[1]


def test_a_blank_price_is_interpolated_and_noted(read):
    prices = read(f"time,EUR/MWh\n{T0},10\n{T1},\n{T2},30\n")
    assert list(prices.eur_mwh) == [10, 20, 30]
    assert "1 hour of missing price" in prices.notes[0]


def test_a_market_that_moves_to_quarter_hours_has_no_gaps_before_the_move(read):
    hours = "".join(f"2024-01-01T{h:02}:00Z,{h}\n" for h in range(12))
    quarters = "".join(f"2024-01-01T{12 + q // 4}:{q % 4 * 15:02}Z,{q}\n" for q in range(48))
    prices = read(f"time,EUR/MWh\n{hours}{quarters}")
    assert list(prices.eur_mwh) == [*range(12), *(4 * h + 1.5 for h in range(12))]
    assert prices.notes == ("p.csv: averaged the price within 12 hours.",)


def test_periods_in_local_time_skip_the_empty_row_of_the_spring_change(read):
    rows = [
        f'"31.03.2024 0{hour}:00 - 31.03.2024 0{hour + 1}:00","{price}","EUR"\n'
        for hour, price in [(1, "60.5"), (2, ""), (3, "70.5")]
    ]
    prices = read('"MTU (CET/CEST)","Day-ahead Price [EUR/MWh]","Currency"\n' + "".join(rows))
    assert (prices.first_hour, list(prices.eur_mwh)) == (NEW_YEAR_2024 + 90 * 24, [60.5, 70.5])


def test_options_settle_the_column_the_currency_and_the_zone(read):
    text = "time,NL,GB (GBP/MWh)\n2024-01-01 01:00,5,100\n"
    prices = read(text, "price=3", "unit=EUR/MWh", "scale=1.25", "zone=UTC+1")
    assert (prices.first_hour, list(prices.eur_mwh)) == (NEW_YEAR_2024, [125])


@pytest.mark.parametrize(("unit", "factor"), [("EUR/MWh", 1), ("EUR/kWh", 1000), ("ct/kWh", 10)])
@pytest.mark.parametrize("spike", [4000, -500])
def test_a_real_spike_is_read_in_every_unit(read, unit, factor, spike):
    prices = [80] * 17 + [spike] * 3 + [90] * 4
    rows = "".join(f"2024-01-01T{h:02}:00Z,{price / factor}\n" for h, price in enumerate(prices))
    assert read(f"time,{unit}\n{rows}").eur_mwh == pytest.approx(prices)


@pytest.mark.parametrize("date", ["{}-01-13", "13/01/{}"])
@pytest.mark.parametrize("year", [3025, 9999, 2124, 2025, 1924])
def test_the_row_with_an_absurd_year_is_named(read, date, year):
    rows = [f"{date.format(year if h == 5 else 2024)} {h:02}:00Z,80\n" for h in range(24)]
    with pytest.raises(InputError, match=rf"p.csv, line 7: .*{year}"):
        read("time,EUR/MWh\n" + "".join(rows))


REFUSALS = {
    "line 3: has no UTC offset": f"time,price\n{T1},4\n2024-01-01 00:00,5",
    "line 2: .* dates=dmy or dates=mdy": "time,price\n01/02/2024 00:00+01:00,5",
    "line 2: .* not the beginning of an hour": "time,price\n2024-01-01T00:59Z,5",
    "line 3: .* is 6 EUR/MWh, but .*line 2 gives 5": f"time,price\n{T0},5\n{T0},6",
    "line 4: no price for 22 hours": f"time,price\n{T0},5\n{T1},5\n2024-01-02T00:00Z,6",
    "line 1: .*leaves the unit open.*unit=ct/kWh": f"time,price per kWh\n{T0},5",
    "line 1: 'In GBP/MWh' names a unit": f"In GBP/MWh\ntime,price\n{T0},5",
    "line 2: .*DKK.* names a unit": f"time,price,currency\n{T0},5,DKK",
    "line 1: columns 'NL' and 'BE' could each": f"time,NL,BE\n{T0},5,6",
    "line 1: no column holds a time": "hour,price\n1,5",
    "line 1: no column holds the price": f"id,time,price\n1,{T0},",
    "line 2: .* a decimal comma needs quotes": f"time,price\n{T0},5,25",
    "line 2: cannot tell .*'1,234'": f"time;price\n{T0};1,234\n{T1};95",
    "line 3: cannot tell .*'1.234'": f"time;price\n{T0};95,5\n{T1};1.234",
    "line 3: 'inf' is not a number": f"time,price\n{T0},5\n{T1},inf",
    "line 2: a price of 99999 EUR/MWh is outside": f"time,price\n{T0},99999",
    "looks like EUR/kWh": "".join(f"2024-01-01T{hour:02}:00Z,0.09\n" for hour in range(24)),
    "is empty": "",
    "has one line, and no values": "time,price\n",
}


@pytest.mark.parametrize("cause", REFUSALS)
def test_a_wrong_or_ambiguous_file_is_refused_with_its_line_and_cause(read, cause):
    with pytest.raises(InputError, match=f"p.csv.*{cause}"):
        read(REFUSALS[cause])


@pytest.mark.parametrize(("year", "hours", "mean"), [(2023, 8760, 95.82), (2024, 8784, 77.29)])
def test_dutch_day_ahead_prices_have_their_published_means(year, hours, mean):
    prices = read_prices(data_file(f"prices/DA_prices_{year}.csv"))
    assert len(prices.eur_mwh) == hours
    assert prices.eur_mwh.mean() == pytest.approx(mean, abs=0.005)
    assert "dropped 4 identical duplicate rows" in prices.notes[-1]
