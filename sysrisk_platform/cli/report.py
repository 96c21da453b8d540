"""`sysrisk report`"""

from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from sysrisk_platform.cli.common import WorkspaceOption, console, notify
from sysrisk_platform.workspace import SYNTHETIC_NOTICE, Workspace


def report(
    day: Annotated[
        datetime | None,
        typer.Option(
            "--date",
            formats=["%Y-%m-%d"],
            metavar="DATE",
            help="Show the page as it would have stood at the close of this day.",
        ),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="By default report.html in the workspace, or report-DATE.html with --date.",
        ),
    ] = None,
    workspace: WorkspaceOption = None,
) -> None:
    """Write the report: one HTML file that works offline."""
    from sysrisk_platform.report.destination import require_destination
    from sysrisk_platform.report.page import write_report

    folder = Workspace.open(workspace)
    default = folder.root / f"report-{day.date()}.html" if day else folder.report
    path = require_destination(out or default, folder, (".html", ".htm"))
    write_report(folder, path, day.date() if day else None)
    console.print(f"Report: {path}")
    if folder.synthetic:
        notify(SYNTHETIC_NOTICE, "yellow")
