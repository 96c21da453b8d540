"""The evidence that the measures work."""

from datetime import date

import pandas as pd
from duckdb import DuckDBPyConnection

from sysrisk_platform.declarations import Table

from . import forecasts, rankings, tables
from .report_card import report_card


def compute_evidence(
    database: DuckDBPyConnection, as_of: date | None = None
) -> dict[Table, pd.DataFrame]:
    """Each of EVIDENCE_TABLES, from the forecasts and outcomes known at the close of `as_of`."""

    def query(sql: str) -> pd.DataFrame:
        return database.execute(sql, {"as_of": as_of or date.max}).df()

    losses = rankings.crisis_losses(query)
    rows = {
        tables.EXCEEDANCES: [r for f in tables.FORECASTS for r in forecasts.exceedances(query, f)],
        tables.HELD: [row for band in tables.BANDS for row in forecasts.held(query, band)],
        **{loss.table: forecasts.shortfalls(query, loss) for loss in tables.EXPECTED_LOSSES},
        tables.CRISIS_LOSSES: losses,
        tables.CRISIS_RANKINGS: rankings.crisis_rankings(query, losses),
        tables.AGREEMENT: rankings.agreement(query),
    }
    found = {table: pd.DataFrame(rows[table], columns=table.column_names) for table in rows}
    tested = (found[table] for table in (tables.EXCEEDANCES, tables.HELD, tables.CRISIS_RANKINGS))
    card = pd.DataFrame(report_card(*tested), columns=tables.REPORT_CARD.column_names)
    return {**found, tables.REPORT_CARD: card}
