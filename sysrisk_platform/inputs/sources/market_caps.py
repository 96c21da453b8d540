"""Market caps from closes that are adjusted for later splits and share counts that are not."""

import numpy as np
import pandas as pd

# Filers do misstate the count by a factor of 1,000. Rescues have multiplied it by 20 at most.
_MISPRINT = np.log(200)
_SPLIT_IN_DOUBT = pd.Timedelta(days=7)
# A smaller one cannot be told from a quarter's issues and buy-backs.
_TELLING_SPLIT = np.log(1.2)


def market_caps(
    close: pd.Series, splits: pd.Series, counts: pd.DataFrame, longest_use: int
) -> tuple[pd.Series, list[pd.Timestamp]]:
    """Each close times the last count filed by its day, and the days of the counts left out.

    `counts` are one bank's rows of `share_counts`; each serves for `longest_use` days at most.
    """
    if counts.empty:
        return close.iloc[:0], []
    counts = counts.sort_values(["available_on", "date"])
    counts = counts[counts["date"] == counts["date"].cummax()]
    counts = counts.assign(shares=_on_latest_basis(counts, splits))
    usual = counts["shares"].quantile(0.5, interpolation="lower")
    misprinted = np.abs(np.log(counts["shares"] / usual)) > _MISPRINT
    left_out, counts = counts["date"][misprinted].tolist(), counts[~misprinted]

    latest = counts["available_on"].searchsorted(close.index, side="right") - 1
    age = close.index - counts["date"].to_numpy()[latest]
    caps = close * counts["shares"].to_numpy()[latest]
    return caps[(latest >= 0) & (age.days <= longest_use)], left_out


def _on_latest_basis(counts: pd.DataFrame, splits: pd.Series) -> list[float]:
    """A count made or filed within days of a split is on whichever basis fits the one before."""
    adjusted: list[float] = []
    for counted, filed, shares in counts[["date", "available_on", "shares"]].to_numpy(object):
        by_date = shares * splits[splits.index > counted].prod()
        near = splits[counted - _SPLIT_IN_DOUBT : filed + _SPLIT_IN_DOUBT]
        readings = [by_date] + [
            by_date / ratio if day > counted else by_date * ratio
            for day, ratio in near.items()
            if abs(np.log(ratio)) >= _TELLING_SPLIT
        ]
        before = adjusted[-1] if adjusted else by_date
        adjusted.append(readings[np.abs(np.log(np.array(readings) / before)).argmin()])
    return adjusted
