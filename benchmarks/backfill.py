"""The US panel through the command line, against the first release: the backfill, then daily life.

SYSRISK_BENCH_KEEP names a new folder in which to keep the two workspaces.
"""

import io
import os
import subprocess
import sys
import tarfile
import tempfile
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import pandas as pd

from benchmarks.processes import Cost, command_cost, sysrisk_cost
from benchmarks.report import report_costs
from benchmarks.timing import Budget, Figure, Ratio
from sysrisk_platform.engine.executors import available_cores
from sysrisk_platform.families import FAMILY_NAMES, all_families
from tests.real_data import ROOT, US_PANEL, us_tables

_RELEASE = "31cb0879bffae5d42d9e778ec4bdc623bf3ae080"
_FIRST_SEVEN = FAMILY_NAMES[:7]
_MINUTES = {
    ("connectedness", "indices", "joint_default"): 3,
    ("cross_section", "liquidity", "bubbles"): 2,
}
_DAILY_TABLES = {
    "prices": "prices",
    "market_caps": "market_caps",
    "cds": "cds_spreads",
    "macro": "macro",
}
_DAYS = (("2019-12-18", "a new day", 2), ("2019-10-01", "a window's first day", 1.5))
_RANKING = "SELECT bank, srisk FROM srisk WHERE date = '2008-08-29' ORDER BY 2 DESC"
# It uses only what both releases have.
_WIND_BACK = """
import sys
from sysrisk_platform.inputs.tables import INPUT_TABLES
from sysrisk_platform.workspace import Workspace
store = Workspace(sys.argv[1]).store
for table in INPUT_TABLES.values():
    if table.key[0] == "date":
        store.write({table: (rows := store.read(table))[rows["date"] < sys.argv[2]]})
"""


@dataclass(frozen=True)
class _Side:
    source: Path
    workspace: Path

    def python(self, code: str, *arguments: object) -> Cost:
        command = [sys.executable, "-c", code, *map(str, arguments)]
        return command_cost(
            command, cwd=self.source, env={**os.environ, "PYTHONPATH": str(self.source)}
        )

    def __call__(self, *arguments: object) -> Cost:
        main = "from sysrisk_platform.cli import main; main()"
        return self.python(main, *arguments, "--workspace", self.workspace)

    def compile(self) -> None:
        with tempfile.TemporaryDirectory() as folder:
            _Side(self.source, Path(folder))("demo")

    def new_day(self, day: str) -> Cost:
        """Wind the workspace back to the day before, and let that day's files arrive."""
        self.python(_WIND_BACK, self.workspace, day)
        self("run")
        for kind, table in _DAILY_TABLES.items():
            (folder := self.workspace / "inbox" / kind).mkdir(exist_ok=True)
            rows = us_tables()[table]
            rows[rows["date"] == pd.Timestamp(day)].to_csv(folder / f"{day}.csv", index=False)
        return self("run")


def measure() -> Iterator[Ratio | Budget | Figure]:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(os.environ.get("SYSRISK_BENCH_KEEP", scratch))
        archive = subprocess.run(
            ["git", "archive", _RELEASE], cwd=ROOT, capture_output=True, check=True
        )
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(folder / "source", filter="data")
        ours, theirs = _Side(ROOT, folder / "ours"), _Side(folder / "source", folder / "release")
        ours.compile()
        theirs.compile()

        def against(work: str, target: float, *costs: Cost) -> Ratio:
            return Ratio(work, "the release", costs[0].seconds, costs[1].seconds, target)

        yield against(
            "ingest the workbook", 2, ours("ingest", US_PANEL), theirs("ingest", US_PANEL)
        )
        whole, before = ours("run"), theirs("run")
        yield against("all thirteen families, against its seven", 1, whole, before)
        yield from _parts(whole, before, ours.workspace)
        yield against("a run with nothing to do", 2, ours("run"), theirs("run"))
        yield Budget("sysrisk sql", sysrisk_cost(ours.workspace, "sql", _RANKING).seconds, 1)
        yield from report_costs(ours.workspace)
        for day, work, target in _DAYS:
            yield against(work, target, ours.new_day(day), theirs.new_day(day))


def _parts(cost: Cost, before: Cost, workspace: Path) -> Iterator[Ratio | Budget | Figure]:
    yield Budget("its memory", cost.gigabytes, 4, "GB")
    yield Ratio(
        "its driver's CPU", "the release", cost.driver_cpu_seconds, before.driver_cpu_seconds, 5
    )
    yield Figure("taken by the host", 100 * cost.stolen_share, "% of CPU time")
    yield Figure("busy", cost.cpu_seconds / cost.seconds, f"of {available_cores()} cores")

    # A family's time runs from its first stage's line to the next family's. The last one's takes
    # in publishing and the report.
    family_of = {stage.name: family.name for family in all_families() for stage in family.stages}
    starts = [(second, line.partition(":")[0]) for second, line in cost.lines]
    starts = [start for start in starts if start[1] in family_of]
    seconds: Counter[str] = Counter()
    for (start, stage), (end, _) in pairwise([*starts, (cost.seconds, "")]):
        seconds[family_of[stage]] += end - start
    yield from (Figure(f"of which {name}", spent) for name, spent in seconds.items())
    later = sum(spent for name, spent in seconds.items() if name not in _FIRST_SEVEN)
    yield Ratio("the first seven", "the release", cost.seconds - later, before.seconds, 2)
    for names, minutes in _MINUTES.items():
        yield Budget(", ".join(names), sum(seconds[name] for name in names), 60 * minutes)
    for part in ("store", "sysrisk.duckdb", "dagster"):
        paths = [workspace / part, *(workspace / part).rglob("*")]
        yield Figure(f"size of {part}", sum(path.stat().st_size for path in paths) / 1e6, "MB")
