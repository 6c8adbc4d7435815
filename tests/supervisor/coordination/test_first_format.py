"""Messages to and from version 1. tests/compatibility tries them on the first release itself."""

import asyncio
import json
from dataclasses import asdict, replace
from functools import cache
from pathlib import Path

import pytest

from mpc.forecast.wells import first_estimate
from mpc.plant.state import WellState
from supervisor.coordination import first_format
from supervisor.coordination.messages import (
    GroupPlan,
    MalformedError,
    Report,
    Reports,
    decode,
    decode_first_format,
    encode,
    encode_first_format,
)
from supervisor.coordination.planning import plan_group
from supervisor.records.carryover import from_text
from supervisor.settings.derive import site_model
from tests.support.releases import lost, shape
from tests.support.rig import Rig, Solver
from tests.support.settings import grid_with

V1 = Path(__file__).parents[2] / "fixtures" / "v1"
WELLS = ("warm_well", "cold_well", "pump", "simulation.stored_m3")
LACKING = {
    "nothing": (),
    "boiler": ("boiler",),
    "chiller": ("chiller",),
    "machines": ("boiler", "chiller"),
    "wells": WELLS,
    "wells and boiler": (*WELLS, "boiler"),
}
BOILER = {"kind": "boiler", "min_kw": 50, "max_kw": 300}
WELL = {"kind": "warm", "x_m": 0, "y_m": -300, "screen_m": 30, "injection_c": 16}
GONE = object()
WRONG = (GONE, None, True, -1, 1e300, "text", [], [None], [[]] * 2, [{}] * 2, [0] * 3, {}, {"a": 1})


def hospital(changes):
    return {f"sites.hospital.{key}": value for key, value in changes.items()}


@cache
def planned(lacking):
    """The hospital's report in its second hour, and a plan for it."""

    async def run():
        rig = Rig(hospital(dict.fromkeys(LACKING[lacking])), sites=2, days=1)
        record = (await rig.hours(2))["hospital"]
        _, problem = rig.journal.problem("hospital", 3600 * record.hour)
        [report] = (each for each in decode(Reports, problem).reports if each.site == "hospital")
        return report, await plan_group(Solver(), [report], "lease")

    return asyncio.run(run())


def stored(name):
    return json.loads((V1 / f"site.{name}.json").read_text())


def situations():
    reports = (stored(f"{site}.report") for site in ("office", "hospital"))
    return {r["site"]: decode(Report, json.dumps(r).encode()).situation for r in reports}


def spoiled(value, place=""):
    """Copies with one part wrong or gone, at every depth. Two items stand for a longer list."""
    if isinstance(value, dict):
        parts = value.items()
    else:
        parts = enumerate(value[:2]) if isinstance(value, list) else ()
    for key, part in parts:
        here = f"{place}/{key}"
        for where, other in (*((f"{here} = {w!r}", w) for w in WRONG), *spoiled(part, here)):
            copy = value.copy()
            if other is GONE:
                del copy[key]
            else:
                copy[key] = other
            yield where, copy


def refusals(message, read):
    """By place, the cause for each spoiled copy that is refused."""
    causes = {}
    for where, copy in (*spoiled(message), *((repr(w), w) for w in WRONG[1:])):
        try:
            read(json.dumps(copy).encode())
        except MalformedError as error:
            causes[where] = str(error)
        except Exception as error:
            error.add_note(f"with {where}")
            raise
    assert all(0 < len(cause) <= 200 for cause in causes.values())
    return causes


@pytest.mark.parametrize("lacking", LACKING)
def test_a_report_comes_back_from_version_1_as_it_was(lacking):
    report, _ = planned(lacking)
    assert json.loads(encode(report))["version"] == 1
    back = decode(Report, encode(report))
    was, now = (each.model_dump(mode="json") for each in (report, back))
    # Version 1 has no place for these, and a plan for such a site does not depend on them.
    for each in (was, now):
        situation = each["situation"]
        situation["state"]["pump"] = situation["state"]["pump"]["available"]
        situation["expected_m3"] = situation["expected_m3"] or None
        for water in situation["outlook"]["waters"]:
            del water["intake_m3h"]
    assert lost(was, now) == []


