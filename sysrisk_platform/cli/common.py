"""What the commands share. Keep its imports light: every command, and --help, loads it."""

from pathlib import Path
from typing import Annotated

import typer
from rich.console import Console

WorkspaceOption = Annotated[
    Path | None,
    typer.Option(
        "--workspace",
        metavar="DIR",
        help="The workspace folder; by default $SYSRISK_WORKSPACE, else ./workspace.",
        show_default=False,
    ),
]

# Without markup, so that a ticker such as [b] prints as typed.
console = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
error_console = Console(markup=False, highlight=False, emoji=False, soft_wrap=True, stderr=True)


def notify(message: str, style: str | None = None) -> None:
    """Print to standard error, which keeps standard output clean for data."""
    error_console.print(message, style=style)
