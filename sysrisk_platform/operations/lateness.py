"""The series that have fallen behind the others, and are not known to have ended."""

from collections.abc import Iterator
from typing import NamedTuple

from duckdb import DuckDBPyConnection

from sysrisk_platform.declarations import Catalog, Chapter
from sysrisk_platform.engine.tables import DERIVED_TABLES
from sysrisk_platform.engine.totals import CARRY_DAYS, GONE, TOTALS_TABLES
from sysrisk_platform.inputs.tables import MARKET_CAPS
from sysrisk_platform.store.live import connect_to_store
from sysrisk_platform.workspace import Workspace

_LATE = f"""
    WITH ends AS (
        SELECT 'prices' AS what, ticker, max(date) AS last FROM returns GROUP BY ticker
        UNION ALL SELECT 'market caps', ticker, max(date) FROM market_caps GROUP BY ticker
    ), markets AS (SELECT DISTINCT market AS ticker FROM banks), days AS (
        SELECT DISTINCT date FROM returns SEMI JOIN banks USING (ticker)
    ), missed AS (
        SELECT what, ticker, last, ticker IN (FROM markets) AS is_index, days.date
        FROM ends JOIN days ON days.date > last
        WHERE (ticker IN (SELECT ticker FROM banks) OR ticker IN (FROM markets) AND what = 'prices')
        AND NOT EXISTS (
            SELECT 1 FROM bank_closures AS shut JOIN banks USING (ticker)
            WHERE shut.date = days.date AND ends.ticker IN (banks.ticker, banks.market)
        ) AND ticker NOT IN (SELECT bank FROM ({GONE}) WHERE back IS NULL)
    )
    SELECT ticker, string_agg(DISTINCT what, ' and ' ORDER BY what DESC), min(last), max(date),
        count(DISTINCT date), bool_or(is_index)
    FROM missed WHERE is_index OR last >= (SELECT max(date) FROM days) - {CARRY_DAYS}
    GROUP BY ticker ORDER BY ticker"""


class Late(NamedTuple):
    name: str
    trading_days: int
    message: str


def late_series(database: DuckDBPyConnection) -> Iterator[Late]:
    for name, what, last, newest, days, is_index in database.execute(_LATE).fetchall():
        result = (
            "Measures against the market stop there."
            if is_index
            else "Totals carry its last figures; if it is gone, say so in `totals.gone`."
        )
        message = f"{name}'s {what} end on {last}, though the data runs to {newest}. {result}"
        yield Late(name, days, message)


def late_in(workspace: Workspace) -> list[Late]:
    tables = (MARKET_CAPS, *DERIVED_TABLES, *TOTALS_TABLES)
    with connect_to_store(workspace.store, Catalog((Chapter("", tables),))) as database:
        return list(late_series(database))
