"""The historian's measurements and fields.

No field is named after a site's own equipment: that goes by tags, and `cycle` has its totals.
"""

from dataclasses import dataclass, replace

from drivers.influx import line
from mpc.plant.machines import KINDS
from mpc.plant.sides import CIRCUIT_NAMES, WELL_KINDS

Values = dict[str, float | int | bool | str | None]

LEVELS = {"released": 0, "held": 1, "alone": 2, "coordinated": 3}


@dataclass(frozen=True)
class Field:
    unit: str
    """Empty for a count or a text. A share is a fraction of one."""
    meaning: str
    kind: type = float


def _spelled_out(fields: dict[str, Field]) -> dict[str, Field]:
    """{circuit} or {well} stands for a field on each side, and {kind} for one a kind of machine."""
    sides = [{"circuit": c, "well": w} for c, w in zip(CIRCUIT_NAMES, WELL_KINDS, strict=True)]
    kinds = [{"kind": kind, "machine": kind.replace("_", " ")} for kind in KINDS]
    return {
        name.format(**words): replace(field, meaning=field.meaning.format(**words))
        for name, field in fields.items()
        for words in (kinds if "{kind}" in name else sides)
    }


_MODE = {
    "mode": Field("", "coordinated, alone, held or released", str),
    "reason": Field("", "Why the site is in this mode", str),
}
_DECISION = {
    "level": Field("", "The mode as a number: 3 coordinated, 2 alone, 1 held, 0 released", int),
    "degraded": Field("", "1 if the mode is below the best that the controller has, else 0", int),
    "sentence": Field("", "What was decided and why, with all notes", str),
    "warnings": Field("", "The number of machines, sensors and settings that need attention", int),
    "warning": Field("", "What is wrong with each of them", str),
    "sequence": Field("", "The number under which the PLC accepted the setpoints", int),
    "electricity_eur_mwh": Field("EUR/MWh", "The hour's electricity price, with the surcharge"),
    "outdoor_c": Field("°C", "The outdoor temperature that the hour was planned with"),
    "out_of_service": Field("", "1 while an operator has taken the site out of service", int),
    "first_day_eur": Field("EUR", "What the plan's first 24 hours cost this site"),
}
_SETPOINTS = {
    "{kind}_on": Field("", "Setpoint: 1 if any {machine} is to run"),
    "{kind}_kw": Field("kW", "Setpoint: the output of all {machine}s"),
    "{circuit}_import_kw": Field("kW", "Setpoint: imported {circuit}"),
    "{circuit}_flow_m3h": Field("m³/h", "Setpoint: the flow out of the {well} wells"),
    "{well}_limit_m3": Field("m³", "Setpoint: the most that the PLC may store in the {well} wells"),
    "recovery_kw": Field("kW", "Setpoint: cold recovered from the heat pump"),
    "cooler_kw": Field("kW", "Setpoint: the dry cooler's output"),
}
_PLANT = {
    "{circuit}_tank_kwh": Field("kWh", "The {circuit} tank's level at the hour's start"),
    "{circuit}_floor_kwh": Field("kWh", "The margin that the {circuit} tank should end with"),
    "{circuit}_shortfall_kwh": Field("kWh", "The {circuit} that the hour lacks for that margin"),
    "{circuit}_empty_h": Field("h", "For how long the {circuit} tank has been measured empty"),
    "{circuit}_forecast_kw": Field("kW", "The hour's forecast {circuit} demand"),
    "{circuit}_meter_kwh": Field("kWh", "The {circuit} demand meter at the hour's start"),
    "{circuit}_pumped_m3": Field("m³", "All water metered out of the {well} wells, across resets"),
    "{kind}_running": Field("", "1 if any {machine} ran at the hour's start"),
}
_SUPPLY = {
    "{circuit}_setpoint_c": Field("°C", "The PLC's setpoint for the {circuit} circuit's supply"),
    "{circuit}_shift_k": Field("K", "The trim's part of it, which the PLC adds to its own curve"),
    "{circuit}_valve_pct": Field("%", "How far the {circuit} circuit's most open valve is open"),
}
_AQUIFER = {
    "{well}_volume_m3": Field("m³", "The water stored in the {well} wells"),
    "{well}_temperature_c": Field("°C", "The {well} wells' temperature, weighted by volume"),
    "{well}_radius_m": Field("m", "The largest thermal radius of a {well} well"),
    "{well}_energy_kwh": Field("kWh", "The {well} wells' estimated energy, counted from ambient"),
    "{well}_loss_per_year": Field("share", "The estimated yearly loss of the {well} wells' energy"),
    "{well}_overshoot_m3": Field("m³", "What the hour puts in {well} wells past their envelopes"),
    "balance_kwh": Field("kWh", "Heat less cold added to the ground, as the permit counts it"),
    "balance_limit_kwh": Field("kWh", "The highest balance that is still on course"),
    "balance_lacking_kwh": Field("kWh", "By how much the year plan misses the permit's balance"),
    "year_pumped_m3": Field("m³", "The water pumped in this calendar year"),
    "reversals_24h": Field("", "The reversals of the wells in the last 24 hours", int),
    "reversals_allowed": Field("", "`reversals_per_day` in the settings", int),
    "pump_reversals": Field("", "All reversals that the PLC has counted, across resets"),
}
_CONNECTION = {
    "electricity_kw": Field("kW", "The electricity that the plant is planned to use in the hour"),
    "other_kw": Field("kW", "What the plan leaves for the rest of the building in the hour"),
    "room_kw": Field("kW", "The most that the connection leaves to the plant in the hour"),
    "connection_kw": Field("kW", "The connection's limit in the hour"),
    "month_peak_kw": Field("kW", "This month's highest power at the connection so far"),
    "other_meter_kwh": Field("kWh", "All electricity metered for the rest of the building"),
}
_METERED = {
    "metered_eur": Field("EUR", "The past hour's electricity, gas and imports, by their meters"),
    "electric_output_kwh": Field("kWh", "Heat and cold made with electricity in the past hour"),
    "electric_input_kwh": Field("kWh", "The electricity for that. Their sums give the COP"),
    "aquifer_output_kwh": Field("kWh", "Heat and cold from the wells and their heat pumps in it"),
    "aquifer_input_kwh": Field("kWh", "The electricity for that. Their sums give the SPF"),
    "lifted_m3": Field("m³", "The water pumped in the past hour"),
    "lifted_m3k": Field("m³·K", "That water times the temperature difference that it reached"),
}
_RISK = {
    "{circuit}_error_kw": Field("kW", "Metered less forecast {circuit} demand in the past hour"),
    "{circuit}_margin_share": Field("share", "The part of the {circuit} tank that margins need"),
    "promised_risk": Field("share", "ε in the settings: the accepted chance of a shortfall"),
    "epsilon": Field("share", "The ε that the samples support"),
    "observed_risk": Field("share", "Hours above the margin or with an empty tank, over 30 days"),
    "observed_hours": Field("", "The hours in which the error could be observed", int),
    "samples": Field("", "The forecast errors behind the margins", int),
}
_SERVICE = {
    "cycle_s": Field("s", "The cycle's duration, with the wait for neighbours"),
    "solve_s": Field("s", "The solver's time"),
    "solver_status": Field("", "How the solver ended", str),
    "gap_eur": Field("EUR", "The most by which the group's plan may miss the optimum"),
    "gap_share": Field("share", "That gap over the cost of the group's first day"),
    "absent": Field("", "The sites left out of the group as silent, stale or refused", int),
    "queued_points": Field("", "The points that waited in the journal, of all its sites", int),
    "rejected_points": Field("", "The points that InfluxDB refused and the journal keeps", int),
    "waiting_cycles": Field("", "The cycles held in memory as the journal was unwritable", int),
    "certificate_days": Field("days", "Until the first of the site's OPC UA certificates expires"),
}
_PLAN = {
    "made_hour": Field("", "The hour in which the plan was made, counted from 1970", int),
    "{kind}_kw": Field("kW", "The output of all {machine}s through the block"),
    "{circuit}_import_kw": Field("kW", "Imported {circuit} through the block"),
    "{circuit}_flow_m3h": Field("m³/h", "The flow out of the {well} wells through the block"),
    "{circuit}_tank_kwh": Field("kWh", "The {circuit} tank's level at the block's end"),
    "{well}_volume_m3": Field("m³", "The {well} wells' volume at the block's end"),
    "electricity_kw": Field("kW", "The plant's electricity through the block, with a connection"),
}
_STEP = {
    **{name: field for name, field in _SETPOINTS.items() if "limit" not in name},
    "{circuit}_ordered_kw": Field("kW", "The {circuit} that all these setpoints should deliver"),
    "{circuit}_metered_kw": Field(
        "kW", "The metered {circuit} demand between its last two changes"
    ),
    "{circuit}_load_kw": Field("kW", "The {circuit} load as the step estimates it, with losses"),
    "{circuit}_tank_kwh": Field("kWh", "The {circuit} tank's level"),
    **_SUPPLY,
    "sequence": _DECISION["sequence"],
    "step_s": Field("s", "The step's duration, with reading and writing the PLC"),
    "followed": Field("", "1 if the step's own setpoints are in force, else 0", int),
    "fault": Field("", "Why they are not", str),
}
_MACHINE = {
    "on": Field("", "Setpoint: 1 if it is to run"),
    "output_kw": Field("kW", "Setpoint: its output"),
    "running": Field("", "1 if it ran at the hour's start"),
    "available": Field("", "0 if it reports a fault or is run by hand, else 1"),
    "meter_kwh": Field("kWh", "All that it has delivered, across resets, if the PLC meters it"),
}
_WELL = {
    "inflow_m3h": Field("m³/h", "Setpoint: the flow into it, negative while it is drawn on"),
    "limit_m3": Field("m³", "Setpoint: the most that the PLC may store in it"),
    "volume_m3": Field("m³", "The water stored in it"),
    "temperature_c": Field("°C", "Its temperature"),
    "radius_m": Field("m", "Its thermal radius"),
    "energy_kwh": Field("kWh", "Its estimated energy, counted from ambient"),
    "loss_per_year": Field("share", "The estimated yearly loss of its energy"),
    "overshoot_m3": Field("m³", "How far the hour takes it past its envelope"),
    "available": Field("", "0 if it is out of use, else 1"),
    "worth_eur_m3": Field("EUR/m³", "What one more cubic metre in it saves, by the year plan"),
    "in_m3": Field("m³", "All water metered into it, across resets"),
    "out_m3": Field("m³", "All water metered out of it, across resets"),
}

