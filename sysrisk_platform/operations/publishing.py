"""Publishing the store as one DuckDB file.

The file is updated in a copy and swapped in, so readers never block it or see half of it, and
whatever a user created in it comes along.
"""

import fcntl
import json
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import UTC, datetime
from itertools import takewhile
from operator import eq
from pathlib import Path
from typing import Any, BinaryIO

import duckdb

from sysrisk_platform.declarations import Table
from sysrisk_platform.store import sql
from sysrisk_platform.store.files import (
    copy_open_file,
    digest,
    explaining_full_disk,
    full_disk_error,
    sync,
    write_atomically,
)
from sysrisk_platform.store.live import verified_paths
from sysrisk_platform.store.parquet import Store
from sysrisk_platform.workspace import Workspace

from .catalog import CATALOG
from .portability import PORTABLE, is_portable, make_portable, rebind_views

LOADED_FILES = "_sysrisk.loaded"
"""Inside the database: the objects that are ours, and the store files behind each table."""


@dataclass
class Publication:
    path: Path
    changed: list[str] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)


class _HeldByWriter(Exception):
    pass


def contents(store: Store) -> dict[str, str]:
    """For each object, a digest of its declaration and the files it is made from."""
    listed = _in_order_of_loading(store)
    return {
        item.name: json.dumps([digest(repr(item).encode()), listed[item.name]])
        for item in (*CATALOG.tables, *CATALOG.queries)
    }


def _in_order_of_loading(store: Store) -> dict[str, dict[str, str]]:
    """Each table's files by year or part, so that those which a new day changes come last."""
    listed = store.files_by_table()
    for name, files in listed.items():
        listed[name] = dict(sorted(files.items(), key=lambda entry: entry[0].split("/")[-1]))
    return listed


def is_published(workspace: Workspace) -> bool:
    stamp = {"file": _identity(workspace.database), "contents": _digest(contents(workspace.store))}
    return (
        _read_stamp(workspace) == stamp
        and not _log_of(workspace.database).exists()
        and not workspace.waiting_database.exists()
    )


def publish(workspace: Workspace, *, rebuild: bool = False) -> Publication:
    """Bring sysrisk.duckdb up to date; `rebuild` reloads even the tables that look unchanged."""
    with workspace.store.lock, explaining_full_disk(workspace.root):
        result = Publication(workspace.database)
        if is_published(workspace) and not rebuild:
            return result
        # If someone wrote to the file, they may have changed our tables too.
        untouched = _read_stamp(workspace).get("file") == _identity(workspace.database)
        trusted = untouched and not rebuild and not _log_of(workspace.database).exists()
        try:
            _update(workspace, result, trusted=trusted)
        except _HeldByWriter:
            result = Publication(workspace.waiting_database)
            _update(workspace, result, trusted=not rebuild)
            result.notices.append(
                f"Another program has {workspace.database} open for writing, and replacing it "
                "would lose that program's work. `sysrisk sql` shows the new results now; the file "
                "gets them at the next `sysrisk run` after it is closed. Open it read-only to "
                "avoid this."
            )
            return result
        stamp = {"file": _identity(result.path), "contents": _digest(contents(workspace.store))}
        write_atomically(_stamp_file(workspace), json.dumps(stamp).encode())
        workspace.waiting_database.unlink(missing_ok=True)
        return result


def _update(workspace: Workspace, result: Publication, *, trusted: bool) -> None:
    target, draft = result.path, workspace.store_folder / "draft.duckdb"
    _apply_leftover_log(target, result)
    try:
        with _writers_kept_out(target) as old:
            _remove(draft)
            if old:
                with draft.open("wb") as copy:
                    copy_open_file(old, copy)
                shutil.copymode(target, draft)
            try:
                if old and not is_portable(draft):
                    result.notices += make_portable(draft, LOADED_FILES)
                    trusted = False
                _load(draft, workspace.store, result, trusted=trusted)
            except (duckdb.IOException, duckdb.SerializationException, duckdb.FatalException) as e:
                if not old:
                    raise
                _remove(draft)
                _load(draft, workspace.store, result, trusted=False)
                _set_aside(target, result, str(e))
            sync(draft)
            draft.replace(target)
            sync(target.parent)
    finally:
        _remove(draft)


def _load(path: Path, store: Store, result: Publication, *, trusted: bool) -> None:
    try:
        with duckdb.connect(path, config={"memory_limit": "1GB", **PORTABLE}) as database:
            database.execute("SET enable_progress_bar = false")
            result.changed = _replace_objects(database, store, result, trusted=trusted)
            rebind_views(database, LOADED_FILES)
            database.execute("CHECKPOINT")
    except duckdb.Error as error:
        if any(sign in str(error) for sign in ("No space left", "quota exceeded", "too large")):
            raise full_disk_error(path.parent) from None
        raise


