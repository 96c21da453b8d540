"""Programs and workspaces of earlier releases keep working.

format_1.tar.xz is a workspace of two simulated banks with one week of every family's results, and
a table of the user's. format_2.tar.xz is that workspace after a run, with a bank in kronor,
an entry undone and an alert. Never make either again: a new format gets a new archive beside them.
"""

import tarfile
from pathlib import Path

import duckdb
import pandas as pd
import pytest

from sysrisk_platform.engine.runner import Runner
from sysrisk_platform.inputs.tables import PRICES
from sysrisk_platform.operations.publishing import publish
from sysrisk_platform.workspace import Workspace
from tests import public_surface
from tests.commands import sysrisk


def test_no_public_name_is_lost_and_none_is_added_by_accident():
    current, recorded = public_surface.current(), public_surface.recorded()
    assert public_surface.missing_from(current, recorded) == []
    assert public_surface.missing_from(recorded, current) == [], "see tests/public_surface.py"


def unpacked(version, folder):
    with tarfile.open(Path(__file__).with_name(f"format_{version}.tar.xz")) as archive:
        archive.extractall(folder, filter="data")
    return folder


@pytest.fixture
def released(tmp_path):
    return unpacked(1, tmp_path)


def published_tables(folder):
    with duckdb.connect(folder / "sysrisk.duckdb", read_only=True) as database:
        listing = "SELECT table_name FROM duckdb_tables() WHERE schema_name = 'main'"
        names = [name for (name,) in database.execute(listing).fetchall()]
        return {name: database.execute(f'FROM "{name}"').df() for name in names}


@pytest.mark.parametrize("version", [1, 2])
def test_a_released_workspace_opens_whole(tmp_path, version):
    released = unpacked(version, tmp_path)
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


def test_status_says_that_a_format_1_workspace_is_recomputed_once(released):
    assert "an earlier release computed these" in sysrisk(released, "status").stdout


def test_a_format_1_workspaces_inputs_become_the_first_entry_and_keep_their_currency(released):
    workspace = Workspace.open(released)
    prices = workspace.store.read(PRICES)
    prices["ticker"] = prices["ticker"].replace(prices["ticker"].max(), "BARC.L")
    workspace.store.write({PRICES: prices})
    assert "upgrade" in sysrisk(released, "log").stdout
    assert "nothing to undo" in sysrisk(released, "undo", status=2).stderr
    assert Workspace(released).format_version == 2
    facts = Runner(workspace).panel.facts
    assert (facts.currency("BARC.L", "prices"), facts.calendar("BARC.L")) == ("USD", "XNYS")


def test_a_format_2_workspaces_journal_is_still_reversible(tmp_path):
    assert "Undid entry" in sysrisk(unpacked(2, tmp_path), "undo").stdout
