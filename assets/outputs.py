"""The unpartitioned assets made from stored tables: returns, evidence, database and report."""

from collections.abc import Sequence
from typing import Any

import dagster as dg

from assets.checks import MATCHES_DECLARATION, check_result, declaration_check
from assets.describe import synthetic_metadata, table_metadata
from assets.staleness import record_staleness
from resources.caller import Caller
from resources.instance import is_from_the_ui
from resources.workspace import WorkspaceResource
from sysrisk_platform import __version__
from sysrisk_platform.engine.family import Family
from sysrisk_platform.engine.returns import DERIVED_FROM, store_derived
from sysrisk_platform.engine.tables import DERIVED_TABLES, RETURNS_TABLE
from sysrisk_platform.engine.totals import WORKSPACE_INFO
from sysrisk_platform.evidence.compute import compute_evidence
from sysrisk_platform.evidence.headlines import HEADLINES
from sysrisk_platform.evidence.tables import EVIDENCE_TABLES
from sysrisk_platform.inputs.quality import check_declared
from sysrisk_platform.inputs.quality.stored import check_stored
from sysrisk_platform.inputs.tables import INPUT_TABLES
from sysrisk_platform.operations.catalog import CATALOG
from sysrisk_platform.operations.publishing import publish
from sysrisk_platform.operations.standing import settle
from sysrisk_platform.operations.tables import ALERTS
from sysrisk_platform.report.page import write_report
from sysrisk_platform.store.files import text_digest
from sysrisk_platform.store.live import shared_connection
from sysrisk_platform.workspace import Workspace

BASIS = "basis"
"""Metadata key: a digest of the tables and settings that an asset was made from, and of itself."""


def basis(workspace: Workspace, asset: str) -> str:
    listed = workspace.store.files_by_table()
    if asset == "returns":
        tables = (*DERIVED_FROM, *DERIVED_TABLES, WORKSPACE_INFO)
        files = [listed[table.name] for table in tables]
    else:
        files = [own for name, own in listed.items() if asset == "report" or name != ALERTS.name]
    exists = asset != "report" or workspace.report.exists()
    return text_digest(__version__, files, workspace.settings_file.read_bytes(), exists)


def is_outdated(instance: dg.DagsterInstance, workspace: Workspace, asset: str) -> bool:
    event = instance.get_latest_materialization_event(dg.AssetKey(asset))
    recorded = event and event.asset_materialization
    return not recorded or recorded.metadata[BASIS].value != basis(workspace, asset)


def _facts(workspace: Workspace, asset: str, **more: Any) -> dict[str, Any]:
    return {BASIS: basis(workspace, asset), **more, **synthetic_metadata(workspace)}


@dg.asset(
    description=RETURNS_TABLE.description,
    group_name="inputs",
    kinds={"pandas", "parquet"},
    deps=[table.name for table in DERIVED_FROM],
    metadata=table_metadata(DERIVED_TABLES),
    check_specs=[declaration_check("returns")],
)
def returns(workspace: WorkspaceResource) -> dg.MaterializeResult:
    folder = workspace.open()
    with folder.store.lock:
        rows = store_derived(folder)
        if folder.has_unapplied_settings:
            check_stored(folder, ["bank_facts"])  # Calendars and currencies may have changed.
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
        with shared_connection(folder.store, CATALOG, [HEADLINES.name]) as database:
            tables = compute_evidence(database)
            folder.store.write(tables)
            facts = _facts(folder, "evidence", rows={t.name: len(r) for t, r in tables.items()})
        findings = [f for t, rows in tables.items() if len(rows) for f in check_declared(t, rows)]
        return dg.MaterializeResult(
            metadata=facts, check_results=[check_result("evidence", MATCHES_DECLARATION, findings)]
        )

    return evidence


def database_asset(results: Sequence[str], families: Sequence[Family]) -> dg.AssetsDefinition:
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
        if is_from_the_ui(context.run):
            for notice in settle(folder, workspace.runner(), families):
                context.log.warning(notice)
            record_staleness(context.instance, folder, families)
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
def report(context: dg.AssetExecutionContext, workspace: WorkspaceResource) -> dg.MaterializeResult:
    folder = workspace.open()
    with folder.store.lock:
        is_current = not is_outdated(context.instance, folder, "evidence")
        write_report(folder, CATALOG, folder.report, stored_evidence=is_current)
        facts = _facts(folder, "report", path=dg.MetadataValue.path(folder.report))
    return dg.MaterializeResult(metadata=facts)
