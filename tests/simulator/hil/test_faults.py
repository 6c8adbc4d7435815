"""Faults that a tester writes over OPC UA, as the supervisor's driver sees them."""

import asyncio
from contextlib import asynccontextmanager

import pytest
from asyncua import Client, ua

from drivers.errors import OutsideError
from drivers.plc.client import exactly
from drivers.plc.contract import Commit, Setpoint
from simulator.hil.rig import Rig
from simulator.hil.script import PassLimits, Setup, load_script
from simulator.inputs.scenario import Inputs, build_scenario
from simulator.plant.district import District
from supervisor.calendar import hour_of, parse_hour
from supervisor.settings.points import site_plc
from tests.support.plc_site import FIELD, HEATING, UNITS, of_office
from tests.support.ports import free_port
from tests.support.processes import ports, until
from tests.support.settings import grid_with

CHANGES = {
    "sites.office.opcua.timeout_s": 60,
    "sites.office.opcua.points": {"cold_tank_kwh": {"max_age_s": 600}},
}


def district_of(grid):
    return District(build_scenario(grid, Inputs(parse_hour("", "2025-01-15")), 24))


def faults(*tables):
    return ", ".join(f'{{ site = "office", {table} }}' for table in tables)


class Bench:
    def __init__(self, district, rig, client, namespace):
        self.district, self.rig, self.site = district, rig, district.sites["office"]
        self.faults = client.get_node(f"ns={namespace};s=faults")
        self.error = client.get_node(f"ns={namespace};s=faults_error")
        self.plc = site_plc(district.scenario.grid, "office")

    async def read(self):
        return await self.plc.read(hour_of(self.district.time_s))

    async def commit(self, setpoints):
        follows = int((await self.read())["accepted_sequence"].value)
        commit = Commit(7, hour_of(self.district.time_s), follows, setpoints)
        return await self.plc.commit(commit, lambda: True)

    async def hours(self, hours):
        end_s = self.district.time_s + 3600 * hours
        while self.district.time_s < end_s:
            self.rig._advance(end_s - self.district.time_s)
        await self.rig._show()

    async def values(self, *names):
        readings = await self.read()
        return [readings[name].fault or readings[name].value for name in names]


@asynccontextmanager
async def bench(*changes):
    grid = grid_with(CHANGES | of_office(*changes), sites=1, ports=ports())
    url = f"opc.tcp://127.0.0.1:{free_port()}"
    district = district_of(grid)
    rig = Rig(district, 1, Setup(grid))
    async with rig.serving(url), Client(url, timeout=60, watchdog_intervall=60) as client:
        yield Bench(district, rig, client, await client.get_namespace_index("urn:ates:simulator"))


async def test_points_and_switches_fail_and_recover_as_written():
    async with bench() as plant:
        await plant.hours(3)
        [frozen_m3, counted_kwh] = await plant.values("warm_volume_m3", "heat_meter_kwh")
        await plant.faults.write_value(
            faults(
                'kind = "bad", point = "heat_tank_kwh", for_h = 1.5',
                'kind = "stale", point = "cold_tank_kwh"',
                'kind = "nan", point = "cold_forecast_kw"',
                'kind = "frozen", point = "warm_volume_m3"',
                'kind = "stuck", point = "warm_temperature_c", value = 21',
                'kind = "short", point = "heat_forecast_kw", keep_h = 5',
                'kind = "reset", point = "heat_meter_kwh"',
                'kind = "fault", machine = "boiler", for_h = 0.5',
                'kind = "fault", machine = "boiler", for_h = 1.5',
                'kind = "manual", machine = "chiller"',
                'kind = "disable"',
                'kind = "override", at_h = 1.5',
            )
        )
        await plant.hours(1)
        seen, true = await plant.read(), plant.site.points()
        assert seen["heat_tank_kwh"].fault == "bad quality (BadSensorFailure)"
        assert seen["cold_tank_kwh"].fault.startswith("stale (3")
        assert seen["cold_forecast_kw"].fault == "not finite (nan)"
        assert seen["warm_volume_m3"].value == frozen_m3 != true["warm_volume_m3"]
        assert seen["warm_temperature_c"].value == 21
        assert seen["heat_forecast_kw"].value == true["heat_forecast_kw"][:5]
        assert seen["heat_meter_kwh"].value == pytest.approx(true["heat_meter_kwh"] - counted_kwh)
        switches = ("boiler_fault", "chiller_manual", "enable", "override")
        assert await plant.values(*switches) == [1, 1, 0, 0]

        await plant.hours(1)
        level_kwh = plant.site.points()["heat_tank_kwh"]
        assert await plant.values(*switches, "heat_tank_kwh") == [0, 1, 0, 1, level_kwh]

        with pytest.raises(ua.uaerrors.BadInvalidArgument):
            await plant.faults.write_value(faults('kind = "nan", point = "enable"'))
        assert "does not apply to enable" in await plant.error.read_value()
        assert await plant.values("enable") == [0]

        await plant.faults.write_value("")
        seen = await plant.read()
        assert [name for name, reading in seen.items() if reading.fault] == []
        assert await plant.values(*switches) == [0, 0, 1, 0]
        assert seen["heat_meter_kwh"].value < plant.site.points()["heat_meter_kwh"]
        assert await plant.error.read_value() == ""


