"""How a workspace stands: what it covers, how fresh it is, and what went wrong."""

from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import date
from typing import Any, NamedTuple

from duckdb import DuckDBPyConnection

from sysrisk_platform.engine.ledger import SCHEME, Ledger
from sysrisk_platform.engine.plan import Plan
from sysrisk_platform.engine.runner import Runner
from sysrisk_platform.families import FAMILY_NAMES, all_families
from sysrisk_platform.inputs import inbox
from sysrisk_platform.inputs.sources.tables import freshness
from sysrisk_platform.inputs.tables import SERIES_TABLES
from sysrisk_platform.settings.core import ComputeSettings
from sysrisk_platform.store.live import connect_to_store
from sysrisk_platform.workspace import Workspace

from .catalog import CATALOG
from .lateness import late_series
from .publishing import is_published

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
_ALERTS = "SELECT raised_at, rule, message FROM alerts WHERE cleared_at IS NULL ORDER BY id"
_UNSENT = """
    SELECT undelivered AS address_in, count(*) AS alerts FROM alerts
    WHERE undelivered IS NOT NULL GROUP BY ALL ORDER BY ALL
"""
_TROUBLE = """
    WITH dated AS (
        SELECT *, window_start = max(window_start) OVER () AS is_latest FROM fits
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
_OF_AN_EARLIER_RELEASE = (
    f"SELECT DISTINCT family FROM partitions WHERE fingerprint NOT LIKE '{SCHEME}%'"
)
_PARTIAL = """
    SELECT asset, count(*) AS windows, arg_max(reason, window_start) AS latest_reason
    FROM partitions WHERE reason LIKE 'partial:%' GROUP BY asset ORDER BY asset
"""


class Listing(NamedTuple):
    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[Any]]
    needs_a_person: bool = False


def sections(workspace: Workspace) -> Iterator[Listing]:
    runner = Runner(workspace)
    ledger = runner.ledger()
    with connect_to_store(workspace.store, CATALOG) as database:
        yield _query(database, "Inputs", _INPUTS)
        yield _query(database, "Prices that end early", _ENDED)
        yield _query(database, "Live sources", "FROM source_status ORDER BY 1")
        late = [(f.message,) for f in freshness(workspace, date.today()) if not f.passed]
        yield Listing("Failed freshness checks", ["message"], late, True)
        yield Listing("Late data", ["message"], [(s.message,) for s in late_series(database)], True)
        checks = _query(database, "Failed checks", _CHECKS)
        yield checks._replace(needs_a_person=any(row[0] == "error" for row in checks.rows))
        yield _query(database, "Refused input", _REFUSED, needs_a_person=True)
        yield _query(database, "Open alerts", _ALERTS)
        yield _query(database, "Alerts that could not be sent", _UNSENT, needs_a_person=True)
        outdated = database.execute(_OF_AN_EARLIER_RELEASE).fetchall()
        coverage = _coverage(runner.plan, ledger, database)
        yield coverage
        for title, (condition, kinds) in _FITS.items():
            query = _TROUBLE.format(condition=condition, kinds=kinds)
            yield _query(database, title, query, needs_a_person=title == "Failed fits")
        yield _query(database, "System-wide results that lack banks", _PARTIAL)

    names = workspace.settings[ComputeSettings].families or FAMILY_NAMES
    chosen = [row for row in coverage.rows if row[0] in names]
    arrived = inbox.new_files(workspace)
    unfinished = [(file.name, file.unfinished) for file in arrived if file.unfinished]
    yield Listing("Unfinished files in the inbox", ["file", "reason"], unfinished)
    waiting = {
        "stale or missing partitions": any(sum(row[-2:]) for row in chosen),
        "results of banks or windows that no longer exist, to be deleted": any(
            family.name in names and ledger.orphans(stage)
            for family in all_families()
            for stage in family.stages
        ),
        "an earlier release computed these results; they are recomputed once": any(
            family in names for (family,) in outdated
        ),
        "new files in the inbox": len(arrived) > len(unfinished),
        "sysrisk.duckdb is behind the store": not is_published(workspace),
    }
    work = [(name,) for name, is_due in waiting.items() if is_due]
    yield Listing("Waiting for `sysrisk run`", ["work"], work, True)


def _query(
    database: DuckDBPyConnection, title: str, query: str, *, needs_a_person: bool = False
) -> Listing:
    result = database.execute(query)
    columns = [column[0] for column in result.description]
    return Listing(title, columns, result.fetchall(), needs_a_person)


def _coverage(plan: Plan, ledger: Ledger, database: DuckDBPyConnection) -> Listing:
    rows = []
    for family in all_families():
        counts: Counter[str] = Counter()
        for stage in family.stages:
            entries = ledger.entries(stage)
            for partition in plan.partitions(stage):
                if partition not in entries:
                    counts["missing"] += 1
                else:
                    current = ledger.is_current(stage, partition)
                    counts[entries[partition].status if current else "stale"] += 1
        lead = (family.headlines or family.gauges)[0]
        latest = database.execute(f"SELECT max(date) FROM ({lead.sql})").fetchall()
        rows.append((family.name, latest[0][0] or "none", *(counts[state] for state in _STATES)))
    return Listing("Partitions", ["family", "latest_result", *_STATES], rows)
