import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import ks_2samp, multivariate_normal

from sysrisk_platform.models.bekk.fit import BekkParams, fit_bekk, fit_var_bekk
from sysrisk_platform.models.bekk.forecast import bekk_impulse_responses, filter_bekk
from sysrisk_platform.models.bekk.likelihood import Likelihood
from sysrisk_platform.models.bekk.simulation import path_volatilities, simulate_bekk_volatility
from sysrisk_platform.models.numerics.arrays import DataError
from tests import real_data
from tests.models.credit.references import plain_filter, plain_paths, three_banks

# Far from diagonal and from symmetric, so that a transposed matrix shows.
TRUTH = BekkParams(
    K=np.array([[0.3, 0, 0], [-0.1, 0.35, 0], [-0.1, 0.15, 0.3]]),
    A=np.array([[0.35, -0.12, 0], [0.05, 0.3, 0.12], [0, -0.05, 0.3]]),
    B=np.array([[0.88, 0.06, 0], [-0.02, 0.88, -0.06], [0, 0.03, 0.9]]),
    intercept=np.array([0.05, -0.03, 0]),
    lag=np.array([[-0.05, 0, 0.02], [-0.2, 0.15, 0], [-0.1, 0.25, -0.1]]),
)
TWO_SERIES = BekkParams(
    *(matrix[:2, :2] for matrix in (TRUTH.K, TRUTH.A, TRUTH.B)), np.zeros(2), TRUTH.lag[:2, :2]
)


def simulated(params, days, paths=1, seed=0):
    rng = np.random.default_rng(seed)
    return plain_paths(params, params.long_run_covariance, days, paths, rng)[0].swapaxes(0, 1)


def flat(params):
    return np.array([*params.by_name("abc"[: len(params.K)]).values()])


@pytest.fixture(scope="module")
def returns():
    return simulated(TRUTH, 8000)[0]


@pytest.fixture(scope="module")
def fit(returns):
    return fit_var_bekk(returns)


@given(st.integers(1, 4), st.integers(0, 3), st.integers(0, 10**6))
@settings(max_examples=20)
def test_the_gradients_equal_finite_differences(k, n_regressors, seed):
    rng = np.random.default_rng(seed)
    model = Likelihood(rng.normal(size=(k, 60)), rng.normal(size=(n_regressors, 60)), np.eye(k))
    matrices = np.multiply.outer([0.5, 0.3, 0.8], np.eye(k)) + rng.normal(0, 0.08, (3, k, k))
    theta = model.pack(*matrices, rng.normal(0, 0.1, (k, n_regressors)))
    for function in (lambda at: (model.terms(at).sum(), model.gradient(at)), model.persistence):
        steps = np.eye(len(theta)) * 1e-6
        slopes = [(function(theta + h)[0] - function(theta - h)[0]) / 2e-6 for h in steps]
        assert function(theta)[1] == pytest.approx(slopes, rel=1e-5, abs=1e-6)


@given(st.integers(1, 4), st.sampled_from([0, 1e-6, 1e-3, 0.3]), st.integers(0, 10**6))
def test_persistence_is_the_largest_eigenvalue_even_where_others_nearly_tie(k, noise, seed):
    rng = np.random.default_rng(seed)
    a, b = (
        np.diag(size * rng.choice([-1, 1], k)) + rng.normal(0, noise, (k, k))
        for size in (0.3, 0.95)
    )
    model = Likelihood(np.ones((k, 2)), np.ones((0, 2)), np.eye(k))
    leak = 1e-5 * np.outer(np.eye(k), np.eye(k))
    largest = np.abs(np.linalg.eigvals(np.kron(a, a) + np.kron(b, b) + leak)).max()
    theta = model.pack(np.eye(k), a, b, np.empty((k, 0)))
    assert model.persistence(theta)[0] == pytest.approx(largest, rel=1e-12)
    assert model.persistence(theta * np.nan)[0] == model.persistence(theta * 1e200)[0] == np.inf


def test_simulated_parameters_are_recovered(fit):
    errors = flat(fit.params) - flat(TRUTH)
    assert fit.converged
    assert np.abs(errors).max() < 0.06
    assert np.abs(errors / flat(fit.std_errors)).max() < 3.5


def test_standard_errors_match_the_spread_of_estimates():
    fits = [fit_var_bekk(sample) for sample in simulated(TWO_SERIES, 2500, paths=30)]
    scores = np.array([(flat(f.params) - flat(TWO_SERIES)) / flat(f.std_errors) for f in fits])
    assert np.isnan(scores).mean() < 0.01
    assert np.nanstd(scores) == pytest.approx(1, abs=0.15)


def test_the_results_equal_a_plain_recursion_and_scipys_density(returns):
    data = returns[:300] * [0.01, 1, 30]
    fit = fit_var_bekk(data)
    residuals = data[1:] - fit.params.intercept - data[:-1] @ fit.params.lag.T
    path = plain_filter(fit.params, residuals, fit.covariance[0])
    np.testing.assert_allclose(fit.residuals, residuals, atol=1e-11)
    np.testing.assert_allclose([*fit.covariance, fit.next_covariance], path, rtol=1e-8)
    densities = [
        multivariate_normal.logpdf(u, cov=h) for u, h in zip(residuals, path, strict=False)
    ]
    assert fit.loglik == pytest.approx(sum(densities), abs=1e-6)

    filtered = filter_bekk(fit.params, data[1] - residuals[0], path[0], data[1:])
    np.testing.assert_allclose(filtered.next_covariance, path[1:], rtol=1e-8)
    np.testing.assert_allclose(filtered.log_density, densities, atol=1e-8)


