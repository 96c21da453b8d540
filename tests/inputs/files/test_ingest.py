"""The command, and what stands for its options in the inbox."""

import csv
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from sysrisk_platform.declarations import InputError
from sysrisk_platform.inputs.files import ReadOptions, options_for
from sysrisk_platform.settings import Settings
from sysrisk_platform.workspace import Workspace
from tests.commands import query, sysrisk

NAMES = ["BRK.B", "BNP FP Equity", "Société Générale", "a|b", "../x", "NA", "x'); drop--"]


@pytest.fixture
def prices(tmp_path):
    days = pd.bdate_range("2024-01-22", periods=5, name="date")
    frame = pd.DataFrame({name: range(10 + n, 15 + n) for n, name in enumerate(NAMES)}, days)
    frame.to_csv(tmp_path / "table.csv")
    return tmp_path / "table.csv"


def test_a_dry_run_prints_rows_stores_nothing_and_stays_light(tmp_path, prices):
    script = (
        "import atexit, sys; from sysrisk_platform.cli import main;"
        "heavy = {'dagster', 'great_expectations', 'numba'};"
        "atexit.register(lambda: print('loaded', heavy & set(sys.modules), file=sys.stderr));"
        "main()"
    )
    arguments = ["ingest", prices, "--as", "prices", "--dry-run", "--workspace", tmp_path / "w"]
    done = subprocess.run(
        [sys.executable, "-c", script, *arguments], capture_output=True, text=True, check=True
    )
    rows = list(csv.DictReader(done.stdout.splitlines()))
    assert rows[0] == {
        "date": "2024-01-22",
        "ticker": "BRK.B",
        "price": "10.0",
        "bid": "",
        "ask": "",
    }
    assert len(rows) == 35
    assert "prices: 35 rows, daily, 2024-01-22 to 2024-01-26, 7 series" in done.stderr
    assert "loaded set()" in done.stderr
    assert not (tmp_path / "w").exists()


def test_one_refused_file_stores_none_and_names_come_back_as_typed(tmp_path, prices):
    workspace = Workspace(tmp_path / "w")
    done = sysrisk(workspace, "ingest", prices, tmp_path / "absent.csv", "--as", "prices", status=2)
    assert "absent.csv: No such file" in done.stderr
    assert not workspace.root.exists()
    sysrisk(workspace, "ingest", prices, "--as", "prices")
    stored = query(workspace, "select ticker from prices group by 1 order by min(price)")
    assert [row["ticker"] for row in stored] == NAMES


def test_folders_and_patterns_stand_for_options():
    files = {"*.csv": "--dates day-first", "cds/ig_*": "--name 'CDX' --unit=bp"}
    settings = Settings({"inputs": {"files": files}})

    def options(path):
        return options_for(Path("inbox", path), Path("inbox"), settings)

    assert options("a.xlsx") == ReadOptions()
    assert options("Prices/2024/a.csv") == ReadOptions(kind="prices", dates="day-first")
    assert options("cds/IG_5y.xlsx") == ReadOptions(kind="cds", name="CDX", unit="bp")


@pytest.mark.parametrize(
    ("line", "remedy"),
    [
        ("--as price", "did you mean 'prices'"),
        ("--nme A", "did you mean '--name'"),
        ("--dates dmy", "day-first"),
        ("--encoding base64", "not an encoding"),
        ("--name", "a value"),
    ],
)
def test_faulty_options(line, remedy):
    with pytest.raises(InputError, match=remedy):
        Settings({"inputs": {"files": {"*": line}}})
