"""A cycle or a follow step, written as points for the historian."""

from collections.abc import Iterator

from drivers.plc import name_of
from drivers.plc.contract import NO_LIMIT_M3
from mpc.plant.sides import CIRCUIT_NAMES, WELL_KINDS
from mpc.year.types import WEEK_H, WEEKS, YearPlan
from supervisor.control.step_record import StepRecord
from supervisor.plans import KeptPlan
from supervisor.records.cycle_record import CycleRecord, PairRecord
from supervisor.records.fields import LEVELS, SCHEMA, Values, point_line
from supervisor.sensing.supply import SUPPLY_POINTS

_SITE_SETPOINTS = (
    *(f"{circuit}_{what}" for what in ("import_kw", "flow_m3h") for circuit in CIRCUIT_NAMES),
    *("recovery_kw", "cooler_kw"),
)


def cycle_lines(record: CycleRecord, plan: KeptPlan | None) -> Iterator[str]:
    """Stamped with the hour, so that a repeated cycle replaces its earlier points."""
    tags, time_s = _tags(record), 3600 * record.hour
    values: Values = {**record.measures, **_setpoint_totals(record), **_decision(record)}
    yield point_line("cycle", tags, values | _no_tanks(record), time_s)
    for measurement, own_tags, values in _parts(record):
        yield point_line(measurement, tags | own_tags, values, time_s)
    if record.year:
        yield from _year_lines(record, record.year)
    if plan and record.solve:
        # One point per block, at its end. The lead tag keeps successive plans apart.
        for block, lead_h in enumerate(plan.blocks.edges[1:].tolist()):
            values = _planned(plan, block) | _no_tanks(record)
            end_s = 3600 * (plan.hour + lead_h)
            yield point_line("plan", tags | {"lead_h": str(lead_h)}, values, end_s)


