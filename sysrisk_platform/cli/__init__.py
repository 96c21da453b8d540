"""The `sysrisk` command. Each command imports what it needs when it runs, so --help is quick."""

import io
import os
import signal
import sys
from importlib import import_module
from typing import Annotated

import typer

from sysrisk_platform import __version__
from sysrisk_platform.declarations import SysriskError
from sysrisk_platform.engine.collector import collect_less_often

from .common import console, notify

_COMMANDS = (
    "demo",
    "init",
    "ingest",
    "fetch",
    "run",
    "status",
    "explain",
    "log",
    "undo",
    "rename",
    "remove",
    "sql",
    "report",
    "export",
    "ui",
    "repair",
)
_INTERRUPTED = 130

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for _name in _COMMANDS:
    app.command(_name)(getattr(import_module(f"{__name__}.{_name}"), _name))


def _print_version(asked: bool) -> None:
    if asked:
        console.print(__version__)
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Which banks endanger the system, and how sure that answer is."""


def main() -> None:
    # Fits run one to a process; idle BLAS threads would only spin against them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    collect_less_often()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # The C locale promises ASCII, but names have accents.
            encoding = "utf-8" if stream.encoding in ("ascii", "ANSI_X3.4-1968") else None
            stream.reconfigure(encoding=encoding, errors="backslashreplace")
    signal.signal(signal.SIGTERM, _interrupt)
    try:
        app(prog_name="sysrisk")
    except SysriskError as error:
        notify(f"Error: {error}", "red")
        sys.exit(error.exit_status)
    except OSError as error:
        notify(f"Error: {error}", "red")
        sys.exit(1)
    except KeyboardInterrupt:
        sys.exit(_INTERRUPTED)


def _interrupt(*_: object) -> None:
    """SIGTERM does what Ctrl-C does, whoever handles that at the moment."""
    handler = signal.getsignal(signal.SIGINT)
    (handler if callable(handler) else signal.default_int_handler)(signal.SIGINT, None)