@pytest.mark.parametrize("lacking", LACKING)
def test_version_1_shows_absent_equipment_as_null_and_keeps_both_sides_whole(lacking):
    situation, gone = json.loads(encode(planned(lacking)[0]))["situation"], LACKING[lacking]
    machines = [circuit["machine"] for circuit in situation["model"]["circuits"]]
    assert [machine is None for machine in machines] == ["boiler" in gone, "chiller" in gone]
    assert (situation["model"]["doublet"] is None) == ("pump" in gone)
    assert len(situation["state"]["circuits"]) == len(situation["state"]["wells"]) == 2
    lengths = {len(series) for load in situation["outlook"]["loads"] for series in load.values()}
    assert lengths == {len(situation["blocks"]["hours"])}


@pytest.mark.parametrize("lacking", LACKING)
def test_a_plan_has_every_series_of_version_1_and_comes_back_as_it_was(lacking):
    report, plan = planned(lacking)
    known = {"hospital": report.situation}
    written = encode_first_format(plan, known)
    circuits = json.loads(written)["parts"]["hospital"]["plan"]["circuits"]
    like = stored("hospital.plan")["parts"]["hospital"]["plan"]["circuits"]
    for circuit, other in zip(circuits, like, strict=True):
        assert shape(circuit) == shape(other)
        assert {key: len(circuit[key]) for key in circuit} == {
            key: len(other[key]) for key in other
        }
    assert decode_first_format(written, known) == plan


def test_a_report_tells_whether_its_sender_reads_version_2():
    old = json.dumps(stored("office.report")).encode()
    assert decode(Report, old).reads == 1
    assert decode(Report, encode(planned("nothing")[0])).reads == 2


def test_a_site_that_sits_out_says_so_in_version_1():
    report = Report(site="office", hour=7, situation=None)
    assert json.loads(encode(report)).items() >= {"version": 1, "situation": None}.items()
    assert decode(Report, encode(report)) == report


@pytest.mark.parametrize(
    ("changes", "fits"),
    [
        ({}, True),
        ({"boiler": None, "machines.cellar": BOILER}, True),
        ({"warm_well": None, "wells.south": WELL}, True),
        ({"warm_well.max_m3h": 60, "cold_well.min_m3h": 20}, True),  # they become the pump's
        ({"heat_tank": None}, True),
        ({"machines.spare": BOILER}, False),
        ({"boiler": None, "machines.hp": BOILER | {"kind": "heat_pump"}}, False),
        ({"boiler": None, "machines.roof": BOILER | {"kind": "air_heat_pump"}}, False),
        ({"wells.second": WELL}, False),
        ({"pump.reversals_per_day": 4}, False),
        ({"pump.start_eur": 1}, False),
        ({"pump.min_off_h": 1}, False),
        ({"connection.max_kw": 2000}, False),
        (dict.fromkeys(WELLS) | {"connection.max_kw": 2000}, False),
    ],
    ids=lambda value: " ".join(value) if isinstance(value, dict) else None,
)
def test_version_1_describes_only_what_it_can_keep_a_plan_to(changes, fits):
    assert first_format.describes(site_model(grid_with(hospital(changes)), "hospital")) == fits


@pytest.mark.parametrize("limit", [{"max_m3h": 60}, {"min_m3h": 20}])
def test_version_1_does_not_describe_a_well_that_is_more_limited_than_its_pump(limit):
    model = site_model(grid_with(), "hospital")
    warm, cold = model.wells
    field = replace(model.field, wells=(replace(warm, **limit), cold))
    assert not first_format.describes(replace(model, field=field))


def test_a_doublet_with_a_well_out_of_use_is_not_pumped_by_a_leader_on_version_1():
    data = planned("nothing")[0].model_dump(mode="json")
    data["situation"]["state"]["wells"][1]["available"] = False
    written = json.loads(encode(decode(Report, json.dumps(data).encode())))
    assert written["situation"]["state"]["pump_available"] is False


