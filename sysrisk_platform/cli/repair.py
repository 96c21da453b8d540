"""`sysrisk repair`"""

from sysrisk_platform.families import family_sections
from sysrisk_platform.workspace import Workspace

from .common import WorkspaceOption, console


def repair(workspace: WorkspaceOption = None) -> None:
    """Check every stored file, recover from damage, and publish the database afresh."""
    from sysrisk_platform.operations.repair import repair_workspace

    notes = repair_workspace(Workspace.open(workspace, family_sections()))
    console.print("\n".join(notes) or "No damage found.")
