"""`sysrisk demo`"""

from typing import Annotated

import typer

from sysrisk_platform.declarations import InputError
from sysrisk_platform.families import family_sections
from sysrisk_platform.workspace import SYNTHETIC_NOTICE, Workspace

from .common import WorkspaceOption, console
from .printing import print_table

_RANKING = """
    SELECT bank, round(srisk)::BIGINT AS srisk_millions, round(lrmes, 3) AS lrmes,
           round(leverage, 1) AS leverage, date
    FROM srisk WHERE date = (SELECT max(date) FROM srisk) ORDER BY srisk DESC, bank
"""


def demo(
    workers: Annotated[
        int | None, typer.Option(min=1, help="Local worker processes; by default one per core.")
    ] = None,
    workspace: WorkspaceOption = None,
) -> None:
    """Simulate a banking system, run every family on it, and print the ranking."""
    from assets.launch import Selection
    from resources.compute import ComputeResource
    from sysrisk_platform.inputs.reading import Reading
    from sysrisk_platform.inputs.simulation import simulate_system
    from sysrisk_platform.inputs.tables import INPUT_TABLES
    from sysrisk_platform.operations.query import connect_read_only

    from .storing import Terminal, launcher_for

    folder = Workspace(workspace, family_sections())
    if not folder.synthetic and folder.store.files_by_table().keys() & INPUT_TABLES.keys():
        raise InputError(
            f"{folder.root} holds your own data; give the demo its own folder with --workspace"
        )
    folder.create().mark_synthetic()
    terminal = Terminal([Reading("the synthetic banking system", simulate_system())])
    with launcher_for(folder, terminal, ComputeResource(workers=workers)) as launcher:
        launcher.take_in()
        launcher.compute(Selection())
        launcher.publish()
    terminal.raise_problems()

    console.print(f"\n{SYNTHETIC_NOTICE}\n", style="yellow")
    with connect_read_only(folder) as database:
        ranking = database.execute(_RANKING)
        print_table([column[0] for column in ranking.description], ranking.fetchall())
    console.print(f"\nReport: {folder.report}\nDagster UI: sysrisk ui --workspace {folder.root}")
