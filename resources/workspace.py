"""The workspace and its store, as resources."""

from functools import lru_cache

import dagster as dg

from sysrisk_platform.engine.runner import Runner
from sysrisk_platform.families import family_sections
from sysrisk_platform.inputs.journal import upgraded
from sysrisk_platform.workspace import Workspace


@lru_cache(maxsize=1)
def _runner(root: str) -> Runner:
    return Runner(upgraded(Workspace.open(root, family_sections())))


class WorkspaceResource(dg.ConfigurableResource):
    """The folder with the settings, the Parquet store and the published database."""

    root: str

    def open(self) -> Workspace:
        return Workspace.open(self.root, family_sections())

    def runner(self) -> Runner:
        """Shared by the runs of one process, so that signals are built once."""
        runner = _runner(self.root)
        runner.refresh()
        return runner
