import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from scipy import sparse, stats
from scipy.optimize import linprog

from sysrisk_platform.models.numerics.arrays import DataError
from sysrisk_platform.models.quantiles import quantile_regression
from sysrisk_platform.models.quantiles.covar import checked_periods, consecutive_regressions
from sysrisk_platform.models.quantiles.simplex import optimal_basis
from tests.weekly_data import ten_years

SEEDS = st.integers(0, 2**32 - 1)
TAUS = st.sampled_from([0.001, 0.05, 0.25, 0.5, 0.9, 0.99])


def check_loss(y, X, tau, coef):
    residuals = y - X @ coef
    return residuals @ (tau - (residuals < 0))


def optimum(y, X, tau):
    """The least loss, by HiGHS."""
    n, k = X.shape
    unit = np.abs(y).max() or 1
    solution = linprog(
        np.r_[np.zeros(k), np.full(n, tau), np.full(n, 1 - tau)],
        A_eq=sparse.hstack([sparse.csr_array(X), sparse.eye(n), -sparse.eye(n)]),
        b_eq=y / unit,
        bounds=[(None, None)] * k + [(0, None)] * (2 * n),
        options={"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10},
    )
    assert solution.success
    return solution.fun * unit


def assert_optimal(y, X, tau, equivalent=None):
    """`equivalent` spans the same space as X, on a scale that HiGHS can handle."""
    fit = quantile_regression(y, X, tau)
    best = optimum(y, X if equivalent is None else equivalent, tau)
    slack = 1e-12 * np.abs(y).max()
    assert fit.loss == pytest.approx(best, rel=1e-9, abs=slack)
    # Rounding the exact coefficients to floats moves each of the k zero residuals by this much.
    rounding = np.finfo(float).eps * (np.abs(X) @ np.abs(fit.coef)).max()
    slack = max(slack, X.shape[1] * rounding)
    assert check_loss(y, X, tau, fit.coef) == pytest.approx(best, rel=1e-9, abs=slack)
    return fit


def random_problem(seed, draw=lambda rng, shape: rng.standard_t(3, shape)):
    rng = np.random.default_rng(seed)
    k = rng.integers(1, 9)
    data = draw(rng, (rng.integers(k + 2, 150), k)).astype(float)
    return data[:, 0].copy(), np.column_stack([np.ones(len(data)), data[:, 1:]]), rng


def few_values(rng, shape):
    return rng.integers(0, rng.integers(2, 5), shape)


@pytest.mark.parametrize("bank", ["JPM", "AIG", "FNMA", "LEH"])
def test_optimal_on_real_data(data_dir, bank):
    for y, X, tau in consecutive_regressions(checked_periods(*ten_years(bank)), 0.05):
        assert_optimal(y, X, tau)


@given(SEEDS, TAUS)
def test_optimal_with_heavy_tails(seed, tau):
    y, X, _ = random_problem(seed)
    assert_optimal(y, X, tau)


@given(SEEDS, TAUS)
def test_optimal_with_ties_and_repeated_rows(seed, tau):
    y, X, rng = random_problem(seed, few_values)
    rows = rng.integers(len(y), size=2 * len(y))
    assert_optimal(0.1 * y[rows], X[rows], tau)


@given(SEEDS, TAUS)
def test_optimal_with_collinear_columns(seed, tau):
    y, X, rng = random_problem(seed)
    redundant = np.column_stack([X, X @ rng.standard_normal(X.shape[1]), np.zeros(len(y))])
    fit = assert_optimal(y, redundant, tau, X)
    assert fit.dropped.tolist() == [False] * X.shape[1] + [True, True]
    assert (fit.coef[-2:] == 0).all()
    assert np.isnan(fit.std_errors[-2:]).all()


@given(SEEDS, TAUS, st.sampled_from([3, 12, 100]))
def test_optimal_at_any_scale(seed, tau, decades):
    y, X, rng = random_problem(seed)
    scales = 10 ** rng.uniform(-decades, decades, X.shape[1] + 1)
    assert_optimal(y * scales[0], X * scales[1:], tau, X)


@given(SEEDS, TAUS)
@example(2974, 0.001)
def test_optimal_with_regressors_far_from_zero(seed, tau):
    y, X, _ = random_problem(seed)
    shift = 1e4 * (np.arange(X.shape[1]) > 0)
    # Adding the shift rounds X; taking it off again is exact.
    assert_optimal(y, X + shift, tau, X + shift - shift)


def test_never_cycles_on_degenerate_problems():
    for seed, tau in itertools.product(range(500), (0.05, 0.5)):
        y, X, rng = random_problem(seed, few_values)
        if np.linalg.matrix_rank(X) == X.shape[1]:
            # In a third of them most points lie on one plane, and in a third all do.
            y = (y, X.sum(axis=1) + y * (rng.random(len(y)) < 0.1), X.sum(axis=1))[seed % 3]
            basis = np.zeros(X.shape[1], np.int64)
            steps = optimal_basis(np.linalg.qr(X)[0].T.copy(), y / 16, tau, basis, 1000)
            assert 0 <= steps < 100


def test_a_constant_alone_gives_the_sample_quantile():
    y = np.random.default_rng(0).standard_normal(101)
    assert quantile_regression(y, np.ones(101), 0.05).coef[0] == np.sort(y)[5]


def test_a_perfect_fit_has_no_loss_and_no_errors():
    X = np.column_stack([np.ones(30), np.arange(30)])
    fit = quantile_regression(X @ [2, -3], X, 0.3)
    np.testing.assert_allclose(fit.coef, [2, -3])
    assert fit.loss == pytest.approx(0, abs=1e-12)
    assert np.isnan(fit.std_errors).all()


@pytest.mark.parametrize("tau", [0.05, 0.5])
def test_standard_errors_match_the_sampling_spread_under_heteroskedasticity(tau):
    rng = np.random.default_rng(1)
    X = np.column_stack([np.ones(1000), rng.uniform(0, 2, 1000)])
    fits = [quantile_regression(X @ [1, 1] * rng.standard_normal(1000), X, tau) for _ in range(400)]
    estimates = np.array([fit.coef for fit in fits])
    np.testing.assert_allclose(estimates.mean(axis=0), stats.norm.ppf(tau), atol=0.03)
    errors = np.mean([fit.std_errors for fit in fits], axis=0)
    # The kernel smooths the density, so errors run low in the tail and high at the median.
    np.testing.assert_allclose(errors, estimates.std(axis=0), rtol=0.3)


def test_equals_quantreg():
    # R quantreg 5.94: i <- 1:200; x <- sin(i); y <- x + (2 + x) * cos(i^2);
    # summary(rq(y ~ x, tau = 0.1), se = "ker")$coefficients
    i = pd.Series(np.arange(1.0, 201))
    X = pd.DataFrame({"constant": 1, "x": np.sin(i)})
    fit = quantile_regression(X.x + (2 + X.x) * np.cos(i**2), X, 0.1)
    np.testing.assert_allclose(fit.coef, [-1.87357125163, 0.106972764404], rtol=1e-8)
    np.testing.assert_allclose(fit.std_errors, [0.152375127961, 0.199459754541], rtol=1e-8)


@pytest.mark.parametrize(
    ("y", "X", "tau", "message"),
    [
        ([1, 2, 3], [1, 1, 1], 5, "between 0 and 1"),
        ([1, 2, 3], [1, 1, 1], np.nan, "between 0 and 1"),
        ([1, np.nan, 3], [1, 1, 1], 0.5, "y has 1 missing"),
        ([1, 2, 3], [1, 1], 0.5, "same dates"),
        ([1, 2], np.eye(2, 3), 0.5, "3 columns but only 2"),
        ([1, 2], np.zeros((2, 0)), 0.5, "no columns"),
        ([1, 2], [0, 0], 0.5, "zero throughout"),
        (pd.Series([1, 2]), pd.Series([1, 1], [5, 6]), 0.5, "different indexes"),
    ],
)
def test_bad_input_is_refused(y, X, tau, message):
    with pytest.raises(DataError, match=message):
        quantile_regression(y, X, tau)
