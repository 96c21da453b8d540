"""Volatilities and correlations that follow the daily returns, with nothing to fit.

Rows are trading days and columns are series. NaN is a day without a return, and changes nothing.
"""

import numpy as np
import pandas as pd

from sysrisk_platform.models.numerics import Floats

DAYS_A_WEEK = 5

# RiskMetrics' decay, split between losses and gains as GJR-GARCH fits of shares split it.
_VARIANCE_DECAY, _LOSS_WEIGHT, _GAIN_WEIGHT = 0.94, 1.5, 0.5
_CORRELATION_DECAY = 0.99
_FIRST_DAYS = 20
# In deviations. Unbounded, one bank's collapse would set its correlation for a year.
_LARGEST_SHOCK = 3.0
_LARGEST_CORRELATION = 0.999


def moving_volatility(returns: Floats) -> Floats:
    """The next day's standard deviation; NaN until there are returns enough, and some move."""
    squares = returns**2 * np.where(returns < 0, _LOSS_WEIGHT, _GAIN_WEIGHT)
    variance = _moving_mean(squares, _VARIANCE_DECAY)
    return np.sqrt(np.where(variance > 0, variance, np.nan))


def moving_correlation(returns: Floats, volatility: Floats) -> Floats:
    """Of each column's weekly shocks with the last column's.

    Sums over five days match series whose exchanges close at other hours or on other days.
    """
    shocks = np.full(returns.shape, np.nan)
    shocks[1:] = (returns[1:] / volatility[:-1]).clip(-_LARGEST_SHOCK, _LARGEST_SHOCK)
    filled = np.nan_to_num(shocks)
    weekly = shocks.copy()
    for lag in range(1, DAYS_A_WEEK):
        weekly[lag:] += filled[:-lag]
    system = np.where(np.isnan(weekly), np.nan, weekly[:, -1:])
    own = np.where(np.isnan(system), np.nan, weekly)
    product, own_square, system_square = (
        _moving_mean(terms, _CORRELATION_DECAY) for terms in (own * system, own**2, system**2)
    )
    with np.errstate(invalid="ignore"):
        correlation = product / np.sqrt(own_square * system_square)
    return correlation.clip(-_LARGEST_CORRELATION, _LARGEST_CORRELATION)


def unchanged_share(returns: Floats) -> Floats:
    """The share of days without a move among those on which the volatility rests."""
    return _moving_mean(np.where(np.isnan(returns), np.nan, returns == 0), _VARIANCE_DECAY)


def _moving_mean(values: Floats, decay: float) -> Floats:
    window = pd.DataFrame(values).ewm(alpha=1 - decay, min_periods=_FIRST_DAYS, ignore_na=True)
    return window.mean().to_numpy()
