"""Filtering a bank and the market through frozen parameters, for one draw or many side by side."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sysrisk_platform.models._arrays import Floats
from sysrisk_platform.models._kernel import kernel
from sysrisk_platform.models.dcc import correlation_target
from sysrisk_platform.models.dcc_kernels import filter_correlations
from sysrisk_platform.models.garch_kernels import filter_variances

Positions = NDArray[np.int64]

# Day x lane arrays of this width stay in the processor's cache.
_LANES_AT_ONCE = 32


@dataclass(frozen=True)
class Margin:
    """One series and its volatility model."""

    returns: Floats
    shared_days: Positions
    """Where in `returns` the days lie on which the other series has a return too."""
    params: Floats
    """6 x draw."""
    backcast: float

    @classmethod
    def whole(cls, returns: ArrayLike, params: ArrayLike, backcast: float) -> "Margin":
        """For two series on the same days."""
        values = np.array(returns, dtype=float).ravel()
        lanes = np.array(params, dtype=float, order="C").reshape(6, -1)
        return cls(values, np.arange(len(values)), lanes, backcast)

    def scaled(self, factor: float) -> "Margin":
        params = self.params * np.array([[factor], [factor**2], [1], [1], [1], [1]])
        return Margin(self.returns * factor, self.shared_days, params, self.backcast * factor**2)

    def only(self, draws: slice | Positions) -> "Margin":
        return replace(self, params=self.params[:, draws].copy())

    def last_variances(self) -> Floats:
        """Each draw's variance for the day after the last."""
        batches = (self.only(draws).params for draws in draw_batches(self.params.shape[1]))
        return np.hstack(
            [filter_variances(self.returns, p, self.backcast)[-1].copy() for p in batches]
        )

    def filter(self) -> tuple[Floats, Floats]:
        """Shared day x draw: the standardized residual, and the next day's variance."""
        variances = filter_variances(self.returns, self.params, self.backcast)
        return _on_shared_days(self.returns, self.shared_days, self.params[0], variances)


@dataclass(frozen=True)
class Pair:
    bank: Margin
    market: Margin
    dcc: Floats
    """a and b, 2 x draw."""
    n_fitted: int
    """How many of the shared days the fit saw. They set the long-run correlation."""

    def batches(self) -> Iterator["Pair"]:
        for draws in draw_batches(self.dcc.shape[1]):
            bank, market = self.bank.only(draws), self.market.only(draws)
            yield Pair(bank, market, self.dcc[:, draws].copy(), self.n_fitted)

    def filter(self) -> "Filtered":
        bank, bank_variance = self.bank.filter()
        market, market_variance = self.market.filter()
        target = correlation_target(bank[: self.n_fitted], market[: self.n_fitted])
        correlation, last_q = filter_correlations(bank, market, self.dcc, target)
        return Filtered(bank, market, bank_variance, market_variance, correlation, target, last_q)


@dataclass(frozen=True)
class Filtered:
    """Shared day x draw. Variances are forecasts made after the day's close."""

    bank_residuals: Floats
    market_residuals: Floats
    bank_variance: Floats
    market_variance: Floats
    correlation: Floats
    """One row longer: row t is day t's own, and row t + 1 the forecast after it."""
    target: Floats
    last_q: Floats


def draw_batches(count: int) -> list[slice]:
    return [slice(first, first + _LANES_AT_ONCE) for first in range(0, count, _LANES_AT_ONCE)]


@kernel
def _on_shared_days(
    returns: Floats, days: Positions, mu: Floats, variances: Floats
) -> tuple[Floats, Floats]:
    residuals, forecasts = np.empty((len(days), len(mu))), np.empty((len(days), len(mu)))
    for row in range(len(days)):
        value, today, tomorrow = returns[days[row]], variances[days[row]], variances[days[row] + 1]
        for k in range(len(mu)):
            residuals[row, k] = (value - mu[k]) / math.sqrt(today[k])
            forecasts[row, k] = tomorrow[k]
    return residuals, forecasts
