"""Each machine and each well by its name, the electricity connection, and the wear of the wells."""

from dataclasses import replace

from deploy.grafana.panels import dashboard, graph
from deploy.grafana.queries import Json, hourly, metered, metered_each, of_each, planned, state
from mpc.plant.sides import WELL_KINDS


def equipment_view() -> Json:
    return dashboard(
        "Equipment",
        ("now-7d", "now+24h"),
        _machines(),
        _connection_and_wear(),
        *zip(*map(_wells, WELL_KINDS), strict=True),
        _flows(),
    )


def _machines() -> list[Json]:
    setpoint = of_each("machine", "output_kw", setpoint=True)
    return [
        graph(
            "Output by machine",
            "Each hour's first setpoint, and what was delivered where the PLC meters it.",
            replace(setpoint, label="$tag_machine setpoint", dashed=True),
            metered_each("metered", "machine", "meter_kwh"),
        ),
        graph(
            "Machines running",
            "1 if the PLC reported it running at the hour's start.",
            of_each("machine", "running"),
        ),
        graph(
            "Machines and wells in service",
            "0 while it reports a fault or is run by hand. Plans then do without it.",
            of_each("machine", "available"),
            of_each("well", "available"),
        ),
    ]


def _connection_and_wear() -> list[Json]:
    return [
        graph(
            "Electricity of the plant",
            "As planned, against the room that the rest of the building leaves. Empty without a "
            "connection.",
            hourly("Planned", "electricity_kw"),
            hourly("Room", "room_kw", dashed=True),
            planned("Plan", "electricity_kw"),
        ),
        graph(
            "Connection",
            "The month's peak is what is paid for. Empty without a connection.",
            state("Month's peak", "month_peak_kw", "max"),
            state("Limit", "connection_kw", dashed=True),
            metered("Rest of the building", "other_meter_kwh"),
            hourly("Kept for the rest of the building", "other_kw", dashed=True),
        ),
        graph(
            "Reversals",
            "How often the wells changed between heating and cooling. The hourly count needs a PLC "
            "that keeps it.",
            state("Last 24 hours", "reversals_24h", "max"),
            state("Allowed in 24 hours", "reversals_allowed", dashed=True),
            metered("Counted in the hour", "pump_reversals"),
        ),
    ]


def _wells(kind: str) -> list[Json]:
    return [
        graph(f"{what} of each {kind} well", description, of_each("well", name, kind))
        for what, name, description in (
            ("Volume", "volume_m3", "The water stored in it."),
            ("Radius", "radius_m", "The Aquifer view sets it against the room in each pair."),
            ("Temperature", "temperature_c", "As measured at the well."),
        )
    ]


def _flows() -> list[Json]:
    return [
        graph(
            "Flow by well",
            "Each hour's first setpoints. Above zero a well is filled, and below zero drawn on.",
            of_each("well", "inflow_m3h", setpoint=True),
        ),
        graph(
            "Metered flow by well",
            "A well that shares its header shows here only if it has meters of its own.",
            metered_each("in", "well", "in_m3"),
            metered_each("out", "well", "out_m3"),
        ),
    ]
