"""Checks on inputs and results. Great Expectations loads with the first check, not before."""

from collections.abc import Collection, Mapping
from datetime import date
from typing import Literal

import pandas as pd

from sysrisk_platform.countries import Facts, Money
from sysrisk_platform.declarations import Table
from sysrisk_platform.inputs.tables import with_all_columns
from sysrisk_platform.settings import Settings
from sysrisk_platform.store.arrow import to_arrow, to_frame

from . import abroad, across, inputs
from .declared import declared_rules
from .suite import Finding, validate

__all__ = [
    "Finding",
    "check_across",
    "check_countries",
    "check_declared",
    "check_input",
    "failed_errors",
]


def check_declared(table: Table, rows: pd.DataFrame) -> list[Finding]:
    """Columns, types, required and finite values, ranges, choices and the key. All are errors."""
    return validate(table.name, declared_rules(table, rows))


def check_input(
    table: Table,
    rows: pd.DataFrame,
    settings: Settings | None = None,
    *,
    today: date | None = None,
    only: Literal["error", "warning"] | None = None,
    facts: Facts | None = None,
) -> list[Finding]:
    """The declared checks and, if they pass, those for this kind of input.

    `only` keeps the errors or the warnings of the latter, for rows that passed the former.
    """
    findings = [] if only else check_declared(table, rows)
    if failed_errors(findings):
        return findings
    settings = settings or Settings()
    calendar_of = facts.calendar if facts else lambda _: settings.general.calendar
    arguments = table, conformed(table, rows), settings, today or date.today(), calendar_of
    errors = () if only == "warning" else inputs.errors(*arguments)
    warnings = () if only == "error" else inputs.warnings(*arguments)
    return findings + validate(table.name, [*errors, *warnings])


def check_across(
    tables: Mapping[str, pd.DataFrame],
    banks: Collection[str] | None = None,
    settings: Settings | None = None,
) -> list[Finding]:
    """The stored input tables against each other. Only `banks`, by default all, give errors."""
    money = Money(tables := with_all_columns(tables), settings or Settings())
    rules = {
        name: [across.known_tickers(tables, name)]
        for name in ("market_caps", "balance_sheets", "bank_groups")
        if len(tables[name])
    }
    if "market_caps" in rules:
        rules["market_caps"].append(across.share_counts(tables))
        if "balance_sheets" in rules:
            rules["balance_sheets"].extend(across.scale_rules(money, banks))
        if len(tables["volumes"]):
            rules["volumes"] = list(across.turnover_rules(money, banks))
    return [finding for name in rules for finding in validate(name, rules[name])]


def check_countries(tables: Mapping[str, pd.DataFrame], settings: Settings) -> list[Finding]:
    """Exchange rates and time zones. What fails here refuses nothing: another file mends it."""
    money = Money(with_all_columns(tables), settings)
    return [
        *validate("fx_quotes", list(abroad.rate_rules(money, settings))),
        *validate("prices", list(abroad.lag_rules(money))),
    ]


def failed_errors(findings: list[Finding]) -> list[Finding]:
    return [finding for finding in findings if finding.severity == "error" and not finding.passed]


def conformed(table: Table, rows: pd.DataFrame) -> pd.DataFrame:
    """Rows that passed the declared checks, with all columns and the types they are stored in."""
    return to_frame(to_arrow(table, rows[[name for name in table.column_names if name in rows]]))
