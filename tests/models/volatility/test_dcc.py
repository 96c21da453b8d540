import numpy as np
import pandas as pd
import pytest
from scipy.optimize import approx_fprime
from scipy.stats import multivariate_normal, norm

from sysrisk_platform import fit_dcc
from sysrisk_platform.models.numerics.arrays import DataError
from sysrisk_platform.models.shortfall.closed_form import forecast
from sysrisk_platform.models.volatility import dcc_kernels
from sysrisk_platform.models.volatility.dcc import correlation_target
from sysrisk_platform.models.volatility.dcc_pair import Margin, Pair
from tests.models.volatility import reference as plain
from tests.real_data import us_returns


def test_jpm_has_the_known_parameters_at_either_scale(data_dir):
    returns = us_returns(trading_days_only=False).loc[:"2012"]
    for factor in (1, 100):
        fit = fit_dcc(factor * returns["JPM"], factor * returns["SP500"])
        assert fit.converged
        assert fit.params == pytest.approx({"a": 0.0237, "b": 0.9454}, abs=1e-4)


def test_simulated_models_are_recovered_with_the_stated_errors():
    fits = [fit_dcc(*plain.simulate_pair(3000, seed)) for seed in range(40)]
    for name, truth in (("a", 0.04), ("b", 0.92)):
        estimates = [fit.params[name] for fit in fits]
        error = np.median([fit.std_errors[name] for fit in fits])
        assert np.mean(estimates) == pytest.approx(truth, abs=error / 2)
        assert np.std(estimates) == pytest.approx(error, rel=0.3)


def test_the_path_and_likelihood_are_those_of_a_bivariate_normal():
    bank, market = plain.simulate_pair(300, seed=1, a=0.1, b=0.8)
    fit = fit_dcc(bank, market)
    path = plain.correlations(fit.bank.residuals, fit.market.residuals, **fit.params)
    np.testing.assert_allclose([*fit.correlation, fit.forecast], path)
    means, total = [fit.bank.params["mu"], fit.market.params["mu"]], 0
    for day, (x, y) in enumerate(zip(fit.bank.volatility, fit.market.volatility, strict=True)):
        covariance = [[x * x, path[day] * x * y], [path[day] * x * y, y * y]]
        total += multivariate_normal.logpdf([bank[day], market[day]], means, covariance)
    assert fit.loglik == pytest.approx(total)


@pytest.mark.parametrize("seed", range(6))
def test_no_point_of_a_grid_beats_the_estimate_when_correlation_is_constant(seed):
    fit = fit_dcc(*plain.simulate_pair(700, seed, a=0, b=0))
    residuals = fit.bank.residuals, fit.market.residuals
    grid = np.array(
        [(a, (1 - a) * share) for a in np.geomspace(1e-3, 0.2, 12) for share in np.arange(50) / 50]
    )
    heights = dcc_kernels.logliks(*residuals, grid.T.copy(), correlation_target(*residuals))
    assert fit.converged
    assert plain.correlation_loglik(*residuals, **fit.params) >= heights.max() - 1e-6


def test_kernels_agree_with_the_plain_recursion():
    bank, market = (x / x.std() for x in plain.simulate_pair(333, seed=2))
    target, point = correlation_target(bank, market), np.array([0.05, 0.9])

    def at(params):
        return dcc_kernels.derivatives(bank, market, params, target)

    expected = plain.correlation_loglik(bank, market, *point)
    assert dcc_kernels.logliks(bank, market, point[:, None].copy(), target) == pytest.approx(
        expected
    )
    loglik, scores, hessian = at(point)
    assert loglik == pytest.approx(expected)
    np.testing.assert_allclose(scores.sum(axis=1), approx_fprime(point, lambda p: at(p)[0]), 1e-4)
    np.testing.assert_allclose(hessian, approx_fprime(point, lambda p: at(p)[1].sum(axis=1)), 1e-4)


def test_forecasts_follow_the_definitions_day_by_day():
    series, first = plain.simulate_pair(900, seed=3), 800
    fit = fit_dcc(series[0][:first], series[1][:first])
    margins = [
        Margin.whole(returns, [*part.params.values()], part.backcast)
        for returns, part in zip(series, (fit.bank, fit.market), strict=True)
    ]
    dcc = np.array([*fit.params.values()])[:, None]
    ours = forecast(Pair(*margins, dcc, first).filter(), first, market_threshold=-2.0)

    sigma = [np.sqrt(plain.variances(m.returns, m.params[:, 0], m.backcast)) for m in margins]
    bank, market = ((m.returns - m.params[0]) / s[:-1] for m, s in zip(margins, sigma, strict=True))
    rho = plain.correlations(bank, market, **fit.params, n_fitted=first)
    own = (bank - rho[:-1] * market) / np.sqrt(1 - rho[:-1] ** 2)
    for row, after in enumerate(range(first + 1, 901)):
        threshold = -2.0 / sigma[1][after]
        weights = norm.cdf((threshold - market[:after]) / first**-0.2)
        market_tail, own_tail = (np.average(z[:after], weights=weights) for z in (market, own))
        tail = rho[after] * min(market_tail, threshold) + np.sqrt(1 - rho[after] ** 2) * own_tail
        assert ours.mes[row, 0] == pytest.approx(-sigma[0][after] * tail, rel=1e-3)
        assert ours.beta[row, 0] == pytest.approx(rho[after] * sigma[0][after] / sigma[1][after])
        assert ours.volatility[row, 0] == pytest.approx(sigma[0][after] * np.sqrt(252))


def test_series_that_do_not_belong_together_are_refused():
    bank, market = plain.simulate_pair(300, seed=4)
    with pytest.raises(DataError, match="same dates"):
        fit_dcc(bank[1:], market)
    with pytest.raises(DataError, match="different indexes"):
        fit_dcc(pd.Series(bank), pd.Series(market, index=range(1, 301)))
    with pytest.raises(DataError, match="copy the market's"):
        fit_dcc(2 * market, market)
