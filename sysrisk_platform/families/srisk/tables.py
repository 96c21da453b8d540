"""The family's stored table."""

import math

from sysrisk_platform.declarations import BANK, CONVERGED, DATE, MARK, Table, money, number

PLAUSIBLE_LRMES = (0.0, 1.0)
"""No bank gains in a crash. A negative beta follows one huge move against the market."""

SRISK = Table(
    "srisk",
    "Daily SRISK and its ingredients. Forecasts are for the next day, made after the close.",
    ("date", "bank"),
    DATE,
    BANK,
    number("volatility", "decimal a year", "The bank's forecast volatility.", 0),
    number("correlation", "decimal", "Forecast correlation with the market.", -1, 1),
    number("beta", "ratio", "Correlation times the bank's volatility over the market's."),
    number(
        "mes",
        "decimal",
        "Expected log loss if the market is below `market_threshold`.",
        plausible=(0, math.inf),
    ),
    number(
        "lrmes",
        "decimal",
        "Share of equity lost if the market falls `market_fall`.",
        None,
        1,
        plausible=PLAUSIBLE_LRMES,
    ),
    money("market_cap", "Market value of equity on the day.", 0, nullable=True),
    money("liabilities", "Last published, separate accounts included.", 0, nullable=True),
    number("leverage", "ratio", "Counted debt plus market cap, over market cap.", 1, nullable=True),
    money(
        "srisk",
        "Capital lacking in the crisis; NULL without cap or balance sheet.",
        0,
        nullable=True,
    ),
    money("shortfall", "SRISK before its floor at zero; negative is a surplus.", nullable=True),
    money("separate_accounts", "The part of liabilities in separate accounts.", 0, nullable=True),
    number("value_at_risk", "decimal", "Log loss that the next day exceeds with probability 5%."),
    number("market_volatility", "decimal a year", "The market's forecast volatility.", 0),
    number("tail_days", "days", "Past days behind MES; under about 5 it is a rough guess.", 0),
    number("market_threshold", "decimal", "The market's log return that MES assumes.", -1, 0),
    number("market_fall", "decimal", "The market's fall that LRMES assumes.", 0, 1),
    number("capital_ratio", "decimal", "The capital ratio that SRISK assumes.", 0, 1),
    number("separate_accounts_share", "decimal", "Share of them counted as debt.", 0, 1),
    CONVERGED,
    number(
        "beta_smooth",
        "ratio",
        "Mean `beta` of the last 21 days, under this window's fit.",
        nullable=True,
    ),
    number(
        "lrmes_smooth",
        "decimal",
        "LRMES at `beta_smooth`.",
        None,
        1,
        nullable=True,
        plausible=PLAUSIBLE_LRMES,
    ),
    money(
        "srisk_smooth", "SRISK at `lrmes_smooth`; it rises when the market falls.", 0, nullable=True
    ),
    money("shortfall_smooth", "`srisk_smooth` before its floor at zero.", nullable=True),
    number(
        "lagged_share",
        "decimal",
        "Part of beta that is due to the market's previous day; 0 unless the bank closes earlier.",
        0,
        1,
        nullable=True,
    ),
    MARK,
)
