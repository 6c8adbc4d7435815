"""What each owner gains or loses against a baseline, and the payments that would even that out."""

from collections.abc import Iterator, Mapping
from typing import Any

from simulator.ground.contract import HOURS_A_YEAR
from supervisor.settings.layout import linked

Summary = dict[str, Any]
LEAST_EUR = 0.5
"""A smaller loss is shown as none, and calls for no payment."""


def owners_results(baseline: Summary, run: Summary) -> Summary:
    """Payments stay among neighbours, and leave each the same share of its baseline's cost."""
    before_eur, after_eur = _net_eur(baseline), _net_eur(run)
    gains_eur = {name: eur - after_eur[name] for name, eur in before_eur.items()}
    due_eur, payments = dict.fromkeys(gains_eur, 0.0), list[Summary]()
    a_year = HOURS_A_YEAR / run["hours"]
    ends = ({pair["warm"], pair["cold"]} for pair in run["pairs"])
    for group in linked(pair for pair in ends if pair <= gains_eur.keys()):
        gains = {name: eur for name, eur in gains_eur.items() if name in group}
        if min(gains.values()) > -LEAST_EUR or (total_eur := sum(gains.values())) <= 0:
            continue
        weights = {name: max(before_eur[name], 1.0) for name in gains}
        due = {n: total_eur * weights[n] / sum(weights.values()) - eur for n, eur in gains.items()}
        due_eur |= due
        payments += [
            {"from": payer, "to": payee, "eur": eur, "yearly_eur": eur * a_year}
            for payer, payee, eur in _transfers(due)
        ]
    sites = [
        {
            "name": name,
            "baseline_eur": before_eur[name],
            "net_cost_eur": after_eur[name],
            "gain_eur": eur,
            "gain_after_payments_eur": eur + due_eur[name],
        }
        for name, eur in gains_eur.items()
    ]
    return {"sites": sites, "payments": payments}


def _net_eur(run: Summary) -> dict[str, float]:
    return {s["name"]: s["net_cost_eur"] for s in run["sites"]}


def _transfers(due_eur: Mapping[str, float]) -> Iterator[tuple[str, str, float]]:
    """Whoever owes most pays whoever is due most, which takes fewer payments than sites."""
    left = dict(due_eur)
    while True:
        payer, payee = min(left, key=left.__getitem__), max(left, key=left.__getitem__)
        if (eur := min(-left[payer], left[payee])) < 0.005:
            return
        left[payer], left[payee] = left[payer] + eur, left[payee] - eur
        yield payer, payee, eur
