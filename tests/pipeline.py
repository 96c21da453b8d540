"""Running families on a workspace without Dagster, and querying what they stored."""

import duckdb
import pandas as pd

from sysrisk_platform.catalog import all_tables
from sysrisk_platform.engine.runner import Runner
from sysrisk_platform.engine.tables import FITS, PARAMETERS, PARTITIONS
from sysrisk_platform.families import load_family
from sysrisk_platform.inputs.tables import INPUT_TABLES
from sysrisk_platform.store import sql
from sysrisk_platform.workspace import Workspace


def make_workspace(folder, tables, settings="\n"):
    """A workspace holding these input frames, by table name, with this sysrisk.toml."""
    workspace = Workspace(folder).create(settings)
    workspace.store.write({INPUT_TABLES[name]: rows for name, rows in tables.items()})
    return workspace


def run_family(workspace, family, banks=None, windows=None, **options):
    """Compute these banks and windows (by first day), and return the partitions computed."""
    family = load_family(family) if isinstance(family, str) else family
    runner, reports = Runner(workspace), {}
    for stage in family.stages:
        partitions = [
            partition
            for partition in runner.plan.partitions(stage)
            if (windows is None or partition.window_key in windows)
            and (banks is None or stage.per == "window" or partition.bank in banks)
        ]
        reports[stage.name] = runner.run(family, stage, partitions, **options)
    return reports


def connect(workspace, *families):
    """An in-memory DuckDB with the inputs and these families' tables, views and macros."""
    families = [load_family(f) if isinstance(f, str) else f for f in families]
    results = {table for f in families for stage in f.stages for table in stage.tables}
    files = workspace.store.files
    database = duckdb.connect()
    for table in (*INPUT_TABLES.values(), FITS, PARAMETERS, PARTITIONS, *results):
        database.execute(";".join(sql.create_table(table)))
        paths = [
            files.path(name, digest)
            for name, digest in files.manifest().items()
            if name == f"tables/{table.name}" or name.split("/")[2:3] == [table.name]
        ]
        if paths:
            database.execute(sql.load_table(table, paths))
    for family in families:
        for macro in family.macros:
            database.execute(";".join(sql.create_macro(macro)))
        for view in family.views:
            database.execute(";".join(sql.create_view(view)))
    return database


def cut_off(tables, last_day):
    """The inputs as they stood at the close of a day."""
    last_day = pd.Timestamp(last_day)
    dated_by = {"balance_sheets": "available_on"}
    return {
        name: rows[rows[column] <= last_day]
        if (column := dated_by.get(name, "date")) in rows
        else rows
        for name, rows in tables.items()
    }


def stored_results(workspace, until=None):
    """Every result table of the store, sorted by key: all rows, or those known on a day."""
    listed, tables = workspace.store.files_by_table(), {}
    declared = {table.name: table for table in all_tables()}
    for name, files in listed.items():
        if name in declared and next(iter(files)).startswith("results/"):
            table = declared[name]
            paths = [workspace.store.files.path(*entry) for entry in files.items()]
            dated_by = "date" if "date" in table.key else "window_start"
            rows = duckdb.connect().execute(
                f"{sql.select_files(table, paths)} WHERE {dated_by} <= ? "
                f"ORDER BY {', '.join(map(sql.quoted, table.key))}",
                [str(until or "9999-12-31")],
            )
            if len(frame := rows.df()):
                tables[name] = frame
    return tables


def assert_same_results(left, right, ignoring=()):
    assert left.keys() == right.keys()
    for name in left.keys() - set(ignoring):
        pd.testing.assert_frame_equal(left[name], right[name], check_exact=True, obj=name)
