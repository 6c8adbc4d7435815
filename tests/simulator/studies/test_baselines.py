"""`plain` knows nothing of its neighbours, and stands beside every saving among them."""

import json
import tomllib

import pytest

from simulator.api import run as simulated
from tests.support.browser import look_at
from tests.support.logged_plant import series, write_log
from tests.support.processes import run
from tests.support.settings import write_settings

WINTER = {"days": 2, "start": "2025-01-15"}
DAYS = ("--days", 2, "--start", "2025-01-15")
CLOSE = {"sites.hospital.warm_well.x_m": 30, "sites.hospital.cold_well.x_m": 30}
"""So close that fixed shares soon leave the load to boilers and chillers."""


def cost_eur(path, controller, changes):
    write_settings(path, CLOSE | changes, sites=2)
    return simulated(path, controller=controller, **WINTER).summary["cost_eur"]


def test_plain_is_rules_without_neighbours_and_so_is_rules_where_overlap_is_allowed(tmp_path):
    path = tmp_path / "grid.toml"
    plain_eur = cost_eur(path, "plain", {})
    assert cost_eur(path, "rules", {"aquifer.pair_within_m": 1}) == plain_eur
    assert cost_eur(path, "rules", {"aquifer.overlap": "allowed"}) == plain_eur
    assert cost_eur(path, "rules", {}) > 1.2 * plain_eur


def test_tune_starts_from_the_cost_of_the_plc_that_it_is_asked_for(tmp_path):
    def printed(*options):
        result = run("ates-sim", "tune", path, *DAYS, "--trials", 1, *options)
        assert tomllib.loads(result.stdout)["sites"].keys() == {"office", "hospital"}
        return result.stdout

    write_settings(path := tmp_path / "grid.toml", CLOSE, sites=2)
    plain = printed("--controller", "plain")
    assert plain != printed()
    write_settings(path, CLOSE | {"aquifer.pair_within_m": 1}, sites=2)
    assert plain == printed()


def test_a_study_of_neighbours_shows_plain_unasked_and_each_owners_result(tmp_path):
    write_settings(tmp_path / "grid.toml", CLOSE, sites=2)
    chosen = ("--controller", "rules", "--controller", "mcs")
    result = run("ates-sim", "study", tmp_path / "grid.toml", *DAYS, *chosen, "--out", tmp_path)
    assert "more than plain in these" in result.stdout, result.stderr
    assert "But plain lets wells overlap" in result.stdout
    plain, mcs = (json.loads((tmp_path / n / "summary.json").read_text()) for n in ("plain", "mcs"))
    against = json.loads((tmp_path / "summary.json").read_text())["controllers"][-1]["against"]
    lost_eur = mcs["net_cost_eur"] - plain["net_cost_eur"]
    gains_eur = [site["gain_eur"] for site in against["plain"]["sites"]]
    assert sum(gains_eur) == pytest.approx(-lost_eur)
    title, gains = look_at(
        tmp_path / "report.html",
        """return [document.querySelector("h1").innerText,
            [...document.querySelectorAll("#owners-plain td:nth-child(4)")]
                .map(cell => cell.innerText)]""",
    )
    assert f"{lost_eur / plain['net_cost_eur']:.1%} more than with a plain PLC" in title
    assert "than with fixed rules" in title
    shown_eur = [float(text.replace(",", "").replace("\N{MINUS SIGN}", "-")) for text in gains]
    assert shown_eur == pytest.approx([*gains_eur, -lost_eur], abs=0.5)


def test_a_backtest_beside_a_neighbour_also_gives_the_saving_over_plain(tmp_path):
    grid, log = write_log(tmp_path, series(), hours=96)
    text = grid.read_text().replace("warm_well = {", "warm_well = { x_m = 0, y_m = 400,")
    text = text.replace("cold_well = {", "cold_well = { x_m = 0, y_m = 0,")
    library = "supervised = false\nwarm_well = { x_m = 40, y_m = 0, radius_m = 38 }\n"
    grid.write_text(f"{text}[neighbours.library]\n{library}")
    result = run("ates-sim", "backtest", grid, "--log", log, "--out", tmp_path / "out")
    assert result.returncode == 0, result.stderr
    [site] = json.loads((tmp_path / "out" / "decision.json").read_text())["sites"]
    assert site["plain"]["cost_eur"] < 0.8 * site["rules_eur"], "the cold well has 2 m of room"
    assert site["plain"]["saving_eur"] < 0
    assert site["plain"]["text"] in result.stdout
    assert site["plain"]["text"] in (tmp_path / "out" / "owner.html").read_text("utf-8")
