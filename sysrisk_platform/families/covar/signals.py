"""Weekly returns on the basis that the settings choose: equity, or market-valued assets."""

import numpy as np
import pandas as pd

from sysrisk_platform.engine.panel import Panel, Signal
from sysrisk_platform.engine.signals import (
    ASSETS,
    BOOK_EQUITY,
    MARKET_CAP,
    RETURNS,
    WEEKLY_PREDICTORS,
    WEEKLY_RETURNS,
    WEEKLY_SYSTEM,
    WEIGHT_LIFE_IN_DAYS,
    weighted_log_return,
)

from .settings import CovarSettings

# A cap from before a holiday or a day's gap still closes the week; last week's does not.
_CAP_LIFE_IN_DAYS = 2
_INPUTS = ("returns", "market_caps", "balance_sheets")


def _on_assets(panel: Panel) -> bool:
    return panel.settings[CovarSettings].returns == "assets"


def _weights(panel: Panel) -> pd.DataFrame:
    return panel[MARKET_CAP].ffill(limit=WEIGHT_LIFE_IN_DAYS).loc[panel.weeks]


def _bank_returns(panel: Panel) -> pd.DataFrame:
    if not _on_assets(panel):
        return panel[WEEKLY_RETURNS]
    equity = panel[BOOK_EQUITY]
    value = panel[MARKET_CAP].ffill(limit=_CAP_LIFE_IN_DAYS) * panel[ASSETS] / equity
    return np.log(value.where((equity > 0) & (value > 0)).loc[panel.weeks]).diff()


def _system_returns(panel: Panel) -> pd.Series:
    if not _on_assets(panel) or panel.settings.general.system:
        return panel[WEEKLY_SYSTEM]
    return weighted_log_return(panel[BANK_RETURNS], panel[WEIGHTS])


def _without_equity(panel: Panel) -> pd.DataFrame:
    equity = panel[BOOK_EQUITY].loc[panel.weeks]
    return equity.where((equity <= 0) & _on_assets(panel))


def _closing(panel: Panel) -> pd.DataFrame:
    return panel[RETURNS].loc[panel.weeks]


BANK_RETURNS = Signal("covar_bank_returns", _bank_returns, True, _INPUTS)
SYSTEM_RETURNS = Signal("covar_system_returns", _system_returns, False, _INPUTS)
WEIGHTS = Signal("weekly_market_cap", _weights, True, ("market_caps",))
WITHOUT_EQUITY = Signal("covar_without_equity", _without_equity, True, ("balance_sheets",))
"""Book equity in the weeks when it is not positive, if returns are on assets."""
CLOSING = Signal("week_closing_return", _closing, True, ("returns",))
"""The last day's return of each week. A bank that failed in mid-week has none."""

SAMPLE_SIGNALS = (BANK_RETURNS, SYSTEM_RETURNS, WEEKLY_PREDICTORS, WITHOUT_EQUITY)
"""What every fit and measure of the two families reads."""
