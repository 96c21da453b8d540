"""`sysrisk run`"""

from collections.abc import Collection
from datetime import datetime
from typing import Annotated

import typer

from sysrisk_platform.declarations import InputError
from sysrisk_platform.families import FAMILY_NAMES, family_sections
from sysrisk_platform.workspace import Workspace

from .common import WorkspaceOption, console

_UP_TO_DATE = "Everything is up to date."


def run(
    families: Annotated[
        list[str] | None,
        typer.Option(
            "--family",
            metavar="NAME",
            help=f"One of {', '.join(FAMILY_NAMES)}; repeat it for more.",
        ),
    ] = None,
    banks: Annotated[
        list[str] | None,
        typer.Option("--bank", metavar="TICKER", help="A bank's ticker; repeat it for more."),
    ] = None,
    first: Annotated[
        datetime | None,
        typer.Option("--from", formats=["%Y-%m-%d"], metavar="DATE", help="First day of interest."),
    ] = None,
    last: Annotated[
        datetime | None,
        typer.Option("--to", formats=["%Y-%m-%d"], metavar="DATE", help="Last day of interest."),
    ] = None,
    workers: Annotated[
        int | None, typer.Option(min=1, help="Local worker processes; by default one per core.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Send fits to this Dask scheduler.")
    ] = None,
    force: Annotated[
        bool, typer.Option("--force", help="Recompute what is up to date too.")
    ] = False,
    report: Annotated[bool, typer.Option(help="Rebuild report.html if results changed.")] = True,
    workspace: WorkspaceOption = None,
) -> None:
    """Read the inbox, and compute what is missing or stale in windows that overlap the dates."""
    folder = Workspace.open(workspace, family_sections())
    _require_known("family", families or (), FAMILY_NAMES)
    if first and last and first > last:
        raise InputError(f"--from {first.date()} is after --to {last.date()}")

    from sysrisk_platform.workspace.idle import is_idle, mark_idle

    is_whole = not (families or banks or first or last or force) and report
    if is_whole and is_idle(folder):
        console.print(_UP_TO_DATE)
        return

    from assets.launch import Selection
    from resources.compute import ComputeResource

    from .storing import Terminal, launcher_for

    selection = Selection(families or (), banks or (), first and first.date(), last and last.date())
    terminal = Terminal()
    compute = ComputeResource(workers=workers, scheduler=scheduler)
    with (
        launcher_for(folder, terminal, compute) as launcher,
        launcher.alerting(),
        launcher.workers_ready(),
    ):
        launcher.take_in()
        panel = launcher.runner.panel
        if panel.span is None:
            terminal.raise_problems(InputError)
            raise InputError(
                "no bank has prices or CDS spreads yet; add some with `sysrisk ingest`"
            )
        _require_known("bank", selection.banks, panel.banks)
        if (first and first > panel.windows[-1].end) or (last and last < panel.windows[0].start):
            start, end = (day.date() for day in panel.span)
            raise InputError(f"no window overlaps these dates; the data runs from {start} to {end}")
        if is_whole:
            launcher.forget_old_runs()
        launcher.compute(selection, force=force)
        launcher.publish(report=report)
        if is_whole and not (terminal.problems or terminal.has_spoken):
            mark_idle(folder, launcher.is_settled)
    count = terminal.partitions_computed
    console.print(f"Computed {count:,} partitions." if count else _UP_TO_DATE)
    terminal.raise_problems()


def _require_known(what: str, names: Collection[str], known: Collection[str]) -> None:
    for name in names:
        if name not in known:
            from sysrisk_platform.declarations import suggestion

            raise InputError(f"unknown {what} '{name}'; {suggestion(name, known)}")
