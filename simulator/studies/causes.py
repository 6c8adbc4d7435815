"""Where a saving comes from. The causes add up to the difference in net cost."""

from collections.abc import Mapping, Sequence
from typing import Any

from simulator.plant.district import STORED_EUR_KWH, UNMET_EUR_KWH, HourlyRow
from simulator.plant.meters import CIRCUIT_NAMES
from simulator.plant.site import SimulatedSite
from simulator.studies.excerpts import tanks_gain_eur
from supervisor.sensing.tariff import gas_eur_kwh


def stored_eur(site: SimulatedSite) -> float:
    """The worth of what a site's wells and tanks have gained since the start."""
    return STORED_EUR_KWH * site.gained_kwh + tanks_gain_eur(site)


def ledger(site: SimulatedSite, rows: Sequence[HourlyRow]) -> dict[str, float]:
    """A site's net cost in parts."""
    parts = {
        "electricity_eur": sum(r["electricity_kwh"] * r["electricity_eur_mwh"] for r in rows)
        / 1000,
        "peak_eur": site.connection.charged_eur,
        "wear_eur": site.equipment.wear_eur,
        "unmet_eur": UNMET_EUR_KWH * sum(c.meters.unmet_kwh for c in site.equipment.circuits),
        "stored_eur": -stored_eur(site),
    }
    for name, circuit in zip(CIRCUIT_NAMES, site.equipment.circuits, strict=True):
        meters, price_eur_mwh = circuit.meters, circuit.imports and circuit.imports.price_eur_mwh
        bought_eur = meters.import_kwh * (price_eur_mwh or 0.0) / 1000
        parts[f"{name}_fuel_eur"] = bought_eur + meters.gas_kwh * gas_eur_kwh(
            site.scenario.grid, site.name
        )
        parts[f"{name}_electricity_kwh"] = meters.electricity_kwh
    return parts


def causes_eur(baseline: Mapping[str, Any], run: Mapping[str, Any]) -> dict[str, float] | None:
    """A change in electricity counts at the price that the baseline paid on average.

    None for a summary from a release that kept no ledger.
    """
    if not all("ledger" in site for site in (*baseline["sites"], *run["sites"])):
        return None
    before, after = (
        {
            key: sum(site["ledger"][key] for site in each["sites"])
            for key in each["sites"][0]["ledger"]
        }
        for each in (baseline, run)
    )
    saved = {key: before[key] - after[key] for key in before}
    used_kwh = before["heat_electricity_kwh"] + before["cold_electricity_kwh"]
    price = before["electricity_eur"] / used_kwh if used_kwh else 0.0
    heat_eur, cold_eur = (price * saved[f"{name}_electricity_kwh"] for name in CIRCUIT_NAMES)
    return {
        "heating": saved["heat_fuel_eur"] + heat_eur,
        "cooling": saved["cold_fuel_eur"] + cold_eur,
        "timing": saved["electricity_eur"] - heat_eur - cold_eur,
        **{key: saved[f"{key}_eur"] for key in ("peak", "wear", "unmet", "stored")},
    }
