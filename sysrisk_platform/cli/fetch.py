"""`sysrisk fetch`"""

from typing import Annotated

import typer

from sysrisk_platform.declarations import InputError, SysriskError
from sysrisk_platform.families import family_sections
from sysrisk_platform.workspace import Workspace

from .common import WorkspaceOption, console


def fetch(
    source: Annotated[
        str | None,
        typer.Argument(
            help="ecb, fred, edgar or yahoo, by default all that sysrisk.toml configures; or "
            "sample, for 20 US financial firms from 2002 to 2019.",
            show_default=False,
        ),
    ] = None,
    check: Annotated[
        bool,
        typer.Option("--check", help="Store nothing, and say what differs from what is expected."),
    ] = False,
    workspace: WorkspaceOption = None,
) -> None:
    """Download, check and store the live sources, or the sample."""
    from sysrisk_platform.inputs.sources import configured_sources, require_source

    folder = Workspace(workspace, family_sections())
    if source is not None:
        require_source(source, folder.settings)
    elif not configured_sources(folder.settings):
        raise InputError(
            f"no live source is configured in {folder.settings_file}. Fill in its [sources], start "
            "a workspace with `sysrisk init --preset us-banks`, or try `sysrisk fetch sample`."
        )
    if check:
        _check(folder, [source] if source else configured_sources(folder.settings))
        return
    from .storing import fetch_sources

    fetch_sources(folder.create(), None if source is None else [source])


def _check(workspace: Workspace, names: list[str]) -> None:
    from sysrisk_platform.inputs.source_checks import check_source

    differing = []
    for name in names:
        came, faults = check_source(name, workspace.create())
        differing += [name] * bool(faults)
        lines = [*came, *(f"differs: {fault}" for fault in faults)]
        console.print("\n  ".join([f"{name}: {'not ' * bool(faults)}as expected", *lines]))
    if differing:
        raise SysriskError(f"not as expected: {', '.join(differing)}. Nothing was stored.")
