"""The Hill estimator of a Pareto tail, and the extreme value at risk that it implies.

From section 2.1 of Garita, "Risk-Factor Portfolios and Financial Stability".
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from sysrisk_platform.models.numerics import DataError, Floats, as_vector


@dataclass(frozen=True)
class HillFit:
    """The tail P(loss > x) = scale * x ** -tail_index, for x above `threshold`."""

    tail_index: float
    """The lower, the heavier the tail."""
    threshold: float
    """The (k+1)-th largest loss."""
    k: int
    n_obs: int

    @property
    def std_error(self) -> float:
        """Of `tail_index`, for independent losses."""
        return self.tail_index / math.sqrt(self.k)

    @property
    def log_scale(self) -> float:
        return math.log(self.k / self.n_obs) + self.tail_index * math.log(self.threshold)

    @property
    def scale(self) -> float:
        """For a very thin tail it overflows or underflows; `log_scale` does not."""
        with np.errstate(over="ignore"):
            return float(np.exp(self.log_scale))

    def value_at_risk(self, probability: float) -> float:
        """The loss that is exceeded with this probability, which must lie in the fitted tail."""
        share = self.k / self.n_obs
        if not 0 < probability <= share:
            raise DataError(
                f"the probability must be above 0 and at most k/n = {share:.4g}, not {probability}"
            )
        with np.errstate(over="ignore"):
            return float(self.threshold * np.power(share / probability, 1 / self.tail_index))


def fit_hill(losses: ArrayLike, k: int = 20) -> HillFit:
    """Fit the k largest values. Losses are positive, so pass returns with their sign changed."""
    falling = _falling(losses, [k])
    if falling[k] <= 0:
        raise DataError(
            f"only {np.count_nonzero(falling > 0)} of {len(falling)} losses are positive, "
            f"and k = {k} needs {k + 1}; lower k"
        )
    index = _indices(falling[: k + 1])[-1]
    if np.isnan(index):
        raise DataError(f"the {k + 1} largest losses are equal, so there is no tail")
    return HillFit(float(index), float(falling[k]), int(k), len(falling))


def hill_path(losses: ArrayLike, ks: Iterable[int]) -> Floats:
    """The tail index at each k, NaN where there is none. Choose k where it levels out."""
    ks = list(ks)
    return _indices(_falling(losses, ks))[np.array(ks, dtype=np.int64) - 1]


def _falling(losses: ArrayLike, ks: list[int]) -> Floats:
    values = as_vector(losses, "losses", min_rows=2)
    for k in ks:
        if not isinstance(k, Integral) or not 1 <= k < len(values):
            raise DataError(
                f"k must be a whole number from 1 to below the {len(values)} losses given, not {k}"
            )
    return np.sort(values)[::-1]


def _indices(falling: Floats) -> Floats:
    """The estimate for k = 1, 2, ..."""
    logs = np.log(np.where(falling > 0, falling, np.nan))
    k = np.arange(1, len(falling))
    # Summing the gaps between neighbours keeps a run of ties at exactly zero.
    excess = np.cumsum(k * (logs[:-1] - logs[1:]))
    return k / np.where(excess > 0, excess, np.nan)
