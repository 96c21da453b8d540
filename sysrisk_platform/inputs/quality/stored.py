"""Keeping `input_checks` and `input_refusals` true to what is stored."""

from collections.abc import Collection
from dataclasses import astuple

import pandas as pd

from sysrisk_platform.countries import Facts
from sysrisk_platform.inputs.tables import INPUT_TABLES
from sysrisk_platform.store.arrow import utc_now
from sysrisk_platform.workspace import Workspace

from . import Finding, check_across, check_countries, check_input
from .tables import INPUT_CHECKS, INPUT_REFUSALS

_COMPARED_WITH_NONE = {"macro", "crises"}
_ON_CALENDARS = ("prices", "market_caps", "cds_spreads")


def stored_findings(workspace: Workspace) -> list[Finding]:
    """The latest outcome of every check on the stored inputs."""
    return [Finding(*row) for row in workspace.store.read(INPUT_CHECKS).itertuples(index=False)]


def check_stored(
    workspace: Workspace, changed: Collection[str], passed: Collection[Finding] = ()
) -> list[Finding]:
    """Check these tables anew, and all that is compared with them; `passed` are kept as well."""
    settings, store = workspace.settings, workspace.store
    names = {*changed, *(_ON_CALENDARS if "bank_facts" in changed else ())} & INPUT_TABLES.keys()
    with store.lock:
        tables = store.read_all(INPUT_TABLES.values())
        facts = Facts(tables, settings)
        findings = [
            finding
            for name in sorted(names)
            if len(tables[name])
            for finding in check_input(
                INPUT_TABLES[name], tables[name], settings, only="warning", facts=facts
            )
        ]
        compared = bool(names - _COMPARED_WITH_NONE)
        if compared:
            findings += check_across(tables, (), settings) + check_countries(tables, settings)
        kept = [
            finding
            for finding in stored_findings(workspace)
            if len(tables.get(finding.table, ())) or finding.table == "fx_quotes"
            if finding.passed or not (finding.table in names or (compared and _compares(finding)))
        ]
        rows = [astuple(finding) for finding in (*kept, *passed, *findings)]
        latest = pd.DataFrame(rows, columns=INPUT_CHECKS.column_names)
        store.write({INPUT_CHECKS: latest.drop_duplicates(list(INPUT_CHECKS.key), keep="last")})
    return findings


def _compares(finding: Finding) -> bool:
    """Such a check does not run once the other table is empty, and must not stay failed."""
    return finding.check in ("leverage", "turnover")


def record_refusal(workspace: Workspace, source: str, reason: str | None) -> None:
    """Note a refused file or download until that source is accepted; None takes the note away."""
    with workspace.store.lock:
        rows = (
            workspace.store.read(INPUT_REFUSALS).set_index("source").drop(source, errors="ignore")
        )
        if reason is not None:
            rows.loc[source] = {"refused_at": utc_now().replace(microsecond=0), "reason": reason}
        workspace.store.write({INPUT_REFUSALS: rows.reset_index()})
