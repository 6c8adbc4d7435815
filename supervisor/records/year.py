"""A year plan as `ates status` shows it: each well by month, so far and ahead."""

from collections.abc import Iterator, Sequence
from typing import Any

from mpc.year.types import WEEK_H, WEEKS, YearPlan
from supervisor.calendar import iso
from supervisor.records.cycle_record import CycleRecord

MONTH_H, MONTHS_BACK = 730, 6
MOST_WELLS_SHOWN = 8


def year_status(year: YearPlan, now: CycleRecord, earlier: Sequence[CycleRecord]) -> dict[str, Any]:
    """`earlier` has a record from about each month back, the oldest first."""
    ahead = [year.hour + WEEK_H * week for week in range(1, WEEKS + 1)]
    wells = [
        {
            "name": well.name,
            "kind": well.kind,
            "worth_eur_m3": year.at(worth, now.hour),
            "so_far": [
                {"time": iso(3600 * record.hour), "volume_m3": then.volume_m3}
                for record in (*earlier, now)
                for then in record.wells
                if then.name == well.name
            ],
            "planned": [
                {"time": iso(3600 * hour), "volume_m3": volume_m3}
                for hour, volume_m3 in zip(ahead, volumes_m3[1:], strict=True)
            ],
        }
        for well, volumes_m3, worth in zip(
            now.wells, year.volume_m3, year.worth_eur_m3, strict=False
        )
    ]
    balance = None
    if year.balance:
        reached = (
            h for h, kwh in zip((year.hour, *ahead), year.balance.total, strict=True) if kwh <= 0
        )
        balance = {
            "will_be_met": not year.lacking_kwh,
            "lacking_kwh": year.lacking_kwh,
            "now_kwh": now.measures.get("balance_kwh"),
            "lowest_kwh": min(year.balance.total),
            "reached": next((iso(3600 * hour) for hour in reached), None),
        }
    return {"made": iso(3600 * year.hour), "wells": wells, "balance": balance}


def year_lines(year: dict[str, Any]) -> Iterator[str]:
    yield f"  Year plan of {year['made'][:10]}, in 1,000 m³ at about each month:"
    for well in year["wells"][:MOST_WELLS_SHOWN]:
        so_far, planned = (
            " ".join(f"{point['volume_m3'] / 1000:.0f}" for point in points)
            for points in (
                well["so_far"],
                [well["planned"][round(n * WEEKS / 12) - 1] for n in range(1, 13)],
            )
        )
        name = well["kind"].title() + (
            " well" if well["name"] == well["kind"] else f" well {well['name']}"
        )
        worth = f"a cubic metre is worth {well['worth_eur_m3']:.2f} EUR"
        yield f"    {name}: so far {so_far}; planned {planned}; {worth}."
    if (more := len(year["wells"]) - MOST_WELLS_SHOWN) > 0:
        yield f"    {more} more wells are in --json."
    if balance := year["balance"]:
        yield f"  {balance_sentence(balance)}"


def balance_sentence(balance: dict[str, Any]) -> str:
    if not balance["will_be_met"]:
        lacking_mwh = balance["lacking_kwh"] / 1000
        return f"The permit's balance will be missed by about {lacking_mwh:,.0f} MWh."
    if balance["reached"]:
        return f"The permit's balance will be met, by about {balance['reached'][:10]}."
    lowest_mwh = balance["lowest_kwh"] / 1000
    return f"The permit's balance will be met later. This year it falls to {lowest_mwh:,.0f} MWh."
