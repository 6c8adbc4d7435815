import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers.plc.contract import LAST_SEQUENCE, Setpoint
from drivers.plc.rounding import aim, first_clear, narrowed, outer_steps
from supervisor.settings.contract import site_contract
from tests.support.plc_site import FIELD, office

CONTRACT = site_contract(office(FIELD).sites["office"])


def steps(kw):
    return round(10 * CONTRACT.rounded({"hp1_kw": kw})["hp1_kw"])


@given(st.lists(st.floats(0, 1e6), min_size=3, max_size=3).map(sorted))
def test_an_aim_is_within_the_plcs_limits_and_within_a_step_of_the_wish(numbers):
    low, value, high = numbers
    aimed = aim(Setpoint(value, low, high), 10)
    least, most = outer_steps(low, high, 10)
    assert least <= steps(aimed) <= most
    assert aimed == pytest.approx(value, abs=0.1001)


def test_a_range_that_holds_a_step_is_never_left():
    assert aim(Setpoint(55.56, 6, 55.56), 10) == 55.5
    assert aim(Setpoint(33.33, 33.33, 100), 10) == 33.4


@given(st.integers(1, 10_000), st.integers(0, 1000))
def test_a_plc_that_converts_in_32_bits_rounds_a_clear_value_as_we_do(max_kw, thousandths):
    value = first_clear([max_kw * thousandths / 1000], Setpoint(0, 0, max_kw), 10)
    converted = float(np.float32(thousandths) * np.float32(max_kw / 1000))
    assert value is None or steps(converted) == steps(value)


@given(st.integers(1, 10**9), st.integers(-70_000, 70_000))
def test_a_sequence_number_fits_a_float_and_comes_back_in_full_for_years(sequence, later_h):
    shown = CONTRACT.on_wire(sequence)
    assert 1 <= shown == int(np.float32(shown)) <= LAST_SEQUENCE
    assert CONTRACT.in_full(shown, sequence // 100 + later_h) == sequence


@given(st.integers(1, 50_000), st.floats(0.01, 0.9), st.sampled_from([3.6, 0.06, 1e-3, 1.65]))
def test_no_conversion_takes_a_narrowed_value_past_a_limit(tenths, share, factor):
    low, high = share * tenths / 10, tenths / 10
    for limit in (low, high):
        raw = narrowed(Setpoint(limit, low, high)).value / factor
        assert low <= raw * factor <= high
        assert low <= float(np.float32(raw) * np.float32(factor)) <= high
