"""Running families on a workspace without Dagster, and querying what they stored."""

import duckdb
import pandas as pd

from sysrisk_platform.engine.family import stages_for
from sysrisk_platform.engine.returns import store_derived
from sysrisk_platform.engine.runner import Runner
from sysrisk_platform.engine.tables import DERIVED_TABLES, FITS, PARAMETERS, PARTITIONS
from sysrisk_platform.engine.totals import TOTALS_TABLES
from sysrisk_platform.families import family_sections, load_family
from sysrisk_platform.inputs.tables import INPUT_TABLES
from sysrisk_platform.operations.catalog import CATALOG
from sysrisk_platform.store import sql
from sysrisk_platform.workspace import Workspace


def make_workspace(folder, tables, settings="\n"):
    """A workspace holding these input frames, by table name, with this sysrisk.toml."""
    workspace = Workspace(folder, family_sections()).create(settings)
    workspace.store.write({INPUT_TABLES[name]: rows for name, rows in tables.items()})
    return workspace


def store_returns(workspace):
    """What the `returns` asset stores."""
    store_derived(workspace)


def run_family(workspace, family, banks=None, windows=None, **options):
    """Compute these banks and windows (by first day), and return the partitions computed."""
    family = load_family(family) if isinstance(family, str) else family
    runner, reports = Runner(workspace), {}
    for owner, stage in stages_for([family]):
        partitions = [
            partition
            for partition in runner.plan.partitions(stage)
            if (windows is None or partition.window_key in windows)
            and (banks is None or stage.per == "window" or partition.bank in banks)
        ]
        reports[stage.name] = runner.run(owner, stage, partitions, **options)
    return reports


def connect(workspace, *families):
    """An in-memory DuckDB with the inputs and these families' tables, views and macros."""
    families = [load_family(f) if isinstance(f, str) else f for f in families]
    families = list(dict.fromkeys(needed for family in families for needed in family.lineage))
    results = {table for family in families for table in family.tables}
    files = workspace.store.files
    database = duckdb.connect()
    shared = (*DERIVED_TABLES, *TOTALS_TABLES, FITS, PARAMETERS, PARTITIONS)
    for table in (*INPUT_TABLES.values(), *shared, *results):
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
    declared = {table.name: table for table in CATALOG.tables}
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
    assert left.keys() - set(ignoring) == right.keys() - set(ignoring)
    for name in left.keys() - set(ignoring):
        pd.testing.assert_frame_equal(left[name], right[name], check_exact=True, obj=name)
