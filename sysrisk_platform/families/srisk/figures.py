"""The family's figures in the report."""

from sysrisk_platform.declarations import (
    PLOTTED,
    POOLED,
    AddOn,
    Field,
    Figure,
    Section,
    latest_of_each_bank,
)

from .views import COUNTED

_FIRST = Figure(
    "srisk_ingredients",
    "facts",
    "What SRISK is made of",
    "SRISK is the capital required on the assets left after the crash, less the equity left.",
    "",
    f"SELECT * FROM {latest_of_each_bank('srisk')} ORDER BY bank",
    (
        Field("srisk_smooth", "SRISK, {money}", "money"),
        Field("srisk", "At the day's beta, {money}", "money"),
        Field("market_cap", "Market cap, {money}", "money"),
        Field("liabilities", "Liabilities, {money}", "money"),
        Field("leverage", "Leverage, times equity"),
        Field("capital_ratio", "Capital ratio", "percent"),
        Field("lrmes_smooth", "LRMES", "percent"),
        Field("beta_smooth", "Market beta, 21-day mean"),
        Field("beta", "The day's beta"),
        Field("correlation", "Market correlation"),
        Field("volatility", "Volatility a year", "percent"),
        Field("value_at_risk", "One-day 5% VaR", "percent"),
    ),
    wide=True,
)

_BACKTEST = Figure(
    "mes_backtest",
    "table",
    "Forecast and realised loss",
    "The evening's MES against the next day's loss, on days when the market fell below MES's "
    "threshold (2% unless set otherwise). A negative bias means that losses were worse than "
    "forecast. The pooled rank correlation says whether each day's order of banks was right.",
    "% of its value",
    f"FROM backtest_mes ORDER BY bank <> '{POOLED}', bank",
    (
        Field("bank", "Bank", "bank"),
        Field("n_obs", "Days", "integer"),
        Field("forecast_loss", "Forecast", "percent"),
        Field("realised_loss", "Realised", "percent"),
        Field("bias", "Bias", "percent"),
        Field("bias_se", "Its error", "percent"),
        Field("bias_p", "Bias p", "p_value"),
        Field("rank_correlation", "Rank correlation"),
        Field("n_unconverged", "Unconverged, left out", "integer"),
    ),
    wide=True,
    lacking="The market has not fallen that far on a day with a forecast.",
)

_COUNTRIES = Figure(
    "srisk_countries",
    "history",
    "SRISK by country",
    "The capital that each country's banks would lack after a crash, for the eight that lack most "
    "now. One bank's surplus does not offset another's shortfall.",
    "{money}",
    f"""
    WITH totals AS MATERIALIZED (FROM srisk_countries WHERE {PLOTTED})
    SELECT country AS series, date AS x, srisk_smooth, converged FROM totals
    WHERE (SELECT count(DISTINCT country) FROM totals) > 1 AND country IN (
        SELECT country FROM totals WHERE date = (SELECT max(date) FROM totals)
        ORDER BY srisk_smooth DESC, country LIMIT 8
    ) ORDER BY country, date""",
    (Field("srisk_smooth", "SRISK", "money"),),
    wide=True,
    lacking="No two banks are known to be of different countries.",
)

SECTIONS = (
    Section("system", "Capital shortfall", (_COUNTRIES,)),
    Section("bank", "", (_FIRST,)),
    Section("evidence", "Was MES right on the market's bad days?", (_BACKTEST,)),
)

_SRISK_INPUTS = f"""
    SELECT date, bank, beta, coalesce(beta_smooth, beta) AS beta_smooth, market_cap, liabilities,
        coalesce(separate_accounts, 0) AS separate_accounts, capital_ratio, converged, as_of,
        CASE WHEN lrmes_smooth < 0 THEN mark END AS mark
    FROM {COUNTED} WHERE {PLOTTED} ORDER BY bank, date"""

# Banks may differ in their ratio; the control starts at the commonest.
_SRISK_SETTINGS = """
    SELECT market_fall AS fall, capital_ratio AS ratio, separate_accounts_share AS separate
    FROM srisk WHERE date = (SELECT max(date) FROM srisk)
    GROUP BY 1, 2, 3 ORDER BY count(*) DESC, 1, 2, 3 LIMIT 1"""

WHAT_IF = AddOn(__package__, {"srisk_inputs": _SRISK_INPUTS, "srisk_settings": _SRISK_SETTINGS})

CARRIED = """
    SELECT 'The total counts ' || array_to_string(list(bank ORDER BY bank)[:6], ', ')
        || CASE WHEN count(*) > 6 THEN ' and ' || count(*) - 6 || ' more' ELSE '' END
        || ' at the last SRISK known, from ' || min(as_of)
        || CASE WHEN min(as_of) < max(as_of) THEN ' or later.' ELSE '.' END
    FROM srisk_latest WHERE srisk IS NOT NULL AND as_of < date HAVING count(*) > 0"""
