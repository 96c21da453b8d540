"""Live sources. Each is a module with `fetch(workspace) -> Download`, loaded when first used."""

from importlib import import_module
from typing import TYPE_CHECKING

from sysrisk_platform.declarations import InputError, SysriskError, suggestion
from sysrisk_platform.settings import Settings
from sysrisk_platform.settings.sources import SourceSettings

if TYPE_CHECKING:
    from sysrisk_platform.workspace import Workspace

    from .download import Download

# In the order of fetching: Yahoo's market caps need the share counts that EDGAR has stored.
LIVE_SOURCES = ("ecb", "fred", "edgar", "yahoo")
SOURCE_NAMES = (*LIVE_SOURCES, "sample")


def configured_sources(settings: Settings) -> list[str]:
    return [name for name in LIVE_SOURCES if getattr(settings[SourceSettings], name) is not None]


def require_source(name: str, settings: Settings) -> None:
    if name not in SOURCE_NAMES:
        raise InputError(f"unknown source '{name}'; {suggestion(name, SOURCE_NAMES)}")
    if name in LIVE_SOURCES and name not in configured_sources(settings):
        raise InputError(f"{name} is not configured; fill in [sources.{name}] in sysrisk.toml")


def fetch_source(name: str, workspace: "Workspace") -> "Download":
    """Download all that a source has, or raise. Nothing is stored."""
    require_source(name, workspace.settings)
    try:
        return import_module(f"{__name__}.{name}").fetch(workspace)
    except SysriskError as error:
        raise SysriskError(f"{name}: {error}") from None
