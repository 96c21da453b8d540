"""Programs and workspaces of earlier releases keep working.

format_1.tar.xz is a workspace of two simulated banks with one week of every family's results, and
a table of the user's. Never make it again: a new format gets a new archive beside it.
"""

import tarfile
from pathlib import Path

import duckdb
import pandas as pd
import pytest

from sysrisk_platform.store.publish import publish
from sysrisk_platform.workspace import Workspace
from tests import public_surface
from tests.commands import sysrisk


def test_no_public_name_is_lost_and_none_is_added_by_accident():
    current, recorded = public_surface.current(), public_surface.recorded()
    assert public_surface.missing_from(current, recorded) == []
    assert public_surface.missing_from(recorded, current) == [], "see tests/public_surface.py"


@pytest.fixture
def released(tmp_path):
    with tarfile.open(Path(__file__).with_name("format_1.tar.xz")) as archive:
        archive.extractall(tmp_path, filter="data")
    return tmp_path


def published_tables(folder):
    with duckdb.connect(folder / "sysrisk.duckdb", read_only=True) as database:
        listing = "SELECT table_name FROM duckdb_tables() WHERE schema_name = 'main'"
        names = [name for (name,) in database.execute(listing).fetchall()]
        return {name: database.execute(f'FROM "{name}"').df() for name in names}


def test_a_format_1_workspace_opens_whole(released):
    before = published_tables(released)
    assert len(before["srisk"]) == 10
    assert len(before["my_notes"]) == 1
    publish(Workspace.open(released), rebuild=True)
    after = published_tables(released)
    for name, rows in before.items():
        pd.testing.assert_frame_equal(after[name][rows.columns], rows, check_exact=True, obj=name)


def test_a_format_1_workspace_carries_on_from_its_stored_fits(released):
    before = published_tables(released)["srisk"]
    settings = released / "sysrisk.toml"
    settings.write_text(settings.read_text() + "\n[srisk]\ncapital_ratio = 0.1\n")
    sysrisk(released, "run", "--family", "srisk", "--from", "2024-01-01", "--workers", "1")
    after = published_tables(released)["srisk"]
    assert after["lrmes"].to_numpy() == pytest.approx(before["lrmes"].to_numpy(), rel=1e-6)
    assert (after["shortfall"] > before["shortfall"]).all()
    assert (released / "report.html").exists()
