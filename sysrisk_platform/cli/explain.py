"""`sysrisk explain`"""

from datetime import datetime
from typing import Annotated

import typer

from sysrisk_platform.workspace import SYNTHETIC_NOTICE

from .common import WorkspaceOption, console, notify
from .editing import opened_for_reading


def explain(
    bank: Annotated[str, typer.Argument(help="The bank's ticker.")],
    day: Annotated[
        datetime | None,
        typer.Option("--date", formats=["%Y-%m-%d"], metavar="DATE", help="By default the latest."),
    ] = None,
    workspace: WorkspaceOption = None,
) -> None:
    """Say why a bank's figure is what it is: its inputs, its fit, and what moved it."""
    from sysrisk_platform.operations import explaining

    folder = opened_for_reading(workspace)
    console.print("\n".join(explaining.explain(folder, bank, day and day.date())))
    if folder.synthetic:
        notify(SYNTHETIC_NOTICE, "yellow")
