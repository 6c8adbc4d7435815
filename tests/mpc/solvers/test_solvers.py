from dataclasses import replace

import pytest

from mpc.blocks import SEASON
from mpc.model.group import formulate
from mpc.planner import prepared, solve
from mpc.plant.equipment import Tank
from mpc.problem import Problem
from mpc.solvers import qp
from mpc.solvers.outcome import Limits, Status
from mpc.solvers.presolve import reduce
from tests.support.problems import (
    BOILER,
    BOX,
    EXACT,
    hours,
    planned,
    random_plant_problem,
    random_problem,
    site,
)
from tests.support.solvers import needs_gurobi


def boiler_only(demand, **boiler):
    blocks = hours(len(demand))
    machine = replace(BOILER, weight=0, **boiler)
    made = site(blocks, heat=demand, machines=[machine], field=None, tank=Tank(300))
    return Problem(blocks, (made,))


def test_the_tank_saves_a_second_start(solver):
    outcome = solve(boiler_only([200, 0, 0, 200]), solver, EXACT)
    # 400 kWh at 0.09 / 0.9 EUR, and one start.
    assert outcome.objective_eur == pytest.approx(50, abs=0.01)
    assert outcome.bound_eur <= outcome.objective_eur


def test_a_minimum_running_time_costs_the_heat_that_nobody_needs(solver):
    outcome = solve(boiler_only([150, 0, 0, 0], min_on_h=3), solver, EXACT)
    assert outcome.plan.sites["a"].machines[0].on == (True, True, True, False)
    assert outcome.objective_eur == pytest.approx(35 + 10, abs=0.01)


def test_gurobi_and_scip_agree_on_a_coupled_model_within_the_free_licence():
    needs_gurobi()
    problem = prepared(random_problem(3, hours(2, 24)))
    gurobi, scip = solve(problem, "gurobi", EXACT), solve(problem, "scip", EXACT)
    assert gurobi.status == scip.status == Status.OPTIMAL
    assert gurobi.objective_eur == pytest.approx(scip.objective_eur, abs=0.01)


def test_a_model_beyond_gurobis_free_licence_gets_a_message_that_names_the_licence():
    needs_gurobi()
    outcome = solve(random_problem(1, SEASON), "gurobi", EXACT)
    if outcome.plan:
        pytest.skip("this machine has a full Gurobi licence")
    assert outcome.status == Status.LICENCE
    assert "the free licence allows 200" in outcome.detail


@pytest.mark.parametrize("name", ["scip", "gurobi"])
def test_running_out_of_time_is_not_mistaken_for_infeasibility(name):
    if name == "gurobi":
        needs_gurobi()
    outcome = solve(random_problem(3, hours(2, 24)), name, Limits(seconds=0))
    assert (outcome.status, outcome.plan) == (Status.TIME_LIMIT, None)


def test_a_search_cut_short_keeps_its_best_plan_and_states_the_gap():
    outcome = solve(random_problem(0, hours(12, 24)), "scip", Limits(nodes=1, gap_share=0))
    assert outcome.status == Status.TIME_LIMIT
    assert outcome.plan
    assert outcome.gap_eur > 0


def test_builtin_finds_a_checked_plan_for_odd_sites_and_repeats_it():
    for seed in range(100, 130):
        problem = random_problem(seed, SEASON)
        outcome = solve(problem, "builtin", Limits())
        assert outcome.plan, f"seed {seed}: {outcome.detail}"
    assert solve(problem, "builtin", Limits()) == outcome


@pytest.mark.parametrize(("blocks", "seeds"), [(SEASON, range(10)), (hours(6, 24), range(25, 185))])
def test_builtin_finds_a_checked_plan_for_odd_plants_of_every_kind(blocks, seeds):
    outcomes = {
        seed: solve(random_plant_problem(seed, blocks, plumbed=seed >= 125), "builtin", Limits())
        for seed in seeds
    }
    assert {seed: each.detail for seed, each in outcomes.items() if not each.plan} == {}


@pytest.mark.parametrize("seed", range(20))
def test_the_check_accepts_the_optimum_of_an_odd_plant_and_builtin_does_not_beat_it(seed):
    problem = random_plant_problem(seed, hours(4, 24), sites=1, plumbed=seed >= 12)
    builtin, exact = solve(problem, "builtin", EXACT), solve(problem, "scip", EXACT)
    assert exact.plan, exact.detail
    assert builtin.plan, builtin.detail
    slack_eur = 0.01 + 1e-6 * abs(exact.objective_eur)
    assert builtin.bound_eur - slack_eur <= exact.objective_eur <= builtin.objective_eur + slack_eur


def test_the_exact_optimum_lies_between_builtins_bound_and_its_plan():
    for seed in range(3):
        problem = prepared(random_problem(seed, hours(5, 24, 168)))
        builtin, exact = solve(problem, "builtin", EXACT), solve(problem, "scip", EXACT)
        assert builtin.bound_eur - 0.01 <= exact.objective_eur <= builtin.objective_eur + 0.01


def test_the_reserve_qp_solver_gives_the_same_optimum_and_duals():
    program = reduce(
        formulate(Problem(hours(6), (site(hours(6), heat=900, cold=80),))).program
    ).program
    (x, duals), (reserve_x, reserve_duals) = qp._piqp(program, 150), qp._clarabel(program)
    assert program.objective(reserve_x) == pytest.approx(program.objective(x), abs=0.01)
    balances = program.row_low == program.row_high
    assert reserve_duals[balances].max() == pytest.approx(duals[balances].max(), rel=0.01)


def test_a_plan_that_fails_the_check_is_withheld(monkeypatch):
    wrong = solve(boiler_only([200]), "builtin", EXACT)
    monkeypatch.setattr("mpc.solvers.builtin.solve_builtin", lambda *_: wrong)
    outcome = solve(boiler_only([400]), "builtin", EXACT)
    assert (outcome.status, outcome.plan) == (Status.REJECTED, None)
    assert "heat tank falls below" in outcome.detail


def test_a_tank_with_no_room_to_move_and_no_source_declares_its_shortfall():
    made = site(hours(2), cold=200, machines=[BOILER], field=None, tank=Tank(5), box=BOX)
    assert planned(hours(2), made).sites["a"].circuits[1].shortfall_kw == pytest.approx(
        (205, 200), abs=0.01
    )
