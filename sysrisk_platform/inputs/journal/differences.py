"""What separates two states of an input table, value by value, and the way back."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from sysrisk_platform.declarations import Column, Table
from sysrisk_platform.store.arrow import empty_frame

from .tables import INPUT_CHANGES

ROW = ["date", "name"]
"""The columns of `input_changes` that identify a row of an input table."""


@dataclass(frozen=True)
class Change:
    """What an entry did to one table, in rows. `unchanged` counts a reading's own rows only."""

    added: int
    updated: int
    removed: int
    unchanged: int
    total: int

    def __str__(self) -> str:
        counts = {"added": self.added, "updated": self.updated, "removed": self.removed}
        return ", ".join(f"{n:,} {what}" for what, n in counts.items() if n) or "nothing new"


def dated_by(table: Table) -> str | None:
    return table.key[0] if table.pick(table.key[0])[0].type == "DATE" else None


def _named_by(table: Table) -> list[str]:
    return [column for column in table.key if column != dated_by(table)]


def _fields(table: Table) -> list[Column]:
    return [column for column in table.columns if column.name not in table.key]


def row_keys(table: Table, rows: pd.DataFrame) -> pd.DataFrame:
    first, *others = _named_by(table)
    name = rows[first].str.cat(rows[others], sep="/") if others and len(rows) else rows[first]
    day = rows[column] if (column := dated_by(table)) else pd.NaT
    return pd.DataFrame({"date": day, "name": name}).astype({"date": "datetime64[us]"})


def is_among(table: Table, rows: pd.DataFrame, changes: pd.DataFrame) -> np.ndarray:
    """Whether these changes touch each row."""
    touched = changes.loc[changes["table_name"] == table.name, ROW].drop_duplicates()
    if touched.empty:
        return np.zeros(len(rows), bool)
    found = row_keys(table, rows).merge(touched, how="left", indicator=True)
    return (found["_merge"] == "both").to_numpy()


def _is_number(column: Column) -> bool:
    return column.type in ("DOUBLE", "INTEGER")


def _spelled(column: Column, values: pd.Series) -> pd.Series:
    if _is_number(column):
        return values.astype(float)
    return values.dt.strftime("%Y-%m-%d") if column.type == "DATE" else values


def differences(table: Table, old: pd.DataFrame, new: pd.DataFrame) -> pd.DataFrame:
    """Rows of `input_changes`, without their entry's number."""
    parts = [empty_frame(INPUT_CHANGES).drop(columns="ingest_id")]
    if old.empty and new.empty:
        return parts[0]
    both = new.merge(old, "outer", on=list(table.key), suffixes=("", " before"), indicator=True)
    change = both["_merge"].map({"left_only": "added", "right_only": "removed", "both": "updated"})
    for position, column in enumerate(_fields(table)):
        before, after = both[f"{column.name} before"], both[column.name]
        differs = (before != after) & (before.notna() | after.notna())
        # The first field stands for a row that came or went, even if all its fields are empty.
        rows = both[differs | ((change != "updated") & (position == 0))]
        ending = "" if _is_number(column) else "_text"
        values = {
            f"{name}{ending}": _spelled(column, side[rows.index])
            for name, side in (("before", before), ("after", after))
        }
        facts = {"table_name": table.name, "field": column.name}
        if len(rows):
            kinds = change[rows.index].astype("str")
            parts.append(row_keys(table, rows).assign(change=kinds, **facts, **values))
    return pd.concat(parts, ignore_index=True)


def counted(changes: pd.DataFrame, total: int, given: int = 0) -> Change:
    """`given` is how many of a reading's rows are not among the changes."""
    kinds = changes.drop_duplicates(ROW)["change"].value_counts()
    added, updated, removed = (int(kinds.get(k, 0)) for k in ("added", "updated", "removed"))
    return Change(added, updated, removed, given, total)


def reversed_rows(table: Table, rows: pd.DataFrame, changes: pd.DataFrame) -> pd.DataFrame:
    """The table as it was before these changes of its own."""
    rows = rows[~is_among(table, rows, changes[changes["change"] == "added"])]
    gone = changes.loc[changes["change"] == "removed", ROW].drop_duplicates()
    if len(gone):
        names = _named_by(table)
        parts = gone["name"].str.split("/", n=1, expand=True) if names[1:] else gone[["name"]]
        keys = parts.set_axis(names, axis=1)
        if column := dated_by(table):
            keys[column] = gone["date"]
        rows = pd.concat([rows, keys])
    rows = rows.reset_index(drop=True)
    positions = row_keys(table, rows).reset_index(names="position")
    for field in _fields(table) if len(rows) else ():
        own = changes[changes["field"] == field.name].merge(positions, on=ROW)
        values = own["before" if _is_number(field) else "before_text"]
        if field.type == "DATE":
            values = pd.to_datetime(values).dt.as_unit("us")
        restored = values.set_axis(own["position"]).reindex(rows.index)
        rows[field.name] = rows[field.name].mask(rows.index.isin(own["position"]), restored)
    return rows
