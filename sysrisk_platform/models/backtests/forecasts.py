"""Tests of risk forecasts against what followed."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import chdtrc, stdtr, xlogy

from sysrisk_platform.models.numerics import (
    DataError,
    Floats,
    as_vector,
    mean_ranks,
    require_aligned,
)

MIN_RANKED = 4


@dataclass(frozen=True)
class Coverage:
    """How often, and how independently, a value at risk was exceeded. NaN where undefined."""

    n_obs: int
    n_exceedances: int
    rate: float
    expected_rate: float
    kupiec: float
    """Likelihood ratio that the rate is the expected one."""
    kupiec_p: float
    independence: float
    """Christoffersen's likelihood ratio that an exceedance does not foretell another."""
    independence_p: float
    christoffersen: float
    """Conditional coverage: the sum of the two."""
    christoffersen_p: float


@dataclass(frozen=True)
class MeanTest:
    mean: float
    std_error: float
    p_value: float
    """Two-sided, that the mean is zero."""


@dataclass(frozen=True)
class RankCorrelation:
    correlation: float
    p_value: float
    """Two-sided, from Student's t."""


def backtest_var(losses: ArrayLike, value_at_risk: ArrayLike, probability: float) -> Coverage:
    """Kupiec's and Christoffersen's tests. Each loss stands beside the forecast made for it.

    Both are positive for a loss; `probability` is that of an exceedance, such as 0.05.
    """
    realised, forecast = as_vector(losses, "losses"), as_vector(value_at_risk, "value_at_risk")
    require_aligned(losses=losses, value_at_risk=value_at_risk)
    return coverage(realised > forecast, probability)


def coverage(
    exceeded: np.ndarray,
    probability: float,
    series: ArrayLike | None = None,
    design_effect: float = 1.0,
) -> Coverage:
    """`series` labels sequences laid end to end, so that no transition joins two of them.

    Where those sequences move together, `design_effect` is how many times that raises the variance
    of the rate; the ratios are divided by it, as in Rao and Scott's correction.
    """
    if not 0 < probability < 1:
        raise DataError(f"probability must lie between 0 and 1, such as 0.05, not {probability}")
    n_obs, n_hits = len(exceeded), int(exceeded.sum())
    counts = np.array([n_obs - n_hits, n_hits])
    expected = xlogy(counts, [1 - probability, probability]).sum()
    kupiec = max(2 * (_best_loglik(counts) - float(expected)), 0.0) / design_effect

    moves = 2 * exceeded[:-1].astype(int) + exceeded[1:]
    if series is not None:
        labels = np.asarray(series)
        moves = moves[labels[:-1] == labels[1:]]
    transitions = np.bincount(moves, minlength=4).reshape(2, 2)
    independence = math.nan
    # A state that never precedes another leaves nothing to compare.
    if transitions.sum(axis=1).all():
        markov = _best_loglik(transitions[0]) + _best_loglik(transitions[1])
        independence = max(2 * (markov - _best_loglik(transitions.sum(axis=0))), 0.0)
        independence /= design_effect
    return Coverage(
        n_obs,
        n_hits,
        n_hits / n_obs,
        probability,
        kupiec,
        float(chdtrc(1, kupiec)),
        independence,
        float(chdtrc(1, independence)),
        kupiec + independence,
        float(chdtrc(2, kupiec + independence)),
    )


def _best_loglik(counts: np.ndarray) -> float:
    return float(xlogy(counts, counts / counts.sum()).sum())


def clustered_mean(values: Floats, clusters: ArrayLike) -> MeanTest:
    """A mean whose error allows for any dependence within a cluster, such as a date's banks."""
    mean = float(values.mean())
    sums = np.bincount(pd.factorize(np.asarray(clusters))[0], values - mean)
    if len(sums) < 2 or np.ptp(values) == 0 or not sums.any():
        return MeanTest(mean, math.nan, math.nan)
    error = math.sqrt(sums @ sums * len(sums) / (len(sums) - 1)) / len(values)
    return MeanTest(mean, error, 2 * float(stdtr(len(sums) - 1, -abs(mean) / error)))


def rank_correlation(first: ArrayLike, second: ArrayLike) -> RankCorrelation:
    """Spearman's, over the pairs with both values; NaN if they are few or one side is constant."""
    pairs = np.array([first, second], dtype=float)
    pairs = pairs[:, ~np.isnan(pairs).any(axis=0)]
    n_pairs = pairs.shape[1]
    if n_pairs < MIN_RANKED or not np.ptp(pairs, axis=1).all():
        return RankCorrelation(math.nan, math.nan)
    rho, freedom = float(np.corrcoef(mean_ranks(pairs[0]), mean_ranks(pairs[1]))[0, 1]), n_pairs - 2
    if abs(rho) > 1 - 1e-12:
        # Student's t gives zero here, yet two of all the orderings are as extreme.
        return RankCorrelation(round(rho), math.exp(math.log(2) - math.lgamma(n_pairs + 1)))
    statistic = abs(rho) * math.sqrt(freedom / (1 - rho**2))
    return RankCorrelation(rho, 2 * float(stdtr(freedom, -statistic)))
