"""`sysrisk ingest`"""

import sys
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from sysrisk_platform.declarations import InputError
from sysrisk_platform.families import family_sections
from sysrisk_platform.workspace import Workspace

from .common import WorkspaceOption, console, error_console

if TYPE_CHECKING:
    import pandas as pd

    from sysrisk_platform.inputs.reading import Reading

_KINDS = (
    "prices, market, market_caps, balance_sheets, volumes, cds, macro, fx, banks, groups or crises"
)


def _settling(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, rich_help_panel="If a file is ambiguous")


def ingest(
    files: Annotated[
        list[Path],
        typer.Argument(metavar="FILE...", help="CSV, TSV, Excel, Parquet, JSON, Stata or SAS."),
    ],
    kind: Annotated[
        str | None, typer.Option("--as", metavar="KIND", help=f"What the files hold: {_KINDS}.")
    ] = None,
    name: Annotated[str | None, typer.Option(help="Name for a file's single series.")] = None,
    currency: Annotated[
        str | None,
        typer.Option(
            metavar="CODE", help="Currency of these files where they state none; GBp for pence."
        ),
    ] = None,
    correction: Annotated[
        bool,
        typer.Option("--correction", help="Replace just the values given, and rescale no others."),
    ] = False,
    yes: Annotated[
        bool,
        typer.Option("--yes", help="Agree to rewrite much history, or to make a bank an index."),
    ] = False,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Print the rows as CSV and store nothing.")
    ] = False,
    column: Annotated[
        str | None,
        _settling(
            "HEADER",
            "The column of values to read; in a table of banks, what they are, such as log_return.",
        ),
    ] = None,
    mapping: Annotated[
        list[str] | None,
        typer.Option(
            "--map",
            metavar="FIELD=HEADER",
            help="What a column holds, such as ticker=CERT or date=REPDTE; repeat it for more.",
            rich_help_panel="If a file is ambiguous",
        ),
    ] = None,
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
    from sysrisk_platform.inputs.files import ReadOptions, read_together, together

    flags = {
        "--as": kind,
        "--name": name,
        "--column": column,
        "--map": mapping,
        "--sheet": sheet,
        "--dates": dates,
        "--decimal": decimal,
        "--unit": unit,
        "--duplicates": duplicates,
        "--encoding": encoding,
        "--currency": currency,
    }
    try:
        options = ReadOptions.from_flags(flags)
    except ValueError as error:
        raise InputError(str(error)) from None
    folder = Workspace(workspace, family_sections())
    settings = folder.settings

    readings, refusals = [], []
    for paths in together(files):
        try:
            readings.append(read_together(paths, settings, options))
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

    from .storing import store_readings

    readings = [replace(reading, correction=correction, confirmed=yes) for reading in readings]
    store_readings(folder.create(), readings)


def _shown(tables: dict[str, "pd.DataFrame"]) -> dict[str, "pd.DataFrame"]:
    """Volumes that came with prices are one more column of theirs."""
    shown = {name: rows for name, rows in tables.items() if name != "market_indices"}
    if {"prices", "volumes"} <= shown.keys():
        both = shown["prices"].merge(shown["volumes"][["date", "ticker", "volume"]], how="left")
        if both["volume"].count() == len(shown["volumes"]):
            shown["prices"] = both
            del shown["volumes"]
    return shown


def _print_rows(readings: Sequence["Reading"]) -> None:
    """One CSV. Rows of several tables share it, told apart by a first column, `table`."""
    import pandas as pd

    tables = [
        rows.assign(table=name)[["table", *rows.columns]]
        for reading in readings
        for name, rows in _shown(reading.tables).items()
    ]
    rows = pd.concat(tables)
    if rows["table"].nunique() == 1:
        rows = rows.drop(columns="table")
    rows.to_csv(sys.stdout, index=False, lineterminator="\n", date_format="%Y-%m-%d")
