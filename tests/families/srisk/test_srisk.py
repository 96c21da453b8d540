import duckdb
import numpy as np
import pandas as pd
import pytest
from scipy.stats import spearmanr

from sysrisk_platform import fit_dcc
from sysrisk_platform.inputs.simulation import MARKET_TICKER, simulate_system
from tests.pipeline import connect, make_workspace, run_family, store_returns
from tests.real_data import us_returns

WINDOW = "2025-04-01"


def computed(folder, tables, windows=(WINDOW,), settings="\n", banks=None):
    workspace = make_workspace(folder, tables, settings)
    run_family(workspace, "srisk", banks, windows)
    store_returns(workspace)
    return connect(workspace, "srisk")


@pytest.fixture(scope="module")
def us(tmp_path_factory, us_tables):
    windows = ["2008-07-01", "2008-10-01", "2009-01-01", "2012-10-01"]
    return computed(tmp_path_factory.mktemp("us"), us_tables, windows)


@pytest.fixture(scope="module")
def system():
    return simulate_system(4)


def test_srisk_is_close_to_what_vlab_published(us, data_dir):
    published = pd.read_csv(data_dir / "vlab_published.csv", parse_dates=["date"])
    both = published.merge(
        us.execute("FROM srisk").df(), on=["date", "bank"], suffixes=("_vlab", "")
    )
    assert len(both) == 28
    assert (both["srisk"] / both["srisk_usd_millions"] - 1).abs().median() <= 0.04
    assert (both["lrmes"] - both["lrmes_vlab"]).abs().median() <= 0.025
    for _, day in both.groupby("date"):
        assert spearmanr(day["srisk"], day["srisk_usd_millions"]).statistic >= 0.9


def test_lehman_has_rows_through_its_last_day_and_none_after(us):
    days = us.execute("SELECT date FROM srisk WHERE bank = 'LEH' AND srisk > 0 ORDER BY 1").df()[
        "date"
    ]
    assert days.tolist() == us_returns().loc["2008-07-01":"2008-09-15"].index.tolist()
    assert us.execute("FROM srisk WHERE bank = 'LEH' AND date > '2008-09-15'").fetchall() == []
    later = "FROM partitions WHERE bank = 'LEH' AND asset = 'srisk_measure' AND status <> 'ok'"
    assert us.execute(f"SELECT DISTINCT status, reason {later}").fetchall() == [
        ("skipped", "no returns since 2008-09-15")
    ]


def test_no_row_is_dated_on_a_holiday_or_a_closure(us):
    closed = pd.to_datetime(["2008-07-04", "2008-09-01", "2008-11-27", "2012-10-29", "2012-10-30"])
    assert closed.isin(us_returns(trading_days_only=False).index).all()
    dates = us.execute("SELECT DISTINCT date FROM srisk").df()["date"]
    assert not dates.isin(closed).any()
    assert dates.isin(us_returns().index).all()


def test_the_window_uses_the_fit_that_the_library_makes_of_the_ten_years_before(us):
    past = us_returns().loc["2002-10-01":"2012-09-30"]
    fit = fit_dcc(past["JPM"], past["SP500"])
    query = "SELECT name, estimate FROM parameters WHERE bank = 'JPM' AND year(window_start) = 2012"
    assert dict(us.execute(query).fetchall()) == pytest.approx(
        fit.params | fit.bank.params, rel=1e-5
    )

    mu, omega, a1, a2, b, _ = fit.bank.params.values()
    e = us_returns().loc["2012-10-01", "JPM"] - mu
    variance = omega + (a1 if e < 0 else a2) * e**2 + b * fit.bank.forecast**2
    row = "FROM srisk WHERE bank = 'JPM' AND date = '2012-10-01'"
    volatility, value_at_risk = us.execute(f"SELECT volatility, value_at_risk {row}").fetchone()
    assert volatility == pytest.approx(np.sqrt(252 * variance))
    quantile = np.quantile(fit.bank.residuals, 0.05)
    assert value_at_risk == pytest.approx(-mu - np.sqrt(variance) * quantile)


def test_totals_shares_and_the_latest_ranking_add_up(us):
    rows = us.execute("FROM srisk").df()
    totals = rows.groupby("date")["srisk"].sum()
    for view in ("srisk_system", "srisk_groups"):
        summed = us.execute(f"SELECT sum(srisk) AS s FROM {view} GROUP BY date ORDER BY date").df()
        np.testing.assert_allclose(summed["s"], totals)
    shares = us.execute("SELECT sum(share) AS s FROM srisk_shares GROUP BY date").df()
    np.testing.assert_allclose(shares["s"], 1)
    latest = us.execute("FROM srisk_latest").df()
    assert set(latest["date"]) == {pd.Timestamp("2012-12-31")}
    assert latest["rank"].tolist() == list(range(1, 20))
    assert latest["srisk"].is_monotonic_decreasing


