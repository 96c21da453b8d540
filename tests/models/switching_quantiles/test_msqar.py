import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import expit, logit, softmax

from sysrisk_platform.models.numerics.arrays import DataError
from sysrisk_platform.models.numerics.lanes import WIDTH, lane_array
from sysrisk_platform.models.switching_quantiles.density import (
    differentiate,
    log_posteriors,
    make_target,
)
from sysrisk_platform.models.switching_quantiles.filtering import filter_regimes
from sysrisk_platform.models.switching_quantiles.fit import fit_markov_quantile

# Regime x (constant, two slopes, scale, staying probability).
TRUTH = np.array([[-2.0, 0.3, -0.5, 0.1, 0.95], [-12.0, 1.5, 0.5, 0.3, 0.8]])


def laplace_quantile(u, scale, tau):
    """The quantile function in the paper's appendix."""
    below = scale / (1 - tau) * np.log(u / tau)
    return np.where(u <= tau, below, -scale / tau * np.log((1 - u) / (1 - tau)))


def simulate(truth, tau, n, seed):
    rng = np.random.default_rng(seed)
    regimes = [0]
    for u in rng.random(n - 1):
        regimes.append(regimes[-1] if u < truth[regimes[-1], -1] else 1 - regimes[-1])
    exog, own = 1 + rng.standard_normal((n, truth.shape[1] - 3)), truth[regimes]
    y = own[:, 0] + (own[:, 1:-2] * exog).sum(axis=1)
    return y + laplace_quantile(rng.random(n), own[:, -2], tau), exog, np.array(regimes)


def plain_log_posterior(points, y, X, tau, widths, scale_mean):
    """For point x regime x (coefficients, log scale, logit of staying)."""
    coef, scale, stay = points[..., :-2], np.exp(points[..., -2]), expit(points[..., -1])
    total = (stats.invgamma.logpdf(scale, 2, scale=scale_mean) + np.log(scale)).sum(axis=1)
    total += (stats.beta.logpdf(stay, 2, 2) + np.log(stay * (1 - stay))).sum(axis=1)
    for j, width in enumerate(widths):
        shape = width**2 * np.array([[1, 0.5], [0.5, 1]])
        total += stats.multivariate_t.logpdf(coef[..., j], shape=shape, df=4)
    predicted = np.full(scale.shape, 0.5)
    for value, row in zip(y, X, strict=True):
        error = value - (coef * row).sum(axis=2)
        joint = predicted * tau * (1 - tau) / scale * np.exp(-error * (tau - (error < 0)) / scale)
        density = joint[:, :1] + joint[:, 1:] + 1e-300
        total += np.log(density[:, 0])
        predicted = (joint * stay + (joint * (1 - stay))[:, ::-1]) / density
    return total


def sequential_monte_carlo(*model, size=5000):
    """Particles annealed from a normal density to the posterior, with random-walk moves."""
    rng, centre = np.random.default_rng(0), np.array([0, -1.5, 0])

    def log_densities(points):
        start = -((points - centre) ** 2).sum(axis=(1, 2)) / 2
        return np.array([start, plain_log_posterior(points, *model) - start])

    points = centre + rng.standard_normal((size, 2, 3))
    densities = log_densities(points)
    for previous, power in itertools.pairwise(np.linspace(0, 1, 13) ** 2):
        chosen = rng.choice(size, size, p=softmax((power - previous) * densities[1]))
        points, densities = points[chosen], densities[:, chosen]
        for step in (0.2, 0.4, 0.8) * (10 if power == 1 else 2):
            trial = points + step * points.std(axis=0) * rng.standard_normal(points.shape)
            proposed = log_densities(trial)
            moves = [1, power] @ (densities - proposed) < rng.standard_exponential(size)
            points[moves], densities[:, moves] = trial[moves], proposed[:, moves]
    return points


@pytest.fixture(scope="module")
def simulated():
    y, exog, regimes = simulate(TRUTH, 0.05, 1000, 1)
    return fit_markov_quantile(y, exog), y, exog, regimes


