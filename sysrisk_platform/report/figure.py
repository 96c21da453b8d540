"""How a chart or table of the page is declared, and how its rows travel to the browser."""

from dataclasses import asdict, dataclass
from typing import Any, Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sysrisk_platform.report.snapshot import Snapshot
from sysrisk_platform.store.sql import literal

Format = Literal["money", "percent", "number", "integer", "p_value", "text", "bank", "status"]
Kind = Literal["history", "curve", "bars", "intervals", "heatmap", "table", "facts", "tile"]

PLOTTED = "date IN (FROM plotted_days)"
_SHOWN_DIGITS = 5


@dataclass(frozen=True)
class Field:
    """A column of a figure's rows. In a chart, `low` and `high` name the columns of its band."""

    column: str
    label: str
    format: Format = "number"
    low: str | None = None
    high: str | None = None


@dataclass(frozen=True)
class Figure:
    """One card of the page. These columns of `sql`, where present, have a fixed meaning:

    x, y       the position on the axes; `y`, and `x_order` to sort by, only in a heat map
    bank       whose row it is; a bank's view shows only its own, unless `among_peers`
    choice     an entry of the card's menu; `format` and `unit` may vary with it
    series     splits the rows into lines
    converged  false marks the row as resting on an unconverged fit
    starred    stars a cell of a heat map
    as_of      the date that the card states
    """

    key: str
    family: str | None
    kind: Kind
    title: str
    meaning: str
    """What it shows and how to read it, for a reader who does not know the method."""
    unit: str
    """`{money}` stands for the page's unit of money."""
    sql: str
    fields: tuple[Field, ...]
    x: Field | None = None
    backdrop: str | None = None
    """Selects `x`, `median`, `low` and `high` of all banks, drawn behind one bank's history."""
    headline: str | None = None
    """The ranking measure whose history this is; the card states the bank's place by it."""
    among_peers: bool = False
    reference: float | None = None
    """Draws a line at this value; in a heat map, the middle of a two-sided scale."""
    wide: bool = False
    lacking: str = ""
    """Why there may be no rows although the family has results."""


@dataclass(frozen=True)
class Section:
    title: str
    figures: tuple[Figure, ...]


def latest(table: str, by: str = "date") -> str:
    """The table's rows of its last date or window."""
    return f"(SELECT *, {by} AS as_of FROM {table} WHERE {by} = (SELECT max({by}) FROM {table}))"


def latest_of_each_bank(table: str, by: str = "date") -> str:
    """Likewise, but a bank that has left keeps its own last rows."""
    last = f"SELECT bank, max({by}) AS {by} FROM {table} GROUP BY bank"
    return f"(SELECT *, {by} AS as_of FROM {table} SEMI JOIN ({last}) USING (bank, {by}))"


def labelled(column: str, labels: dict[str, str]) -> str:
    """SQL for the label of a column's value; a value without one stands for itself."""
    cases = " ".join(f"WHEN {literal(key)} THEN {literal(label)}" for key, label in labels.items())
    return f"CASE {column} {cases} ELSE {column} END"


def in_order(column: str, labels: dict[str, str]) -> str:
    return f"list_position([{', '.join(map(literal, labels))}], {column})"


def evaluate(figure: Figure, snapshot: Snapshot) -> dict[str, Any]:
    declared = {name: value for name, value in asdict(figure).items() if name != "sql"}
    backdrop = figure.backdrop and columns_of(figure.backdrop, snapshot)
    return {**declared, "rows": columns_of(figure.sql, snapshot), "backdrop": backdrop}


def columns_of(sql: str, snapshot: Snapshot, *, exact: bool = False) -> dict[str, Any]:
    """A query's result by column. Texts and dates are `codes` into their distinct `labels`."""
    rows = snapshot.database.sql(sql).to_arrow_table()
    return {name: _encode(rows[name].combine_chunks(), exact) for name in rows.column_names}


def _encode(values: pa.Array, exact: bool) -> Any:
    if pa.types.is_date(values.type) or pa.types.is_string(values.type):
        coded = pc.dictionary_encode(values.cast(pa.string()), null_encoding="encode")
        return {"labels": coded.dictionary.to_pylist(), "codes": coded.indices.to_numpy().tolist()}
    if pa.types.is_boolean(values.type):
        return values.cast(pa.int8()).to_pylist()
    if pa.types.is_integer(values.type):
        return values.to_pylist()
    numbers = values.cast(pa.float64()).to_numpy(zero_copy_only=False)
    shown = numbers if exact else _rounded(numbers)
    return np.where(np.isfinite(shown), shown.astype(object), np.array(None)).tolist()


def _rounded(numbers: np.ndarray) -> np.ndarray:
    with np.errstate(divide="ignore", invalid="ignore"):
        decimals = _SHOWN_DIGITS - 1 - np.floor(np.log10(np.abs(numbers)))
        scale = 10.0 ** np.clip(decimals, 0, 20)
        return np.round(numbers * scale) / scale
