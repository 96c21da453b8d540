"""`sysrisk export`"""

from datetime import datetime
from pathlib import Path
from typing import Annotated, Literal

import typer

from sysrisk_platform.declarations import InputError
from sysrisk_platform.workspace import SYNTHETIC_NOTICE

from .common import WorkspaceOption, console, error_console, notify
from .editing import opened_for_reading


def export(
    file: Annotated[
        Path, typer.Argument(help="An .xlsx, .csv or .parquet file, or with --format a folder.")
    ],
    tables: Annotated[
        list[str] | None,
        typer.Option(
            "--table",
            metavar="NAME",
            help="A table or view; repeat it for more. By default all results, or where only one "
            "table fits `summary`: every family's ranking measures.",
        ),
    ] = None,
    banks: Annotated[
        list[str] | None,
        typer.Option("--bank", metavar="TICKER", help="Only this bank's rows; repeat it for more."),
    ] = None,
    first: Annotated[
        datetime | None,
        typer.Option("--from", formats=["%Y-%m-%d"], metavar="DATE", help="First day to export."),
    ] = None,
    last: Annotated[
        datetime | None,
        typer.Option("--to", formats=["%Y-%m-%d"], metavar="DATE", help="Last day to export."),
    ] = None,
    by: Annotated[
        Literal["table", "bank"], typer.Option(help="What each sheet of a workbook holds.")
    ] = "table",
    folder_format: Annotated[
        Literal["csv", "parquet"] | None,
        typer.Option("--format", help="Make FILE a folder, with one such file for each table."),
    ] = None,
    workspace: WorkspaceOption = None,
) -> None:
    """Write results to an Excel workbook, or to CSV or Parquet files."""
    folder = opened_for_reading(workspace)
    if first and last and first > last:
        raise InputError(f"--from {first.date()} is after --to {last.date()}")

    from sysrisk_platform.export.results import export_results
    from sysrisk_platform.export.selection import Selection
    from sysrisk_platform.operations.catalog import CATALOG

    selection = Selection(tables or (), banks or (), first and first.date(), last and last.date())
    with error_console.status("Exporting"):
        done = export_results(
            folder, CATALOG, file, selection, by_bank=by == "bank", folder_format=folder_format
        )
    console.print(f"Wrote {done.rows:,} rows of {', '.join(done.tables)} to {done.path}")
    for notice in (*done.notices, *[SYNTHETIC_NOTICE] * folder.synthetic):
        notify(notice, "yellow")