@pytest.mark.parametrize(("tau", "columns"), [(0.05, 4), (0.5, 3), (0.9, 1)])
def test_compiled_density_and_gradient_equal_plain_ones(tau, columns):
    rng = np.random.default_rng(columns)
    y, X = rng.standard_normal(83), rng.standard_normal((83, columns))
    model = (y, X, tau, rng.uniform(0.1, 2, columns), 0.2)
    point, score = lane_array(2 * columns + 4), lane_array(2 * columns + 4)
    point[:] = 0.5 * rng.standard_normal(point.shape)
    target = make_target(*model)
    differentiate(target, point, score)

    def plain(shift):
        return plain_log_posterior((point.T + shift).reshape(WIDTH, 2, -1), *model)

    compiled = np.empty(WIDTH)
    log_posteriors(target, point, compiled)
    assert np.ptp(compiled - plain(np.zeros(len(point)))) < 1e-3
    slopes = [(plain(step) - plain(-step)) / 2e-7 for step in 1e-7 * np.eye(len(point))]
    np.testing.assert_allclose(score, slopes, atol=2e-3, rtol=1e-3)


@pytest.mark.parametrize("tau", [0.1, 0.5])
def test_posterior_equals_that_of_another_sampler(tau):
    # So few observations that the regimes overlap, and labels and prior matter.
    y, _, _ = simulate(np.array([[-1.0, 0.2, 0.8], [-3.0, 0.4, 0.6]]), tau, 40, 2)
    y = (y - np.median(y)) / (np.sqrt(np.pi / 2) * np.abs(y - np.median(y)).mean())
    errors = y - np.quantile(y, tau, method="inverted_cdf")
    scale = np.mean(errors * (tau - (errors < 0)))
    points = sequential_monte_carlo(y, np.ones((40, 1)), tau, [2.5], scale / 2)
    risk = points[..., 1] if tau == 0.5 else -points[..., 0]
    points = np.take_along_axis(points, np.argsort(risk)[..., None], axis=1)
    mean, sd = points.mean(axis=0), points.std(axis=0)

    draws = fit_markov_quantile(y, tau=tau, min_draws=12000).draws.reshape(-1, 2, 3)
    ours = np.stack([draws[..., 0], np.log(draws[..., 1]), logit(draws[..., 2])], axis=2)
    # The particles are the noisier side: their means are off by up to 0.15 deviations.
    np.testing.assert_array_less(np.abs(ours.mean(axis=0) - mean), 0.2 * sd)
    np.testing.assert_allclose(ours.std(axis=0), sd, rtol=0.2)


def test_recovers_simulated_parameters_and_regimes(simulated):
    fit, _, _, regimes = simulated
    assert fit.converged
    np.testing.assert_array_less(np.abs(fit.mean - TRUTH), 3.5 * fit.sd)
    np.testing.assert_array_less(fit.sd, [[0.1] * 3 + [0.01, 0.02], [0.3] * 3 + [0.05, 0.05]])
    assert np.mean((fit.filtered > 0.5) == regimes) > 0.93


def test_intervals_cover_the_truth_at_about_their_rate():
    covered = []
    for seed in range(8):
        y, exog, _ = simulate(TRUTH, 0.05, 400, seed)
        low, high = fit_markov_quantile(y, exog, seed=seed).hpd
        covered.append((low < TRUTH) & (high > TRUTH))
    assert 0.85 <= np.mean(covered) < 1


def test_at_the_median_the_wider_regime_is_the_risky_one():
    truth = np.array([[-1.0, 0.2, 0.5, 0.97], [2.0, -0.4, 2.0, 0.9]])
    y, exog, _ = simulate(truth, 0.5, 800, 3)
    fit = fit_markov_quantile(y, exog, 0.5)
    np.testing.assert_array_less(np.abs(fit.mean - truth), 3.5 * fit.sd)


def test_labels_follow_the_quantile_at_the_regressors_means():
    # The constants are in the opposite order, as the regressor is far from zero.
    y, exog, _ = simulate(np.array([[-2.0, 0.0, 0.1, 0.9], [-9.0, -1.0, 0.1, 0.9]]), 0.05, 400, 4)
    fit = fit_markov_quantile(y, exog + 20)
    assert fit.coef[1, 0] > fit.coef[0, 0]
    np.testing.assert_allclose(fit.quantiles.mean(axis=0), [-2, -10], atol=0.2)


def test_shortfall_equals_the_papers_simulation(simulated):
    fit = simulated[0]
    u = np.random.default_rng(0).uniform(0, fit.tau, (400_000, 1))
    simulation = fit.quantiles[7] + laplace_quantile(u, fit.scale, fit.tau)
    error = simulation.std(axis=0) / np.sqrt(len(u))
    np.testing.assert_array_less(np.abs(fit.shortfalls[7] - simulation.mean(axis=0)), 4 * error)


