"""Prices: the best of a series' columns, adjusted if the file allows it."""

import shlex

import numpy as np
import pandas as pd

from sysrisk_platform.declarations import InputError

from .series import Series
from .tracks import Track
from .units import IN_BASIS_POINTS, shifted
from .vocabulary import Field

CLOSES = ("crsp_price", "close", "quote", "value")
RETURNS = ("total_return", "log_return", "price_return")
PRICE_FIELDS = ("adjusted", *RETURNS, *CLOSES)

_CRSP_MISSING_RETURNS = (-44, -55, -66, -77, -88, -99)
# The median size of a daily return, as a decimal, is below the first; in percent, above the second.
_SURELY_DECIMAL = 0.05
_IF_RETURNS = (
    "If these are simple returns, pass --unit decimal or --unit percent; if they are log returns, "
    "pass --column log_return, with --unit percent if they are in percent"
)


def closes(series: Series) -> pd.Series | None:
    """Prices as they were traded."""
    found = series.first(*CLOSES)
    if found is None:
        return None
    rivals = [track for track in series.holding("quote") if track.field == Field("quote")]
    last = series.first("quote") if found.name == "close" and rivals else None
    if last is not None and ((last - found).abs() > 0).any():
        raise InputError(
            f"{series.name} has two price columns, {_labels(series, 'close')[0]} and "
            f"'{rivals[0].label}'; choose one with --column"
        )
    if found.name == "crsp_price" and (found < 0).any():
        series.job.note("negative CRSP prices read as bid-ask midpoints", series.name)
        found = found.abs()
    return found


def price_rows(series: Series) -> pd.DataFrame | None:
    job = series.job
    bid, ask = series.first("bid"), series.first("ask")
    prices = series.first("adjusted")
    close = closes(series) if prices is None or bid is not None else None
    if prices is not None:
        job.note("prices are the adjusted ones", *_labels(series, "adjusted"))
    elif (returns := _returns(series, close)) is not None:
        prices = _compounded(series, returns, close)
    elif close is not None:
        prices = _adjusted(series, close)
    elif bid is not None and ask is not None:
        job.note("prices are the midpoints of bid and ask", series.name)
        prices = ((bid + ask) / 2).dropna()
    else:
        return None
    series.count_gaps(prices)
    remedy = _IF_RETURNS
    if prices.name == "adjusted" and (plain := series.holding(*CLOSES)):
        # Some vendors subtract dividends, so that old adjusted prices fall below zero.
        remedy = f"To read the unadjusted prices, pass --column {shlex.quote(plain[0].label)}"
    rows = pd.DataFrame({"price": series.positive(prices, "price", remedy)})
    # Quotes go on the price's scale, so that the price still lies between them.
    factor = 1.0 if close is None else rows["price"] / close.where(close > 0)
    for name, quotes in (("bid", bid), ("ask", ask)):
        rows[name] = np.nan if quotes is None else quotes.where(quotes > 0) * factor
    return rows


def _labels(series: Series, field: str) -> list[str]:
    return [f"'{track.label}'" for track in series.holding(field) if track.source.used]


def _adjusted(series: Series, close: pd.Series) -> pd.Series:
    """CRSP and Compustat give the factors for splits and dividends beside the raw close."""
    for name, power in (("price_factor", -1), ("return_factor", 1)):
        factor = series.first(name)
        if factor is not None and (factor > 0).any():
            factor = factor[factor > 0].reindex(close.index).ffill().bfill()
            close = close * (factor / factor.iloc[-1]) ** power
            series.job.note("closes adjusted by", *_labels(series, name))
    return close


def _stated_returns(track: Track) -> np.ndarray:
    values, unit = track.values, track.unit(IN_BASIS_POINTS)
    if unit == "decimal":
        values = np.where(np.isin(values, _CRSP_MISSING_RETURNS), np.nan, values)
    return shifted(values, IN_BASIS_POINTS[unit or "decimal"] - IN_BASIS_POINTS["decimal"])


def _returns(series: Series, close: pd.Series | None) -> pd.Series | None:
    """Simple decimal returns. Where there are closes too, they show the returns' unit."""
    found = series.first(*RETURNS, convert=_stated_returns)
    if found is None:
        return None
    field = str(found.name)
    label = _labels(series, field)[0]
    stated = all(track.unit(IN_BASIS_POINTS) for track in series.holding(field))
    if (
        not stated
        and close is not None
        and len(changes := close[close > 0].pct_change().dropna()) > 1
    ):
        small = found.clip(upper=50)
        readings = [found, found / 100, np.expm1(small), np.expm1(small / 100)]
        errors = [(reading - changes).abs().median() for reading in readings]
        best = int(np.argmin(errors))
        if not errors[best] <= 0.1 * changes.abs().median() + 1e-4:
            raise InputError(
                f"the returns in {label} do not match {series.name}'s prices; choose the column "
                "to read with --column"
            )
        return readings[best].rename(field)
    if not stated and found.abs().median() > _SURELY_DECIMAL:
        raise InputError(
            f"the returns in {label} are too large for daily decimals; pass --unit percent, or "
            "--unit decimal if they are"
        )
    found = np.expm1(found) if field == "log_return" else found
    if (found < -1).any():
        raise InputError(
            f"{series.name} has a return below -100% on {(found < -1).idxmax():%Y-%m-%d}; pass "
            "--unit percent if that is the unit, or head the column `log_return` if it is one"
        )
    return found


def _compounded(series: Series, returns: pd.Series, close: pd.Series | None) -> pd.Series:
    """An index that ends at the last close, as adjusted prices do, or else starts at 100."""
    labels = _labels(series, str(returns.name))
    series.job.note("returns join stored prices only where the two share a few days")
    growth = 1 + returns
    if close is None or not (close > 0).any():
        series.job.note("prices are an index from 100, compounded from the returns in", *labels)
        # A day with no return just before the first one is the day that it starts from.
        listed = np.concatenate([track.days for track in series.holding(str(returns.name))])
        earlier = listed[listed < growth.index[0].to_datetime64()]
        if len(earlier) and growth.index[0] - pd.Timestamp(earlier.max()) <= pd.Timedelta(days=5):
            growth.loc[pd.Timestamp(earlier.max()).as_unit("us")] = 1.0
        growth = growth.sort_index()
        growth.iloc[0] = 1.0
        return 100 * growth.cumprod()
    series.job.note("prices end at the last close, and are compounded from the returns in", *labels)
    traded = close[close > 0]
    if growth.index.size < traded.index.union(growth.index[1:]).size:
        adjusted = _adjusted(series, traded)
        growth = growth.combine_first((adjusted / adjusted.shift()).fillna(1.0))
    growth.iloc[0] = 1.0
    index = growth.cumprod()
    anchors = index[index > 0].index.intersection(traded.index)
    return index / index[anchors[-1]] * traded[anchors[-1]] if len(anchors) else 100 * index
