"""`sysrisk remove`"""

from datetime import datetime
from typing import Annotated

import typer

from sysrisk_platform.declarations import InputError

from .common import WorkspaceOption
from .editing import edit_inputs


def remove(
    name: Annotated[str, typer.Argument(help="A stored ticker, series, currency or crisis.")],
    first: Annotated[
        datetime | None,
        typer.Option("--from", formats=["%Y-%m-%d"], metavar="DATE", help="First day to remove."),
    ] = None,
    last: Annotated[
        datetime | None,
        typer.Option("--to", formats=["%Y-%m-%d"], metavar="DATE", help="Last day to remove."),
    ] = None,
    workspace: WorkspaceOption = None,
) -> None:
    """Take a name's rows out of the inputs: all of them, or those between two dates."""
    if first and last and first > last:
        raise InputError(f"--from {first.date()} is after --to {last.date()}")
    from sysrisk_platform.inputs import journal

    days = first and first.date(), last and last.date()
    edit_inputs(workspace, lambda folder: journal.remove(folder, name, *days))
