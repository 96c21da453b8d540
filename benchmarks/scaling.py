"""200 and 1,000 simulated banks with three years of history: every family, in one window."""

import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import duckdb

from benchmarks.processes import Cost, sysrisk_cost
from benchmarks.timing import Budget, Figure
from sysrisk_platform.inputs.simulation import simulate_system
from tests.pipeline import cut_off, make_workspace

_FIRST_DAY, _WINDOW, _EVE, _NEW_DAY = "2022-09-15", "2025-10-01", "2025-12-29", "2025-12-30"
_DAILY_KINDS = {
    "prices": "prices",
    "market_caps": "market_caps",
    "cds": "cds_spreads",
    "macro": "macro",
    "volumes": "volumes",
}


def measure() -> Iterator[Budget | Figure]:
    with tempfile.TemporaryDirectory() as folder:
        few = _last_window(Path(folder, "200"), 200)
        yield Figure("200 banks", few.seconds)
        yield Budget("200 banks, memory", few.gigabytes, 6, "GB")
        many = _last_window(root := Path(folder, "1000"), 1000)
        yield Figure("1,000 banks", many.seconds)
        yield Budget("1,000 banks against 200", many.seconds / few.seconds, 6, "times")
        yield Budget("1,000 banks, memory", many.gigabytes, 8, "GB")
        day = sysrisk_cost(root, "run", "--from", _WINDOW)
        yield Budget("their new day", day.seconds, 180)
        yield Budget("their new day, memory", day.gigabytes, 8, "GB")
        with duckdb.connect(root / "sysrisk.duckdb", read_only=True) as database:
            start = time.perf_counter()
            ranking = database.execute("FROM srisk_latest").fetchall()
            spent = 1e3 * (time.perf_counter() - start)
        yield Budget(f"latest ranking of {len(ranking)} banks, first query", spent, 100, "ms")


def _last_window(root: Path, n_banks: int) -> Cost:
    """Also leaves the next day's files in the inbox."""
    tables = simulate_system(n_banks)
    for name in _DAILY_KINDS.values():
        tables[name] = tables[name][tables[name]["date"] >= _FIRST_DAY]
    workspace = make_workspace(root, cut_off(tables, _EVE), "all_pairs_up_to = 200\n")
    cost = sysrisk_cost(root, "run", "--from", _WINDOW)
    for kind, name in _DAILY_KINDS.items():
        (folder := workspace.inbox / kind).mkdir(exist_ok=True)
        rows = tables[name][tables[name]["date"] == _NEW_DAY]
        rows.to_csv(folder / f"{_NEW_DAY}.csv", index=False)
    return cost
