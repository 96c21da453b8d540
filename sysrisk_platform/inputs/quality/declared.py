"""The rules that follow from a table's declaration."""

from collections.abc import Callable
from datetime import date, datetime, time
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from sysrisk_platform.declarations import Column, Table
from sysrisk_platform.store.arrow import arrow_schema

from .suite import Rule

_NUMERIC = ("DOUBLE", "INTEGER", "DOUBLE[]")


def declared_rules(table: Table, rows: pd.DataFrame) -> list[Rule]:
    """Always the same checks; a column that is absent or mistyped is left out of the later ones."""
    absent = [c.name for c in table.columns if c.name not in rows and not c.nullable]
    misfits = [f"the column `{name}` is absent" for name in absent] + [
        f"the column `{name}` is not declared"
        for name in rows
        if name not in table.column_names and not str(name).startswith("_")
    ]
    typed, mistyped = {}, []
    for column, field in zip(table.columns, arrow_schema(table), strict=True):
        if column.name in rows:
            try:
                typed[column] = _as_declared(rows[column.name], field.type)
            except (TypeError, pa.ArrowException):
                mistyped.append(_mistyped(column, rows[column.name], field.type))

    def cells(
        check: str, holds: str, flags: dict[Column, Any], says: Callable[..., str], advice: str
    ) -> Rule:
        def case(row: int) -> str:
            column = next(column for column, flagged in flags.items() if flagged[row])
            value = _shown(rows[column.name].iloc[row])
            return f"{_row_name(table, rows, row)}: {column.name} {says(column, value)}"

        measure = np.zeros(len(rows), bool)
        for flagged in flags.values():
            measure |= flagged
        return Rule(check, "error", holds, measure, case, advice)

    numbers = {column: values for column, values in typed.items() if column.type in _NUMERIC}
    expected = f"The columns are {', '.join(table.column_names)}."
    return [
        _listed("columns", "The columns are the declared ones.", misfits, expected),
        _listed("types", "Every column has its type.", mistyped, "Correct these values."),
        cells(
            "complete",
            "No required value is missing.",
            {c: _mask(values.is_null()) for c, values in typed.items() if not c.nullable},
            lambda column, value: "is missing",
            "Supply the value or remove the row.",
        ),
        cells(
            "finite",
            "Every number is finite.",
            {c: _any_number(values, np.isinf) for c, values in numbers.items()},
            lambda column, value: f"is {value}, which is not finite",
            "Correct the value or remove the row.",
        ),
        cells(
            "ranges",
            "Every value is in its range, or one of its choices.",
            {c: flags for c, values in typed.items() if (flags := _outside(c, values)) is not None},
            lambda column, value: f"is {value}, but must be {_allowed(column)}",
            "Correct the value or remove the row.",
        ),
        _unique_key(table, rows, {c.name: v for c, v in typed.items() if c.name in table.key}),
    ]


def _listed(check: str, holds: str, problems: list[str], advice: str) -> Rule:
    return Rule(check, "error", holds, np.ones(len(problems), bool), problems.__getitem__, advice)


def _as_declared(values: pd.Series, kind: pa.DataType) -> pa.Array:
    """Arrow would also parse text, cut the time off a date and turn a number into anything."""
    given = pa.array(values, from_pandas=True)
    if isinstance(given, pa.ChunkedArray):
        given = given.combine_chunks()
    if given.null_count == len(given):
        return pa.nulls(len(given), kind)
    if pa.types.is_dictionary(given.type):
        given = given.dictionary_decode()
    if _family(given.type) != _family(kind):
        raise TypeError
    cast = given.cast(kind)
    if kind == pa.date32() and not cast.cast(given.type).equals(given):
        raise TypeError
    return cast


def _family(kind: pa.DataType) -> str:
    if pa.types.is_integer(kind) or pa.types.is_floating(kind):
        return "number"
    if pa.types.is_date(kind) or (pa.types.is_timestamp(kind) and kind.tz is None):
        return "time"
    return str(kind).removeprefix("large_").partition("<")[0]


def _mistyped(column: Column, values: pd.Series, kind: pa.DataType) -> str:
    # Bisection finds an offending value without a conversion per row.
    while len(values) > 1:
        half = len(values) // 2
        try:
            _as_declared(values.iloc[:half], kind)
            values = values.iloc[half:]
        except (TypeError, pa.ArrowException):
            values = values.iloc[:half]
    return f"`{column.name}` must be {column.type}, but holds '{values.iloc[0]}'"


def _mask(flags: pa.Array) -> np.ndarray:
    return flags.to_numpy(zero_copy_only=False)


def _any_number(values: pa.Array, test: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    """The rows in which the number, or any number of the list, meets the test."""
    if not pa.types.is_list(values.type):
        return test(values.to_numpy(zero_copy_only=False))
    flags = np.zeros(len(values), bool)
    met = test(values.flatten().to_numpy(zero_copy_only=False))
    flags[pc.list_parent_indices(values).to_numpy()[met]] = True
    return flags


def _outside(column: Column, values: pa.Array) -> np.ndarray | None:
    if column.choices:
        return ~_mask(pc.is_in(values, pa.array([*column.choices, None])))
    if column.minimum is None and column.maximum is None:
        return None
    low = -np.inf if column.minimum is None else column.minimum
    high = np.inf if column.maximum is None else column.maximum
    return _any_number(values, lambda numbers: (numbers < low) | (numbers > high))


def _allowed(column: Column) -> str:
    if column.choices:
        return "one of " + ", ".join(column.choices)
    bounds = (("at least", column.minimum), ("at most", column.maximum))
    return " and ".join(f"{word} {bound:g}" for word, bound in bounds if bound is not None)


def _unique_key(table: Table, rows: pd.DataFrame, keys: dict[str, pa.Array]) -> Rule:
    repeated = np.zeros(0, bool)
    if len(keys) == len(table.key):
        codes = {
            name: _mask(values.dictionary_encode(null_encoding="encode").indices)
            for name, values in keys.items()
        }
        repeated = pd.DataFrame(codes, copy=False).duplicated().to_numpy()
    key = ", ".join(table.key)
    return Rule(
        "unique_key",
        "error",
        f"No two rows share a key ({key}).",
        repeated,
        lambda row: f"{_row_name(table, rows, row)} appears more than once",
        f"Keep one row for each key ({key}).",
    )


def _row_name(table: Table, rows: pd.DataFrame, row: int) -> str:
    """Such as `JPM on 2008-09-15`."""
    values = [rows[name].iloc[row] for name in table.key if name in rows]
    names = " ".join(_shown(value) for value in values if not isinstance(value, date))
    dates = " ".join(_shown(value) for value in values if isinstance(value, date))
    return " on ".join(filter(None, [names, dates])) or f"row {row + 1}"


def _shown(value: Any) -> str:
    if value is pd.NaT:
        return "no date"
    if isinstance(value, datetime) and value.time() == time():
        return value.date().isoformat()
    return f"{value:.10g}" if isinstance(value, float) else str(value)
