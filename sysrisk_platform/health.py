"""How a workspace stands: what it covers, how fresh it is, and what went wrong."""

from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import date
from typing import Any, NamedTuple

from duckdb import DuckDBPyConnection

from sysrisk_platform.engine.runner import Runner
from sysrisk_platform.families import all_families
from sysrisk_platform.inputs import inbox
from sysrisk_platform.inputs.sources.tables import freshness
from sysrisk_platform.inputs.tables import SERIES_TABLES
from sysrisk_platform.settings.core import ComputeSettings
from sysrisk_platform.store.live import connect_to_store
from sysrisk_platform.store.publish import is_published
from sysrisk_platform.workspace import Workspace

_STATES = ("ok", "unconverged", "skipped", "failed", "stale", "missing")

_INPUTS = " UNION ALL ".join(
    f"SELECT '{table.name}' AS input, count(DISTINCT {table.key[1]}) AS series, count(*) AS rows, "
    f"min({table.key[0]}) AS first, max({table.key[0]}) AS last, "
    f"current_date - max({table.key[0]}) AS days_old FROM {table.name}"
    for table in SERIES_TABLES
)
_ENDED = """
    SELECT ticker, max(date) AS last_price FROM prices GROUP BY ticker
    HAVING last_price < (SELECT max(date) FROM prices) ORDER BY ticker
"""
_CHECKS = """
    SELECT severity, string_agg(table_name, ', ' ORDER BY table_name) AS input, message
    FROM input_checks WHERE NOT passed GROUP BY severity, message ORDER BY ALL
"""
_REFUSED = """
    SELECT refusal AS reason FROM inbox_files WHERE refusal IS NOT NULL
    UNION SELECT reason FROM input_refusals ORDER BY reason
"""
_TROUBLE = """
    WITH dated AS (
        SELECT *, window_start = max(window_start) OVER (PARTITION BY family) AS is_latest FROM fits
    )
    SELECT family, status, count(*) AS fits, min(window_start) AS first, max(window_start) AS last,
           array_to_string(list_sort(list(DISTINCT bank))[:3], ' ')
               || if(count(DISTINCT bank) > 3, ' +' || count(DISTINCT bank) - 3, '') AS banks,
           arg_max(reason, (window_start, bank, model)) AS latest_reason
    FROM dated WHERE {condition} GROUP BY family, status{kinds}
    ORDER BY status, family, latest_reason
"""
# Reasons that differ only in their numbers are one kind of trouble.
_BY_KIND = ", regexp_replace(reason, '[-+0-9.,]+', '', 'g')"
_FITS = {
    "Failed fits": ("status = 'failed'", _BY_KIND),
    "Unconverged and skipped fits of the latest window": (
        "status IN ('unconverged', 'skipped') AND is_latest",
        _BY_KIND,
    ),
    "Those of earlier windows (the table `fits` has every reason)": (
        "status IN ('unconverged', 'skipped') AND NOT is_latest",
        "",
    ),
}
_PARTIAL = """
    SELECT asset, count(*) AS windows, arg_max(reason, window_start) AS latest_reason
    FROM partitions WHERE reason LIKE 'partial:%' GROUP BY asset ORDER BY asset
"""


class Section(NamedTuple):
    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[Any]]


def sections(workspace: Workspace) -> Iterator[Section]:
    with connect_to_store(workspace.store) as database:
        yield _query(database, "Inputs", _INPUTS)
        yield _query(database, "Prices that end early", _ENDED)
        yield _query(database, "Live sources", "FROM source_status ORDER BY 1")
        late = [(f.message,) for f in freshness(workspace, date.today()) if not f.passed]
        yield Section("Failed freshness checks", ["message"], late)
        yield _query(database, "Failed checks", _CHECKS)
        yield _query(database, "Refused input", _REFUSED)
        coverage = _coverage(workspace, database)
        yield coverage
        for title, (condition, kinds) in _FITS.items():
            yield _query(database, title, _TROUBLE.format(condition=condition, kinds=kinds))
        yield _query(database, "System-wide results that lack banks", _PARTIAL)

    chosen = [
        row for row in coverage.rows if row[0] in workspace.settings[ComputeSettings].families
    ]
    waiting = {
        "stale or missing partitions": any(sum(row[-2:]) for row in chosen),
        "new files in the inbox": inbox.new_files(workspace),
        "sysrisk.duckdb is behind the store": not is_published(workspace),
    }
    yield Section("Waiting for `sysrisk run`", ["work"], [(k,) for k, v in waiting.items() if v])


def _query(database: DuckDBPyConnection, title: str, query: str) -> Section:
    result = database.execute(query)
    return Section(title, [column[0] for column in result.description], result.fetchall())


def _coverage(workspace: Workspace, database: DuckDBPyConnection) -> Section:
    runner = Runner(workspace)
    ledger, rows = runner.ledger(), []
    for family in all_families():
        counts: Counter[str] = Counter()
        for stage in family.stages:
            entries = ledger.entries(stage)
            for partition in runner.plan.partitions(stage):
                if partition not in entries:
                    counts["missing"] += 1
                else:
                    current = ledger.is_current(stage, partition)
                    counts[entries[partition].status if current else "stale"] += 1
        latest = database.execute(f"SELECT max(date) FROM ({family.headlines[0].sql})").fetchall()
        rows.append((family.name, latest[0][0] or "none", *(counts[state] for state in _STATES)))
    return Section("Partitions", ["family", "latest_result", *_STATES], rows)
