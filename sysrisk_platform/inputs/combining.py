"""Combining new rows with the stored ones, table by table."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from sysrisk_platform.countries import reconciled
from sysrisk_platform.declarations import Table

from .quality import Finding
from .reading import Reading
from .vintages import rescaling

_QUOTES = ["price", "bid", "ask"]


def combined(
    table: Table, old: pd.DataFrame, new: pd.DataFrame, reading: Reading, lags: list[int]
) -> tuple[pd.DataFrame, list[Finding]]:
    """The table with the new rows in it, and remarks on what else had to change.

    `lags` are the reporting lags that have stood in for filing dates, the current one first.
    """
    remarks: list[Finding] = []
    if new.empty:
        return old, remarks
    new = reconciled(table.name, old, new)
    if table.name == "market_indices":
        new = _in_order_of_arrival(old, new)
    elif reading.merge == "replace":
        old = old[~_within_spans(table, old, new)]
    elif table.name == "prices":
        if not reading.correction:
            old, remarks = rescaled(old, new)
        new = _with_stored_quotes(old, new)
    elif table.name == "balance_sheets":
        new = _with_stored_details(old, new, lags[0], lags)
    rows = pd.concat([old, new], ignore_index=True)
    return rows.drop_duplicates(list(table.key), keep="last"), remarks


def _within_spans(table: Table, old: pd.DataFrame, new: pd.DataFrame) -> pd.Series:
    """A source that keeps only its last years must not take the older ones with it."""
    day, name = table.key[0], table.key[-1]
    starts: Mapping[str, pd.Timestamp] = new.groupby(name)[day].min()
    return old[day] >= pd.to_datetime(old[name].map(starts))


def _in_order_of_arrival(old: pd.DataFrame, new: pd.DataFrame) -> pd.DataFrame:
    later = new[~new["ticker"].isin(old["ticker"])].sort_values("position", kind="stable")
    return later.assign(position=max(old["position"], default=0) + 1 + np.arange(len(later)))


def rescaled(old: pd.DataFrame, new: pd.DataFrame) -> tuple[pd.DataFrame, list[Finding]]:
    """The stored prices on the new ones' scale, and a remark if any that stay were rescaled."""
    factors, cases = np.ones(len(old)), []
    prices, rows_of = old.set_index("date")["price"], old.groupby("ticker").indices
    for ticker, rows in new.groupby("ticker"):
        if ticker in rows_of:
            fresh = rows.set_index("date")["price"].sort_index()
            factor = rescaling(prices.iloc[rows_of[ticker]], fresh)
            factors[rows_of[ticker]] = factor
            staying = factor[(factor != 1) & ~factor.index.isin(fresh.index)]
            if len(staying):
                cases.append(f"{ticker} by {staying.iloc[0]:.6g} on {len(staying):,} days")
    old = old.assign(**{column: old[column] * factors for column in _QUOTES})
    if not cases:
        return old, []
    listed = "; ".join([*cases[:4], *([f"and {len(cases) - 4} more"] if cases[4:] else [])])
    message = (
        "The new prices are on another scale, as after a split or a dividend. Stored prices that "
        f"they do not cover were multiplied to match, so their returns stay as they were: {listed}."
    )
    return old, [Finding("prices", "vintage", "warning", False, message)]


def _with_stored_quotes(old: pd.DataFrame, new: pd.DataFrame) -> pd.DataFrame:
    was = new[["date", "ticker"]].merge(old, how="left")
    fits = np.isclose(new["price"], was["price"], rtol=1e-3, atol=0)
    fits |= new["price"].between(was["bid"], was["ask"])
    kept = fits & new["bid"].isna() & new["ask"].isna()
    return new.assign(bid=new["bid"].mask(kept, was["bid"]), ask=new["ask"].mask(kept, was["ask"]))


def _with_stored_details(
    old: pd.DataFrame, new: pd.DataFrame, lag: int, lags: list[int]
) -> pd.DataFrame:
    """Keep a known filing date, and the other amounts of the same report, that `new` lacks."""
    was = new[["period_end", "ticker"]].merge(old, how="left")
    assumed = (new["available_on"] - new["period_end"]).dt.days == lag
    known = was["available_on"].notna()
    known &= ~(was["available_on"] - was["period_end"]).dt.days.isin(lags)
    # A period first seen beside a later one is a comparative; its own filing came earlier.
    latest_first = new.sort_values("period_end", ascending=False).groupby("ticker")
    next_filed = latest_first["available_on"].transform(lambda days: days.cummin().shift())
    comparative = new["available_on"] >= next_filed.reindex(new.index)
    keeps_date = (assumed & known) | (comparative & (was["available_on"] < new["available_on"]))
    same = np.isclose(new["liabilities"], was["liabilities"], rtol=0.01, atol=0)
    return new.assign(
        available_on=new["available_on"].mask(keeps_date, was["available_on"]),
        **{
            column: new[column].fillna(was[column].where(same))
            for column in ("assets", "book_equity", "separate_accounts")
        },
    )
