"""Each owner's result, and the payments that leave all better off."""

import pytest

from simulator.studies.payments import owners_results

BEFORE = {"office": 100, "hospital": 300, "university": 200, "far": 400}


def results(costs_eur, hours=4380):
    def summary(costs):
        sites = [{"name": name, "net_cost_eur": eur} for name, eur in costs.items()]
        ends = ("office", "hospital"), ("university", "hospital"), ("office", "library")
        return {"hours": hours, "sites": sites, "pairs": [{"warm": w, "cold": c} for w, c in ends]}

    return owners_results(summary(BEFORE), summary(BEFORE | costs_eur))


def test_those_who_gain_pay_the_loser_until_all_save_the_same_share():
    # The three save 60 of 600, so they are due 10, 30 and 20.
    found = results({"office": 70, "hospital": 330, "university": 140, "far": 300})
    assert [site["gain_eur"] for site in found["sites"]] == [30, -30, 60, 100]
    after_eur = [site["gain_after_payments_eur"] for site in found["sites"]]
    assert after_eur == pytest.approx([10, 30, 20, 100])
    assert found["payments"] == [
        {"from": "university", "to": "hospital", "eur": 40, "yearly_eur": 80},
        {"from": "office", "to": "hospital", "eur": 20, "yearly_eur": 40},
    ]


@pytest.mark.parametrize(
    "costs_eur",
    [{"office": 50}, {"office": 90, "hospital": 330}, {"hospital": 330, "far": 100}],
    ids=["nobody loses", "the group loses", "only a stranger gains"],
)
def test_no_payments(costs_eur):
    found = results(costs_eur)
    assert not found["payments"]
    assert all(site["gain_after_payments_eur"] == site["gain_eur"] for site in found["sites"])
