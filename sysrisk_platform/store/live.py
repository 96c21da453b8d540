"""SQL straight over the Parquet store, for the platform's own reports."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import duckdb

from sysrisk_platform.catalog import all_queries, all_tables
from sysrisk_platform.store import sql
from sysrisk_platform.store.parquet import Store


def verified_paths(store: Store, files: dict[str, str]) -> list[Path]:
    """DuckDB would read a file with flipped bits without complaint."""
    for entry in files.items():
        store.files.read(*entry)
    return [store.files.path(*entry) for entry in files.items()]


@contextmanager
def connect_to_store(store: Store) -> Iterator[duckdb.DuckDBPyConnection]:
    """Every published name as a view, whoever has the DuckDB file open. Writers wait meanwhile."""
    with (
        store.lock,
        tempfile.TemporaryDirectory() as spill,
        duckdb.connect(config={"temp_directory": spill}) as database,
    ):
        database.execute("SET enable_progress_bar = false; SET parquet_metadata_cache = true")
        listed = store.files_by_table()
        for table in all_tables():
            rows = sql.select_files(table, verified_paths(store, listed[table.name]))
            database.execute(f"CREATE VIEW {sql.quoted(table.name)} AS {rows}")
        for query in all_queries():
            database.execute(sql.create_query(query)[0])
        yield database
