"""The daily refresh, and the sensor that watches the inbox."""

import time
import warnings
from collections.abc import Callable, Sequence

import dagster as dg

from assets.launch import Launcher, Selection
from resources.caller import Caller
from resources.compute import ComputeResource
from resources.sources import SourcesResource
from resources.workspace import WorkspaceResource
from sysrisk_platform.engine.family import Family
from sysrisk_platform.inputs import inbox
from sysrisk_platform.settings.core import DagsterSettings
from sysrisk_platform.store.files import text_digest

# A file this fresh may still be being copied.
_SETTLING_SECONDS = 10
# A run that lacks the first tag was cut off. The second counts the tries of what it had begun.
_ENDED_TAG, _TRY_TAG = "sysrisk/ended", "sysrisk/try"
_MOST_TRIES = 4

# Dagster passes this to itself, and would warn of it at every reload.
warnings.filterwarnings("ignore", "Parameter `owners`", dg.BetaWarning)


class _Logging(Caller):
    def __init__(self, warn: Callable[[str], None]) -> None:
        super().__init__()
        self._warn = warn

    def tell(self, notice: str) -> None:
        self._warn(notice)


class RefreshConfig(dg.Config):
    fetch: bool = True
    """Pull the live sources, besides reading the inbox."""


def refresh_job(families: Sequence[Family]) -> dg.JobDefinition:
    # One Dagster job cannot span two partition definitions, nor banks and windows that arrive while
    # it runs. So this step starts an ordinary asset run for each stage that has work.
    @dg.op
    def refresh(
        context: dg.OpExecutionContext,
        config: RefreshConfig,
        workspace: WorkspaceResource,
        compute: ComputeResource,
        sources: SourcesResource,
    ) -> None:
        caller = _Logging(context.log.warning)
        resources = {
            "workspace": workspace,
            "compute": compute,
            "sources": sources,
            "caller": caller,
        }
        launcher = Launcher(workspace.open(), context.instance, resources, families)
        try:
            with launcher.alerting(), launcher.workers_ready():
                launcher.take_in(sources=None if config.fetch else ())
                launcher.forget_old_runs()
                launcher.compute(Selection())
                launcher.publish()
        except Exception:
            context.instance.add_run_tags(context.run.run_id, {_ENDED_TAG: "in an error"})
            raise
        context.instance.add_run_tags(context.run.run_id, {_ENDED_TAG: "whole"})
        context.log.info(f"Computed {caller.partitions_computed} partitions.")
        if caller.problems:
            raise dg.Failure("Refreshed, but with problems:\n" + "\n".join(caller.problems[:20]))

    @dg.job(
        description="New input in; every stale partition, the database and the report out.",
        # dagster.yaml limits the runs with the second tag to one at a time.
        tags={"dagster/priority": "10", "sysrisk/refresh": "true"},
    )
    def daily_refresh() -> None:
        refresh()

    return daily_refresh


def daily_schedule(job: dg.JobDefinition, settings: DagsterSettings) -> dg.ScheduleDefinition:
    return dg.ScheduleDefinition(
        name="daily_schedule",
        job=job,
        cron_schedule=settings.refresh_cron,
        execution_timezone=settings.timezone,
        default_status=dg.DefaultScheduleStatus.RUNNING,
        description="Refreshes every day, and catches up on any days that were missed.",
    )


def inbox_sensor(job: dg.JobDefinition) -> dg.SensorDefinition:
    @dg.sensor(
        name="inbox_sensor",
        job=job,
        minimum_interval_seconds=30,
        default_status=dg.DefaultSensorStatus.RUNNING,
        description="Refreshes when a file in the inbox is new or has changed, and repeats a "
        "refresh that was cut off.",
    )
    def _sensor(
        context: dg.SensorEvaluationContext, workspace: WorkspaceResource
    ) -> dg.RunRequest | dg.SkipReason:
        if retry := _retry(context, job):
            return retry
        arrived = inbox.new_files(workspace.open())
        files = [file for file in arrived if not file.unfinished]
        if not arrived:
            return dg.SkipReason("No new files.")
        if not files or any(0 <= time.time() - f.modified < _SETTLING_SECONDS for f in files):
            return dg.SkipReason("A file is still being written.")
        return dg.RunRequest(
            run_key=text_digest([(f.name, f.modified, f.refused_signature) for f in files]),
            run_config=dg.RunConfig(ops={"refresh": RefreshConfig(fetch=False)}),
        )

    return _sensor


def _retry(context: dg.SensorEvaluationContext, job: dg.JobDefinition) -> dg.RunRequest | None:
    """Dagster's own retries cannot tell a signal from a bad file, which would fail again."""
    try:
        runs = context.instance.get_runs(dg.RunsFilter(job_name=job.name), limit=1)
    except dg.DagsterInvariantViolationError:
        return None  # Called without an instance, so there are no runs.
    if not runs or not runs[0].is_failure or _ENDED_TAG in runs[0].tags:
        return None
    tries = int(runs[0].tags.get(_TRY_TAG, 1))
    if tries >= _MOST_TRIES:
        return None
    tags = {_TRY_TAG: str(tries + 1)}
    return dg.RunRequest(f"after {runs[0].run_id}", run_config=runs[0].run_config, tags=tags)
