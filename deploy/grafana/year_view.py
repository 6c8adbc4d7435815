"""Each well's planned year beside its course so far, and what its water is worth."""

from deploy.grafana.panels import dashboard, graph
from deploy.grafana.queries import Json, of_each, state, year_ahead
from mpc.plant.sides import WELL_KINDS


def year_view() -> Json:
    return dashboard(
        "Year",
        ("now-365d", "now+365d"),
        [
            graph(
                f"The {kind} wells' year",
                "The water stored so far, and the latest year plan as the mean of a cold and a "
                "mild year.",
                of_each("well", "volume_m3", kind),
                year_ahead("$tag_well plan", "volume_m3", kind),
            )
            for kind in WELL_KINDS
        ],
        [
            graph(
                "Worth of a cubic metre",
                "What one more in the well saves later. Below zero, the room that it takes is "
                "worth more.",
                of_each("well", "worth_eur_m3"),
                *(year_ahead("$tag_well plan", "worth_eur_m3", kind) for kind in WELL_KINDS),
            ),
            graph(
                "The permit's balance",
                "It is met when the line touches zero. Anything lacking is what the year plan "
                "cannot bring back in time. Empty without a permit.",
                state("So far", "balance_kwh"),
                year_ahead("Plan", "balance_kwh"),
                state("Lacking", "balance_lacking_kwh", "max"),
            ),
        ],
    )
