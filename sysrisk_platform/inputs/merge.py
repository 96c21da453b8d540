"""Bringing readings into the store: merged with what is there, checked, and committed whole."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace

import pandas as pd

from sysrisk_platform.countries import Facts
from sysrisk_platform.declarations import Table, integer
from sysrisk_platform.settings.inputs import InputSettings
from sysrisk_platform.workspace import Workspace

from . import journal
from .combining import combined
from .concerns import Concern, concerns
from .journal import STORED_TABLES, Change
from .journal.differences import is_among
from .journal.entries import all_differences
from .quality import Finding, check_across, check_declared, check_input, conformed, failed_errors
from .quality.stored import check_stored, record_refusal, stored_findings
from .quality.tables import INPUT_REFUSALS
from .reading import Reading

_LAGS = Table(
    "_reporting_lags",
    "Every reporting lag that has stood in for a filing date. It is not published.",
    ("days",),
    integer("days", "The lag."),
)
_SIZED = ("market_caps", "balance_sheets", "volumes")


@dataclass(frozen=True)
class Stored:
    """The outcome of a reading. With a `refusal`, no data was changed."""

    source: str
    refusal: str | None
    findings: list[Finding]
    changes: dict[str, Change] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    """The reading's own, for callers that never see the reading."""
    new_warnings: list[str] = field(default_factory=list)
    """What storing had to say, and the failed checks that the stored data did not have before."""
    entry: int | None = None
    """Its number in the journal, if it changed anything."""


class _Merger:
    """The tables as they would be with a reading in them. Use it under the store's lock."""

    def __init__(self, workspace: Workspace, reading: Reading) -> None:
        self.stored = workspace.store.read_all(STORED_TABLES.values())
        self.given = {n: conformed(STORED_TABLES[n], rows) for n, rows in reading.tables.items()}
        self.digest, self.notes = journal.rows_digest(self.given), []
        known = journal.known_entry(workspace, "rows_digest", self.digest)
        if known and reading.digest and not reading.correction:
            whole, self.given = (
                self.given,
                journal.without_later_edits(workspace, known, self.given),
            )
            if kept := sum(len(whole[name]) - len(rows) for name, rows in self.given.items()):
                self.notes.append(
                    f"{reading.source} was stored as entry {known}. Later entries changed {kept:,} "
                    "of its rows, and those stand; --correction puts the file's values back."
                )
        lag = workspace.settings[InputSettings].reporting_lag_days
        self.lags = list(dict.fromkeys([lag, *workspace.store.read(_LAGS)["days"]]))
        self.changed: dict[str, pd.DataFrame] = {}
        self.remarks: list[Finding] = []
        for name, new in self.given.items():
            table, old = STORED_TABLES[name], self.stored[name]
            self.changed[name], remarks = combined(table, old, new, reading, self.lags)
            self.remarks += remarks
        self.merged = self.stored | self.changed
        self.differences = all_differences(self.stored, self.changed)
        self.concerns = list(concerns(self.stored, self.differences))

    def unchanged(self, name: str) -> int:
        return int((~is_among(STORED_TABLES[name], self.given[name], self.differences[name])).sum())


def concerns_about(workspace: Workspace, reading: Reading) -> list[Concern]:
    """What to tell a user who can still say no."""
    if failed_errors(_declared(reading)):
        return []
    with workspace.store.lock:
        return _Merger(workspace, reading).concerns


def store_readings(workspace: Workspace, readings: Iterable[Reading]) -> list[Stored]:
    """Store each by itself, but together those whose scales only fit each other.

    What is stored is then checked once, and the last that was stored carries the findings.
    """
    journal.upgraded(workspace)
    earlier = stored_findings(workspace)
    # Calendars, currencies and rates first, since the others are checked with them.
    ordered = sorted(readings, key=lambda r: not r.tables.keys() <= {"bank_facts", "fx_quotes"})
    outcomes = list(_store_each(workspace, ordered))
    for outcome in outcomes:
        if outcome.refusal:
            record_refusal(workspace, outcome.source, outcome.refusal)
    if accepted := [n for n, outcome in enumerate(outcomes) if not outcome.refusal]:
        tables = {name for n in accepted for name in outcomes[n].changes}
        passed = [finding for n in accepted for finding in outcomes[n].findings if finding.passed]
        findings, last = check_stored(workspace, tables, passed), outcomes[accepted[-1]]
        new = [f"{f.table}: {f.message}" for f in findings if not f.passed and f not in earlier]
        tables |= {"balance_sheets"} if "market_caps" in tables else set()
        outcomes[accepted[-1]] = replace(
            last,
            findings=last.findings + [finding for finding in findings if finding.table in tables],
            new_warnings=last.new_warnings + new,
        )
    return outcomes


