"""Checks on inputs and results. Great Expectations loads with the first check, not before."""

from collections.abc import Collection, Mapping
from datetime import date

import pandas as pd

from sysrisk_platform.inputs.quality import across, inputs
from sysrisk_platform.inputs.quality.declared import declared_rules
from sysrisk_platform.inputs.quality.suite import Finding, Severity, validate
from sysrisk_platform.settings import Settings
from sysrisk_platform.store.arrow import to_arrow, to_frame
from sysrisk_platform.store.schema import Table

__all__ = ["Finding", "check_across", "check_declared", "check_input", "failed_errors"]


def check_declared(table: Table, rows: pd.DataFrame) -> list[Finding]:
    """Columns, types, required and finite values, ranges, choices and the key. All are errors."""
    return validate(table.name, declared_rules(table, rows))


def check_input(
    table: Table,
    rows: pd.DataFrame,
    settings: Settings | None = None,
    *,
    today: date | None = None,
    only: Severity | None = None,
) -> list[Finding]:
    """The declared checks and, if they pass, those for this kind of input."""
    findings = [] if only == "warning" else check_declared(table, rows)
    if failed_errors(findings):
        return findings
    arguments = table, conformed(table, rows), settings or Settings(), today or date.today()
    errors = () if only == "warning" else inputs.errors(*arguments)
    warnings = () if only == "error" else inputs.warnings(*arguments)
    return findings + validate(table.name, [*errors, *warnings])


def check_across(
    tables: Mapping[str, pd.DataFrame], banks: Collection[str] | None = None
) -> list[Finding]:
    """The stored input tables against each other. Only `banks`, by default all, give errors."""
    rules = {
        name: [across.known_tickers(tables, name)]
        for name in ("market_caps", "balance_sheets", "bank_groups")
        if len(tables[name])
    }
    if "market_caps" in rules:
        rules["market_caps"].append(across.share_counts(tables))
        if "balance_sheets" in rules:
            rules["balance_sheets"].extend(across.scale_rules(tables, banks))
    return [finding for name in rules for finding in validate(name, rules[name])]


def failed_errors(findings: list[Finding]) -> list[Finding]:
    return [finding for finding in findings if finding.severity == "error" and not finding.passed]


def conformed(table: Table, rows: pd.DataFrame) -> pd.DataFrame:
    """Rows that passed the declared checks, with all columns and the types they are stored in."""
    return to_frame(to_arrow(table, rows[[name for name in table.column_names if name in rows]]))
