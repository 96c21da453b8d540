"""How far the page can be trusted: the age of its data, and what is missing or doubtful."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Any

from sysrisk_platform.families import all_families
from sysrisk_platform.report.snapshot import Snapshot

_MOST_NAMED = 6
# A completed week can be this many days old without being late.
_WEEKLY_LAG = 10

_LATEST_RESULTS = "SELECT family, max(date) AS date FROM headlines GROUP BY family"

_REASONS = """
    WITH outcomes AS (
        SELECT family, bank, window_start, status, reason FROM fits
        UNION SELECT family, bank, window_start, status, reason FROM partitions
    )
    SELECT family, bank, window_start, status, reason FROM outcomes
    QUALIFY window_start = max(window_start) OVER (PARTITION BY family, bank)
    ORDER BY window_start DESC, status <> 'failed', bank LIKE '(%', bank, reason"""

_CURRENT_FITS = """
    SELECT count_if(status = 'unconverged') AS unconverged, count_if(status = 'failed') AS failed,
        count_if(status <> 'skipped') AS attempted
    FROM fits WHERE window_start = (SELECT max(window_start) FROM fits)"""

_JUST_MISSING = """
    WITH last_days AS (SELECT bank, max(date) AS date FROM srisk WHERE srisk IS NOT NULL GROUP BY 1)
    SELECT bank FROM last_days
    WHERE (SELECT max(date) FROM last_days) - date BETWEEN 1 AND 7 ORDER BY bank"""

_LAST_PRICE = """
    SELECT max(date) FROM returns WHERE ticker NOT IN (SELECT ticker FROM market_indices)"""


def family_standings(snapshot: Snapshot) -> list[dict[str, Any]]:
    """Each family's last result, why it has none, and why it may have none for a bank."""
    dates = {row["family"]: row["date"] for row in snapshot.rows(_LATEST_RESULTS)}
    outcomes = defaultdict(list)
    for row in snapshot.rows(_REASONS):
        outcomes[row["family"]].append(row)
    standings = []
    for family in all_families():
        known = outcomes[family.name]
        troubles = [row for row in known if row["status"] != "ok"]
        standings.append(
            {
                "name": family.name,
                "description": family.description,
                "date": dates.get(family.name),
                "reason": None if family.name in dates else _why_none(known, troubles),
                "bank_reasons": list({r["bank"]: r["reason"] for r in reversed(troubles)}.items()),
            }
        )
    return standings


def _why_none(known: list[dict[str, Any]], troubles: list[dict[str, Any]]) -> str:
    if not known:
        return "not computed for these dates; `sysrisk run` does that"
    reasons = Counter(
        row["reason"] for row in troubles if row["window_start"] == known[0]["window_start"]
    )
    if not reasons:
        return "the models are fitted, but no day or week has been measured yet"
    return reasons.most_common(1)[0][0]


def warnings(snapshot: Snapshot, families: list[dict[str, Any]]) -> Iterator[str]:
    day = snapshot.day
    if day is None:
        yield "The workspace has no data yet. Add some with `sysrisk ingest FILE`."
        return
    if snapshot.requested and snapshot.requested != day:
        yield f"There are no results for {snapshot.requested}; the last before it are of {day}."
    newest = max(day, snapshot.value(_LAST_PRICE) or day)
    alike = defaultdict(list)
    for family in families:
        last = family["date"]
        if last is None:
            alike[f": {family['reason'].rstrip('.')}."].append(family["name"])
        elif (newest - last).days > (0 if family["name"] == "srisk" else _WEEKLY_LAG):
            advice = "`sysrisk status` says why, and `sysrisk run` catches up."
            alike[f" after {last}, though the data runs to {newest}. {advice}"].append(
                family["name"]
            )
    for ending, names in alike.items():
        yield f"No results from {', '.join(names)}{ending}"
    if missing := [row["bank"] for row in snapshot.rows(_JUST_MISSING)]:
        more = f" and {len(missing) - _MOST_NAMED} more" if len(missing) > _MOST_NAMED else ""
        named = ", ".join(missing[:_MOST_NAMED])
        yield f"The total leaves out {named}{more}, whose SRISK stops within the last week."
    fits = snapshot.rows(_CURRENT_FITS)[0]
    if fits["failed"]:
        yield f"{fits['failed']} of the current {fits['attempted']} fits failed; see Health."
    if fits["unconverged"]:
        yield (
            f"{fits['unconverged']} of the current {fits['attempted']} fits did not converge. "
            "Figures that rest on them are grey and marked †."
        )
