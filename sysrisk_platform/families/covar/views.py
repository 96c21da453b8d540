"""The index and the backtest of calibrated CoVaR."""

from sysrisk_platform.declarations import BANK, WEEK, View, flag, integer, number, text
from sysrisk_platform.engine.totals import COUNTS, COUNTS_SQL, carried

from .dynamic import COVAR_DYNAMIC, DYNAMIC_STAGE
from .tables import BACKTEST

COVAR_INDEX = View(
    "covar_index",
    "The banks' calibrated delta-CoVaR, weighted by market cap, without the marked rows.",
    f"""
    SELECT
        date,
        coalesce(sum(market_cap * delta_covar) / nullif(sum(market_cap), 0), avg(delta_covar))
            AS covar_index,
        coalesce(nullif(count(*) FILTER (market_cap > 0), 0), count(*))::INTEGER AS n_banks,
        CASE WHEN sum(market_cap) > 0 THEN 'market_cap' ELSE 'equal' END AS weighting,
        {COUNTS_SQL}
    FROM {carried("covar_dynamic", DYNAMIC_STAGE)} WHERE mark IS NULL GROUP BY date
    """,
    WEEK,
    number("covar_index", "decimal", "The weighted mean; higher is riskier."),
    integer("n_banks", "Banks with a weight in the index.", 1),
    text("weighting", "Equal in a week when no bank has a market cap.", "market_cap", "equal"),
    *COUNTS,
)

# The bank's return comes from `returns`, so that the week in which it failed is tested too.
DYNAMIC_BACKTEST = View(
    "covar_dynamic_backtest",
    "Each week's returns beside the calibrated forecasts made for it a week earlier.",
    """
    WITH weeks AS (
        -- A day is added because weeks run from Sunday.
        SELECT date, date_trunc('week', date + 1) AS week, max(system_return) AS system_return
        FROM covar_dynamic GROUP BY date
    ), outcomes AS (
        SELECT ticker, date_trunc('week', date + 1) AS week, sum(log_return) AS bank_return
        FROM returns GROUP BY ALL
    ), paired AS (
        SELECT
            weeks.date, bank, forecast.date AS forecast_date, quantile, bank_return,
            weeks.system_return, value_at_risk, distress_covar,
            residual_var * sqrt(1 + widening * (bank_return / volatility) ** 2)
                - beta * bank_return AS realised_covar
        FROM covar_dynamic AS forecast
        JOIN weeks ON weeks.week = date_trunc('week', forecast.date + 8)
        JOIN outcomes ON outcomes.week = weeks.week AND ticker = bank
        WHERE bank_return IS NOT NULL
    )
    SELECT
        *,
        -bank_return > value_at_risk AS var_exceeded,
        -system_return > realised_covar AS realised_covar_exceeded,
        CASE WHEN -bank_return > value_at_risk THEN -system_return > distress_covar END
            AS distress_covar_exceeded
    FROM paired
    """,
    WEEK,
    BANK,
    *BACKTEST.pick("forecast_date quantile bank_return system_return value_at_risk"),
    *COVAR_DYNAMIC.pick("distress_covar"),
    *BACKTEST.pick("realised_covar var_exceeded realised_covar_exceeded"),
    flag(
        "distress_covar_exceeded",
        "The system lost more than `distress_covar`; NULL unless `var_exceeded`. Should have rate "
        "`quantile`.",
        nullable=True,
    ),
)
