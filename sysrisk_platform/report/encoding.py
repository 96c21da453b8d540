"""How a figure's rows travel to the browser."""

from dataclasses import asdict
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sysrisk_platform.declarations import Figure

from .snapshot import Snapshot

_SHOWN_DIGITS = 5


def evaluate(figure: Figure, family: str | None, snapshot: Snapshot) -> dict[str, Any]:
    declared = {name: value for name, value in asdict(figure).items() if name != "sql"}
    backdrop = figure.backdrop and columns_of(figure.backdrop, snapshot)
    rows = columns_of(figure.sql, snapshot)
    return {**declared, "family": family, "rows": rows, "backdrop": backdrop}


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
