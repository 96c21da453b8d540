"""The family's stored table."""

from sysrisk_platform.declarations import (
    BANK,
    MARK,
    WEEK,
    Table,
    integer,
    money,
    number,
    probability,
    text,
)

BUBBLES = Table(
    "bubbles",
    "Each week, whether the bank's share price has been rising or falling explosively.",
    ("date", "bank"),
    WEEK,
    BANK,
    number(
        "bsadf",
        "t statistic",
        "The largest Dickey-Fuller t of the regressions on log prices that end this week.",
        plausible=(-10, 20),
    ),
    number("critical_value", "t statistic", "From the wild bootstrap of the bank's own returns."),
    text(
        "phase",
        "Above the critical value, whether the price rose or fell over `span`; else NULL.",
        "boom",
        "burst",
        nullable=True,
    ),
    probability("p_value", "Share of bootstrap draws with a statistic as large."),
    number("gaussian_critical_value", "t statistic", "The textbook's, for a constant volatility."),
    integer("span", "Weeks in the regression that gives `bsadf`.", 1),
    number("price_change", "decimal", "Log change in the price over those weeks."),
    money("market_cap", "The last market cap, if at most 25 trading days old.", 0, nullable=True),
    probability("significance", "The setting behind both critical values."),
    MARK,
)
