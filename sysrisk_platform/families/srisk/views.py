"""Rankings, totals and what-ifs over the `srisk` table."""

from dataclasses import replace

from sysrisk_platform.declarations import (
    Column,
    Macro,
    View,
    day,
    flag,
    integer,
    money,
    number,
    text,
)
from sysrisk_platform.engine.totals import AS_OF, COUNTS, COUNTS_SQL, STALE, carried

from .stages import MEASURE_STAGE
from .tables import SRISK

SIZED = "(FROM srisk WHERE srisk IS NOT NULL)"
COUNTED = carried(SIZED, MEASURE_STAGE)
"""The rows behind every total: each day's, and the last of a bank that is late."""

_RANK = integer("rank", "1 has the largest shortfall on the day.", 1, nullable=True)
_SHARE = number(
    "share", "decimal", "Share of the day's total SRISK; NULL if that is 0.", 0, 1, nullable=True
)
_GROUP = text("group_name", "The bank's group, or `(no group)`.")
_GROUP_SQL = "coalesce(group_name, '(no group)') AS group_name"
_RANK_AND_SHARE_SQL = """
    CASE WHEN srisk IS NOT NULL THEN
        rank() OVER (PARTITION BY date ORDER BY shortfall DESC NULLS LAST)::INTEGER
    END AS rank,
    srisk / nullif(sum(srisk) OVER (PARTITION BY date), 0) AS share"""

_TOTALS = (
    money("srisk", "Sum of the banks' SRISK; one's surplus does not offset another's lack.", 0),
    money("market_cap", "Sum of their market caps.", 0),
    money("liabilities", "Sum of their liabilities.", 0),
    integer("n_banks", "Banks with an SRISK on the day, or carried."),
    integer("n_short", "Those whose SRISK is above zero."),
    flag("converged", "False if a fit behind any of them is `unconverged` in `fits`."),
)
_TOTALS_SQL = """
    sum(srisk) AS srisk, sum(market_cap) AS market_cap, sum(liabilities) AS liabilities,
    count(*)::INTEGER AS n_banks, count_if(srisk > 0)::INTEGER AS n_short,
    bool_and(converged) AS converged"""

_LATER_TOTALS = (
    money("srisk_smooth", "Sum of the banks' `srisk_smooth`.", 0, nullable=True),
    *COUNTS,
    integer("n_marked", "Banks whose `srisk` rests on an implausible LRMES."),
)
_LATER_TOTALS_SQL = f"""
    CASE WHEN count(srisk_smooth) = count(*) THEN sum(srisk_smooth) END AS srisk_smooth,
    {COUNTS_SQL}, count(*) FILTER (lrmes < 0)::INTEGER AS n_marked"""

_DETAILS = "srisk shortfall lrmes mes beta correlation volatility leverage market_cap liabilities"
_LATER_DETAILS = "srisk_smooth lrmes_smooth beta_smooth capital_ratio mark"

# A bank without a cap or a balance sheet is listed too, but not in place of its carried SRISK.
_UNTIL_LAST_SRISK = f"(FROM srisk WHERE date <= coalesce((SELECT max(date) FROM {SIZED}), date))"
LATEST = View(
    "srisk_latest",
    "The ranking on the last day with an SRISK, or with a beta if there are only prices.",
    f"""
    WITH sized AS MATERIALIZED (FROM {carried(SIZED, MEASURE_STAGE, latest=True, daily=True)}),
    listed AS (
        FROM sized UNION ALL
        FROM {carried(_UNTIL_LAST_SRISK, MEASURE_STAGE, latest=True, daily=True)}
        WHERE srisk IS NULL AND bank NOT IN (SELECT bank FROM sized)
    )
    SELECT date, bank, {_GROUP_SQL}, {_RANK_AND_SHARE_SQL}, {", ".join(_DETAILS.split())},
        converged, as_of, stale,
        CASE WHEN srisk_smooth IS NOT NULL THEN
            rank() OVER (ORDER BY shortfall_smooth DESC NULLS LAST)::INTEGER
        END AS rank_smooth, {", ".join(_LATER_DETAILS.split())}
    FROM listed LEFT JOIN bank_groups USING (bank)
    ORDER BY shortfall DESC NULLS LAST, lrmes DESC, bank""",
    *SRISK.pick("date bank"),
    _GROUP,
    _RANK,
    _SHARE,
    *SRISK.pick(f"{_DETAILS} converged"),
    AS_OF,
    STALE,
    integer("rank_smooth", "1 has the largest `shortfall_smooth`.", 1, nullable=True),
    *SRISK.pick(_LATER_DETAILS),
)

SHARES = View(
    "srisk_shares",
    "Each bank's daily rank and share of the system's SRISK.",
    f"SELECT date, bank, srisk, {_RANK_AND_SHARE_SQL}, converged, as_of, stale FROM {COUNTED}",
    *SRISK.pick("date bank srisk"),
    _RANK,
    _SHARE,
    *SRISK.pick("converged"),
    AS_OF,
    STALE,
)

SYSTEM = View(
    "srisk_system",
    "Daily totals over the banks that have an SRISK.",
    f"SELECT date, {_TOTALS_SQL}, {_LATER_TOTALS_SQL} FROM {COUNTED} GROUP BY date",
    *SRISK.pick("date"),
    *_TOTALS,
    *_LATER_TOTALS,
)


