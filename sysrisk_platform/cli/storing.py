"""Running the Dagster assets from a command, with their progress on the terminal."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

import typer
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

from assets.launch import Launcher
from resources.caller import Caller
from resources.compute import ComputeResource
from resources.instance import open_instance
from sysrisk_platform.declarations import InputError, SysriskError
from sysrisk_platform.inputs.merge import Stored, concerns_about
from sysrisk_platform.inputs.reading import Reading
from sysrisk_platform.workspace import Workspace

from .common import console, error_console, notify

_MOST_PROBLEMS = 10


class Terminal(Caller):
    def __init__(self, readings: Sequence[Reading] = ()) -> None:
        super().__init__(list(readings))
        self.progress = Progress(
            TextColumn("{task.description}"),
            BarColumn(),
            TaskProgressColumn(),
            TimeElapsedColumn(),
            console=error_console,
            transient=True,
            refresh_per_second=2,
            redirect_stdout=console.is_terminal,
            disable=not error_console.is_terminal,
        )
        self.has_spoken = False
        self._bar = self.progress.add_task("starting", total=None)

    def stage_started(self, asset: str, partitions: int) -> None:
        self.progress.remove_task(self._bar)
        self._bar = self.progress.add_task(asset, total=partitions or None)
        if partitions:
            notify(f"{asset}: {partitions:,} partition{'s' * (partitions > 1)} to compute")

    def partition_done(self) -> None:
        super().partition_done()
        self.progress.advance(self._bar)

    def input_stored(self, stored: Stored) -> None:
        if stored.refusal:
            return
        entry = f" as entry {stored.entry}" if stored.entry else ""
        console.print(f"{'Stored' if stored.changes else 'Skipped'} {stored.source}{entry}")
        if not self.readings:
            # Whoever hands over readings has shown their notes already.
            for note in stored.notes:
                console.print(f"  {note}")
        for table, change in stored.changes.items():
            console.print(f"  {table}: {change}")
        for message in stored.new_warnings:
            notify(f"Warning: {message}", "yellow")

    def tell(self, notice: str) -> None:
        self.has_spoken = True
        notify(notice, "yellow")

    def raise_problems(self, error: type[SysriskError] = SysriskError) -> None:
        if self.problems:
            lines = self.problems[:_MOST_PROBLEMS]
            if more := len(self.problems) - len(lines):
                lines.append(f"... and {more:,} more; see `sysrisk status`")
            raise error("\n".join(lines))


@contextmanager
def launcher_for(
    workspace: Workspace, terminal: Terminal, compute: ComputeResource | None = None
) -> Iterator[Launcher]:
    resources = {"caller": terminal, "compute": compute or ComputeResource()}
    with open_instance(workspace) as instance, terminal.progress:
        yield Launcher(workspace, instance, resources)


def store_readings(workspace: Workspace, readings: Sequence[Reading]) -> None:
    if sys.stdin and sys.stdin.isatty():
        readings = [_agreed(workspace, reading) for reading in readings]
    _take_in(workspace, Terminal(readings), ()).raise_problems(InputError)


def _agreed(workspace: Workspace, reading: Reading) -> Reading:
    if reading.confirmed or not (concerns := concerns_about(workspace, reading)):
        return reading
    for concern in concerns:
        notify(f"{reading.source}: {concern.message}", "yellow")
    if not typer.confirm("Store it?", err=True):
        raise InputError("nothing was stored")
    return replace(reading, confirmed=True)


def fetch_sources(workspace: Workspace, names: Sequence[str] | None) -> None:
    _take_in(workspace, Terminal(), names).raise_problems()


def _take_in(workspace: Workspace, terminal: Terminal, sources: Sequence[str] | None) -> Terminal:
    with launcher_for(workspace, terminal) as launcher:
        launcher.take_in(sources=sources, from_inbox=False)
        launcher.publish(computed=False, report=False)
    return terminal