def test_the_free_fit_reaches_the_known_likelihood_and_the_stationary_one_is_close(data_dir):
    free, stationary = fit_bekk(three_banks(), stationary=False), fit_bekk(three_banks())
    assert free.converged and stationary.converged
    assert free.loglik == pytest.approx(-9295.554, abs=0.001)
    assert free.params.persistence == pytest.approx(1.019, abs=0.001)
    assert np.isnan(free.params.long_run_covariance).all()
    with pytest.raises(DataError, match="paths explode"):
        simulate_bekk_volatility(free)
    a, b = stationary.params.A, stationary.params.B
    assert 0.998 < np.abs(np.linalg.eigvals(np.kron(a, a) + np.kron(b, b))).max() <= 0.999
    assert free.loglik - 2 < stationary.loglik < free.loglik


def test_one_series_is_archs_garch(data_dir):
    from arch import arch_model

    series = three_banks()["JPM"]
    ours = fit_bekk(series)
    theirs = arch_model(series, mean="Zero").fit(disp="off", backcast=series.var())
    estimates = [ours.params.K.item() ** 2, ours.params.A.item() ** 2, ours.params.B.item() ** 2]
    # arch lets persistence reach 1, and takes one step from the backcast before the first day.
    assert estimates == pytest.approx(theirs.params.tolist(), abs=0.003)
    assert ours.loglik == pytest.approx(theirs.loglikelihood, abs=0.1)


@pytest.mark.parametrize("banks", [["LEH", "FNMA", "FMCC"], ["AIG", "FNMA"]])
def test_every_covariance_is_positive_definite_through_the_crashes(data_dir, banks):
    fit = fit_var_bekk(real_data.us_returns()[banks].dropna().loc[:"2009"])
    assert np.linalg.eigvalsh([*fit.covariance, fit.next_covariance]).min() > 0
    assert fit.params.persistence <= 0.999


@pytest.mark.parametrize("scale", [[100, 100, 100], [1e-4, 3, 1e5]])
def test_results_do_not_depend_on_the_scale_of_returns(returns, scale):
    base, scaled = fit_var_bekk(returns[:500]), fit_var_bekk(returns[:500] * scale)
    np.testing.assert_allclose(scaled.volatility, base.volatility * scale, rtol=1e-9)
    np.testing.assert_allclose(scaled.correlation, base.correlation, atol=1e-9)
    assert scaled.loglik == pytest.approx(base.loglik - 499 * np.log(scale).sum())


def test_a_closed_market_takes_its_expected_part_in_the_next_covariance():
    h, mean, rng = TRUTH.long_run_covariance, np.array([0.1, 0, 0]), np.random.default_rng(0)
    filtered = filter_bekk(TRUTH, mean, h, np.array([[-3.0, np.nan, np.nan]]))
    draws = rng.multivariate_normal(np.zeros(3), h, 200_000)
    draws += np.outer(-3.1 - draws[:, 0], h[0] / h[0, 0])
    expected = TRUTH.next_covariance(draws.T @ draws / len(draws), h)
    np.testing.assert_allclose(filtered.next_covariance[0], expected, atol=0.005)
    assert filtered.log_density[0] == pytest.approx(multivariate_normal.logpdf(-3.1, cov=h[0, 0]))


def test_simulated_volatility_has_the_exact_mean_and_the_plain_distribution():
    start, rng = TRUTH.long_run_covariance * 4, np.random.default_rng(1)
    ours = path_volatilities(TRUTH, start, 60, 20_000, rng)
    expected = [start]
    while len(expected) < 60:
        expected.append(TRUTH.next_covariance(expected[-1], expected[-1]))
    assert np.mean(ours**2) == pytest.approx(np.mean(expected, axis=0)[0, 0], rel=0.015)
    plain = np.sqrt(plain_paths(TRUTH, start, 60, 5000, rng)[1][..., 0, 0].mean(axis=0))
    assert ks_2samp(ours, plain).pvalue > 0.01


def test_the_seed_fixes_the_paths(fit):
    first, again, other = (simulate_bekk_volatility(fit, 20, 300, seed) for seed in (1, 1, 2))
    assert len(set(first)) == 300
    assert first.tolist() == again.tolist() != other.tolist()


def test_impulse_responses_equal_the_difference_of_simulated_paths(fit):
    responses, params = bekk_impulse_responses(fit, 5), fit.params
    usual = np.cov(fit.residuals.T)
    shock = np.linalg.cholesky(usual)[:, 1]
    np.testing.assert_allclose(responses.mean[1, 3], np.linalg.matrix_power(params.lag, 3) @ shock)

    def fifth_day(outer):
        start, rng = params.next_covariance(outer, usual), np.random.default_rng(0)
        h = plain_paths(params, start, 5, 20_000, rng)[1][-1].mean(axis=0)
        volatility = np.sqrt(h.diagonal())
        return np.vstack([volatility, h / np.outer(volatility, volatility)])

    change = fifth_day(usual + np.outer(shock, shock)) - fifth_day(usual)
    assert responses.volatility[1, 5] == pytest.approx(change[0], abs=5e-4)
    assert responses.correlation[1, 5] == pytest.approx(change[1:], abs=5e-4)
    assert not responses.volatility[:, 0].any()


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda x: x[:50], "at least 100"),
        (lambda x: np.tile(x, 4), "too few for the"),
        (lambda x: np.where(x > 2, np.nan, x), "missing or infinite"),
        (lambda x: pd.DataFrame(x).assign(flat=1.0), "column flat of residuals is constant"),
        (lambda x: np.exp(x.cumsum(axis=0) / 100), "price levels"),
        (lambda x: np.column_stack([x, x[:, 0] - x[:, 1]]), "combination of the others"),
    ],
)
def test_bad_input_is_refused_with_its_cause(returns, spoil, message):
    with pytest.raises(DataError, match=message):
        fit_bekk(spoil(returns[:400]))
