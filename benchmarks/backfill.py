"""The US panel through the command line: the whole backfill, then daily life.

SYSRISK_BENCH_KEEP names a new folder in which to keep the backfilled workspace.
"""

import os
import shutil
import tempfile
from collections import Counter
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

import pandas as pd

from benchmarks.processes import Cost, sysrisk_cost
from benchmarks.report import report_costs
from benchmarks.timing import Budget, Figure
from sysrisk_platform.engine.executors import available_cores
from sysrisk_platform.families import all_families
from sysrisk_platform.inputs.tables import CDS_SPREADS, MACRO, MARKET_CAPS, PRICES
from sysrisk_platform.workspace import Workspace
from tests.real_data import US_PANEL

_MINUTES = {"srisk": 3, "srisk_bayes": 8, "regimes": 5, "tail": 2, "default": 8}
_DAILY_TABLES = {"prices": PRICES, "market_caps": MARKET_CAPS, "cds": CDS_SPREADS, "macro": MACRO}
_RANKING = "SELECT bank, srisk FROM srisk WHERE date = '2008-08-29' ORDER BY 2 DESC"


def measure() -> Iterator[Budget | Figure]:
    with tempfile.TemporaryDirectory() as folder:
        alone, whole = Path(folder, "srisk"), Path(folder, "all")
        yield Budget("ingest the US panel", sysrisk_cost(whole, "ingest", US_PANEL).seconds, 15)
        shutil.copytree(whole, alone)
        cost = sysrisk_cost(alone, "run", "--family", "srisk")
        yield Budget("run --family srisk", cost.seconds, 60 * _MINUTES["srisk"])
        yield Budget("run --family srisk, memory", cost.gigabytes, 2, "GB")

        yield from _whole_backfill(whole)
        if keep := os.environ.get("SYSRISK_BENCH_KEEP"):
            shutil.copytree(whole, keep)
        yield Budget("a run with nothing to do", sysrisk_cost(whole, "run").seconds, 15)
        yield Budget("sysrisk sql", sysrisk_cost(whole, "sql", _RANKING).seconds, 1)
        yield Budget("sysrisk run --help", sysrisk_cost(whole, "run", "--help").seconds, 1)
        yield from report_costs(whole)
        for day, kind in (
            ("2019-12-31", "a month's last"),
            ("2019-12-18", "an ordinary one"),
            ("2019-10-01", "a window's first, with all its fits"),
        ):
            yield Budget(f"one new day: {kind}", _new_day(whole, pd.Timestamp(day)).seconds, 60)


def _whole_backfill(workspace: Path) -> Iterator[Budget | Figure]:
    cost = sysrisk_cost(workspace, "run")
    yield Budget("all families", cost.seconds / 60, 30, "min")
    yield Budget("all families, memory", cost.gigabytes, 4, "GB")
    yield Budget(
        "all families, outside fits", 100 * cost.driver_cpu_seconds / cost.cpu_seconds, 15, "%"
    )
    yield Figure("all families, CPU", cost.cpu_seconds)
    yield Figure("all families, taken by the host", 100 * cost.stolen_share, "% of CPU time")
    busy = f"of {available_cores()} cores"
    yield Figure("all families, busy", cost.cpu_seconds / cost.seconds, busy)

    # A family's time runs from its first stage's line to the next family's. The last one's takes
    # in publishing and the report.
    family_of = {stage.name: family.name for family in all_families() for stage in family.stages}
    starts = [(second, line.partition(":")[0]) for second, line in cost.lines]
    starts = [start for start in starts if start[1] in family_of]
    seconds: Counter[str] = Counter()
    for (start, stage), (end, _) in pairwise([*starts, (cost.seconds, "")]):
        seconds[family_of[stage]] += end - start
    for name, spent in seconds.items():
        work = f"of which {name}"
        yield Budget(work, spent, 60 * _MINUTES[name]) if name in _MINUTES else Figure(work, spent)
    for part in ("store", "sysrisk.duckdb", "dagster"):
        paths = [workspace / part, *(workspace / part).rglob("*")]
        yield Figure(f"size of {part}", sum(path.stat().st_size for path in paths) / 1e6, "MB")


def _new_day(root: Path, day: pd.Timestamp) -> Cost:
    """Wind the workspace back to the day before, and let that day's files arrive in the inbox."""
    workspace = Workspace(root)
    stored = {table: workspace.store.read(table) for table in _DAILY_TABLES.values()}
    workspace.store.write({table: rows[rows["date"] < day] for table, rows in stored.items()})
    sysrisk_cost(root, "run")
    for kind, table in _DAILY_TABLES.items():
        (workspace.inbox / kind).mkdir(exist_ok=True)
        rows = stored[table][stored[table]["date"] == day].dropna(axis=1, how="all")
        rows.to_csv(workspace.inbox / kind / f"{day.date()}.csv", index=False)
    return sysrisk_cost(root, "run")
