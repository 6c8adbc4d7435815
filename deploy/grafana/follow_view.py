"""What the follow steps ordered and what was metered, minute by minute, beside the plan."""

from deploy.grafana.panels import dashboard, graph, table
from deploy.grafana.queries import SITE, Json, Series, field, hourly, metered, planned, stepped
from mpc.plant.machines import KINDS
from mpc.plant.sides import CIRCUIT_NAMES, SIDES, WELL_KINDS
from mpc.trim import BACK_PCT, BEYOND_PCT


def follow_view() -> Json:
    faults = table(
        "Steps that did not follow",
        "Why the plan's setpoints, or an earlier step's, were in force. Newest first.",
        f'SELECT {field("fault", "step")}, "daemon" FROM "step" WHERE {SITE} '
        "ORDER BY time DESC LIMIT 100",
    )
    health = [
        _graph(
            "Load followed",
            "1 while each step's own setpoints are in force. Empty if the load is not followed.",
            stepped("Followed", "followed", "min"),
        ),
        _graph(
            "Step time",
            "With reading and writing the PLC.",
            stepped("Step", "step_s", "max"),
        ),
    ]
    sides = [_side(side) for side in SIDES]
    return dashboard(
        "Following", ("now-12h", "now+3h"), *zip(*sides, strict=True), health, [faults]
    )


def _side(side: int) -> list[Json]:
    circuit, well = CIRCUIT_NAMES[side], WELL_KINDS[side]
    sources = {f"{k}_kw": f"{k.replace('_', ' ')}s" for k in KINDS if KINDS[k].side == side}
    sources[f"{circuit}_import_kw"] = "import"
    return [
        _graph(
            f"{circuit.title()} ordered and metered",
            "What all sources were told to give, and what the building took. The tank makes up "
            "the difference. The plan was made for the forecast.",
            stepped("Ordered", f"{circuit}_ordered_kw", holds="after"),
            stepped("Metered", f"{circuit}_metered_kw", holds="before"),
            hourly("Forecast", f"{circuit}_forecast_kw", dashed=True),
        ),
        _graph(
            f"{circuit.title()} tank between plans",
            "The steps steer toward the level that the plan has for the hour's end.",
            stepped("Level", f"{circuit}_tank_kwh"),
            planned("Plan", f"{circuit}_tank_kwh"),
        ),
        _graph(
            f"Flow out of the {well} wells, by step",
            "The metered flow and the plan's are means over an hour.",
            stepped("Ordered", f"{circuit}_flow_m3h", holds="after"),
            metered("Metered", f"{circuit}_pumped_m3", every="1h"),
            planned("Plan", f"{circuit}_flow_m3h"),
        ),
        _graph(
            f"{circuit.title()} machines and import, by step",
            "Added up by kind. The plan's are means over an hour.",
            *(stepped(f"Ordered: {label}", name, holds="after") for name, label in sources.items()),
            *(planned(f"Plan: {label}", name) for name, label in sources.items()),
        ),
        _graph(
            f"{circuit.title()} supply temperature",
            "The PLC's setpoint: its own curve plus the trim. Empty if the site states no "
            f"{('heating', 'cooling')[side]}.",
            stepped("Setpoint", f"{circuit}_setpoint_c"),
        ),
        _graph(
            f"Trim of the {circuit} supply",
            "What the PLC adds to its curve. It is 0 whenever the PLC has control.",
            stepped("Shift", f"{circuit}_shift_k"),
        ),
        _graph(
            f"Most open {circuit} valve",
            f"Above {BACK_PCT:g}% it takes the supply back to the curve, and above "
            f"{BEYOND_PCT:g}% beyond it.",
            stepped("Opening", f"{circuit}_valve_pct", "max"),
        ),
    ]


def _graph(title: str, description: str, *series: Series) -> Json:
    """Hourly lines have no value in most minutes, so only a longer gap breaks a line."""
    panel = graph(title, description, *series) | {"interval": "1m"}
    panel["fieldConfig"]["defaults"]["custom"]["spanNulls"] = 3_660_000
    return panel