def _replace_objects(
    database: duckdb.DuckDBPyConnection, store: Store, result: Publication, *, trusted: bool
) -> list[str]:
    database.execute(
        "BEGIN; CREATE SCHEMA IF NOT EXISTS _sysrisk;"
        f"CREATE TABLE IF NOT EXISTS {LOADED_FILES} (name VARCHAR, contents VARCHAR)"
    )
    loaded = dict(database.execute(f"FROM {LOADED_FILES}").fetchall())
    wanted, listed = contents(store), _in_order_of_loading(store)
    _rename_users_namesakes(database, wanted.keys() - loaded.keys(), result)
    changed = [name for name in wanted if not trusted or loaded.get(name) != wanted[name]]
    for table in CATALOG.tables:
        if table.name in changed:
            paths = verified_paths(store, listed[table.name])
            kept = _same_files(loaded.get(table.name), wanted[table.name]) if trusted else 0
            _reload(database, table, paths, kept)
    for query in CATALOG.queries:
        if query.name in changed:
            database.execute(";".join(sql.create_query(query)))
    database.execute(f"DELETE FROM {LOADED_FILES}")
    database.execute(
        f"INSERT INTO {LOADED_FILES} SELECT unnest(?), unnest(?)",
        [list(wanted), list(wanted.values())],
    )
    database.execute("COMMIT")
    return changed


def _same_files(loaded: str | None, wanted: str) -> int:
    """How many of a table's first files it already holds, under the same declaration."""
    (old_form, old), (form, new) = json.loads(loaded or '["", {}]'), json.loads(wanted)
    pairs = zip(old.items(), new.items(), strict=False)
    return len([*takewhile(lambda pair: eq(*pair), pairs)]) if old_form == form else 0


def _reload(
    database: duckdb.DuckDBPyConnection, table: Table, paths: list[Path], kept: int
) -> None:
    """Rows stand in the order of their files, so those of the first `kept` can stay."""
    if kept:
        name, same = sql.quoted(table.name), sql.select_files(table, paths[:kept])
        ((count,),) = database.execute(f"SELECT count(*) FROM ({same})").fetchall()
        after = f"SELECT rowid FROM {name} LIMIT 1 OFFSET {count}"
        for (first,) in database.execute(after).fetchall():
            database.execute(f"DELETE FROM {name} WHERE rowid >= {first}")
    else:
        database.execute(";".join(sql.create_table(table)))
    database.execute(sql.load_table(table, paths[kept:]))


def _rename_users_namesakes(
    database: duckdb.DuckDBPyConnection, new_names: set[str], result: Publication
) -> None:
    """A user's table may have a name that we publish for the first time."""
    existing = database.execute(
        "SELECT lower(table_name), table_type FROM information_schema.tables "
        "WHERE table_schema = 'main' AND table_catalog = current_database()"
    ).fetchall()
    taken = {name for name, _ in existing}
    for name, kind in existing:
        if name in new_names:
            renamed = f"user_{name}"
            while renamed in taken:
                renamed += "_"
            keyword = "VIEW" if kind == "VIEW" else "TABLE"
            database.execute(f"ALTER {keyword} {sql.quoted(name)} RENAME TO {sql.quoted(renamed)}")
            result.notices.append(f"Your {name} is now {renamed}: the platform uses that name.")


@contextmanager
def _writers_kept_out(path: Path) -> Iterator[BinaryIO | None]:
    """The open file, under the shared lock that DuckDB's readers take."""
    if not path.exists():
        yield None
        return
    with path.open("rb") as file:
        try:
            fcntl.lockf(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except (BlockingIOError, PermissionError):
            raise _HeldByWriter from None
        yield file


def _apply_leftover_log(path: Path, result: Publication) -> None:
    """A writer that died left its last changes in a log, which fits only the old file."""
    log = _log_of(path)
    if log.exists() and path.exists():
        try:
            with duckdb.connect(path) as database:
                database.execute("CHECKPOINT")
        except duckdb.Error as error:
            if "lock" in str(error).split():
                raise _HeldByWriter from None
    if log.exists():
        _set_aside(log, result, "it does not fit the database")
        log.unlink()


def _set_aside(path: Path, result: Publication, cause: str) -> None:
    kept = path.with_name(f"{path.name}.damaged-{datetime.now(UTC):%Y%m%dT%H%M%S}")
    shutil.copyfile(path, kept)
    result.notices.append(f"{path} could not be read ({cause}). It is kept as {kept.name}.")


def _log_of(path: Path) -> Path:
    return path.with_name(path.name + ".wal")


def _remove(path: Path) -> None:
    path.unlink(missing_ok=True)
    _log_of(path).unlink(missing_ok=True)


def _digest(objects: dict[str, str]) -> str:
    return digest(json.dumps(objects).encode())


def _identity(path: Path) -> list[int] | None:
    return [path.stat().st_size, path.stat().st_mtime_ns] if path.exists() else None


def _stamp_file(workspace: Workspace) -> Path:
    return workspace.store_folder / "published.json"


def _read_stamp(workspace: Workspace) -> dict[str, Any]:
    try:
        return dict(json.loads(_stamp_file(workspace).read_bytes()))
    except (FileNotFoundError, ValueError, TypeError):
        return {}
