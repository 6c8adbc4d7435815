"""The experiment on interference stands on physics that MODFLOW confirms."""

import numpy as np
import pytest

from benchmarks.five_years.plants import settings_of
from benchmarks.interference.__main__ import with_outer_wells
from benchmarks.interference.loss import foreign_share, lost_recovery
from benchmarks.interference.planner import YearPlanner
from benchmarks.interference.plant import QuickSite
from simulator.inputs.scenario import Inputs, build_scenario
from supervisor.calendar import parse_hour
from supervisor.settings.load import parse
from tests.support.aquifer_cases import REFERENCE


def test_the_front_arrives_at_a_third_and_brings_half_the_flow_at_one():
    assert foreign_share([0.33, 1.0]) == pytest.approx([0, 0.5], abs=1e-3)
    assert foreign_share(0.34) > 0


@pytest.mark.parametrize("spacing", REFERENCE)
def test_the_loss_is_that_of_modflows_doublet_in_its_fifth_year(spacing):
    lost = REFERENCE[3][-1] - REFERENCE[spacing][-1]
    assert lost_recovery(spacing) == pytest.approx(lost, abs=0.045)


def test_the_experiments_plant_follows_a_priced_plan(tmp_path):
    grid = parse(with_outer_wells(settings_of("closer")), tmp_path / "grid.toml")
    scenario = build_scenario(grid, Inputs(parse_hour("", "2025-01-15")), 168)
    sites = [QuickSite(scenario, name) for name in grid.sites]
    wells_c = [np.array([spec.injection_c for spec in site.specs]) for site in sites]
    choice = YearPlanner(scenario, 1)(sites, 0, wells_c)[1]
    _, (injected_m3, extracted_m3) = sites[1].run(0, choice, wells_c[1])
    assert injected_m3.sum() == pytest.approx(extracted_m3.sum())
    assert injected_m3[3] > injected_m3[2], "the hospital fills its outer cold well first"