SCHEMA: dict[str, dict[str, Field]] = {
    "cycle": _spelled_out(
        _MODE
        | _DECISION
        | _SETPOINTS
        | _PLANT
        | _SUPPLY
        | _AQUIFER
        | _CONNECTION
        | _METERED
        | _RISK
        | _SERVICE
    ),
    "plan": _spelled_out(_PLAN),
    "step": _spelled_out(_STEP),
    "machine": _MACHINE,
    "well": _WELL,
    "year": {
        "volume_m3": Field("m³", "The well's planned volume at the start of a coming week"),
        "worth_eur_m3": Field("EUR/m³", "What a cubic metre in the well will be worth then"),
        "balance_kwh": Field("kWh", "The permit's planned balance then, without the tag `well`"),
    },
    "pair": {
        "room_m": Field("m", "What both radii may add up to: the distance over the clearance"),
        "envelope_m": Field("m", "This site's part of that room today"),
        "radius_m": Field("m", "The thermal radius of this site's well"),
        "overlap_m": Field("m", "By how much both radii pass the distance, if both are known"),
        "overlap_allowed": Field("", "Whether they may; there is then no room or envelope", bool),
    },
    "event": _MODE,
    "check": {"ok": Field("", "True; written by `ates check` to try the database", bool)},
}
"""The points, the dashboards, the alerts and docs/reference/influxdb.md follow from this."""

_KINDS = {
    measurement: {name: field.kind for name, field in fields.items()}
    for measurement, fields in SCHEMA.items()
}


def point_line(measurement: str, tags: dict[str, str], values: Values, time_s: int) -> str:
    return line(measurement, tags, values, _KINDS[measurement], time_s)


def check_line(time_s: float) -> str:
    return point_line("check", {}, {"ok": True}, int(time_s))
