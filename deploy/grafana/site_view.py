"""The view to open first: whether all is well, and then one site's day before and after now."""

from deploy.grafana.alerts import ALERTS
from deploy.grafana.panels import dashboard, graph, modes, table, tile
from deploy.grafana.queries import SITE, Json, field, hourly, metered, planned, state
from mpc.plant.equipment import CIRCUIT_NAMES, MACHINE_NAMES, WELL_NAMES


def site_view() -> Json:
    decisions = table(
        "Latest decisions of $site",
        "Each cycle's mode, its reason, and what was done. Newest first.",
        f'SELECT {field("mode")}, {field("reason")}, {field("sentence")}, "daemon" '
        f'FROM "cycle" WHERE {SITE} ORDER BY time DESC LIMIT 24',
    )
    sides = [_side(*names) for names in zip(CIRCUIT_NAMES, MACHINE_NAMES, WELL_NAMES, strict=True)]
    return dashboard(
        "Site",
        ("now-24h", "now+24h"),
        [tile(alert) for alert in ALERTS],
        [modes("Mode of every site", "The best mode of the site's daemons. A gap has no cycle.")],
        [decisions],
        *zip(*sides, strict=True),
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


def _side(circuit: str, machine: str, well: str) -> list[Json]:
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
            f"Flow out of the {well} well",
            "The metered flow leaves the setpoint when the PLC steps in or the pump fails.",
            hourly("Setpoint", f"{circuit}_flow_m3h"),
            metered("Metered", f"{circuit}_pumped_m3"),
            planned("Plan", f"{circuit}_flow_m3h"),
        ),
        graph(
            f"{circuit.title()} demand, {machine} and import",
            "Metered demand and the setpoints beside it. The aquifer and the tank give the rest.",
            metered("Demand", f"{circuit}_meter_kwh"),
            hourly(f"{machine.title()} setpoint", f"{machine}_kw"),
            hourly("Import setpoint", f"{circuit}_import_kw"),
            planned(f"{machine.title()} plan", f"{machine}_kw"),
            planned("Import plan", f"{circuit}_import_kw"),
        ),
        graph(
            f"{machine.title()} on or off",
            "1 is on. The setpoint, and what the PLC reported at each hour's start.",
            hourly("Setpoint", f"{machine}_on"),
            state("Running", f"{machine}_running", dashed=True),
        ),
    ]
