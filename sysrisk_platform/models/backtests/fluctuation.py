"""Giacomini and Rossi's fluctuation test: did one model beat another at any time?"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from sysrisk_platform.models.numerics import DataError, Floats, as_vector, require_aligned

FEWEST_DAYS = 20
# How far a Gaussian random walk overshoots a high barrier, in steps (Siegmund's correction).
_OVERSHOOT = 0.583


@dataclass(frozen=True)
class FluctuationTest:
    statistic: Floats
    """For the window that ends on each row, NaN before the first; positive favours `first`."""
    critical_value: float
    """Two-sided, for the whole path."""

    @property
    def rejected(self) -> bool:
        """Whether the models differed significantly in any window."""
        return bool(np.nanmax(np.abs(self.statistic)) > self.critical_value)


def fluctuation_test(
    first: ArrayLike, second: ArrayLike, days: int = 126, level: float = 0.05, lags: int = 5
) -> FluctuationTest:
    """Compare two models' out-of-sample log densities over each run of `days` observations.

    The variance of their difference is Newey and West's, with this many `lags`.
    """
    if days < FEWEST_DAYS or not 0 <= lags < days:
        raise DataError(f"days must be at least {FEWEST_DAYS}, and lags from 0 to below days")
    if not 1e-6 <= level <= 0.2:
        raise DataError(f"level must be from 1e-6 to 0.2, such as 0.05, but is {level}")
    left, right = as_vector(first, "first", days), as_vector(second, "second", days)
    require_aligned(first=first, second=second)
    gain = left - right
    if np.ptp(gain) <= 1e-12 * np.abs(left).max():
        raise DataError("first and second differ by a constant, so there is nothing to test")
    centred, n = gain - gain.mean(), len(gain)
    variance = centred @ centred + sum(
        2 * (1 - lag / (lags + 1)) * (centred[lag:] @ centred[:-lag]) for lag in range(1, lags + 1)
    )
    statistic = np.full(n, np.nan)
    statistic[days - 1 :] = np.convolve(gain, np.ones(days), "valid") / np.sqrt(days * variance / n)
    return FluctuationTest(statistic, _critical_value(n, days, level))


def _critical_value(n: int, days: int, level: float) -> float:
    """The bound that the path exceeds with probability `level`, for a window of any length.

    That probability is about the chance of starting beyond it, plus the rate of new excursions
    times the path's length, plus a second end's share that phases in with the length. The form of
    the last is fitted to simulation.
    """
    length = n / days - 1

    def excess(h: float) -> float:
        discrete = math.exp(-_OVERSHOOT * h * math.sqrt(2 / days))
        ends = 1 + discrete * (1 - math.exp(-h * math.sqrt(length)))
        excursions = length * h * discrete * math.sqrt(2 / math.pi) * math.exp(-h * h / 2)
        return ends * math.erfc(h / math.sqrt(2)) + excursions - level

    return brentq(excess, 1, 10)
