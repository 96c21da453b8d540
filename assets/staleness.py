"""Showing stale partitions in Dagster, as a check that fails until they are recomputed."""

from collections.abc import Iterable

import dagster as dg

from sysrisk_platform.engine.family import Family, stages_for
from sysrisk_platform.engine.totals import STALE_PARTITIONS
from sysrisk_platform.workspace import Workspace

ARE_CURRENT = "partitions_are_current"
_MOST_NAMED = 20


def staleness_check(asset: str) -> dg.AssetCheckSpec:
    about = "Every stored partition matches its inputs and settings."
    return dg.AssetCheckSpec(ARE_CURRENT, asset=asset, description=about)


def _description(stale: list[tuple[str, str]]) -> str | None:
    named = ", ".join(f"{bank} {window}" for window, bank in sorted(stale)[-_MOST_NAMED:])
    return f"{len(stale):,} partitions are stale, the latest being {named}" if stale else None


def staleness_result(asset: str, stale: list[tuple[str, str]]) -> dg.AssetCheckResult:
    """`stale` are windows and banks."""
    return dg.AssetCheckResult(
        passed=not stale,
        asset_key=asset,
        check_name=ARE_CURRENT,
        description=_description(stale),
        metadata={"stale partitions": len(stale)},
    )


def record_staleness(
    instance: dg.DagsterInstance, workspace: Workspace, families: Iterable[Family]
) -> None:
    """Inputs and settings change without a run of the asset, so this reports outside of one."""
    rows = workspace.store.read(STALE_PARTITIONS)
    keys = [dg.AssetCheckKey(dg.AssetKey(s.name), ARE_CURRENT) for _, s in stages_for(families)]
    latest = instance.event_log_storage.get_latest_asset_check_execution_by_key(keys)
    for key in keys:
        own = rows[rows["asset"] == key.asset_key.path[0]]
        stale = list(zip(own["window_start"].dt.strftime("%Y-%m-%d"), own["bank"], strict=True))
        said = latest[key].evaluation if key in latest else None
        if getattr(said, "description", None) != _description(stale):
            evaluation = dg.AssetCheckEvaluation(
                key.asset_key,
                ARE_CURRENT,
                passed=not stale,
                metadata={"stale partitions": dg.MetadataValue.int(len(stale))},
                description=_description(stale),
            )
            instance.report_runless_asset_event(evaluation)
