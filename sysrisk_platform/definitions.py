"""Dagster definitions of the workspace that $SYSRISK_WORKSPACE names."""

from collections.abc import Mapping, Sequence
from typing import Any

import dagster as dg

from assets.automation import daily_schedule, inbox_sensor, refresh_job
from assets.graph import build_assets, default_resources
from assets.partitions import Grid
from sysrisk_platform.engine.family import Family
from sysrisk_platform.engine.runner import Runner
from sysrisk_platform.families import all_families, family_sections
from sysrisk_platform.settings.core import DagsterSettings
from sysrisk_platform.workspace import Workspace


def build_definitions(
    workspace: Workspace,
    resources: Mapping[str, Any] | None = None,
    families: Sequence[Family] | None = None,
) -> dg.Definitions:
    """`resources` replaces any of the default ones."""
    families = all_families() if families is None else families
    job = refresh_job(families)
    return dg.Definitions(
        assets=build_assets(families, Grid.of(Runner(workspace).panel)),
        jobs=[job],
        schedules=[daily_schedule(job, workspace.settings[DagsterSettings])],
        sensors=[inbox_sensor(job)],
        resources={**default_resources(workspace), **(resources or {})},
        # Steps take turns: each one spreads its own partitions over all the workers.
        executor=dg.in_process_executor,
    )


@dg.definitions
def defs() -> dg.Definitions:
    return build_definitions(Workspace.open(None, family_sections()))
