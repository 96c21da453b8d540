import numpy as np

from sysrisk_platform.models.sampling.summaries import hpd_interval
from sysrisk_platform.models.shortfall import sample_srisk
from tests.models.volatility.reference import variances
from tests.real_data import us_returns
from tests.study import AUTUMN, Check, noise

# A bank's and a market's mean, omega, the two reactions and the two persistences, in percent.
_BANK, _MARKET = [0, 0.04, 0.03, 0.09, 0.91, 0.91], [0, 0.02, 0.01, 0.14, 0.9, 0.9]
_A, _B, _LONG_RUN = 0.03, 0.95, 0.65


def _holds(draws, truth):
    low, high = hpd_interval(draws[:, None])
    return bool(low[0] <= truth <= high[0])


def placebo(study):
    rng, runs = np.random.default_rng(0), study.size(8, 100)
    fits = [sample_srisk(*noise(rng, 1500, 2).T, seed=run) for run in range(runs)]
    held = np.mean([_holds(fit.beta, 0) for fit in fits])
    yield Check("unrelated banks whose interval of beta holds zero", held, study.size(0.75, 0.9))


def _real_shocks(bank):
    """A real bank's and the market's residuals, made uncorrelated with unit variance."""
    pair = 100 * us_returns()[[bank, "SP500"]].dropna().to_numpy()
    own, market = (
        returns / np.sqrt(variances(returns, params, returns.var())[:-1])
        for returns, params in zip(pair.T, (_BANK, _MARKET), strict=True)
    )
    own = own - np.polyfit(market, own, 1)[0] * market
    return np.column_stack([(shocks - shocks.mean()) / shocks.std() for shocks in (own, market)])


def _simulated(shocks):
    """Returns from the model with these shocks, and the true beta and volatility after them."""
    target = np.array([[1, _LONG_RUN], [_LONG_RUN, 1]])
    _, omega, alpha, gamma, beta, _ = np.array([_BANK, _MARKET]).T
    q, variance, returns = target, np.array([2.5, 1.0]), []
    for own, market in shocks:
        rho = q[0, 1] / np.sqrt(q[0, 0] * q[1, 1])
        z = np.array([rho * market + np.sqrt(1 - rho**2) * own, market])
        returns.append(day := z * np.sqrt(variance))
        variance = omega + (alpha + gamma * (day < 0)) * day**2 + beta * variance
        q = (1 - _A - _B) * target + _A * np.outer(z, z) + _B * q
    true_beta = q[0, 1] / np.sqrt(q[0, 0] * q[1, 1] * variance[1] / variance[0])
    return np.array(returns).T, {"beta": true_beta, "volatility": np.sqrt(252 * variance[0])}


def coverage(study):
    rng, runs = np.random.default_rng(1), study.size(12, 300)
    pools = [_real_shocks(bank) for bank in ("JPM", "BAC", "C", "GS", "WFC", "MET")]
    samples = [_simulated(rng.choice(pools[run % len(pools)], 2000)) for run in range(runs)]
    for robust in study.size([True], [True, False]):
        fits = [sample_srisk(*pair, unit="percent", robust=robust) for pair, _ in samples]
        for name in ("beta", "volatility"):
            pairs = zip(fits, samples, strict=True)
            held = np.mean([_holds(getattr(fit, name), truth[name]) for fit, (_, truth) in pairs])
            bounds = study.size((0.75, 1), (0.9, 0.97)) if robust else ()
            yield Check(
                f"{'robust' if robust else 'Gaussian'} 95% interval of {name}", held, *bounds
            )


def crisis(study):
    us = study.us("srisk_bayes", AUTUMN[:1], ["AIG", "C", "FMCC", "JPM", "LEH", "USB"])
    ranked = us.riskiest("srisk_smooth_mean")
    yield Check("Citigroup's rank by posterior SRISK", ranked.index("C") + 1, 1, 1)
    lowest = "SELECT min(mean) FROM srisk_posterior WHERE measure = 'lrmes'"
    yield Check("lowest posterior mean of LRMES", us.value(lowest), -1, 1)
    yield Check("the same, of unmarked rows", us.value(f"{lowest} AND mark IS NULL"), 0, 1)
    apart = us.value("""
        SELECT count(*) FROM (
            SELECT 1 FROM srisk_posterior JOIN srisk_buckets USING (date, bank, measure)
            GROUP BY date, measure, bucket HAVING max(hpd_low) > min(hpd_high))""")
    yield Check("buckets that hold two disjoint intervals", apart, 0, 0)
    if study.full:
        converged = "SELECT avg(converged::INT) FROM srisk_posterior"
        yield Check("rows that rest on converged fits", us.value(converged), 0.9)
