"""Banks in several currencies, calendars and time zones."""

import numpy as np
import pandas as pd
import pytest

from sysrisk_platform.calendar import trading_days
from sysrisk_platform.inputs.files import ReadOptions, read_file
from sysrisk_platform.inputs.merge import store_reading, store_readings, stored_findings
from sysrisk_platform.inputs.quality import dates
from sysrisk_platform.inputs.reading import Reading
from sysrisk_platform.operations.standing import catch_up
from sysrisk_platform.workspace import Workspace
from tests.inputs.market_data import caps, failures, long, prices, sheets, walk
from tests.pipeline import make_workspace, run_family, store_returns
from tests.study import Results
from tests.weekly_data import quarters

EURO = 'calendar = "XETR"\ncurrency = "EUR"\n'
DAYS = trading_days("XETR", 2020, 2023)
WINDOW = ["2023-07-01"]


def level(returns, days=DAYS):
    return pd.Series(50 * np.exp(np.cumsum(returns)), days)


@pytest.fixture(scope="module")
def world():
    """Every bank has a beta of 1.3."""
    rng = np.random.default_rng(0)
    market = rng.normal(0, 0.01, len(DAYS))

    def bank(common=market):
        return level(1.3 * common + rng.normal(0, 0.006, len(DAYS)))

    halted = bank()
    halted["2023-08-14":] *= 0.6
    series = {
        "IDX": level(market),
        "ALD": bank(),
        "BIR.L": bank()[DAYS.isin(trading_days("XLON", 2020, 2023))],
        "EAST": bank(0.3 * market + 0.7 * np.roll(market, 1)),
        "SHIFT": bank(np.roll(market, 3)),
        "HALT": halted.drop(halted["2023-07-17":"2023-08-11"].index),
    }
    banks = {name: 200 * values for name, values in series.items() if name != "IDX"}
    debts = pd.DataFrame({"ticker": list(banks), "liabilities": 6e5, "currency": "EUR"})
    return {
        "prices": long("price", **series).assign(currency="EUR"),
        "market_caps": long("market_cap", **banks).assign(currency="EUR"),
        "balance_sheets": debts.assign(
            period_end=pd.Timestamp("2023-03-31"), available_on=pd.Timestamp("2023-05-15")
        ),
        "market_indices": pd.DataFrame({"ticker": ["IDX"], "position": [1]}),
    }


def computed(folder, tables, family="srisk", settings=EURO):
    workspace = make_workspace(folder, tables, settings)
    store_returns(workspace)
    run_family(workspace, family, windows=WINDOW)
    return Results(workspace)


@pytest.fixture(scope="module")
def system(tmp_path_factory, world):
    return computed(tmp_path_factory.mktemp("system"), world)


def test_holidays_suspensions_and_early_closes_leave_beta_whole(system):
    betas = system.series("SELECT bank, median(beta_smooth) FROM srisk GROUP BY bank")
    assert betas[["ALD", "BIR.L", "EAST"]].tolist() == pytest.approx([1.3] * 3, rel=0.15)


def test_a_closed_or_suspended_bank_stays_in_the_total_and_its_fall_arrives(system):
    totals = system.frame("FROM srisk_system").set_index("date")
    assert set(totals["n_banks"]) == {5}
    assert totals["n_carried"][["2023-07-14", "2023-08-01", "2023-08-28"]].tolist() == [0, 1, 1]
    fall = "SELECT log_return FROM returns WHERE ticker = 'HALT' AND date = '2023-08-14'"
    assert system.value(fall) < np.log(0.75)


def test_a_shifted_series_is_named_with_its_lag(tmp_path, world):
    stored = store_reading(Workspace(tmp_path).create(EURO), Reading("all", world))
    found = failures(stored.findings)
    assert "SHIFT matches IDX best at a lag of 3 trading days" in found["lag"].message
    assert "ALD" not in found["lag"].message
    assert "calendar" not in found


@pytest.mark.parametrize("family", ["srisk", "cross_section"])
def test_restating_a_bank_in_another_currency_changes_no_result(tmp_path, world, family):
    every_day = pd.date_range(DAYS[0], DAYS[-1])
    kronor = walk(5, every_day, 11.0)
    rates = pd.DataFrame(
        {"date": every_day, "base": "EUR", "quote": "SEK", "rate": kronor.to_numpy()}
    )
    restated = {**world, "fx_quotes": rates}
    for name, column in (("prices", "price"), ("market_caps", "market_cap")):
        rows = restated[name] = world[name].copy()
        own = rows["ticker"] == "ALD"
        rows.loc[own, column] *= kronor[rows.loc[own, "date"]].to_numpy()
        rows.loc[own, "currency"] = "SEK"
    sql = f"FROM headlines WHERE family = '{family}' ORDER BY measure, bank, date"
    one, other = (
        computed(tmp_path / n, t, family).frame(sql)
        for n, t in zip("ab", (world, restated), strict=True)
    )
    pd.testing.assert_frame_equal(one, other, rtol=1e-3, atol=1e-6)


