"""Summaries and convergence diagnostics of posterior draws.

The diagnostics are the rank-normalized ones of Vehtari, Gelman, Simpson, Carpenter and Buerkner,
as in Stan and ArviZ.
"""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import fft
from scipy.special import ndtri

from sysrisk_platform.models.numerics import DataError, Floats, kernel

MAX_R_HAT = 1.05
MIN_ESS = 400.0


def split_r_hat(draws: ArrayLike) -> Floats:
    """Each parameter's split R-hat, from chain x draw x parameter: the worse of bulk and tail.

    A parameter that never moved gets infinity.
    """
    return _r_hat(_normal_scores(_half_chains(draws)))


def effective_sample_size(draws: ArrayLike) -> Floats:
    """Each parameter's bulk effective sample size, from chain x draw x parameter.

    A parameter that never moved gets zero.
    """
    return _ess(_normal_scores(_half_chains(draws))[0])


def worst_diagnostics(draws: ArrayLike) -> tuple[float, float]:
    """The largest split R-hat and the least effective sample size, ranking the draws once."""
    scores = _normal_scores(_half_chains(draws))
    return float(_r_hat(scores).max()), float(_ess(scores[0]).min())


def hpd_interval(draws: ArrayLike, mass: float = 0.95) -> tuple[Floats, Floats]:
    """The low and high ends of the shortest interval holding `mass` of the draws along axis 0."""
    if not 0 < mass < 1:
        raise DataError(f"mass must be between 0 and 1, not {mass}")
    return hpd_of_sorted(np.sort(np.asarray(draws, dtype=np.float64), axis=0), mass)


def hpd_of_sorted(ordered: Floats, mass: float = 0.95) -> tuple[Floats, Floats]:
    span = int(mass * len(ordered))
    first = np.argmin(ordered[span:] - ordered[: len(ordered) - span], axis=0, keepdims=True)
    return np.take_along_axis(ordered, first, 0)[0], np.take_along_axis(ordered, first + span, 0)[0]


def _half_chains(draws: ArrayLike) -> Floats:
    """Parameter x half-chain x draw."""
    array = np.asarray(draws, dtype=np.float64)
    if array.ndim != 3 or array.shape[1] < 8:
        raise DataError(
            f"draws must be chain x draw x parameter with at least 8 draws, not {array.shape}"
        )
    if not np.isfinite(array).all():
        raise DataError("draws has missing or infinite values")
    half = array.shape[1] // 2
    return np.concatenate([array[:, :half], array[:, -half:]]).transpose(2, 0, 1).copy()


@lru_cache(maxsize=8)
def _scores_by_half_rank(count: int) -> Floats:
    ranks = 1 + np.arange(2 * count - 1) / 2
    return ndtri((ranks - 3 / 8) / (count + 1 / 4))


def _normal_scores(halves: Floats) -> Floats:
    """Of the draws, and then of their distances from the median."""
    pooled = halves.reshape(len(halves), -1)
    table, scores = _scores_by_half_rank(pooled.shape[1]), np.empty((2, *pooled.shape))
    for index, values in enumerate(pooled):
        _score_both(values, values.argsort(), table, scores[0, index], scores[1, index])
    return scores.reshape(2, *halves.shape)


@kernel
def _score_both(
    values: Floats, order: NDArray[np.int64], table: Floats, bulk: Floats, tail: Floats
) -> None:
    """Merging the two halves of `order` outwards sorts the distances too."""
    count = len(values)
    _score(values, order, table, bulk)
    median = (values[order[(count - 1) // 2]] + values[order[count // 2]]) / 2
    distances, outwards = np.empty(count), np.empty(count, np.int64)
    for n in range(count):
        distances[n] = abs(values[n] - median)
    down, up = count // 2 - 1, count // 2
    for n in range(count):
        lower = up == count or (down >= 0 and distances[order[down]] < distances[order[up]])
        outwards[n] = order[down if lower else up]
        down, up = down - lower, up + (not lower)
    _score(distances, outwards, table, tail)


@kernel
def _score(values: Floats, order: NDArray[np.int64], table: Floats, out: Floats) -> None:
    """Ties, which rejected proposals make common, share their mean rank."""
    first = 0
    for end in range(1, len(values) + 1):
        if end == len(values) or values[order[end]] != values[order[first]]:
            for n in range(first, end):
                out[order[n]] = table[first + end - 1]
            first = end


def _variances(scores: Floats) -> tuple[Floats, Floats]:
    """The mean variance within chains, and the estimate of the posterior's that pools them."""
    length = scores.shape[-1]
    within = scores.var(axis=-1, ddof=1).mean(axis=-1)
    return within, within * (length - 1) / length + scores.mean(axis=-1).var(axis=-1, ddof=1)


def _r_hat(scores: Floats) -> Floats:
    within, pooled = _variances(scores)
    ratios = np.divide(pooled, within, out=np.full_like(within, np.inf), where=within > 1e-20)
    return np.sqrt(ratios.max(axis=0))


def _ess(scores: Floats) -> Floats:
    _, chains, length = scores.shape
    padded = fft.next_fast_len(2 * length, real=True)
    spectrum = fft.rfft(scores - scores.mean(axis=2, keepdims=True), padded)
    power = (spectrum.real**2 + spectrum.imag**2).mean(axis=1)
    autocovariance = fft.irfft(power, padded)[:, :length] / length
    total, sizes = chains * length, np.zeros(len(scores))
    for index, (within, pooled) in enumerate(zip(*_variances(scores), strict=True)):
        if within > 1e-20:
            time = _autocorrelation_time(1 - (within - autocovariance[index]) / pooled)
            sizes[index] = total / max(time, 1 / np.log10(total))
    return sizes


def _autocorrelation_time(autocorrelation: Floats) -> float:
    """Geyer's initial monotone sequence: sum pairs of lags until one is not positive."""
    autocorrelation[0] = 1
    pairs = autocorrelation[: (len(autocorrelation) - 1) // 2 * 2].reshape(-1, 2).sum(axis=1)
    ended = np.flatnonzero(pairs <= 0)
    last = ended[0] if len(ended) else len(pairs) - 1
    return 2 * np.minimum.accumulate(pairs[:last]).sum() - 1 + max(autocorrelation[2 * last], 0)