def test_a_change_splits_into_debt_equity_and_risk(us):
    rows = us.execute(
        "FROM srisk JOIN srisk_changes USING (date, bank, srisk) WHERE bank = 'C'"
    ).df()
    rows = rows.sort_values("date")
    now, before = rows.iloc[1:].reset_index(), rows.iloc[:-1].reset_index()
    middle = (now[["lrmes", "market_cap"]] + before[["lrmes", "market_cap"]]) / 2
    for part, expected in {
        "debt": 0.08 * (now["liabilities"] - before["liabilities"]),
        "equity": -0.92 * (1 - middle["lrmes"]) * (now["market_cap"] - before["market_cap"]),
        "risk": 0.92 * middle["market_cap"] * (now["lrmes"] - before["lrmes"]),
    }.items():
        np.testing.assert_allclose(now[part], expected, atol=1e-6)
    idle = "FROM srisk_changes WHERE srisk = 0 AND change = 0"
    assert us.execute(f"SELECT max(abs(debt) + abs(equity) + abs(risk)) {idle}").fetchone() == (0,)


def test_the_macro_gives_what_a_run_with_those_settings_gives(tmp_path, system):
    settings = "[srisk]\nmarket_fall = 0.3\ncapital_ratio = 0.12\nseparate_accounts_share = 0.4\n"
    default, other = (
        computed(tmp_path / "a", system),
        computed(tmp_path / "b", system, settings=settings),
    )
    query = "SELECT lrmes, shortfall, srisk FROM {} ORDER BY date, bank"
    what_if = default.execute(
        query.format("srisk_at(0.3, ratio := 0.12, separate_share := 0.4)")
    ).df()
    pd.testing.assert_frame_equal(what_if, other.execute(query.format("srisk")).df())
    with pytest.raises(duckdb.Error, match=r"such as 0\.4 for 40%"):
        default.execute("FROM srisk_at(40)").fetchall()


def test_value_at_risk_is_exceeded_on_about_one_day_in_twenty(tmp_path, us_tables):
    windows = [str(day.date()) for day in pd.date_range("2007", "2013", freq="QS")]
    database = computed(tmp_path, us_tables, windows, banks=["JPM", "MET"])
    limits = (
        database.execute("FROM srisk")
        .df()
        .pivot(index="date", columns="bank", values="value_at_risk")
    )
    losses = -us_returns().shift(-1).loc[limits.index, limits.columns]
    assert 0.04 < (losses > limits).to_numpy().mean() < 0.075


def test_each_bank_that_cannot_be_computed_says_why_and_stops_nobody(tmp_path, system):
    prices, sheets = system["prices"].copy(), system["balance_sheets"]
    prices.loc[prices["ticker"] == "SYN_ASH", ["price", "bid", "ask"]] = 10.0
    late = prices[(prices["ticker"] == "SYN_ELM") & (prices["date"] > "2024-06-01")]
    tables = {
        **system,
        "prices": pd.concat([prices, late.assign(ticker="SYN_NEW")]),
        "balance_sheets": sheets[sheets["ticker"] != "SYN_CEDAR"],
    }
    database = computed(tmp_path, tables)
    reasons = dict(
        database.execute("SELECT bank, reason FROM fits WHERE status = 'skipped'").fetchall()
    )
    assert "constant" in reasons["SYN_ASH"]
    assert "too little history" in reasons["SYN_NEW"]
    assert "no balance sheet" in reasons["SYN_CEDAR"]
    counts = "SELECT bank, count(lrmes), count(srisk) FROM srisk GROUP BY 1 ORDER BY 1"
    assert database.execute(counts).fetchall() == [("SYN_CEDAR", 62, 0), ("SYN_ELM", 62, 62)]


def test_prices_alone_give_beta_mes_and_lrmes(tmp_path, system):
    database = computed(tmp_path, {name: system[name] for name in ("prices", "market_indices")})
    latest = database.execute("FROM srisk_latest").df()
    assert len(latest) == 3
    assert (latest[["beta", "mes", "lrmes"]] > 0).all(axis=None)
    assert latest["srisk"].isna().all()


def test_without_a_market_the_reason_says_how_to_add_one(tmp_path, system):
    prices = system["prices"]
    database = computed(tmp_path, {"prices": prices[prices["ticker"] != MARKET_TICKER]})
    ((status, reason),) = database.execute(
        "SELECT DISTINCT status, reason FROM partitions"
    ).fetchall()
    assert status == "skipped"
    assert "--as market" in reason
