"""The tables that hold input data."""

from sysrisk_platform.store.schema import Table, day, integer, money, number, text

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
MACRO_LIFE_IN_DAYS = 35
"""How long a macro value stands in for later days."""

_DATE = day("date", "Day of the observation, as supplied.")
_TICKER = text("ticker", "Name of the bank or index, as supplied.")

PRICES = Table(
    "prices",
    "Closing prices of banks and market indices, adjusted where the source had adjusted ones.",
    ("date", "ticker"),
    (
        _DATE,
        _TICKER,
        number("price", "currency", "Closing price or total-return index.", 0),
        number("bid", "currency", "Closing bid quote.", 0, nullable=True),
        number("ask", "currency", "Closing ask quote.", 0, nullable=True),
    ),
)

MARKET_CAPS = Table(
    "market_caps",
    "Market value of each bank's equity.",
    ("date", "ticker"),
    (_DATE, _TICKER, money("market_cap", "Market value of equity.", 0)),
)

BALANCE_SHEETS = Table(
    "balance_sheets",
    "Reported balance sheets. Each counts from its `available_on` date.",
    ("period_end", "ticker"),
    (
        day("period_end", "Last day of the reporting period."),
        _TICKER,
        day("available_on", "Filing date where known, else period end plus the reporting lag."),
        money("assets", "Total assets.", 0, nullable=True),
        money("liabilities", "Total liabilities, separate accounts included.", 0),
        money("book_equity", "Book equity; it can be negative.", nullable=True),
        money("separate_accounts", "Insurers' separate accounts.", 0, nullable=True),
    ),
)

CDS_SPREADS = Table(
    "cds_spreads",
    "Five-year CDS spreads. The credit indices are the tickers `CDX` and `ITRAXX`.",
    ("date", "ticker"),
    (_DATE, _TICKER, number("spread_bp", "basis points", "Five-year spread.", 0)),
)

MACRO = Table(
    "macro",
    "Macro-financial series. The models use " + ", ".join(f"`{s}`" for s in KNOWN_SERIES) + ".",
    ("date", "series"),
    (
        _DATE,
        text("series", "Name of the series."),
        number("value", "percent for rates", "Value of the series."),
    ),
)

MARKET_INDICES = Table(
    "market_indices",
    "The tickers in `prices` that are indices, not banks.",
    ("ticker",),
    (_TICKER, integer("position", "Order of arrival; the first is the default market.", 1)),
)

BANK_GROUPS = Table(
    "bank_groups",
    "The group that each bank belongs to, such as its sector or country.",
    ("bank",),
    (text("bank", "The bank's ticker."), text("group_name", "Name of the group.")),
)

CRISES = Table(
    "crises",
    "Named crisis ranges, shaded in the report and used to test the measures.",
    ("name",),
    (
        text("name", "Name of the crisis."),
        day("start_date", "First day of the range."),
        day("end_date", "Last day of the range."),
    ),
)

INBOX_FILES = Table(
    "inbox_files",
    "The files in `inbox/` that have been read, and what became of them.",
    ("path",),
    (
        text("path", "The file's path within the inbox."),
        text("signature", "Digest of the file, and of the settings if it was refused."),
        text("refusal", "Why it was refused; NULL if it was stored.", nullable=True),
    ),
)

SERIES_TABLES = (PRICES, MARKET_CAPS, BALANCE_SHEETS, CDS_SPREADS, MACRO)
INPUT_TABLES = {t.name: t for t in (*SERIES_TABLES, MARKET_INDICES, BANK_GROUPS, CRISES)}
