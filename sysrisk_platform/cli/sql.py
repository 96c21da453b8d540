"""`sysrisk sql`"""

from itertools import chain
from typing import Annotated, Literal

import typer

from sysrisk_platform.declarations import InputError
from sysrisk_platform.workspace import SYNTHETIC_NOTICE

from .common import WorkspaceOption, notify
from .editing import opened_for_reading
from .printing import print_csv, print_json, print_table

_PRINTERS = {"table": print_table, "csv": print_csv, "json": print_json}


def sql(
    query: Annotated[str, typer.Argument(help="DuckDB SQL; try `show tables`.")],
    output_format: Annotated[
        Literal["table", "csv", "json"],
        typer.Option("--format", help="`csv` and `json` keep every digit."),
    ] = "table",
    workspace: WorkspaceOption = None,
) -> None:
    """Query the results, read-only."""
    import duckdb

    from sysrisk_platform.operations.query import connect_read_only, explain_failure

    folder = opened_for_reading(workspace)
    try:
        if not duckdb.extract_statements(query):
            raise InputError("the query is empty")
        with connect_read_only(folder) as database:
            result = database.execute(query)
            names = [column[0] for column in result.description or ()]
            batches = iter(lambda: result.fetchmany(10_000), [])
            _PRINTERS[output_format](names, chain.from_iterable(batches))
    except duckdb.Error as error:
        raise explain_failure(error) from None
    if folder.synthetic:
        notify(SYNTHETIC_NOTICE, "yellow")
