"""The sampler against emcee over arch's likelihood, and the simulation against multiarch."""

from collections.abc import Iterator

import multiarch
import numpy as np

from benchmarks.timing import Figure, Ratio, best_time
from sysrisk_platform import fit_garch, sample_garch
from sysrisk_platform.models.sampling.summaries import effective_sample_size
from sysrisk_platform.models.shortfall.posterior import sample_srisk
from sysrisk_platform.models.shortfall.simulation import simulate_lrmes
from tests.models.volatility.reference import emcee_draws
from tests.real_data import us_returns


def _seconds_per_thousand_effective(returns: np.ndarray) -> tuple[float, float]:
    """Ours counts its warm-up; emcee starts at the maximum, and its burn-in is counted too."""
    start, drawn = fit_garch(returns), []
    theirs = best_time(lambda: drawn.append(emcee_draws(returns, start, 2500)), 1, warm_up=False)
    ours = best_time(lambda: sample_garch(returns))
    return (
        1e3 * ours / sample_garch(returns).ess,
        1e3 * theirs / effective_sample_size(drawn[0]).min(),
    )


def _peer_lrmes(fit: multiarch.dcc.DCCResult) -> float:
    returns = fit.simulate(22, n_paths=100_000, start="end", seed=0)["returns"]
    bank, market = np.expm1(returns.sum(axis=1) / 100).T
    return -bank[market < -0.1].mean()


def measure() -> Iterator[Ratio | Figure]:
    pair = 100 * us_returns(trading_days_only=False).loc[:"2012", ["JPM", "SP500"]].to_numpy()
    bank, market = pair.T.copy()
    ours, theirs = _seconds_per_thousand_effective(bank)
    yield Ratio(f"1,000 effective GJR draws, {len(bank)} days", "emcee", ours, theirs, 50)

    fit = multiarch.DCC(pair, vol="gjr").fit(se=None)
    yield Ratio(
        "100,000 LRMES paths of 22 days (ours with its fit)",
        "multiarch",
        best_time(lambda: simulate_lrmes(bank, market)),
        best_time(lambda: _peer_lrmes(fit), 2, warm_up=False),
        50,
    )
    seconds = best_time(lambda: sample_garch(market, "gtarch"))
    yield Figure("sample_garch, GTARCH", 1e3 * seconds, "ms")
    yield Figure("sample_srisk", 1e3 * best_time(lambda: sample_srisk(bank, market), 3), "ms")
