"""The views behind the first: the aquifer, the risk, and the service itself."""

from deploy.grafana.panels import dashboard, graph, table
from deploy.grafana.queries import (
    BY_PAIR,
    ROLE,
    SITE,
    Json,
    Series,
    both_radii,
    field,
    hourly,
    metered,
    of_pairs,
    state,
)
from mpc.plant.sides import CIRCUIT_NAMES, WELL_KINDS


def aquifer_view() -> Json:
    ours = f'("warm" =~ /^$site$/ OR "cold" =~ /^$site$/) AND {ROLE}'
    pair = "$tag_warm/$tag_cold $tag_warm_well $tag_cold_well"
    return dashboard(
        "Aquifer",
        ("now-90d", "now"),
        [
            graph(
                "Radii against distance",
                "For each pair (warm/cold), both radii must fit in the room: the distance over "
                "the clearance. The sum is drawn where both sites wrote a radius. Wells are named "
                "if two sites have several pairs.",
                both_radii(f"{pair} both radii", ours),
                of_pairs(f"{pair} room", "room_m", SITE, BY_PAIR, dashed=True),
                of_pairs(f"{pair} radius of $tag_site", "radius_m", ours, f'{BY_PAIR}, "site"'),
            ),
            graph(
                "Own radius against envelope",
                "The envelope is this site's part of the room. Neighbours trade it by the day.",
                of_pairs(f"{pair} radius", "radius_m", SITE, BY_PAIR),
                of_pairs(f"{pair} envelope", "envelope_m", SITE, BY_PAIR, dashed=True),
            ),
            graph(
                "Overlap",
                "By how much a pair's two radii pass the distance between its wells. A pair whose "
                "owners both allow overlap has no room and no envelope in the other graphs.",
                of_pairs(f"{pair} overlap", "overlap_m", SITE, BY_PAIR),
            ),
        ],
        [
            graph("Volumes", "The water in all wells of each kind.", *_wells("volume_m3")),
            graph("Temperatures", "Measured, and weighted by volume.", *_wells("temperature_c")),
            graph("Stored energy", "Estimated, and counted from ambient.", *_wells("energy_kwh")),
        ],
        [
            graph(
                "Permit balance",
                "Heat less cold added to the ground. Below the limit, it can reach zero in time. "
                "Empty without a permit.",
                state("Balance", "balance_kwh"),
                state("Limit", "balance_limit_kwh", dashed=True),
            ),
            graph(
                "Pumped this year",
                "Both directions, since 1 January or the first cycle. Empty without a permit.",
                state("Pumped", "year_pumped_m3", "max"),
            ),
            graph(
                "Yearly loss",
                "The share of their energy that the wells are estimated to lose in a year.",
                *_wells("loss_per_year"),
            ),
        ],
    )


def risk_view() -> Json:
    return dashboard(
        "Risk",
        ("now-30d", "now"),
        [
            graph(
                "Promised against observed shortfalls",
                "Observed is the share of hours in which demand beat the forecast by more than the "
                "margin, over about 30 days. It swings widely in the first weeks.",
                state("Observed", "observed_risk"),
                state("Promised", "promised_risk", dashed=True),
                state("Supported by the samples", "epsilon", dashed=True),
            ),
            graph(
                "Planned shortfalls",
                "What an hour's plan lacked to keep a tank at its margin. Normally zero.",
                *_circuits("shortfall_kwh", "max"),
            ),
        ],
        [
            graph(
                f"{circuit.title()} forecast",
                "Each hour's forecast at its start, and the demand that was then metered.",
                metered("Metered", f"{circuit}_meter_kwh"),
                hourly("Forecast", f"{circuit}_forecast_kw", dashed=True),
            )
            for circuit in CIRCUIT_NAMES
        ],
        [
            graph(
                "Forecast error",
                "Metered less forecast demand in the hour before. Above zero it drains the tank.",
                *_circuits("error_kw"),
            ),
            graph(
                "Tank taken up by margins",
                "Above 100%, the tank is too small for the promised risk.",
                *_circuits("margin_share", "max"),
            ),
            graph(
                "Evidence",
                "The errors that the margins rest on, and the hours that were observed.",
                state("Samples", "samples"),
                state("Observed hours", "observed_hours"),
            ),
        ],
    )


def service_view() -> Json:
    return dashboard(
        "Service",
        ("now-7d", "now"),
        [
            graph(
                "Cycle and solve time",
                "A cycle includes the wait for neighbours, so an absent one makes it long.",
                state("Cycle", "cycle_s", "max"),
                state("Solve", "solve_s", "max"),
            ),
            graph(
                "Gap",
                "The most by which the plan may miss the optimum, over the cost of its first day.",
                state("Gap", "gap_share", "max"),
            ),
        ],
        [
            graph(
                "Stale neighbours",
                "Sites left out of the group as silent, stale or refused. The Site view says why.",
                state("Absent", "absent", "max"),
            ),
            graph(
                "Queue",
                "What waited when each cycle ended. An outage of InfluxDB shows once it is over.",
                state("Points for InfluxDB", "queued_points", "max"),
                state("Points refused", "rejected_points", "max"),
                state("Cycles for the journal", "waiting_cycles", "max"),
            ),
            graph(
                "Certificate",
                "Until the first OPC UA certificate expires. Empty without encryption.",
                state("Time left", "certificate_days", "min"),
            ),
        ],
        [
            table(
                "Changes of mode",
                "Each start and each change, with hand-backs between cycles. Newest first.",
                f'SELECT {field("mode", "event")}, {field("reason", "event")}, "daemon" '
                f'FROM "event" WHERE {SITE} ORDER BY time DESC LIMIT 200',
            )
        ],
    )


def _wells(name: str) -> list[Series]:
    return [state(f"{well.title()} wells", f"{well}_{name}") for well in WELL_KINDS]


def _circuits(name: str, how: str = "mean") -> list[Series]:
    return [state(circuit.title(), f"{circuit}_{name}", how) for circuit in CIRCUIT_NAMES]
