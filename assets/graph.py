"""All assets of a workspace, and the resources that they run with."""

from collections.abc import Sequence
from typing import Any

import dagster as dg

from assets.families import stage_asset
from assets.inputs import intake
from assets.outputs import database_asset, evidence_asset, report, returns
from assets.partitions import Grid
from resources.caller import Caller
from resources.compute import ComputeResource
from resources.sources import SourcesResource
from resources.workspace import WorkspaceResource
from sysrisk_platform.engine.family import Family, stages_for
from sysrisk_platform.workspace import Workspace


def default_resources(workspace: Workspace) -> dict[str, Any]:
    return {
        "workspace": WorkspaceResource(root=str(workspace.root)),
        "compute": ComputeResource(),
        "sources": SourcesResource(),
        "caller": Caller(),
    }


def build_assets(families: Sequence[Family], grid: Grid) -> list[dg.AssetsDefinition]:
    stages = stages_for(families)
    feeding_others = {parent for _, stage in stages for parent in stage.after}
    last = [stage.name for _, stage in stages if stage not in feeding_others]
    return [
        intake,
        returns,
        *(stage_asset(family, stage, grid, families) for family, stage in stages),
        evidence_asset(last),
        database_asset(last, families),
        report,
    ]
