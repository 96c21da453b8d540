"""What the cross_section family stores."""

from sysrisk_platform.declarations import (
    BANK,
    CONVERGED,
    DATE,
    MARK,
    WINDOW_START,
    Table,
    integer,
    number,
    probability,
    text,
)

CROSS_SECTION = Table(
    "cross_section",
    "Daily tail losses and leverage. Forecasts are for the next day, at 5%.",
    ("date", "bank"),
    DATE,
    BANK,
    number("es", "decimal", "Expected log loss on a day beyond `srisk.value_at_risk`."),
    number("historical_mes", "decimal", "Mean log loss on the market's worst days.", nullable=True),
    number("lvg", "ratio", "Liabilities plus market cap, over market cap.", 1, nullable=True),
    number(
        "ses",
        "decimal",
        "Share of equity lost if the last finished crisis came again; NULL before the first.",
        nullable=True,
    ),
    number("ces", "decimal", "Its part of the system's expected shortfall.", nullable=True),
    number("stressed_leverage", "ratio", "`lvg` after losing `srisk.lrmes`.", 1, nullable=True),
    number("caviar", "decimal", "Value at risk by CAViaR.", nullable=True),
    number("weight", "decimal", "Its share of the market cap behind `ces`.", 0, 1, nullable=True),
    CONVERGED,
    MARK,
)

VAR_FOR_VAR = Table(
    "var_for_var",
    "Whether the bank's tail and its market's feed each other, on the fit history.",
    ("window_start", "bank"),
    WINDOW_START,
    BANK,
    number("wald", "chi-square", "The paper's statistic that they do not.", nullable=True),
    probability("wald_p_value", "Its p-value, which rejects far too often.", nullable=True),
    probability("p_value", "That of a score test, which keeps its error rate.", nullable=True),
    CONVERGED,
)

RESPONSES = Table(
    "var_for_var_responses",
    "How the two VaRs respond to a shock of two standard deviations.",
    ("window_start", "bank", "shock", "day"),
    WINDOW_START,
    BANK,
    text("shock", "Whose return it is.", "market", "bank"),
    integer("day", "Trading days after it.", 1),
    number("market_response", "decimal", "Rise in the market's VaR."),
    number("market_response_se", "decimal", "Its standard error.", 0, nullable=True),
    number("bank_response", "decimal", "Rise in the bank's VaR."),
    number("bank_response_se", "decimal", "Its standard error.", 0, nullable=True),
    CONVERGED,
)
