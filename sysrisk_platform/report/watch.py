"""The banks to watch, each with one sentence: where it stands, what moved, why, and who agrees."""

import math
from statistics import median
from typing import Any

from sysrisk_platform.declarations import literal
from sysrisk_platform.evidence.consensus import QUESTIONS

from .formats import spelled
from .snapshot import Snapshot

Row = dict[str, Any]

_MOST_FRAGILE, _MOST_WATCHED = 3, 5
# A family agrees if it has the bank in its riskiest quarter.
_AGREEING_SHARE = 0.25
_NOTABLE_RETURN = 0.02

_STANDINGS = """
    WITH latest AS (SELECT max(date) AS date FROM consensus)
    SELECT now.*, count(*) OVER (PARTITION BY now.question) AS n_banks, before.rank AS previous,
        (SELECT list({'family': family, 'rank': rank} ORDER BY rank, family)
         FROM consensus_families AS f
         WHERE (f.date, f.bank, f.question) = (now.date, now.bank, now.question)) AS families
    FROM consensus AS now SEMI JOIN latest USING (date) LEFT JOIN (
        FROM consensus WHERE date = (SELECT max(date) FROM consensus WHERE date <= $since)
    ) AS before USING (bank, question) ORDER BY question, now.rank, bank"""

_CAUSES = """
    SELECT ticker AS bank, exp(sum(log_return)) - 1 AS share_return,
        ticker IN (SELECT ticker FROM balance_sheets WHERE available_on > $since
            AND available_on <= $day) AS reported,
        ticker IN (SELECT bank FROM fits WHERE window_start > $since) AS refitted
    FROM returns WHERE date > $since AND date <= $day GROUP BY ticker"""


def _query(snapshot: Snapshot, sql: str) -> list[Row]:
    for name, day in (("$since", snapshot.since), ("$day", snapshot.day)):
        sql = sql.replace(name, f"DATE {literal(day)}")
    return snapshot.rows(sql)


def standings(snapshot: Snapshot) -> list[Row]:
    """The latest rows of `consensus`, with the earlier rank and each family's."""
    return _query(snapshot, _STANDINGS) if snapshot.day else []


def watch_list(snapshot: Snapshot, overview: Row, money: Row) -> list[Row]:
    by_bank: dict[str, dict[str, Row]] = {}
    for row in overview["consensus"]:
        by_bank.setdefault(row["bank"], {})[row["question"]] = row
    if not by_bank:
        return []
    causes = {row["bank"]: row for row in _query(snapshot, _CAUSES)}
    watched = []
    for bank in _chosen(by_bank):
        lead = min(by_bank[bank].values(), key=lambda row: row["rank"])
        moved = _what_moved(bank, overview, money)
        clauses = [moved and moved + _why(causes.get(bank, {})), _agreement(lead)]
        sentence = f"{_standing(by_bank[bank])}: {'; '.join(filter(None, clauses))}."
        watched.append({"bank": bank, "sentence": sentence})
    return watched


def _chosen(by_bank: dict[str, dict[str, Row]]) -> list[str]:
    """The most fragile, then those that score highest on both questions together."""

    def score(bank: str, *questions: str) -> float:
        return math.prod(by_bank[bank].get(q, {"score": 0.5})["score"] for q in questions)

    asked = [bank for bank in by_bank if "fragility" in by_bank[bank]]
    fragile = sorted(asked, key=lambda bank: -score(bank, "fragility"))[:_MOST_FRAGILE]
    both = sorted(by_bank, key=lambda bank: -score(bank, *QUESTIONS))
    return list(dict.fromkeys([*fragile, *both]))[:_MOST_WATCHED]


def _ordinal(rank: int) -> str:
    ending = (
        "th" if rank % 100 in (11, 12, 13) else {1: "st", 2: "nd", 3: "rd"}.get(rank % 10, "th")
    )
    return f"{rank}{ending}"


def _standing(answers: dict[str, Row]) -> str:
    places = [
        f"{_ordinal(row['rank'])} in {question}"
        + (
            f" (was {_ordinal(row['previous'])})"
            if row["previous"] not in (None, row["rank"])
            else ""
        )
        for question, row in answers.items()
    ]
    return "is " + " and ".join(places)


def _what_moved(bank: str, overview: Row, money: Row) -> str | None:
    """Its sound measure that moved furthest, against the size of the typical bank's move."""
    moves = []
    for headline in overview["headlines"]:
        changes = {
            row["bank"]: row
            for row in overview["ranking"]
            if row["measure"] == headline["name"]
            and row["previous"] is not None
            and row["converged"]
            and not row["mark"]
        }
        if headline["question"] and not headline["fails"] and (own := changes.get(bank)):
            before, now = (
                spelled(own[k], headline["format"], money) for k in ("previous", "value")
            )
            usual = median(abs(row["value"] - row["previous"]) for row in changes.values())
            size = abs(own["value"] - own["previous"])
            if before != now:
                verb = "rose" if own["value"] > own["previous"] else "fell"
                moves.append(
                    (size / (usual or size), f"{headline['label']} {verb} from {before} to {now}")
                )
    return max(moves)[1] if moves else None


def _why(cause: Row) -> str:
    change = cause.get("share_return") or 0
    reasons = [
        abs(change) >= _NOTABLE_RETURN
        and f"its shares {'gained' if change > 0 else 'lost'} {abs(change):.0%}",
        cause.get("reported") and "a new balance sheet came in",
        cause.get("refitted") and "the models were refitted",
    ]
    named = " and ".join(reason for reason in reasons if reason)
    return f" as {named}" if named else ", with its shares little changed" if cause else ""


def _agreement(row: Row) -> str:
    top = max(math.ceil(_AGREEING_SHARE * row["n_banks"]), row["rank"])
    names = [entry["family"].replace("_", " ") for entry in row["families"] if entry["rank"] <= top]
    if row["n_families"] == 1:
        return f"only the {names[0]} family measures its {row['question']}"
    listed = f" ({', '.join(names)})" if names else ""
    place = "first" if top == 1 else f"in the top {top}"
    return (
        f"{len(names)} of {row['n_families']} families put it {place} for {row['question']}{listed}"
    )