def _totals_by(name: str, about: str, column: Column, column_sql: str, join: str) -> View:
    return View(
        name,
        about,
        f"""
        SELECT date, {column_sql}, {_TOTALS_SQL},
            sum(counted.srisk) / nullif(sum(sum(counted.srisk)) OVER (PARTITION BY date), 0)
                AS share,
            {_LATER_TOTALS_SQL}
        FROM {COUNTED} AS counted LEFT JOIN {join} USING (bank) GROUP BY 1, 2""",
        *SRISK.pick("date"),
        column,
        *_TOTALS,
        _SHARE,
        *_LATER_TOTALS,
    )


GROUPS = _totals_by(
    "srisk_groups", "Daily totals for each group of banks.", _GROUP, _GROUP_SQL, "bank_groups"
)
COUNTRIES = _totals_by(
    "srisk_countries",
    "Daily totals for each country, in the workspace's currency.",
    text("country", "The bank's country in `banks`, or `(unknown)`."),
    "coalesce(country, '(unknown)') AS country",
    "(SELECT ticker AS bank, country FROM banks)",
)


def changes_of(kind: str) -> str:
    """Of `srisk`, or with `_smooth` of `srisk_smooth`."""
    # shortfall = needed - kept * market_cap, and a product's change splits exactly at midpoints.
    # `above` is the share of the move in the shortfall that took place above zero.
    return f"""
    WITH levels AS (
        SELECT date, bank, srisk{kind} AS srisk, shortfall{kind} AS shortfall, market_cap,
            converged,
            (1 - capital_ratio) * (1 - lrmes{kind}) AS kept,
            capital_ratio * (
                liabilities - (1 - separate_accounts_share) * coalesce(separate_accounts, 0)
            ) AS needed
        FROM srisk WHERE srisk.srisk{kind} IS NOT NULL
    ), moves AS (
        SELECT date, bank, lag(date) OVER days AS previous_date, srisk,
            srisk - lag(srisk) OVER days AS change,
            CASE WHEN shortfall = lag(shortfall) OVER days THEN (shortfall > 0)::DOUBLE
                ELSE change / (shortfall - lag(shortfall) OVER days) END AS above,
            above * (needed - lag(needed) OVER days) AS debt,
            above * (lag(market_cap) OVER days - market_cap) * (kept + lag(kept) OVER days) / 2
                AS equity,
            converged AND lag(converged) OVER days AS both_converged
        FROM levels WINDOW days AS (PARTITION BY bank ORDER BY date)
    )
    SELECT date, bank, previous_date, srisk, change, debt, equity,
        change - (debt + equity) AS risk, both_converged AS converged
    FROM moves WHERE previous_date IS NOT NULL"""


CHANGES = View(
    "srisk_changes",
    "The change in SRISK since the bank's previous row, in three parts that sum to it.",
    changes_of(""),
    *SRISK.pick("date bank"),
    day("previous_date", "The bank's last earlier day with an SRISK."),
    *SRISK.pick("srisk"),
    money("change", "SRISK less that of `previous_date`."),
    money("debt", "The part due to the change in liabilities."),
    money("equity", "The part due to the change in market cap."),
    money("risk", "The part due to the change in LRMES."),
    *SRISK.pick("converged"),
)

VIEWS = (LATEST, SHARES, SYSTEM, GROUPS, COUNTRIES, CHANGES)

SRISK_AT = Macro(
    "srisk_at",
    "SRISK for another market fall, capital ratio or share of separate accounts, without a refit. "
    "All three are decimals; one left out keeps what is stored, such as each bank's own ratio.",
    "fall, ratio := NULL, separate_share := NULL",
    """
    SELECT date, bank, lrmes, shortfall,
        CASE WHEN shortfall < 0 THEN 0 ELSE shortfall END AS srisk, converged,
        lrmes_smooth, CASE WHEN smooth < 0 THEN 0 ELSE smooth END AS srisk_smooth
    FROM (
        SELECT date, bank, converged, lrmes_at AS lrmes, lrmes_smooth,
            ratio_at * debt_at - (1 - ratio_at) * (1 - lrmes_at) * market_cap AS shortfall,
            ratio_at * debt_at - (1 - ratio_at) * (1 - lrmes_smooth) * market_cap AS smooth
        FROM (
            SELECT date, bank, converged, market_cap,
                1 - pow(1 - coalesce(fall::DOUBLE, market_fall), beta) AS lrmes_at,
                1 - pow(1 - coalesce(fall::DOUBLE, market_fall), beta_smooth) AS lrmes_smooth,
                coalesce(ratio::DOUBLE, capital_ratio) AS ratio_at,
                liabilities - (1 - coalesce(separate_share::DOUBLE, separate_accounts_share))
                    * coalesce(separate_accounts, 0) AS debt_at
            FROM srisk
            WHERE CASE
                WHEN fall::DOUBLE < 0 OR fall::DOUBLE >= 1
                    THEN error('srisk_at: fall must be from 0 to below 1, such as 0.4 for 40%')
                WHEN ratio::DOUBLE NOT BETWEEN 0 AND 1
                    THEN error('srisk_at: ratio must be from 0 to 1, such as 0.08 for 8%')
                WHEN separate_share::DOUBLE NOT BETWEEN 0 AND 1
                    THEN error('srisk_at: separate_share must be from 0 to 1')
                ELSE true END
        )
    )""",
    *SRISK.pick("date bank"),
    replace(*SRISK.pick("lrmes"), description="Share of equity lost in that fall."),
    *SRISK.pick("shortfall srisk converged lrmes_smooth srisk_smooth"),
)
