"""The tables that all families share."""

from sysrisk_platform.declarations import (
    DATE,
    WINDOW_START,
    Table,
    day,
    integer,
    money,
    number,
    text,
)

_FAMILY = text("family", "The measure family.")
_SUBJECT = text("bank", "The bank's ticker, `(market)` or `(system)`.")
_MODEL = text("model", "The model within the family, or the asset that was skipped as a whole.")
_STATUS = text("status", "How it ended.", "ok", "unconverged", "skipped", "failed")
_REASON = text("reason", "Why it is not `ok`, or how it was reduced.", nullable=True)

RETURNS_TABLE = Table(
    "returns",
    "Daily returns of banks and indices, on trading days only.",
    ("date", "ticker"),
    DATE,
    text("ticker", "Name of the bank or index."),
    number(
        "log_return",
        "decimal",
        "Log change since the last price, at most a year before, in the currency set as `returns`.",
    ),
)

_TICKER = text("ticker", "The bank's ticker.")

BANKS = Table(
    "banks",
    "Every bank in the results: what `bank_facts` gives, else what its ticker and files imply.",
    ("ticker",),
    _TICKER,
    text("name", "Full name, or the ticker."),
    text("country", "Two-letter code; NULL if nothing tells.", nullable=True),
    text("currency", "Currency of its listing."),
    text("reporting_currency", "Currency of its latest balance sheet."),
    text("calendar", "Its exchange's calendar, or else the workspace's."),
    text("market", "The index that it is measured against.", nullable=True),
    number("capital_ratio", "decimal", "Its own or its country's, if set.", 0, 1, nullable=True),
)

BANK_CLOSURES = Table(
    "bank_closures",
    "Trading days on which a bank's exchange, or its market's, was shut. It is not late on them.",
    ("date", "ticker"),
    DATE,
    _TICKER,
)

EXCHANGE_RATES = Table(
    "exchange_rates",
    "The latest rate known on each day, inverted or crossed from `fx_quotes` where needed.",
    ("date", "currency"),
    day("date", "A trading day, or a day with quotes."),
    text("currency", "The currency's code."),
    number("rate", "ratio", "Units of the workspace's currency for one unit of `currency`.", 0),
)

MARKET_VALUES = Table(
    "market_values",
    "`market_caps` in the workspace's currency, on the days that have a rate.",
    ("date", "ticker"),
    day("date", "Day of the observation."),
    _TICKER,
    money("market_cap", "Market value of equity.", 0),
)

DERIVED_TABLES = (RETURNS_TABLE, BANKS, BANK_CLOSURES, EXCHANGE_RATES, MARKET_VALUES)
"""What the asset `returns` stores."""

FITS = Table(
    "fits",
    "The outcome of every model fit, including those that could not be made.",
    ("family", "bank", "window_start", "model"),
    _FAMILY,
    _SUBJECT,
    WINDOW_START,
    _MODEL,
    _STATUS,
    _REASON,
    integer("n_obs", "Observations in the fit.", nullable=True),
    number("loglik", "log density", "Log-likelihood at the estimate.", nullable=True),
    number("r_hat", "ratio", "Worst split R-hat of a Bayesian fit.", nullable=True),
    number("ess", "draws", "Least effective sample size of a Bayesian fit.", nullable=True),
)

PARAMETERS = Table(
    "parameters",
    "The estimates of every fit.",
    ("family", "bank", "window_start", "model", "name"),
    _FAMILY,
    _SUBJECT,
    WINDOW_START,
    _MODEL,
    text("name", "The parameter, as named on the family's page."),
    number("estimate", "varies", "Point estimate or posterior mean."),
    number("std_error", "varies", "Standard error or posterior deviation.", 0, nullable=True),
)

PARTITIONS = Table(
    "partitions",
    "Every computed partition of every asset.",
    ("asset", "bank", "window_start"),
    _FAMILY,
    text("asset", "The Dagster asset key."),
    _SUBJECT,
    WINDOW_START,
    text("window_length", "The `window` setting in force.", "quarter", "month"),
    _STATUS,
    _REASON,
    text("fingerprint", "Digest of its inputs, settings and model version."),
)
