"""The owner's page: whether the supervisor would pay, after a time in shadow."""

from datetime import datetime, timedelta

import numpy as np

from simulator.report.environment import environment
from simulator.report.figures import Figure, Record
from simulator.report.plot import Plot

_AMOUNTS = {
    "electricity_kwh": "Electricity, kWh",
    "gas_kwh": "Gas, kWh",
    "heat_import_kwh": "Imported heat, kWh",
    "cold_import_kwh": "Imported cold, kWh",
    "heat_flow_m3": "Groundwater for heating, m³",
    "cold_flow_m3": "Groundwater for cooling, m³",
}
_COSTS = (
    ("metered", "Metered", "ink", "solid"),
    ("rules", "Simulated with fixed rules", "machine", "dash"),
    ("plain", "Simulated with a plain PLC", "import", "dot"),
    ("supervisor", "Simulated with the supervisor", "aquifer", "solid"),
)


def render_decision(decision: Record) -> str:
    start = datetime.fromisoformat(decision["start"])
    charts = {site["name"]: [_daily_costs(start, site)] for site in decision["sites"]}
    template = environment().get_template("owner.html.j2")
    return template.render(**decision, begin=start, charts=charts, amounts=_AMOUNTS)


def _daily_costs(start: datetime, site: Record) -> Figure:
    plot = Plot("Cost of energy (EUR a day)", height=280)
    for key, label, colour, dash in _COSTS:
        if days_eur := site["daily_eur"].get(key):
            days = [
                f"{start + timedelta(days=n + 0.5):%Y-%m-%d %H:%M}" for n in range(len(days_eur))
            ]
            plot.path(label, colour, days, np.array(days_eur), dash)
    reading = (
        "The closer the fixed rules follow the meters, the more the simulation can be trusted."
    )
    return Figure("Day by day", reading, [[plot]])
