"""The `returns` table: prices put on the trading calendar."""

import pandas as pd

from sysrisk_platform.engine.signals import log_changes
from sysrisk_platform.inputs.calendar import trading_days


def daily_returns(prices: pd.DataFrame, calendar: str) -> pd.DataFrame:
    """Prices dated on holidays are left out: vendors fill them in, at times from the next day."""
    wide = prices.pivot(index="date", columns="ticker", values="price")
    if len(wide):
        wide = wide.reindex(trading_days(calendar, wide.index[0].year, wide.index[-1].year))
    return log_changes(wide).stack().dropna().reset_index(name="log_return")
