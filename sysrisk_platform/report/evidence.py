"""The evidence that the measures work. Importing it loads declarations only."""

from datetime import date
from typing import TYPE_CHECKING

from sysrisk_platform.report import evidence_tables as tables
from sysrisk_platform.report.headlines import HEADLINES
from sysrisk_platform.store.schema import Table

if TYPE_CHECKING:
    import pandas as pd
    from duckdb import DuckDBPyConnection

EVIDENCE_TABLES = (
    tables.EXCEEDANCES,
    tables.MES,
    tables.CRISIS_LOSSES,
    tables.CRISIS_RANKINGS,
    tables.AGREEMENT,
)
EVIDENCE_VIEWS = (HEADLINES,)


def compute_evidence(
    database: "DuckDBPyConnection", as_of: date | None = None
) -> dict[Table, "pd.DataFrame"]:
    """Each of EVIDENCE_TABLES, from the forecasts and outcomes known at the close of `as_of`."""
    import pandas as pd

    from sysrisk_platform.report import forecast_tests, ranking_tests

    def query(sql: str) -> pd.DataFrame:
        return database.execute(sql, {"as_of": as_of or date.max}).df()

    losses = ranking_tests.crisis_losses(query)
    rows = {
        tables.EXCEEDANCES: forecast_tests.exceedances(query),
        tables.MES: forecast_tests.shortfalls(query),
        tables.CRISIS_LOSSES: losses,
        tables.CRISIS_RANKINGS: ranking_tests.crisis_rankings(query, losses),
        tables.AGREEMENT: ranking_tests.agreement(query),
    }
    return {table: pd.DataFrame(rows[table], columns=table.column_names) for table in rows}
