"""What each kind of rule finds in the workspace as it stands."""

import datetime
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from duckdb import DuckDBPyConnection

from sysrisk_platform.declarations import InputError, suggestion
from sysrisk_platform.engine.family import SYSTEM
from sysrisk_platform.evidence.consensus import CONSENSUS_LABELS, by_family_on, consensus_of
from sysrisk_platform.families import all_families
from sysrisk_platform.inputs.sources.tables import freshness
from sysrisk_platform.operations.history import FIGURES
from sysrisk_platform.operations.lateness import late_series
from sysrisk_platform.settings import Settings
from sysrisk_platform.settings.operations import AlertRule, AlertSettings
from sysrisk_platform.workspace import Workspace

DATED_KINDS = ("jump", "rank")

_LABELS = CONSENSUS_LABELS | {
    measure.name: measure.label for f in all_families() for measure in f.measures
}
_RECENT = "(SELECT DISTINCT date FROM answered ORDER BY date DESC LIMIT 30)"
_CONSENSUS = f"""(
    SELECT date, bank, score AS value, true AS converged, NULL AS mark, score AS riskiness
    FROM {consensus_of(by_family_on(_RECENT))} WHERE 'consensus_' || question = $measure)"""
_MEASURE = f"""(
    SELECT date, bank, value, converged, mark, coalesce(riskiness, value) AS riskiness
    FROM {FIGURES} LEFT JOIN (SELECT date, bank, measure, riskiness FROM headlines)
    USING (date, bank, measure) WHERE measure = $measure)"""
# Each step since the last publication that ended earlier, so that a missed day hides nothing.
_STEPS = """
    WITH ranked AS (
        SELECT *, rank() OVER (PARTITION BY date ORDER BY riskiness DESC) AS rank,
            max(date) OVER () AS last_day
        FROM {rows}
    ), said AS (
        SELECT max(date) AS day FROM published_headlines WHERE measure = $measure
        GROUP BY published_at
    )
    SELECT date, bank, value, lag(value) OVER own, rank, lag(rank) OVER own,
        converged AND mark IS NULL, date = max(date) OVER (PARTITION BY bank)
    FROM ranked WHERE date > last_day - 400 WINDOW own AS (PARTITION BY bank ORDER BY date)
    QUALIFY date > coalesce((SELECT max(day) FROM said WHERE day < last_day), last_day - 1)
    ORDER BY date, rank, bank"""
_CHECKS = """
    SELECT table_name || '.' || check_name, message FROM input_checks
    WHERE NOT passed AND (severity = 'error' OR $warnings)
    UNION ALL SELECT source, reason FROM input_refusals ORDER BY 1"""
_FAILED_FITS = """
    SELECT asset, asset || ' failed for ' || count(*) || ' partitions: ' || max(reason)
    FROM partitions WHERE status = 'failed' GROUP BY asset ORDER BY asset"""


class Event(NamedTuple):
    subject: str
    message: str
    date: datetime.date | None = None
    value: float | None = None


def require_known_measures(settings: Settings) -> None:
    for name, rule in settings[AlertSettings].rules.items():
        if rule.measure is not None and rule.measure not in _LABELS:
            remedy = suggestion(rule.measure, _LABELS)
            raise InputError(f"alerts.rules.{name}: no measure '{rule.measure}'; {remedy}")


def events_of(
    rule: AlertRule, database: DuckDBPyConnection, workspace: Workspace, failures: Sequence[str]
) -> Iterator[Event]:
    if rule.kind == "late":
        yield from _late(rule, database, workspace)
    elif rule.kind == "check":
        found = database.execute(_CHECKS, {"warnings": rule.warnings}).fetchall()
        yield from (Event(*row) for row in found)
    elif rule.kind == "run":
        yield from (Event(*row) for row in database.execute(_FAILED_FITS).fetchall())
        if failures:
            yield Event("run", f"The run failed: {failures[0]}")
    else:
        yield from _of_figures(rule, database)


def _late(rule: AlertRule, database: DuckDBPyConnection, workspace: Workspace) -> Iterator[Event]:
    for late in late_series(database):
        if late.trading_days >= rule.days and (not rule.banks or late.name in rule.banks):
            yield Event(late.name, late.message)
    yield from (
        Event(f.check, f.message)
        for f in freshness(workspace, datetime.date.today())
        if not f.passed
    )
    ((newest,),) = database.execute("SELECT max(date) FROM prices").fetchall()
    if rule.max_age_days and newest and (datetime.date.today() - newest).days > rule.max_age_days:
        yield Event("prices", f"The newest price is of {newest}.")


def _of_figures(rule: AlertRule, database: DuckDBPyConnection) -> Iterator[Event]:
    rows = _CONSENSUS if rule.measure in CONSENSUS_LABELS else _MEASURE
    steps = database.execute(_STEPS.replace("{rows}", rows), {"measure": rule.measure}).fetchall()
    label = _LABELS.get(rule.measure or "", rule.measure)
    for day, bank, value, before, rank, rank_before, is_sound, is_last in steps:
        if rule.banks and bank not in rule.banks:
            continue
        if rule.kind == "threshold":
            what = is_last and _crossing(rule, value)
        elif rule.kind == "jump":
            what = _jump(rule, value, before)
        else:
            what = _new_rank(rule, rank, rank_before)
        if what:
            subject = label if bank == SYSTEM else f"{bank}: {label}"
            doubt = "" if is_sound else " The figure is marked, or its fit did not converge."
            yield Event(bank, f"{subject} {what} on {day}.{doubt}", day, value)


def _crossing(rule: AlertRule, value: float) -> str | None:
    if rule.above is not None and value > rule.above:
        return f"is {value:,.6g}, above {rule.above:,.6g},"
    if rule.below is not None and value < rule.below:
        return f"is {value:,.6g}, below {rule.below:,.6g},"
    return None


def _jump(rule: AlertRule, value: float, before: float | None) -> str | None:
    if before is None or value == before:
        return None
    move = abs(value - before)
    if move >= (rule.change or 0) * abs(before) and move >= (rule.amount or 0):
        return f"{'rose' if value > before else 'fell'} from {before:,.6g} to {value:,.6g}"
    return None


def _new_rank(rule: AlertRule, rank: int, before: int | None) -> str | None:
    if before is None or abs(rank - before) < rule.places:
        return None
    if rule.top is None or min(rank, before) <= rule.top < max(rank, before):
        return f"went from rank {before} to {rank}"
    return None
