import pytest

from mpc.model.program import Builder
from mpc.solvers.presolve import reduce
from mpc.solvers.qp import NoSolutionError, solve_relaxed


def two_in_a_row(**limits):
    """x − y within the limits, with x from 1 to 4 and y from 0 to 2, and z ≥ x + y at a price."""
    builder = Builder()
    x, y, z = (builder.variables(1, *ends) for ends in ((1.0, 4.0), (0.0, 2.0), (0.0, 9.0)))
    builder.require([(1.0, x), (-1.0, y)], **limits)
    builder.require([(1.0, z), (-1.0, x), (-1.0, y)], low=0.0)
    builder.charge_squares([(1.0, z)])
    return builder.build()


@pytest.mark.parametrize(
    ("limits", "free", "best"),
    [
        ({"high": -1.0}, 1, [1, 2, 3]),
        ({"low": 4.0}, 1, [4, 0, 4]),
        ({"high": -0.5}, 3, [1, 1.5, 2.5]),
    ],
)
def test_only_a_row_that_leaves_no_choice_fixes_its_variables(limits, free, best):
    program = two_in_a_row(**limits)
    assert len(reduce(program).free) == free
    assert solve_relaxed(program).x == pytest.approx(best, abs=1e-3)


def test_a_row_that_cannot_hold_is_not_lost_with_its_variables():
    with pytest.raises(NoSolutionError):
        solve_relaxed(two_in_a_row(high=-2.0))
