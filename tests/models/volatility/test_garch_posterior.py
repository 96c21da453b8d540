import numpy as np
import pytest
from scipy.special import logsumexp, softmax
from scipy.stats import multivariate_t, norm

from sysrisk_platform.models.sampling import metropolis
from sysrisk_platform.models.sampling.summaries import effective_sample_size, hpd_interval
from sysrisk_platform.models.volatility import fit_garch, sample_garch
from sysrisk_platform.models.volatility.garch_kernels import logliks
from sysrisk_platform.models.volatility.garch_model import VARIANTS
from tests.models.volatility import reference as plain
from tests.real_data import us_returns

TRUTH = np.array([0.05, 0.06, 0.16, 0.05, 0.85, 0.85])


def simulated(days, seed=0):
    return plain.simulate_returns(TRUTH, np.random.default_rng(seed).standard_normal(days))


def pooled(posterior):
    return posterior.draws.reshape(-1, len(posterior.names))


def importance_sample(returns, posterior, count):
    """Points and log weights of the posterior of percent returns, in double precision."""
    draws = pooled(posterior)
    wide = multivariate_t(draws.mean(axis=0), 1.5 * np.cov(draws.T), df=4, seed=0)
    points = wide.rvs(count)
    six = VARIANTS[posterior.model].expansion @ points.T
    allowed = (six[1:] >= 0).all(axis=0) & (six[2:].sum(axis=0) < 2)
    points = points[allowed]
    heights = logliks(np.array(returns), six[:, allowed], posterior.backcast)
    heights += norm.logpdf(points, scale=np.sqrt(10)).sum(axis=1)
    return points, heights - wide.logpdf(points) - np.log(count)


def test_jpm_agrees_with_emcee_over_the_likelihood_of_arch(data_dir):
    returns = 100 * us_returns().loc[:"2012", "JPM"].to_numpy()
    ours = pooled(sample_garch(returns, robust=False))
    theirs = plain.emcee_draws(returns, fit_garch(returns), steps=1800)
    error = 1 / np.sqrt(effective_sample_size(theirs))
    assert error.max() < 0.08
    deviation = theirs.std(axis=(0, 1))
    assert (np.abs(ours.mean(axis=0) - theirs.mean(axis=(0, 1))) < 4 * error * deviation).all()
    np.testing.assert_allclose(ours.std(axis=0), deviation, rtol=0.12)


def test_intervals_cover_the_truth_at_their_rate():
    covered = []
    for seed in range(100):
        posterior = sample_garch(simulated(2000, seed), seed=seed, draws=32)
        low, high = hpd_interval(pooled(posterior))
        covered.append((low <= TRUTH[:5]) & (TRUTH[:5] <= high))
    assert 0.91 <= np.mean(covered) <= 0.98
    assert np.mean(covered, axis=0).min() >= 0.86


@pytest.mark.parametrize("model", VARIANTS)
def test_the_index_agrees_with_importance_sampling_though_a2_is_on_its_bound(data_dir, model):
    returns = 100 * us_returns().loc[:"2012", "SP500"]
    posterior = sample_garch(returns, model, robust=False)
    assert posterior.converged
    points, log_weights = importance_sample(returns, posterior, 150_000)
    weights, draws = softmax(log_weights), pooled(posterior)
    assert 1 / (weights @ weights) > 2000
    mean = weights @ points
    deviation = np.sqrt(weights @ (points - mean) ** 2)
    assert (np.abs(draws.mean(axis=0) - mean) < 0.1 * deviation).all()
    np.testing.assert_allclose(draws.std(axis=0), deviation, rtol=0.1)

    exact_mbic = -2 * logsumexp(log_weights) + 2 * (len(mean) + 1)
    # Laplace's method is close for a bell shape, and rough at a bound or a jump.
    assert posterior.mbic_mode == pytest.approx(exact_mbic, abs=0.5 if model == "garch" else 6)
    if "a2" in posterior.names:
        assert posterior.mode["a2"] == pytest.approx(0, abs=1e-9)
        assert 0 <= hpd_interval(draws[:, 3])[0] < 1e-4


