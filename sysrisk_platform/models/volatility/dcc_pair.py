"""Filtering a bank and the market through frozen parameters, for one draw or many side by side."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from sysrisk_platform.models.numerics import Floats, kernel

from .dcc import correlation_target
from .dcc_kernels import filter_correlations
from .spans import NO_LAG, Lag, Positions, Spans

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
    spans: Spans | None = None
    """The days that each shared day's residual covers; by default that day alone."""

    @classmethod
    def whole(cls, returns: ArrayLike, params: ArrayLike, backcast: float) -> "Margin":
        """For two series on the same days."""
        values = np.array(returns, dtype=float).ravel()
        lanes = np.array(params, dtype=float, order="C").reshape(6, -1)
        return cls(values, np.arange(len(values)), lanes, backcast)

    @property
    def lag(self) -> Lag:
        return self.spans.lag if self.spans else NO_LAG

    def scaled(self, factor: float) -> "Margin":
        params = self.params * np.array([[factor], [factor**2], [1], [1], [1], [1]])
        return replace(
            self, returns=self.returns * factor, params=params, backcast=self.backcast * factor**2
        )

    def only(self, draws: slice | Positions) -> "Margin":
        return replace(self, params=self.params[:, draws].copy())

    def last_variances(self) -> Floats:
        """Each draw's variance for the day after the last."""
        last_day = np.array([len(self.returns) - 1])
        return Margin(self.returns, last_day, self.params, self.backcast).filter()[1][0]

    def residuals(self) -> Floats:
        return self.filter(len(self.shared_days))[0]

    def filter(self, first: int = 0) -> tuple[Floats, Floats]:
        """Shared day x draw: the standardized residual, and from `first` on the next variance."""
        spans = self.spans or Spans.single_days(self.shared_days)
        rows = spans.first, spans.last, spans.lengths, spans.lag.share
        return _filter_spans(self.returns, self.params, self.backcast, *rows, first)


@dataclass(frozen=True)
class Pair:
    bank: Margin
    market: Margin
    dcc: Floats
    """a and b, 2 x draw. A third row shifts the long-run correlation, in Fisher's z."""
    n_fitted: int
    """How many of the shared days the fit saw. They set the long-run correlation."""

    def batches(self) -> Iterator["Pair"]:
        for first in range(0, self.dcc.shape[1], _LANES_AT_ONCE):
            draws = slice(first, first + _LANES_AT_ONCE)
            bank, market = self.bank.only(draws), self.market.only(draws)
            yield Pair(bank, market, self.dcc[:, draws].copy(), self.n_fitted)

    def filter(self, first: int = 0) -> "Filtered":
        """Variances are kept from the shared day `first` on."""
        bank, bank_variance = self.bank.filter(first)
        market, market_variance = self.market.filter(first)
        target = correlation_target(bank[: self.n_fitted], market[: self.n_fitted])
        if len(self.dcc) > 2:
            scale = np.sqrt(target[0] * target[1])
            target[2] = scale * np.tanh(np.arctanh(target[2] / scale) + self.dcc[2])
        correlation, last_q = filter_correlations(bank, market, self.dcc, target)
        return Filtered(
            bank, market, bank_variance, market_variance, correlation, target, last_q,
            self.market.lag.reach,
        )  # fmt: skip


@dataclass(frozen=True)
class Filtered:
    """Shared day x draw. Variances are forecasts made after the day's close."""

    bank_residuals: Floats
    market_residuals: Floats
    bank_variance: Floats
    market_variance: Floats
    correlation: Floats
    """Of the residuals. One row longer: row t is day t's own, and t + 1 the forecast after it."""
    target: Floats
    last_q: Floats
    reach: float = 1.0
    """Turns that into the correlation that the bank would have if it closed with the market."""

    def full_correlation(self, last_days: int) -> Floats:
        return np.clip(self.reach * self.correlation[-last_days:], -1, 1)


@kernel
def _filter_spans(
    returns: Floats,
    params: Floats,
    backcast: float,
    firsts: Positions,
    lasts: Positions,
    lengths: Floats,
    share: float,
    first_kept: int,
) -> tuple[Floats, Floats]:
    """A span's residual mixes its own days with those one earlier, which get `share`."""
    rows, lanes = len(lasts), params.shape[1]
    residuals, forecasts = np.empty((rows, lanes)), np.empty((rows - first_kept, lanes))
    mu, omega, a1, a2, b1, b2 = params[0], params[1], params[2], params[3], params[4], params[5]
    h, before = np.empty(lanes), np.empty(lanes)
    for k in range(lanes):
        h[k] = before[k] = omega[k] + (a1[k] + a2[k] + b1[k] + b2[k]) / 2 * backcast
    now, then, row = (1 - share) ** 2, share**2, 0
    for t in range(lasts[-1] + 1 if rows else 0):
        if t == firsts[row]:
            total, count, length = 0.0, lasts[row] + 1 - t, lengths[row]
            for day in range(t, t + count):
                total += (1 - share) * returns[day] + share * returns[max(day - 1, 0)]
            for k in range(lanes):
                variance = length * (now * h[k] + then * before[k])
                residuals[row, k] = (total - count * mu[k]) / math.sqrt(variance)
        if share > 0:
            for k in range(lanes):
                before[k] = h[k]
        value = returns[t]
        for k in range(lanes):
            e = value - mu[k]
            after_fall = a1[k] * e * e + b1[k] * h[k]
            after_rise = a2[k] * e * e + b2[k] * h[k]
            h[k] = omega[k] + (after_fall if e < 0 else after_rise)
        if t == lasts[row]:
            if row >= first_kept:
                for k in range(lanes):
                    forecasts[row - first_kept, k] = (now * h[k] + then * before[k]) / (now + then)
            row += 1
    return residuals, forecasts
