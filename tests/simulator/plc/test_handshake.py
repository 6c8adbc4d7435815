"""The simulated PLC's program."""

import math
import random

import pytest

from drivers.plc.contract import LAST_SEQUENCE, Refusal
from simulator.plc.handshake import Handshake
from tests.support.plc_site import FIELD, HEATING, office

SHARES_M3 = {"w1": 100.0, "w2": 200.0, "c1": 300.0}
SITE = office(FIELD).sites["office"]


@pytest.fixture
def plc():
    plc = Handshake(SITE, SHARES_M3)
    plc.verdicts = []
    plc.listeners.append(plc.verdicts.append)
    return plc


@pytest.mark.parametrize("seed", range(5))
def test_a_set_is_judged_once_when_its_last_write_lands_in_any_order(plc, seed):
    writes = HEATING | {"commit_owner": 7, "commit_sequence": 50}
    writes["commit_checksum"] = plc.contract.checksum(7, 50, HEATING)
    for name in random.Random(seed).sample(list(writes), len(writes)):
        assert plc.verdicts == []
        plc.write(name, writes[name])
    plc.write("commit_checksum", writes["commit_checksum"])
    assert [verdict.refusal for verdict in plc.verdicts] == [None]
    assert plc.in_force.items() >= HEATING.items()
    assert plc.registers.items() >= writes.items(), "it writes none of the supervisor's nodes"


@pytest.mark.parametrize(
    "change",
    [
        {"hp1_kw": 165.1},
        {"hp1_kw": 29.9},
        {"hp1_on": 0},
        {"hp1_on": 2},
        {"B-2_kw": math.nan},
        {"B-2_kw": -1},
        {"cold_flow_m3h": 6, "heat_flow_m3h": 49},
        {"heat_flow_m3h": 55.1},
        {"w1_well_m3h": 40.1},
        {"w1_well_m3h": 4.9, "heat_flow_m3h": 20},
        {"w2_well_m3h": 12},
        {"c1_share_m3": 10_000_001},
        {"c1_lapse_h": 10_000.1},
    ],
    ids=str,
)
def test_a_set_outside_the_limits_changes_nothing(plc, change):
    plc.offer(7, 1, HEATING)
    before = plc.in_force, dict(plc.limits_m3)
    plc.offer(7, 2, HEATING | {"w1_limit_m3": 5} | change)
    assert (plc.accepted_sequence, plc.refused_sequence) == (1, 2)
    assert (plc.refusal, plc.in_force, plc.limits_m3) == (Refusal.OUTSIDE_LIMITS, *before)


def test_values_are_rounded_before_they_are_judged(plc):
    plc.offer(7, 1, HEATING | {"heat_flow_m3h": 55.00000000000001, "hp1_kw": 165.04})
    assert (plc.in_force["heat_flow_m3h"], plc.in_force["hp1_kw"]) == (55, 165)


@pytest.mark.parametrize(("switch", "value", "code"), [("enable", 0, 1), ("override", 1, 2)])
def test_a_refused_set_is_not_accepted_later(plc, switch, value, code):
    plc.write(switch, value)
    plc.offer(7, 5, HEATING)
    plc.write(switch, 1 - value)
    plc.restart()
    plc.offer(7, 5, HEATING)
    plc.offer(7, 4, HEATING)
    assert (plc.owner, plc.refusal, len(plc.verdicts)) == (0, code, 1)
    plc.offer(7, 6, HEATING)
    assert (plc.owner, plc.refused_sequence, plc.refusal) == (7, 0, 0)


def test_sequence_numbers_count_on_through_their_wrap(plc):
    for sequence in (LAST_SEQUENCE - 1, LAST_SEQUENCE, LAST_SEQUENCE + 1, LAST_SEQUENCE):
        plc.offer(7, sequence, HEATING)
    assert [verdict.sequence for verdict in plc.verdicts] == [LAST_SEQUENCE - 1, LAST_SEQUENCE, 1]


def test_only_a_change_of_the_owners_heartbeat_counts(plc):
    plc.offer(7, 1, HEATING)
    plc.offer(8, 2, HEATING)
    assert plc.refusal == Refusal.OTHER_OWNER
    for beat in (28, 28, 31, 32, -32, -27):
        plc.write("heartbeat", beat)
    assert (plc.signs_of_life, plc.owner) == (3, 7)
    plc.write("heartbeat", -31)
    assert plc.in_force is None
    plc.offer(7, 3, HEATING)
    assert plc.owner == 7, "the old release is still on the node"


def test_a_limit_lapses_without_an_owner_and_across_a_restart_unless_it_is_renewed(plc):
    loan = HEATING | {"w1_share_m3": 100, "w1_lapse_h": 2, "w2_share_m3": 200}
    plc.offer(7, 1, loan)
    plc.pass_time(1.5)
    plc.offer(7, 2, loan)
    plc.restart()
    for _ in range(23):
        plc.pass_time(1 / 12)
    assert plc.limits_m3["w1"] == 41_000
    assert plc.status()["w1_lapse_left_h"] == pytest.approx(1 / 12)
    plc.pass_time(1 / 12)
    assert plc.limits_m3 == {"w1": 100, "w2": 30_000, "c1": 10_000_000}
    assert plc.status()["w1_lapse_left_h"] == 0


def test_a_set_without_a_lapse_ends_the_one_before(plc):
    plc.offer(7, 1, HEATING | {"w1_lapse_h": 2})
    plc.offer(7, 2, HEATING)
    plc.pass_time(3)
    assert plc.limits_m3["w1"] == 41_000


def test_version_1_judges_at_the_checksum_and_clears_it():
    plc = Handshake(office({"opcua.contract": 1}).sites["office"], {"warm": 1, "cold": 2})
    verdicts, good = [], {"boiler_on": 1, "boiler_kw": 165, "warm_limit_m3": 9}
    plc.listeners.append(verdicts.append)
    plc.offer(7, 5, good)
    plc.offer(8, 6, good)
    plc.offer(7, 5, good)
    plc.offer(7, 6, good | {"boiler_kw": 164.99})
    plc.write("commit_checksum", 1)
    assert [verdict.refusal for verdict in verdicts] == [
        *(None, "another owner", "an old sequence number"),
        *("a setpoint outside its limits", "a wrong checksum"),
    ]
    assert (plc.registers["commit_checksum"], plc.limits_m3) == (0, {"warm": 9, "cold": 0})
    for beat in (7, 7, -7):
        plc.write("heartbeat", beat)
    assert (plc.signs_of_life, plc.owner, plc.registers["heartbeat"]) == (3, 0, 0)
