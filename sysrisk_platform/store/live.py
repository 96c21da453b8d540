"""SQL straight over the Parquet store, for the platform's own reports."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import duckdb

from sysrisk_platform.declarations import Catalog

from . import sql
from .parquet import Store

_verified: set[object] = set()
"""The files that this process has checked, each with the time of its last change."""


def verified_paths(store: Store, files: dict[str, str]) -> list[Path]:
    """DuckDB would read a file with flipped bits without complaint."""
    paths = [store.files.path(*entry) for entry in files.items()]
    for path, entry in zip(paths, files.items(), strict=True):
        state = (path, path.stat().st_ctime_ns) if path.exists() else None
        if state is None or state not in _verified:
            store.files.read(*entry)
            _verified.add(state)
    return paths


@contextmanager
def connect_to_store(store: Store, catalog: Catalog) -> Iterator[duckdb.DuckDBPyConnection]:
    """Every published name as a view, whoever has the DuckDB file open. Writers wait meanwhile."""
    with (
        store.lock,
        tempfile.TemporaryDirectory() as spill,
        duckdb.connect(config={"temp_directory": spill}) as database,
    ):
        database.execute("SET enable_progress_bar = false; SET parquet_metadata_cache = true")
        listed = store.files_by_table()
        for table in catalog.tables:
            rows = sql.select_files(table, verified_paths(store, listed[table.name]))
            database.execute(f"CREATE VIEW {sql.quoted(table.name)} AS {rows}")
        for query in catalog.queries:
            database.execute(sql.create_query(query)[0])
        yield database
