"""One table as a CSV or a Parquet file."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet

from sysrisk_platform.declarations import Column
from sysrisk_platform.store.files import explaining_full_disk

from .selection import Relation

_FORMULA_START = r"^([=+\-@\t\r])"


def without_lists(rows: pa.Table) -> pa.Table:
    """A cell holds a list as its numbers with spaces between."""
    for position, column in enumerate(rows.schema):
        if pa.types.is_list(column.type):
            joined = pc.binary_join(rows[position].cast(pa.list_(pa.string())), " ")
            rows = rows.set_column(position, column.name, joined)
    return rows


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A path to write to; `path` gets its content only if all of it was written."""
    path.parent.mkdir(parents=True, exist_ok=True)
    unfinished = path.with_name(f".{path.name}.{os.getpid()}.tmp")
    try:
        with explaining_full_disk(path.parent):
            yield unfinished
            unfinished.replace(path)
    finally:
        unfinished.unlink(missing_ok=True)


def write_csv(path: Path, rows: pa.Table) -> None:
    """A spreadsheet runs even a quoted `=1+1`, so such a text gets an apostrophe before it."""
    for position, column in enumerate(rows.schema):
        if pa.types.is_string(column.type):
            defused = pc.replace_substring_regex(rows[position], _FORMULA_START, r"'\1")
            rows = rows.set_column(position, column.name, defused)
    with replacing(path) as unfinished:
        pyarrow.csv.write_csv(without_lists(rows), unfinished)


def write_parquet(path: Path, rows: pa.Table, relation: Relation, facts: dict[str, str]) -> None:
    def described(column: Column) -> pa.Field:
        metadata = {"description": column.description, "unit": column.unit}
        return rows.schema.field(column.name).with_metadata(metadata)

    schema = pa.schema(
        map(described, relation.columns), {"description": relation.description, **facts}
    )
    with replacing(path) as unfinished:
        pyarrow.parquet.write_table(rows.cast(schema), unfinished, compression="zstd")
