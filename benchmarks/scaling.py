"""200 simulated banks against 20: every family, in the same window."""

import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import duckdb

from benchmarks.processes import Cost, sysrisk_cost
from benchmarks.timing import Budget, Figure
from sysrisk_platform.inputs.simulation import simulate_system
from tests.pipeline import make_workspace


def measure() -> Iterator[Budget | Figure]:
    with tempfile.TemporaryDirectory() as folder:
        few, many = (_last_window(Path(folder, str(n)), n) for n in (20, 200))
        yield Figure("20 banks", few.seconds)
        yield Figure("200 banks", many.seconds)
        yield Budget("200 banks against 20", many.seconds / few.seconds, 11, "times")
        yield Budget("200 banks, memory", many.gigabytes, 6, "GB")

        sysrisk_cost(Path(folder, "200"), "run", "--family", "srisk", "--no-report")
        with duckdb.connect(Path(folder, "200", "sysrisk.duckdb"), read_only=True) as database:
            start = time.perf_counter()
            ranking = database.execute("FROM srisk_latest").fetchall()
            spent = 1e3 * (time.perf_counter() - start)
        yield Budget(f"latest ranking of {len(ranking)} banks, first query", spent, 50, "ms")


def _last_window(root: Path, n_banks: int) -> Cost:
    make_workspace(root, simulate_system(n_banks))
    return sysrisk_cost(root, "run", "--from", "2025-10-01")
