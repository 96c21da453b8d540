"""The commands, through Dagster, against stand-ins for all three services."""

import json
from datetime import timedelta

import dagster as dg
import pandas as pd
import pytest
from typer.testing import CliRunner

from resources.instance import open_instance
from resources.sources import SourcesResource
from sysrisk_platform.cli import app
from sysrisk_platform.declarations import InputError, SysriskError
from sysrisk_platform.inputs.sources.tables import freshness, record_attempt
from sysrisk_platform.workspace import Workspace
from tests.inputs.market_data import DAYS, walk
from tests.inputs.sources.fetching import fetched, stored_series
from tests.inputs.sources.services import Reply, fred_csv, yahoo_history
from tests.inputs.sources.world import BANKS, World, point_at


def sysrisk(workspace, *arguments, error=None):
    result = CliRunner().invoke(app, [*arguments, "--workspace", str(workspace.root)])
    assert type(result.exception) is (error or type(None)), result.exception
    return result.output + str(result.exception or "")


def query(workspace, sql):
    return pd.DataFrame(json.loads(sysrisk(workspace, "sql", sql, "--format", "json")))


def freshness_check_passed(workspace):
    key = dg.AssetCheckKey(dg.AssetKey("input_log"), "sources_are_fresh")
    with open_instance(workspace) as instance:
        return instance.get_latest_asset_check_evaluation_record(key).evaluation.passed


def test_preset_fetch_and_run_give_todays_ranking_and_survive_an_outage(tmp_path, server, yfinance):
    world, workspace = World(620), Workspace(tmp_path)
    last, before = (str(day.date()) for day in world.days[[-1, -2]])
    run = "run", "--family", "srisk", "--from", before, "--workers", "1"
    sysrisk(workspace, "init", "--preset", "us-banks")
    point_at(workspace, server)
    server.replies, yfinance.replies = world.replies(), world.histories(without_last=1)
    assert "Warning" not in sysrisk(workspace, "fetch")
    assert freshness_check_passed(workspace)
    sysrisk(workspace, *run)
    past = query(workspace, "FROM srisk ORDER BY date, bank")

    # The next day every bank pays a dividend, which rescales all its history, and FRED is down.
    vix = stored_series(workspace, "macro", "vix")
    yfinance.replies = world.histories(dividends={world.days[-1]: 0.01})
    server.replies["DTB3"] = Reply(status=500)
    output = sysrisk(workspace, "fetch", error=SysriskError)
    assert f"prices: {len(BANKS) + 1} added\n" in output
    assert "fred: DTB3: the server answered 500" in output
    assert stored_series(workspace, "macro", "vix").equals(vix)
    assert not freshness_check_passed(workspace)
    assert "DTB3" in sysrisk(workspace, "status")

    output = sysrisk(workspace, *run)
    assert "srisk_fit" not in output or world.days[-1].quarter != world.days[-2].quarter
    assert query(workspace, f"FROM srisk WHERE date < '{last}' ORDER BY date, bank").equals(past)
    ranking = query(workspace, f"FROM srisk WHERE date = '{last}' ORDER BY srisk DESC")
    assert ranking["bank"].tolist() == list(BANKS)
    assert ranking["market_cap"].tolist() == pytest.approx([50_000] * len(BANKS))
    # At beta 1.2, a fall of 40% in the market leaves 0.6 ** 1.2 of the equity.
    expected = [0.08 * debt - 0.92 * 0.6**1.2 * 50_000 for debt in world.liabilities.values()]
    assert ranking["srisk"].tolist() == pytest.approx(expected, abs=6_000)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["fetch"], "--preset us-banks"),
        (["fetch", "yahooo"], "did you mean 'yahoo'"),
        (["fetch", "fred"], "[sources.fred]"),
        (["init", "--preset", "us-bank"], "did you mean 'us-banks'"),
    ],
)
def test_bad_usage_names_the_remedy_and_makes_no_workspace(tmp_path, arguments, words):
    assert words in sysrisk(Workspace(tmp_path), *arguments, error=InputError)
    assert not list(tmp_path.iterdir())


def test_a_delisted_bank_is_an_error_beside_the_other_banks_prices(configured, yfinance):
    yfinance.replies["BBB"] = yahoo_history(walk(1))
    workspace = configured(yahoo={"tickers": ["AAA", "BBB"], "indices": []})
    good, bad = SourcesResource().fetch(workspace)
    assert set(good.reading.tables["prices"]["ticker"]) == {"BBB"}
    assert (bad.reading, bad.error.startswith("yahoo: AAA: Yahoo has no prices")) == (None, True)


def test_a_reply_in_an_unforeseen_shape_stops_no_other_source(configured, server, yfinance):
    yfinance.replies["AAA"] = yahoo_history(walk(1)).astype(str)
    server.replies["DFF"] = fred_csv("DFF", walk(1))
    workspace = configured(yahoo={"tickers": ["AAA"], "indices": []}, fred={"series": {"f": "DFF"}})
    fred, yahoo = SourcesResource().fetch(workspace, ["yahoo", "fred"])
    assert (fred.error, "not understood" in yahoo.error) == (None, True)


def test_freshness_follows_the_last_attempt_and_the_age_of_each_series(configured, server):
    workspace = configured(fred={"series": {"vix": "VIXCLS", "fed_funds": "DFF"}})

    def problem(days_later):
        (finding,) = freshness(workspace, DAYS[-1].date() + timedelta(days_later))
        return "" if finding.passed else finding.message

    assert "never been fetched" in problem(0)
    server.replies |= {"VIXCLS": fred_csv("VIXCLS", walk(1)), "DFF": fred_csv("DFF", walk(2)[:-21])}
    download, _ = fetched(workspace, "fred")
    record_attempt(workspace, "fred", None, download)
    assert not problem(1)
    assert "fed_funds ends on" in problem(7)
    assert "8 days old" in problem(8)
    record_attempt(workspace, "fred", "no answer", None)
    assert "no answer" in problem(1)
    record_attempt(workspace, "fred", None, download)
    assert not problem(1)