def test_a_bank_on_another_calendar_changes_no_other_banks_figures(tmp_path, world, system):
    without = {n: r[r["ticker"] != "BIR.L"] for n, r in world.items()}
    sql = "FROM srisk WHERE bank <> 'BIR.L' ORDER BY bank, date"
    pd.testing.assert_frame_equal(
        computed(tmp_path, without).frame(sql), system.frame(sql), check_exact=True
    )


def test_without_a_rate_there_is_no_money_figure_until_the_rate_comes(tmp_path):
    workspace = Workspace(tmp_path).create('currency = "EUR"\n')
    tables = {"prices": prices(), "market_caps": caps().assign(currency="SEK")}
    tables["balance_sheets"] = sheets().assign(currency="SEK")
    assert store_reading(workspace, Reading("a", tables)).refusal is None
    failed = failures(stored_findings(workspace))["rates"]
    assert (failed.severity, "no rate from SEK to EUR" in failed.message) == ("error", True)
    store_returns(workspace)
    assert Results(workspace).value("SELECT count(*) FROM market_values") == 0

    days = pd.bdate_range("2009-12-01", "2012-01-31")
    rates = pd.DataFrame({"date": days, "base": "EUR", "quote": "SEK", "rate": 10.0})
    store_reading(workspace, Reading("b", {"fx_quotes": rates}))
    assert not failures(stored_findings(workspace))
    store_returns(workspace)
    total = Results(workspace).value("SELECT sum(market_cap) FROM market_values")
    assert total == pytest.approx(caps()["market_cap"].sum() / 10)


def test_days_beyond_a_calendars_end_count_and_are_warned_of(tmp_path, monkeypatch):
    monkeypatch.setattr(dates, "known_span", lambda _: (None, pd.Timestamp("2010-12-31")))
    stored = store_reading(Workspace(tmp_path).create("\n"), Reading("a", {"prices": prices()}))
    assert "known only to 2010-12-31" in failures(stored.findings)["calendar_end"].message
    assert len(trading_days("XSHG", 2040, 2040)) == len(pd.bdate_range("2040-01-01", "2040-12-31"))


def test_tokyos_daily_betas_are_near_their_weekly_ones(tmp_path, data_dir):
    folder = data_dir / "international"
    workspace = Workspace(tmp_path).create('currency = "USD"\n')
    paths = [*(folder / "tokyo").iterdir(), folder / "fx" / "eurofxref-hist.zip"]
    readings = [read_file(path, workspace.settings) for path in paths]
    index = read_file(
        folder / "indices" / "ACWI.csv", workspace.settings, ReadOptions(kind="market")
    )
    assert not any(stored.refusal for stored in store_readings(workspace, [*readings, index]))
    assert "lag" not in failures(stored_findings(workspace))
    store_returns(workspace)
    run_family(workspace, "srisk", windows=quarters("2015-04", "2024-10"))
    results = Results(workspace)
    # A regression's slope is the mean of the conditional ones, weighted by the market's variance.
    weighted = "sum(beta * market_volatility ** 2) / sum(market_volatility ** 2)"
    daily = results.series(f"SELECT bank, {weighted} FROM srisk GROUP BY bank")
    returns = results.frame("FROM returns WHERE date BETWEEN '2015-04-01' AND '2024-12-20'")
    wide = returns.pivot(index="date", columns="ticker", values="log_return")
    # Weeks that end on any day: Mizuho's beta is 0.57 by Fridays and 0.62 by Wednesdays.
    weekly = wide.fillna(0).rolling(5).sum()
    betas = weekly.cov()["ACWI"] / weekly["ACWI"].var()
    assert daily.tolist() == pytest.approx(betas[daily.index].tolist(), rel=0.15)


@pytest.mark.parametrize("table", ["market_caps", "balance_sheets", "market_indices"])
def test_any_table_may_come_before_the_prices(tmp_path, world, table):
    assert catch_up(make_workspace(tmp_path, {table: world[table]}, EURO)) == []


def test_an_index_that_runs_on_makes_no_ranking_stale(tmp_path, world):
    rows = world["prices"]
    ending = rows[(rows["date"] <= "2023-09-15") | (rows["ticker"] == "IDX")]
    assert (
        not computed(tmp_path, {**world, "prices": ending})
        .frame("FROM srisk_latest")["stale"]
        .any()
    )
