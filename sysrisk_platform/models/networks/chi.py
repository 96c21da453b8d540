"""Whether two series stay dependent in their extremes, and how strongly.

From Poon, Rockinger and Tawn, "Extreme value dependence in financial markets".
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.stats import rankdata

from sysrisk_platform.models.numerics import Floats, as_series, require_counts


@dataclass(frozen=True, eq=False)
class ExtremalDependence:
    """Symmetric matrices, with a diagonal of zeros."""

    chi_bar: Floats
    """1 if extremes stay dependent, 0 under independence."""
    dependent: NDArray[np.bool_]
    """True where a `chi_bar` of 1 is not rejected."""
    chi: Floats
    """The probability that one has an extreme loss when the other does; 0 unless `dependent`."""

    @property
    def mean_chi(self) -> float:
        return float(self.chi.sum() / self._n_pairs)

    @property
    def dependence_rate(self) -> float:
        return float(self.dependent.sum() / self._n_pairs)

    @property
    def _n_pairs(self) -> int:
        return len(self.chi) * (len(self.chi) - 1)


def extremal_dependence(losses: ArrayLike, k: int = 25) -> ExtremalDependence:
    """Of every pair of columns, from the k days on which the lesser of the two ranks is highest."""
    require_counts(k=k)
    values = as_series(losses, "losses", 2 * k)
    days, n = values.shape
    log_frechet = -np.log(-np.log(rankdata(values.T, axis=1) / (days + 1)))
    hill, threshold = np.zeros((2, n, n))
    for i in range(n - 1):
        lesser = np.minimum(log_frechet[i], log_frechet[i + 1 :])
        top = np.partition(lesser, days - k - 1, axis=1)[:, -k - 1 :]
        hill[i, i + 1 :] = top[:, 1:].mean(axis=1) - top[:, 0]
        threshold[i, i + 1 :] = np.exp(top[:, 0])
    chi_bar = 2 * (hill + hill.T) - 1
    np.fill_diagonal(chi_bar, 0)
    dependent = (chi_bar + 1.96 * (chi_bar + 1) / np.sqrt(k) >= 1) & ~np.eye(n, dtype=bool)
    chi = np.minimum((threshold + threshold.T) * k / days, 1)
    return ExtremalDependence(chi_bar, dependent, chi * dependent)
