"""Rankings, totals and what-ifs over the `srisk` table."""

from dataclasses import replace

from sysrisk_platform.families.srisk.tables import SRISK
from sysrisk_platform.store.schema import (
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


def _stored(names: str) -> tuple[Column, ...]:
    by_name = {column.name: column for column in SRISK.columns}
    return tuple(by_name[name] for name in names.split())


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
    integer("n_banks", "Banks with an SRISK on the day."),
    integer("n_short", "Those whose SRISK is above zero."),
    flag("converged", "False if a fit behind any of them is `unconverged` in `fits`."),
)
_TOTALS_SQL = """
    sum(srisk) AS srisk, sum(market_cap) AS market_cap, sum(liabilities) AS liabilities,
    count(*)::INTEGER AS n_banks, count_if(srisk > 0)::INTEGER AS n_short,
    bool_and(converged) AS converged"""

_DETAILS = "srisk shortfall lrmes mes beta correlation volatility leverage market_cap liabilities"

LATEST = View(
    "srisk_latest",
    "The ranking on the last day with an SRISK, or with a beta if there are only prices.",
    f"""
    SELECT date, bank, {_GROUP_SQL}, {_RANK_AND_SHARE_SQL}, {", ".join(_DETAILS.split())}, converged
    FROM srisk LEFT JOIN bank_groups USING (bank)
    WHERE date = (SELECT coalesce(max(date) FILTER (srisk IS NOT NULL), max(date)) FROM srisk)
    ORDER BY shortfall DESC NULLS LAST, lrmes DESC, bank""",
    (*_stored("date bank"), _GROUP, _RANK, _SHARE, *_stored(f"{_DETAILS} converged")),
)

SHARES = View(
    "srisk_shares",
    "Each bank's daily rank and share of the system's SRISK.",
    f"""
    SELECT date, bank, srisk, {_RANK_AND_SHARE_SQL}, converged
    FROM srisk WHERE srisk IS NOT NULL""",
    (*_stored("date bank srisk"), _RANK, _SHARE, *_stored("converged")),
)

SYSTEM = View(
    "srisk_system",
    "Daily totals over the banks that have an SRISK.",
    f"SELECT date, {_TOTALS_SQL} FROM srisk WHERE srisk IS NOT NULL GROUP BY date",
    (*_stored("date"), *_TOTALS),
)

GROUPS = View(
    "srisk_groups",
    "Daily totals for each group of banks.",
    f"""
    SELECT *, srisk / nullif(sum(srisk) OVER (PARTITION BY date), 0) AS share
    FROM (
        SELECT date, {_GROUP_SQL}, {_TOTALS_SQL}
        FROM srisk LEFT JOIN bank_groups USING (bank) WHERE srisk IS NOT NULL GROUP BY 1, 2
    )""",
    (*_stored("date"), _GROUP, *_TOTALS, _SHARE),
)

# shortfall = needed - kept * market_cap, and the change in a product splits exactly at midpoints.
# `above` is the share of the move in the shortfall that took place above zero.
CHANGES = View(
    "srisk_changes",
    "The change in SRISK since the bank's previous row, in three parts that sum to it.",
    """
    WITH levels AS (
        SELECT date, bank, srisk, shortfall, market_cap, converged,
            (1 - capital_ratio) * (1 - lrmes) AS kept,
            capital_ratio * (
                liabilities - (1 - separate_accounts_share) * coalesce(separate_accounts, 0)
            ) AS needed
        FROM srisk WHERE srisk IS NOT NULL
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
    FROM moves WHERE previous_date IS NOT NULL""",
    (
        *_stored("date bank"),
        day("previous_date", "The bank's last earlier day with an SRISK."),
        *_stored("srisk"),
        money("change", "SRISK less that of `previous_date`."),
        money("debt", "The part due to the change in liabilities."),
        money("equity", "The part due to the change in market cap."),
        money("risk", "The part due to the change in LRMES."),
        *_stored("converged"),
    ),
)

VIEWS = (LATEST, SHARES, SYSTEM, GROUPS, CHANGES)

SRISK_AT = Macro(
    "srisk_at",
    "SRISK for another market fall, capital ratio or share of separate accounts, without a refit. "
    "All three are decimals; one left out keeps the stored setting.",
    "fall, ratio := NULL, separate_share := NULL",
    """
    SELECT date, bank, lrmes, shortfall,
        CASE WHEN shortfall < 0 THEN 0 ELSE shortfall END AS srisk, converged
    FROM (
        SELECT date, bank, converged, lrmes_at AS lrmes,
            ratio_at * debt_at - (1 - ratio_at) * (1 - lrmes_at) * market_cap AS shortfall
        FROM (
            SELECT date, bank, converged, market_cap,
                1 - pow(1 - coalesce(fall::DOUBLE, market_fall), beta) AS lrmes_at,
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
    (
        *_stored("date bank"),
        replace(*_stored("lrmes"), description="Share of equity lost in that fall."),
        *_stored("shortfall srisk converged"),
    ),
)
