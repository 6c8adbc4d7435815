"""Version 2 of the contract against a second implementation, on node-opcua."""

import asyncio

import pytest

from drivers.errors import OutsideError
from drivers.plc.client import exactly
from drivers.plc.contract import LAST_SEQUENCE, Commit, OvertakenError, Setpoint
from supervisor.checks.plc import check_plc
from supervisor.settings.points import site_plc
from tests.support.node_opcua import Plc
from tests.support.one_plant import HEATING as CIRCUIT
from tests.support.plc_site import FIELD, HEATING, PROGRAM, UNITS, office, spec_of
from tests.support.processes import until

HOUR, OWNER = 499_000, 2**22 - 1
MAPPED = FIELD | {"opcua.points": UNITS}
SERVERS = {
    "plc": ({"types": {"hp1_kw": "Byte"}}, {"max_nodes": 7}),
    "gateway": ({"every_type": "Float"}, {"lag_s": 0.5}),
}


class Bench:
    def __init__(self, server, nodes):
        self.server, self._nodes = server, nodes

    def grid(self, changes=None):
        grid = office(MAPPED, {"opcua.url": self.server.url, "opcua.timeout_s": 30}, changes or {})
        system = grid.timing.model_copy(update={"clock": "system"})
        return grid.model_copy(update={"timing": system})

    async def reset(self):
        self.server.program(running=False, refusal=0, ahead_h=0)
        for node in self._nodes:
            self.server.set(node["id"], value=node["value"], quality="Good", ignore_writes=False)
        await self.start()
        self.plc = site_plc(self.grid(), "office")

    async def start(self):
        """Returns after the program's first scan, which clears the owner."""
        self.set("owner", value=1)
        self.server.program(running=True)
        assert await until(lambda: self.get("owner") == 0)

    def get(self, name):
        return self.server.get(f"s=office.{name}")

    def set(self, name, **changes):
        self.server.set(f"s=office.{name}", **changes)

    async def commit(self, changes=None, owner=OWNER, hour=HOUR, plc=None, in_time=lambda: True):
        plc = plc or self.plc
        follows = int((await plc.read(hour))["accepted_sequence"].value)
        setpoints = exactly(HEATING) | {"heat_flow_m3h": Setpoint(55, 6, 55)} | (changes or {})
        return await plc.commit(Commit(owner, hour, follows, setpoints), in_time)


@pytest.fixture(scope="module")
def servers(tmp_path_factory):
    started = {}

    def serve(kind):
        if kind not in started:
            spec = spec_of(office(MAPPED), **SERVERS[kind][0]) | SERVERS[kind][1]
            server = Plc(spec | {"program": PROGRAM}, tmp_path_factory.mktemp(kind))
            started[kind] = Bench(server, spec["nodes"])
            server.start()
        return started[kind]

    yield serve
    for bench in started.values():
        bench.server.stop()


@pytest.fixture
async def bench(request, servers):
    bench = servers(getattr(request, "param", "plc"))
    await bench.reset()
    return bench


on_both = pytest.mark.parametrize("bench", SERVERS, indirect=True)


@on_both
async def test_sets_are_accepted_whole_through_the_wrap_and_control_is_handed_back(bench):
    last_hour = 4 * LAST_SEQUENCE // 100
    for hour, sequence, kw in ((-1, -100, 99), (0, 0, 66), (0, 1, 165), (1, 100, 33)):
        accepted = await bench.commit({"hp1_kw": Setpoint(kw, 30, 165)}, hour=last_hour + hour)
        assert accepted.sequence == 100 * last_hour + sequence
        assert accepted.setpoints.items() >= (HEATING | {"hp1_kw": kw, "B-2_on": 0}).items()
        in_force = bench.server.program()
        assert (in_force["hp1_kw"], in_force["heat_flow_m3h"]) == (10 * kw, 550)
    assert bench.get("accepted_sequence") == 100

    for plc in (bench.plc, site_plc(bench.grid(), "office")):  # the second, as after a restart
        before = bench.get("heartbeat")
        await plc.beat(lambda: OWNER)
        assert await until(lambda before=before: bench.get("heartbeat") != before)
        assert bench.get("heartbeat") // 4 == OWNER
    await bench.plc.release(OWNER)
    assert await until(lambda: bench.server.program() is None)


