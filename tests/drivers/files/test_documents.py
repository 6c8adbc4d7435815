"""Prices in JSON and in ENTSO-E's XML."""

import json
import re

import pytest

from drivers.errors import InputError
from drivers.files.hints import Hints
from drivers.files.prices import parse_prices
from drivers.files.text import MAX_BYTES
from tests.support.shared_data import data_file

NEW_YEAR_2024 = 19_723 * 24
SECONDS = [3600 * (NEW_YEAR_2024 + n) for n in range(3)]
TIMES = [f"2024-01-01T0{n + 1}:00:00+01:00" for n in range(3)]
PRICES = [80.125, -3.5, 1200]


def parse(text, *options):
    return parse_prices("feed", text.encode(), Hints.parse(options))


def each(entry):
    return [entry(*row) for row in zip(TIMES, SECONDS, PRICES, strict=True)]


PER_KWH = each(lambda t, s, p: {"startsAt": t, "total": p / 1000, "level": "NORMAL"})
SHAPES = {
    "entries": each(lambda t, s, p: {"time": t, "price": p}),
    "strings": {"data": each(lambda t, s, p: {"from": str(s), "price": str(p)})},
    "decimal commas": each(lambda t, s, p: {"datum": t, "prijs": str(p).replace(".", ",")}),
    "two lists": {"unix_seconds": SECONDS, "price": PRICES, "unit": "EUR / MWh", "old": False},
    "pairs": {"meta": {"created": 1}, "series": each(lambda t, s, p: [1000 * s, p])},
    "times as keys": {"prices": dict(zip(TIMES, PRICES, strict=True))},
    "a unit within": each(lambda t, s, p: {"t": t, "price": {"value": p / 10, "unit": "ct/kWh"}}),
    "two days, deep down": {
        "units": {"total": "EUR/kWh"},
        "homes": [{"info": {"today": PER_KWH[:2], "tomorrow": PER_KWH[2:]}}],
    },
    "beside a summary": {
        "updatedAt": TIMES[0],
        "average": 425.5,
        "currency": "EUR",
        "blocks": [{"name": "Peak", "start": TIMES[0], "mean": 5}],
        "entries": each(lambda t, s, p: {"start": t, "end": s + 3600, "perArea": {"NL": p}}),
    },
    "hours of a day": {
        "date": "2024-01-01",
        "timezone": "Europe/Amsterdam",
        "prices": [{"hour": n, "price": price} for n, price in enumerate(PRICES, 1)],
    },
    "a field that one has": [
        {"time": TIMES[0], "price": PRICES[0]},
        {"time": TIMES[1], "price": PRICES[1], "lowest": True},
        {"time": TIMES[2], "price": PRICES[2]},
    ],
}


@pytest.mark.parametrize("shape", SHAPES)
def test_every_shape_of_json_gives_the_same_prices(shape):
    prices = parse(json.dumps(SHAPES[shape]))
    assert (prices.first_hour, list(prices.eur_mwh)) == (NEW_YEAR_2024, pytest.approx(PRICES))


def test_the_lists_of_two_areas_are_never_mixed():
    text = json.dumps(
        {"NL": SHAPES["entries"], "BE": each(lambda t, s, p: {"time": t, "price": 7})}
    )
    with pytest.raises(InputError, match="where=list=VALUE"):
        parse(text)
    assert list(parse(text, "where=list=BE").eur_mwh) == [7] * 3


def series(points, step="PT60M", curve="A03", more="", currency="EUR", end="2024-01-01T04:00Z"):
    point = "<Point><position>{}</position><price.amount>{}</price.amount></Point>".format
    return (
        f"<TimeSeries>{more}<currency_Unit.name>{currency}</currency_Unit.name>"
        f"<price_Measure_Unit.name>MWH</price_Measure_Unit.name><curveType>{curve}</curveType>"
        f"<Period><timeInterval><start>2024-01-01T00:00Z</start><end>{end}</end></timeInterval>"
        f"<resolution>{step}</resolution>{''.join(point(*each) for each in points.items())}"
        "</Period></TimeSeries>"
    )


def document(*parts):
    return f'<?xml version="1.0"?><P xmlns="urn:x"><type>A44</type>{"".join(parts)}</P>'


AUCTION = "<{0}>2</{0}>".format("classificationSequence_AttributeInstanceComponent.position")


@pytest.mark.parametrize(
    ("parts", "prices"),
    [
        ([series({1: 10, 3: 30})], [10, 10, 30, 30]),
        ([series({1: 10, 3: 30, 4: 40}, curve="A01")], [10, 20, 30, 40]),
        ([series({1: 10, 3: 30, 9: 50}, "PT15M")], [20, 30, 50, 50]),
        ([series({1: 99}, "PT15M", more=AUCTION), series({1: 10})], [10] * 4),
    ],
    ids=["repeats left out", "a gap", "quarter hours", "two auctions"],
)
def test_entsoes_periods_become_hours(parts, prices):
    found = parse(document(*parts))
    assert (found.first_hour, list(found.eur_mwh)) == (NEW_YEAR_2024, prices)


REFUSALS = {
    "DOCTYPE is not read": '<?xml version="1.0"?><!DOCTYPE P [<!ENTITY a "5">]><P>&a;</P>',
    "ENTSO-E answered 'No matching data'": "<A><Reason><text>No matching data</text></Reason></A>",
    "not ENTSO-E's price document": "<html><body>Sign in</body></html>",
    "no element found": document(series({1: 10}))[:-4],
    "does not fit its points": document(series({5: 10})),
    "period from 2024-01-01 does not fit": document(series({1: 10}, end="9999-01-01T00:00Z")),
    "'PLN/MWH' names a unit other": document(series({1: 10}, currency="PLN")),
    "where=resolution=VALUE": document(series({1: 10}), series({1: 20}, "PT15M")),
    "Expecting .* line 1 column": '[{"time": 1, "price": 2}',
    "recursion": "[" * 100_000,
    "no list of them": '{"unix_seconds": [], "price": []}',
    "entry 2: a price of 99999": json.dumps({"time": TIMES, "price": [5, 99_999, 5]}),
    "entry 3: .* is not a time": json.dumps({"time": [*SECONDS[:2], 33e9], "price": PRICES}),
}


@pytest.mark.parametrize("cause", REFUSALS)
def test_a_wrong_document_is_refused_with_its_cause(cause):
    with pytest.raises(InputError, match=f"^feed.*{cause}"):
        parse(REFUSALS[cause])


def test_an_answer_past_the_size_limit_is_refused():
    with pytest.raises(InputError, match="larger than the limit"):
        parse_prices("feed", b" " * (MAX_BYTES + 1))


def test_real_answers_match_a_plain_reading():
    text = data_file("feeds/energy-charts.json").read_text()
    prices, plain = parse(text), json.loads(text)
    assert prices.first_hour == plain["unix_seconds"][0] / 3600
    assert (list(prices.eur_mwh), prices.notes) == (plain["price"], ())
    text = data_file("feeds/entsoe-two-steps.xml").read_text()
    hourly = re.findall(r"amount>(.+?)<", text.partition("</TimeSeries>")[0])
    prices = parse(text)
    assert (len(prices.eur_mwh), prices.notes) == (48, ())
    assert list(dict.fromkeys(prices.eur_mwh)) == list(dict.fromkeys(map(float, hourly)))
