"""A bank beside its own market: the same spans of days, and the lag of an earlier close."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from sysrisk_platform.engine.history import History, Skip, State
from sysrisk_platform.engine.signals import CLOSES_EARLY, MARKET, OWN_MARKET, RETURNS
from sysrisk_platform.models.numerics import Floats
from sysrisk_platform.models.volatility import NO_LAG, Lag, Margin, Pair, Spans, fit_lag

from .ingredients import margin, positions, shared_days

OWN_INDEX = "market_"
"""Starts the names of the model and the state of an index that is not the workspace's market."""

# In standard errors. Among a thousand banks that follow no market, none should pass.
_CLEAR_CORRELATION = 5


def own_index_sample(history: History) -> pd.Series | None:
    """The returns to fit if the bank has an index of its own; else the window's fit serves."""
    own = history[OWN_MARKET]
    if np.array_equal(own, history[MARKET]):
        return None
    return history.sample(own, "returns of the bank's own market index")


def with_prefix(prefix: str, state: dict[str, Any]) -> dict[str, Any]:
    return {prefix + name: value for name, value in state.items()}


def market_state(bank: State, window: State) -> State:
    """The model of the bank's market, from the bank's state or else the window's."""
    own = {key.removeprefix(OWN_INDEX): bank[key] for key in bank if key.startswith(OWN_INDEX)}
    return own or window


@dataclass(frozen=True)
class Pairing:
    """Each of `days` stands for all returns of both series since the matching day in `since`."""

    bank: pd.Series
    market: pd.Series
    days: pd.DatetimeIndex
    since: pd.DatetimeIndex
    lag: Lag

    @classmethod
    def of(cls, history: History, lag: Lag = NO_LAG) -> "Pairing":
        bank, market = history[RETURNS], history[OWN_MARKET]
        days = shared_days(bank, market)
        return cls(bank, market, days, (days[:1] - pd.Timedelta(days=1)).append(days[:-1]), lag)

    @classmethod
    def to_fit(cls, history: History) -> "Pairing":
        """Skips if the days are too few."""
        pairing = cls.of(history)
        pairing.require_sample(history)
        return replace(pairing, lag=pairing._fitted_lag(history[CLOSES_EARLY]))

    @classmethod
    def as_fitted(cls, history: History, state: State) -> "Pairing":
        return cls.of(history, Lag(*state["lag"].tolist()))

    @property
    def state(self) -> dict[str, Any]:
        return {"lag": [self.lag.share, self.lag.reach]}

    def require_sample(self, history: History) -> None:
        history.sample(self.bank[self.days], "returns on the market's days")

    def days_to_measure(self, history: History) -> pd.DatetimeIndex:
        if history.in_window(self.bank).empty:
            raise Skip(f"no returns since {self.bank.index[-1].date()}")
        days = self.days[self.days >= history.window.start]
        if days.empty:
            raise Skip(f"no market returns since {self.market.index[-1].date()}")
        return days

    def with_returns(self, returns: pd.Series) -> "Pairing":
        """For adjusted returns that are missing on some days, which are then left out of both."""
        kept = self.days.isin(returns.index)
        return replace(self, bank=returns, days=self.days[kept], since=self.since[kept])

    def until(self, day: pd.Timestamp) -> "Pairing":
        kept = self.days <= day
        return replace(self, days=self.days[kept], since=self.since[kept])

    def bank_margin(self, params: Floats, backcast: Any) -> Margin:
        return replace(margin(self.bank, self.days, params, backcast), spans=self._spans[0])

    def market_margin(self, params: Floats, backcast: Any) -> Margin:
        spans = self._spans[1].lagging(self.lag)
        return replace(margin(self.market, self.days, params, backcast), spans=spans)

    def pair(self, bank: Margin, market: Margin, dcc: Floats, history: History) -> Pair:
        lanes = np.array(dcc, dtype=float, order="C").reshape(len(dcc), -1)
        return Pair(bank, market, lanes, int(self.days.searchsorted(history.window.start)))

    @cached_property
    def _spans(self) -> list[Spans]:
        ends = [
            (returns.index.searchsorted(self.since, side="right"), positions(returns, self.days))
            for returns in (self.bank, self.market)
        ]
        lengths = 1.0 + np.maximum(*(last - first for first, last in ends))
        return [Spans(first, last, lengths) for first, last in ends]

    def _fitted_lag(self, closes_early: pd.Series) -> Lag:
        """Where no calendar tells, a bank that clearly follows yesterday's market more is early."""
        if len(closes_early) and not closes_early.iloc[-1]:
            return NO_LAG
        own, common = self._spans
        market = self.market.to_numpy()
        sums = own.sums(self.bank.to_numpy()), common.sums(market), common.sums(market, days_back=1)
        if closes_early.empty:
            with np.errstate(invalid="ignore"):
                today, yesterday = np.atleast_2d(np.corrcoef(sums))[0, 1:]
            if not yesterday > max(today, _CLEAR_CORRELATION / np.sqrt(len(self.days))):
                return NO_LAG
        return fit_lag(*sums)
