import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sysrisk_platform.declarations import SysriskError
from sysrisk_platform.inputs.merge import Change, store_reading
from sysrisk_platform.inputs.reading import Reading
from sysrisk_platform.inputs.sources import fetch_source, yahoo_client
from sysrisk_platform.inputs.sources.market_caps import market_caps
from sysrisk_platform.inputs.sources.tables import SHARE_COUNTS
from sysrisk_platform.inputs.vintages import on_stored_scale
from tests.inputs.market_data import DAYS, caps, prices, walk
from tests.inputs.sources.fetching import fetched, stored_series
from tests.inputs.sources.services import NEW_YORK, FakeYfinance, Reply, yahoo_chart, yahoo_history

A = walk(1)
ALONE = {"tickers": ["AAA"], "indices": []}
PAIR = {"tickers": ["AAA", "BBB"], "indices": []}
SPLIT = DAYS[300]
AFTER_SPLIT = A.mask(DAYS >= SPLIT, A / 3)


def counts(days, shares, filed_after=5):
    days = pd.DatetimeIndex(days)
    filed = days + pd.Timedelta(days=filed_after)
    return pd.DataFrame({"date": days, "ticker": "AAA", "available_on": filed, "shares": shares})


def returns(series):
    return np.diff(np.log(series))


def set_time(monkeypatch, local):
    now = pd.Timestamp(local, tz=NEW_YORK).tz_convert("UTC")
    monkeypatch.setattr(yahoo_client, "current_time", lambda: now)


@pytest.mark.parametrize(
    ("traded", "event"),
    [(A, {"dividends": {SPLIT: 0.007}}), (AFTER_SPLIT, {"splits": {SPLIT: 3}})],
    ids=["dividend", "split"],
)
def test_a_rescaled_history_changes_no_stored_row(configured, yfinance, traded, event):
    workspace = configured(yahoo=ALONE)
    workspace.store.write({SHARE_COUNTS: counts(["2009-12-20"], 1_000.0)})
    yfinance.replies["AAA"] = [yahoo_history(A[:300]), yahoo_history(traded[:310], **event)]
    fetched(workspace, "yahoo")
    _, stored = fetched(workspace, "yahoo")
    assert stored.changes == dict.fromkeys(
        ("prices", "market_caps", "volumes"), Change(10, 0, 0, 300, 310)
    )

    total_returns = returns(A[:310])
    total_returns[299] -= np.log(1 - event.get("dividends", {}).get(SPLIT, 0))
    stored_returns = returns(stored_series(workspace, "prices", "AAA"))
    np.testing.assert_allclose(stored_returns, total_returns, atol=1e-6)
    np.testing.assert_allclose(stored_series(workspace, "market_caps", "AAA"), 1e3 * A[:310], 1e-6)


@given(
    seed=st.integers(0, 99),
    paid=st.dictionaries(st.sampled_from(DAYS[1:].tolist()), st.floats(0.001, 0.1), max_size=8),
    fetches=st.lists(st.integers(2, 500), min_size=1, max_size=5),
)
def test_any_run_of_vintages_gives_the_last_one_s_returns_and_changes_no_past(seed, paid, fetches):
    stored = A[:0]
    for length in sorted(fetches):
        vintage = yahoo_history(walk(seed)[:length], paid)["Adj Close"].tz_localize(None)
        before, stored = stored, on_stored_scale(stored, vintage)
        assert stored[: len(before)].tolist() == before.tolist()
    np.testing.assert_allclose(returns(stored), returns(vintage), atol=1e-6)


def test_a_corrected_dividend_changes_only_the_shorter_side(configured, yfinance):
    workspace = configured(yahoo=ALONE)
    yfinance.replies["AAA"] = [yahoo_history(A), corrected := yahoo_history(A, {DAYS[50]: 0.01})]
    fetched(workspace, "yahoo")
    assert fetched(workspace, "yahoo")[1].changes["prices"].updated == 50
    stored = stored_series(workspace, "prices", "AAA")
    np.testing.assert_allclose(returns(stored), returns(corrected["Adj Close"]), atol=1e-6)