def _year_lines(record: CycleRecord, year: YearPlan) -> Iterator[str]:
    """At the same moments from day to day, so that each plan replaces the one before."""
    tags = _tags(record)
    for hour in (WEEK_H * (year.hour // WEEK_H + week) for week in range(1, WEEKS + 1)):
        for well, volume_m3, worth in zip(
            record.wells, year.volume_m3, year.worth_eur_m3, strict=True
        ):
            values: Values = {
                "volume_m3": year.at(volume_m3, hour),
                "worth_eur_m3": year.at(worth, hour),
            }
            yield point_line(
                "year", tags | {"well": well.name, "kind": well.kind}, values, 3600 * hour
            )
        if year.balance:
            yield point_line(
                "year", tags, {"balance_kwh": year.at(year.balance.total, hour)}, 3600 * hour
            )


def step_line(step: StepRecord, cycle: CycleRecord) -> str:
    """The cycle knows the equipment that the setpoints are for."""
    totals = _setpoint_totals(cycle.model_copy(update={"setpoints": step.setpoints}))
    values: Values = {name: value for name, value in totals.items() if name in SCHEMA["step"]}
    for side, circuit in enumerate(CIRCUIT_NAMES):
        values[f"{circuit}_tank_kwh"] = step.readings.get(name_of.tank_kwh[side])
        values[f"{circuit}_metered_kw"] = step.metered_kw[side]
        if step.track and not step.fault:
            load = step.track.loads[side]
            values |= {f"{circuit}_ordered_kw": load.supplied_kw, f"{circuit}_load_kw": load.kw}
    values |= {name: step.readings.get(name) for name in SUPPLY_POINTS}
    values |= {"sequence": step.sequence, "step_s": step.step_s}
    values |= {"followed": not step.fault, "fault": step.fault}
    return point_line("step", _tags(cycle), values, int(step.time_s))


def event_line(record: CycleRecord) -> str:
    values: Values = {"mode": record.mode, "reason": record.reason}
    return point_line("event", _tags(record), values, int(record.time_s))


def _decision(record: CycleRecord) -> Values:
    values: Values = {"mode": record.mode, "level": LEVELS[record.mode], "reason": record.reason}
    values |= {"sentence": record.sentence, "absent": len(record.absent)}
    values |= {"warnings": len(record.warnings), "warning": ". ".join(record.warnings)}
    values |= {"sequence": record.sequence, "cycle_s": record.cycle_s}
    # A controller that never coordinates is alone without a reason.
    at_best = record.mode == "coordinated" or (record.mode == "alone" and not record.reason)
    values |= {"degraded": not (at_best or record.is_out), "out_of_service": record.is_out}
    if solve := record.solve:
        values |= {
            "solver_status": solve.status.value,
            "solve_s": solve.seconds,
            "gap_eur": solve.gap_eur,
        }
        if solve.gap_eur is not None and solve.first_day_eur:
            values["gap_share"] = solve.gap_eur / solve.first_day_eur
    return values


def _setpoint_totals(record: CycleRecord) -> Values:
    setpoints, totals = record.setpoints, dict[str, float]()
    for machine in record.machines:
        if (on := setpoints.get(name_of.on(machine.name))) is not None:
            flag, output = f"{machine.kind}_on", f"{machine.kind}_kw"
            totals[flag] = max(totals.get(flag, 0.0), on)
            totals[output] = totals.get(output, 0.0) + setpoints[name_of.kw(machine.name)]
    for well in record.wells:
        if (limit_m3 := setpoints.get(name_of.limit_m3(well.name))) is not None:
            name = f"{well.kind}_limit_m3"
            totals[name] = min(totals.get(name, 0.0) + limit_m3, NO_LIMIT_M3)
    return {**totals, **{name: record.site_setpoint(name) for name in _SITE_SETPOINTS}}


def _no_tanks(record: CycleRecord) -> Values:
    """What the pipes hold is assumed, and must not pass for a measured level."""
    return {f"{circuit}_tank_kwh": None for circuit in record.tankless}


def _parts(record: CycleRecord) -> Iterator[tuple[str, dict[str, str], Values]]:
    """The measurement, the tags and the values of each machine, well and pair."""
    for machine in record.machines:
        values = machine.model_dump(include=set(SCHEMA["machine"]))
        values["on"] = record.setpoints.get(name_of.on(machine.name))
        values["output_kw"] = record.setpoints.get(name_of.kw(machine.name))
        yield "machine", {"machine": machine.name, "kind": machine.kind}, values
    for well in record.wells:
        values = well.model_dump(include=set(SCHEMA["well"]))
        values["inflow_m3h"] = record.inflow_m3h(well)
        values["limit_m3"] = record.setpoints.get(name_of.limit_m3(well.name))
        yield "well", {"well": well.name, "kind": well.kind}, values
    for pair in record.pairs:
        yield "pair", _pair_tags(pair), pair.model_dump(include=set(SCHEMA["pair"]))


def _pair_tags(pair: PairRecord) -> dict[str, str]:
    """Two sites' only pair goes without its wells, since an older neighbour writes it so too."""
    tags = {"warm": pair.warm, "cold": pair.cold}
    if pair.key == f"{pair.warm}/{pair.cold}":
        return tags
    return tags | {"warm_well": pair.warm_well, "cold_well": pair.cold_well}


def _planned(kept: KeptPlan, block: int) -> Values:
    # These two have always been written, as zero at a site without them.
    totals, plan = {"boiler_kw": 0.0, "chiller_kw": 0.0}, kept.plan
    for circuit, kind, planned in zip(CIRCUIT_NAMES, WELL_KINDS, plan.circuits, strict=True):
        totals[f"{circuit}_import_kw"] = planned.import_kw[block]
        totals[f"{circuit}_flow_m3h"] = planned.flow_m3h[block]
        totals[f"{circuit}_tank_kwh"] = planned.tank_kwh[block]
        totals[f"{kind}_volume_m3"] = 0.0
    for machine, run in zip(kept.model.machines, plan.machines, strict=True):
        name = f"{machine.kind}_kw"
        totals[name] = totals.get(name, 0.0) + run.output_kw[block]
    for well, water in zip(kept.model.wells, plan.wells, strict=True):
        totals[f"{WELL_KINDS[well.side]}_volume_m3"] += water.volume_m3[block]
    if plan.electricity_kw:
        totals["electricity_kw"] = plan.electricity_kw[block]
    rounded: Values = {name: round(float(value or 0), 1) for name, value in totals.items()}
    return rounded | {"made_hour": kept.hour}


def _tags(record: CycleRecord) -> dict[str, str]:
    """With the daemon, or one that is cut off from the PLC would overwrite its standby's points."""
    role = "shadow" if record.shadow else "live"
    return {"site": record.site, "role": role, "daemon": str(record.owner)}
