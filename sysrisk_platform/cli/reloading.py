"""Keeping the UI's partitions in step with the workspace's banks and windows."""

from contextlib import suppress

import httpx

from assets.partitions import Grid
from sysrisk_platform.declarations import SysriskError
from sysrisk_platform.engine.runner import Runner
from sysrisk_platform.workspace import Workspace

_RELOAD = {"query": "mutation { reloadWorkspace { __typename } }"}
_PATIENCE = httpx.Timeout(60)


class Reloader:
    """Dagster's daemon loads the definitions anew every minute, but its webserver only once."""

    def __init__(self, workspace: Workspace, webserver_url: str) -> None:
        self._runner, self._url = Runner(workspace), f"{webserver_url}/graphql"
        self._shown = Grid.of(self._runner.panel)

    def reload_if_outdated(self) -> None:
        # Half-edited settings or a busy server must not stop the service; the next call retries.
        with suppress(SysriskError, OSError, httpx.HTTPError):
            self._runner.refresh()
            if (grid := Grid.of(self._runner.panel)) != self._shown:
                reply = httpx.post(self._url, json=_RELOAD, timeout=_PATIENCE, trust_env=False)
                reply.raise_for_status()
                self._shown = grid
