"""Undoing an entry, and renaming or removing a series."""

from collections.abc import Iterator
from datetime import date

import numpy as np
import pandas as pd

from sysrisk_platform.declarations import InputError, Table, suggestion
from sysrisk_platform.inputs.combining import rescaled
from sysrisk_platform.inputs.quality.inputs import RESERVED_NAMES
from sysrisk_platform.inputs.quality.stored import check_stored
from sysrisk_platform.inputs.tables import BANK_FACTS, FX_QUOTES, MARKET_INDICES, PRICES
from sysrisk_platform.store.arrow import utc_now
from sysrisk_platform.workspace import Workspace

from .differences import ROW, dated_by, reversed_rows
from .entries import STORED_TABLES, Tables, all_differences, commit, later_changes, upgraded
from .tables import INGESTS, INPUT_CHANGES

# An entry that changed this many of a ticker's prices set the scale that later prices continue.
_PRICES_OF_A_NEW_SCALE = 20


def undo(workspace: Workspace, number: int | None = None) -> list[str]:
    """Reverse an entry, by default the last in force. Returns what to tell the user."""
    store = upgraded(workspace).store
    with store.lock:
        entries = store.read(INGESTS).set_index("id")
        number = _reversible(entries, number)
        changes = store.read_appended(INPUT_CHANGES, "ingest_id", [number])
        if blocking := _in_the_way(changes, later_changes(workspace, number)):
            named = ", ".join(f"{n} ({entries.at[n, 'source']})" for n in blocking[:5])
            raise InputError(
                f"entry {number} cannot be undone: the same rows were changed later by entry "
                f"{named}{' and others' * (len(blocking) > 5)}. Undo those first, starting with "
                f"`sysrisk undo {blocking[0]}`, or ingest the right values with --correction."
            )
        tables = {}
        for name, own in changes.groupby("table_name"):
            table = STORED_TABLES[name]
            tables[table] = reversed_rows(table, store.read(table), own)
        entries.loc[number, ["undone", "undone_at"]] = True, utc_now().replace(microsecond=0)
        store.write({**tables, INGESTS: entries.reset_index()})
        check_stored(workspace, [table.name for table in tables])
    entry = entries.loc[number]
    return [f"Undid entry {number}, {entry['source']} ({entry['summary']})."]


def _reversible(entries: pd.DataFrame, number: int | None) -> int:
    standing = entries[~entries["undone"] & (entries["action"] != "upgrade")]
    if number is None:
        if standing.empty:
            raise InputError("there is nothing to undo")
        return int(standing.index.max())
    if number not in entries.index:
        raise InputError(f"there is no entry {number}; `sysrisk log` lists them")
    if entries.at[number, "undone"]:
        raise InputError(f"entry {number} is undone already")
    if number not in standing.index:
        raise InputError(
            f"entry {number} holds all that was stored before the journal began; take out a part "
            "of it with `sysrisk remove`"
        )
    return number


def _in_the_way(changes: pd.DataFrame, later: pd.DataFrame) -> list[int]:
    """The later entries that build on these changes, the latest first."""
    key = ["table_name", *ROW]
    same_rows = later.merge(changes[key].drop_duplicates())
    updated = changes.query("field == 'price' and change == 'updated'")["name"].value_counts()
    new_scales = updated.index[updated >= _PRICES_OF_A_NEW_SCALE]
    continuing = later[(later["field"] == "price") & later["name"].isin(new_scales)]
    return sorted({*same_rows["ingest_id"], *continuing["ingest_id"]}, reverse=True)


def _name_columns(table: Table) -> list[str]:
    return ["base", "quote"] if table is FX_QUOTES else [table.key[-1]]


def _is_named(table: Table, rows: pd.DataFrame, name: str) -> pd.Series:
    return (rows[_name_columns(table)] == name).any(axis=1)


