"""SQL straight over the Parquet store, for the platform's own reports."""

import re
import tempfile
from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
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


class _Connection:
    """A database in memory, whose views follow the store's files."""

    def __init__(self, catalog: Catalog, held: ExitStack) -> None:
        self.catalog = catalog
        spill = held.enter_context(tempfile.TemporaryDirectory())
        self.database = held.enter_context(duckdb.connect(config={"temp_directory": spill}))
        self.database.execute(
            "SET enable_progress_bar = false; SET GLOBAL parquet_metadata_cache = true"
        )
        self._files: dict[str, dict[str, str]] = {}
        self._loaded: set[str] = set()

    def follow(self, store: Store, loading: Collection[str] = ()) -> duckdb.DuckDBPyConnection:
        """The views named in `loading` are held in memory until a table behind them changes."""
        listed, is_new, changed = store.files_by_table(), not self._files, set()
        for table in self.catalog.tables:
            if self._files.get(table.name) != (files := listed[table.name]):
                rows = sql.select_files(table, verified_paths(store, files))
                self.database.execute(f"CREATE OR REPLACE VIEW {sql.quoted(table.name)} AS {rows}")
                self._files[table.name] = files
                changed.add(table.name)
        for query in self.catalog.queries:
            if not changed.isdisjoint(re.findall(r"\w+", query.sql)):
                changed.add(query.name)
            if is_new or query.name in changed & self._loaded:
                self.database.execute(sql.create_query(query)[0])
                self._loaded.discard(query.name)
            if query.name in loading and query.name not in self._loaded:
                load(self.database, query.name)
                self._loaded.add(query.name)
        return self.database


def load(database: duckdb.DuckDBPyConnection, view: str) -> None:
    """Hold a view's rows in memory, under the same name."""
    database.execute(
        f"CREATE OR REPLACE TABLE loaded_{view} AS FROM {view};"
        f"CREATE OR REPLACE VIEW {view} AS FROM loaded_{view}"
    )


_kept: ContextVar[tuple[ExitStack, list[_Connection]] | None] = ContextVar("kept", default=None)


@contextmanager
def connect_to_store(store: Store, catalog: Catalog) -> Iterator[duckdb.DuckDBPyConnection]:
    """Every published name as a view, whoever has the DuckDB file open. Writers wait meanwhile."""
    with store.lock, ExitStack() as held:
        yield _Connection(catalog, held).follow(store)


@contextmanager
def keeping_connections() -> Iterator[None]:
    """Within this, the callers of `shared_connection` take turns on one, all for the same store."""
    with ExitStack() as held:
        held.callback(_kept.reset, _kept.set((held, [])))
        yield


@contextmanager
def shared_connection(
    store: Store, catalog: Catalog, loading: Collection[str] = (), *, altering: bool = False
) -> Iterator[duckdb.DuckDBPyConnection]:
    """As `connect_to_store`. After a caller that is `altering` it, the next gets a new one."""
    with store.lock, ExitStack() as own:
        held, kept = _kept.get() or (own, [])
        if not kept or kept[0].catalog != catalog:
            kept[:] = [_Connection(catalog, held)]
        connection = kept.pop()
        yield connection.follow(store, loading)
        if not altering:
            kept.append(connection)
