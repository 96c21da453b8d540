"""Contagion between a source's regimes and a responding series."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

from sysrisk_platform.models.numerics.arrays import DataError
from sysrisk_platform.models.regimes.comovement import regime_comovement
from sysrisk_platform.models.regimes.contagion import fit_contagion
from sysrisk_platform.models.regimes.markov import fit_markov_regression
from sysrisk_platform.models.regimes.mixture import fit_regime_mixture
from sysrisk_platform.models.regimes.regression import decompose_correlation
from sysrisk_platform.models.regimes.value_at_risk import fit_regime_var
from tests.models.regimes.cases import responder, simulate_chain, us_system, us_weekly

seeds = st.integers(0, 2**32 - 1)


def simulate_pair(seed, n=800, control_sd=(1.0, 2.0), **responding):
    """A responder, its source and two controls, with regimes that are easy to tell apart."""
    rng = np.random.default_rng(seed)
    regimes, noise = simulate_chain(rng, n, stay=(0.98, 0.95), sigma=(0.02, 0.08))
    controls = rng.normal(size=(n, 2)) * np.take(control_sd, regimes)[:, None]
    x = noise + controls @ [0.005, 0.0]
    return responder(rng, regimes, x, **responding) + controls @ [0.002, -0.01], x, controls


@pytest.fixture(scope="module")
def pair():
    y, x, controls = simulate_pair(0)
    return y, x, controls, fit_markov_regression(x, controls)


def by_regime(x, controls, turmoil):
    return np.column_stack([~turmoil, turmoil, x * ~turmoil, x * turmoil, controls])


@pytest.mark.parametrize(("model", "threshold"), [("A", 0.5), ("B", 0.97)])
@pytest.mark.parametrize("firm", ["JPM", "FNMA"])
def test_white_errors_and_the_test_equal_statsmodels(data_dir, firm, model, threshold):
    x, controls = us_weekly(firm)
    y, source = us_system(), fit_markov_regression(x, controls)
    turmoil = source.smoothed > threshold
    used = turmoil | (source.smoothed < 1 - threshold)
    design = by_regime(x, controls, turmoil)[used]
    theirs = sm.OLS(y.to_numpy()[used], design).fit(cov_type="HC0", use_t=True)
    contrast = theirs.t_test(np.eye(9)[3] - np.eye(9)[2])

    ours = fit_contagion(y, source, model)
    np.testing.assert_allclose(list(ours.params.values()), theirs.params, rtol=1e-9)
    np.testing.assert_allclose(list(ours.std_errors.values()), theirs.bse, rtol=1e-9)
    assert ours.t_statistic == pytest.approx(contrast.tvalue.item())
    assert ours.p_value == pytest.approx(stats.t.sf(contrast.tvalue.item(), theirs.df_resid))
    assert (ours.n_calm + ours.n_turmoil, ours.n_turmoil) == (used.sum(), turmoil.sum())


@pytest.mark.parametrize("model", "ABC")
def test_each_model_finds_the_true_betas_at_any_scale(pair, model):
    y, x, controls, source = pair
    fit = fit_contagion(y, source, model)
    for name, truth in (("beta_calm", 0.3), ("beta_turmoil", 0.6)):
        assert abs(fit.params[name] - truth) < 3 * fit.std_errors[name] < 0.2
    assert fit.p_value < 0.05
    percent = fit_contagion(100 * y, fit_markov_regression(100 * x, controls), model)
    assert percent.t_statistic == pytest.approx(fit.t_statistic, rel=1e-3)


@pytest.mark.parametrize("common", [False, True])
def test_em_reaches_the_maximum_that_a_general_optimizer_finds(pair, common):
    y, x, controls, source = pair

    def cost(p):
        sigmas, shared = np.exp(p[[6, 6 if common else 7]]), controls @ p[4:6]
        calm = stats.norm.pdf(y, p[0] + p[2] * x + shared, sigmas[0])
        turmoil = stats.norm.pdf(y, p[1] + p[3] * x + shared, sigmas[1])
        return -np.log((1 - source.filtered) * calm + source.filtered * turmoil + 1e-300).sum()

    best = optimize.minimize(cost, [0, 0, 0.3, 0.6, 0, 0, -3.5, -3.5])
    fit = fit_contagion(y, source, "C", common_variance=common, draws=0)
    assert fit.loglik == pytest.approx(-best.fun, abs=1e-4)
    np.testing.assert_allclose(list(fit.params.values())[:6], best.x[:6], atol=1e-4)
    assert np.isnan(fit.p_value)


def test_bootstrap_errors_match_the_spread_of_fresh_samples():
    rng, fits = np.random.default_rng(1), []
    for draws in [100] * 20 + [0] * 280:
        regimes, x = simulate_chain(rng, 1000)
        y, source = responder(rng, regimes, x), fit_markov_regression(x)
        if source.converged:
            fits.append(fit_contagion(y, source, "C", draws=draws, seed=rng))
    spread = pd.DataFrame([fit.params for fit in fits]).std()
    errors = pd.DataFrame([fit.std_errors for fit in fits]).median()
    # The spread is known to 4%, and so is the median error.
    np.testing.assert_allclose(errors, spread, rtol=0.18)


def test_the_bootstrap_follows_its_seed(pair):
    y, *_, source = pair
    first, again, other = (fit_contagion(y, source, "C", draws=30, seed=s) for s in (1, 1, 2))
    assert first == again
    assert first.params == other.params
    assert first.std_errors != other.std_errors


def test_the_test_that_beta_rises_keeps_its_size():
    p_values = []
    for seed in range(200):
        y, x, controls = simulate_pair(seed, 500, beta=(0.5, 0.5))
        if (source := fit_markov_regression(x, controls)).smoothed.sum() > 30:
            p_values.append(fit_contagion(y, source).p_value)
    assert 0.04 < np.mean(np.array(p_values) < 0.1) < 0.17


@settings(max_examples=15)
@given(seeds, st.floats(-2, 2), st.floats(-2, 2))
def test_the_three_parts_sum_to_the_change(seed, calm, turmoil):
    y, x, controls = simulate_pair(seed, beta=(calm, turmoil))
    parts = decompose_correlation(y, fit_markov_regression(x, controls))
    total = parts.beta_part + parts.controls_part + parts.volatility_part
    assert total == pytest.approx(parts.turmoil - parts.calm, abs=1e-12)
    assert total == pytest.approx(parts.change, abs=1e-12)


def test_the_parts_equal_the_closed_form_with_beta_switched_in_turmoil():
    def correlation(beta, control_sd, sigma):
        # x = 0.005 m1 + sigma e and y = beta x + 0.002 m1 - 0.01 m2 + 0.03 u, as loadings.
        x = np.array([0.005 * control_sd, 0, sigma, 0])
        y = beta * x + [0.002 * control_sd, -0.01 * control_sd, 0, 0.03]
        return x @ y / np.sqrt((x @ x) * (y @ y))

    y, x, controls = simulate_pair(2, 40_000, control_sd=(1, 3), sigma=(0.03, 0.03))
    parts = decompose_correlation(y, fit_markov_regression(x, controls))
    steps = [(0.3, 1, 0.02), (0.3, 1, 0.08), (0.3, 3, 0.08), (0.6, 3, 0.08)]
    expected = np.diff([correlation(*step) for step in steps])
    ours = [parts.volatility_part, parts.controls_part, parts.beta_part]
    np.testing.assert_allclose(ours, expected, atol=0.025)
    assert parts.calm == pytest.approx(parts.pearson_calm, abs=0.01)
    assert parts.turmoil == pytest.approx(parts.pearson_turmoil, abs=0.01)


def test_spearmans_rho_equals_scipys_with_ties(pair):
    y, x, _, source = pair
    y, turmoil = y.round(2), source.smoothed > 0.5
    parts = decompose_correlation(y, source)
    assert parts.spearman_calm == pytest.approx(stats.spearmanr(x[~turmoil], y[~turmoil])[0])
    assert parts.spearman_turmoil == pytest.approx(stats.spearmanr(x[turmoil], y[turmoil])[0])


def test_value_at_risk_solves_the_linear_programme_and_is_positive_for_a_loss(pair):
    y, x, controls, source = pair
    fit, n = fit_regime_var(y, source), len(y)
    for design, ours in (
        (by_regime(x, controls, source.smoothed > 0.5), fit.conditional_var),
        (np.column_stack([np.ones(n), x, controls]), fit.unconditional_var),
    ):
        dual = optimize.linprog(-y, A_eq=design.T, b_eq=0.95 * design.sum(axis=0), bounds=(0, 1))
        np.testing.assert_allclose(ours, design @ dual.eqlin.marginals, atol=1e-8)
    turmoil = fit.in_turmoil
    assert np.mean((y < -fit.conditional_var)[turmoil]) == pytest.approx(0.05, abs=0.02)
    assert np.mean((y < -fit.unconditional_var)[turmoil]) > 0.1
    assert fit.gap[turmoil].mean() > 0 > fit.gap[~turmoil].mean()


@pytest.mark.parametrize("model", "ABC")
def test_a_responder_that_lists_late_uses_the_weeks_it_has(pair, model):
    y, *_, source = pair
    fit = fit_contagion(np.where(np.arange(len(y)) < 200, np.nan, y), source, model, draws=40)
    assert 400 < fit.n_calm + fit.n_turmoil <= 600 + 1e-9
    assert abs(fit.beta_change - 0.3) < 3 * fit.beta_change_se


def test_too_few_sure_weeks_cost_only_model_b():
    rng = np.random.default_rng(3)
    regimes, x = simulate_chain(rng, 700, stay=(0.9, 0.5), sigma=(0.03, 0.065))
    y, source = responder(rng, regimes, x), fit_markov_regression(x)
    with pytest.raises(DataError, match=r"only \d observations .* above 0.97; 10 are needed"):
        fit_contagion(y, source, "B")
    assert fit_contagion(y, source, "A").converged


@pytest.mark.parametrize("measure", [fit_contagion, decompose_correlation, fit_regime_var])
def test_unusable_pairs_are_refused_with_their_cause(pair, measure):
    y, x, _, source = pair
    noise = fit_markov_regression(np.random.default_rng(4).normal(size=len(y)))
    for message, arguments in {
        "cannot be used: no turmoil": (y, noise),
        "801 observations and the source has 800": (np.append(y, 0), source),
        "price levels": (np.exp(y.cumsum() / 10), source),
        "same series": (2 * x, source),
        "missing or infinite": (np.append(y[1:], np.inf), source),
        "result of fit_markov_regression": (y, x),
        "different indexes": (pd.Series(y, np.arange(1, 801)), fit_markov_regression(pd.Series(x))),
    }.items():
        with pytest.raises(DataError, match=message):
            measure(*arguments)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": "D"}, "model must be"),
        ({"model": "C", "threshold": 0.9}, "no threshold"),
        ({"threshold": 0.3}, "at least 0.5"),
        ({"common_variance": True}, "for model C"),
        ({"model": "C", "draws": 5}, "at least 20"),
        ({"model": "C", "min_per_regime": 700}, "700 are needed"),
    ],
)
def test_bad_options_are_refused(pair, options, message):
    with pytest.raises(DataError, match=message):
        fit_contagion(pair[0], pair[-1], **options)


def test_a_mixture_with_certain_weights_is_two_regressions(pair):
    y, x, _, source = pair
    turmoil, design = source.smoothed > 0.5, sm.add_constant(x)
    fit = fit_regime_mixture(y, design, turmoil)
    for regime, rows in enumerate((~turmoil, turmoil)):
        theirs = sm.OLS(y[rows], design[rows]).fit()
        np.testing.assert_allclose(fit.coef[regime], theirs.params, rtol=1e-4)
        assert fit.sigma[regime] == pytest.approx(theirs.resid.std(), rel=1e-4)
    with pytest.raises(DataError, match="between 0 and 1"):
        fit_regime_mixture(y, design, 25)
    with pytest.raises(DataError, match="collinear"):
        fit_regime_mixture(y, np.c_[x, x], 0.3)


@given(seeds)
def test_comovement_follows_its_definition_on_the_shared_weeks(seed):
    rng = np.random.default_rng(seed)
    p = np.where(rng.random((30, 3)) < 0.2, np.nan, rng.random((30, 3)))
    result, (one, other) = regime_comovement(p), p.T[:2]
    apart = one * (1 - other) + (1 - one) * other
    assert result.comovement[0, 1] == pytest.approx(1 - 2 * np.nanmean(apart))
    assert result.turmoil_comovement[1, 0] == pytest.approx(np.nanmean(2 * one * other - 1))
    assert result.n_obs[0, 1] == np.isfinite(apart).sum()
    assert (result.comovement.diagonal() == 1).all()


def test_comovement_at_its_extremes():
    p = [[1, 1, 0, np.nan], [0, 0, 1, np.nan], [np.nan, np.nan, np.nan, 1]]
    np.testing.assert_array_equal(regime_comovement(p).comovement[0], [1, 1, -1, np.nan])
    with pytest.raises(DataError, match="between 0 and 1"):
        regime_comovement([[50, 20]])
