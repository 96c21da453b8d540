"""The tables that only live sources fill, and what they say of each source's freshness."""

from collections.abc import Mapping
from datetime import date
from typing import Any

import pandas as pd

from sysrisk_platform.declarations import Column, Table, day, number, text
from sysrisk_platform.inputs.quality import Finding
from sysrisk_platform.inputs.reading import Reading
from sysrisk_platform.inputs.tables import (
    BALANCE_SHEETS,
    INPUT_TABLES,
    KNOWN_SERIES,
    MACRO,
    PRICES,
    macro_life,
)
from sysrisk_platform.settings import Settings
from sysrisk_platform.settings.inputs import InputSettings
from sysrisk_platform.settings.sources import SourceSettings
from sysrisk_platform.store.arrow import utc_now
from sysrisk_platform.workspace import Workspace

from . import configured_sources

_DATED_BY = {
    "prices": "date",
    "macro": "date",
    "balance_sheets": "available_on",
    "fx_quotes": "date",
}

SHARE_COUNTS = Table(
    "share_counts",
    "Common shares outstanding as filed with the SEC, not adjusted for later splits.",
    ("date", "ticker"),
    day("date", "Day on which the shares were counted, or on which an amended count was filed."),
    text("ticker", "The bank's ticker."),
    day("available_on", "Filing date; market caps use the count from then on."),
    number("shares", "millions of shares", "Shares outstanding.", 0),
)

SOURCE_STATUS = Table(
    "source_status",
    "How the last fetch of each live source went.",
    ("source",),
    text("source", "The live source."),
    Column("last_attempt", "TIMESTAMP", "When it was last fetched.", "UTC"),
    Column("last_success", "TIMESTAMP", "When its data was last stored.", "UTC", nullable=True),
    day("newest_date", "Latest date in what was last stored.", nullable=True),
    text("error", "Why the last attempt failed, if it did.", nullable=True),
)


def record_attempt(
    workspace: Workspace, name: str, error: str | Exception | None, reading: Reading | None
) -> None:
    """Note how a fetch ended. A failure keeps the time and the date of the last success."""
    now = utc_now().replace(microsecond=0)
    with workspace.store.lock:
        rows = {
            row["source"]: row for row in workspace.store.read(SOURCE_STATUS).to_dict("records")
        }
        row = rows.setdefault(name, {"source": name, "last_success": None, "newest_date": None})
        row.update(last_attempt=now, error=None if error is None else str(error))
        if error is None and reading is not None:
            row.update(last_success=now, newest_date=_newest_date(reading))
        workspace.store.write({SOURCE_STATUS: pd.DataFrame(list(rows.values()))})


def _newest_date(reading: Reading) -> pd.Timestamp | None:
    for table, column in _DATED_BY.items():
        if len(reading.tables.get(table, ())):
            return reading.tables[table][column].max()
    return None


def freshness(workspace: Workspace, today: date) -> list[Finding]:
    """One finding for each configured source, with the source's name as its `check`."""
    status = workspace.store.read(SOURCE_STATUS).set_index("source").to_dict("index")
    findings = []
    for name in configured_sources(workspace.settings):
        problem = _problem(workspace, name, status.get(name), pd.Timestamp(today))
        message = problem or f"{name} is current to {status[name]['newest_date']:%Y-%m-%d}."
        findings.append(Finding(SOURCE_STATUS.name, name, "error", not problem, message))
    return findings


def _problem(
    workspace: Workspace, name: str, status: dict[str, Any] | None, today: pd.Timestamp
) -> str | None:
    if status is None:
        return f"{name} has never been fetched; run `sysrisk fetch {name}`."
    if pd.notna(status["error"]):
        return f"The last fetch, on {status['last_attempt']:%Y-%m-%d}, failed. {status['error']}"
    source = getattr(workspace.settings[SourceSettings], name)
    if pd.isna(status["newest_date"]):
        return f"{name} gave no dated rows; run `sysrisk fetch {name}`."
    if (age := (today - status["newest_date"]).days) > source.max_age_days:
        return (
            f"{name}'s newest data is of {status['newest_date']:%Y-%m-%d}, {age} days old, and it "
            f"was last fetched on {status['last_success']:%Y-%m-%d}; run `sysrisk fetch {name}`."
        )
    stored = workspace.store.read_all((MACRO, BALANCE_SHEETS, PRICES))
    return late_series(name, stored, workspace.settings, today)


def late_series(
    name: str, tables: Mapping[str, pd.DataFrame], settings: Settings, today: pd.Timestamp
) -> str | None:
    """One fresh series must not hide the source's others."""
    sources = settings[SourceSettings]
    ours = settings[InputSettings].tickers
    if name == "fred" and sources.fred:
        table, remedy = "macro", "If FRED has discontinued it, change `sources.fred.series`."
        limits = {s: macro_life(s) for s in sources.fred.series if s in KNOWN_SERIES}
    elif name == "edgar" and sources.edgar:
        table, remedy = (
            "balance_sheets",
            "If its number has changed, change `sources.edgar.companies`.",
        )
        limits = dict.fromkeys(sources.edgar.companies, sources.edgar.max_age_days)
    elif name == "yahoo" and sources.yahoo:
        table, remedy = "prices", "If it is delisted or renamed, change `sources.yahoo`."
        symbols = (ours.get(s, s) for s in (*sources.yahoo.indices, *sources.yahoo.tickers))
        # A week more than the source as a whole, for one exchange's holidays.
        limits = dict.fromkeys(symbols, sources.yahoo.max_age_days + 7)
    elif name == "ecb" and sources.ecb:
        newest = tables["fx_quotes"]["date"].max() if "fx_quotes" in tables else today
        is_old = (today - newest).days > sources.ecb.max_age_days
        return f"ecb's rates end on {newest:%Y-%m-%d}." if is_old else None
    else:
        return None
    ends = tables[table].groupby(INPUT_TABLES[table].key[1])[_DATED_BY[table]].max()
    late = [
        f"{series} ends on {ends[series]:%Y-%m-%d}"
        for series, limit in limits.items()
        if series in ends and (today - ends[series]).days > limit
    ]
    return f"{name}'s {'; '.join(late)}. {remedy}" if late else None
