"""What of the family can be held against later days. A parameter's truth is never seen."""

from sysrisk_platform.declarations import Band
from sysrisk_platform.families.srisk.backtests import MARKETS

CRASH_LOSSES = Band(
    "simulated_crash_loss",
    "Simulated loss in a crash, 5% to 95%",
    f"""
    WITH levels AS MATERIALIZED (
        SELECT date, ticker, sum(log_return) OVER days AS level, row_number() OVER days AS position
        FROM returns WINDOW days AS (PARTITION BY ticker ORDER BY date)
    ), market_levels AS MATERIALIZED (
        FROM levels WHERE ticker IN (SELECT market FROM {MARKETS})
    ), crashes AS (
        SELECT made.*, market_end.date AS end_date
        FROM srisk_simulated AS made JOIN {MARKETS} USING (bank)
        JOIN market_levels AS market_start ON market_start.ticker = market
            AND market_start.date = made.date
        JOIN market_levels AS market_end
            ON market_end.ticker = market AND market_end.position = market_start.position + horizon
        WHERE market_end.level - market_start.level < ln(1 - market_fall)
            AND NOT illiquidity_adjusted AND lrmes IS NOT NULL
    )
    SELECT end_date AS date, bank, converged, 0.9::DOUBLE AS expected_rate,
        1 - exp(bank_end.level - bank_start.level) BETWEEN loss_p05 AND loss_p95 AS held
    FROM crashes
    JOIN levels AS bank_start ON bank_start.ticker = bank AND bank_start.date = crashes.date
    ASOF JOIN levels AS bank_end ON bank_end.ticker = bank AND bank_end.date <= end_date""",
    headlines=("lrmes_simulated",),
)
