"""The experiment on interference stands on physics that MODFLOW confirms."""

import pytest

from benchmarks.interference.loss import foreign_share, lost_recovery
from tests.support.aquifer_cases import REFERENCE


def test_the_front_arrives_at_a_third_and_brings_half_the_flow_at_one():
    assert foreign_share([0.33, 1.0]) == pytest.approx([0, 0.5], abs=1e-3)
    assert foreign_share(0.34) > 0


@pytest.mark.parametrize("spacing", REFERENCE)
def test_the_loss_is_that_of_modflows_doublet_in_its_fifth_year(spacing):
    lost = REFERENCE[3][-1] - REFERENCE[spacing][-1]
    assert lost_recovery(spacing) == pytest.approx(lost, abs=0.045)
