"""`sysrisk repair`"""

from sysrisk_platform.cli.common import WorkspaceOption, console
from sysrisk_platform.workspace import Workspace


def repair(workspace: WorkspaceOption = None) -> None:
    """Check every stored file, recover from damage, and publish the database afresh."""
    from sysrisk_platform.store.repair import repair_workspace

    notes = repair_workspace(Workspace.open(workspace))
    console.print("\n".join(notes) or "No damage found.")
