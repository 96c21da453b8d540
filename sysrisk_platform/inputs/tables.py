"""The tables that hold input data."""

from collections.abc import Mapping

import pandas as pd

from sysrisk_platform.declarations import Table, day, integer, money, number, text
from sysrisk_platform.store.arrow import empty_frame

CREDIT_INDICES = ("CDX", "ITRAXX")
KNOWN_SERIES = (
    "vix",
    "tbill_3m",
    "term_spread",
    "credit_spread",
    "liquidity_spread",
    "fed_funds",
    "stress_index",
    "risk_free",
)
LONGEST_PRICE_GAP = 260
"""The most missing trading days that a return spans. Suspensions have lasted months."""
LONGEST_SPREAD_GAP = 2
"""The same for a change in a spread. CDS are not suspended, so a longer gap is missing data."""


def macro_life(series: str) -> int:
    """For how many days a macro value stands in for later ones."""
    # In a crisis, commercial paper goes unquoted for six weeks and more.
    return 70 if series == "liquidity_spread" else 35


_DATE = day("date", "Day of the observation, as supplied.")
_TICKER = text("ticker", "Name of the bank or index, as supplied.")
_CURRENCY = text(
    "currency",
    "The currency that the source stated for the row; NULL if none, and then `banks` says which.",
    nullable=True,
)

PRICES = Table(
    "prices",
    "Closing prices of banks and market indices, adjusted where the source had adjusted ones.",
    ("date", "ticker"),
    _DATE,
    _TICKER,
    number("price", "currency", "Closing price or total-return index.", 0),
    number("bid", "currency", "Closing bid quote.", 0, nullable=True),
    number("ask", "currency", "Closing ask quote.", 0, nullable=True),
    _CURRENCY,
)

MARKET_CAPS = Table(
    "market_caps",
    "Market value of each bank's equity.",
    ("date", "ticker"),
    _DATE,
    _TICKER,
    money("market_cap", "Market value of equity, as given.", 0),
    _CURRENCY,
)

VOLUMES = Table(
    "volumes",
    "The value of each bank's shares that changed hands.",
    ("date", "ticker"),
    _DATE,
    _TICKER,
    money("volume", "Money traded on the day, as given.", 0),
    _CURRENCY,
)

BALANCE_SHEETS = Table(
    "balance_sheets",
    "Reported balance sheets. Each counts from its `available_on` date.",
    ("period_end", "ticker"),
    day("period_end", "Last day of the reporting period."),
    _TICKER,
    day("available_on", "Filing date where known, else period end plus the reporting lag."),
    money("assets", "Total assets.", 0, nullable=True),
    money("liabilities", "Total liabilities, separate accounts included.", 0),
    money("book_equity", "Book equity; it can be negative.", nullable=True),
    money("separate_accounts", "Insurers' separate accounts.", 0, nullable=True),
    _CURRENCY,
)

AMENDMENTS = Table(
    "balance_sheet_amendments",
    "Amended filings. Each stands in for its period's balance sheet from its own filing date.",
    ("available_on", "ticker"),
    day("available_on", "Filing date of the amendment."),
    *(column for column in BALANCE_SHEETS.columns if column.name != "available_on"),
)

CDS_SPREADS = Table(
    "cds_spreads",
    "Five-year CDS spreads. The credit indices are the tickers `CDX` and `ITRAXX`.",
    ("date", "ticker"),
    _DATE,
    _TICKER,
    number("spread_bp", "basis points", "Five-year spread.", 0),
)

MACRO = Table(
    "macro",
    "Macro-financial series. The models use " + ", ".join(f"`{s}`" for s in KNOWN_SERIES) + ".",
    ("date", "series"),
    _DATE,
    text("series", "Name of the series."),
    number("value", "percent for rates", "Value of the series."),
)

FX_QUOTES = Table(
    "fx_quotes",
    "Exchange rates as they were quoted. `exchange_rates` has the rates that follow from them.",
    ("date", "base", "quote"),
    _DATE,
    text("base", "The currency that is priced, such as EUR."),
    text("quote", "The currency that it is priced in, such as SEK."),
    number("rate", "ratio", "Units of `quote` for one of `base`.", 0),
)

BANK_FACTS = Table(
    "bank_facts",
    "What files have stated about each bank or index. `banks` adds what is inferred.",
    ("ticker",),
    _TICKER,
    text("name", "Full name.", nullable=True),
    text("country", "Home country, as a two-letter code.", nullable=True),
    text("currency", "Currency of its listing: prices, market caps and volumes.", nullable=True),
    text("reporting_currency", "Currency of its balance sheets.", nullable=True),
    text("calendar", "Its exchange's calendar, such as XLON.", nullable=True),
    text("market", "Ticker of the index that it is measured against.", nullable=True),
    number("capital_ratio", "decimal", "Prudential capital ratio.", 0, 1, nullable=True),
)

MARKET_INDICES = Table(
    "market_indices",
    "The tickers in `prices` that are indices, not banks.",
    ("ticker",),
    _TICKER,
    integer("position", "Order of arrival; the first is the default market.", 1),
)

BANK_GROUPS = Table(
    "bank_groups",
    "The group that each bank belongs to, such as its sector or country.",
    ("bank",),
    text("bank", "The bank's ticker."),
    text("group_name", "Name of the group."),
)

CRISES = Table(
    "crises",
    "Named crisis ranges, shaded in the report and used to test the measures.",
    ("name",),
    text("name", "Name of the crisis."),
    day("start_date", "First day of the range."),
    day("end_date", "Last day of the range."),
)

INBOX_FILES = Table(
    "inbox_files",
    "The files in `inbox/` that have been read, and what became of them.",
    ("path",),
    text("path", "The file's path within the inbox."),
    text("signature", "Digest of the file, and of the settings if it was refused."),
    text("refusal", "Why it was refused; NULL if it was stored.", nullable=True),
)

SERIES_TABLES = (PRICES, MARKET_CAPS, BALANCE_SHEETS, CDS_SPREADS, MACRO, VOLUMES)
"""Those keyed by a date and a series' name."""
INPUT_TABLES = {
    table.name: table
    for table in (
        *SERIES_TABLES,
        AMENDMENTS,
        FX_QUOTES,
        BANK_FACTS,
        MARKET_INDICES,
        BANK_GROUPS,
        CRISES,
    )
}


def with_all_columns(tables: Mapping[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """Every input table, with those and the columns that are absent left empty."""
    return {
        name: tables[name].reindex(columns=table.column_names)
        if name in tables
        else empty_frame(table)
        for name, table in INPUT_TABLES.items()
    }
