"""Fill in a cycle's record, with figures under their names in the historian."""

from collections.abc import Iterator, Mapping, Sequence
from statistics import fmean

from drivers.plc import name_of
from mpc.forecast.power import NO_LIMIT_KW
from mpc.model.room import EXCESS_EUR_M3
from mpc.plant.equipment import SiteModel
from mpc.plant.sides import CIRCUIT_NAMES, WELL_KINDS
from mpc.plant.state import WellState
from mpc.plant.titles import well_title
from mpc.plant.units import HOURS_A_YEAR
from mpc.plant.wells import Well
from mpc.problem import Power, SitePlan
from supervisor.control.ladder import Decision
from supervisor.coordination.messages import Part, Situation
from supervisor.coordination.shares import Shares
from supervisor.records.carryover import Carryover
from supervisor.records.cycle_record import (
    MOST_NAMED,
    CycleRecord,
    MachineRecord,
    PairRecord,
    WellRecord,
)
from supervisor.sensing.assessment import Assessment
from supervisor.sensing.demand_history import Column, HistoryHour
from supervisor.sensing.meters import MeterMarks
from supervisor.settings.layout import WellPair

LEAST_SLACK = 0.5
"""Less than this many kWh or m³ is the solver's rounding."""


def describe_assessment(record: CycleRecord, assessment: Assessment) -> None:
    model, state = assessment.model, assessment.state
    record.machines = [
        MachineRecord(name=machine.name, kind=machine.kind, running=now.on, available=now.available)
        for machine, now in zip(model.machines, state.machines, strict=True)
    ]
    record.wells = [_well(*each) for each in zip(model.wells, state.wells, strict=True)]
    values = assessment.measures | {
        "electricity_eur_mwh": 1000 * assessment.forecast.electricity_eur_kwh[0]
    }
    if assessment.box:
        values |= {"epsilon": assessment.box.epsilon, "samples": assessment.box.samples}
    for side, circuit in enumerate(CIRCUIT_NAMES):
        values[f"{circuit}_tank_kwh"] = state.tanks_kwh[side]
        values[f"{circuit}_forecast_kw"] = assessment.forecast.demand_kw[side, 0]
    for machine in record.machines:
        name = f"{machine.kind}_running"
        values[name] = values.get(name) or machine.running
    if model.field:
        for kind in WELL_KINDS:
            values |= _header_totals(kind, record.header(kind))
        values["reversals_24h"] = sum(ago_h <= 24 for ago_h in state.pump.reversed_h_ago)
        if most := model.field.pump.reversals_per_day:
            values["reversals_allowed"] = most
    record.measures |= {name: float(value) for name, value in values.items()}


def describe_standing(record: CycleRecord, carryover: Carryover, warnings: Sequence[str]) -> None:
    """What holds whether or not a plan was made."""
    record.warnings, record.lent = (
        list(dict.fromkeys([*warnings, *record.warnings])),
        carryover.loans.lent,
    )
    for circuit, hours in zip(CIRCUIT_NAMES, carryover.health.empty_h(record.time_s), strict=True):
        record.measures[f"{circuit}_empty_h"] = hours
        # Also without a plan, since the alert adds them all up.
        record.measures.setdefault(f"{circuit}_shortfall_kwh", 0.0)
    if year := carryover.plans.year_in_force(record.hour):
        for well, worth in zip(record.wells, year.worth_eur_m3, strict=False):
            well.worth_eur_m3 = year.at(worth, record.hour)
        if year.balance:
            record.measures["balance_lacking_kwh"] = year.lacking_kwh


def describe_meters(
    record: CycleRecord, meters: MeterMarks, history: Sequence[HistoryHour]
) -> None:
    """Totals rather than differences, so that a missed cycle loses nothing."""
    noted = dict(history).get(record.hour)
    totals = {name: m.total for name, m in meters.meters.items() if m.hour == record.hour}
    for side, circuit in enumerate(CIRCUIT_NAMES):
        if noted and (total_kwh := noted[Column.METER + side]) is not None:
            record.measures[f"{circuit}_meter_kwh"] = total_kwh
    for name in ("heat_pumped_m3", "cold_pumped_m3", "other_meter_kwh", "pump_reversals"):
        if name in totals:
            record.measures[name] = totals[name]
    for machine in record.machines:
        machine.meter_kwh = totals.get(name_of.meter_kwh(machine.name))
    for side, kind in enumerate(WELL_KINDS):
        for well in (header := record.header(kind)):
            points = name_of.well_totals_m3(well.name, side, shares_header=len(header) > 1)
            well.in_m3, well.out_m3 = map(totals.get, points)


def describe_decision(
    record: CycleRecord,
    situation: Situation,
    decision: Decision,
    pairs: Sequence[WellPair],
    shares: Shares,
) -> None:
    record.mode, record.reason, record.solve = decision.mode, decision.reason, decision.solve
    plan = decision.plan
    for well, planned in zip(record.wells, plan.wells, strict=True):
        well.overshoot_m3 = planned.overshoot_m3[0]
    for side, (circuit, kind) in enumerate(zip(CIRCUIT_NAMES, WELL_KINDS, strict=True)):
        record.measures[f"{circuit}_floor_kwh"] = situation.outlook.loads[side].floor_kwh[0]
        record.measures[f"{circuit}_shortfall_kwh"] = plan.circuits[side].shortfall_kw[0]
        overshoots_m3 = (well.overshoot_m3 or 0.0 for well in record.header(kind))
        record.measures[f"{kind}_overshoot_m3"] = sum(overshoots_m3, 0.0)
    if situation.outlook.power:
        record.measures |= _connection(situation.outlook.power, plan)
    if decision.part:
        record.measures["first_day_eur"] = plan.first_day_eur
        record.notes += _slack_notes(situation, decision.part)
    if decision.year_fault:
        record.notes.append(f"there is no new year plan ({decision.year_fault})")
    if decision.mode == "coordinated":
        record.notes += [f"{name} is absent: {why}" for name, why in record.absent.items()]
    record.notes += shares.disputes()
    record.warnings += shares.warnings()
    radii_m = record.radii_m
    record.pairs = [_pair(pair, shares, radii_m[pair.well_of(record.site)]) for pair in pairs]


