"""The series of a bank's model: its return, and the best credit factors that there are."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from sysrisk_platform.engine.family import Skip
from sysrisk_platform.engine.history import History
from sysrisk_platform.engine.panel import Panel, Signal
from sysrisk_platform.engine.signals import CDS_CHANGES, CREDIT_INDEX_CHANGES, RETURNS
from sysrisk_platform.families.default.tables import EQUITY

STALE_AFTER = 10
"""Days in a row without a change, at which a price stops counting."""
_MOST_UNCHANGED = 0.5
_DESCRIPTIONS = {
    "cdx": "CDX changes",
    "itraxx": "ITRAXX changes",
    "other_banks": "other banks' CDS changes",
}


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
MODEL_SIGNALS = (RETURNS, CREDIT_INDEX_CHANGES, OTHER_BANKS_CDS)


def stale_days(returns: pd.Series) -> pd.Series:
    """A price carried through a halt would drive volatility to zero, and so pass for safety."""
    return (returns == 0).rolling(STALE_AFTER).sum() == STALE_AFTER


def model_series(history: History) -> pd.DataFrame:
    """The bank's return and every factor, on the days with a return; NaN where not quoted."""
    returns = history[RETURNS][~stale_days(history[RETURNS])]
    days = returns.index
    indices = history[CREDIT_INDEX_CHANGES].reindex(index=days, columns=["CDX", "ITRAXX"])
    return pd.DataFrame(
        {
            EQUITY: returns,
            "cdx": indices["CDX"],
            "itraxx": indices["ITRAXX"],
            "other_banks": history[OTHER_BANKS_CDS].reindex(days),
        }
    )


def usable_sample(history: History, series: pd.DataFrame, factors: Sequence[str]) -> pd.DataFrame:
    """The days before the window with a return and these factors; skips if they cannot serve."""
    what = " and ".join(_DESCRIPTIONS[factor] for factor in factors) or "price changes"
    sample = history.sample(series[[EQUITY, *factors]], what)
    for factor in factors:
        if (unchanged := (sample[factor] == 0).mean()) > _MOST_UNCHANGED:
            raise Skip(f"{_DESCRIPTIONS[factor]} are zero on {unchanged:.0%} of days")
    return sample
