"""The Markov regression on simulated data: known truth, closed forms and awkward input."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.special import expit

from sysrisk_platform.models.numerics.arrays import DataError
from sysrisk_platform.models.regimes.markov import fit_markov_regression, mixture_moments
from sysrisk_platform.models.regimes.markov_filter import MarkovModel
from sysrisk_platform.models.regimes.markov_likelihood import objective
from sysrisk_platform.models.regimes.markov_search import Design
from tests.models.regimes.cases import simulate_chain

seeds = st.integers(0, 2**32 - 1)


@pytest.fixture(scope="module")
def returns():
    return simulate_chain(np.random.default_rng(0), 600, sigma=(0.02, 0.07))[1]


def assert_recovers(fit, truth):
    assert fit.converged, fit.reason
    assert fit.params.keys() == truth.keys()
    for name, value in truth.items():
        assert abs(fit.params[name] - value) < 3.5 * fit.std_errors[name], name
        assert fit.std_errors[name] < 0.25 * max(abs(value), 0.02), name


@given(seeds)
def test_filter_and_smoother_equal_a_sum_over_all_paths(seed):
    rng, n = np.random.default_rng(seed), 6
    model = MarkovModel(rng.normal(size=(2, 2)), np.array([1.0, 3.0]), rng.normal(0, 2, (2, 2)))
    y, exog, drivers = 3 * rng.normal(size=n), rng.normal(size=(n, 1)), rng.normal(size=(n, 1))
    paths = np.array(list(product((0, 1), repeat=n)))
    stay = expit(model.stay_log_odds[:, 0] + drivers * model.stay_log_odds[:, 1])
    chances = stay[np.arange(1, n), paths[:, :-1]]
    prior = np.where(paths[:, 1:] == paths[:, :-1], chances, 1 - chances).prod(axis=1)
    prior *= (1 - stay[0, 1 - paths[:, 0]]) / (2 - stay[0].sum())
    means = model.coef[paths, 0] + model.coef[paths, 1] * exog[:, 0]
    joint = prior[:, None] * stats.norm.pdf(y, means, model.sigma[paths]).cumprod(axis=1)

    path = model.run(y, exog, drivers)
    assert path.loglik == pytest.approx(np.log(joint[:, -1].sum()))
    np.testing.assert_allclose(path.filtered, (joint * paths).sum(axis=0) / joint.sum(axis=0))
    np.testing.assert_allclose(path.smoothed, joint[:, -1] @ paths / joint[:, -1].sum())


@given(seeds, st.booleans(), st.integers(0, 2))
def test_gradient_equals_finite_differences(seed, switching, n_drivers):
    rng, n = np.random.default_rng(seed), 80
    y, exog, drivers = rng.normal(size=n), rng.normal(size=(n, 2)), rng.normal(size=(n, n_drivers))
    problem = Design.of(y, exog, drivers, switching, 1e4).problem
    theta = rng.normal(0, 0.5, 8 + 2 * switching + 2 * n_drivers)
    gradient, spare, work = np.empty_like(theta), np.empty_like(theta), np.empty((5, 2, n))

    def value(at):
        return objective(problem, at, spare, spare.copy(), work)

    objective(problem, theta, gradient, spare, work)
    slopes = [(value(theta + h) - value(theta - h)) / 2e-6 for h in 1e-6 * np.eye(len(theta))]
    np.testing.assert_allclose(gradient, slopes, rtol=1e-5, atol=1e-5)


def test_recovers_switching_controls():
    rng = np.random.default_rng(1)
    regimes, noise = simulate_chain(rng, 8000, mean=(0.01, -0.02))
    control = pd.Series(rng.normal(size=8000), name="rate")
    y = noise + np.take([0.01, -0.03], regimes) * control
    truth = {"intercept_calm": 0.01, "intercept_turmoil": -0.02}
    truth |= {"rate_calm": 0.01, "rate_turmoil": -0.03, "sigma_calm": 0.03, "sigma_turmoil": 0.06}
    truth |= {"stay_calm": 0.95, "stay_turmoil": 0.85}
    assert_recovers(fit_markov_regression(y, control, switching_exog=True), truth)


def test_recovers_driven_transitions():
    rng = np.random.default_rng(2)
    driver = rng.normal(size=12000)
    stay = expit(np.array([3.0, 2.0]) + np.outer(driver, [-1.0, 1.5]))
    _, y = simulate_chain(rng, len(driver), stay, sigma=(0.02, 0.08))
    truth = {"intercept_calm": 0, "intercept_turmoil": 0, "sigma_calm": 0.02, "sigma_turmoil": 0.08}
    truth |= {"stay_calm_constant": 3, "stay_calm_z1": -1}
    truth |= {"stay_turmoil_constant": 2, "stay_turmoil_z1": 1.5}
    assert_recovers(fit_markov_regression(y, transition_exog=driver), truth)


@settings(max_examples=15)
@given(st.sampled_from([1e-6, 0.01, 100.0, 1e6]), st.floats(-0.02, 0.02))
def test_scale_and_shift_change_nothing_else(returns, scale, shift):
    plain, moved = fit_markov_regression(returns), fit_markov_regression(scale * (returns + shift))
    assert moved.loglik == pytest.approx(plain.loglik - len(returns) * np.log(scale), abs=1e-5)
    assert moved.params["sigma_calm"] == pytest.approx(scale * plain.params["sigma_calm"], rel=1e-4)
    np.testing.assert_allclose(moved.smoothed, plain.smoothed, atol=1e-4)


@settings(max_examples=25)
@given(seeds, st.sampled_from([1.0, 3.0, 30.0]), st.integers(60, 300))
def test_any_sample_gives_ordered_regimes_and_nested_likelihoods(seed, degrees, n):
    rng = np.random.default_rng(seed)
    y, driver = rng.standard_t(degrees, n), rng.normal(size=n)
    plain, driven = fit_markov_regression(y), fit_markov_regression(y, transition_exog=driver)
    for fit in (plain, driven):
        assert fit.converged == (fit.reason is None)
        assert 1 <= fit.params["sigma_turmoil"] / fit.params["sigma_calm"] <= 100 + 1e-9
        probabilities = np.array([fit.predicted, fit.filtered, fit.smoothed])
        assert ((probabilities >= 0) & (probabilities <= 1)).all()
    if plain.converged and driven.converged:
        assert driven.loglik >= plain.loglik - 0.01


def test_moments_equal_the_thesis_formulas():
    (calm, turmoil), (mean0, mean1), (s0, s1) = (0.8, 0.2), (2.0, -2.0), (1.0, 3.0)
    gap = mean0 - mean1
    second = calm * s0**2 + turmoil * s1**2 + calm * turmoil * gap**2
    third = calm * turmoil * gap * (3 * (s0**2 - s1**2) + (1 - 2 * calm) * gap**2)
    fourth = turmoil * (3 * s1**4 + calm**4 * gap**4 + 6 * calm**2 * s1**2 * gap**2)
    fourth += calm * (3 * s0**4 + turmoil**4 * gap**4 + 6 * turmoil**2 * s0**2 * gap**2)
    ours = mixture_moments(np.array([calm, turmoil]), np.array([mean0, mean1]), np.array([s0, s1]))
    assert ours == pytest.approx((1.2, second**0.5, third / second**1.5, fourth / second**2 - 3))


def test_implied_moments_agree_with_simulation():
    rng = np.random.default_rng(3)
    control = rng.exponential(size=1500)
    y = simulate_chain(rng, 1500, sigma=(0.02, 0.07), mean=(0.01, -0.04))[1] - 0.02 * control
    fit = fit_markov_regression(y, control)
    stay, sigma, mean = (
        [fit.params[f"{term}_{regime}"] for regime in ("calm", "turmoil")]
        for term in ("stay", "sigma", "intercept")
    )
    long = simulate_chain(rng, 600_000, stay, sigma, mean)[1]
    long += fit.params["x1"] * rng.choice(control, len(long))

    def moments(x):
        return x.mean(), x.std(), stats.skew(x), stats.kurtosis(x)

    assert fit.implied_moments == pytest.approx(moments(long), rel=0.03)
    assert fit.sample_moments == pytest.approx(moments(y))


def test_extending_continues_the_filter_and_forecasts_reach_the_steady_state(returns):
    fit = fit_markov_regression(returns[:500])
    whole = fit._model.run(returns, np.empty((600, 0)))
    later = fit.extend(returns[500:])
    np.testing.assert_allclose(later.filtered, whole.filtered[500:], atol=1e-12)
    assert fit.loglik + later.loglik == pytest.approx(whole.loglik)

    enter, leave = 1 - fit.params["stay_calm"], 1 - fit.params["stay_turmoil"]
    steady = enter / (enter + leave)
    expected = steady + (fit.filtered[-1] - steady) * (1 - enter - leave) ** np.arange(1, 201)
    np.testing.assert_allclose(fit.forecast(200), expected)
    assert later.predicted[0] == pytest.approx(expected[0])


def test_a_frozen_filter_survives_a_week_of_minus_286_percent(returns):
    path = fit_markov_regression(returns).extend([0.0, -2.86, 0.0, 1e6, 0.0])
    assert np.isfinite([path.loglik, *path.filtered, *path.smoothed]).all()
    assert path.filtered[[1, 3]] == pytest.approx(1)


@pytest.mark.parametrize("position", [0, 300, 599])
def test_a_week_of_minus_286_percent_in_the_sample(returns, position):
    y = returns.copy()
    y[position] = -2.86
    fit = fit_markov_regression(y)
    assert np.isfinite([fit.loglik, *fit.params.values(), *fit.smoothed]).all()
    assert fit.smoothed[position] == pytest.approx(1)
    assert fit.converged or "outlying" in fit.reason


@pytest.mark.parametrize("n_controls", [0, 5])
def test_pure_noise_shows_no_turmoil(n_controls):
    rng = np.random.default_rng(4)
    fits = [
        fit_markov_regression(rng.normal(size=400), rng.normal(size=(400, n_controls)))
        for _ in range(100)
    ]
    assert sum(fit.reason is not None and "no turmoil" in fit.reason for fit in fits) >= 95
    assert not any(fit.converged for fit in fits)
    assert np.isnan(list(fits[0].std_errors.values())).all()


def test_a_short_calm_spell_is_still_a_regime():
    y = np.random.default_rng(5).normal(size=400)
    y[100:125] /= 10
    fit = fit_markov_regression(y)
    assert fit.converged
    assert (fit.smoothed < 0.5).sum() == pytest.approx(25, abs=3)


def test_a_few_alike_jumps_are_not_called_calm():
    y = np.random.default_rng(5).normal(size=600)
    y[::75] = np.linspace(4.8, 5.2, 8)
    fit = fit_markov_regression(y)
    assert fit.smoothed[::75].min() > 0.9
    assert fit.smoothed.mean() < 0.5


def test_stale_prices_are_not_a_regime(returns):
    y = returns.copy()
    y[100:400] = 0
    fit = fit_markov_regression(y)
    assert not fit.converged
    assert "stale prices" in fit.reason


def test_separation_gives_finite_flagged_estimates():
    rng = np.random.default_rng(6)
    driver = (np.arange(600) // 50 % 3 == 1).astype(float)
    fit = fit_markov_regression(rng.normal(0, 0.01 + 0.1 * driver), transition_exog=driver)
    assert fit.converged
    assert fit.separated
    assert -46 < fit.params["stay_calm_z1"] < -10
    assert np.isnan(fit.std_errors["stay_calm_z1"])
    assert fit.std_errors["sigma_calm"] > 0


def refusals(y):
    dated, ramp = pd.Series(y), np.arange(len(y))
    return {
        "missing or infinite values, the first at position 7": {"y": dated.mask(ramp == 7)},
        "exog has 1 missing": {"y": y, "exog": np.where(ramp == 7, np.inf, ramp)},
        "looks like price levels": {"y": 50 * np.exp(y.cumsum())},
        "y has 600 observations and exog has 601": {"y": y, "exog": np.arange(601)},
        "different indexes": {"y": dated, "exog": dated.set_axis(ramp + 1)},
        "at least 30 are needed": {"y": y[:29]},
        "is constant": {"y": 0 * y},
        "column 0 of exog is constant": {"y": y, "exog": np.ones(len(y))},
        "column 1 of transition_exog": {"y": y, "transition_exog": np.c_[ramp, 2 * ramp]},
        "explains y exactly": {"y": y, "exog": 2 * y},
        "must be one series": {"y": np.c_[y, y]},
        "max_variance_ratio": {"y": y, "max_variance_ratio": 1},
        "rename that column": {"y": y, "exog": pd.DataFrame({"sigma_calm": ramp})},
    }


@pytest.mark.parametrize("message", refusals(np.ones(600) / 1e3))
def test_bad_input_is_refused_with_its_cause(returns, message):
    with pytest.raises(DataError, match=message):
        fit_markov_regression(**refusals(returns)[message])


def test_extending_needs_the_fits_regressors(returns):
    fit = fit_markov_regression(returns, transition_exog=np.sin(np.arange(600)))
    with pytest.raises(DataError, match="transition_exog has 0 columns, but the fit had 1"):
        fit.extend([0.01])
    with pytest.raises(DataError, match="use extend"):
        fit.forecast()
