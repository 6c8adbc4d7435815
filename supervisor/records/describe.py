"""Fill in a cycle's record, with figures under their names in the historian."""

from collections.abc import Iterator, Mapping, Sequence

from mpc.plant.equipment import MACHINE_NAMES
from mpc.plant.sides import CIRCUIT_NAMES, SIDES, WELL_KINDS
from supervisor.control.carryover import Carryover
from supervisor.control.ladder import Decision
from supervisor.coordination.messages import Part, Situation
from supervisor.records.cycle_record import CycleRecord, PairRecord
from supervisor.sensing.assessment import Assessment
from supervisor.sensing.demand_history import Column, HistoryHour
from supervisor.settings.layout import WellPair

LEAST_SLACK = 0.5
"""Less than this many kWh or m³ is the solver's rounding."""


def describe_assessment(record: CycleRecord, assessment: Assessment) -> None:
    values = assessment.measures | {
        "electricity_eur_mwh": 1000 * assessment.forecast.electricity_eur_kwh[0]
    }
    if assessment.box:
        values |= {"epsilon": assessment.box.epsilon, "samples": assessment.box.samples}
    for side, (circuit, well) in enumerate(zip(CIRCUIT_NAMES, WELL_KINDS, strict=True)):
        values[f"{circuit}_tank_kwh"] = assessment.state.circuits[side].tank_kwh
        values[f"{circuit}_forecast_kw"] = assessment.forecast.demand_kw[side, 0]
        if assessment.model.circuits[side].machine:
            values[f"{MACHINE_NAMES[side]}_running"] = assessment.state.circuits[side].machine_on
        if doublet := assessment.model.doublet:
            state = assessment.state.wells[side]
            values[f"{well}_volume_m3"] = state.volume_m3
            values[f"{well}_temperature_c"] = state.temperature_c
            values[f"{well}_radius_m"] = doublet.wells[side].radius_m(state.volume_m3)
    record.measures |= {name: float(value) for name, value in values.items()}


def describe_meters(
    record: CycleRecord, carryover: Carryover, history: Sequence[HistoryHour]
) -> None:
    """Totals rather than differences, so that a missed cycle loses nothing."""
    noted = dict(history).get(record.hour)
    for side, circuit in enumerate(CIRCUIT_NAMES):
        if noted and (total_kwh := noted[Column.METER + side]) is not None:
            record.measures[f"{circuit}_meter_kwh"] = total_kwh
        mark = carryover.meters.get(f"{circuit}_pumped_m3")
        if mark and mark.hour == record.hour:
            record.measures[f"{circuit}_pumped_m3"] = mark.total


def describe_decision(
    record: CycleRecord,
    situation: Situation,
    decision: Decision,
    pairs: Sequence[WellPair],
    envelopes_m: Mapping[str, float],
) -> None:
    record.mode, record.reason, record.solve = decision.mode, decision.reason, decision.solve
    for side in SIDES:
        circuit, plan = CIRCUIT_NAMES[side], decision.plan.circuits[side]
        record.measures[f"{circuit}_floor_kwh"] = situation.outlook.loads[side].floor_kwh[0]
        record.measures[f"{circuit}_shortfall_kwh"] = plan.shortfall_kw[0]
        record.measures[f"{WELL_KINDS[side]}_overshoot_m3"] = plan.overshoot_m3[0]
    if decision.part:
        record.measures["first_day_eur"] = decision.plan.first_day_eur
        record.notes += _slack_notes(situation, decision.part)
    if decision.mode == "coordinated":
        record.notes += [f"{name} is absent: {why}" for name, why in record.absent.items()]
    record.pairs = [
        PairRecord(
            warm=pair.warm,
            cold=pair.cold,
            room_m=pair.room_mm / 1000,
            envelope_m=envelopes_m[pair.key],
            radius_m=record.measures[f"{WELL_KINDS[pair.side_of(record.site)]}_radius_m"],
        )
        for pair in pairs
    ]


def _slack_notes(situation: Situation, part: Part) -> Iterator[str]:
    """Every use of slack in a site's plan."""
    for side, plan in enumerate(part.plan.circuits):
        if (lacking_kw := max(plan.shortfall_kw)) > LEAST_SLACK:
            when = "now" if plan.shortfall_kw[0] > LEAST_SLACK else "later in the plan"
            yield f"{CIRCUIT_NAMES[side]} is up to {lacking_kw:.0f} kW short of its margin {when}"
        if (over_m3 := max(plan.overshoot_m3)) > LEAST_SLACK:
            yield f"the {WELL_KINDS[side]} well overshoots its envelope by up to {over_m3:.0f} m³"
    for key, over_m3 in part.overlap_m3.items():
        if over_m3 > LEAST_SLACK:
            yield f"the pair {key} is up to {over_m3:.0f} m³ past its margin"
    for budget, excess in zip(situation.outlook.budgets, part.plan.excess, strict=True):
        if max(excess) > 10 * LEAST_SLACK:
            unit = "kWh" if budget.kind == "balance" else "m³"
            yield f"the permit's {budget.kind} is up to {max(excess):.0f} {unit} off course"
