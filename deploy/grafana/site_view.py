"""The view to open first: whether all is well, and then one site's day before and after now."""

from deploy.grafana.alerts import ALERTS
from deploy.grafana.fleet_view import metered_panels
from deploy.grafana.panels import dashboard, graph, modes, table, tile
from deploy.grafana.queries import SITE, Json, field, hourly, metered, planned, state
from mpc.plant.machines import KINDS
from mpc.plant.sides import CIRCUIT_NAMES, SIDES, WELL_KINDS


def site_view() -> Json:
    decisions = table(
        "Latest decisions of $site",
        "Each cycle's mode, its reason, and what was done. Newest first.",
        f'SELECT {field("mode")}, {field("reason")}, {field("sentence")}, "daemon" '
        f'FROM "cycle" WHERE {SITE} ORDER BY time DESC LIMIT 24',
    )
    warnings = table(
        "Warnings of $site",
        "Each names a machine, a sensor or a setting. Empty while all is well.",
        f'SELECT {field("warning")} FROM "cycle" WHERE {field("warnings")} > 0 AND {SITE} '
        "ORDER BY time DESC LIMIT 24",
    )
    sides = [_side(side) for side in SIDES]
    return dashboard(
        "Site",
        ("now-24h", "now+24h"),
        [tile(alert) for alert in ALERTS],
        [modes("Mode of every site", "The best mode of the site's daemons. A gap has no cycle.")],
        [decisions, warnings],
        *zip(*sides, strict=True),
        metered_panels(),
        [
            graph(
                "Cost of the next 24 hours",
                "Energy and machine starts, as each hour's plan expected them. It is not a bill.",
                state("Planned", "first_day_eur"),
            ),
            graph(
                "Electricity price",
                "The price that each hour was planned with, surcharge included.",
                hourly("Price", "electricity_eur_mwh"),
            ),
            graph(
                "Recovery and dry cooler",
                "Setpoints. Empty for a site without this equipment.",
                hourly("Recovered cold", "recovery_kw"),
                hourly("Dry cooler", "cooler_kw"),
            ),
        ],
    )


def _side(side: int) -> list[Json]:
    circuit, well = CIRCUIT_NAMES[side], WELL_KINDS[side]
    kinds = {k: f"{k.replace('_', ' ').capitalize()}s" for k in KINDS if KINDS[k].side == side}
    return [
        graph(
            f"{circuit.title()} tank",
            "Plans end each hour at or above the margin, and forecast errors may then use it up. "
            "A shortfall is what a plan lacked to do so.",
            state("Level", f"{circuit}_tank_kwh"),
            hourly("Margin", f"{circuit}_floor_kwh"),
            hourly("Shortfall", f"{circuit}_shortfall_kwh"),
            planned("Plan", f"{circuit}_tank_kwh"),
        ),
        graph(
            f"Flow out of the {well} wells",
            "The setpoint is the hour's first, and the Following view has the others. The metered "
            "flow also leaves it when the PLC steps in or the pump fails.",
            hourly("Setpoint", f"{circuit}_flow_m3h"),
            metered("Metered", f"{circuit}_pumped_m3"),
            planned("Plan", f"{circuit}_flow_m3h"),
        ),
        graph(
            f"{circuit.title()} demand, machines and import",
            "Metered demand, and each hour's first setpoints added up by kind. The aquifer and the "
            "tank give the rest.",
            metered("Demand", f"{circuit}_meter_kwh"),
            *(hourly(f"{label} setpoint", f"{kind}_kw") for kind, label in kinds.items()),
            hourly("Import setpoint", f"{circuit}_import_kw"),
            *(planned(f"{label} plan", f"{kind}_kw") for kind, label in kinds.items()),
            planned("Import plan", f"{circuit}_import_kw"),
        ),
        graph(
            f"{circuit.title()} machines on or off",
            "1 if any of a kind is on. The setpoint, and what the PLC reported at each hour's "
            "start. The Equipment view has each machine.",
            *(hourly(f"{label} setpoint", f"{kind}_on") for kind, label in kinds.items()),
            *(state(f"{label} running", f"{k}_running", dashed=True) for k, label in kinds.items()),
        ),
    ]