@on_both
async def test_a_refusal_is_put_in_words_and_the_next_set_gets_a_new_number(bench):
    with pytest.raises(OutsideError, match="refused the setpoints: a setpoint is outside the PLC"):
        await bench.commit({"w1_well_m3h": Setpoint(41)})
    assert bench.server.program() is None
    accepted = await bench.commit(plc=site_plc(bench.grid(), "office"))
    assert (accepted.sequence, bench.get("refusal")) == (100 * HOUR + 1, 0)


@on_both
async def test_check_finds_the_points_sound_and_writes_nothing(bench):
    bench.server.take_writes()
    findings, rows = await check_plc(bench.grid({"forecast": "history"}), "office")
    assert ([finding.level for finding in findings], bench.server.take_writes()) == (["ok"], [])
    assert {"B-2_running", "w2_well_m3h"} <= {row.point for row in rows}


async def test_a_value_on_a_rounding_tie_is_not_sent(bench):
    accepted = await bench.commit({"hp1_kw": Setpoint(0.29 * 165, 30, 165)})
    assert (bench.get("hp1_kw"), accepted.setpoints["hp1_kw"]) in ((28, 46.2), (30, 49.5))
    assert bench.server.program()["hp1_kw"] == round(10 * accepted.setpoints["hp1_kw"])
    with pytest.raises(OutsideError, match=r"hp1_kw .* is too coarse"):
        await bench.commit({"hp1_kw": Setpoint(47, 47, 47.2)})


async def test_the_operator_and_a_programs_own_code_are_named(bench):
    bench.set("operator_override", value=True)
    with pytest.raises(OutsideError, match="the operator has taken control"):
        await bench.commit()
    bench.set("operator_override", value=False)
    bench.server.program(refusal=104)
    with pytest.raises(OutsideError, match="its program gives the code 104"):
        await bench.commit()


async def test_a_limit_lapses_after_the_release(bench):
    await bench.commit(exactly({"w1_share_m3": 20_000, "w1_lapse_h": 2.5}))
    await bench.plc.release(OWNER)
    assert bench.get("w1_lapse_h") == pytest.approx(150)
    assert 2 < (await bench.plc.read(HOUR))["w1_lapse_left_h"].value <= 2.5
    bench.server.program(ahead_h=2.5)
    assert await until(lambda: bench.get("w1_limit_kept_m3") == 20_000)
    assert bench.get("w2_limit_kept_m3") == 30_000


async def test_a_second_supervisor_stages_nothing(bench):
    await bench.commit(owner=5)
    bench.server.take_writes()
    with pytest.raises(OvertakenError):
        await bench.commit()
    assert bench.server.take_writes() == []


@on_both
async def test_of_two_supervisors_at_once_one_wins_with_its_own_set(bench):
    plcs, kw = [site_plc(bench.grid(), "office") for _ in range(2)], (66, 99)
    commits = (bench.commit({"hp1_kw": Setpoint(kw[n])}, n + 1, plc=plcs[n]) for n in range(2))
    results = await asyncio.gather(*commits, return_exceptions=True)
    winner = int(bench.get("owner")) - 1
    assert isinstance(results[1 - winner], OvertakenError)
    assert bench.server.program()["hp1_kw"] == 10 * results[winner].setpoints["hp1_kw"]
    assert results[winner].setpoints["hp1_kw"] == kw[winner]
    bench.set("commit_checksum", value=0)
    await asyncio.sleep(1)  # so that no late write lands in the next test


async def test_a_lost_write_is_made_good(bench):
    bench.set("w2_limit_m3", ignore_writes=True)
    committing = asyncio.create_task(bench.commit())
    assert await until(lambda: bench.get("commit_checksum"))
    assert bench.server.program() is None
    bench.set("w2_limit_m3", ignore_writes=False)
    assert (await committing).sequence == 100 * HOUR


