"""SQL for totals and latest rankings that neither lose a late bank nor hide an outdated figure."""

from sysrisk_platform.declarations import (
    BANK,
    WINDOW_START,
    Table,
    day,
    flag,
    integer,
    literal,
    text,
)
from sysrisk_platform.settings.operations import TotalsSettings

from .family import SYSTEM, Stage

WORKSPACE_INFO = Table(
    "workspace_info",
    "The calendar, window, currency and market behind the results, and whether data is synthetic.",
    ("name",),
    text("name", "Name of the fact."),
    text("value", "Its value.", nullable=True),
)

STALE_PARTITIONS = Table(
    "stale_partitions",
    "Stored partitions that no longer match their inputs or settings, until `sysrisk run`.",
    ("asset", "bank", "window_start"),
    text("family", "The measure family."),
    text("asset", "The Dagster asset key."),
    text("bank", "The bank's ticker, or `(system)`."),
    WINDOW_START,
    day("window_end", "Last calendar day of the window."),
    text("reason", "Why it is stale."),
)

DEPARTURES = Table(
    "departures",
    "The setting `totals.gone`: banks that merged or were delisted.",
    ("bank",),
    BANK,
    day("date", "From this day on, its last figure is not carried."),
)

TOTALS_TABLES = (WORKSPACE_INFO, STALE_PARTITIONS, DEPARTURES)
"""What `carried` reads, besides `returns` and `banks`."""

AS_OF = day("as_of", "The day of the bank's figures; before `date` if they are carried.")
STALE = flag("stale", "The figures are behind the data, or no longer match inputs or settings.")
COUNTS = (
    integer("n_carried", "Banks that are late or suspended, and counted at their last figure."),
    integer("n_stale", "Banks whose figure no longer matches its inputs or settings."),
)
COUNTS_SQL = (
    "count(*) FILTER (carried)::INTEGER AS n_carried, "
    "count(*) FILTER (outdated)::INTEGER AS n_stale"
)

CARRY_DAYS = f"""coalesce(
    (SELECT max(value)::INTEGER FROM workspace_info WHERE name = 'carry_days'),
    {TotalsSettings.model_fields["carry_days"].default})"""
# A bank whose quotes stop on the day that it loses three quarters of its value has failed.
_COLLAPSE = "log_return < ln(0.25)"
GONE = f"""
    SELECT bank, date AS since, NULL::DATE AS back FROM departures
    UNION ALL SELECT fall.ticker, fall.date, min(later.date)
    FROM (SELECT ticker, date FROM returns WHERE {_COLLAPSE}) AS fall
    LEFT JOIN returns AS later ON later.ticker = fall.ticker AND later.date > fall.date
    GROUP BY fall.ticker, fall.date"""
# Reaches back past a quarterly table's previous row.
_LONGEST_STEP = 100


def carried(
    rows: str, stage: Stage, *others: Stage, latest: bool = False, daily: bool = False
) -> str:
    """A subquery: these rows, and on each of their dates the last rows of every absent bank.

    `rows` is a table's name or a bracketed query with `date` and `bank`, at any frequency, with one
    or more rows for each; the stages write them. A bank is carried for `totals.carry_days` from the
    first date that it misses, unless it is known by then to be gone. Four columns are added:
    `as_of`; `carried`; `outdated`, if the row's partition is stale; and `stale`, if either holds.

    `latest` keeps the last date alone, and is quick. With `daily`, that date's rows are also
    `stale` if banks' returns go on beyond it, as when the market index is missing.
    """
    last = f"(SELECT max(date) FROM {rows})"
    recent = f"WHERE date > {last} - {CARRY_DAYS} - {_LONGEST_STEP}" if latest else ""
    on_last = f"AND days.date = {last}" if latest else ""
    days = f"SELECT DISTINCT date FROM {rows} {recent}"
    present = (
        f"SELECT bank, max(date) AS date FROM {rows} {recent} GROUP BY bank"
        if latest
        else f"SELECT DISTINCT bank, date FROM {rows}"
    )
    outdated = is_stale(stage, *others, day="filled.as_of", bank="filled.bank")
    newest = "(SELECT max(date) FROM returns SEMI JOIN banks USING (ticker))"
    behind = f"OR date = {last} AND date < {newest}" if daily else ""
    return f"""(
    SELECT *, coalesce(carried OR outdated {behind}, false) AS stale FROM (
        SELECT *, as_of < date AS carried, {outdated} AS outdated
        FROM (
            SELECT *, date AS as_of FROM {rows} {f"WHERE date = {last}" if latest else ""}
            UNION ALL SELECT stored.* REPLACE (absences.date AS date), stored.date AS as_of
            FROM {rows} AS stored JOIN (
                SELECT gaps.bank, gaps.as_of, days.date FROM (
                    SELECT bank, date AS as_of, back, missed FROM (
                        SELECT bank, date, lead(date) OVER (PARTITION BY bank ORDER BY date) AS back
                        FROM ({present})
                    ) JOIN (
                        SELECT date, lead(date) OVER (ORDER BY date) AS missed FROM ({days})
                    ) USING (date) WHERE back IS DISTINCT FROM missed
                ) AS gaps JOIN ({days}) AS days
                    ON days.date >= missed AND days.date < least(back, missed + {CARRY_DAYS})
                WHERE NOT EXISTS (
                    SELECT 1 FROM ({GONE}) AS gone WHERE gone.bank = gaps.bank
                    AND days.date >= since AND days.date < coalesce(gone.back, DATE '9999-12-31')
                ) {on_last}
            ) AS absences ON stored.bank = absences.bank AND stored.date = absences.as_of
        ) AS filled
    ))"""


def is_stale(*stages: Stage, day: str, bank: str = literal(SYSTEM)) -> str:
    """A condition: what these stages stored for this day and bank, both qualified, is outdated."""
    # By month, so that it is a hash join whatever the window's length.
    months = """
        SELECT asset AS stale_asset, bank AS stale_bank,
            (window_start + to_months(step::INTEGER))::DATE AS stale_month
        FROM stale_partitions, range(3) AS steps(step)
        WHERE window_start + to_months(step::INTEGER) <= window_end"""
    tests = (
        f"EXISTS (SELECT 1 FROM ({months}) WHERE stale_asset = {literal(stage.name)} "
        f"AND stale_bank = {bank if stage.per == 'bank' else literal(SYSTEM)} "
        f"AND stale_month = date_trunc('month', {day})::DATE)"
        for stage in stages
    )
    return f"({' OR '.join(tests)})"
