"""The us-banks preset through the command line, against simulated services on loopback."""

import os
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.processes import command_cost
from benchmarks.timing import Figure
from sysrisk_platform.workspace import Workspace
from tests.commands import command_line
from tests.inputs.sources.services import serving, yahoo_chart
from tests.inputs.sources.world import World, point_at

_DAYS = 26 * 252


def measure() -> Iterator[Figure]:
    world = World(_DAYS)
    with tempfile.TemporaryDirectory() as folder, serving() as server:
        workspace = Workspace(Path(folder, "workspace"))
        own = {"SYSRISK_CONTACT": "bench@example.org", "FRED_API_KEY": "", "XDG_CACHE_HOME": folder}
        command_cost(command_line(workspace, "init", "--preset", "us-banks"))
        point_at(workspace, server)
        server.replies = {"getcrumb": b"crumb", **world.replies()}
        for work, histories in (
            ("the first fetch of 19 banks, 26 years", world.histories(without_last=1)),
            ("the next day's, after a dividend", world.histories(dividends={world.days[-1]: 0.01})),
        ):
            server.replies |= {symbol: yahoo_chart(rows) for symbol, rows in histories.items()}
            cost = command_cost(command_line(workspace, "fetch"), env=os.environ | own)
            yield Figure(f"{work}, with the pauses between requests", cost.seconds)
            yield Figure(f"{work}, CPU", cost.cpu_seconds)
