"""The two kinds of PLC against which a saving is measured."""

from dataclasses import replace

from simulator.inputs.scenario import Scenario

BASELINES = ("rules", "plain")
"""`plain` is `rules` without fixed shares: a PLC that knows nothing of its neighbours."""


def studied(scenario: Scenario, controller: str) -> Scenario:
    """The scenario for one run. A study has no store, so its one file speaks for all its sites."""
    grid = scenario.grid.model_copy(update={"store": None})
    return replace(scenario, grid=grid, keeps_shares=controller != "plain")
