"""Keeping sysrisk.duckdb in the storage format that every DuckDB since 1.0 opens."""

import shutil
from contextlib import suppress
from pathlib import Path

import duckdb

from sysrisk_platform.declarations import literal, quoted

_VERSION = "v1.0.0"
PORTABLE = {"storage_compatibility_version": _VERSION}
# The file's header has a checksum, the letters DUCK, and the storage format's number.
_FORMAT_BYTES, _FORMAT_OF_VERSION_1 = slice(12, 20), 64


def is_portable(path: Path) -> bool:
    with path.open("rb") as file:
        header = file.read(_FORMAT_BYTES.stop)
    return int.from_bytes(header[_FORMAT_BYTES], "little") == _FORMAT_OF_VERSION_1


def make_portable(path: Path, ours: str) -> list[str]:
    """Rewrite a database, less the objects listed in the table `ours`. Returns notices.

    It stays as it is if something of the user's does not fit the older format.
    """
    rewritten = path.with_name("draft.portable.duckdb")
    rewritten.unlink(missing_ok=True)
    try:
        with duckdb.connect(path) as database:
            _empty_our_tables(database, ours)
            try:
                database.execute(
                    f"ATTACH {literal(rewritten)} AS portable (STORAGE_VERSION '{_VERSION}');"
                    f"COPY FROM DATABASE {quoted(path.stem)} TO portable; DETACH portable"
                )
            except duckdb.Error as error:
                return [f"DuckDB 1.x cannot open the database while it holds this: {error}"]
        shutil.copymode(path, rewritten)
        rewritten.replace(path)
    finally:
        for leftover in path.parent.glob(f"{rewritten.name}*"):
            leftover.unlink()
    return []


def _empty_our_tables(database: duckdb.DuckDBPyConnection, ours: str) -> None:
    """They are loaded again anyway."""
    listing = "SELECT table_schema || '.' || table_name, table_type FROM information_schema.tables"
    kinds = dict(database.execute(listing).fetchall())
    for (name,) in database.execute(f"SELECT name FROM {ours}").fetchall() if ours in kinds else ():
        if kinds.get(f"main.{name}") == "BASE TABLE":
            database.execute(f"TRUNCATE {quoted(name)}")


def rebind_views(database: duckdb.DuckDBPyConnection, ours: str) -> None:
    """DuckDB 1.x refuses a user's `SELECT *` view once a table of ours has gained a column."""
    theirs = database.execute(
        "SELECT schema_name, view_name, sql, comment, column_count FROM duckdb_views() "
        f"WHERE NOT internal AND view_name NOT IN (SELECT name FROM {ours}) ORDER BY view_oid"
    ).fetchall()
    for schema, view, definition, comment, count in theirs:
        name = f"{quoted(schema)}.{quoted(view)}"
        # A view that does not bind was broken before, and stays as the user left it.
        with suppress(duckdb.Error):
            if len(database.sql(f"FROM {name}").columns) != count:
                database.execute(definition.replace("CREATE VIEW", "CREATE OR REPLACE VIEW", 1))
                database.execute(f"COMMENT ON VIEW {name} IS {literal(comment or '')}")
