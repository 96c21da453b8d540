import numpy as np
import pandas as pd
import pytest
from arch import arch_model
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import approx_fprime, minimize

from sysrisk_platform.models.numerics.arrays import DataError
from sysrisk_platform.models.volatility import fit_garch, garch_kernels
from sysrisk_platform.models.volatility.garch_model import VARIANTS
from tests.models.volatility import reference as plain
from tests.real_data import us_returns

TRUTH = np.array([0.05, 0.05, 0.12, 0.03, 0.92, 0.83])


def simulated(days, seed=0):
    return plain.simulate_returns(TRUTH, np.random.default_rng(seed).standard_normal(days))


def arch_fit(returns):
    return arch_model(returns, o=1, rescale=False).fit(disp="off", show_warning=False)


def six(fit):
    return np.array([*fit.params.values()])


def loglik(returns, params, fit):
    return plain.log_densities(np.asarray(returns), params, fit.backcast).sum()


def test_gjr_reaches_the_likelihood_of_arch_on_all_21_series(data_dir):
    panel = 100 * us_returns()
    assert panel.shape[1] == 21
    for name, returns in panel.items():
        returns = returns.dropna()
        ours, theirs = fit_garch(returns), arch_fit(returns)
        assert ours.converged, name
        mu, omega, a2, extra, b = theirs.params
        peer = np.array([mu, omega, a2 + extra, a2, b, b])
        assert loglik(returns, peer, ours) == pytest.approx(theirs.loglikelihood, abs=1e-6), name
        # For FNMA and FMCC arch stops just outside the stationary region; this brings it back.
        peer[2:] /= max(1, peer[2:].sum() / 2)
        assert ours.loglik >= loglik(returns, peer, ours) - 1e-3, name
        assert ours.loglik == pytest.approx(loglik(returns, six(ours), ours), abs=1e-6), name


def test_jpm_has_the_estimates_and_robust_errors_of_arch(data_dir):
    returns = 100 * us_returns(trading_days_only=False).loc[:"2012", "JPM"]
    ours, theirs = fit_garch(returns), arch_fit(returns)
    assert ours.loglik == pytest.approx(-5837.94, abs=0.005)
    for name, peer in (("mu", "mu"), ("omega", "omega"), ("a2", "alpha[1]"), ("b1", "beta[1]")):
        assert ours.params[name] == pytest.approx(theirs.params[peer], rel=5e-3)
        assert ours.std_errors[name] == pytest.approx(theirs.std_err[peer], rel=0.02)
    np.testing.assert_allclose(ours.volatility, theirs.conditional_volatility, rtol=1e-3)
    variance = theirs.forecast().variance.iloc[-1, 0]
    assert ours.forecast == pytest.approx(np.sqrt(variance), rel=1e-3)


def test_the_index_orders_the_variants_as_the_paper_does(data_dir):
    returns = us_returns().loc[:"2012", "SP500"]
    fits = [fit_garch(returns, model) for model in ("gtarch", "gjr", "gtarch0", "garch")]
    assert (np.diff([fit.loglik for fit in fits]) < -5).all()
    aversions = [fit.risk_aversion for fit in fits]
    assert aversions == pytest.approx([-0.73, -0.64, -0.52, -0.14], abs=0.015)
    assert fits[1].params["a2"] == pytest.approx(0, abs=1e-12)
    assert np.isnan(fits[1].std_errors["a2"])


def test_the_higher_of_two_maxima_is_found(data_dir):
    returns = 100 * us_returns().loc["2009-10-01":"2019-09-30", "FMCC"]
    fit = fit_garch(returns)

    def cost(point):
        return -loglik(returns, [*point, point[-1]], fit)

    other = minimize(cost, [0, 3, 0.15, 0.2, 0.73], bounds=[(-1, 1), (0.01, 9), *[(0.01, 0.9)] * 3])
    assert other.x[-1] > 0.7 > 0.3 > fit.params["b1"]
    assert fit.loglik > -other.fun + 30


