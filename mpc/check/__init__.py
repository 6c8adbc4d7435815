"""Replay a plan against every limit. Nothing reaches a plant unless this finds no fault.

It shares the plain types with the solvers and none of their equations, so that a mistake in the
model or in a solver has to be made twice to get through.
"""

from mpc.check.group import check_plan
from mpc.check.site import check_site
from mpc.check.tolerances import INPUT_TOLERANCE

__all__ = ["INPUT_TOLERANCE", "check_plan", "check_site"]
