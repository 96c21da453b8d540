"""The daily refresh, and the sensor that watches the inbox."""

import time
import warnings
from collections.abc import Sequence

import dagster as dg

from assets.launch import Launcher, Selection
from resources.caller import Caller
from resources.compute import ComputeResource
from resources.sources import SourcesResource
from resources.workspace import WorkspaceResource
from sysrisk_platform.engine.family import Family
from sysrisk_platform.engine.fingerprint import text_digest
from sysrisk_platform.inputs import inbox
from sysrisk_platform.settings.core import DagsterSettings

# A file this fresh may still be being copied.
_SETTLING_SECONDS = 10

# Dagster passes this to itself, and would warn of it at every reload.
warnings.filterwarnings("ignore", "Parameter `owners`", dg.BetaWarning)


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
        caller = Caller()
        resources = {
            "workspace": workspace,
            "compute": compute,
            "sources": sources,
            "caller": caller,
        }
        launcher = Launcher(workspace.open(), context.instance, resources, families)
        launcher.take_in(sources=None if config.fetch else ())
        launcher.compute(Selection())
        launcher.publish()
        context.log.info(f"Computed {caller.partitions_computed} partitions.")
        if caller.problems:
            raise dg.Failure("Refreshed, but with problems:\n" + "\n".join(caller.problems[:20]))

    @dg.job(description="New input in; every stale partition, the database and the report out.")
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
        description="Refreshes when a file in the inbox is new or has changed.",
    )
    def _sensor(workspace: WorkspaceResource) -> dg.RunRequest | dg.SkipReason:
        files = inbox.new_files(workspace.open())
        if not files:
            return dg.SkipReason("No new files.")
        if any(0 <= time.time() - file.modified < _SETTLING_SECONDS for file in files):
            return dg.SkipReason("A file is still being written.")
        return dg.RunRequest(
            run_key=text_digest([(f.name, f.modified, f.refused_signature) for f in files]),
            run_config=dg.RunConfig(ops={"refresh": RefreshConfig(fetch=False)}),
        )

    return _sensor