def store_reading(workspace: Workspace, reading: Reading) -> Stored:
    """Store all of the reading's tables, or none."""
    return store_readings(workspace, [reading])[0]


def _store_each(workspace: Workspace, readings: Iterable[Reading]) -> Iterator[Stored]:
    mismatched = []
    for reading in readings:
        stored = _store(workspace, reading, [reading.source])
        if any(finding.check.endswith("scales") for finding in failed_errors(stored.findings)):
            mismatched.append((reading, stored))
        else:
            yield stored
    if len(mismatched) > 1:
        parts = [reading for reading, _ in mismatched]
        if not (stored := _store(workspace, _joined(parts), [p.source for p in parts])).refusal:
            yield stored
            return
    yield from (stored for _, stored in mismatched)


def _declared(reading: Reading) -> list[Finding]:
    return [f for n, rows in reading.tables.items() for f in check_declared(STORED_TABLES[n], rows)]


def _store(workspace: Workspace, reading: Reading, sources: list[str]) -> Stored:
    settings, store = workspace.settings, workspace.store
    if failed_errors(findings := _declared(reading)):
        return _refused(reading, findings)
    with store.lock:
        merger = _Merger(workspace, reading)
        facts = Facts(merger.merged, settings)
        # Errors are sought in the reading alone, so that a fault stored earlier blocks nothing.
        for name, rows in merger.given.items():
            findings += check_input(STORED_TABLES[name], rows, settings, only="error", facts=facts)
        sized = {t for n in _SIZED if n in merger.given for t in merger.given[n]["ticker"].unique()}
        if sized and not failed_errors(findings):
            # Volumes come unasked with prices, so a fault in them must not cost the prices.
            waived = () if merger.given.keys() == {"volumes"} else ("volume_scales",)
            errors = failed_errors(check_across(merger.merged, sized, settings))
            findings += [finding for finding in errors if finding.check not in waived]
        for concern in merger.concerns:
            if concern.needs_consent and not reading.confirmed:
                message = f"{concern.message} If that is meant, ingest it with --yes."
                findings.append(Finding("market_indices", "kind", "error", False, message))
        if failed_errors(findings):
            return _refused(reading, findings)

        refusals = store.read(INPUT_REFUSALS)
        beside = {INPUT_REFUSALS: refusals[~refusals["source"].isin(sources)]}
        if "balance_sheets" in merger.given:
            beside[_LAGS] = pd.DataFrame({"days": merger.lags})
        entry = journal.commit(
            workspace,
            merger.changed,
            merger.differences,
            "correction" if reading.correction else "ingest",
            reading.source,
            digest=reading.digest,
            read=merger.digest,
            beside=beside,
        )
    changes = {n: replace(c, unchanged=merger.unchanged(n)) for n, c in entry.changes.items()}
    warnings = [*merger.notes, *(f"{f.table}: {f.message}" for f in merger.remarks)]
    if not reading.confirmed:
        warnings += [f"{c.message} `sysrisk undo {entry.id}` reverses it." for c in merger.concerns]
    findings = merger.remarks + findings
    return Stored(reading.source, None, findings, changes, reading.notes, warnings, entry.id)


def _joined(readings: Sequence[Reading]) -> Reading:
    tables = {
        name: pd.concat(parts).drop_duplicates(list(table.key), keep="last")
        for name, table in STORED_TABLES.items()
        if (parts := [conformed(table, r.tables[name]) for r in readings if name in r.tables])
    }
    source = ", ".join(reading.source for reading in readings)
    return replace(readings[0], source=source, tables=tables, notes=[], digest=None)


def _refused(reading: Reading, findings: list[Finding]) -> Stored:
    causes = (f"\n  {f.table}: {f.message}" for f in failed_errors(findings))
    reason = f"{reading.source} was refused, and nothing was stored:{''.join(causes)}"
    return Stored(reading.source, reason, findings)
