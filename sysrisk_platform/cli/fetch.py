"""`sysrisk fetch`"""

from typing import Annotated

import typer

from sysrisk_platform.cli.common import WorkspaceOption
from sysrisk_platform.errors import InputError
from sysrisk_platform.workspace import Workspace


def fetch(
    source: Annotated[
        str | None,
        typer.Argument(
            help="fred, edgar or yahoo, by default all that sysrisk.toml configures; or sample, "
            "for 20 US financial firms from 2002 to 2019.",
            show_default=False,
        ),
    ] = None,
    workspace: WorkspaceOption = None,
) -> None:
    """Download, check and store the live sources, or the sample."""
    from sysrisk_platform.inputs.sources import configured_sources, require_source

    folder = Workspace(workspace)
    if source is not None:
        require_source(source, folder.settings)
    elif not configured_sources(folder.settings):
        raise InputError(
            f"no live source is configured in {folder.settings_file}. Fill in its [sources], start "
            "a workspace with `sysrisk init --preset us-banks`, or try `sysrisk fetch sample`."
        )
    from sysrisk_platform.cli.storing import fetch_sources

    fetch_sources(folder.create(), None if source is None else [source])
