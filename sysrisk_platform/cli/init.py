"""`sysrisk init`"""

from typing import Annotated, Literal

import typer

from sysrisk_platform.declarations import InputError
from sysrisk_platform.families import family_sections
from sysrisk_platform.workspace import Workspace

from .common import WorkspaceOption, console


def init(
    calendar: Annotated[
        str | None,
        typer.Option(help="Trading calendar, such as XLON, XETR or 24/5. By default XNYS."),
    ] = None,
    window: Annotated[
        Literal["quarter", "month"], typer.Option(help="How often the models are refitted.")
    ] = "quarter",
    currency: Annotated[
        str | None, typer.Option(help="Currency of all results, such as EUR. By default USD.")
    ] = None,
    preset: Annotated[
        str | None,
        typer.Option(
            help="Ready banks and live sources: us-banks, european-banks or global-banks."
        ),
    ] = None,
    workspace: WorkspaceOption = None,
) -> None:
    """Make a workspace with a commented sysrisk.toml."""
    from sysrisk_platform.calendar import require_calendar
    from sysrisk_platform.settings.template import settings_template

    folder = Workspace(workspace, family_sections())
    if folder.settings_file.exists():
        raise InputError(
            f"{folder.settings_file} already exists; edit it, or name another --workspace"
        )
    from sysrisk_platform.inputs.sources.presets import find_preset, preset_settings

    chosen = {**(find_preset(preset).general if preset else {}), "window": window}
    if calendar is not None:
        require_calendar(calendar)
        chosen["calendar"] = calendar
    if currency is not None:
        chosen["currency"] = _major_currency(currency)
    text = settings_template(family_sections(), **chosen)
    folder.create(f"{text}\n{preset_settings(preset)}" if preset else text)
    next_step = "sysrisk fetch" if preset else "sysrisk ingest FILE"
    console.print(f"Wrote {folder.settings_file}. Next: `{next_step}`, then `sysrisk run`.")
    for remark in find_preset(preset).remarks if preset else ():
        console.print(remark)


def _major_currency(text: str) -> str:
    from sysrisk_platform.countries import currency_code, major

    if (code := currency_code(text)) is None:
        raise InputError(f"--currency takes a three-letter code such as EUR, not '{text}'")
    return major(code)