def test_older_rows_from_a_file_stay_and_join_without_a_jump(configured, yfinance):
    workspace = configured(yahoo=ALONE)
    older = {"prices": prices(AAA=7 * A[:300]), "market_caps": caps(AAA=A[:300])}
    store_reading(workspace, Reading("file", older))
    yfinance.replies["AAA"] = yahoo_history(A[200:], dividends := {DAYS[280]: 0.02})
    fetched(workspace, "yahoo")
    expected = returns(yahoo_history(A, dividends)["Adj Close"])
    stored = stored_series(workspace, "prices", "AAA")
    np.testing.assert_allclose(returns(stored), expected, atol=1e-6)
    assert len(stored_series(workspace, "market_caps", "AAA")) == 300


@pytest.mark.parametrize("later", [A[300:] / 2, A[400:401]], ids=["touching", "a stray day"])
def test_vintages_that_share_no_day_are_not_spliced(configured, yfinance, later):
    workspace = configured(yahoo=ALONE)
    yfinance.replies["AAA"] = [yahoo_history(A[:300]), yahoo_history(later)]
    fetched(workspace, "yahoo")
    with pytest.raises(SysriskError, match="share no day"):
        fetch_source("yahoo", workspace)


@pytest.mark.parametrize(
    ("now", "closes", "last"),
    [
        ("2011-03-14 11:00", "2011-03-14 16:00", "2011-03-11"),
        ("2011-03-14 16:05", "2011-03-14 16:00", "2011-03-11"),
        ("2011-03-14 17:30", "2011-03-14 16:00", "2011-03-14"),
        ("2011-03-14 11:00", "2011-03-11 16:00", "2011-03-11"),
        ("2011-03-14 22:00", None, "2011-03-11"),
        ("2011-03-15 00:30", None, "2011-03-14"),
    ],
)
def test_an_unfinished_day_is_left_out(configured, yfinance, monkeypatch, now, closes, last):
    set_time(monkeypatch, now)
    if closes:
        session = {"end": pd.Timestamp(closes, tz=NEW_YORK)}
        yfinance.facts["currentTradingPeriod"] = {"regular": session}
    yfinance.replies["AAA"] = yahoo_history(AFTER_SPLIT[:301], splits={SPLIT: 3})
    workspace = configured(yahoo=ALONE)
    workspace.store.write({SHARE_COUNTS: counts(["2009-12-20"], 1_000.0)})
    tables = fetch_source("yahoo", workspace).tables
    assert tables["prices"]["date"].max() == pd.Timestamp(last)
    np.testing.assert_allclose(tables["market_caps"]["market_cap"], 1e3 * A[:last], 1e-6)


def test_halted_and_empty_days_are_left_out(configured, yfinance):
    rows = yahoo_history(pd.Series([5, np.nan, 0, 6, 7, 7, 7], DAYS[:7]))
    yfinance.replies["AAA"] = rows.assign(Volume=[9, 0, 9, 0, 9, 9, 0])
    found = fetch_source("yahoo", configured(yahoo=ALONE)).tables["prices"]
    assert found["date"].tolist() == DAYS[[0, 3, 4, 5]].tolist()


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        (pd.DataFrame(), "the reply is empty"),
        (FakeYfinance.exceptions.YFRateLimitError(), "limiting requests"),
        (TimeoutError("slow"), "TimeoutError: slow"),
        (yahoo_history(A).drop(columns="Adj Close"), "lacks Adj Close"),
        (yahoo_history(A * np.nan), "no finished trading day"),
    ],
)
def test_one_throttled_symbol_fails_the_whole_fetch(configured, yfinance, pauses, fault, cause):
    yfinance.replies |= {"AAA": yahoo_history(A), "BBB": [fault] * 5 + [yahoo_history(A)]}
    with pytest.raises(SysriskError, match=f"yahoo: BBB: .*{cause}"):
        fetch_source("yahoo", configured(yahoo=PAIR))
    assert pauses == [2, 4, 8]
    assert len(fetch_source("yahoo", configured(yahoo=PAIR)).tables["prices"]) == 1000
    assert yfinance.config.debug.hide_exceptions


def test_without_yfinance_the_extra_is_named(configured, monkeypatch):
    monkeypatch.setitem(sys.modules, "yfinance", None)
    with pytest.raises(SysriskError, match="pip install yfinance"):
        fetch_source("yahoo", configured(yahoo=ALONE))


