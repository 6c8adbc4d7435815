"""A study says whether the supervisor would pay."""

import pytest

from simulator.report import render
from simulator.studies.comparison import compare, print_comparison
from simulator.studies.results import summarise
from tests.support.one_plant import office, run


@pytest.mark.parametrize(
    ("changes", "pays", "words"),
    [
        ({"net_cost_eur": 1040}, False, "would not pay here: mcs costs 40 EUR more than rules."),
        ({"net_cost_eur": 995}, False, "would not pay here: mcs saves 5 EUR, which is too little"),
        ({"net_cost_eur": 1000}, False, "No controller could save more than 100 EUR."),
        ({"net_cost_eur": 950}, True, "would save 50 EUR"),
        ({"net_cost_eur": 950, "unmet_kwh": 7}, True, "It leaves 7 kWh more demand unmet."),
    ],
)
def test_the_table_and_the_report_give_the_verdict(changes, pays, words, capsys):
    district, _ = office(300, 0, hours=2)
    rules = summarise(district, rows := run(district), "rules") | {"net_cost_eur": 1000}
    rival = rules | {"controller": "mcs"} | changes
    comparison = compare([rules, rival], 900)
    print_comparison(comparison)
    assert comparison["verdict"]["pays"] == pays
    assert words in capsys.readouterr().out
    assert words in render(rival, rows, None, comparison)
    assert compare([rules], 900)["verdict"] is compare([rival], 900)["verdict"] is None
