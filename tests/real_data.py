"""The real data that tests and benchmarks read. None of it is part of the project."""

import os
from functools import cache
from pathlib import Path

import exchange_calendars
import numpy as np
import pandas as pd

ROOT = Path(__file__).resolve().parent.parent
DATA = Path(os.environ.get("SYSRISK_TEST_DATA", ROOT.parent / "shared" / "data")).resolve()
US_PANEL = DATA / "us_financials" / "Example_Large.xlsx"


@cache
def us_sheet(name):
    """A sheet of the US panel as it stands, holidays included, read without the product's code."""
    sheet = pd.read_excel(US_PANEL, sheet_name=name, engine="calamine", index_col=0)
    if name in ("Shares", "Volumes", "Capitalizations", "CDS", "State Variables"):
        sheet.index = pd.to_datetime(sheet.index, dayfirst=True)
    return sheet


@cache
def us_returns(trading_days_only=True):
    """Daily decimal log returns of the index and the 20 firms; NaN after an exit."""
    prices = us_sheet("Shares")
    if trading_days_only:
        sessions = exchange_calendars.get_calendar("XNYS", start="2001-01-01").sessions
        prices = prices[prices.index.isin(sessions)]
    return np.log(prices.where(prices > 0)).diff().iloc[1:]


@cache
def us_tables():
    """The US panel as input tables."""

    def long(sheet, name, index="date", positive=True):
        rows = sheet.rename_axis(index=index, columns="ticker").stack().rename(name).reset_index()
        return rows[rows[name] > 0] if positive else rows

    sheets = {}
    for sheet, name in (
        ("Assets", "assets"),
        ("Equity", "book_equity"),
        ("Separate Accounts", "separate_accounts"),
    ):
        frame = us_sheet(sheet)
        ends = pd.PeriodIndex([q[3:] + q[:2] for q in frame.index], freq="Q").end_time.normalize()
        sheets[name] = (
            frame.set_axis(ends).rename_axis(index="period_end", columns="ticker").stack()
        )
    b = pd.DataFrame(sheets).reset_index().query("assets > 0")
    b["liabilities"] = b.assets - b.book_equity
    b["available_on"] = b.period_end + pd.Timedelta(days=45)
    s, cds = us_sheet("State Variables"), us_sheet("CDS")
    macro = pd.DataFrame(
        {
            "vix": s.VIX,
            "fed_funds": s.FFR,
            "credit_spread": s.CREDIT_SPREAD,
            "liquidity_spread": s.LIQUIDITY_SPREAD,
            "term_spread": s.YIELD_SPREAD,
            "tbill_3m": cds.RF * 100,
            "risk_free": cds.RF * 100,
        }
    )
    listed = us_sheet("Shares").iloc[:, 1:] > 0
    volumes = long(us_sheet("Volumes").where(listed) / 1000, "volume", positive=False).dropna()
    crises = us_sheet("Crises").apply(pd.to_datetime, dayfirst=True).reset_index()
    return {
        "prices": long(us_sheet("Shares"), "price"),
        "market_caps": long(us_sheet("Capitalizations"), "market_cap"),
        "volumes": volumes,
        "crises": crises.set_axis(["name", "start_date", "end_date"], axis=1),
        "cds_spreads": long(cds.drop(columns="RF"), "spread_bp"),
        "balance_sheets": b,
        "macro": long(macro, "value", positive=False).rename(columns={"ticker": "series"}),
        "market_indices": pd.DataFrame({"ticker": ["SP500"], "position": [1]}),
        "bank_groups": pd.DataFrame(
            {
                "bank": us_sheet("Shares").columns[1:],
                "group_name": np.repeat(us_sheet("Groups").index, us_sheet("Groups").Count),
            }
        ),
    }


def known_answer(name):
    """The numbers of a file in `known_answers`, without its dates."""
    return pd.read_csv(DATA / "known_answers" / f"{name}.csv").select_dtypes("number")


def us_year(last_day, days=252):
    """The last returns of the firms that have them all."""
    return us_returns().drop(columns="SP500")[:last_day].tail(days).dropna(axis=1)
