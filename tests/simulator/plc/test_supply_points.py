"""The trim's points, served by the simulated PLC over OPC UA."""

import pytest

from drivers.plc.contract import Commit, Setpoint
from simulator.plc.server import serve
from supervisor.sensing.derived_plc import DerivedPlc
from tests.support.one_plant import HEATING, office
from tests.support.ports import free_port

VALVES = {"nodes": ["s=North", "s=South", "s=Kitchen"], "scale": 100}


async def test_a_shift_reaches_the_plc_and_one_bad_valve_spoils_them_all():
    changes = {"heating": HEATING | {"trim_k": 5}, "opcua.points.heat_valve_pct": VALVES}
    changes |= {"opcua.url": f"opc.tcp://127.0.0.1:{free_port()}", "opcua.timeout_s": 30}
    district, site = office(500, 0, changes)
    district.advance(300)
    hour, wrong = district.scenario.first_hour, {}
    async with serve(district, lambda site, name: wrong.get(name, site.points().get(name, 1.0))):
        plc = DerivedPlc(district.scenario.grid, "office")
        await plc.commit(Commit(7, hour, 0, {"heat_lower_k": Setpoint(2.3, 0, 5)}), lambda: True)
        readings = await plc.read(hour)
        assert readings["heat_shift_k"].value == pytest.approx(-2.3)
        assert readings["heat_valve_pct"].value == pytest.approx(site.points()["heat_valve_pct"])
        assert len(readings["heat_valve_pct"].value) == 3
        wrong["heat_valve_pct"] = 20.0, 30.0, 999.0
        await plc.release(7)
        readings = await plc.read(hour)
    assert readings["heat_shift_k"].value == 0
    assert readings["heat_valve_pct"].value is None
    assert "out of range" in readings["heat_valve_pct"].fault
