"""`sysrisk init`"""

from typing import Annotated, Literal

import typer

from sysrisk_platform.cli.common import WorkspaceOption, console
from sysrisk_platform.errors import InputError
from sysrisk_platform.workspace import Workspace


def init(
    calendar: Annotated[
        str, typer.Option(help="Trading calendar, such as XNYS, XLON, XETR or 24/5.")
    ] = "XNYS",
    window: Annotated[
        Literal["quarter", "month"], typer.Option(help="How often the models are refitted.")
    ] = "quarter",
    preset: Annotated[
        str | None, typer.Option(help="A ready list of banks and live sources: us-banks.")
    ] = None,
    workspace: WorkspaceOption = None,
) -> None:
    """Make a workspace with a commented sysrisk.toml."""
    from sysrisk_platform.inputs.calendar import require_calendar
    from sysrisk_platform.settings.template import settings_template

    folder = Workspace(workspace)
    if folder.settings_file.exists():
        raise InputError(
            f"{folder.settings_file} already exists; edit it, or name another --workspace"
        )
    require_calendar(calendar)
    text = settings_template(calendar=calendar, window=window)
    if preset is not None:
        from sysrisk_platform.inputs.sources.presets import preset_settings

        text += "\n" + preset_settings(preset)
    folder.create(text)
    next_step = "sysrisk fetch" if preset else "sysrisk ingest FILE"
    console.print(f"Wrote {folder.settings_file}. Next: `{next_step}`, then `sysrisk run`.")
    if preset:
        console.print(
            "Before fetching: the SEC wants your name and e-mail address, as `contact` in that "
            "file or in $SYSRISK_CONTACT, and Yahoo's prices need `pip install yfinance`."
        )
