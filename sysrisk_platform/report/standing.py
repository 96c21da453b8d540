"""How far each family has run, and why it has no results where it has none."""

from collections import Counter, defaultdict
from collections.abc import Collection
from typing import Any

from sysrisk_platform.families import all_families

from .snapshot import Snapshot

_OFF = "it is switched off in sysrisk.toml"

_LAST_RESULTS = """
    SELECT family, max(date) AS date
    FROM (SELECT family, date FROM headlines UNION ALL SELECT family, date FROM gauges)
    GROUP BY family"""

_REASONS = """
    WITH outcomes AS (
        SELECT family, bank, window_start, status, reason FROM fits
        UNION SELECT family, bank, window_start, status, reason FROM partitions
    )
    SELECT family, bank, window_start, status, reason FROM outcomes
    QUALIFY window_start = max(window_start) OVER (PARTITION BY family, bank)
    ORDER BY window_start DESC, status <> 'failed', bank LIKE '(%', bank, reason"""


def family_standings(snapshot: Snapshot, enabled: Collection[str] | None) -> list[dict[str, Any]]:
    """Each family's last result, why it has none, and why it may have none for a bank."""
    outcomes = defaultdict(list)
    for row in snapshot.rows(_REASONS):
        outcomes[row["family"]].append(row)
    dates = {row["family"]: row["date"] for row in snapshot.rows(_LAST_RESULTS)}
    standings = []
    for family in all_families():
        is_on = not enabled or family.name in enabled
        known = outcomes[family.name]
        last = dates.get(family.name)
        troubles = [row for row in known if row["status"] != "ok"]
        standings.append(
            {
                "name": family.name,
                "description": family.description,
                "date": last,
                "days_behind": family.days_behind,
                "reason": None if last else _why_none(known, troubles) if is_on else _OFF,
                "enabled": is_on,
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
