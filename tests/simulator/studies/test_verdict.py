"""A study says whether the supervisor would pay."""

import pytest

from simulator.hil.script import ScriptedFault
from simulator.report import render
from simulator.studies.comparison import compare, print_comparison, read_rows
from simulator.studies.mishaps import Mishaps
from simulator.studies.offline import simulate
from simulator.studies.results import summarise, write_results
from tests.simulator.report.pages import parse, section, text
from tests.support.one_plant import office, run


@pytest.mark.parametrize(
    ("changes", "pays", "words"),
    [
        ({"net_cost_eur": 1040}, False, "would not pay here: mcs costs 40 EUR more than rules in"),
        ({"net_cost_eur": 995}, False, "would not pay here: mcs saves 5 EUR over rules in these"),
        ({"net_cost_eur": 1000}, False, "No controller could save more than 100 EUR"),
        ({"net_cost_eur": 950}, True, "would pay, before its own cost: mcs saves 50 EUR"),
        ({"net_cost_eur": 950, "unmet_kwh": 7}, True, "It leaves 7 kWh more demand unmet."),
    ],
)
def test_the_table_and_the_report_give_the_verdict(changes, pays, words, capsys):
    district, _ = office(300, 0, hours=2)
    rules = summarise(district, rows := run(district), "rules") | {"net_cost_eur": 1000}
    rules["hours"] = 8760
    rival = rules | {"controller": "mcs"} | changes
    comparison = compare([rules, rival], 900)
    print_comparison(comparison)
    assert comparison["verdict"]["pays"] == pays
    assert words in capsys.readouterr().out
    assert words in render(rival | {"hours": 2}, rows, None, comparison)
    assert compare([rules], 900)["verdict"] is compare([rival], 900)["verdict"] is None


@pytest.mark.parametrize("net_eur", [900, 1100])
def test_two_weeks_carry_no_verdict_either_way(net_eur):
    district, _ = office(300, 0, hours=2)
    rules = summarise(district, rows := run(district), "rules")
    rules |= {"net_cost_eur": 1000, "hours": 14 * 24}
    rival = rules | {"controller": "mcs", "net_cost_eur": net_eur}
    comparison = compare([rules, rival], None)
    page = parse(render(rival | {"hours": 2}, rows, None, comparison))
    assert not comparison["verdict"]["is_sure"]
    assert "That is no verdict yet." in text(page.find(".//h1"))
    assert "too soon to say" in text(page.find(".//li[@class='open']"))
    assert "in these 14 days" in comparison["verdict"]["text"]


def test_the_net_cost_counts_what_the_tanks_hold_at_the_end():
    changes = {"pump": None, "warm_well": None, "cold_well": None}
    district, site = office(300, 0, changes, hours=6)
    summary = summarise(district, run(district), "rules")
    tank = site.equipment.circuits[0]
    gained_kwh = tank.level_kwh - tank.capacity_kwh / 2
    assert abs(gained_kwh) > 50
    # Gas costs 0.09 EUR a kWh, and the boiler makes 0.9 kWh of each.
    assert summary["cost_eur"] - summary["net_cost_eur"] == pytest.approx(0.1 * gained_kwh)


def test_the_page_has_faults_stops_and_warnings_with_their_times():
    district, _ = office(300, 0, hours=4)
    fault = ScriptedFault.model_construct(
        site="office", kind="fault", machine="boiler", at_h=1, for_h=1.5
    )
    rows = simulate(district, "rules", mishaps=Mishaps([fault]))
    district.abandon("office")
    district.warnings["office", "x"] = district.time_s - 3600, "A <b>meter</b> is dead"
    page = parse(render(summarise(district, rows, "rules"), rows))
    assert [[*map(text, row)] for row in section(page, "events").findall(".//tbody/tr")] == [
        ["2025-01-15 01:00", "office", "A fault begins: fault, boiler"],
        ["2025-01-15 02:30", "office", "A fault ends: fault, boiler"],
        ["2025-01-15 03:00", "office", "A <b>meter</b> is dead"],
        ["2025-01-15 04:00", "office", "Its supervisor stops without notice"],
    ]


def test_a_site_that_looks_like_a_sum_stays_text_in_a_spreadsheet(tmp_path):
    district, _ = office(300, 0, hours=2)
    summary = summarise(district, rows := run(district), "rules")
    summary["sites"][0]["name"] = "-1-1"
    write_results(tmp_path, summary, [row | {"site": "-1-1"} for row in rows], None)
    assert (tmp_path / "hourly.csv").read_text().splitlines()[1].split(",")[1] == "'-1-1"
    assert [(row["site"], len(row["wells"])) for row in read_rows(tmp_path)] == [("-1-1", 2)] * 2
