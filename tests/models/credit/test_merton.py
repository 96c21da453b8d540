import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import norm

from sysrisk_platform.models.credit.merton import solve_merton
from sysrisk_platform.models.credit.merton_inputs import return_index, spline_liabilities
from sysrisk_platform.models.credit.merton_stress import stratum_means, stress_merton
from sysrisk_platform.models.numerics.arrays import DataError
from tests.models.credit.references import merton_errors, us_bank_days


def random_inputs(n, seed=0):
    rng = np.random.default_rng(seed)
    equity = 10 ** rng.uniform(-2, 6, n)
    leverage = 10 ** rng.uniform(-3, 4, n)
    return equity, 10 ** rng.uniform(-2, 1, n), equity * leverage, rng.uniform(-0.05, 0.2, n)


def assert_both_equations_hold(*inputs):
    solved = solve_merton(*inputs)
    assert solved.converged.all()
    assert np.abs(merton_errors(solved.asset_value, solved.asset_vol, *inputs)).max() < 1e-8


def test_the_textbook_answer():
    solved = solve_merton(3, 0.8, 10, 0.05)
    assert solved.asset_value == pytest.approx(12.3954, abs=5e-5)
    assert solved.asset_vol == pytest.approx(0.21230, abs=5e-6)
    assert solved.distance_to_default == pytest.approx(1.1408, abs=5e-5)
    assert solved.default_probability == pytest.approx(0.127, abs=5e-4)


@pytest.mark.parametrize("memory", [0.5, 0.94, 0.995])
def test_both_equations_hold_on_every_bank_day_of_the_us_panel(data_dir, memory):
    rows = us_bank_days(memory)
    assert len(rows) > 87_000
    assert_both_equations_hold(*rows.to_numpy().T)


@pytest.mark.parametrize("horizon", [1 / 12, 1, 5])
def test_both_equations_hold_on_extreme_random_inputs(horizon):
    assert_both_equations_hold(*random_inputs(100_000), horizon)


def test_both_equations_hold_at_the_corners():
    corners = np.meshgrid([0.01, 10], [1e-3, 1e4], [-0.05, 0.2])
    assert_both_equations_hold(1.0, *corners)


@given(st.floats(0.5, 3), st.floats(0.2, 2), st.floats(-0.02, 0.1))
def test_known_assets_are_recovered(assets, asset_vol, rate):
    d1 = (np.log(assets) + rate) / asset_vol + asset_vol / 2
    equity = assets * norm.cdf(d1) - np.exp(-rate) * norm.cdf(d1 - asset_vol)
    solved = solve_merton(equity, assets * norm.cdf(d1) * asset_vol / equity, 1, rate)
    found = [solved.asset_value, solved.asset_vol, solved.distance_to_default]
    assert found == pytest.approx([assets, asset_vol, d1 - asset_vol], abs=1e-7)


def test_a_row_beyond_double_precision_says_so_and_spares_the_others():
    solved = solve_merton([3, 1e-17], 0.8, 10, 0.05)
    assert solved.converged.tolist() == [True, False]
    for values in (solved.asset_value, solved.asset_vol, solved.capital_shortfall()):
        assert np.isnan(values).tolist() == [False, True]


@pytest.mark.parametrize(("target", "horizon"), [(0.01, 1), (0.001, 3)])
def test_adding_the_shortfall_gives_exactly_the_target_probability(target, horizon):
    *_, debt, rate = inputs = random_inputs(5000)
    solved = solve_merton(*inputs, horizon)
    shortfall, spread = solved.capital_shortfall(target), solved.asset_vol * np.sqrt(horizon)
    distance = (np.log((solved.asset_value + shortfall) / debt) + rate * horizon) / spread
    distance -= spread / 2
    short = solved.default_probability > target
    assert 0.2 < short.mean() < 0.8
    np.testing.assert_allclose(norm.cdf(-distance[short]), target, rtol=1e-9)
    assert not shortfall[~short].any()
    np.testing.assert_allclose(solved.distance_after(shortfall), distance, rtol=1e-8)
    assert ((solved.distance_gap(target) > 0) == short).all()


def test_stress_solves_the_volatility_equation_and_never_needs_less_capital():
    for equity, vol, debt, rate in zip(*random_inputs(200, seed=1), strict=True):
        solved, vols = solve_merton(equity, vol, debt, rate), vol * np.array([0.2, 0.7, 1, 1.5, 3])
        stressed = stress_merton(equity, vols, debt, rate, float(solved.asset_value))
        _, error = merton_errors(solved.asset_value, stressed.asset_vol, equity, vols, debt, rate)
        assert np.abs(error).max() < 1e-8
        assert stressed.asset_vol[2] == pytest.approx(solved.asset_vol, rel=1e-7)
        assert (np.diff(stressed.capital_shortfall()) >= 0).all()


def test_strata_are_equal_bands_of_the_sorted_values():
    assert stratum_means(np.array([9.0, 1, 4, 3, 20, 6]), 3).tolist() == [2, 5, 14.5]


@pytest.mark.parametrize(
    ("inputs", "message"),
    [
        (([3, 0], 0.8, 10, 0.05), "equity must be positive, but is 0 at position 1"),
        ((3, [0.8, np.nan], 10, 0.05), "equity_vol has 1 missing"),
        ((3, 0.8, 10, 5), "pass a decimal"),
        (([3, 4], [0.8] * 3, 10, 0.05), "one length"),
        ((pd.Series([3, 4]), pd.Series([1, 1], [5, 6]), 10, 0.05), "different indexes"),
        ((3, 0.8, 10, 0.05, 0), "horizon"),
    ],
)
def test_bad_input_is_refused_with_its_cause(inputs, message):
    with pytest.raises(DataError, match=message):
        solve_merton(*inputs)


def test_the_spline_reproduces_a_cubic_and_does_not_extrapolate():
    days = pd.date_range("2020-01-01", periods=400)
    cubic = pd.Series(np.polyval([1e-6, -5e-4, 0.1, 100], np.arange(400)), days)
    reports = cubic.iloc[::90]
    daily = spline_liabilities(reports.index, reports, days)
    np.testing.assert_allclose(daily[:361], cubic[:361])
    assert np.isnan(daily[361:]).all()
    with pytest.raises(DataError, match="in order"):
        spline_liabilities(reports.index[::-1], reports, days)
    with pytest.raises(DataError, match="must be dates"):
        spline_liabilities(reports, reports.index.year, days)


def test_the_return_index_reinvests_each_days_dividend():
    index = return_index([50, 55, 44], [9, 2.5, 5], days_a_year=250)
    assert index == pytest.approx([50, 55 * 1.0001, 44 * 1.0001 * 1.0002])
    assert return_index(np.ones(253), 4)[-1] == pytest.approx(np.exp(0.04), rel=1e-5)
    with pytest.raises(DataError, match="dividend_yield has 2"):
        return_index([50, 55, 44], [1, 2])
