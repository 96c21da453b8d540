"""Recovering from damaged store files. Results are recomputed; inputs come from the database."""

import shutil
from collections.abc import Iterable

import duckdb
import pandas as pd

from sysrisk_platform.declarations import SysriskError, Table
from sysrisk_platform.inputs.tables import INBOX_FILES, INPUT_TABLES
from sysrisk_platform.store import sql
from sysrisk_platform.store.files import DamagedStoreError, FileSet
from sysrisk_platform.store.parquet import table_of
from sysrisk_platform.workspace import Workspace

from .catalog import CATALOG
from .publishing import LOADED_FILES, publish
from .query import connect_read_only


def damaged_files(files: FileSet) -> dict[str, str]:
    damaged = {}
    with files.lock:
        for name, content_digest in files.manifest().items():
            try:
                files.read(name, content_digest)
            except DamagedStoreError:
                damaged[name] = content_digest
    return damaged


def repair_workspace(workspace: Workspace) -> list[str]:
    """Returns what was done, and what is left for the user to do."""
    store, files = workspace.store, workspace.store.files
    with store.lock:
        notes = _repair_manifest(files)
        damaged = damaged_files(files)
        _keep_copies(files, damaged)
        dropped, restored = set(damaged), {}
        declared = {table.name: table for table in CATALOG.tables}
        for name, content_digest in damaged.items():
            table = table_of(name)
            if name.startswith("results/"):
                dropped |= _same_asset_and_year(name, files.manifest())
                notes.append(f"{name} was damaged; `sysrisk run` will recompute that year.")
            elif table in declared and (
                copy := _published_copy(workspace, declared[table], content_digest)
            ):
                restored[declared[table]], is_latest = copy
                dropped |= store.files_by_table()[table].keys()
                notes.append(
                    f"{table} was damaged, and is restored from sysrisk.duckdb."
                    + ("" if is_latest else " That copy is older: ingest your latest files again.")
                )
            elif table in INPUT_TABLES:
                dropped.add(f"tables/{INBOX_FILES.name}")
                notes.append(
                    f"{table} was damaged and sysrisk.duckdb has no copy, so it is empty now. "
                    "Ingest its files again; those in the inbox will be read by `sysrisk run`."
                )
            else:
                notes.append(f"{table} was damaged; it will be made again.")
        store.write(restored, dropping=dropped)
        return notes + publish(workspace, rebuild=True).notices


def _repair_manifest(files: FileSet) -> list[str]:
    try:
        files.write_manifest(files.manifest())
    except DamagedStoreError:
        paths = sorted(files.root.glob("data/*.parquet"), key=lambda path: path.stat().st_mtime)
        entries = (path.stem.rsplit(".", 1) for path in paths)
        files.write_manifest({name.replace(".", "/"): found for name, found in entries})
        return ["The store's manifest was damaged, and is rebuilt from its files."]
    return []


def _keep_copies(files: FileSet, damaged: dict[str, str]) -> None:
    for entry in damaged.items():
        if files.path(*entry).exists():
            (files.root / "damaged").mkdir(exist_ok=True)
            shutil.copy(files.path(*entry), files.root / "damaged")


def _same_asset_and_year(name: str, names: Iterable[str]) -> set[str]:
    """A partition's rows are spread over these files, and it must go whole."""
    _, asset, _, shard = name.split("/")
    prefix = f"results/{asset}/"
    return {n for n in names if n.startswith(prefix) and n.split("/")[-1].startswith(shard[:4])}


def _published_copy(
    workspace: Workspace, table: Table, content_digest: str
) -> tuple[pd.DataFrame, bool] | None:
    try:
        with connect_read_only(workspace) as database:
            rows = database.execute(f"FROM {sql.quoted(table.name)}").df()
            lookup = f"SELECT contents FROM {LOADED_FILES} WHERE name = ?"
            (loaded,) = database.execute(lookup, [table.name]).fetchone() or ("",)
    except (SysriskError, duckdb.Error):
        return None
    return (rows, content_digest in loaded) if len(rows) else None
