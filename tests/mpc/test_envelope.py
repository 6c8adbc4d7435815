import numpy as np
import pytest

from mpc.envelope import DailyTotals, Share, split

HALF = Share(distance_mm=100_000, start_mm=50_000)
TODAY = 20_000


def test_a_share_grows_only_by_what_the_neighbour_has_given():
    giver = HALF.giving(TODAY, np.array([45.0, 30.0]))
    taker = HALF.merged(DailyTotals(), giver.given)
    days = [TODAY - 1, TODAY, TODAY + 1, TODAY + 500]
    assert [*map(giver.radius_m, days)] == [50, 45, 30, 30]
    assert [*map(taker.radius_m, days)] == [50, 55, 70, 70]
    assert HALF.giving(TODAY, [70.0]) == HALF


def test_a_repeated_or_late_message_changes_nothing():
    first = HALF.giving(TODAY, np.array([45.0]))
    second = first.giving(TODAY, np.array([40.0]))
    taker = HALF.merged(DailyTotals(), second.given)
    assert (
        taker.merged(DailyTotals(), first.given)
        == taker.merged(DailyTotals(), second.given)
        == taker
    )


def test_the_limit_for_the_plc_is_the_least_of_all_days_to_come():
    share = HALF.giving(TODAY, np.array([20.0, 45.0, 35.0, 48.0]))
    assert [share.least_radius_m(TODAY + ahead) for ahead in range(5)] == [20, 35, 35, 48, 48]


def test_the_record_stays_short_over_years():
    share, rng = HALF, np.random.default_rng(0)
    for day in range(TODAY, TODAY + 1000):
        other = Share(100_000, 50_000, share.received, share.given).giving(
            day, rng.uniform(0, 99, 30)
        )
        share = share.merged(DailyTotals(), other.given).giving(day, rng.uniform(0, 99, 30))
    assert len(share.given.days) <= 31
    assert len(share.received.days) <= 31


def test_a_loan_ends_after_three_days_and_what_was_given_for_good_is_handed_back():
    lender = HALF.lending(TODAY, [45.0, 30.0])
    assert lender.radii_m(TODAY, 5).tolist() == [45, 30, 30, 50, 50]
    holder = HALF.merged(DailyTotals(), HALF.giving(TODAY, [10.0]).given).lending(TODAY, [80.0])
    assert holder.radii_m(TODAY, 5).tolist() == [80, 80, 80, 50, 50]


@pytest.mark.parametrize(
    ("planned_m", "roomy_m", "warm_m"),
    [
        ((20, 30), (25, 35), 50),
        ((55, 10), (58, 20), 58),
        ((60, 38), (70, 45), 61),
        ((5, 70), (9, 72), 28),
    ],
)
def test_the_shares_move_only_as_far_as_a_well_needs(planned_m, roomy_m, warm_m):
    assert split(100, 50, np.array(planned_m), np.array(roomy_m)) == (warm_m, 100 - warm_m)


def test_steps_out_of_order_are_refused():
    with pytest.raises(ValueError, match="rising days"):
        DailyTotals((2, 1), (0, 1, 2))
