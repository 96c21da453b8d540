import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import softmax

from sysrisk_platform import fit_dcc
from sysrisk_platform.models.sampling.ranking import rank_draws
from sysrisk_platform.models.sampling.summaries import hpd_interval
from sysrisk_platform.models.shortfall.posterior import sample_srisk
from sysrisk_platform.models.volatility import dcc_kernels
from sysrisk_platform.models.volatility.dcc import correlation_target
from sysrisk_platform.models.volatility.dcc_pair import Margin
from sysrisk_platform.models.volatility.dcc_posterior import matching_draws, sample_correlation
from tests.models.volatility import reference as plain


def moments_on_a_grid(bank, market):
    """The mean and deviation of a and b, by quadrature in double precision."""
    a, b = np.meshgrid(np.arange(0.001, 0.25, 0.002), np.arange(0.5005, 1, 0.002))
    grid = np.array([a[a + b < 1], b[a + b < 1]])
    residuals = bank.filter()[0].ravel(), market.filter()[0].ravel()
    heights = dcc_kernels.logliks(*residuals, grid, correlation_target(*residuals))
    weights = softmax(heights - (grid**2).sum(axis=0) / 20)
    mean = grid @ weights
    return mean, np.sqrt((grid - mean[:, None]) ** 2 @ weights)


def test_dcc_draws_follow_the_posterior_given_their_own_volatility_draw():
    series, rng = plain.simulate_pair(1500, seed=0, a=0.08, b=0.87), np.random.default_rng(0)
    fit = fit_dcc(*series)
    bank, market = (
        Margin.whole(returns, [*part.params.values()], part.backcast)
        for returns, part in zip(series, (fit.bank, fit.market), strict=True)
    )
    chains = sample_correlation(bank, market, rng, 128).chains
    mean, deviation = moments_on_a_grid(bank, market)
    assert (np.abs(chains.points.mean(axis=1) - mean) < 0.07 * deviation).all()
    np.testing.assert_allclose(chains.points.std(axis=1), deviation, rtol=0.07)

    other = Margin.whole(series[0], [0.15, 0.3, 0.2, 0.1, 0.75, 0.75], bank.backcast)
    moved, deviation = moments_on_a_grid(other, market)
    assert (np.abs(moved - mean) > 0.3 * deviation).any()
    copies = np.zeros(1500, int)
    draws = matching_draws(other.only(copies), market.only(copies), chains, rng)
    assert (np.abs(draws.mean(axis=1) - moved) < 0.12 * deviation).all()


@pytest.fixture(scope="module")
def pair():
    return plain.simulate_pair(1200, seed=5)


@pytest.fixture(scope="module")
def posterior(pair):
    return sample_srisk(*pair)


def test_each_draw_is_the_forecast_under_its_own_parameters(pair):
    posterior = sample_srisk(*pair, robust=False)
    assert posterior.converged
    for draw in (0, 700, 2047):
        sigma, residuals = [], []
        for returns, part in zip(pair, (posterior.bank, posterior.market), strict=True):
            params = part.thinned(2048)[:, draw]
            sigma.append(np.sqrt(plain.variances(returns, params, part.backcast)))
            residuals.append((returns - params[0]) / sigma[-1][:-1])
        rho = plain.correlations(*residuals, *posterior.dcc[draw])[-1]
        beta = rho * sigma[0][-1] / sigma[1][-1]
        assert posterior.beta[draw] == pytest.approx(beta)
        assert posterior.srisk(100, 2000)[draw] == pytest.approx(160 - 92 * 0.6**beta)


def test_banks_share_the_draws_of_the_market_at_any_scale(pair, posterior):
    other = sample_srisk(pair[0][::-1] + pair[1], pair[1])
    np.testing.assert_array_equal(other.market.draws, posterior.market.draws)
    decimal = sample_srisk(pair[0] / 100, pair[1] / 100)
    assert 100 * decimal.mes.mean() == pytest.approx(posterior.mes.mean(), rel=0.01)
    assert decimal.lrmes.mean() == pytest.approx(posterior.lrmes.mean(), rel=0.01)


def test_percentages_where_decimals_belong_are_refused(pair, posterior):
    with pytest.raises(ValueError, match="must be decimals"):
        sample_srisk(*pair, market_fall=40)
    with pytest.raises(ValueError, match="capital_ratio a decimal"):
        posterior.srisk(100, 2000, capital_ratio=8)


def test_shared_uncertainty_widens_intervals_but_leaves_ranks_certain():
    common = np.random.default_rng(0).standard_normal((1000, 1))
    ranking = rank_draws(common + np.array([0, 10, 0.1]))
    assert ranking.rank.tolist() == [3, 1, 2]
    assert ranking.bucket.tolist() == [2, 1, 2]
    np.testing.assert_array_equal(ranking.probabilities, np.eye(3)[[2, 0, 1]])
    np.testing.assert_array_equal(ranking.p_above_next, [np.nan, 1, 1])


def test_banks_at_the_floor_share_a_bucket_and_rank_by_their_surplus():
    noise = np.random.default_rng(0).standard_normal((500, 3))
    ranking = rank_draws(noise + np.array([-90, -30, 30]), floor=0)
    assert (ranking.rank.tolist(), ranking.bucket.tolist()) == ([3, 2, 1], [2, 2, 1])


@given(st.integers(0, 10**6), st.integers(1, 9))
def test_tiers_are_the_finest_that_do_not_overlap_and_a_bucket_shares_a_value(seed, banks):
    rng = np.random.default_rng(seed)
    draws = rng.normal(rng.uniform(0, 20, banks), rng.lognormal(-1, 1, banks), (200, banks))
    ranking, (low, high) = rank_draws(draws), hpd_interval(draws)
    for axis in (0, 1):
        np.testing.assert_allclose(ranking.probabilities.sum(axis=axis), 1)
    for bucket in set(ranking.bucket):
        assert low[ranking.bucket == bucket].max() <= high[ranking.bucket == bucket].min()
    for cut in range(1, banks):
        above = ranking.rank <= cut
        separate = ranking.tier[above].max() < ranking.tier[~above].min()
        assert separate == (low[above].min() > high[~above].max())
