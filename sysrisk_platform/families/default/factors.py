"""The series of a bank's model: its return, and the best credit factors that there are."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from sysrisk_platform.engine.history import History, Skip
from sysrisk_platform.engine.panel import Panel, Signal
from sysrisk_platform.engine.signals import CDS_CHANGES, CREDIT_INDEX_CHANGES, RETURNS, SPAN

from ..dates import on_dates
from .tables import EQUITY

STALE_AFTER = 10
"""Days in a row without a change, at which a price stops counting."""
_MOST_UNCHANGED = 0.5
_DESCRIPTIONS = {
    "cdx": "CDX changes",
    "itraxx": "ITRAXX changes",
    "other_banks": "other banks' CDS changes",
}
_SERIES = pd.Index([EQUITY, *_DESCRIPTIONS])


def _mean_of_others(panel: Panel) -> pd.DataFrame:
    changes = panel[CDS_CHANGES]
    values, quoted = changes.fillna(0).to_numpy(), changes.notna().to_numpy()
    # Adding those before to those after leaves no trace of the bank's own value, even in rounding.
    totals = np.zeros(values.shape)
    totals[:, 1:] += values.cumsum(axis=1)[:, :-1]
    totals[:, :-1] += values[:, ::-1].cumsum(axis=1)[:, -2::-1]
    counts = quoted.sum(axis=1, keepdims=True) - quoted
    means = totals / np.where(counts > 0, counts, np.nan)
    return pd.DataFrame(means, index=changes.index, columns=changes.columns)


OTHER_BANKS_CDS = Signal("other_banks_cds", _mean_of_others, True, ("cds_spreads",))
"""For each bank, the mean daily log change of the other banks' CDS spreads."""
MODEL_SIGNALS = (RETURNS, SPAN, CREDIT_INDEX_CHANGES, OTHER_BANKS_CDS)


def stale_days(returns: pd.Series) -> np.ndarray:
    """A price carried through a halt would drive volatility to zero, and so pass for safety."""
    position = np.arange(len(returns))
    last_move = np.maximum.accumulate(np.where(returns.to_numpy() == 0, -1, position))
    return position - last_move >= STALE_AFTER


def model_series(history: History) -> pd.DataFrame:
    """The bank's return and every factor, on the days with a return; NaN where not quoted.

    A move across a holiday or a suspension is scaled to one day's worth.
    """
    returns = history[RETURNS]
    live = ~stale_days(returns)
    dates = returns.index.to_numpy()[live]
    daily = returns.to_numpy()[live] / np.sqrt(on_dates(history[SPAN], dates))
    quoted = history[CREDIT_INDEX_CHANGES]
    indices = dict(zip(quoted, on_dates(quoted, dates).T, strict=True))
    columns = [indices.get(name, daily * np.nan) for name in ("CDX", "ITRAXX")]
    table = np.column_stack([daily, *columns, on_dates(history[OTHER_BANKS_CDS], dates)])
    return pd.DataFrame(table, returns.index[live], _SERIES)


def usable_sample(history: History, series: pd.DataFrame, factors: Sequence[str]) -> pd.DataFrame:
    """The days before the window with a return and these factors; skips if they cannot serve."""
    what = " and ".join(_DESCRIPTIONS[factor] for factor in factors) or "price changes"
    names = [EQUITY, *factors]
    table = series.to_numpy()[:, [_SERIES.get_loc(name) for name in names]]
    complete = ~np.isnan(table.sum(axis=1))
    days = history.sample(pd.Series(0, series.index[complete]), what).index
    table = table[complete][: len(days)]
    for factor, unchanged in zip(factors, (table[:, 1:] == 0).mean(axis=0), strict=True):
        if unchanged > _MOST_UNCHANGED:
            raise Skip(f"{_DESCRIPTIONS[factor]} are zero on {unchanged:.0%} of days")
    return pd.DataFrame(table, days, names)
