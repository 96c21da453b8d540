"""The report and the exports of a backfilled US panel; part of the `backfill` benchmark."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.processes import sysrisk_cost
from benchmarks.timing import Budget, Figure


def report_costs(root: Path) -> Iterator[Budget | Figure]:
    with tempfile.TemporaryDirectory() as folder:
        page = Path(folder, "report.html")
        yield Budget("sysrisk report", sysrisk_cost(root, "report", "--out", page).seconds, 20)
        yield Budget("the report's size", page.stat().st_size / 1e6, 15, "MB")
        for target, *options in (("tables", "--format", "parquet"), ("banks.xlsx", "--by", "bank")):
            cost = sysrisk_cost(root, "export", Path(folder, target), *options)
            yield Figure(f"sysrisk export {' '.join([target, *options])}", cost.seconds)
