"""From Kritzman, Li, Page and Rigobon, "Principal components as a measure of systemic risk"."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from sysrisk_platform.models.numerics import Floats, as_series, require_probabilities


@dataclass(frozen=True, eq=False)
class Absorption:
    ratio: float
    """The share of the total variance that the leading components hold."""
    n_components: int
    shares: Floats
    """Of each leading component, the largest first."""
    _centred: Floats

    @cached_property
    def loadings(self) -> Floats:
        """Series x component, of unit length, and signed so that each column's sum is positive."""
        vectors = np.linalg.svd(self._centred, full_matrices=False)[2][: self.n_components].T
        return vectors * np.where(vectors.sum(axis=0) < 0, -1, 1)


def absorption_ratio(returns: ArrayLike, fraction: float = 0.2) -> Absorption:
    """Of series in columns; `fraction` of their number, rounded, are the leading components."""
    require_probabilities(fraction=fraction)
    centred = as_series(returns, "returns", 3)
    centred -= centred.mean(axis=0)
    rows, n = centred.shape
    # More than a fraction of the rows would absorb nearly everything, whatever the data.
    count = max(round(fraction * min(n, rows)), 1)
    variances = np.linalg.eigvalsh(centred.T @ centred if n <= rows else centred @ centred.T)
    shares = variances[::-1][:count] / variances.sum()
    return Absorption(float(min(shares.sum(), 1)), count, shares, centred)


def shuffled_absorption(
    returns: Floats, fraction: float, draws: int, rng: np.random.Generator
) -> Floats:
    """The ratios of series that are rotated in time: their own volatilities, and no links."""
    rows, n = returns.shape
    starts = (rng.random((n, draws)) * rows).astype(int).T
    rotated = ((np.arange(rows)[:, None] + start) % rows for start in starts)
    shuffled = (np.take_along_axis(returns, days, 0) for days in rotated)
    return np.array([absorption_ratio(values, fraction).ratio for values in shuffled])
