"""`sysrisk undo`"""

from typing import Annotated

import typer

from .common import WorkspaceOption
from .editing import edit_inputs


def undo(
    entry: Annotated[
        int | None,
        typer.Argument(metavar="[ID]", help="As in `sysrisk log`; by default the last in force."),
    ] = None,
    workspace: WorkspaceOption = None,
) -> None:
    """Reverse one change to the inputs exactly."""
    from sysrisk_platform.inputs import journal

    edit_inputs(workspace, lambda folder: journal.undo(folder, entry))
