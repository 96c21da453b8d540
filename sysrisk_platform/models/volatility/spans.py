"""Matching a bank with a market that trades on other days, or closes later."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from sysrisk_platform.models.numerics import Floats

Positions = NDArray[np.int64]


@dataclass(frozen=True)
class Lag:
    """How a bank that closes before its market answers to the market's previous day.

    A regression on today's and yesterday's market, as in Engle, Jondeau and Rockinger, is one on
    their weighted mean, and that mean's slope is the sum of the two.
    """

    share: float = 0.0
    """Yesterday's weight in the mean."""
    reach: float = 1.0
    """The market's deviation over the mean's."""


NO_LAG = Lag()


@dataclass(frozen=True)
class Spans:
    """The days of one series that lie between successive days on which both series traded."""

    first: Positions
    last: Positions
    lengths: Floats
    """Days in each span, by whichever series has more of them."""
    lag: Lag = NO_LAG

    @classmethod
    def single_days(cls, days: Positions) -> "Spans":
        return cls(days, days, np.ones(len(days)))

    def lagging(self, lag: Lag) -> "Spans":
        return replace(self, lag=lag)

    def sums(self, returns: Floats, days_back: int = 0) -> Floats:
        totals = np.concatenate([np.zeros(1 + days_back), returns.cumsum()])
        return totals[self.last + 1] - totals[self.first]


def fit_lag(bank: Floats, market: Floats, lagged_market: Floats) -> Lag:
    """By least squares. A bank that does not follow the market has no lag."""
    moments = np.cov([market, lagged_market, bank])
    slopes = np.linalg.lstsq(moments[:2, :2], moments[:2, 2])[0]
    if slopes.sum() <= 0 or slopes[1] <= 0:
        return NO_LAG
    share = min(float(slopes[1] / slopes.sum()), 1.0)
    weights = np.array([1 - share, share])
    return Lag(share, float(np.sqrt(moments[0, 0] / (weights @ moments[:2, :2] @ weights))))