def test_mbic_orders_the_index_as_the_paper_does(data_dir):
    returns = us_returns().loc[:"2012", "SP500"]
    fits = [sample_garch(returns, model) for model in ("gtarch", "gjr", "gtarch0", "garch")]
    assert (np.diff([fit.mbic_mode for fit in fits]) > 0).all()
    assert (np.diff([fit.mbic_mean for fit in fits]) > 0).all()
    aversions = [fit.risk_aversion for fit in fits]
    assert aversions == pytest.approx([-0.74, -0.65, -0.51, -0.12], abs=0.03)


def test_diagnostics_are_those_of_arviz():
    import arviz  # Its first import of a day writes a file, which two collectors would race for.

    posterior = sample_garch(simulated(800), "gtarch")
    dataset = arviz.convert_to_dataset(posterior.draws)
    assert posterior.draws.shape == (32, 128, 6)
    assert posterior.r_hat == pytest.approx(float(arviz.rhat(dataset)["x"].max()), abs=1e-4)
    assert posterior.ess == pytest.approx(float(arviz.ess(dataset)["x"].min()), rel=1e-3)


def test_the_seed_fixes_the_draws():
    returns = simulated(600)
    first, again, other = (sample_garch(returns, seed=seed).draws for seed in (3, 3, 4))
    np.testing.assert_array_equal(first, again)
    assert not np.array_equal(first, other)


@pytest.mark.parametrize("factor", [0.01, 100])
def test_every_scale_gives_the_same_posterior(factor):
    returns = simulated(1000)
    base, scaled = sample_garch(returns), sample_garch(factor * returns)
    units = np.array([factor, factor**2, 1, 1, 1])
    gaps = pooled(scaled).mean(axis=0) / units - pooled(base).mean(axis=0)
    assert (np.abs(gaps) < 0.1 * pooled(base).std(axis=0)).all()
    assert scaled.mbic_mode == pytest.approx(base.mbic_mode, abs=0.5)


def test_the_prior_is_on_percent_returns():
    returns = 12 * np.random.default_rng(0).standard_normal(300)
    assert sample_garch(returns, unit="percent").params["omega"] < 10
    assert sample_garch(returns / 100, unit="decimal").params["omega"] < 10e-4
    assert sample_garch(returns / 100, unit="percent").params["omega"] > 20e-4


def test_unchanged_quotes_are_not_called_converged():
    returns = simulated(600)
    returns[300:] = 0
    posterior = sample_garch(returns, draws=32)
    assert not posterior.converged
    assert "stale" in posterior.reason


def test_bad_arguments_are_refused():
    with pytest.raises(ValueError, match="at least 32"):
        sample_garch(simulated(200), draws=5)
    with pytest.raises(ValueError, match="'decimal' or 'percent'"):
        sample_garch(simulated(200), unit="bp")


def two_modes(**options):
    """A quarter of the mass in a narrow mode, far from the wide one."""

    def log_density(points):
        wide = norm.logpdf(points, -3, 0.5).sum(axis=0) + np.log(0.75)
        return np.logaddexp(wide, norm.logpdf(points, 3, 0.1).sum(axis=0) + np.log(0.25))

    return metropolis.Target(log_density, lambda rng, n: rng.uniform(-6, 6, (2, n)), **options)


def test_separate_modes_get_their_weights():
    chains = metropolis.sample(two_modes(), np.random.default_rng(0), 128)
    assert chains.converged
    assert (chains.points[0] > 0).mean() == pytest.approx(0.25, abs=0.03)


def test_a_known_mode_that_the_chains_never_reach_is_reported():
    chains = metropolis.sample(two_modes(landmark=40.0), np.random.default_rng(0), 64)
    assert not chains.converged
    assert "missed a mode" in chains.reason


def test_narrow_gaps_between_jumps_get_their_weights():
    rng = np.random.default_rng(0)
    jumps = np.sort(np.append(rng.uniform(-1, 1, 200), [-1, 1]))
    levels = rng.normal(0, 3, 201)

    def gaps(points):
        return jumps[1:-1].searchsorted(points[0])

    def log_density(points):
        return np.where(abs(points[0]) < 1, levels[gaps(points)] - points[1] ** 2 / 2, -np.inf)

    target = metropolis.Target(log_density, lambda rng, n: rng.uniform(-1, 1, (2, n)), jumps)
    chains = metropolis.sample(target, rng, 256)
    found = np.bincount(gaps(chains.points), minlength=201) / chains.points.shape[1]
    np.testing.assert_allclose(found, softmax(levels + np.log(np.diff(jumps))), atol=0.025)
