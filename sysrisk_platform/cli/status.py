"""`sysrisk status`"""

from typing import Annotated

import typer

from sysrisk_platform.declarations import SysriskError
from sysrisk_platform.workspace import SYNTHETIC_NOTICE

from .common import WorkspaceOption, console
from .editing import opened_for_reading
from .printing import print_table


def status(
    check: Annotated[
        bool, typer.Option("--check", help="Exit with 1 if something needs a person.")
    ] = False,
    workspace: WorkspaceOption = None,
) -> None:
    """Show coverage, freshness, failed checks, and skipped and failed fits."""
    folder = opened_for_reading(workspace)

    from sysrisk_platform.operations.health import sections

    general = folder.settings.general
    console.print(
        f"Workspace {folder.root}: calendar {general.calendar}, refitted each {general.window}, "
        f"money in millions of {general.currency}"
    )
    if folder.synthetic:
        console.print(SYNTHETIC_NOTICE, style="yellow")
    shown = [section for section in sections(folder) if section.rows]
    for section in shown:
        console.print(f"\n{section.title}", style="bold")
        print_table(section.columns, section.rows)
    if check and (titles := [section.title for section in shown if section.needs_a_person]):
        raise SysriskError(f"a person is needed: {'; '.join(titles)}")
