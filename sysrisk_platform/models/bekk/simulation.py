"""Monte Carlo paths of a BEKK covariance, side by side in vector lanes."""

from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from sysrisk_platform.models.numerics import DataError, Floats, vector_kernel

from .fit import BekkFit, BekkParams
from .likelihood import congruence

_LANES = 128
_POOL = 2**16


@cache
def _normal_quantiles() -> Floats:
    quantiles = ndtri((np.arange(_POOL) + 0.5) / _POOL)
    return quantiles / quantiles.std()


def simulate_bekk_volatility(
    fit: BekkFit, days: int = 252, paths: int = 10_000, seed: int = 0
) -> Floats:
    """The first series' daily volatility on each simulated path after the end of the sample."""
    if (persistence := fit.params.persistence) >= 1:
        raise DataError(
            f"the fit's persistence is {persistence:.4f}, so its paths explode; "
            "fit again with stationary=True"
        )
    rng = np.random.default_rng(seed)
    return path_volatilities(fit.params, fit.next_covariance, days, paths, rng)


def path_volatilities(
    params: BekkParams, covariance: Floats, days: int, paths: int, rng: np.random.Generator
) -> Floats:
    """The root of each path's mean variance of the first series, from day one's covariance.

    Fresh normal numbers would cost more than the model does. So each block of lanes reads its
    shocks from a random place in a shuffled pool of normal quantiles: along any one path they
    are independent, and between paths as good as uncorrelated.
    """
    if days < 1 or paths < 1:
        raise DataError(f"days and paths must be at least 1, but are {days} and {paths}")
    pool = rng.permutation(_normal_quantiles())
    pool = np.concatenate([pool, pool[:_LANES]])
    places = rng.integers(_POOL, size=(-(-paths // _LANES), days - 1, len(covariance)))
    lower = np.tril_indices(len(covariance))
    arch, garch = np.array(params.A, order="C"), congruence(np.array(params.B, order="C"))
    totals = _simulate(covariance[lower], (params.K @ params.K.T)[lower], arch, garch, pool, places)
    return np.sqrt(totals.ravel()[:paths] / days)


@vector_kernel
def _cholesky(h: Floats, k: int, root: Floats) -> None:
    for i in range(k):
        row_i = i * (i + 1) // 2
        for j in range(i + 1):
            row_j = j * (j + 1) // 2
            entry, source, pivot = root[row_i + j], h[row_i + j], root[row_j + j]
            for lane in range(_LANES):
                entry[lane] = source[lane]
            for p in range(j):
                left, right = root[row_i + p], root[row_j + p]
                for lane in range(_LANES):
                    entry[lane] -= left[lane] * right[lane]
            if i == j:
                for lane in range(_LANES):
                    entry[lane] = np.sqrt(max(entry[lane], 1e-300))
            else:
                for lane in range(_LANES):
                    entry[lane] /= pivot[lane]


@vector_kernel
def _simulate(
    start: Floats,
    intercept: Floats,
    a: Floats,
    garch: Floats,
    pool: Floats,
    places: NDArray[np.int64],
) -> Floats:
    """Each path's summed variance. Matrices are lower triangles, with the lanes innermost."""
    blocks, steps, k = places.shape
    m = len(start)
    totals = np.empty((blocks, _LANES))
    h, following, root = np.empty((m, _LANES)), np.empty((m, _LANES)), np.empty((m, _LANES))
    residual, news = np.empty(_LANES), np.empty((k, _LANES))
    for block in range(blocks):
        totals[block] = start[0]
        for r in range(m):
            h[r] = start[r]
        for step in range(steps):
            _cholesky(h, k, root)
            news[:] = 0.0
            for i in range(k):
                residual[:] = 0.0
                for j in range(i + 1):
                    loading, shock = root[i * (i + 1) // 2 + j], pool[places[block, step, j] :]
                    for lane in range(_LANES):
                        residual[lane] += loading[lane] * shock[lane]
                for j in range(k):
                    weight = a[i, j]
                    for lane in range(_LANES):
                        news[j, lane] += weight * residual[lane]
            for i in range(k):
                for j in range(i + 1):
                    r = i * (i + 1) // 2 + j
                    entry, constant = following[r], intercept[r]
                    for lane in range(_LANES):
                        entry[lane] = constant + news[i, lane] * news[j, lane]
                    for c in range(m):
                        weight, earlier = garch[r, c], h[c]
                        for lane in range(_LANES):
                            entry[lane] += weight * earlier[lane]
            h, following = following, h
            for lane in range(_LANES):
                totals[block, lane] += h[0, lane]
    return totals
