"""`sysrisk ui`"""

from typing import Annotated

import typer

from sysrisk_platform.families import family_sections
from sysrisk_platform.workspace import Workspace

from .common import WorkspaceOption


def ui(
    port: Annotated[int, typer.Option(min=1, max=65535, help="The webserver's port.")] = 3000,
    host: Annotated[
        str, typer.Option(help="The address to listen on. Dagster's UI has no login.")
    ] = "127.0.0.1",
    workspace: WorkspaceOption = None,
) -> None:
    """Serve the Dagster UI, and run the daily schedule and the inbox sensor, until stopped."""
    folder = Workspace.open(workspace, family_sections())

    from .servers import serve

    serve(folder, host, port)