def _well(well: Well, state: WellState) -> WellRecord:
    return WellRecord(
        name=well.name,
        kind=WELL_KINDS[well.side],
        volume_m3=state.volume_m3,
        temperature_c=state.temperature_c,
        radius_m=well.radius_m(state.volume_m3),
        energy_kwh=state.energy_kwh or 0.0,
        loss_per_year=1 - well.energy_retention**HOURS_A_YEAR,
        available=state.available,
    )


def _pair(pair: WellPair, shares: Shares, radius_m: float) -> PairRecord:
    is_apart = shares.is_apart(pair)
    return PairRecord(
        warm=pair.warm,
        cold=pair.cold,
        warm_well=pair.wells[0],
        cold_well=pair.wells[1],
        key=pair.key,
        room_m=pair.room_mm / 1000 if is_apart else None,
        envelope_m=shares.today_m(pair) if is_apart else None,
        radius_m=radius_m,
        overlap_allowed=not is_apart,
        overlap_m=shares.overlap_m(pair, radius_m),
    )


def _header_totals(kind: str, wells: Sequence[WellRecord]) -> dict[str, float]:
    volumes_m3, energies_kwh = [w.volume_m3 for w in wells], [w.energy_kwh for w in wells]
    return {
        f"{kind}_volume_m3": sum(volumes_m3),
        f"{kind}_energy_kwh": sum(energies_kwh),
        f"{kind}_radius_m": max(well.radius_m for well in wells),
        f"{kind}_temperature_c": _weighted([well.temperature_c for well in wells], volumes_m3),
        f"{kind}_loss_per_year": _weighted([well.loss_per_year for well in wells], energies_kwh),
    }


def _weighted(values: Sequence[float], weights: Sequence[float]) -> float:
    """Empty wells count alike, and a single value stays as it is to the last digit."""
    return fmean(values, weights if len(values) > 1 and sum(weights) > 0 else None)


def _connection(power: Power, plan: SitePlan) -> dict[str, float]:
    values = {"other_kw": power.other_kw[0], "month_peak_kw": power.peak_kw}
    if plan.electricity_kw:
        values["electricity_kw"] = plan.electricity_kw[0]
    if power.room_kw[0] < NO_LIMIT_KW:
        values["room_kw"] = power.room_kw[0]
    return values


def _slack_notes(situation: Situation, part: Part) -> Iterator[str]:
    """Every use of slack in a site's plan."""
    for side, plan in enumerate(part.plan.circuits):
        if (lacking_kw := max(plan.shortfall_kw)) > LEAST_SLACK:
            when = "now" if plan.shortfall_kw[0] > LEAST_SLACK else "later in the plan"
            yield f"{CIRCUIT_NAMES[side]} is up to {lacking_kw:.0f} kW short of its margin {when}"
        yield from _overshoot_notes(situation.model, part.plan, side)
    yield from _overlap_notes(part.overlap_m3)
    for budget, excess in zip(situation.outlook.budgets, part.plan.excess, strict=True):
        # The year plan's course is left whenever that is cheaper, and has a warning of its own.
        prices_eur = budget.price_eur or (EXCESS_EUR_M3,) * len(excess)
        passed = [
            over for over, eur in zip(excess, prices_eur, strict=True) if eur >= EXCESS_EUR_M3
        ]
        if max(passed, default=0) > 10 * LEAST_SLACK:
            unit = "kWh" if budget.kind == "balance" else "m³"
            yield f"the permit's {budget.kind} is up to {max(passed):.0f} {unit} off course"


def _overshoot_notes(model: SiteModel, plan: SitePlan, side: int) -> Iterator[str]:
    kind, wells = WELL_KINDS[side], zip(model.wells, plan.wells, strict=True)
    worst, others = _worst({w.name: max(p.overshoot_m3) for w, p in wells if w.side == side})
    for name, over_m3 in worst.items():
        yield f"the {well_title(name, kind)} overshoots its envelope by up to {over_m3:.0f} m³"
    if others:
        yield f"{others} more {kind} wells overshoot by less"


def _overlap_notes(overlap_m3: Mapping[str, float]) -> Iterator[str]:
    """Only pairs that go by their wells' names can be many."""
    worst, others = _worst({key: over_m3 for key, over_m3 in overlap_m3.items() if "." in key})
    for key, over_m3 in overlap_m3.items():
        if key in worst or ("." not in key and over_m3 > LEAST_SLACK):
            yield f"the pair {key} is up to {over_m3:.0f} m³ past its margin"
    if others:
        yield f"{others} more pairs are past their margins by less"


def _worst(slack: Mapping[str, float]) -> tuple[dict[str, float], int]:
    """The few largest uses of slack, and how many others there are."""
    used = sorted((name for name in slack if slack[name] > LEAST_SLACK), key=lambda n: -slack[n])
    named = used if len(used) <= MOST_NAMED else used[: MOST_NAMED - 1]
    return {name: slack[name] for name in named}, len(used) - len(named)
