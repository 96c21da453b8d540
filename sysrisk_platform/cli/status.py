"""`sysrisk status`"""

from sysrisk_platform.cli.common import WorkspaceOption, console
from sysrisk_platform.cli.printing import print_table
from sysrisk_platform.workspace import SYNTHETIC_NOTICE, Workspace


def status(workspace: WorkspaceOption = None) -> None:
    """Show coverage, freshness, failed checks, and skipped and failed fits."""
    folder = Workspace.open(workspace)

    from sysrisk_platform.health import sections

    general = folder.settings.general
    console.print(
        f"Workspace {folder.root}: calendar {general.calendar}, refitted each {general.window}, "
        f"money in millions of {general.currency}"
    )
    if folder.synthetic:
        console.print(SYNTHETIC_NOTICE, style="yellow")
    for section in sections(folder):
        if section.rows:
            console.print(f"\n{section.title}", style="bold")
            print_table(section.columns, section.rows)
