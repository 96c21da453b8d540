import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from statsmodels.tsa.stattools import adfuller

from sysrisk_platform.models.explosive import bubble_test, flag_explosive, gaussian_critical_values
from sysrisk_platform.models.explosive.dickey_fuller import backward_sup, backward_sup_of_draws


def walk(seed, n=120):
    return np.random.default_rng(seed).standard_t(4, n).cumsum()


def test_the_sp500_gives_the_known_statistics(data_dir):
    ratio = pd.read_csv(data_dir / "known_answers" / "psy_sp500.csv", index_col=0).iloc[:, 0]
    result = bubble_test(ratio)
    assert result.min_rows == 90
    assert (result.gsadf, result.sadf) == pytest.approx((4.2069, 3.4432), abs=5e-5)
    assert "1997" <= ratio.index[np.nanargmax(result.bsadf)] <= "2000-12"


def test_gaussian_critical_values_are_the_known_ones():
    # Both sides are simulated. The standard errors here are 0.03 and 0.01.
    result = bubble_test(walk(0, 400), 40, null="gaussian", draws=1999)
    assert result.gsadf_critical_value == pytest.approx(2.19, abs=0.08)
    assert gaussian_critical_values(26, 260, 0.05)[-1] == pytest.approx(0.636, abs=0.025)
    # One regression alone has Fuller's distribution: -0.05 for 100 rows.
    assert gaussian_critical_values(100, 100, 0.05)[-1] == pytest.approx(-0.05, abs=0.03)


def test_every_statistic_is_the_largest_of_statsmodels_regressions():
    levels = walk(1, 45)
    result = bubble_test(levels, 10, 20)
    assert np.isnan(result.bsadf[:10]).all()
    for end in range(10, 45):
        spans = range(10, min(20, end) + 1)
        t = [adfuller(levels[end - n : end + 1], 0, "c", autolag=None)[0] for n in spans]
        assert result.bsadf[end] == pytest.approx(max(t), abs=1e-9)
        assert result.span[end] == spans[np.argmax(t)]


@given(st.integers(0, 1000), st.sampled_from([1e-150, -3.0, 1e150]), st.floats(-1e4, 1e4))
def test_unit_sign_origin_and_later_data_change_nothing(seed, scale, shift):
    levels = walk(seed)
    moved = bubble_test(scale * (levels[:80] + shift), 15)
    np.testing.assert_allclose(moved.bsadf, bubble_test(levels, 15).bsadf[:80], atol=1e-8)


@given(st.integers(0, 1000), st.integers(5, 30), st.integers(0, 40))
def test_draws_get_the_statistic_of_the_series(seed, shortest, more):
    changes = np.random.default_rng(seed).normal(size=(60, 3)) * [0, 1, 9]
    together = backward_sup_of_draws(changes, 20, shortest, shortest + more)
    for k, column in enumerate(changes.T):
        alone = backward_sup(column.copy(), 20, shortest, shortest + more)[0]
        np.testing.assert_array_equal(together[:, k], alone)


@pytest.mark.parametrize(("sign", "phase"), [(1, "boom"), (-1, "burst")])
def test_a_planted_episode_is_found_and_named(sign, phase):
    levels = 0.02 * walk(2, 240)
    levels[200:] += sign * 0.1 * (1.07 ** np.arange(40) - 1)
    result = bubble_test(levels, draws=199)
    assert set(result.phase[230:]) == {phase}
    assert pd.notna(result.phase[:200]).mean() < 0.1
    assert result.p_value <= 0.05
    assert result.gsadf > result.gsadf_critical_value
    np.testing.assert_array_equal(result.bsadf > result.critical_values, pd.notna(result.phase))


def test_a_lone_jump_in_a_stale_price_is_no_bubble():
    changes = np.zeros(80)
    changes[[40, 79]] = 0.3, 0.1
    flags = flag_explosive(changes, 80, 26, 260, 0.05, 199, np.random.default_rng(0))
    assert set(flags.phase) == {None}
    assert np.isnan(flags.bsadf[:40]).all()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"levels": np.ones(50)}, "constant"),
        ({"levels": np.diff(walk(3))}, "looks like returns"),
        ({"levels": np.r_[walk(3), np.nan]}, "missing"),
        ({"min_rows": 120}, "min_rows needs 121"),
        ({"min_rows": 0.1}, "min_rows must be a whole number"),
        ({"min_rows": 30, "max_rows": 20}, "max_rows must be"),
        ({"significance": 0.95}, "such as 0.05"),
        ({"draws": 10}, "at least 19"),
        ({"null": "normal"}, "'wild' or 'gaussian'"),
    ],
)
def test_bad_arguments_are_refused_with_the_cause(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        bubble_test(**{"levels": walk(3), **arguments})
