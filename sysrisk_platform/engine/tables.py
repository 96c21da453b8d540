"""The tables that all families share."""

from sysrisk_platform.store.schema import (
    DATE,
    WINDOW_START,
    Table,
    integer,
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
    (
        DATE,
        text("ticker", "Name of the bank or index."),
        number("log_return", "decimal", "Log change in price, across at most two missing days."),
    ),
)

FITS = Table(
    "fits",
    "The outcome of every model fit, including those that could not be made.",
    ("family", "bank", "window_start", "model"),
    (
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
    ),
)

PARAMETERS = Table(
    "parameters",
    "The estimates of every fit.",
    ("family", "bank", "window_start", "model", "name"),
    (
        _FAMILY,
        _SUBJECT,
        WINDOW_START,
        _MODEL,
        text("name", "The parameter, as named on the family's page."),
        number("estimate", "varies", "Point estimate or posterior mean."),
        number("std_error", "varies", "Standard error or posterior deviation.", 0, nullable=True),
    ),
)

PARTITIONS = Table(
    "partitions",
    "Every computed partition of every asset.",
    ("asset", "bank", "window_start"),
    (
        _FAMILY,
        text("asset", "The Dagster asset key."),
        _SUBJECT,
        WINDOW_START,
        text("window_length", "The `window` setting in force.", "quarter", "month"),
        _STATUS,
        _REASON,
        text("fingerprint", "Digest of its inputs, settings and model version."),
    ),
)
