"""Turning rows into Arrow tables that match their declaration, and back."""

from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from functools import cache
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


@cache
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
    schema = arrow_schema(table)
    parts = [dict(part.items()) for part in (rows if isinstance(rows, list) else [rows])]
    if unknown := {name for part in parts for name in part} - set(table.column_names):
        raise RowError(f"{table.name} has no column {sorted(unknown)}")
    sized = [({**(defaults or {}), **part}, n) for part in parts if (n := _length(part))]
    if not sized:
        return schema.empty_table()
    lengths = [length for _, length in sized]
    arrays = [_column(f.type, [part.get(f.name) for part, _ in sized], lengths) for f in schema]
    return pa.Table.from_arrays(arrays, schema=schema)


def _length(part: dict[str, Any]) -> int:
    return max((len(v) for v in part.values() if _is_sequence(v)), default=1 if part else 0)


def _is_sequence(values: Any) -> bool:
    return isinstance(values, list | tuple | range) or getattr(values, "ndim", 0) > 0


def _column(kind: pa.DataType, parts: list[Any], lengths: list[int]) -> pa.Array:
    """A conversion costs far more than a row, so single values of one type share theirs."""
    parts = [v[()] if isinstance(v, np.ndarray) and not v.ndim else v for v in parts]
    if not any(map(_is_sequence, parts)) and len({type(v) for v in parts if v is not None}) < 2:
        values = _to_array(kind, parts)
        if len(parts) == 1:
            return pa.repeat(values[0], lengths[0])
        return values.take(np.repeat(np.arange(len(parts)), lengths))
    arrays = [
        _to_array(kind, values) if _is_sequence(values) else _column(kind, [values], [length])
        for values, length in zip(parts, lengths, strict=True)
    ]
    if (found := [len(array) for array in arrays]) != lengths:
        raise RowError(f"columns of {lengths} rows stand beside one of {found}")
    return arrays[0] if len(arrays) == 1 else pa.concat_arrays(arrays)


def _to_array(kind: pa.DataType, values: Any) -> pa.Array:
    if pa.types.is_list(kind):
        if getattr(values, "ndim", 0) == 2 and values.size:
            offsets = np.arange(0, values.size + 1, values.shape[1], dtype=np.int32)
            return pa.ListArray.from_arrays(offsets, np.ravel(values).astype(float))
        return pa.array(list(values), kind)
    array = pa.array(values, from_pandas=True)
    if isinstance(array, pa.ChunkedArray):
        array = array.combine_chunks()
    # A column of nothing but NaN has lost its type.
    if array.null_count == len(array):
        return pa.nulls(len(array), kind)
    return array if array.type == kind else array.cast(kind)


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
    numbers = (flat.drop_null() if flat.null_count else flat).to_numpy()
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
