"""Findings of the Great Expectations suites as asset checks."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

import dagster as dg
import pandas as pd
import pyarrow as pa

from sysrisk_platform.declarations import Table
from sysrisk_platform.engine.task import Outcome
from sysrisk_platform.inputs.quality import Finding, check_declared

MATCHES_DECLARATION = "matches_declaration"
_DECLARATION_CHECK = "Great Expectations: unique keys, types, finite values and declared ranges."
_MOST_MESSAGES = 20
_ROWS_PER_BATCH = 1_000_000


def declaration_check(asset: str) -> dg.AssetCheckSpec:
    return dg.AssetCheckSpec(MATCHES_DECLARATION, asset=asset, description=_DECLARATION_CHECK)


def check_result(
    asset: str, name: str, findings: Sequence[Finding], *, warning: bool = False
) -> dg.AssetCheckResult:
    failures = [finding.message for finding in findings if not finding.passed]
    return dg.AssetCheckResult(
        passed=not failures,
        asset_key=asset,
        check_name=name,
        severity=dg.AssetCheckSeverity.WARN if warning else dg.AssetCheckSeverity.ERROR,
        description="\n".join(failures[:_MOST_MESSAGES]) or None,
        metadata={"expectations": len(findings), "failed": len(failures)},
    )


class ResultSuite:
    """Checks a stage's rows in large batches as they arrive, so memory stays bounded."""

    def __init__(self, tables: Iterable[Table]) -> None:
        self._tables = {table.name: table for table in tables}
        self._waiting: dict[str, list[pa.Table]] = defaultdict(list)
        self._rows = 0
        self._findings: list[Finding] = []

    def add(self, outcome: Outcome) -> None:
        for name in outcome.tables.keys() & self._tables.keys():
            self._waiting[name].append(outcome.tables[name])
            self._rows += len(outcome.tables[name])
        if self._rows > _ROWS_PER_BATCH:
            self.findings()

    def findings(self) -> list[Finding]:
        while self._waiting:
            name, parts = self._waiting.popitem()
            rows = pa.concat_tables(parts).to_pandas(types_mapper=pd.ArrowDtype)
            self._findings += check_declared(self._tables[name], rows)
        self._rows = 0
        return self._findings
