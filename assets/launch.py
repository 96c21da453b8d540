"""Materializing what is missing or stale, in this process. The CLI and the schedule share it."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any

import dagster as dg
from dagster._core.errors import DagsterExecutionInterruptedError

from assets.graph import build_assets, default_resources
from assets.inputs import intake
from assets.outputs import BASIS, basis
from assets.partitions import RANGE_END_TAG, RANGE_START_TAG, Grid, key_of
from resources.instance import process_tag
from sysrisk_platform.engine.family import Family, Stage
from sysrisk_platform.engine.plan import Partition
from sysrisk_platform.engine.runner import Runner
from sysrisk_platform.errors import SysriskError
from sysrisk_platform.families import all_families
from sysrisk_platform.inputs import inbox
from sysrisk_platform.settings.core import ComputeSettings
from sysrisk_platform.store.publish import is_published
from sysrisk_platform.workspace import Workspace

# Events still reach the instance's log, where the UI shows them.
_SILENT = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}
_PARTITIONS_PER_RUN = 300


@dataclass(frozen=True)
class Selection:
    """Which partitions a run is about; an empty part selects all that the settings allow."""

    families: Collection[str] = ()
    banks: Collection[str] = ()
    first_day: date | None = None
    last_day: date | None = None

    def partitions(self, runner: Runner, stage: Stage) -> list[Partition]:
        windows = {
            key
            for key, window in runner.plan.windows.items()
            if window.end.date() >= (self.first_day or date.min)
            and window.start.date() <= (self.last_day or date.max)
        }
        any_bank = stage.per == "window" or not self.banks
        return [
            partition
            for partition in runner.plan.partitions(stage)
            if partition.window_key in windows and (any_bank or partition.bank in self.banks)
        ]


class Launcher:
    """Each step is an ordinary Dagster run in the workspace's instance."""

    def __init__(
        self,
        workspace: Workspace,
        instance: dg.DagsterInstance,
        resources: Mapping[str, Any] | None = None,
        families: Sequence[Family] | None = None,
    ) -> None:
        self._workspace = workspace
        self._instance = instance
        self._resources = {**default_resources(workspace), **(resources or {})}
        self._caller = self._resources["caller"]
        self._families = all_families() if families is None else families

    @property
    def runner(self) -> Runner:
        return self._resources["workspace"].runner()

    @cached_property
    def _grid(self) -> Grid:
        return Grid.of(self.runner.panel)

    @cached_property
    def _assets(self) -> list[dg.AssetsDefinition]:
        return build_assets(self._families, self._grid)

    def take_in(self, *, sources: Sequence[str] | None = (), from_inbox: bool = True) -> None:
        """Store the caller's readings, these sources (None: all configured) and new inbox files."""
        waiting = from_inbox and inbox.new_files(self._workspace)
        if self._caller.readings or sources is None or sources or waiting:
            config = {"inbox": from_inbox, "sources": None if sources is None else list(sources)}
            self._materialize([intake], None, {"intake": config})
        self._update(["returns"] if self._is_outdated("returns") else [])

    def compute(self, selection: Selection, *, force: bool = False) -> None:
        settings = self._workspace.settings
        with self._resources["compute"].executor(settings):
            for family in self._families:
                if family.name in (selection.families or settings[ComputeSettings].families):
                    for stage in family.stages:
                        self._compute_stage(stage, selection, force=force)

    def publish(self, *, evidence: bool = True, report: bool = True) -> None:
        outdated = ["evidence"] if evidence and self._is_outdated("evidence") else []
        if outdated or not is_published(self._workspace):
            outdated.append("database")
        if report and ("evidence" in outdated or self._is_outdated("report")):
            outdated.append("report")
        self._update(outdated)

    def _compute_stage(self, stage: Stage, selection: Selection, *, force: bool) -> None:
        runner = self.runner
        runner.prune(stage)
        # Banks and windows that another process brought in meanwhile are for its run to compute.
        banks, windows = set(self._grid.banks), {window.key for window in self._grid.windows}
        chosen = [
            partition
            for partition in selection.partitions(runner, stage)
            if partition.window_key in windows
            and (stage.per == "window" or partition.bank in banks)
        ]
        stale = chosen if force else runner.stale(stage, chosen)
        # A run that was killed may have stored partitions that Dagster never heard of.
        recorded = self._instance.get_materialized_partitions(dg.AssetKey(stage.name))
        wanted = {*stale, *(p for p in chosen if key_of(stage, p) not in recorded)}
        if wanted:
            self._caller.stage_started(stage.name, len(stale))
        for first, last in self._ranges(wanted, chosen, force=force):
            tags = {RANGE_START_TAG: key_of(stage, first), RANGE_END_TAG: key_of(stage, last)}
            self._materialize(self._assets, [stage.name], {stage.name: {"force": force}}, tags)

    def _ranges(
        self, wanted: set[Partition], chosen: list[Partition], *, force: bool
    ) -> list[tuple[Partition, Partition]]:
        exact = list(self._grid.rectangles(wanted))
        if force or len(exact) < 2:
            return exact
        # A run costs as much as recording some hundreds of partitions that need no work.
        first, last = min(wanted).window_key, max(wanted).window_key
        around = [partition for partition in chosen if first <= partition.window_key <= last]
        wide = list(self._grid.rectangles(around))
        saved = (len(exact) - len(wide)) * _PARTITIONS_PER_RUN
        return wide if saved > len(around) - len(wanted) else exact

    def _is_outdated(self, asset: str) -> bool:
        event = self._instance.get_latest_materialization_event(dg.AssetKey(asset))
        recorded = event and event.asset_materialization
        return not recorded or recorded.metadata[BASIS].value != basis(self._workspace, asset)

    def _update(self, names: list[str]) -> None:
        if names:
            self._caller.stage_started(", ".join(names), 0)
            self._materialize(self._assets, names)

    def _materialize(
        self,
        assets: Sequence[dg.AssetsDefinition],
        selection: Sequence[str] | None,
        config: Mapping[str, Any] | None = None,
        tags: Mapping[str, str] | None = None,
    ) -> None:
        ops = {name: {"config": values} for name, values in (config or {}).items()}
        try:
            result = dg.materialize(
                assets,
                selection=selection and dg.AssetSelection.assets(*selection),
                instance=self._instance,
                resources=self._resources,
                run_config={**_SILENT, "ops": ops},
                tags={**process_tag(), **(tags or {})},
            )
        except DagsterExecutionInterruptedError:
            raise KeyboardInterrupt from None
        if not result.success:
            raise SysriskError(f"Dagster run {result.run_id} did not finish; see `sysrisk ui`")
