"""Correlation matrices that can be inverted, however many series there are."""

import numpy as np

from .arrays import Floats

_ROWS_A_SERIES = 4
# Leaves two listings of one share a correlation of 0.999.
_LEAST_EIGENVALUE = 1e-3


def usable_correlation(values: Floats) -> tuple[Floats, float]:
    """The columns' correlations, and the weight by which they were shrunk towards their mean.

    With under four rows a series, the weight is that of Schaefer and Strimmer, "A shrinkage
    approach to large-scale covariance matrix estimation". Otherwise it is 0, unless one series
    repeats others.
    """
    rows, n = values.shape
    scores = values - values.mean(axis=0)
    scores /= np.sqrt(np.einsum("ti,ti->i", scores, scores))
    sample = scores.T @ scores
    np.fill_diagonal(sample, 1)
    mean = np.clip((sample.sum() - n) / (n * (n - 1)), 0, 1 - _LEAST_EIGENVALUE)
    target, least = np.where(np.eye(n), 1, mean), _LEAST_EIGENVALUE / (1 - mean)
    if rows >= _ROWS_A_SERIES * n:
        weight = 0.0 if np.linalg.eigvalsh(sample)[0] > _LEAST_EIGENVALUE / 10 else least
    else:
        squares = scores**2
        noise = (squares.sum(axis=1) ** 2).sum() - (squares**2).sum()
        noise -= ((sample**2).sum() - n) / rows
        weight = float(np.clip(noise / ((sample - target) ** 2).sum(), least, 1))
    return sample + weight * (target - sample), float(weight)
