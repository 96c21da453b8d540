"""An operator's slips, and the commands that show and mend them."""

import dagster as dg
import pandas as pd
import pytest
from typer.testing import CliRunner

from resources.instance import open_instance
from sysrisk_platform.cli import app
from sysrisk_platform.declarations import SysriskError
from sysrisk_platform.operations.catalog import CATALOG
from sysrisk_platform.operations.query import connect_read_only
from sysrisk_platform.report.earlier import find_publication
from sysrisk_platform.report.page import report_data
from sysrisk_platform.workspace.idle import is_idle
from tests.pipeline import make_workspace

SETTINGS = '[compute]\nfamilies = ["srisk"]\nworkers = 1\n'
BANK, DAY = "SYN_ASH", "2023-05-15"


class Operator:
    def __init__(self, workspace):
        self.workspace = workspace

    def __call__(self, *arguments, fails=False):
        done = CliRunner().invoke(
            app, [*map(str, arguments), "--workspace", str(self.workspace.root)]
        )
        if done.exception and not (fails and isinstance(done.exception, SysriskError)):
            raise done.exception
        assert bool(done.exception) == fails
        return done.output + str(done.exception or "")

    def run(self, *arguments):
        return self("run", "--no-report", *arguments)

    def row(self, sql):
        with connect_read_only(self.workspace) as database:
            return database.execute(sql).fetchone()

    def ingest(self, name, rows, *options, **expected):
        pd.DataFrame(rows).to_csv(path := self.workspace.root / name, index=False)
        return self("ingest", path, *options, **expected)

    def dagster_finds_it_current(self):
        key = dg.AssetCheckKey(dg.AssetKey("srisk_measure"), "partitions_are_current")
        with open_instance(self.workspace) as instance:
            return instance.get_latest_asset_check_evaluation_record(key).evaluation.passed


@pytest.fixture
def operator(tmp_path, small_system):
    operator = Operator(make_workspace(tmp_path, small_system, SETTINGS))
    operator.run()
    return operator


def test_a_revision_is_logged_explained_and_undone_and_the_first_word_is_kept(operator):
    figure = (
        f"SELECT srisk_smooth, lrmes_smooth FROM srisk WHERE bank = '{BANK}' AND date = '{DAY}'"
    )
    first = operator.row(figure)
    assert "stands as first published" in operator("explain", BANK)
    operator.ingest(
        "fix.csv", {"date": [DAY], "ticker": [BANK], "market_cap": [900.0]}, "--correction"
    )
    assert operator.row(f"SELECT stale FROM srisk_latest WHERE bank = '{BANK}'") == (True,)
    assert not operator.dagster_finds_it_current()
    operator.run()
    assert operator.dagster_finds_it_current()
    revised = operator.row(figure)
    assert revised[0] > first[0]

    lines = operator("explain", BANK, "--date", DAY)
    for words in (
        "900; entry 2, fix.csv",
        "USD bn, equity +21",
        "revised after entry 2 (fix.csv)",
    ):
        assert words in lines
    assert "market_caps: 1 updated" in operator("log")
    assert "900" in operator("log", 2)

    workspace = operator.workspace
    moment = find_publication(workspace, CATALOG, pd.Timestamp(DAY).date(), None)
    ranking = report_data(workspace, CATALOG, None, moment)["ranking"]
    said = next(r for r in ranking if (r["bank"], r["measure"]) == (BANK, "srisk_smooth"))
    assert said["value"] == first[0]
    assert "report-published" in operator("report", "--as-published")

    operator("undo")
    operator.run()
    assert operator.row(figure) == first
    history = f"FROM published_headlines WHERE bank = '{BANK}' AND measure = 'srisk_smooth'"
    said = f"SELECT list(value ORDER BY published_at) {history} AND date = '{DAY}'"
    assert operator.row(said) == ([first[0], revised[0], first[0]],)
    assert operator.row(f"SELECT count(*) {history} AND date = '2023-05-12'") == (1,)


def test_changed_settings_are_marked_and_no_result_goes_without_a_word(operator):
    operator("status", "--check")
    stale = f"SELECT n_stale, n_banks FROM srisk_system WHERE date = '{DAY}'"
    operator.workspace.settings_file.write_text(f"{SETTINGS}[srisk]\ncapital_ratio = 0.1\n")
    assert operator("sql", stale, "--format", "csv").split()[1] == "3,3"
    operator.run("--bank", BANK)
    assert operator.row(stale) == (2, 3)
    assert "a person is needed" in operator("status", "--check", fails=True)

    operator.workspace.settings_file.write_text(f'exclude = ["{BANK}"]\n{SETTINGS}')
    assert f"because {BANK} is no longer among the banks" in operator.run()
    assert operator.row(stale) == (0, 2)
    operator.workspace.settings_file.write_text(f'window = "month"\n{SETTINGS}')
    assert "because the window is now a month" in operator.run("--from", DAY)


def test_a_late_bank_stays_in_the_total_and_a_missing_index_is_said(operator):
    (index,) = operator.row("SELECT ticker FROM market_indices")
    operator("remove", BANK, "--from", DAY)
    assert f"Late: {BANK}'s prices and market caps end on 2023-05-12" in operator.run()
    assert operator.row(f"SELECT n_banks, n_carried FROM srisk_system WHERE date = '{DAY}'") == (
        3,
        1,
    )
    assert "Late data" in operator("status", "--check", fails=True)
    operator("undo")
    operator("remove", index, "--from", DAY)
    assert "Measures against the market stop there" in operator.run()
    assert operator.row("SELECT bool_and(stale) FROM srisk_latest") == (True,)

    operator("rename", BANK, "ASH")
    operator.run()
    assert operator.row("SELECT min(bank), count(*) FROM srisk_latest") == ("ASH", 3)


def test_an_idle_run_is_cut_short_only_while_nothing_has_changed(operator):
    workspace = operator.workspace
    for disturb in (workspace.report.unlink, (workspace.inbox / "new.part").touch):
        operator("run")
        assert is_idle(workspace)
        disturb()
        assert not is_idle(workspace)
    operator("run")
    operator("remove", BANK, "--to", "2021-01-31")
    assert "Computed" in operator("run")
