"""Small, faultless input tables for tests to damage."""

import numpy as np
import pandas as pd

from sysrisk_platform.calendar import trading_days

DAYS = trading_days("XNYS", 2010, 2019)[:500]


def walk(seed, days=DAYS, start=50.0):
    steps = np.random.default_rng(seed).normal(0, 0.015, len(days))
    return pd.Series(start * np.exp(steps.cumsum()), days.rename("date"))


def long(column, **series):
    rows = pd.concat(series, names=["ticker", "date"])
    return rows.rename(column).reset_index()[["date", "ticker", column]]


def prices(**series):
    return long("price", **(series or {"AAA": walk(1), "BBB": walk(2)}))


def caps(**series):
    return long("market_cap", **(series or {"AAA": 1000 * walk(1), "BBB": 1000 * walk(2)}))


def macro(**series):
    return long("value", **series).rename(columns={"ticker": "series"})


def sheets(tickers=("AAA", "BBB"), liabilities=500_000.0, equity=50_000.0, lag=45):
    ends = pd.date_range("2009-12-31", periods=9, freq="QE")
    rows = pd.MultiIndex.from_product([ends, tickers], names=["period_end", "ticker"]).to_frame(
        False
    )
    return rows.assign(
        available_on=rows["period_end"] + pd.Timedelta(days=lag),
        assets=liabilities + equity,
        liabilities=liabilities,
        book_equity=equity,
    )


def failures(findings):
    return {finding.check: finding for finding in findings if not finding.passed}
