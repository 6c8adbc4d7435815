"""The sentence and the points of records that are written out by hand."""

import pytest

from drivers.plc.contract import NO_LIMIT_M3
from supervisor.records.cycle_record import CycleRecord
from supervisor.records.lines import cycle_lines

HEATING = {"heat_flow_m3h": 80, "cold_flow_m3h": 0}


def record(setpoints, machines=(), warm=("warm",), cold=("cold",), **others):
    state = dict.fromkeys(("volume_m3", "radius_m", "energy_kwh", "loss_per_year"), 0)
    wells = [
        {"name": name, "kind": kind, "temperature_c": 12} | state
        for kind, names in (("warm", warm), ("cold", cold))
        for name in names
    ]
    listed = [{"name": name, "kind": kind} for name, kind in dict(machines).items()]
    basics = {"site": "campus", "hour": 1, "time_s": 3600, "owner": 1, "mode": "alone"}
    return CycleRecord(**basics, setpoints=setpoints, machines=listed, wells=wells, **others)


def action(*arguments, **options):
    return record(*arguments, **options).sentence.removeprefix("campus is alone: ")


def fields(made, series="cycle,"):
    [line] = (line for line in cycle_lines(made, None) if series in line.split(" ")[0])
    values = line.split(" ", 1)[1].rsplit(" ", 1)[0]
    return dict(part.split("=") for part in values.split(",") if "=" in part)


def test_a_record_from_before_the_lists_keeps_its_sentence():
    setpoints = HEATING | {"boiler_on": 1, "boiler_kw": 200, "chiller_on": 1, "chiller_kw": 90}
    assert action(setpoints | {"heat_import_kw": 5, "cooler_kw": 7}, warm=(), cold=()) == (
        "heating from the aquifer at 80 m³/h, boiler at 200 kW, importing 5 kW of heat, "
        "chiller at 90 kW, dry cooler at 7 kW."
    )


@pytest.mark.parametrize(
    ("flows", "named"),
    [
        ((0, 80), "w1"),
        ((20, 10, 50), "w2, w0 and w1"),
        ((3,) * 21 + (8, 9), "w22, w21 and 21 more"),
    ],
)
def test_the_sentence_names_the_busiest_wells_of_a_header_that_has_several(flows, named):
    setpoints = HEATING | {f"w{n}_well_m3h": flow for n, flow in enumerate(flows)}
    names = [f"w{n}" for n in range(len(flows))]
    assert action(setpoints, warm=names).endswith(f"at 80 m³/h (out of {named}).")
    assert action(setpoints, cold=names).endswith(f"at 80 m³/h (into {named}).")


def test_machines_add_up_by_their_kind_whatever_their_names():
    machines = {"chiller": "boiler", "b2": "boiler", "b3": "boiler", "cooler": "chiller"}
    setpoints = {"chiller_kw": 100, "b2_kw": 50, "b3_kw": 0, "cooler_kw": 30}
    setpoints |= {f"{name}_on": name != "b3" for name in machines}
    made = record(setpoints, machines)
    assert made.sentence.endswith(": chiller at 100 kW, b2 at 50 kW, cooler at 30 kW.")
    outputs = {name: value for name, value in fields(made).items() if name.endswith(("kw", "_on"))}
    assert outputs == {
        "boiler_on": "1.0",
        "boiler_kw": "150.0",
        "chiller_on": "1.0",
        "chiller_kw": "30.0",
    }
    assert fields(made, "kind=boiler,machine=b2")["output_kw"] == "50.0"


def test_wells_have_signed_flows_and_their_limits_add_up():
    limits = {"a_limit_m3": 100, "b_limit_m3": 20, "c_limit_m3": NO_LIMIT_M3, "d_limit_m3": 5}
    flows = {"a_well_m3h": 80, "b_well_m3h": 0, "c_well_m3h": 30, "d_well_m3h": 50}
    made = record(HEATING | limits | flows, warm="ab", cold="cd")
    inflows = [fields(made, f"well={name}")["inflow_m3h"] for name in "abcd"]
    assert inflows == ["-80.0", "0.0", "30.0", "50.0"]
    totals = [float(fields(made)[f"{kind}_limit_m3"]) for kind in ("warm", "cold")]
    assert totals == [120, NO_LIMIT_M3]
    assert fields(record(HEATING), "well=cold")["inflow_m3h"] == "80.0"


def test_only_pairs_that_need_their_wells_names_are_tagged_with_them():
    radii = {"room_m": 60, "envelope_m": 30, "radius_m": 20, "warm": "campus", "warm_well": "w1"}
    pairs = [radii | {"cold": "a", "cold_well": "c1"}]
    pairs += [radii | {"cold": "b", "cold_well": c, "key": f"campus.w1/b.{c}"} for c in "xy"]
    series = [line.split()[0] for line in cycle_lines(record({}, pairs=pairs), None)]
    assert series[-3:] == [
        "pair,cold=a,daemon=1,role=live,site=campus,warm=campus",
        "pair,cold=b,cold_well=x,daemon=1,role=live,site=campus,warm=campus,warm_well=w1",
        "pair,cold=b,cold_well=y,daemon=1,role=live,site=campus,warm=campus,warm_well=w1",
    ]


def test_pipes_do_not_pass_for_a_tank():
    made = record({}, measures={"heat_tank_kwh": 9, "cold_tank_kwh": 400}, tankless=["heat"])
    assert [name for name in fields(made) if name.endswith("_tank_kwh")] == ["cold_tank_kwh"]
    assert action({}, tankless=["heat", "cold"]) == "nothing runs."
