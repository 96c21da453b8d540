"""Read-only SQL on the published database. It imports only DuckDB, to start quickly."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress

import duckdb

from sysrisk_platform.declarations import InputError, SysriskError, literal
from sysrisk_platform.workspace import Workspace

# Without external access DuckDB still lets COPY write to the database's own path, and a COPY can
# hide inside a SELECT. So the file system is shut as well; the open database needs it no more.
_SEAL = """
    SET enable_progress_bar = false; SET temp_directory = ''; SET enable_external_access = false;
    SET disabled_filesystems = 'LocalFileSystem'; SET lock_configuration = true
"""


@contextmanager
def connect_read_only(workspace: Workspace) -> Iterator[duckdb.DuckDBPyConnection]:
    """A connection that can read the published tables and touch no other file."""
    waiting = workspace.waiting_database.exists()
    path = workspace.waiting_database if waiting else workspace.database
    if not path.exists():
        raise InputError(
            f"{path} does not exist yet; `sysrisk ingest FILE` or `sysrisk run` publishes it"
        )
    try:
        database = duckdb.connect(
            path, read_only=True, config={"autoinstall_known_extensions": False}
        )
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
        database.execute(_SEAL)
        yield database


def explain_failure(error: duckdb.Error) -> InputError:
    signs = ("read-only mode", "has been locked")
    if isinstance(error, duckdb.PermissionException) or any(s in str(error) for s in signs):
        return InputError(
            "`sysrisk sql` is read-only: it changes no table or setting and opens no other file. "
            "To save a result, add `--format csv > file.csv`."
        )
    return InputError(str(error))
