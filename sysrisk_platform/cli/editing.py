"""What the commands share that change inputs, or read results, without running Dagster."""

from collections.abc import Callable
from pathlib import Path

from sysrisk_platform.declarations import InputError
from sysrisk_platform.families import family_sections
from sysrisk_platform.workspace import Workspace

from .common import console, notify


def edit_inputs(root: Path | None, edit: Callable[[Workspace], list[str]]) -> None:
    from sysrisk_platform.engine.totals import STALE_PARTITIONS

    workspace = Workspace.open(root, family_sections())
    console.print("\n".join(edit(workspace)))
    _catch_up(workspace)
    if stale := len(workspace.store.read(STALE_PARTITIONS)):
        console.print(f"{stale:,} partitions are marked stale until `sysrisk run`.")


def opened_for_reading(root: Path | None) -> Workspace:
    """If the settings were edited since the last run, what that makes stale is marked first."""
    workspace = Workspace.open(root, family_sections())
    if workspace.has_unapplied_settings:
        try:
            _catch_up(workspace)
        except (InputError, OSError) as error:
            notify(f"These results are of earlier settings than sysrisk.toml's: {error}", "yellow")
    return workspace


def _catch_up(workspace: Workspace) -> None:
    from sysrisk_platform.operations.standing import catch_up

    for notice in catch_up(workspace):
        notify(notice, "yellow")
