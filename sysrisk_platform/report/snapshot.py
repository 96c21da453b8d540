"""The tables as they stood on a day, in a private connection to the store."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date, datetime
from typing import Any

from duckdb import DuckDBPyConnection

from sysrisk_platform.declarations import Catalog, InputError, literal, quoted
from sysrisk_platform.evidence.compute import compute_evidence
from sysrisk_platform.evidence.consensus import by_family_on
from sysrisk_platform.evidence.headlines import GAUGES_SQL, HEADLINES
from sysrisk_platform.store.arrow import to_arrow
from sysrisk_platform.store.live import connect_to_store, load, shared_connection
from sysrisk_platform.workspace import Workspace

from .earlier import load_earlier, show_as_published

_QUOTED_DAYS = "(SELECT date FROM prices UNION ALL SELECT date FROM cds_spreads)"

_READ_OFTEN = ("fits", "partitions", "gauges")

# Histories are thinned to about this many bank-weeks, which bounds the size of the file.
_MOST_BANK_WEEKS = 20_000
_FEW_BANKS = 40
# The shorter span still holds a quarter, the longest period over which a change is split.
_DAILY_SPAN_FEW_BANKS, _DAILY_SPAN = 370, 100

# Weeks run from Sunday. A bank's last day is kept, since it shows the failure, and so are the last
# days of a measure that lags the others, since its change is taken from them.
_PLOTTED_DAYS = """
    CREATE TABLE plotted_days AS
    WITH days AS (SELECT DISTINCT date FROM headlines), weeks AS (
        SELECT max(date) AS date, row_number() OVER (ORDER BY max(date)) AS position
        FROM days GROUP BY date_trunc('week', date + 1)
    )
    SELECT date FROM weeks WHERE position % $week_step = 0
    UNION SELECT max(date) FROM headlines GROUP BY bank
    UNION SELECT date FROM headlines
    QUALIFY date >= max(date) OVER (PARTITION BY measure) - $daily_span::INTEGER"""

_CONSENSUS_DAYS = """(
    SELECT max(date) AS date FROM answered GROUP BY date_trunc('month', date)
    UNION SELECT max(date) FROM answered WHERE date <= $since
)"""
_CONSENSUS = f"""
    CREATE TABLE loaded_consensus AS FROM {by_family_on(_CONSENSUS_DAYS)};
    CREATE OR REPLACE VIEW consensus_families AS FROM loaded_consensus"""


@dataclass(frozen=True)
class Snapshot:
    """Beside the published names, the connection has `gauges`, and `plotted_days` for charts."""

    database: DuckDBPyConnection
    requested: date | None
    published_at: datetime | None
    day: date | None
    """The last day with a result, or failing that with a quote."""
    since: date
    """The day of `headlines_before` and `gauges_before`, from which changes are taken."""
    since_publication: bool
    week_step: int
    """Before the recent, daily part, histories keep one week in so many."""

    def rows(self, sql: str) -> list[dict[str, Any]]:
        return self.database.sql(sql).to_arrow_table().to_pylist()

    def texts(self, sql: str) -> list[str]:
        return [text for (text,) in self.database.execute(sql).fetchall()]

    def value(self, sql: str) -> Any:
        return _value(self.database, sql)


@contextmanager
def take_snapshot(
    workspace: Workspace,
    catalog: Catalog,
    requested: date | None,
    published_at: datetime | None = None,
    stored_evidence: bool = False,
) -> Iterator[Snapshot]:
    store, is_past = workspace.store, bool(requested or published_at)
    with (
        connect_to_store(store, catalog)
        if is_past
        else shared_connection(store, catalog, [HEADLINES.name], altering=True)
    ) as database:
        if requested:
            _hide_what_came_after(database, catalog, requested)
        database.execute(f"CREATE VIEW gauges AS {GAUGES_SQL}")
        if published_at:
            show_as_published(database, published_at, requested)
        for name in (*_READ_OFTEN, HEADLINES.name) if is_past else _READ_OFTEN:
            load(database, name)
        # The stored evidence knows later outcomes, or may be older than the results.
        evidence = {} if stored_evidence else compute_evidence(database, requested)
        for table, rows in evidence.items():
            database.execute(f"DROP VIEW {quoted(table.name)}")
            database.from_arrow(to_arrow(table, rows)).create(table.name)

        n_banks = _value(database, "SELECT count(DISTINCT bank) FROM headlines")
        days = _value(database, "SELECT coalesce(max(date) - min(date), 0) FROM headlines")
        week_step = max(math.ceil(n_banks * days / 7 / _MOST_BANK_WEEKS), 1)
        daily_span = _DAILY_SPAN_FEW_BANKS if n_banks <= _FEW_BANKS else _DAILY_SPAN
        database.execute(_PLOTTED_DAYS, {"daily_span": daily_span, "week_step": week_step})
        day = _value(database, "SELECT max(date) FROM headlines") or _value(
            database, f"SELECT max(date) FROM {_QUOTED_DAYS}"
        )
        since, was_published = load_earlier(database, day or date.today(), past=is_past)
        database.execute(_CONSENSUS.replace("$since", f"DATE '{since}'"))
        yield Snapshot(database, requested, published_at, day, since, was_published, week_step)


def _hide_what_came_after(database: DuckDBPyConnection, catalog: Catalog, day: date) -> None:
    """Views and macros look their tables up by name, so they follow."""
    first = _value(database, f"SELECT min(date) FROM {_QUOTED_DAYS}")
    if first and day < first:
        raise InputError(f"there is no data up to {day}; the workspace's begins on {first}")
    last_quote = _value(database, f"SELECT max(date) FROM {_QUOTED_DAYS} WHERE date <= '{day}'")
    # A window is fitted once it has its first quote.
    limits = {"available_on": day, "date": day, "window_start": last_quote or day}
    for table in catalog.tables:
        if column := next((name for name in limits if name in table.column_names), None):
            name, whole = quoted(table.name), quoted(f"whole_{table.name}")
            database.execute(
                f"ALTER VIEW {name} RENAME TO {whole};"
                f"CREATE VIEW {name} AS FROM {whole} WHERE {column} <= {literal(limits[column])}"
            )


def _value(database: DuckDBPyConnection, sql: str) -> Any:
    return database.execute(sql).fetchall()[0][0]
