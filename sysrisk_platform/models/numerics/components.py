"""Principal components of a panel's covariance, whole and over a rolling window."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .arrays import DataError, Floats, as_matrix


@dataclass(frozen=True)
class Components:
    """On the scale of the data, largest first."""

    eigenvalues: Floats
    variance_shares: Floats
    n_components: int
    """The fewest that explain the wanted share of variance."""
    loadings: Floats
    """Series x kept component: unit eigenvectors, each with a sum of at least zero."""
    scores: Floats
    """Observation x kept component, of the demeaned data."""


def principal_components(changes: ArrayLike, variance_share: float = 0.95) -> Components:
    """Of the sample covariance of series in columns, such as log changes of CDS spreads."""
    if not 0 < variance_share <= 1:
        raise DataError(f"variance_share must be above 0 and at most 1, but is {variance_share}")
    data = as_matrix(changes, "changes", 2)
    if not np.ptp(data, axis=0).any():
        raise DataError("every column of changes is constant, so there is no variance to explain")
    data -= data.mean(axis=0)
    _, singular, rows = np.linalg.svd(data, full_matrices=False)
    eigenvalues = singular**2 / (len(data) - 1)
    shares = eigenvalues / eigenvalues.sum()
    kept = int(np.searchsorted(shares.cumsum(), variance_share - 1e-12)) + 1
    loadings = rows[:kept].T * np.copysign(1, rows[:kept].sum(axis=1))
    return Components(eigenvalues, shares, kept, loadings, data @ loadings)


@dataclass(frozen=True)
class RollingEigenvalues:
    """Observation x rank. NaN before the first full window, and beyond the number of series."""

    eigenvalues: Floats
    variance_shares: Floats
    n_series: NDArray[np.int64]


def rolling_eigenvalues(
    changes: ArrayLike, days: int = 50, leading: int = 6, min_coverage: float = 0.9
) -> RollingEigenvalues:
    """The largest eigenvalues of the covariance of each row and the `days` - 1 before it.

    A series takes part where it has a value on `min_coverage` of those days, and its NaN then
    count as no change. At least two series must take part.
    """
    if days < 2 or leading < 1 or not 0 < min_coverage <= 1:
        raise DataError("days must be at least 2, leading at least 1, and min_coverage in (0, 1]")
    try:
        quoted = ~np.isnan(np.asarray(changes, dtype=float))
    except (TypeError, ValueError) as error:
        raise DataError(f"changes must be numeric: {error}") from None
    data = as_matrix(np.where(quoted, changes, 0), "changes", days)
    if data.shape[1] < 2:
        raise DataError("changes must have at least two series, in columns")
    eigenvalues, shares = np.full((2, len(data), leading), np.nan)
    n_series = np.zeros(len(data), dtype=np.int64)
    for t in range(days - 1, len(data)):
        span = slice(t + 1 - days, t + 1)
        block = np.ascontiguousarray(data[span, quoted[span].mean(axis=0) >= min_coverage])
        n_series[t] = block.shape[1]
        if n_series[t] >= 2 and np.ptp(block, axis=0).any():
            values = np.linalg.svd(block - block.mean(axis=0), compute_uv=False) ** 2 / (days - 1)
            top = values[:leading]
            eigenvalues[t, : len(top)], shares[t, : len(top)] = top, top / values.sum()
    return RollingEigenvalues(eigenvalues, shares, n_series)
