"""The published database, opened by a real DuckDB 1.x, which `make test` installs."""

import json
import shutil
import subprocess
import sys
import tarfile
from pathlib import Path

import duckdb
import pytest

from sysrisk_platform.declarations import View
from sysrisk_platform.operations.catalog import CATALOG
from sysrisk_platform.operations.publishing import publish
from sysrisk_platform.workspace import Workspace
from tests.commands import lacking
from tests.real_data import ROOT

_CLIENT = Path(sys.prefix, "duckdb-1")
_COUNT = """
import duckdb, json, sys
assert duckdb.__version__.startswith("1.")
database, counts = duckdb.connect(sys.argv[1], read_only=True), {}
for name in sys.argv[2:]:
    try:
        counts[name] = len(database.execute(f"SELECT * FROM {name}").fetchall())
    except duckdb.Error as error:
        counts[name] = str(error)[:200]
print(json.dumps(counts))
"""
_MACROS = [
    "srisk_at(0.3)",
    "default_fluctuation_over(20)",
    "distance_after(100)",
    "headlines_as_published('2100-01-01')",
]


def assert_the_old_client_agrees(path, names):
    if not _CLIENT.is_dir():
        lacking("no DuckDB 1.x; `make test` installs one")
    command = [sys.executable, "-c", _COUNT, path, *names]
    done = subprocess.run(command, env={"PYTHONPATH": _CLIENT}, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    with duckdb.connect(path, read_only=True) as database:
        counts = {n: database.execute(f"SELECT count(*) FROM {n}").fetchone()[0] for n in names}
    assert json.loads(done.stdout) == counts


def test_every_table_view_and_macro_answers_an_old_client(full, tmp_path):
    workspace = Workspace(shutil.copytree(full.root, tmp_path / "copy"))
    publish(workspace)
    views = [query for query in CATALOG.queries if isinstance(query, View)]
    assert len(views) + len(_MACROS) == len(CATALOG.queries)
    names = [item.name for item in (*CATALOG.tables, *views)]
    assert_the_old_client_agrees(workspace.database, names + _MACROS)


@pytest.mark.parametrize("more", ["", "CREATE VIEW mine AS FROM my_notes, srisk_latest"])
def test_a_file_of_the_first_release_is_rebuilt_with_the_users_tables(tmp_path, more):
    with tarfile.open(ROOT / "tests" / "compatibility" / "format_1.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    workspace = Workspace(tmp_path)
    with duckdb.connect(workspace.database) as database:
        database.execute(more or "SELECT 1")
    assert publish(workspace).notices == []
    assert_the_old_client_agrees(
        workspace.database, ["my_notes", "headlines", *["mine"] * bool(more)]
    )
