import numpy as np
import pytest

from sysrisk_platform import fit_dcc
from sysrisk_platform.models.shortfall.simulation import simulate_lrmes
from tests.models.volatility import reference as plain
from tests.real_data import us_returns


@pytest.fixture(scope="module")
def pair():
    return plain.simulate_pair(1200, seed=6, a=0.08, b=0.87)


def plain_losses(fit, paths, horizon, fall):
    """Both series on every path, in percent, with numpy's generator."""
    parts, (a, b) = (fit.bank, fit.market), fit.params.values()
    z = np.array([part.residuals for part in parts])
    own = (z[0] - fit.correlation * z[1]) / np.sqrt(1 - fit.correlation**2)
    q = target = (z @ z.T / z.shape[1])[..., None]
    for row in z.T:
        q = (1 - a - b) * target + a * np.outer(row, row)[..., None] + b * q
    mu, omega, a1, a2, b1, b2 = np.array([[*part.params.values()] for part in parts]).T[..., None]
    h, total = np.array([[part.forecast**2] for part in parts]), 0
    for days in np.random.default_rng(0).integers(len(own), size=(horizon, paths)):
        rho = q[0, 1] / np.sqrt(q[0, 0] * q[1, 1])
        shock = np.array([rho * z[1, days] + np.sqrt(1 - rho**2) * own[days], z[1, days]])
        e = np.sqrt(h) * shock
        total = total + mu + e
        h = omega + np.where(e < 0, a1 * e**2 + b1 * h, a2 * e**2 + b2 * h)
        q = (1 - a - b) * target + a * shock[:, None] * shock + b * q
    bank, market = np.expm1(total / 100)
    return -bank[market < -fall]


def test_the_result_is_that_of_a_plain_simulation(pair):
    ours = simulate_lrmes(*pair, "gtarch", paths=200_000, market_fall=0.06)
    losses = plain_losses(fit_dcc(*pair, "gtarch"), 200_000, 22, 0.06)
    assert ours.crash_paths == pytest.approx(len(losses), abs=5 * np.sqrt(len(losses)))
    assert ours.lrmes == pytest.approx(losses.mean(), abs=4.5 * ours.lrmes_se)
    assert ours.lrmes_sd == pytest.approx(losses.std(), rel=0.03)
    expected = np.quantile(losses, [0.05, 0.95])
    assert [ours.loss_p05, ours.loss_p95] == pytest.approx(expected, abs=0.005)


def test_jpm_is_within_monte_carlo_error_of_the_known_answer(data_dir):
    returns = 100 * us_returns(trading_days_only=False).loc[:"2012"]
    result = simulate_lrmes(returns["JPM"], returns["SP500"])
    assert result.lrmes_se < 0.002
    assert result.lrmes == pytest.approx(0.1265, abs=3 * result.lrmes_se)


def test_the_stated_error_is_the_spread_across_seeds(pair):
    results = [simulate_lrmes(*pair, seed=seed, paths=20_000) for seed in range(60)]
    spread = np.std([result.lrmes for result in results], ddof=1)
    assert np.mean([result.lrmes_se for result in results]) == pytest.approx(spread, rel=0.25)
    assert simulate_lrmes(*pair, seed=0, paths=20_000) == results[0]


def test_decimal_and_percent_returns_lose_the_same(pair):
    percent, decimal = simulate_lrmes(*pair), simulate_lrmes(pair[0] / 100, pair[1] / 100)
    assert decimal.lrmes == pytest.approx(percent.lrmes, rel=1e-4)


def test_too_few_crashes_are_reported_not_averaged(pair):
    result = simulate_lrmes(*pair, market_fall=0.3)
    assert np.isnan(result.lrmes)
    assert f"only {result.crash_paths} of 100000 paths crash" in result.reason


def test_a_mean_that_a_few_exploding_paths_decide_is_withheld(data_dir):
    returns = us_returns().loc[:"2008-09-30"]
    result = simulate_lrmes(returns["AIG"], returns["SP500"])
    assert np.isnan(result.lrmes)
    assert "explodes" in result.reason


@pytest.mark.parametrize("wrong", [{"market_fall": 10}, {"horizon": 0}, {"paths": 10.5}])
def test_an_impossible_crisis_is_refused(pair, wrong):
    with pytest.raises(ValueError, match=f"{next(iter(wrong))} must be"):
        simulate_lrmes(*pair, **wrong)
