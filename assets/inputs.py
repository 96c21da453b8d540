"""Raw inputs, and the checked tables that they become."""

from collections.abc import Iterator, Mapping
from datetime import date

import dagster as dg

from assets.checks import MATCHES_DECLARATION, check_result, declaration_check
from assets.describe import synthetic_metadata, table_metadata
from resources.caller import Caller
from resources.instance import is_from_the_ui
from resources.sources import SourcesResource
from resources.workspace import WorkspaceResource
from sysrisk_platform.declarations import Table
from sysrisk_platform.inputs import inbox
from sysrisk_platform.inputs.journal import Change
from sysrisk_platform.inputs.merge import Stored, store_reading, store_readings
from sysrisk_platform.inputs.quality import Finding
from sysrisk_platform.inputs.sources import configured_sources
from sysrisk_platform.inputs.sources.tables import freshness, record_attempt
from sysrisk_platform.inputs.tables import INPUT_TABLES, SERIES_TABLES
from sysrisk_platform.store.files import text_digest
from sysrisk_platform.workspace import Workspace

_PLAUSIBLE, _ACCEPTED, _FRESH = "looks_plausible", "all_input_accepted", "sources_are_fresh"
_LOG = "input_log"


class IntakeConfig(dg.Config):
    inbox: bool = True
    """Read the new files in the workspace's inbox."""
    sources: list[str] | None = None
    """The live sources to pull; by default all that sysrisk.toml configures."""


def _specs() -> Iterator[dg.AssetSpec]:
    for table in INPUT_TABLES.values():
        raw = [f"raw_{table.name}"] if table in SERIES_TABLES else []
        for key in raw:
            yield dg.AssetSpec(
                key,
                description=f"Rows for `{table.name}` as read from files and live sources.",
                group_name="raw",
                kinds={"csv"},
                skippable=True,
            )
        yield dg.AssetSpec(
            table.name,
            deps=raw,
            description=f"{table.description} Rows are checked before they are stored.",
            group_name="inputs",
            kinds={"greatexpectations", "parquet"},
            metadata=table_metadata([table]),
            skippable=True,
        )
    yield dg.AssetSpec(
        _LOG, description="What became of each file and live source.", group_name="inputs"
    )


def _check_specs() -> Iterator[dg.AssetCheckSpec]:
    for table in SERIES_TABLES:
        yield declaration_check(table.name)
        yield dg.AssetCheckSpec(
            _PLAUSIBLE,
            asset=table.name,
            description="Great Expectations warnings: gaps, stale quotes, splits, unit changes.",
        )
    yield dg.AssetCheckSpec(_ACCEPTED, asset=_LOG, description="No file or download was refused.")
    yield dg.AssetCheckSpec(_FRESH, asset=_LOG, description="Every live source is up to date.")


# One step, because a workbook's tables are stored together or not at all, and because a failed
# check would not hold back a backfill in another run.
@dg.multi_asset(specs=list(_specs()), check_specs=list(_check_specs()), can_subset=True)
def intake(
    context: dg.AssetExecutionContext,
    config: IntakeConfig,
    workspace: WorkspaceResource,
    sources: SourcesResource,
    caller: dg.ResourceParam[Caller],
) -> Iterator[dg.MaterializeResult | dg.AssetCheckResult]:
    """Reads, checks and stores new input. Selecting any of its assets brings in all of them."""
    folder, outcomes = workspace.open(), []
    for stored in _store_all(folder, config, sources, caller):
        outcomes.append(stored)
        caller.input_stored(stored)
        context.log.info("\n".join([stored.source, *stored.notes, *stored.new_warnings]))
        if stored.refusal:
            context.log.error(stored.refusal)
            caller.problems.append(stored.refusal)
    # A backfill takes a skipped asset for a failed one, and gives up on all that depends on it.
    for event in _events(folder, outcomes, every_table=is_from_the_ui(context.run)):
        if isinstance(event, dg.MaterializeResult):
            selected = event.asset_key in context.selected_asset_keys
        else:
            key = dg.AssetCheckKey(event.asset_key, event.check_name)  # type: ignore[arg-type]
            selected = key in context.selected_asset_check_keys
        if selected:
            yield event


def _store_all(
    workspace: Workspace, config: IntakeConfig, sources: SourcesResource, caller: Caller
) -> Iterator[Stored]:
    yield from store_readings(workspace, caller.readings)
    names = configured_sources(workspace.settings) if config.sources is None else config.sources
    for fetched in sources.fetch(workspace, names) if names else ():
        if fetched.reading is None:
            stored = Stored(fetched.name, str(fetched.error), [], {})
        else:
            stored = store_reading(workspace, fetched.reading)
        record_attempt(workspace, fetched.name, stored.refusal, fetched.reading)
        yield stored
    if config.inbox:
        yield from inbox.take_in(workspace)


def _materializations(
    workspace: Workspace, table: Table, changes: Mapping[str, Change]
) -> Iterator[dg.MaterializeResult]:
    label = synthetic_metadata(workspace)
    if table in SERIES_TABLES:
        read = sum(c.added + c.updated + c.unchanged for c in changes.values())
        facts = {"dagster/row_count": read, "sources": ", ".join(changes), **label}
        yield dg.MaterializeResult(asset_key=f"raw_{table.name}", metadata=facts)
    totals = [change.total for change in changes.values()]
    counts = {
        "dagster/row_count": totals[-1] if totals else len(workspace.store.read(table)),
        "rows added": sum(change.added for change in changes.values()),
        "rows updated": sum(change.updated for change in changes.values()),
    }
    # By content, so that a run which brought nothing new marks nothing downstream as outdated.
    version = dg.DataVersion(text_digest(workspace.store.files_by_table()[table.name]))
    yield dg.MaterializeResult(
        asset_key=table.name, metadata={**counts, **label}, data_version=version
    )


def _events(
    workspace: Workspace, outcomes: list[Stored], *, every_table: bool
) -> Iterator[dg.MaterializeResult | dg.AssetCheckResult]:
    for table in INPUT_TABLES.values():
        name = table.name
        changes = {
            o.source: o.changes[name] for o in outcomes if name in o.changes and not o.refusal
        }
        if changes or every_table:
            yield from _materializations(workspace, table, changes)
        findings = [f for outcome in outcomes for f in outcome.findings if f.table == name]
        if findings and table in SERIES_TABLES:
            errors = [finding for finding in findings if finding.severity == "error"]
            warnings = [finding for finding in findings if finding.severity == "warning"]
            yield check_result(name, MATCHES_DECLARATION, errors)
            yield check_result(name, _PLAUSIBLE, warnings, warning=True)

    accepted = [Finding(_LOG, _ACCEPTED, "error", not o.refusal, o.refusal or "") for o in outcomes]
    log = {outcome.source: outcome.refusal or "stored" for outcome in outcomes}
    yield dg.MaterializeResult(asset_key=_LOG, metadata={"outcomes": log})
    yield check_result(_LOG, _ACCEPTED, accepted)
    yield check_result(_LOG, _FRESH, freshness(workspace, date.today()))
