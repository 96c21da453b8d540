"""The report, the evidence and the exports of the whole US panel.

SYSRISK_BENCH_WORKSPACE names a workspace in which the panel is already backfilled, such as the one
that the backfill benchmark keeps. Without it the backfill is run first, which takes long.
"""

import os
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.processes import sysrisk_cost
from benchmarks.timing import Budget, Figure, best_time
from sysrisk_platform.report.evidence import compute_evidence
from sysrisk_platform.report.page import write_report
from sysrisk_platform.store.live import connect_to_store
from sysrisk_platform.workspace import Workspace
from tests.real_data import US_PANEL


def measure() -> Iterator[Budget | Figure]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        root = Path(os.environ.get("SYSRISK_BENCH_WORKSPACE") or _backfilled(folder / "us"))
        page = folder / "report.html"
        cost = sysrisk_cost(root, "report", "--out", page)
        yield Budget("sysrisk report", cost.seconds, 20)
        yield Figure("sysrisk report, CPU", cost.cpu_seconds)
        workspace = Workspace.open(root)
        in_refresh = best_time(lambda: write_report(workspace, page), 2, warm_up=False)
        yield Budget("the same without start-up, as in the daily refresh, CPU", in_refresh, 8)
        yield Budget("the report's size", page.stat().st_size / 1e6, 15, "MB")
        cost = sysrisk_cost(root, "report", "--out", page, "--date", "2008-09-12")
        yield Figure("sysrisk report --date 2008-09-12, CPU", cost.cpu_seconds)
        with connect_to_store(workspace.store) as database:
            yield Figure("the evidence, CPU", best_time(lambda: compute_evidence(database), 2))
        for target, *options in (
            ("summary.csv",),
            ("tables", "--format", "parquet"),
            ("banks.xlsx", "--by", "bank"),
            ("results.xlsx",),
        ):
            cost = sysrisk_cost(root, "export", folder / target, *options)
            yield Figure(f"sysrisk export {' '.join([target, *options])}, CPU", cost.cpu_seconds)


def _backfilled(root: Path) -> Path:
    sysrisk_cost(root, "ingest", US_PANEL)
    sysrisk_cost(root, "run", "--no-report")
    return root