async def test_a_set_that_is_late_or_unanswered_is_never_taken(bench):
    with pytest.raises(OutsideError, match="too late"):
        await bench.commit(in_time=lambda: False)
    assert bench.get("commit_checksum") == 0
    bench.server.program(running=False)
    with pytest.raises(OutsideError, match="did not answer the commit"):
        await bench.commit(plc=site_plc(bench.grid({"opcua.timeout_s": 3}), "office"))
    await bench.start()
    assert [bench.get(name) for name in ("accepted_sequence", "refused_sequence")] == [0, 0]


@on_both
async def test_a_commit_that_is_cancelled_is_withdrawn(bench):
    bench.server.program(running=False)
    committing = asyncio.create_task(bench.commit())
    assert await until(lambda: bench.get("commit_checksum"))
    committing.cancel()
    await asyncio.wait([committing])
    assert committing.cancelled()
    assert await until(lambda: bench.get("commit_checksum") == 0, 10)
    await bench.start()
    assert [bench.get(name) for name in ("accepted_sequence", "refused_sequence")] == [0, 0]


async def test_a_commit_of_version_1_that_is_cancelled_is_withdrawn(tmp_path):
    with Plc(spec_of(office({"opcua.contract": 1})), tmp_path) as server:
        bench = Bench(server, ())
        bench.set("enable", value=True)
        changes = {"opcua.url": server.url, "opcua.timeout_s": 30, "opcua.contract": 1}
        plc = site_plc(office(changes), "office")
        commit = Commit(7, HOUR, 0, exactly({"boiler_on": 0}))
        committing = asyncio.create_task(plc.commit(commit, lambda: True))
        assert await until(lambda: bench.get("commit_checksum") or committing.done())
        committing.cancel()
        await asyncio.wait([committing])
        assert (committing.cancelled(), bench.get("commit_checksum")) == (True, 0)


@pytest.mark.parametrize("version", [1, 2])
async def test_an_unreadable_owner_is_a_lost_link_and_no_rival(bench, version):
    grid = office({"opcua.url": bench.server.url, "opcua.timeout_s": 30, "opcua.contract": version})
    bench.set("owner", quality="BadNoCommunication")
    with pytest.raises(OutsideError, match=r"link .* is lost, .*BadNoCommunication") as error:
        await site_plc(grid, "office").commit(Commit(7, HOUR, 0, {}), lambda: True)
    assert not isinstance(error.value, OvertakenError)


async def test_a_plc_of_another_version_is_named_as_such(bench):
    old = office({"opcua.url": bench.server.url, "opcua.timeout_s": 30, "opcua.contract": 1})
    sentence = "has version 2 of the contract, but the settings use version 1"
    assert sentence in (await site_plc(old, "office").read(HOUR))["enable"].fault
    assert sentence in (await check_plc(old, "office"))[0][0].text

    bench.server.take_writes()
    unstated = bench.grid({"opcua.points": {"contract_version": "s=none"}})
    with pytest.raises(OutsideError, match="has no contract_version, like one of version 1"):
        await bench.commit(plc=site_plc(unstated, "office"))
    assert bench.server.take_writes() == []


async def test_check_refuses_a_handshake_node_that_is_too_narrow(bench):
    _, rows = await check_plc(bench.grid({"opcua.points": {"owner": "s=office.hp1_kw"}}), "office")
    assert [(row.point, row.fault) for row in rows if row.fault] == [
        ("owner", "must hold whole numbers from 0 to 16,777,215")
    ]


async def test_a_plc_that_knows_no_shifts_takes_every_set_that_shifts_nothing(bench):
    plc = site_plc(bench.grid({"heating": CIRCUIT | {"trim_k": 5}}), "office")
    assert (await plc.read(HOUR))["heat_shift_k"].fault
    accepted = await bench.commit(plc=plc)
    assert (accepted.setpoints["heat_lower_k"], bench.get("owner")) == (0, OWNER)
    with pytest.raises(OutsideError, match="heat_lower_k"):
        await bench.commit({"heat_lower_k": Setpoint(1)}, plc=plc)
