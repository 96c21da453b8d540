"""What of the family is tested against the days that followed."""

from sysrisk_platform.declarations import (
    ExpectedLoss,
    Forecast,
    Headline,
    loss_table,
    with_next_day,
)

DAILY_VAR = Forecast(
    "daily_var",
    "Daily VaR (GARCH)",
    "SELECT date, bank, converged, 0.05::DOUBLE AS expected_rate, loss > value_at_risk AS exceeded "
    f"FROM {with_next_day('srisk')}",
    headlines=("srisk_smooth", "lrmes_smooth", "mes", "srisk", "lrmes"),
)

MARKETS = """(
    SELECT bank, coalesce(
        banks.market,
        (SELECT value FROM workspace_info WHERE name = 'market'),
        (SELECT arg_min(ticker, position) FROM market_indices)
    ) AS market
    FROM (SELECT DISTINCT ticker AS bank FROM returns) LEFT JOIN banks ON banks.ticker = bank
)"""
"""The index that each bank is measured against."""

MES = ExpectedLoss(
    loss_table(
        "backtest_mes",
        "MES against the next day's loss, on days when the market fell below `market_threshold`. "
        "A bank that closes before its market is given two days.",
    ),
    f"""
    SELECT date, bank, converged, mes AS forecast,
        CASE WHEN lagged_share > 0 THEN loss - next_return ELSE loss END AS loss
    FROM {with_next_day("srisk")} JOIN {MARKETS} USING (bank)
    JOIN (SELECT date, ticker AS market, log_return FROM returns) USING (date, market)
    JOIN (
        SELECT date, ticker AS bank,
            lead(log_return) OVER (PARTITION BY ticker ORDER BY date) AS next_return
        FROM returns
    ) USING (date, bank)
    WHERE log_return < market_threshold
        AND (next_return IS NOT NULL OR coalesce(lagged_share, 0) = 0)""",
)

YARDSTICKS = tuple(
    Headline(
        name, label, "", "", f"SELECT date, bank, {name} AS value, {flag} AS converged FROM srisk"
    )
    for name, label, flag in (
        ("market_cap", "Size", "true"),
        ("leverage", "Leverage", "true"),
        ("volatility", "Volatility", "converged"),
    )
)
