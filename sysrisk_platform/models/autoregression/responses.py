"""What a vector autoregression's coefficients imply. Leading axes, such as draws, pass through."""

import numpy as np

from sysrisk_platform.models.numerics import Floats


def _side_by_side(coef: Floats) -> Floats:
    """From lag x equation x variable to equation x (lag, variable)."""
    return np.swapaxes(coef, -3, -2).reshape(*coef.shape[:-3], coef.shape[-1], -1)


def largest_root(coef: Floats) -> float:
    """The spectral radius of the companion matrix."""
    lags, size, _ = coef.shape
    companion = np.eye(lags * size, k=-size)
    companion[:size] = _side_by_side(coef)
    return float(np.abs(np.linalg.eigvals(companion)).max())


def propagate(coef: Floats, impact: Floats, horizon: int) -> Floats:
    """Responses to the columns of `impact`, as step x variable x shock, from step 0."""
    lags, size, _ = coef.shape[-3:]
    wide, leading = _side_by_side(coef), coef.shape[:-3]
    # Latest step first, so that the lags of each step are one contiguous block.
    path = np.zeros((*leading, horizon + lags, size, size))
    path[..., horizon, :, :] = impact
    for place in range(horizon, 0, -1):
        recent = path[..., place : place + lags, :, :].reshape(*leading, lags * size, size)
        path[..., place - 1, :, :] = wide @ recent
    return path[..., horizon::-1, :, :]


def wishart_factors(factor: Floats, freedom: int, draws: int, rng: np.random.Generator) -> Floats:
    """Cholesky factors of sample covariances around factor @ factor.T, by Bartlett's method."""
    size = len(factor)
    lower = np.tril(rng.standard_normal((draws, size, size)), -1)
    diagonal = np.arange(size)
    lower[:, diagonal, diagonal] = np.sqrt(rng.chisquare(freedom - diagonal, (draws, size)))
    return factor @ lower / np.sqrt(freedom)


def normal_draws(covariance: Floats, draws: int, rng: np.random.Generator) -> Floats:
    """Centred normal vectors. The covariance may be singular, and its scales far apart."""
    scale = np.sqrt(covariance.diagonal())
    values, vectors = np.linalg.eigh(covariance / np.outer(scale, scale))
    # The symmetric root does not depend on the signs that LAPACK gives the eigenvectors.
    root = (vectors * np.sqrt(values.clip(0))) @ vectors.T
    return rng.standard_normal((draws, len(scale))) @ root * scale
