import os

import pytest

from sysrisk_platform.inputs import inbox
from sysrisk_platform.inputs.quality.tables import INPUT_REFUSALS
from sysrisk_platform.inputs.tables import BALANCE_SHEETS, PRICES
from sysrisk_platform.workspace import Workspace
from tests.inputs.market_data import prices, walk

A = walk(1).round(4)


@pytest.fixture
def workspace(tmp_path):
    return Workspace(tmp_path).create("\n")


def text(series):
    return prices(AAA=series).to_csv(index=False, float_format="%.4f")


def take_in(workspace):
    return list(inbox.take_in(workspace))


def stored(workspace):
    return workspace.store.read(PRICES)["price"].tolist()


def test_a_moved_or_restored_file_is_not_read_again(workspace):
    daily = workspace.inbox / "daily.csv"
    for series in (A, A[7:8] + 1):
        daily.write_text(text(series))
        take_in(workspace)
    (workspace.inbox / "done").mkdir()
    daily.rename(workspace.inbox / "done" / "2.csv")
    (workspace.inbox / "done" / "1.csv").write_text(text(A))
    assert ["read before" in outcome.notes[0] for outcome in take_in(workspace)] == [True, True]
    assert stored(workspace)[7] == pytest.approx(A.iloc[7] + 1)
    assert not inbox.new_files(workspace)


@pytest.mark.parametrize("missing", [2, 5, 10, 15])
def test_a_file_that_ends_within_a_line_waits(workspace, missing):
    path = workspace.inbox / "prices.csv"
    path.write_text(text(A)[:-missing])
    assert take_in(workspace) == []
    path.write_text(text(A).rstrip())
    take_in(workspace)
    assert stored(workspace) == A.tolist()


def test_a_file_that_is_open_for_writing_waits(workspace):
    with (workspace.inbox / "prices.csv").open("w") as file:
        file.write(text(A[:100]))
        file.flush()
        assert take_in(workspace) == []
    assert len(take_in(workspace)) == 1


def test_a_last_line_that_only_looks_cut_is_read_in_the_end(workspace):
    path = workspace.inbox / "prices.csv"
    path.write_text(text(A) + "Source: an exchange")
    os.utime(path, (0, 0))
    take_in(workspace)
    assert stored(workspace) == A.tolist()


def test_a_refusal_is_listed_until_its_file_is_gone(workspace):
    path = workspace.inbox / "notes.csv"
    path.write_text("nothing,to\nsee,here\n")
    take_in(workspace)
    assert workspace.store.read(INPUT_REFUSALS)["source"].tolist() == ["notes.csv"]
    path.unlink()
    take_in(workspace)
    assert workspace.store.read(INPUT_REFUSALS).empty


def test_the_items_of_a_balance_sheet_are_read_together(workspace):
    for name, amount in (("TotalAssets", 520_000), ("TotalEquity", 31_000)):
        (workspace.inbox / f"{name}.csv").write_text(f"Date,ALD\n2023-12-31,{amount}\n")
    take_in(workspace)
    assert workspace.store.read(BALANCE_SHEETS)["liabilities"].tolist() == [489_000]
    assert not inbox.new_files(workspace)
