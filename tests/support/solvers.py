"""The solver that needs an extra."""

from tests.support.shared_data import missing


def needs_gurobi():
    try:
        import gurobipy  # noqa: F401
    except ImportError:
        missing("needs the 'gurobi' extra")
