"""Turning rows into Arrow tables that match their declaration, and back."""

from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from sysrisk_platform.declarations import Column, Table

_ARROW_TYPES = {
    "DATE": pa.date32(),
    "TIMESTAMP": pa.timestamp("us"),
    "VARCHAR": pa.string(),
    "DOUBLE": pa.float64(),
    "INTEGER": pa.int32(),
    "BOOLEAN": pa.bool_(),
    "DOUBLE[]": pa.list_(pa.float64()),
}


class RowError(ValueError):
    """Rows break their table's declaration."""


def utc_now() -> datetime:
    """As a TIMESTAMP column holds it."""
    return datetime.now(UTC).replace(tzinfo=None)


def arrow_schema(table: Table) -> pa.Schema:
    return pa.schema([(column.name, _ARROW_TYPES[column.type]) for column in table.columns])


def to_frame(rows: pa.Table) -> pd.DataFrame:
    """Dates become datetime64[us], like the trading calendar's."""
    fields = [f.with_type(pa.timestamp("us")) if f.type == pa.date32() else f for f in rows.schema]
    return rows.cast(pa.schema(fields)).to_pandas()


def as_declared(table: Table, rows: pa.Table) -> pa.Table:
    """A column that was declared after the rows were stored is NULL."""
    schema, present = arrow_schema(table), rows.column_names
    arrays = [rows[f.name] if f.name in present else pa.nulls(len(rows), f.type) for f in schema]
    return pa.Table.from_arrays(arrays, schema=schema)


def empty_frame(table: Table) -> pd.DataFrame:
    return to_frame(arrow_schema(table).empty_table())


def to_arrow(table: Table, rows: Any, defaults: Mapping[str, Any] | None = None) -> pa.Table:
    """Convert a frame, a dict of arrays and scalars, or a list of those."""
    if isinstance(rows, list):
        parts = [to_arrow(table, part, defaults) for part in rows]
        return pa.concat_tables(parts or [arrow_schema(table).empty_table()])
    given = dict(rows.items())
    if unknown := given.keys() - set(table.column_names):
        raise RowError(f"{table.name} has no column {sorted(unknown)}")
    length = max((len(v) for v in given.values() if _is_sequence(v)), default=1 if given else 0)
    given = {**(defaults or {}), **given}
    arrays = [_to_array(column, given.get(column.name), length) for column in table.columns]
    return pa.Table.from_arrays(arrays, schema=arrow_schema(table))


def _is_sequence(values: Any) -> bool:
    return isinstance(values, list | tuple | range) or getattr(values, "ndim", 0) > 0


def _to_array(column: Column, values: Any, length: int) -> pa.Array:
    kind = _ARROW_TYPES[column.type]
    if length == 0:
        return pa.array([], kind)
    if not _is_sequence(values):
        value = values[()] if isinstance(values, np.ndarray) else values
        return pa.repeat(_to_array(column, [value], 1)[0], length)
    if column.type == "DOUBLE[]":
        return pa.array(list(values), kind)
    array = pa.array(values, from_pandas=True)
    # A column of nothing but NaN has lost its type.
    return pa.nulls(length, kind) if array.null_count == length else array.cast(kind)


def require_declared(table: Table, rows: pa.Table) -> None:
    """Raise RowError at a missing value, a value out of range or a repeated key."""
    for column in table.columns:
        if problem := _problem(column, rows[column.name]):
            raise RowError(f"{table.name}.{column.name} {problem}")
    if len(rows) > 1 and _repeats_a_key(rows, table.key):
        raise RowError(f"{table.name} repeats a key ({', '.join(table.key)})")


def _repeats_a_key(rows: pa.Table, key: Sequence[str]) -> bool:
    """One integer for each row's key takes a fraction of the time and memory of a group-by."""
    codes, n_codes = np.zeros(len(rows), np.int64), 1
    for name in key:
        encoded = rows[name].combine_chunks().dictionary_encode(null_encoding="encode")
        if n_codes * len(encoded.dictionary) >= 2**63:
            codes, n_codes = np.unique(codes, return_inverse=True)[1], len(rows)
        codes = codes * len(encoded.dictionary) + encoded.indices.to_numpy()
        n_codes *= len(encoded.dictionary)
    codes.sort()
    return bool((codes[1:] == codes[:-1]).any())


def _problem(column: Column, values: pa.ChunkedArray) -> str | None:
    if values.null_count and not column.nullable:
        return f"is missing or NaN in {values.null_count} rows"
    if column.choices and (odd := set(values.unique().to_pylist()) - {*column.choices, None}):
        return f"has the undeclared value {min(odd)!r}"
    if column.type not in ("DOUBLE", "INTEGER", "DOUBLE[]"):
        return None
    flat = pc.list_flatten(values) if column.type == "DOUBLE[]" else values
    numbers = flat.drop_null().to_numpy()
    if not len(numbers):
        return None
    low, high = numbers.min(), numbers.max()
    if not (np.isfinite(low) and np.isfinite(high)):
        return "is not finite"
    if column.minimum is not None and low < column.minimum:
        return f"is {low}, below {column.minimum}"
    if column.maximum is not None and high > column.maximum:
        return f"is {high}, above {column.maximum}"
    return None