def test_symbols_take_our_names_and_another_benchmark_is_pointed_out(configured, yfinance):
    yfinance.replies |= {"BRK-B": yahoo_history(A[:301]), "^GSPC": yahoo_history(walk(2))}
    names = {"inputs": {"tickers": {"BRK-B": "BRK.B"}}, "market": "SP500"}
    download = fetch_source("yahoo", configured(names, yahoo={"tickers": ["BRK-B"]}))
    assert set(download.tables["prices"]["ticker"]) == {"BRK.B", "^GSPC"}
    assert download.tables["market_indices"]["ticker"].tolist() == ["^GSPC"]
    assert "no current market cap, for BRK.B" in download.notes[1]
    assert "the benchmark is SP500" in download.notes[2]
    assert download.notes[3] == "BRK.B ends early, on 2011-03-14"


def test_quotes_in_another_currency_give_no_market_caps(configured, yfinance):
    yfinance.replies["AAA"], yfinance.facts["currency"] = yahoo_history(A), "GBp"
    workspace = configured(yahoo=ALONE)
    workspace.store.write({SHARE_COUNTS: counts(["2009-12-20"], 1_000.0)})
    download = fetch_source("yahoo", workspace)
    assert "market_caps" not in download.tables
    assert "no market caps for AAA" in download.notes[1]


@pytest.mark.parametrize("ratio", [3, 0.1])
@pytest.mark.parametrize("counted", [-40, -3, 0, 2, 40])
@pytest.mark.parametrize("restated", [False, True])
def test_market_caps_do_not_jump_at_a_split(ratio, counted, restated):
    """Within days of a split, a filer may give the count on either basis."""
    on_new_basis = restated if abs(counted) < 7 else counted > 0
    days = ["2009-12-20", SPLIT + pd.Timedelta(days=counted)]
    filed = counts(days, [1_000, 1_000 * ratio if on_new_basis else 1_000])
    found, _ = market_caps(A / ratio, pd.Series({SPLIT: ratio}), filed, 550)
    np.testing.assert_allclose(found, 1_000 * A)


def test_a_count_serves_from_its_filing_until_it_is_too_old_unless_misprinted():
    filed = counts(["2010-02-03", "2010-05-05", "2010-08-04"], [1_000, 1_000_000, 4_000])
    found, misprints = market_caps(A, A[:0], filed, 200)
    shares = (found / A).dropna().round()
    spans = shares.index.to_series().dt.strftime("%F").groupby(shares).agg(["first", "last"])
    assert spans.T.to_dict("list") == {
        1_000: ["2010-02-08", "2010-08-06"],
        4_000: ["2010-08-09", "2011-02-18"],
    }
    assert misprints == [pd.Timestamp("2010-05-05")]


def test_the_real_yfinance_against_a_mirror(configured, server, monkeypatch, tmp_path):
    real = pytest.importorskip("yfinance")
    real.set_tz_cache_location(str(tmp_path / "cache"))
    history = yahoo_history(AFTER_SPLIT, {DAYS[100]: 0.01}, {SPLIT: 3})
    unknown = b'{"chart": {"result": null, "error": {"code": "Not Found", "description": "gone"}}}'
    server.replies |= {
        "getcrumb": b"crumb",
        "AAA": yahoo_chart(history),
        "BBB": Reply(unknown, 404),
    }
    workspace = configured(yahoo=PAIR, attempts=1)
    workspace.store.write({SHARE_COUNTS: counts(["2009-12-20"], 1_000.0)})
    for time, days in (("15:00", 499), ("18:00", 500)):
        set_time(monkeypatch, f"{DAYS[-1].date()} {time}")
        download = fetch_source("yahoo", workspace)
        assert download.tables["prices"]["price"].tolist() == history["Adj Close"][:days].tolist()
    np.testing.assert_allclose(
        download.tables["market_caps"]["market_cap"][:300], 1e3 * A[:300], 1e-6
    )
    assert "delisted" in download.missing[0]

    for reply, cause in (
        (Reply(b"Too Many Requests", 429), "limiting requests"),
        (Reply(b"<html>", 500), "failed"),
        (Reply(unknown.replace(b"Not Found", b"Internal Server Error"), 500), "500"),
        (Reply(unknown.replace(b"Not Found", b"Unauthorized"), 401), "401"),
        (b"<html>Will be right back</html>", "DOWN"),
        (yahoo_chart(history)[:-9], "failed"),
        (b"", "failed"),
    ):
        server.replies["AAA"] = reply
        with pytest.raises(SysriskError, match=f"AAA: .*{cause}.*fetch again later"):
            fetch_source("yahoo", workspace)
