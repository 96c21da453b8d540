"""BEKK against garchbox, Merton against SciPy, and the stress test's paths against NumPy."""

import math
import os
import warnings
from collections.abc import Iterator

import numpy as np
from scipy.optimize import fsolve

from benchmarks.timing import Budget, Figure, Ratio, best_time
from sysrisk_platform.models.bekk.fit import fit_bekk
from sysrisk_platform.models.bekk.simulation import simulate_bekk_volatility
from sysrisk_platform.models.credit.merton import solve_merton
from tests.models.credit.references import merton_errors, plain_paths, three_banks, us_bank_days

_MERTON_ROWS = 90_000


def _bekk() -> Iterator[Ratio | Budget | Figure]:
    residuals = three_banks().to_numpy()
    free = best_time(lambda: fit_bekk(residuals, stationary=False))
    stationary = best_time(lambda: fit_bekk(residuals))
    if os.environ.get("SYSRISK_BENCH_SLOW") != "1":
        yield Figure("fit_bekk, 1,460 x 3 (SYSRISK_BENCH_SLOW=1 adds garchbox)", stationary)
        return
    # garchbox installs under this name.
    from archbox.multivariate.bekk import BEKK

    fits = []
    with np.errstate(all="ignore"):
        theirs = best_time(
            lambda: fits.append(BEKK(residuals, variant="full").fit(disp=False)), 1, warm_up=False
        )
    yield Ratio("fit_bekk, 1,460 x 3, unconstrained", "garchbox", free, theirs, 1000)
    yield Ratio("fit_bekk, 1,460 x 3, stationary", "garchbox", stationary, theirs, 1000)
    behind = fits[0].loglike - fit_bekk(residuals, stationary=False).loglik
    yield Budget("garchbox's log-likelihood less ours", behind, 0.001, "log density")


def _equations(x: np.ndarray, equity: float, vol: float, debt: float, rate: float) -> list[float]:
    """In logarithms, which keep fsolve's steps valid, and in scalar arithmetic, which is faster."""
    assets, s = math.exp(min(x[0], 700)), math.exp(max(min(x[1], 300), -300))
    d1 = (x[0] - math.log(debt) + rate) / s + s / 2
    delta, survival = (math.erfc(-d / math.sqrt(2)) / 2 for d in (d1, d1 - s))
    call = assets * delta - debt * math.exp(-rate) * survival
    return [call / equity - 1, assets * delta * s / (equity * vol) - 1]


def _merton() -> Iterator[Ratio | Budget | Figure]:
    rows = np.resize(us_bank_days().to_numpy(), (_MERTON_ROWS, 4))
    solved = []

    def loop() -> None:
        for equity, vol, debt, rate in rows.tolist():
            assets = equity + debt * math.exp(-rate)
            start = [math.log(assets), math.log(vol * equity / assets)]
            solved.append(fsolve(_equations, start, (equity, vol, debt, rate)))

    with warnings.catch_warnings(action="ignore"):
        theirs = best_time(loop, 1, warm_up=False)
        their_errors = np.abs(merton_errors(*np.exp(solved).T, *rows.T)).max(axis=0)
    ours = best_time(lambda: solve_merton(*rows.T))
    yield Ratio("solve_merton, 90,000 rows", "fsolve loop", ours, theirs, 100)
    solution = solve_merton(*rows.T)
    errors = np.abs(merton_errors(solution.asset_value, solution.asset_vol, *rows.T))
    yield Budget("solve_merton's largest error", errors.max(), 1e-8, "relative")
    yield Figure("fsolve's errors beyond 1e-6", np.sum(~(their_errors < 1e-6)), "rows")


def _stress() -> Iterator[Ratio]:
    fit, rng = fit_bekk(three_banks()), np.random.default_rng(0)
    ours = best_time(lambda: simulate_bekk_volatility(fit))
    theirs = best_time(
        lambda: plain_paths(fit.params, fit.next_covariance, 252, 10_000, rng), 1, warm_up=False
    )
    yield Ratio("10,000 paths of 252 days, 3 series", "vectorized NumPy", ours, theirs, 1)


def measure() -> Iterator[Ratio | Budget | Figure]:
    yield from _merton()
    yield from _stress()
    yield from _bekk()
