"""`sysrisk ingest`"""

import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from sysrisk_platform.cli.common import WorkspaceOption, console, error_console
from sysrisk_platform.errors import InputError
from sysrisk_platform.workspace import Workspace

if TYPE_CHECKING:
    from sysrisk_platform.inputs.reading import Reading

_KINDS = "prices, market, market_caps, balance_sheets, cds, macro, groups or crises"


def _settling(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, rich_help_panel="If a file is ambiguous")


def ingest(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="CSV, TSV, Excel, Parquet or JSON.")
    ],
    kind: Annotated[
        str | None, typer.Option("--as", metavar="KIND", help=f"What the files hold: {_KINDS}.")
    ] = None,
    name: Annotated[str | None, typer.Option(help="Name for a file's single series.")] = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Print the rows as CSV and store nothing.")
    ] = False,
    column: Annotated[str | None, _settling("HEADER", "The column of values to read.")] = None,
    sheet: Annotated[str | None, _settling("NAME", "The one sheet to read.")] = None,
    dates: Annotated[
        str | None, _settling("ORDER", "day-first, month-first or year-first.")
    ] = None,
    decimal: Annotated[str | None, _settling("MARK", "Decimal mark: point or comma.")] = None,
    unit: Annotated[
        str | None,
        _settling(
            "NAME",
            "Of money: units, thousands, millions or billions. Of spreads, rates and returns: "
            "bp, percent or decimal.",
        ),
    ] = None,
    duplicates: Annotated[
        str | None, _settling("WHICH", "Of rows that conflict, keep the first or the last.")
    ] = None,
    encoding: Annotated[str | None, _settling("NAME", "Text encoding, such as cp1250.")] = None,
    workspace: WorkspaceOption = None,
) -> None:
    """Read, check and store files, and say what was understood."""
    from sysrisk_platform.inputs.files import ReadOptions, read_file

    flags = {
        "--as": kind,
        "--name": name,
        "--column": column,
        "--sheet": sheet,
        "--dates": dates,
        "--decimal": decimal,
        "--unit": unit,
        "--duplicates": duplicates,
        "--encoding": encoding,
    }
    try:
        options = ReadOptions.from_flags(flags)
    except ValueError as error:
        raise InputError(str(error)) from None
    folder = Workspace(workspace)
    settings = folder.settings

    readings, refusals = [], []
    for path in files:
        try:
            readings.append(read_file(path, settings, options))
        except InputError as error:
            refusals.append(str(error))
    if refusals:
        others = ["Nothing was stored, from any of the files."] if len(files) > 1 else []
        raise InputError("\n".join(refusals + others))
    for reading in readings:
        lines = [f"Read {reading.source}", *reading.notes]
        (error_console if dry_run else console).print("\n  ".join(lines))
    if dry_run:
        _print_rows(readings)
        return

    from sysrisk_platform.cli.storing import store_readings

    store_readings(folder.create(), readings)


def _print_rows(readings: Sequence["Reading"]) -> None:
    """One CSV. Rows of several tables share it, told apart by a first column, `table`."""
    import pandas as pd

    tables = [
        rows.assign(table=name)[["table", *rows.columns]]
        for reading in readings
        for name, rows in reading.tables.items()
        if name != "market_indices"
    ]
    rows = pd.concat(tables)
    if rows["table"].nunique() == 1:
        rows = rows.drop(columns="table")
    rows.to_csv(sys.stdout, index=False, lineterminator="\n", date_format="%Y-%m-%d")
