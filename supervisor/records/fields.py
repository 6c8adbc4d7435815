"""The historian's measurements and fields, and a cycle written as them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from drivers.influx import line
from mpc.plant.equipment import MACHINE_NAMES
from mpc.plant.sides import CIRCUIT_NAMES, WELL_KINDS
from supervisor.control.carryover import KeptPlan
from supervisor.records.cycle_record import CycleRecord

Values = dict[str, float | int | bool | str | None]

LEVELS = {"released": 0, "held": 1, "alone": 2, "coordinated": 3}


@dataclass(frozen=True)
class Field:
    unit: str
    """Empty for a count or a text. A share is a fraction of one."""
    meaning: str
    kind: type = float


def _by_side(fields: dict[str, Field]) -> dict[str, Field]:
    """A name with {circuit}, {machine} or {well} stands for one field on each side."""
    sides = [
        {"circuit": circuit, "machine": machine, "well": well}
        for circuit, machine, well in zip(CIRCUIT_NAMES, MACHINE_NAMES, WELL_KINDS, strict=True)
    ]
    return {
        name.format(**words): replace(field, meaning=field.meaning.format(**words))
        for name, field in fields.items()
        for words in sides
    }


_MODE = {
    "mode": Field("", "coordinated, alone, held or released", str),
    "reason": Field("", "Why the site is in this mode", str),
}
_DECISION = {
    "level": Field("", "The mode as a number: 3 coordinated, 2 alone, 1 held, 0 released", int),
    "degraded": Field("", "1 if the mode is below the best that the controller has, else 0", int),
    "sentence": Field("", "What was decided and why, with all notes", str),
    "sequence": Field("", "The number under which the PLC accepted the setpoints", int),
    "electricity_eur_mwh": Field("EUR/MWh", "The hour's electricity price, with the surcharge"),
    "first_day_eur": Field("EUR", "What the plan's first 24 hours cost this site"),
}
_SETPOINTS = {
    "{machine}_on": Field("", "Setpoint: 1 if the {machine} is to run"),
    "{machine}_kw": Field("kW", "Setpoint: the {machine}'s output"),
    "{circuit}_import_kw": Field("kW", "Setpoint: imported {circuit}"),
    "{circuit}_flow_m3h": Field("m³/h", "Setpoint: the flow out of the {well} well"),
    "{well}_limit_m3": Field("m³", "Setpoint: the most that the PLC may store in the {well} well"),
    "recovery_kw": Field("kW", "Setpoint: cold recovered from the heat pump"),
    "cooler_kw": Field("kW", "Setpoint: the dry cooler's output"),
}
_PLANT = {
    "{circuit}_tank_kwh": Field("kWh", "The {circuit} tank's level at the hour's start"),
    "{circuit}_floor_kwh": Field("kWh", "The margin that the {circuit} tank should end with"),
    "{circuit}_shortfall_kwh": Field("kWh", "The {circuit} that the hour lacks for that margin"),
    "{circuit}_forecast_kw": Field("kW", "The hour's forecast {circuit} demand"),
    "{circuit}_meter_kwh": Field("kWh", "The {circuit} demand meter at the hour's start"),
    "{circuit}_pumped_m3": Field("m³", "All water metered out of the {well} well, across resets"),
    "{machine}_running": Field("", "1 if the {machine} ran at the hour's start"),
}
_AQUIFER = {
    "{well}_volume_m3": Field("m³", "The water stored in the {well} well"),
    "{well}_temperature_c": Field("°C", "The {well} well's temperature"),
    "{well}_radius_m": Field("m", "The {well} well's thermal radius"),
    "{well}_energy_kwh": Field("kWh", "The {well} well's estimated energy, counted from ambient"),
    "{well}_loss_per_year": Field("share", "The estimated yearly loss of the {well} well's energy"),
    "{well}_overshoot_m3": Field("m³", "How far the hour takes the {well} well past its envelope"),
    "balance_kwh": Field("kWh", "Heat less cold added to the ground, as the permit counts it"),
    "balance_limit_kwh": Field("kWh", "The highest balance that is still on course"),
    "year_pumped_m3": Field("m³", "The water pumped in this calendar year"),
}
_RISK = {
    "{circuit}_error_kw": Field("kW", "Metered less forecast {circuit} demand in the past hour"),
    "{circuit}_margin_share": Field("share", "The part of the {circuit} tank that margins need"),
    "promised_risk": Field("share", "ε in the settings: the accepted chance of a shortfall"),
    "epsilon": Field("share", "The ε that the samples support"),
    "observed_risk": Field("share", "Hours with an error above the margin, over about 30 days"),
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
    "{machine}_kw": Field("kW", "The {machine}'s output through the block"),
    "{circuit}_import_kw": Field("kW", "Imported {circuit} through the block"),
    "{circuit}_flow_m3h": Field("m³/h", "The flow out of the {well} well through the block"),
    "{circuit}_tank_kwh": Field("kWh", "The {circuit} tank's level at the block's end"),
    "{well}_volume_m3": Field("m³", "The {well} well's volume at the block's end"),
}

SCHEMA: dict[str, dict[str, Field]] = {
    "cycle": _by_side(_MODE | _DECISION | _SETPOINTS | _PLANT | _AQUIFER | _RISK | _SERVICE),
    "plan": _by_side(_PLAN),
    "pair": {
        "room_m": Field("m", "What both radii may add up to: the distance over the clearance"),
        "envelope_m": Field("m", "This site's part of that room today"),
        "radius_m": Field("m", "The thermal radius of this site's well"),
    },
    "event": _MODE,
    "check": {"ok": Field("", "True; written by `ates check` to try the database", bool)},
}
"""The points, the dashboards, the alerts and the table in docs/monitoring.md follow from this."""

_KINDS = {
    measurement: {name: field.kind for name, field in fields.items()}
    for measurement, fields in SCHEMA.items()
}


def cycle_lines(record: CycleRecord, plan: KeptPlan | None) -> Iterator[str]:
    """Stamped with the hour, so that a repeated cycle replaces its earlier points."""
    tags, time_s = _tags(record), 3600 * record.hour
    values: Values = {**record.measures, **record.setpoints}
    values |= {"mode": record.mode, "level": LEVELS[record.mode], "reason": record.reason}
    values |= {"sentence": record.sentence, "absent": len(record.absent)}
    values |= {"sequence": record.sequence, "cycle_s": record.cycle_s}
    # A controller that never coordinates is alone without a reason.
    at_best = record.mode == "coordinated" or (record.mode == "alone" and not record.reason)
    values["degraded"] = not at_best
    if solve := record.solve:
        values |= {
            "solver_status": solve.status.value,
            "solve_s": solve.seconds,
            "gap_eur": solve.gap_eur,
        }
        if solve.gap_eur is not None and solve.first_day_eur:
            values["gap_share"] = solve.gap_eur / solve.first_day_eur
    yield _line("cycle", tags, values, time_s)
    for pair in record.pairs:
        radii = pair.model_dump(include=set(SCHEMA["pair"]))
        yield _line("pair", tags | {"warm": pair.warm, "cold": pair.cold}, radii, time_s)
    if plan and record.solve:
        yield from _plan_lines(tags, plan)


def event_line(record: CycleRecord) -> str:
    values: Values = {"mode": record.mode, "reason": record.reason}
    return _line("event", _tags(record), values, int(record.time_s))


def check_line(time_s: float) -> str:
    return _line("check", {}, {"ok": True}, int(time_s))


def _line(measurement: str, tags: dict[str, str], values: Values, time_s: int) -> str:
    return line(measurement, tags, values, _KINDS[measurement], time_s)


def _plan_lines(tags: dict[str, str], kept: KeptPlan) -> Iterator[str]:
    """One point per block, at its end. The lead tag keeps successive plans apart."""
    for block, lead_h in enumerate(kept.blocks.edges[1:].tolist()):
        values: Values = {}
        for side, plan in enumerate(kept.plan.circuits):
            values[f"{MACHINE_NAMES[side]}_kw"] = plan.machine_kw[block]
            values[f"{CIRCUIT_NAMES[side]}_import_kw"] = plan.import_kw[block]
            values[f"{CIRCUIT_NAMES[side]}_flow_m3h"] = plan.flow_m3h[block]
            values[f"{CIRCUIT_NAMES[side]}_tank_kwh"] = plan.tank_kwh[block]
            values[f"{WELL_KINDS[side]}_volume_m3"] = plan.volume_m3[block]
        rounded: Values = {name: round(float(value or 0), 1) for name, value in values.items()}
        rounded["made_hour"] = kept.hour
        time_s = 3600 * (kept.hour + lead_h)
        yield _line("plan", tags | {"lead_h": str(lead_h)}, rounded, time_s)


def _tags(record: CycleRecord) -> dict[str, str]:
    """With the daemon, or one that is cut off from the PLC would overwrite its standby's points."""
    role = "shadow" if record.shadow else "live"
    return {"site": record.site, "role": role, "daemon": str(record.owner)}
