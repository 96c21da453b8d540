"""The tables that only live sources fill, and what they say of each source's freshness."""

from datetime import UTC, date, datetime
from typing import Any

import pandas as pd

from sysrisk_platform.inputs.quality import Finding
from sysrisk_platform.inputs.reading import Reading
from sysrisk_platform.inputs.sources import configured_sources
from sysrisk_platform.inputs.tables import KNOWN_SERIES, MACRO, MACRO_LIFE_IN_DAYS
from sysrisk_platform.settings.sources import SourceSettings
from sysrisk_platform.store.schema import Column, Table, day, number, text
from sysrisk_platform.workspace import Workspace

_DATED_BY = {"prices": "date", "macro": "date", "balance_sheets": "available_on"}

SHARE_COUNTS = Table(
    "share_counts",
    "Common shares outstanding as filed with the SEC, not adjusted for later splits.",
    ("date", "ticker"),
    (
        day("date", "Day on which the shares were counted."),
        text("ticker", "The bank's ticker."),
        day("available_on", "Filing date; market caps use the count from then on."),
        number("shares", "millions of shares", "Shares outstanding.", 0),
    ),
)

SOURCE_STATUS = Table(
    "source_status",
    "How the last fetch of each live source went.",
    ("source",),
    (
        text("source", "The live source."),
        Column("last_attempt", "TIMESTAMP", "When it was last fetched.", "UTC"),
        Column("last_success", "TIMESTAMP", "When its data was last stored.", "UTC", nullable=True),
        day("newest_date", "Latest date in what was last stored.", nullable=True),
        text("error", "Why the last attempt failed, if it did.", nullable=True),
    ),
)

SOURCE_TABLES = (SHARE_COUNTS, SOURCE_STATUS)


def record_attempt(
    workspace: Workspace, name: str, error: str | Exception | None, reading: Reading | None
) -> None:
    """Note how a fetch ended. A failure keeps the time and the date of the last success."""
    now = datetime.now(UTC).replace(tzinfo=None, microsecond=0)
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
    if name == "fred":
        newest = workspace.store.read(MACRO).groupby("series")["date"].max()
        for series, last in newest.filter(set(source.series) & set(KNOWN_SERIES)).items():
            if (today - last).days > MACRO_LIFE_IN_DAYS:
                return (
                    f"fred's {series} ends on {last:%Y-%m-%d}, so the models no longer use it. If "
                    "FRED has discontinued it, choose another code in `sources.fred.series`."
                )
    return None