def test_batch_means_error_matches_the_spread_across_seeds():
    y, exog, _ = simulate(TRUTH, 0.05, 200, 5)
    fits = [fit_markov_quantile(y, exog, seed=seed) for seed in range(8)]
    spread = np.std([fit.mean for fit in fits], axis=0, ddof=1)
    assert 0.7 < np.mean(spread / np.mean([fit.mc_error for fit in fits], axis=0)) < 1.4


def test_filter_equals_a_sum_over_all_paths_and_bridges_a_gap():
    y, exog, _ = simulate(TRUTH, 0.05, 7, 6)
    design, y[3] = np.column_stack([np.ones(7), exog]), np.nan
    errors, scale, stay = y[:, None] - design @ TRUTH[:, :3].T, TRUTH[:, 3], TRUTH[:, 4]
    densities = np.nan_to_num(
        0.05 * 0.95 / scale * np.exp(-errors * (0.05 - (errors < 0)) / scale), nan=1
    )
    by_last = np.zeros(2)
    for path in itertools.product((0, 1), repeat=7):
        moves = [stay[a] if a == b else 1 - stay[a] for a, b in itertools.pairwise(path)]
        by_last[path[-1]] += (0.7, 0.3)[path[0]] * np.prod(moves) * densities[range(7), path].prod()
    filtered, loglik = filter_regimes(TRUTH[None], 0.05, y, design, np.array([0.3]))
    assert filtered[-1, 0] == pytest.approx(by_last[1] / by_last.sum())
    assert loglik[0] == pytest.approx(np.log(by_last.sum()))


def test_a_seed_fixes_the_draws_and_units_only_rescale_them(simulated):
    fit, y, exog, _ = simulated
    rescaled = fit_markov_quantile(pd.Series(y / 128), pd.DataFrame(exog * [4, 1]))
    np.testing.assert_allclose(rescaled.draws * [128, 512, 128, 128, 1], fit.draws, rtol=1e-9)


def test_too_few_draws_are_not_called_converged():
    y = np.random.default_rng(0).standard_normal((160, 7))
    fit = fit_markov_quantile(y[:, 0], y[:, 1:], min_draws=400, max_draws=400)
    assert fit.draws.shape == (4, 100, 2, 9)
    assert not fit.converged


@pytest.mark.parametrize("oddity", ["stale", "ruin"])
@pytest.mark.parametrize("tau", [0.05, 0.5])
def test_stale_prices_and_a_ruinous_week_give_finite_results(oddity, tau):
    rng = np.random.default_rng(7)
    y = 0.02 * rng.standard_normal(200)
    y = y * (rng.random(200) < 0.3) if oddity == "stale" else np.r_[y[1:], -9.0]
    fit = fit_markov_quantile(y, np.roll(y, 1), tau, max_draws=2000)
    assert np.isfinite([*fit.draws.ravel(), *fit.filtered, fit.loglik]).all()


NOISE = np.random.default_rng(0).standard_normal((60, 13))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"y": NOISE[:20, 0]}, "at least 40"),
        ({"y": np.zeros(60)}, "constant"),
        ({"y": np.r_[np.nan, NOISE[1:, 0]]}, "missing"),
        ({"y": 100 + np.arange(60.0)}, "price levels"),
        ({"exog": np.ones(60)}, "column 0 of exog is constant"),
        ({"exog": NOISE[:, [1, 2, 1]]}, "column 2 of exog"),
        ({"exog": 2 * NOISE[:, 0]}, "exactly"),
        ({"exog": NOISE[1:, 1]}, "same dates"),
        ({"exog": NOISE}, "need at least 64"),
        ({"tau": 5}, "between 0 and 1"),
        ({"exog": NOISE[:, 1:3], "slope_prior": [1, 1, 1]}, "slope_prior"),
        ({"slope_prior": 0}, "slope_prior"),
        ({"max_draws": 500}, "min_draws <= max_draws"),
    ],
)
def test_bad_input_is_refused(arguments, message):
    with pytest.raises(DataError, match=message):
        fit_markov_quantile(**{"y": NOISE[:, 0], **arguments})
