"""`sysrisk rename`"""

from typing import Annotated

import typer

from .common import WorkspaceOption
from .editing import edit_inputs


def rename(
    old: Annotated[str, typer.Argument(help="A stored ticker or series.")],
    new: Annotated[str, typer.Argument(help="Its new name; one in use merges the two.")],
    workspace: WorkspaceOption = None,
) -> None:
    """Give a bank, an index or a series another name."""
    from sysrisk_platform.inputs import journal

    edit_inputs(workspace, lambda folder: journal.rename(folder, old, new))
