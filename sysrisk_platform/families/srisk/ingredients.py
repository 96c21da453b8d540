"""What SRISK takes from a partition's history. `srisk_bayes` takes the same."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from sysrisk_platform.engine.family import Fit
from sysrisk_platform.engine.history import History, Skip
from sysrisk_platform.engine.signals import (
    CAPITAL_RATIO,
    LIABILITIES,
    MARKET,
    MARKET_CAP,
    SEPARATE_ACCOUNTS,
)
from sysrisk_platform.models.numerics import Floats
from sysrisk_platform.models.shortfall import capital_shortfall
from sysrisk_platform.models.volatility import Margin, Positions

from .settings import SriskSettings

CAPITAL_SIGNALS = (MARKET_CAP, LIABILITIES, SEPARATE_ACCOUNTS, CAPITAL_RATIO)


def market_sample(history: History) -> pd.Series:
    if history[MARKET].empty:
        raise Skip(
            f"no market index before {history.window.key}; "
            "if the workspace has none, ingest one with `--as market`"
        )
    return history.sample(history[MARKET], "market returns")


def shared_days(bank: pd.Series, market: pd.Series) -> pd.DatetimeIndex:
    return bank.index[bank.index.isin(market.index)]


def positions(returns: pd.Series, days: pd.DatetimeIndex) -> Positions:
    return np.searchsorted(returns.index.to_numpy(), days.to_numpy()).astype(np.int64)


def margin(returns: pd.Series, days: pd.DatetimeIndex, params: Floats, backcast: Floats) -> Margin:
    """From six stored parameters, or 6 x draw."""
    lanes = np.array(params, dtype=float, order="C").reshape(6, -1)
    return Margin(np.array(returns, dtype=float), positions(returns, days), lanes, float(backcast))


@dataclass(frozen=True)
class Capital:
    """One value a day, NaN where unknown."""

    market_cap: Floats
    liabilities: Floats
    separate_accounts: Floats
    debt: Floats
    """Liabilities less the separate accounts that do not count."""
    ratio: Floats
    """The bank's or its country's capital ratio, or else the setting."""

    @classmethod
    def on(cls, days: pd.DatetimeIndex, history: History) -> "Capital":
        settings = history.settings(SriskSettings)
        cap, liabilities, separate, ratio = (
            history[signal].reindex(days).to_numpy() for signal in CAPITAL_SIGNALS
        )
        ratio = np.where(np.isnan(ratio), settings.capital_ratio, ratio)
        separate = np.minimum(separate, liabilities)
        uncounted = 1 - settings.separate_accounts_share
        debt = liabilities - uncounted * np.nan_to_num(separate)
        return cls(np.where(cap > 0, cap, np.nan), liabilities, separate, debt, ratio)

    @property
    def known(self) -> np.ndarray:
        return ~np.isnan(self.market_cap + self.debt)

    def shortfall(self, lrmes: Floats) -> Floats:
        """From one LRMES a day, or day x draw."""
        return capital_shortfall(lrmes.T, self.market_cap, self.debt, self.ratio).T

    def gaps(self) -> list[Fit]:
        """A row of `fits` that says why SRISK is missing, if it is on any day."""
        lacks = [
            f"no {what} on {np.isnan(values).sum()} of {len(values)} days (`ingest --as {kind}`)"
            for what, kind, values in (
                ("balance sheet, or none recent enough,", "balance_sheets", self.liabilities),
                ("market cap", "market_caps", self.market_cap),
            )
            if np.isnan(values).any()
        ]
        if not lacks:
            return []
        reason = " and ".join(lacks) + "; those days have beta, MES and LRMES but no SRISK"
        return [Fit("srisk", "ok" if self.known.any() else "skipped", reason)]