def test_a_malformed_report_is_refused_with_a_cause():
    causes = refusals(stored("office.report"), lambda value: decode(Report, value))
    assert "'model' is missing" in causes[f"/situation/model = {GONE!r}"]
    assert "shape of version 1" in causes["/situation/state = 'text'"]
    assert "min_kw" in causes["/situation/model/circuits/0/machine/min_kw = -1"]
    for place in ("model/circuits", "model/doublet/wells", "state/circuits", "outlook/loads"):
        for wrong in WRONG:
            assert f"/situation/{place} = {wrong!r}" in causes
        assert "must be a list of two" in causes[f"/situation/{place}/1 = {GONE!r}"]
    for place in ("model/doublet", "model/circuits/0/machine"):
        for wrong in WRONG[2:]:
            assert f"/situation/{place} = {wrong!r}" in causes


def test_a_malformed_plan_is_refused_with_a_cause():
    known = situations()
    plan = stored("hospital.plan")
    del plan["parts"]["hospital"]  # it would only repeat the office's cases
    causes = refusals(plan, lambda value: decode_first_format(value, known))
    assert (
        "'machine_on' is missing" in causes[f"/parts/office/plan/circuits/0/machine_on = {GONE!r}"]
    )
    for place in ("/version", "/parts/office", "/parts/office/plan/circuits"):
        for wrong in WRONG:
            assert f"{place} = {wrong!r}" in causes or (place, wrong) in [
                ("/parts/office", GONE),
                ("/version", True),
            ]


@pytest.mark.parametrize(
    "value",
    [b"", b"\xff", b'{"version": 1', b"[" * 100_000],
    ids=["empty", "binary", "cut", "deep"],
)
def test_what_is_not_json_is_refused(value):
    with pytest.raises(MalformedError, match=r"line 1"):
        decode(Report, value)
    with pytest.raises(MalformedError, match=r"line 1"):
        decode_first_format(value, situations())


def test_a_plan_for_a_site_that_has_not_reported_is_refused():
    plan = (V1 / "site.hospital.plan.json").read_bytes()
    with pytest.raises(MalformedError, match="office"):
        decode_first_format(plan, {"hospital": situations()["hospital"]})


def test_neither_version_of_a_plan_is_taken_for_the_other():
    report, plan = planned("nothing")
    with pytest.raises(MalformedError, match="version"):
        decode(GroupPlan, (V1 / "site.hospital.plan.json").read_bytes())
    with pytest.raises(MalformedError):
        decode_first_format(encode(plan), {"hospital": report.situation})


def old_carryover(lacking):
    report, plan = planned(lacking)
    situation = json.loads(encode(report))["situation"]
    parts = json.loads(encode_first_format(plan, {"hospital": report.situation}))["parts"]
    kept = {key: situation[key] for key in ("blocks", "state")}
    kept |= {"hour": report.hour, "plan": parts["hospital"]["plan"]}
    field = planned("nothing")[0].situation.model.field
    books = {"hour": report.hour, "pumped_m3": [None, 5.0], "hidden_m3": [0, 0]}
    books["estimates"] = 2 * [asdict(first_estimate(field, field.wells[0], WellState(0.0, 12.0)))]
    return {"version": 1, "plan": kept, "wells": books}


@pytest.mark.parametrize("lacking", LACKING)
def test_a_kept_plan_of_version_1_is_adopted(lacking):
    report, plan = planned(lacking)
    carryover, lost = from_text(json.dumps(old_carryover(lacking)), report.situation.model)
    assert lost == []
    assert carryover.plans.plan.plan == plan.parts["hospital"].plan
    assert carryover.plans.plan.state.machines == report.situation.state.machines
    assert carryover.wells.totals_m3 == {"cold_pumped_m3": 5.0}


def test_a_kept_plan_of_version_1_goes_if_the_site_has_outgrown_that_version():
    model = site_model(grid_with(hospital({"machines.spare": BOILER})), "hospital")
    carryover, lost = from_text(json.dumps(old_carryover("nothing")), model)
    assert (carryover.plans.plan, lost) == (None, [])


def test_a_malformed_carryover_loses_the_malformed_part_and_never_stops_the_cycle():
    model = planned("nothing")[0].situation.model

    def recall(value):
        if lost := from_text(value.decode(), model)[1]:
            raise MalformedError(", ".join(lost))

    causes = refusals(old_carryover("nothing"), recall)
    assert causes["/wells/pumped_m3 = 'text'"] == "wells"
    assert causes["/plan/state/circuits = []"] == "plans"