@pytest.mark.parametrize("model", VARIANTS)
@pytest.mark.parametrize("factor", [0.01, 100])
def test_every_scale_gives_the_same_model(model, factor):
    returns = simulated(1500)
    base, scaled = fit_garch(returns, model), fit_garch(returns * factor, model)
    np.testing.assert_allclose(six(scaled), six(base) * [factor, factor**2, 1, 1, 1, 1], rtol=1e-4)
    assert scaled.loglik == pytest.approx(base.loglik - 1500 * np.log(factor))
    np.testing.assert_allclose(scaled.volatility, base.volatility * factor, rtol=1e-4)


def test_gtarch_recovers_a_simulated_model_and_nests_the_others():
    returns = simulated(8000)
    fits = {model: fit_garch(returns, model) for model in VARIANTS}
    free = fits["gtarch"]
    errors = np.array([0.02, *[*free.std_errors.values()][1:]])
    assert (np.abs(six(free) - TRUTH) < 3.5 * errors).all()
    assert free.loglik >= max(fits["gjr"].loglik, fits["gtarch0"].loglik)
    assert min(fits["gjr"].loglik, fits["gtarch0"].loglik) >= fits["garch"].loglik


@given(st.integers(0, 10**6), st.integers(100, 400), st.sampled_from([2.5, 5, 50]))
def test_any_series_gets_an_allowed_model_with_the_likelihood_it_reports(seed, days, tails):
    rng = np.random.default_rng(seed)
    returns = rng.standard_t(tails, days) * np.exp(rng.normal(0, 0.1, days).cumsum())
    fit = fit_garch(returns, rng.choice(list(VARIANTS)))
    params = six(fit)
    assert params[1] > 0
    assert params[2:].min() >= 0
    assert params[2:].sum() / 2 < 1
    assert fit.loglik == pytest.approx(loglik(returns, params, fit))
    assert fit.forecast**2 == pytest.approx(plain.variances(returns, params, fit.backcast)[-1])


@pytest.mark.parametrize("days", [100, 257, 1003])
def test_kernels_agree_with_the_plain_recursion(days):
    returns, rng = simulated(days), np.random.default_rng(1)
    lanes = TRUTH[:, None] * rng.uniform(0.8, 1.02, (6, 19))
    expected = [plain.log_densities(returns, params, 1.3).sum() for params in lanes.T]
    np.testing.assert_allclose(garch_kernels.logliks(returns, lanes, 1.3), expected, rtol=1e-12)

    def part(index):
        return lambda params: garch_kernels.derivatives(returns, params, 1.3)[index]

    assert part(0)(TRUTH) == pytest.approx(plain.log_densities(returns, TRUTH, 1.3).sum())
    for order in (1, 2):
        numeric = approx_fprime(TRUTH, part(order - 1), 1e-8)
        np.testing.assert_allclose(part(order)(TRUTH), numeric, rtol=1e-4, atol=5e-3)


def test_a_long_run_of_unchanged_prices_is_not_called_converged():
    returns = simulated(600)
    returns[300:] = 0
    assert not fit_garch(returns).converged


@pytest.mark.parametrize(
    ("returns", "complaint"),
    [
        (np.zeros(500), "constant"),
        (simulated(50), "at least 100"),
        (np.append(simulated(200), np.nan), "position 200"),
        (100 + simulated(500).cumsum() / 10, "price levels"),
        (pd.DataFrame({"a": simulated(200), "b": simulated(200)}), "one series"),
        (np.where(np.arange(500) % 10, 0, simulated(500)), "too stale"),
    ],
)
def test_unusable_returns_are_refused_with_the_cause(returns, complaint):
    with pytest.raises(DataError, match=complaint):
        fit_garch(returns)


def test_an_unknown_model_lists_the_known():
    with pytest.raises(ValueError, match="choose from gtarch, gjr"):
        fit_garch(simulated(200), "egarch")
