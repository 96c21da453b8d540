"""What the family offers to the ranking, the overview and the backtests."""

from sysrisk_platform.declarations import Band, Gauge, Headline
from sysrisk_platform.models.volatility import TRADING_DAYS_A_YEAR

from .tables import PLAUSIBLE_VOLATILITY, THIN_EQUITY

# Most marks concern Merton's own columns. A failing bank must stay in sight of the others.
_ODD_VOLATILITY = "equity_vol NOT BETWEEN {} AND {}".format(*PLAUSIBLE_VOLATILITY)
_THIN = f"market_cap < {THIN_EQUITY} * liabilities"

HEADLINES = (
    Headline(
        "solvency_distance",
        "Solvency distance",
        "standard deviations",
        "How large a fall in its assets the bank can survive over the coming year, given that "
        "nobody knows its debts exactly. It nears zero as the bank's equity vanishes.",
        "SELECT date, bank, solvency_distance AS value, converged, "
        f"CASE WHEN {_ODD_VOLATILITY} THEN mark END AS mark FROM default_risk",
        higher_is_riskier=False,
        question="fragility",
    ),
    Headline(
        "cash_shortfall",
        "Cash shortfall",
        "millions",
        "The cash that would make the bank's default within a year unlikely.",
        "SELECT date, bank, cash_shortfall AS value, cash_gap AS unfloored, converged, "
        f"CASE WHEN {_ODD_VOLATILITY} OR {_THIN} THEN mark END AS mark FROM default_risk",
    ),
    Headline(
        "distance_to_default",
        "Distance to default",
        "standard deviations",
        "How large a fall in its assets the bank can survive over the coming year.",
        "SELECT date, bank, distance_to_default AS value, converged, mark FROM default_risk",
        higher_is_riskier=False,
        failure="It is little more than one over the volatility of the shares, so a bank with "
        "no equity left can rank as safe.",
    ),
    Headline(
        "capital_shortfall",
        "Capital shortfall",
        "millions",
        "The capital that would make the bank's default unlikely, at most its whole debt.",
        "SELECT date, bank, capped_shortfall AS value, converged, mark FROM default_risk",
        failure="One wild day makes the implied assets collapse, and the shortfall leap to the "
        "bank's whole debt.",
    ),
)

GAUGES = (
    Gauge(
        "system_cash_shortfall",
        "Cash shortfall",
        "millions",
        "The cash that would make every bank's default within a year unlikely.",
        """
        SELECT date, cash_shortfall AS value, converged FROM default_system
        WHERE cash_shortfall IS NOT NULL
        QUALIFY date = max(date) OVER (PARTITION BY date_trunc('week', date))""",
    ),
)

STRESS_BAND = Band(
    "stress_volatility",
    "The coming year's volatility, between the stress test's low and high scenarios",
    f"""
    WITH running AS (
        SELECT ticker AS bank, date, row_number() OVER past AS position,
            sum(log_return * log_return) OVER past AS squares
        FROM returns WINDOW past AS (PARTITION BY ticker ORDER BY date)
    ), bands AS (
        SELECT date, bank, min(equity_vol) AS low, max(equity_vol) AS high,
            max(path_quantile) - min(path_quantile) AS expected_rate, max(path_days) AS days,
            bool_and(converged) AS converged
        FROM capital_scenarios GROUP BY date, bank
    ), begun AS (
        SELECT bands.*, position + days AS last_position, squares
        FROM bands JOIN running USING (date, bank)
    )
    SELECT ended.date, begun.bank, converged, expected_rate,
        sqrt({TRADING_DAYS_A_YEAR} * (ended.squares - begun.squares) / days) BETWEEN low AND high
            AS held
    FROM begun JOIN running AS ended
        ON ended.bank = begun.bank AND ended.position = last_position""",
)
