"""Materializing what is missing or stale, in this process. The CLI and the schedule share it."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any

import dagster as dg
from dagster._core.errors import DagsterExecutionInterruptedError

from assets.graph import build_assets, default_resources
from assets.inputs import intake
from assets.outputs import is_outdated
from assets.partitions import RANGE_END_TAG, RANGE_START_TAG, Grid, key_of
from assets.staleness import record_staleness
from resources.instance import forget_old_runs, process_tag
from sysrisk_platform.declarations import SysriskError
from sysrisk_platform.engine.executors import LocalWorkers
from sysrisk_platform.engine.family import Family, Stage, by_level, stages_for
from sysrisk_platform.engine.plan import Partition
from sysrisk_platform.engine.runner import MOST_AHEAD, Runner
from sysrisk_platform.families import all_families
from sysrisk_platform.inputs import inbox
from sysrisk_platform.inputs.journal import upgraded
from sysrisk_platform.operations.alerts import deliver, raise_alerts, require_known_measures
from sysrisk_platform.operations.lateness import late_in
from sysrisk_platform.operations.publishing import is_published, publish
from sysrisk_platform.operations.standing import settle
from sysrisk_platform.settings.core import ComputeSettings, DagsterSettings
from sysrisk_platform.store.live import keeping_connections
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
        require_known_measures(workspace.settings)
        self._workspace = upgraded(workspace)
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
        files = inbox.new_files(self._workspace) if from_inbox else []
        for file in files:
            if file.unfinished:
                self._caller.tell(f"{file.name} is not read yet: {file.unfinished}.")
        waiting = any(not file.unfinished for file in files)
        waiting |= from_inbox and bool(inbox.departed_refusals(self._workspace))
        if self._caller.readings or sources is None or sources or waiting:
            config = {"inbox": from_inbox, "sources": None if sources is None else list(sources)}
            self._materialize([intake], None, {"intake": config})
        self._update(["returns"] if self._is_outdated("returns") else [])

    @contextmanager
    def workers_ready(self) -> Iterator[None]:
        """If the inbox has news, local workers start while it is read, and serve `compute`."""
        with self._resources["compute"].executor(self._workspace.settings) as executor:
            if isinstance(executor, LocalWorkers) and inbox.new_files(self._workspace):
                stages = stages_for(self._families)
                executor.warm_up(sorted({stage.compute.__module__ for _, stage in stages}))
            yield

    def compute(self, selection: Selection, *, force: bool = False) -> None:
        settings = self._workspace.settings
        names = selection.families or settings[ComputeSettings].families
        chosen = [family for family in self._families if not names or family.name in names]
        pruned = sum((self.runner.prune(stage) for _, stage in stages_for(chosen)), Counter[str]())
        for reason, count in pruned.items():
            self._caller.tell(f"Deleted {count:,} partitions of results, because {reason}.")
        with self._resources["compute"].executor(settings) as executor:
            for level in by_level(stages_for(chosen)):
                # A run costs more than a day's work of most stages, so those that can share one.
                runs: dict[tuple[str, str], dict[str, Any]] = defaultdict(dict)
                work = []
                # In the order of Dagster's steps, and the windows' long tasks first.
                for family, stage in sorted(level, key=lambda e: (e[1].per == "bank", e[1].name)):
                    forced = force and family in chosen
                    stale, ranges = self._due(stage, selection, force=forced)
                    work.append((family, stage, stale))
                    for first, last in ranges:
                        keys = key_of(stage, first), key_of(stage, last)
                        runs[keys][stage.name] = {"force": forced}
                with self.runner.ahead(work, executor):
                    # Many banks keep the other workers busy while a window's task takes its time.
                    is_crowded = len(self._grid.banks) > MOST_AHEAD["bank"]
                    for (start, end), config in [*runs.items()][:: -1 if is_crowded else 1]:
                        tags = {RANGE_START_TAG: start, RANGE_END_TAG: end}
                        self._materialize(self._assets, list(config), config, tags)

    def is_settled(self) -> bool:
        """Whether a whole run would find nothing to do."""
        runner, workspace = self.runner, self._workspace
        names = workspace.settings[ComputeSettings].families
        stages = stages_for(f for f in self._families if not names or f.name in names)
        return not (
            workspace.has_unapplied_settings
            or inbox.new_files(workspace)
            or any(runner.stale(stage, runner.plan.partitions(stage)) for _, stage in stages)
            or any(map(self._is_outdated, ("returns", "evidence", "report")))
        ) and is_published(workspace)

    def forget_old_runs(self) -> None:
        """Before `compute`, which records again the partitions that went with their runs."""
        forget_old_runs(self._instance, self._workspace.settings[DagsterSettings].keep_days)

    @contextmanager
    def alerting(self) -> Iterator[None]:
        """Around a run: an error that ends it reaches the rules of kind `run`."""
        try:
            yield
        except Exception as error:
            # What broke the run may break this too, and must stay the error that is shown.
            with suppress(Exception):
                if raise_alerts(self._workspace, [str(error) or repr(error)]):
                    deliver(self._workspace)
                    publish(self._workspace)
            raise

    @keeping_connections()
    def publish(self, *, computed: bool = True, report: bool = True) -> None:
        """`computed` is false if only inputs were taken in; the evidence then stays as it is."""
        failures = self._caller.problems if computed else None
        for notice in settle(self._workspace, self.runner, self._families, failures):
            self._caller.tell(notice)
        record_staleness(self._instance, self._workspace, self._families)
        for late in late_in(self._workspace) if computed else ():
            self._caller.tell(f"Late: {late.message}")
        outdated = ["evidence"] if computed and self._is_outdated("evidence") else []
        if outdated or not is_published(self._workspace):
            outdated.append("database")
        if report and ("evidence" in outdated or self._is_outdated("report")):
            outdated.append("report")
        self._update(outdated)

    def _due(
        self, stage: Stage, selection: Selection, *, force: bool
    ) -> tuple[list[Partition], list[tuple[Partition, Partition]]]:
        """The partitions to compute, and the corners of the ranges that need a run."""
        runner = self.runner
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
        return stale, self._ranges(wanted, chosen, force=force)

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
        return is_outdated(self._instance, self._workspace, asset)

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
