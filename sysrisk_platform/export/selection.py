"""Which tables and rows an export holds."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import pyarrow as pa
from duckdb import DuckDBPyConnection

from sysrisk_platform.declarations import (
    BANK,
    DATE,
    Catalog,
    InputError,
    Table,
    View,
    literal,
    number,
    quoted,
    suggestion,
    text,
)
from sysrisk_platform.engine.tables import FITS, PARAMETERS
from sysrisk_platform.evidence.headlines import all_headlines
from sysrisk_platform.evidence.tables import EVIDENCE_TABLES
from sysrisk_platform.families import all_families

Relation = Table | View

_DATE_COLUMNS = ("date", "window_start", "period_end")
_BANK_COLUMNS = ("bank", "ticker")

SUMMARY = View(
    "summary",
    "Every family's ranking measures side by side, a row for each bank and date.",
    "SELECT date, bank, "
    + "".join(
        f"any_value(value) FILTER (measure = {literal(headline.name)}) AS {quoted(headline.name)}, "
        for _, headline in all_headlines()
    )
    + "string_agg(measure, ' ' ORDER BY measure) FILTER (NOT converged) AS unconverged, "
    "string_agg(measure, ' ' ORDER BY measure) FILTER (mark IS NOT NULL) AS marked "
    "FROM headlines GROUP BY date, bank",
    DATE,
    BANK,
    *(number(h.name, h.unit, h.meaning, nullable=True) for _, h in all_headlines()),
    text("unconverged", "The row's measures that rest on an unconverged fit.", nullable=True),
    text("marked", "Those that are implausible; `headlines.mark` says why.", nullable=True),
)


@dataclass(frozen=True)
class Selection:
    """The rows wanted. A filter applies to the tables that have a column for it."""

    tables: Sequence[str] = ()
    banks: Sequence[str] = ()
    first: date | None = None
    last: date | None = None

    def query(self, relation: Relation) -> str:
        names = [column.name for column in relation.columns]
        conditions = ["true"]
        if dated_by := next((name for name in _DATE_COLUMNS if name in names), None):
            if self.first:
                conditions.append(f"{dated_by} >= {_earliest(dated_by, self.first)}")
            if self.last:
                conditions.append(f"{dated_by} <= {literal(self.last)}")
        if self.banks and (owner := next((n for n in _BANK_COLUMNS if n in names), None)):
            conditions.append(f"{owner} IN ({', '.join(map(literal, self.banks))})")
        source = f"({relation.sql})" if relation is SUMMARY else quoted(relation.name)
        return f"FROM {source} WHERE {' AND '.join(conditions)}"


def _earliest(column: str, first: date) -> str:
    """The window in force on the first day began before it."""
    day = f"DATE {literal(first)}"
    if column != "window_start":
        return day
    return (
        f"coalesce((SELECT max(window_start) FROM partitions WHERE window_start <= {day}), {day})"
    )


def relations_named(catalog: Catalog, names: Sequence[str]) -> list[Relation]:
    views = [query for query in catalog.queries if isinstance(query, View)]
    known: dict[str, Relation] = {item.name: item for item in (SUMMARY, *views)}
    known |= {table.name: table for table in catalog.tables}
    for name in names:
        if name not in known:
            raise InputError(f"unknown table '{name}'; {suggestion(name, known)}")
    return [known[name] for name in dict.fromkeys(names)]


def result_relations() -> list[Relation]:
    results = [table for family in all_families() for table in family.tables]
    return [SUMMARY, *results, *EVIDENCE_TABLES, FITS, PARAMETERS]


def require_banks(database: DuckDBPyConnection, banks: Sequence[str]) -> None:
    tickers = "SELECT ticker FROM prices UNION SELECT ticker FROM cds_spreads ORDER BY 1"
    known = [row[0] for row in database.execute(tickers).fetchall()] if banks else []
    for bank in banks:
        if bank not in known:
            raise InputError(f"unknown bank '{bank}'; {suggestion(bank, known)}")


def count_rows(database: DuckDBPyConnection, relation: Relation, selection: Selection) -> int:
    return database.execute(f"SELECT count(*) {selection.query(relation)}").fetchall()[0][0]


def read_rows(database: DuckDBPyConnection, relation: Relation, selection: Selection) -> pa.Table:
    order = ", ".join(map(quoted, relation.key)) if isinstance(relation, Table) else "ALL"
    return database.sql(f"{selection.query(relation)} ORDER BY {order}").to_arrow_table()
