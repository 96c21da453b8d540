"""A partition's three Bayesian fits, and the sampler against plain Gibbs on the same posterior."""
# ruff: noqa: NPY002  (numba compiles the legacy random functions)

import time
from collections.abc import Iterator

import numpy as np
from numba import njit
from threadpoolctl import threadpool_limits

from benchmarks.timing import Budget, Figure, Ratio
from sysrisk_platform.models.quantiles.covar import (
    MODELS,
    Regression,
    checked_periods,
    consecutive_regressions,
)
from sysrisk_platform.models.quantiles.regression import quantile_regression
from sysrisk_platform.models.sampling.summaries import effective_sample_size
from sysrisk_platform.models.switching_quantiles.density import (
    COEF_CORRELATION,
    COEF_FREEDOM,
    SCALE_SHAPE,
    STAY_SHAPE,
)
from sysrisk_platform.models.switching_quantiles.fit import fit_markov_quantile
from sysrisk_platform.models.switching_quantiles.mscovar import PREDICTOR_PRIOR, fit_mscovar
from tests.weekly_data import ten_years

_BANKS = ("BAC", "C", "JPM", "WFC")
_WINDOWS = ("2006-01-01", "2009-01-01", "2012-07-01", "2019-01-01")
_CHAINS, _SWEEPS, _BURN_IN = 4, 5000, 500


@njit(fastmath=True)
def _draw_regimes(losses: np.ndarray, point: np.ndarray, regimes: np.ndarray) -> None:
    """Forward filtering, backward sampling."""
    scale, enter, stay = point[:, -2], 1 - point[0, -1], point[1, -1]
    filtered, predicted = np.empty(len(regimes)), 0.5
    for t in range(len(regimes)):
        gap = min(losses[t, 1] / scale[1] - losses[t, 0] / scale[0], 200.0)
        filtered[t] = predicted / (predicted + (1 - predicted) * np.exp(gap) * scale[1] / scale[0])
        predicted = enter + (stay - enter) * filtered[t]
    from_high = from_normal = 1.0
    for t in range(len(regimes) - 1, -1, -1):
        high = filtered[t] * from_high
        regimes[t] = np.random.random() * (high + (1 - filtered[t]) * from_normal) < high
        from_high, from_normal = (stay, enter) if regimes[t] else (1 - stay, 1 - enter)


@njit(fastmath=True)
def _gibbs(
    y: np.ndarray, X: np.ndarray, tau: float, widths: np.ndarray, start: np.ndarray, seed: int
) -> np.ndarray:
    """One chain, with the Laplace error as a normal mixture; `start` is the one-regime fit."""
    np.random.seed(seed)
    k, regimes = X.shape[1], np.zeros(len(y), np.int64)
    skew, variance = (1 - 2 * tau) / (tau * (1 - tau)), 2 / (tau * (1 - tau))
    point, draws = np.stack((start, start)), np.empty((_SWEEPS, 2, k + 2))
    point[:, :k] += 0.2 * np.random.standard_normal((2, k))
    precision = 1 / (widths**2 * (1 - COEF_CORRELATION**2))
    for sweep in range(_SWEEPS):
        errors = y.reshape(-1, 1) - X @ point[:, :k].copy().T
        losses = errors * (tau - (errors < 0))
        _draw_regimes(losses, point, regimes)
        a, b = point[0, :k], point[1, :k]
        spread = COEF_FREEDOM + precision * (a * a + b * b - 2 * COEF_CORRELATION * a * b)
        prior = precision * np.random.chisquare(COEF_FREEDOM + 2, k) / spread
        for r in range(2):
            rows = np.flatnonzero(regimes == r)
            total = start[-2] / 2 * (SCALE_SHAPE - 1) + losses[rows, r].sum()
            scale = point[r, -2] = total / np.random.gamma(SCALE_SHAPE + len(rows))
            stayed = ((regimes[:-1] == r) & (regimes[1:] == r)).sum()
            left = len(rows) - stayed - (regimes[-1] == r)
            point[r, -1] = np.random.beta(STAY_SHAPE + stayed, STAY_SHAPE + left)
            weighted, target = X[rows], np.empty(len(rows))
            for i, t in enumerate(rows):
                mean = variance / 2 / max(abs(errors[t, r]), 1e-7)
                inverse = np.random.wald(mean, variance / (4 * scale))
                root = np.sqrt(inverse / (variance * scale))
                target[i] = root * (y[t] - skew / inverse)
                for j in range(k):
                    weighted[i, j] *= root
            curvature = weighted.T @ weighted + np.diag(prior)
            pull = weighted.T @ target + prior * COEF_CORRELATION * point[1 - r, :k]
            noise = np.linalg.cholesky(curvature) @ np.random.standard_normal(k)
            point[r, :k] = np.linalg.solve(curvature, pull + noise)
        risk = point[:, -2] if tau == 0.5 else -point[:, 0]
        draws[sweep] = point if risk[1] > risk[0] else point[::-1]
    return draws[_BURN_IN:]


def _least_ess(draws: np.ndarray) -> float:
    return effective_sample_size(draws.reshape(*draws.shape[:2], -1)).min()


def _against_gibbs(name: str, problem: Regression) -> Iterator[Ratio | Figure]:
    y, X, tau = problem
    y = (y - np.median(y)) / (np.sqrt(np.pi / 2) * np.abs(y - np.median(y)).mean())
    X = np.column_stack([X[:, 0], (X[:, 1:] - X[:, 1:].mean(axis=0)) / X[:, 1:].std(axis=0)])
    widths = np.array([2.5, *[PREDICTOR_PRIOR] * 7, 1.0])[: X.shape[1]]
    single = quantile_regression(y, X, tau)
    start = np.r_[single.coef, single.loss / len(y), 0.7]
    if not _gibbs.signatures:
        _gibbs(y[:40], X[:40], tau, widths, start, 0)

    began = time.process_time()
    plain = np.array([_gibbs(y, X, tau, widths, start, seed) for seed in range(_CHAINS)])
    theirs = time.process_time() - began
    fit = fit_markov_quantile(y, X[:, 1:], tau, slope_prior=widths[1:])
    ours = time.process_time() - began - theirs
    work = f"{name}, an effective draw of the worst parameter"
    yield Ratio(work, "Gibbs", ours / fit.ess, theirs / _least_ess(plain), 1)
    yield Figure("  Gibbs sweep", 1e6 * theirs / (_CHAINS * _SWEEPS * len(y)), "us a week")
    # In the tail Gibbs stays in whichever mode it meets first, so only the median is a check.
    if tau == 0.5:
        apart = np.abs(plain.mean(axis=(0, 1)) - fit.mean) / fit.sd
        yield Figure("  largest gap between the samplers' means", apart.max(), "deviations")


def measure() -> Iterator[Ratio | Budget | Figure]:
    samples = [ten_years(bank, window) for bank in _BANKS for window in _WINDOWS]
    with threadpool_limits(1):
        fit_mscovar(*samples[0], min_draws=400, max_draws=400)
        began = time.process_time()
        for sample in samples:
            fit_mscovar(*sample)
        mean = (time.process_time() - began) / len(samples)
        yield Budget(f"three Bayesian fits, mean of {len(samples)} partitions", mean, 1.5)
        problems = consecutive_regressions(checked_periods(*ten_years("BAC")), 0.05)
        for model, problem in zip(MODELS, problems, strict=True):
            yield from _against_gibbs(f"BAC {model}", problem)
