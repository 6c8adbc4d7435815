import pytest

from tests.support.solvers import needs_gurobi


@pytest.fixture(params=["builtin", "scip", "gurobi"])
def solver(request):
    if request.param == "gurobi":
        needs_gurobi()
    return request.param
