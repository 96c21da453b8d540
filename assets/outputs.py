"""The unpartitioned assets made from stored tables: returns, evidence, database and report."""

from collections.abc import Sequence
from typing import Any

import dagster as dg
import pandas as pd

from assets.checks import MATCHES_DECLARATION, check_result, declaration_check
from assets.describe import synthetic_metadata, table_metadata
from resources.caller import Caller
from resources.workspace import WorkspaceResource
from sysrisk_platform import __version__
from sysrisk_platform.catalog import WORKSPACE_INFO
from sysrisk_platform.engine.fingerprint import text_digest
from sysrisk_platform.engine.tables import RETURNS_TABLE
from sysrisk_platform.inputs.quality import check_declared
from sysrisk_platform.inputs.returns import daily_returns
from sysrisk_platform.inputs.tables import INPUT_TABLES, MARKET_INDICES, PRICES
from sysrisk_platform.report.evidence import EVIDENCE_TABLES, compute_evidence
from sysrisk_platform.report.page import write_report
from sysrisk_platform.store.live import connect_to_store
from sysrisk_platform.store.publish import publish
from sysrisk_platform.workspace import FORMAT_VERSION, Workspace

BASIS = "basis"
"""Metadata key: a digest of the tables and settings that an asset was made from, and of itself."""


def basis(workspace: Workspace, asset: str) -> str:
    listed = workspace.store.files_by_table()
    if asset == "returns":
        tables = (PRICES, MARKET_INDICES, RETURNS_TABLE, WORKSPACE_INFO)
        files = [listed[table.name] for table in tables]
    else:
        files = list(listed.values())
    exists = asset != "report" or workspace.report.exists()
    return text_digest(__version__, files, workspace.settings_file.read_bytes(), exists)


def _facts(workspace: Workspace, asset: str, **more: Any) -> dict[str, Any]:
    return {BASIS: basis(workspace, asset), **more, **synthetic_metadata(workspace)}


def _workspace_info(workspace: Workspace) -> pd.DataFrame:
    general = workspace.settings.general
    indices = workspace.store.read(MARKET_INDICES).sort_values("position")["ticker"]
    facts = {
        "calendar": general.calendar,
        "window": general.window,
        "currency": general.currency,
        "market": general.market or next(iter(indices), None),
        "system": general.system,
        "synthetic": str(workspace.synthetic).lower(),
        "format_version": str(FORMAT_VERSION),
    }
    return pd.DataFrame(facts.items(), columns=["name", "value"])


@dg.asset(
    description=RETURNS_TABLE.description,
    group_name="inputs",
    kinds={"pandas", "parquet"},
    deps=[PRICES.name, MARKET_INDICES.name],
    metadata=table_metadata([RETURNS_TABLE]),
    check_specs=[declaration_check("returns")],
)
def returns(workspace: WorkspaceResource) -> dg.MaterializeResult:
    folder = workspace.open()
    with folder.store.lock:
        rows = daily_returns(folder.store.read(PRICES), folder.settings.general.calendar)
        folder.store.write({RETURNS_TABLE: rows, WORKSPACE_INFO: _workspace_info(folder)})
        facts = _facts(folder, "returns", **{"dagster/row_count": len(rows)})
    findings = check_declared(RETURNS_TABLE, rows) if len(rows) else []
    return dg.MaterializeResult(
        metadata=facts, check_results=[check_result("returns", MATCHES_DECLARATION, findings)]
    )


def evidence_asset(results: Sequence[str]) -> dg.AssetsDefinition:
    @dg.asset(
        description="Backtests of the out-of-sample history, and how the methods agree.",
        group_name="outputs",
        kinds={"duckdb", "parquet"},
        deps=["returns", "crises", *results],
        metadata=table_metadata(EVIDENCE_TABLES),
        check_specs=[declaration_check("evidence")],
    )
    def evidence(workspace: WorkspaceResource) -> dg.MaterializeResult:
        folder = workspace.open()
        with connect_to_store(folder.store) as database:
            tables = compute_evidence(database)
            folder.store.write(tables)
            facts = _facts(folder, "evidence", rows={t.name: len(r) for t, r in tables.items()})
        findings = [f for t, rows in tables.items() if len(rows) for f in check_declared(t, rows)]
        return dg.MaterializeResult(
            metadata=facts, check_results=[check_result("evidence", MATCHES_DECLARATION, findings)]
        )

    return evidence


def database_asset(results: Sequence[str]) -> dg.AssetsDefinition:
    @dg.asset(
        description="sysrisk.duckdb: every table, view and macro, swapped in whole.",
        group_name="outputs",
        kinds={"duckdb"},
        deps=[*INPUT_TABLES, "returns", "evidence", *results],
    )
    def database(
        context: dg.AssetExecutionContext,
        workspace: WorkspaceResource,
        caller: dg.ResourceParam[Caller],
    ) -> dg.MaterializeResult:
        folder = workspace.open()
        publication = publish(folder)
        for notice in publication.notices:
            context.log.warning(notice)
            caller.tell(notice)
        return dg.MaterializeResult(
            metadata={
                "path": dg.MetadataValue.path(publication.path),
                "megabytes": round(publication.path.stat().st_size / 1e6, 1),
                "changed": ", ".join(publication.changed),
                **synthetic_metadata(folder),
            }
        )

    return database


@dg.asset(
    description="report.html: one page on who is risky, what changed and how sure that is.",
    group_name="outputs",
    kinds={"plotly"},
    deps=["database"],
)
def report(workspace: WorkspaceResource) -> dg.MaterializeResult:
    folder = workspace.open()
    with folder.store.lock:
        write_report(folder, folder.report)
        facts = _facts(folder, "report", path=dg.MetadataValue.path(folder.report))
    return dg.MaterializeResult(metadata=facts)