async def test_any_machine_or_well_fails_by_name_and_shows_it_as_mapped():
    mapped = {"B-2_fault": {"true_when": [0]}, "hp1_manual": {"true_when": [3, 4]}}
    async with bench(FIELD, {"opcua.points": mapped}) as plant:
        switches = ("w2_fault", "B-2_fault", "hp1_manual", "w1_fault")
        assert await plant.values(*switches) == [0, 0, 0, 0]
        await plant.faults.write_value(
            faults(
                'kind = "fault", well = "w2"',
                'kind = "fault", machine = "B-2"',
                'kind = "manual", machine = "hp1"',
                'kind = "bad", point = "w1_temperature_c"',
            )
        )
        await plant.hours(1)
        assert await plant.values(*switches) == [1, 1, 1, 0]
        assert await plant.values("w2_in_m3", "w2_out_m3", "B-2_running") == [0, 0, 0]
        assert [name for name, reading in (await plant.read()).items() if reading.fault] == [
            "w1_temperature_c"
        ]


async def test_override_also_answers_at_its_old_node():
    async with bench({"opcua.contract": 2}) as plant:
        url = plant.site.settings.opcua.url
        async with Client(url, timeout=60, watchdog_intervall=60) as client:
            index = await client.get_namespace_index("urn:ates:plant")
            await client.get_node(f"ns={index};s=office.override").write_value(True)
            assert await client.get_node(f"ns={index};s=office.operator_override").read_value()


async def test_the_plc_converts_in_binary_and_still_takes_a_limit_and_a_tie():
    async with bench(FIELD, {"opcua.points": UNITS}) as plant:
        edges = {"heat_flow_m3h": Setpoint(55, 6, 55), "hp1_kw": Setpoint(0.29 * 165, 30, 165)}
        accepted, plc = await plant.commit(exactly(HEATING) | edges), plant.site.plc
        assert plc.registers["heat_flow_m3h"] > plc.in_force["heat_flow_m3h"] == 55
        assert plc.in_force["hp1_kw"] == accepted.setpoints["hp1_kw"] in (47.8, 47.9)


async def test_the_plant_counts_down_a_lapse():
    async with bench(FIELD) as plant:
        await plant.commit(exactly(HEATING | {"w1_share_m3": 777, "w1_lapse_h": 1.5}))
        await plant.hours(1)
        kept = ("w1_limit_kept_m3", "w1_lapse_left_h")
        assert await plant.values(*kept) == [41_000, pytest.approx(0.5)]
        await plant.hours(0.5)
        assert await plant.values(*kept) == [777, 0]


@pytest.mark.parametrize("version", [1, 2])
async def test_a_silent_plc_keeps_its_owner_and_a_restarted_one_only_what_is_retained(version):
    async with bench({"opcua.contract": version}) as plant:
        accepted = await plant.commit({"warm_limit_m3": Setpoint(1234, 0, 1234)})
        kept = ("owner", "accepted_sequence", "warm_limit_kept_m3")
        for kind, owner in (("silent", 7), ("restart", 0)):
            await plant.faults.write_value(faults(f'kind = "{kind}", for_h = 0.2'))
            await plant.hours(0.1)
            with pytest.raises(OutsideError):
                await plant.read()
            await plant.hours(0.1)
            assert await plant.values(*kept) == [owner, accepted.sequence, 1234]


async def test_each_limit_measures_what_it_says(tmp_path):
    path, grid = tmp_path / "scenario.toml", grid_with(sites=2)
    limits = list(PassLimits.model_fields)
    broken = (f'kind = "fault", machine = "{m}", for_h = 3.25' for m in ("boiler", "pump"))
    path.write_text(
        f"version = 1\nlength_h = 5\nwait_s = 0\nfaults = [{faults(*broken)}]\n[limits]\n"
        + "".join(f"{limit} = 1\n" for limit in limits)
    )
    district = district_of(grid)
    office, hospital = district.sites.values()
    office.equipment.circuits[0].level_kwh, hospital.equipment.wells[1].volume_m3 = 0, 10**6
    rig = Rig(district, 10**6, Setup(grid), load_script(path, Setup(grid)))
    running = asyncio.create_task(rig.run())
    await asyncio.sleep(0)
    office.plc.offer(7, 1, {"boiler_kw": 1})
    await running
    results = {r.limit: r for r in rig.results() if r.site == "office"}
    demand_kwh = district.scenario.demand_kw["office"][0, :4] * [1, 1, 1, 0.25]
    assert {limit: result.found for limit, result in results.items()} == {
        "unmet_kwh": pytest.approx(demand_kwh.sum(), abs=1e-3),
        "shortfall_h": (demand_kwh > 0).sum(),
        "overlap_h": 5,
        "refused_commits": 1,
        "unsupervised_h": 5,
        "takeover_h": 1.75,
    }
    assert [limit for limit in limits if results[limit].passed] == ["refused_commits"]


async def test_a_slow_clock_loses_no_time_at_the_end_of_an_hour():
    grid = grid_with(sites=1)
    district = district_of(grid)
    district.advance(3600 - 1e-6)
    rig, asked_s = Rig(district, 10, Setup(grid)), []
    advance = rig._advance
    rig._advance = lambda most_s: asked_s.append(most_s) or advance(most_s)
    began_s, running = district.time_s, asyncio.create_task(rig.run())
    assert await until(lambda: len(asked_s) >= 2)
    running.cancel()
    assert district.time_s - began_s > 19.9  # two ticks, each of a second or more
