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
    if name in ("Shares", "Capitalizations", "CDS", "State Variables"):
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