def _holding(stored: Tables, name: str) -> list[Table]:
    found = [t for n, t in STORED_TABLES.items() if _is_named(t, stored[n], name).any()]
    if not found:
        known = sorted({v for n, t in STORED_TABLES.items() for v in stored[n][t.key[-1]].unique()})
        remedy = suggestion(name, known) if known else "the workspace holds no data"
        raise InputError(f"no stored series is named '{name}'; {remedy}")
    return found


def rename(workspace: Workspace, old: str, new: str) -> list[str]:
    """Onto a name in use, the two are merged; where both have a row, that name's stands."""
    if new.strip() in RESERVED_NAMES or new == old:
        raise InputError("the new name cannot be the old one, blank, `(market)` or `(system)`")
    store, notes = upgraded(workspace).store, []
    with store.lock:
        stored, changed = store.read_all(STORED_TABLES.values()), {}
        _require_same_kind(stored, old, new)
        for table in _holding(stored, old):
            rows = stored[table.name]
            moving = _is_named(table, rows, old)
            moved = rows[moving].replace({column: {old: new} for column in _name_columns(table)})
            if table is PRICES:
                moved, remarks = rescaled(moved, rows[rows["ticker"] == new])
                notes += [remark.message for remark in remarks]
            both = pd.concat([moved, rows[~moving]])
            changed[table.name] = both.drop_duplicates(list(table.key), keep="last")
            if shared := len(both) - len(changed[table.name]):
                notes.append(f"{table.name}: both had {shared:,} of the rows; {new}'s stand.")
        facts = changed.get(BANK_FACTS.name, stored[BANK_FACTS.name])
        if (facts["market"] == old).any():
            changed[BANK_FACTS.name] = facts.replace({"market": {old: new}})
        done = _edit(workspace, stored, changed, "rename", f"rename {old} {new}")
    notes.append(
        f'If later files or sources still say {old}, add "{old}" = "{new}" to `inputs.tickers` in '
        "sysrisk.toml."
    )
    return [done, *notes, *_settings_naming(workspace, old)]


def _require_same_kind(stored: Tables, old: str, new: str) -> None:
    indices, priced = ({*stored[table.name]["ticker"]} for table in (MARKET_INDICES, PRICES))
    if {old, new} <= priced and len(index := {old, new} & indices) == 1:
        raise InputError(
            f"{index.pop()} is an index and the other is a bank, so they cannot be merged. If one "
            "was ingested as the wrong kind, undo that first; `sysrisk log` has its entry."
        )


def remove(
    workspace: Workspace, name: str, first: date | None = None, last: date | None = None
) -> list[str]:
    """All of a name's rows, or those between two dates."""
    store = upgraded(workspace).store
    start, end = np.datetime64(first or date.min), np.datetime64(last or date.max)
    with store.lock:
        stored, changed = store.read_all(STORED_TABLES.values()), {}
        for table in _holding(stored, name):
            rows = stored[table.name]
            going = _is_named(table, rows, name)
            if first or last:
                going &= rows[day].between(start, end) if (day := dated_by(table)) else False
            if going.any():
                changed[table.name] = rows[~going]
        if not changed:
            raise InputError(f"{name} has no rows on these dates; nothing was changed")
        span = "".join(f" --{flag} {d}" for flag, d in (("from", first), ("to", last)) if d)
        done = _edit(workspace, stored, changed, "remove", f"remove {name}{span}")
    return [done, *([] if span else _settings_naming(workspace, name))]


def _edit(workspace: Workspace, stored: Tables, changed: Tables, action: str, source: str) -> str:
    entry = commit(workspace, changed, all_differences(stored, changed), action, source)
    check_stored(workspace, changed)
    lines = (f"\n  {name}: {change}" for name, change in entry.changes.items())
    return f"Entry {entry.id}: {source}. `sysrisk undo` reverses it.{''.join(lines)}"


def _settings_naming(workspace: Workspace, name: str) -> Iterator[str]:
    general = workspace.settings.general
    for key in ("market", "system", "exclude", "capital_ratios"):
        value = getattr(general, key) or ()
        if name == value or (not isinstance(value, str) and name in value):
            yield f"The setting `{key}` in sysrisk.toml still names {name}; change it."
