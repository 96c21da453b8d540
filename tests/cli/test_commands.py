"""The command line, from a wheel installed outside the checkout, and its refusals."""

import json
import os
import re
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import duckdb
import pytest

from sysrisk_platform.operations.publishing import publish
from sysrisk_platform.workspace import SYNTHETIC_NOTICE
from tests.commands import query, sysrisk
from tests.real_data import ROOT, US_PANEL


@pytest.fixture
def installed(tmp_path):
    """Our wheel in a new environment, which borrows this one's other packages."""
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, ROOT]
    subprocess.run(build, check=True, capture_output=True)
    venv.create(tmp_path / "env")
    python = tmp_path / "env" / "bin" / "python"
    (wheel,) = tmp_path.glob("*.whl")
    install = [sys.executable, "-m", "installer", "--prefix", tmp_path / "env", wheel]
    subprocess.run([*install, "--no-compile-bytecode"], check=True, capture_output=True)
    (packages,) = (tmp_path / "env").glob("lib/*/site-packages")
    # A folder named in a .pth file is not searched for more of them, so the checkout stays out.
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    return [python, python.with_name("sysrisk")]


def test_the_us_panel_from_a_wheel_in_a_folder_with_its_own_assets(installed, tmp_path, data_dir):
    home = tmp_path / "home"
    (home / "assets").mkdir(parents=True)
    (home / "assets" / "__init__.py").write_text("raise SystemExit('the wrong assets')")
    (home / "resources.py").write_text("raise SystemExit('the wrong resources')")
    environment = {
        k: v for k, v in os.environ.items() if k not in ("PYTHONPATH", "SYSRISK_WORKSPACE")
    }

    def run(*arguments):
        done = subprocess.run(
            [*installed, *arguments], cwd=home, env=environment, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    assert "prices" in run("ingest", US_PANEL)
    with duckdb.connect(home / "workspace" / "sysrisk.duckdb", read_only=True):
        run("run", "--family", "srisk", "--from", "2008-08-29", "--to", "2008-08-29")
    ranking = "select bank, srisk from srisk where date = '2008-08-29' order by 2 desc"
    rows = json.loads(run("sql", ranking, "--format", "json"))
    assert len(rows) == 20
    assert rows[0] == {"bank": "C", "srisk": pytest.approx(132_039, rel=0.05)}
    assert "2008-09-30" in run("status")
    assert (home / "workspace" / "report.html").stat().st_size > 100_000


def test_sql_formats(workspace):
    publish(workspace)
    sql = "SELECT DATE '2020-01-02' AS d, 0.1::DOUBLE + 0.2 AS x, 'nan'::DOUBLE AS x, '[b],' AS t"
    assert query(workspace, sql) == [{"d": "2020-01-02", "x": 0.1 + 0.2, "x_1": None, "t": "[b],"}]
    csv = sysrisk(workspace, "sql", sql, "--format", "csv").stdout
    assert csv == 'd,x,x,t\n2020-01-02,0.30000000000000004,nan,"[b],"\n'
    assert sysrisk(workspace, "sql", sql).stdout.split()[-4:] == [
        "2020-01-02",
        "0.3",
        "nan",
        "[b],",
    ]
    assert query(workspace, "FROM prices LIMIT 0") == []


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "--family", "srsik"], "did you mean 'srisk'?"),
        (["run", "--bank", "syn_ash"], "did you mean 'SYN_ASH'?"),
        (["run", "--from", "2023-02-01", "--to", "2023-01-01"], "is after"),
        (["sql", "SELECT nothing FROM prices"], "nothing"),
        (["init"], "already exists"),
        (["demo"], "holds your own data"),
    ],
)
def test_bad_usage_is_explained(workspace, arguments, message):
    publish(workspace)
    assert message in sysrisk(workspace, *arguments, status=2).stderr


def test_init_checks_the_calendar_and_the_environment_names_the_workspace(tmp_path):
    folder = tmp_path / "new"
    assert "sysrisk init" in sysrisk(folder, "status", status=2).stderr
    assert "'XNYS'" in sysrisk(folder, "init", "--calendar", "XNYZS", status=2).stderr
    assert not folder.exists()
    command = [Path(sys.executable).with_name("sysrisk"), "init", "--window", "month"]
    subprocess.run(command, env={**os.environ, "SYSRISK_WORKSPACE": str(folder)}, check=True)
    assert '\nwindow = "month"\n' in (folder / "sysrisk.toml").read_text()


def test_help_and_the_library_load_nothing_heavy():
    script = (
        "import sys, sysrisk_platform.cli, sysrisk_platform.operations.query;"
        "assert not {'dagster', 'pandas', 'numba', 'pydantic'} & sys.modules.keys();"
        "from sysrisk_platform import *;"
        "assert not {'dagster', 'great_expectations'} & sys.modules.keys()"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("command", ["run", "ingest", "export"])
def test_help_shows_no_python_types(tmp_path, command):
    assert not re.search("<bool>", sysrisk(tmp_path, command, "--help").stdout)


def test_the_demo_ranks_banks_and_says_everywhere_that_they_are_synthetic(tmp_path):
    (tmp_path / "sysrisk.toml").write_text('[compute]\nfamilies = ["srisk"]\n')
    printed = sysrisk(tmp_path, "demo", "--workers", "1").stdout
    assert SYNTHETIC_NOTICE in printed
    assert len(re.findall(r"^SYN_\w+ +\d+ ", printed, re.MULTILINE)) == 7
    assert SYNTHETIC_NOTICE in (tmp_path / "report.html").read_text()
    assert SYNTHETIC_NOTICE in sysrisk(tmp_path, "sql", "FROM srisk_latest").stderr
    status = sysrisk(tmp_path, "status").stdout
    assert SYNTHETIC_NOTICE in status
    assert "SYN_BIRCH  no returns since 2024-11-18" in status
    assert "Waiting" not in status
