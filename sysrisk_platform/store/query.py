"""Read-only SQL on the published database. It imports only DuckDB, to start quickly."""

import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import duckdb

from sysrisk_platform.errors import InputError, SysriskError
from sysrisk_platform.store.sql import literal
from sysrisk_platform.workspace import Workspace

# CREATE can make only temporary objects here; PIVOT needs it.
_HARMLESS = {"SELECT", "CREATE"}
_EXPLAIN = re.compile(r"\s*explain\s+(analy[sz]e\s+)?", re.IGNORECASE)


@contextmanager
def connect_read_only(workspace: Workspace) -> Iterator[duckdb.DuckDBPyConnection]:
    waiting = workspace.waiting_database.exists()
    path = workspace.waiting_database if waiting else workspace.database
    if not path.exists():
        raise InputError(
            f"{path} does not exist yet; `sysrisk ingest FILE` or `sysrisk run` publishes it"
        )
    with tempfile.TemporaryDirectory() as spill:
        config = {"temp_directory": spill, "autoinstall_known_extensions": False}
        try:
            database = duckdb.connect(path, read_only=True, config=config)  # type: ignore[arg-type]
        except duckdb.Error as error:
            if "lock" in str(error).split():
                raise SysriskError(
                    f"another program has {path} open for writing; close it, or have it open the "
                    "file read-only"
                ) from None
            raise SysriskError(f"{path} cannot be opened: {error}. Run `sysrisk repair`.") from None
        with database:
            if waiting:
                # The user's own tables are in the main file, once its writer has let go.
                with suppress(duckdb.Error):
                    database.execute(f"ATTACH {literal(workspace.database)} (READ_ONLY)")
                    database.execute("SET search_path = 'waiting.main,sysrisk.main'")
            database.execute(
                "SET enable_progress_bar = false; SET enable_external_access = false;"
                "SET lock_configuration = true"
            )
            yield database


def require_read_only(query: str) -> None:
    statements = duckdb.extract_statements(query)
    if not statements:
        raise InputError("the query is empty")
    for statement in statements:
        if explain := _EXPLAIN.match(statement.query):
            require_read_only(statement.query[explain.end() :])
        elif statement.type.name not in _HARMLESS:
            raise InputError(
                f"`sysrisk sql` is read-only and does not run {statement.type.name} statements. "
                "To save a result, add `--format csv > file.csv`."
            )
