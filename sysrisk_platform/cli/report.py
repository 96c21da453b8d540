"""`sysrisk report`"""

from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from sysrisk_platform.workspace import SYNTHETIC_NOTICE

from .common import WorkspaceOption, console, notify
from .editing import opened_for_reading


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
    as_published: Annotated[
        bool,
        typer.Option(
            "--as-published",
            help="Show the figures as they were published, before any later revision: by the first "
            "publication that reached --date, or else by the latest.",
        ),
    ] = False,
    moment: Annotated[
        datetime | None,
        typer.Option(
            "--at",
            formats=["%Y-%m-%d %H:%M:%S", "%Y-%m-%dT%H:%M:%S", "%Y-%m-%d %H:%M", "%Y-%m-%d"],
            metavar="TIME",
            help="Show the publication that was in force at this time, in UTC.",
        ),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="By default report.html in the workspace, or report-DATE.html with --date, "
            "or report-published-TIME.html.",
        ),
    ] = None,
    workspace: WorkspaceOption = None,
) -> None:
    """Write the report: one HTML file that works offline."""
    from sysrisk_platform.operations.catalog import CATALOG
    from sysrisk_platform.report.earlier import find_publication
    from sysrisk_platform.report.page import write_report
    from sysrisk_platform.workspace.destination import require_destination

    folder = opened_for_reading(workspace)
    date, published_at = day.date() if day else None, None
    default = folder.root / f"report-{date}.html" if date else folder.report
    if as_published or moment:
        published_at = find_publication(folder, CATALOG, date, moment)
        default = folder.root / f"report-published-{published_at:%Y-%m-%d-%H%M%S}.html"
    path = require_destination(out or default, folder, (".html", ".htm"))
    write_report(folder, CATALOG, path, date, published_at)
    console.print(f"Report: {path}")
    if folder.synthetic:
        notify(SYNTHETIC_NOTICE, "yellow")
