"""Writing an entry, in one commit with the tables that it changes."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from sysrisk_platform.countries import as_before
from sysrisk_platform.declarations import Table
from sysrisk_platform.inputs.quality import conformed
from sysrisk_platform.inputs.sources.tables import SHARE_COUNTS
from sysrisk_platform.inputs.tables import BANK_FACTS, INPUT_TABLES
from sysrisk_platform.store.arrow import empty_frame, utc_now
from sysrisk_platform.workspace import FORMAT_VERSION, Workspace

from .differences import Change, counted, differences, is_among
from .tables import INGESTS, INPUT_CHANGES

STORED_TABLES = {**INPUT_TABLES, SHARE_COUNTS.name: SHARE_COUNTS}
"""The tables that the journal covers."""

Tables = Mapping[str, pd.DataFrame]


@dataclass(frozen=True)
class Entry:
    id: int | None
    """None if nothing changed, so that there is no entry."""
    changes: dict[str, Change]


def rows_digest(tables: Tables) -> str:
    digest = hashlib.sha256()
    for name, rows in sorted(tables.items()):
        hashes = pd.util.hash_pandas_object(rows, index=False).sort_values()
        digest.update(name.encode() + hashes.to_numpy().tobytes())
    return digest.hexdigest()


def all_differences(stored: Tables, changed: Tables) -> dict[str, pd.DataFrame]:
    return {n: differences(STORED_TABLES[n], stored[n], rows) for n, rows in changed.items()}


def commit(
    workspace: Workspace,
    changed: Tables,
    found: Mapping[str, pd.DataFrame],
    action: str,
    source: str,
    *,
    digest: str | None = None,
    read: str | None = None,
    beside: Mapping[Table, pd.DataFrame] | None = None,
) -> Entry:
    """Store the changed tables and their differences, `found`. Call it under the store's lock.

    `read` is the `rows_digest` of what was read, and `beside` are other tables for the same commit.
    """
    store, tables = workspace.store, dict(beside or {})
    changes = {name: counted(rows, len(changed[name])) for name, rows in found.items()}
    touched = [name for name, rows in found.items() if len(rows)]
    if not touched:
        store.write(tables)
        return Entry(None, changes)
    entries = store.read(INGESTS)
    number = max(entries["id"], default=0) + 1
    read = read or rows_digest({name: changed[name] for name in touched})
    entry = {
        "id": number,
        "ingested_at": utc_now().replace(microsecond=0),
        "source": source,
        "digest": digest or read,
        "undone": False,
        "action": action,
        "summary": "; ".join(f"{name}: {changes[name]}" for name in touched),
        "rows_digest": read,
    }
    tables |= {STORED_TABLES[name]: changed[name] for name in touched}
    tables[INGESTS] = pd.concat([entries, pd.DataFrame([entry])])
    values = pd.concat(found[name] for name in touched).assign(ingest_id=number)
    store.write(tables, appending={INPUT_CHANGES: values})
    return Entry(number, changes)


def upgraded(workspace: Workspace) -> Workspace:
    """Make what was stored without a journal its first entry, and raise the format's number."""
    store, is_old = workspace.store, workspace.format_version < FORMAT_VERSION
    with store.lock:
        listed = store.files_by_table()
        if not listed[INGESTS.name] and any(listed[name] for name in STORED_TABLES):
            tables = store.read_all(STORED_TABLES.values())
            if is_old:
                tables[BANK_FACTS.name] = conformed(
                    BANK_FACTS, as_before(tables, workspace.settings)
                )
            nothing = {name: empty_frame(table) for name, table in STORED_TABLES.items()}
            found = all_differences(nothing, tables)
            commit(workspace, tables, found, "upgrade", "stored before the journal began")
        if is_old:
            workspace.mark_current_format()
    return workspace


def standing_entries(workspace: Workspace) -> pd.DataFrame:
    entries = workspace.store.read(INGESTS)
    return entries[~entries["undone"]]


def known_entry(workspace: Workspace, column: str, digest: str) -> int | None:
    """The last entry in force with this `digest` or `rows_digest`."""
    entries = standing_entries(workspace)
    return max(entries.loc[entries[column] == digest, "id"], default=None)


def later_changes(workspace: Workspace, number: int) -> pd.DataFrame:
    later = [n for n in standing_entries(workspace)["id"] if n > number]
    return workspace.store.read_appended(INPUT_CHANGES, "ingest_id", later)


def without_later_edits(
    workspace: Workspace, number: int, tables: Tables
) -> dict[str, pd.DataFrame]:
    """An entry's rows, less those that later entries have changed, renamed or removed."""
    changes = later_changes(workspace, number)
    return {
        name: rows[~is_among(STORED_TABLES[name], rows, changes)].reset_index(drop=True)
        for name, rows in tables.items()
    }
