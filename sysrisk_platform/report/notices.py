"""What the reader must know before any figure: alerts, and what is late, stale or refused."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

from sysrisk_platform.families import all_families

from .snapshot import Snapshot

_MOST_NAMED = 6

_ALERTS = "SELECT message FROM alerts WHERE cleared_at IS NULL ORDER BY raised_at DESC, id"
_FAILED_CHECKS = """
    SELECT DISTINCT message FROM input_checks WHERE NOT passed AND severity = 'error' ORDER BY 1"""
_WARNED = """
    SELECT DISTINCT check_name FROM input_checks WHERE NOT passed AND severity = 'warning'
    ORDER BY 1"""
_REFUSED = "SELECT source FROM input_refusals ORDER BY source"
_UNFETCHED = "SELECT source FROM source_status WHERE error IS NOT NULL ORDER BY source"
_STALE = "SELECT DISTINCT family FROM stale_partitions ORDER BY family"

_CURRENT_FITS = """
    SELECT count_if(status = 'unconverged') AS unconverged, count_if(status = 'failed') AS failed,
        count_if(status <> 'skipped') AS attempted
    FROM fits WHERE window_start = (SELECT max(window_start) FROM fits)"""

_LAST_PRICE = """
    SELECT max(date) FROM returns WHERE ticker NOT IN (SELECT ticker FROM market_indices)"""


class Notice(NamedTuple):
    kind: str
    text: str


def _some(names: list[str]) -> str:
    more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    return ", ".join(names[:_MOST_NAMED]) + more


def notices(
    snapshot: Snapshot, families: list[dict[str, Any]], ranking: list[dict[str, Any]]
) -> Iterator[Notice]:
    """The most pressing first."""
    if snapshot.published_at:
        yield Notice(
            "As published",
            f"This is what the publication of {snapshot.published_at:%Y-%m-%d %H:%M:%S} UTC said. "
            "Only headlines and indices are kept, so the families' other figures are left out.",
        )
        return
    # Only today's are stored, so a past day's are unknown.
    if not snapshot.requested:
        yield from _of_the_workspace(snapshot)
    if snapshot.day is None:
        yield Notice(
            "No data", "The workspace has no data yet. Add some with `sysrisk ingest FILE`."
        )
        return
    if stale := snapshot.texts(_STALE):
        yield Notice(
            "Stale",
            f"Results of {_some(stale)} no longer match their inputs or settings; "
            "`sysrisk run` redoes them.",
        )
    yield from _missing_results(snapshot, families)
    if late := sorted({row["bank"] for row in ranking if row["as_of"] < row["date"]}):
        yield Notice("Late", f"Ranked by an earlier figure, marked *: {_some(late)}.")
    for family in all_families():
        yield from (
            Notice("Totals", text) for sql in family.warnings for text in snapshot.texts(sql)
        )
    fits = snapshot.rows(_CURRENT_FITS)[0]
    of_all = f"of the current {fits['attempted']} fits"
    if fits["failed"]:
        yield Notice("Fits", f"{fits['failed']} {of_all} failed; see Health.")
    if fits["unconverged"]:
        yield Notice(
            "Fits", f"{fits['unconverged']} {of_all} did not converge; their figures are marked †."
        )
    if not snapshot.requested and (warned := snapshot.texts(_WARNED)):
        yield Notice("Checks", f"The inputs have warnings ({_some(warned)}); see Health.")


def _of_the_workspace(snapshot: Snapshot) -> Iterator[Notice]:
    yield from (Notice("Alert", text) for text in snapshot.texts(_ALERTS))
    yield from (Notice("Failed check", text) for text in snapshot.texts(_FAILED_CHECKS))
    if refused := snapshot.texts(_REFUSED):
        yield Notice("Refused", f"Not stored: {_some(refused)}. Health says why.")
    if unfetched := snapshot.texts(_UNFETCHED):
        yield Notice("Late", f"The last fetch failed for {_some(unfetched)}. Health says why.")


def _missing_results(snapshot: Snapshot, families: list[dict[str, Any]]) -> Iterator[Notice]:
    day = snapshot.day
    assert day
    if snapshot.requested and snapshot.requested != day:
        yield Notice(
            "Date",
            f"There are no results for {snapshot.requested}; the last before it are of {day}.",
        )
    newest = max(day, snapshot.value(_LAST_PRICE) or day)
    alike = defaultdict(list)
    for family in families:
        last = family["date"]
        if not family["enabled"]:
            continue
        if last is None:
            alike["Missing", f": {family['reason'].rstrip('.')}."].append(family["name"])
        elif (newest - last).days > family["days_behind"]:
            advice = "`sysrisk status` says why, and `sysrisk run` catches up."
            alike["Late", f" after {last}, though the data runs to {newest}. {advice}"].append(
                family["name"]
            )
    for (kind, ending), names in sorted(alike.items()):
        yield Notice(kind, f"No results from {', '.join(names)}{ending}")
