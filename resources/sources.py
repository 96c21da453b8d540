"""The live sources, as a resource."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import dagster as dg

from sysrisk_platform.declarations import SysriskError
from sysrisk_platform.inputs.reading import Reading
from sysrisk_platform.inputs.sources import SOURCE_NAMES, configured_sources, fetch_source
from sysrisk_platform.workspace import Workspace


class Fetched(NamedTuple):
    """A source's reading, or else an error. A source that lacks some series gives one of each."""

    name: str
    reading: Reading | None
    error: str | None


class SourcesResource(dg.ConfigurableResource):
    """The ECB, FRED, SEC EDGAR and Yahoo Finance, as [sources] in sysrisk.toml configures them."""

    def fetch(self, workspace: Workspace, names: Sequence[str] | None = None) -> Iterator[Fetched]:
        """Store each reading before asking for the next: a source may build on an earlier one."""
        wanted = configured_sources(workspace.settings) if names is None else names
        for name in dict.fromkeys([*(n for n in SOURCE_NAMES if n in wanted), *wanted]):
            yield from _outcomes(name, workspace)


def _outcomes(name: str, workspace: Workspace) -> list[Fetched]:
    try:
        download = fetch_source(name, workspace)
    except SysriskError as error:
        return [Fetched(name, None, str(error))]
    except Exception as error:  # A service that changes its replies must stop no other.
        dg.get_dagster_logger().exception("%s failed unexpectedly", name)
        return [Fetched(name, None, f"{name}: its reply was not understood: {error!r}")]
    lacking = "\n".join(f"{name}: {reason}" for reason in download.missing)
    return [Fetched(name, download, None), *([Fetched(name, None, lacking)] if lacking else [])]
