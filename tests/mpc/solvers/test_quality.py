"""The built-in solver's plans against SCIP's, on hours that are hard for it.

Each is one site of an instance of `ates-sim bench --sites 3 --instances 8`, in spring or summer,
when both tanks compete for the pump or a well runs empty. They are stored, so that a change to the
simulator cannot make them easy. SCIP solves them afresh, so the model is free to change.
"""

import json
from pathlib import Path

import pytest
from pydantic import TypeAdapter

from mpc.planner import solve
from mpc.problem import Problem
from mpc.solvers.outcome import Limits, Status

HOURS = Path(__file__).parents[2] / "fixtures" / "hours"


@pytest.mark.parametrize(
    "name",
    [
        "seed0-hour3-hospital",
        "seed0-hour4-hospital",
        "seed2-hour3-hospital",
        "seed2-hour5-office",
        "seed2-hour5-university",
        "seed4-hour2-hospital",
    ],
)
def test_builtin_is_within_two_percent_of_a_days_cost_of_scip(name):
    problem = TypeAdapter(Problem).validate_python(json.loads((HOURS / f"{name}.json").read_text()))
    builtin, exact = solve(problem, "builtin", Limits()), solve(problem, "scip", Limits())
    assert exact.status == Status.OPTIMAL
    assert builtin.objective_eur - exact.objective_eur <= 0.02 * builtin.plan.first_day_eur
