"""One asset for each stage of a family."""

import warnings
from collections.abc import Iterator, Sequence

import dagster as dg

from assets.checks import MATCHES_DECLARATION, ResultSuite, check_result, declaration_check
from assets.describe import set_partition_metadata, synthetic_metadata, table_metadata
from assets.partitions import Grid, partition_of, requested_keys
from assets.staleness import record_staleness, staleness_check, staleness_result
from resources.caller import Caller
from resources.compute import ComputeResource
from resources.instance import is_from_the_ui
from resources.workspace import WorkspaceResource
from sysrisk_platform.engine.family import Family, Stage
from sysrisk_platform.engine.ledger import Entry
from sysrisk_platform.engine.tables import FITS, PARAMETERS
from sysrisk_platform.engine.task import Outcome
from sysrisk_platform.inputs.quality import Finding
from sysrisk_platform.operations.publishing import publish
from sysrisk_platform.operations.standing import settle

_NONE_FAILED = "no_partition_failed"

warnings.filterwarnings("ignore", "Parameter `backfill_policy`", dg.BetaWarning)


class StageConfig(dg.Config):
    force: bool = False
    """Recompute even the partitions whose inputs, settings and model are unchanged."""


def _facts(entry: Entry | None) -> dict[str, str]:
    if entry is None:
        return {"status": "no data"}
    return {"status": entry.status} | ({"reason": entry.reason} if entry.reason else {})


def stage_asset(
    family: Family, stage: Stage, grid: Grid, families: Sequence[Family]
) -> dg.AssetsDefinition:
    inputs = sorted({table for signal in stage.reads for table in signal.inputs})
    fitted = (FITS, PARAMETERS)
    tables = (*fitted, *stage.tables) if stage.sees == "past" else (*stage.tables, *fitted)
    grain = "bank and window" if stage.per == "bank" else "window"

    @dg.asset(
        name=stage.name,
        description=f"{stage.description} One partition per {grain}.",
        group_name=f"{family.name}_family",
        kinds={"python", "parquet"},
        deps=[*inputs, *(parent.name for parent in stage.after)],
        partitions_def=grid.definition(stage),
        backfill_policy=dg.BackfillPolicy.single_run(),
        code_version=str(stage.version),
        metadata=table_metadata(tables),
        output_required=False,
        check_specs=[
            declaration_check(stage.name),
            staleness_check(stage.name),
            dg.AssetCheckSpec(
                _NONE_FAILED,
                asset=stage.name,
                description="No partition of the run ended in an error. Skips are no errors.",
            ),
        ],
    )
    def _stage(
        context: dg.AssetExecutionContext,
        config: StageConfig,
        workspace: WorkspaceResource,
        compute: ComputeResource,
        caller: dg.ResourceParam[Caller],
    ) -> Iterator[dg.MaterializeResult | dg.AssetCheckResult]:
        requested = {key: partition_of(key) for key in requested_keys(context)}
        runner, suite = workspace.runner(), ResultSuite(tables)

        due = requested.values() if config.force else runner.stale(stage, requested.values())
        caller.stage_started(stage.name, len(due))

        def on_outcome(outcome: Outcome) -> None:
            suite.add(outcome)
            caller.partition_done()

        with compute.executor(runner.panel.settings) as executor:
            report = runner.run(
                family,
                stage,
                requested.values(),
                executor,
                force=config.force,
                on_outcome=on_outcome,
            )
        context.log.info(
            f"Computed {report.statuses.total()} of {len(requested)} partitions "
            f"{dict(report.statuses)}; rows written: {dict(report.rows)}"
        )
        for reason, count in report.pruned.items():
            context.log.warning(f"Deleted {count:,} partitions, because {reason}.")
        if is_from_the_ui(context.run):
            # Nothing else would show a backfill's results in SQL before the next refresh.
            folder = workspace.open()
            for notice in [*settle(folder, runner, families), *publish(folder).notices]:
                context.log.warning(notice)
            record_staleness(context.instance, folder, families)

        ledger = runner.ledger()
        entries = ledger.entries(stage)
        set_partition_metadata(context, {k: _facts(entries.get(p)) for k, p in requested.items()})
        yield dg.MaterializeResult(
            metadata={
                "partitions computed in run": report.statuses.total(),
                "rows written in run": report.rows.total(),
                **synthetic_metadata(workspace.open()),
            }
        )

        # A check, not an exception, so that one bank's failure does not hold up the others.
        failures = [
            Finding(
                stage.name, _NONE_FAILED, "error", False, f"{stage.name}, {bank}, {window}: {why}"
            )
            for (window, bank), why in report.failures.items()
        ]
        findings = suite.findings()
        caller.problems += [f.message for f in (*failures, *findings) if not f.passed]
        yield check_result(stage.name, MATCHES_DECLARATION, findings)
        yield check_result(stage.name, _NONE_FAILED, failures)
        yield staleness_result(stage.name, [p for p in entries if not ledger.is_current(stage, p)])

    return _stage
