"""The covar family from input tables to result tables."""

import numpy as np
import pandas as pd
import pytest

from sysrisk_platform import quantile_regression
from sysrisk_platform.declarations import InputError
from sysrisk_platform.families import family_sections
from sysrisk_platform.settings import Settings
from tests.pipeline import assert_same_results, cut_off, stored_results
from tests.real_data import us_sheet
from tests.weekly_data import PREDICTORS, computed, ten_years, us_weeks, without_series

ASSETS = '[covar]\nreturns = "assets"\n'
LINEAR = "FROM fits WHERE model <> 'dynamic'"


@pytest.fixture(scope="module")
def us(us_tables, tmp_path_factory):
    windows = ["2003-01-01", "2008-04-01", "2008-07-01", "2008-10-01", "2009-01-01"]
    return computed(tmp_path_factory.mktemp("us"), "covar", us_tables, ["JPM", "LEH"], windows)


def test_rows_and_parameters_equal_the_papers_equations(us):
    bank, system, predictors = ten_years("JPM", "2008-10-01")

    def known(own, others):
        return np.column_stack([np.ones(len(own)), own, others[PREDICTORS]])

    lagged = known(bank, predictors)[:-1]
    given = np.column_stack([known(system, predictors)[:-1], bank[1:]])
    tail, median = (quantile_regression(bank[1:], lagged, tau) for tau in (0.05, 0.5))
    of_system = quantile_regression(system[1:], given, 0.05)
    weeks = us_weeks().loc["2008-10-01":"2008-12-31"]
    var, usual = (known(weeks.JPM, weeks) @ fit.coef for fit in (tail, median))
    beta = of_system.coef[-1]
    expected = {
        "value_at_risk": -var,
        "covar": -(known(weeks.system, weeks) @ of_system.coef[:-1] + beta * var),
        "delta_covar": -beta * (var - usual),
        "bank_return": weeks.JPM,
        "system_return": weeks.system,
    }
    rows = us("FROM covar WHERE bank = 'JPM' ORDER BY date").set_index("date").loc[weeks.index]
    for name, values in expected.items():
        np.testing.assert_allclose(rows[name], values, rtol=1e-8, err_msg=name)
    stored = us(
        "FROM parameters WHERE bank = 'JPM' AND window_start = '2008-10-01' "
        "AND model = 'system_tail'"
    ).set_index("name")
    stored = stored.loc[["intercept", "own_lag", *PREDICTORS, "beta"]]
    np.testing.assert_allclose(stored.estimate, of_system.coef, rtol=1e-8)
    np.testing.assert_allclose(stored.std_error, of_system.std_errors, rtol=1e-8)


def test_a_failed_bank_has_no_row_after_its_last_price_and_a_reason(us):
    assert us("SELECT max(date) AS d FROM covar WHERE bank = 'LEH'").d[0] == pd.Timestamp(
        "20080912"
    )
    reasons = us(f"{LINEAR} AND bank = 'LEH' AND status = 'skipped' ORDER BY window_start").reason
    assert [reason.split(" since")[0].split(":")[0] for reason in reasons] == [
        "too little history",
        "no completed week with a closing price",
        "no returns",
    ]


def test_backtest_sets_each_week_against_the_forecast_before_it(us):
    rows = us("FROM covar WHERE bank = 'JPM' ORDER BY date")
    tested = us("FROM covar_backtest WHERE bank = 'JPM' ORDER BY date")
    before, now = rows[:-1].reset_index(), rows[1:].reset_index()
    assert tested.date.equals(now.date)
    assert tested.var_exceeded.equals(now.bank_return < -before.value_at_risk)
    assert tested.covar_exceeded.notna().equals(tested.var_exceeded)
    assert tested.var_exceeded.any()

    week = tested.set_index("date").loc["2008-10-17"]
    slopes = us(
        "FROM parameters WHERE bank = 'JPM' AND window_start = '2008-10-01' "
        "AND model = 'system_tail'"
    ).set_index("name")["estimate"]
    known = us_weeks().loc["2008-10-10"]
    values = {**known, "intercept": 1, "own_lag": known.system, "beta": week.bank_return}
    assert week.realised_covar == pytest.approx(-sum(values[n] * slopes[n] for n in slopes.index))


def test_later_data_changes_no_bit(us_tables, tmp_path):
    selection = (["JPM", "LEH"], ["2008-07-01"], ASSETS)
    whole = computed(tmp_path / "whole", "covar", us_tables, *selection)
    early = computed(tmp_path / "early", "covar", cut_off(us_tables, "2008-08-20"), *selection)
    assert len(early("FROM covar")) == 14
    results = (stored_results(run.workspace, "2008-08-20") for run in (whole, early))
    assert_same_results(*results, ignoring=["partitions"])


def test_asset_returns_use_the_published_leverage_and_need_positive_equity(us_tables, tmp_path):
    sheets = us_tables["balance_sheets"].copy()
    ruined = (sheets.ticker == "C") & (sheets.period_end == "2010-03-31")
    sheets.loc[ruined, "book_equity"] = -1.0
    tables, windows = {**us_tables, "balance_sheets": sheets}, ["2010-04-01", "2010-07-01"]
    ask = computed(tmp_path, "covar", tables, ["C", "JPM"], [*windows, "2010-10-01"], ASSETS)

    returns = ask("FROM covar WHERE bank = 'JPM'").set_index("date").bank_return
    growth = np.log(us_sheet("Capitalizations").JPM.loc[returns.index.sort_values()]).diff()
    leverage = np.log(us_sheet("Assets").JPM / us_sheet("Equity").JPM).diff()
    assert returns["2010-05-14"] == pytest.approx(growth["2010-05-14"])
    assert returns["2010-05-21"] == pytest.approx(growth["2010-05-21"] + leverage["Q1 2010"])

    fits = ask("FROM fits WHERE bank = 'C'").set_index(["window_start", "model"]).reason
    assert "from 2010-05-21: book equity is not positive" in fits[windows[0], "covar_measure"]
    assert fits[windows[1], "covar_fit"].startswith("book equity is not positive")
    assert fits["2010-10-01", "bank_tail"].startswith("left out 13 weeks")
    assert ask("FROM covar WHERE bank = 'C' AND date BETWEEN '2010-05-15' AND '2010-09-30'").empty


def test_missing_predictors_reduce_the_model_or_give_a_reason(us_tables, tmp_path):
    macro = without_series(us_tables["macro"], "vix", since="2010-04-20")
    macro = without_series(macro, "credit_spread")
    macro.loc[macro.series == "liquidity_spread", "value"] = 0.25
    windows = ["2010-04-01", "2010-07-01"]
    ask = computed(tmp_path, "covar", {**us_tables, "macro": macro}, ["JPM"], windows)
    fits = ask(LINEAR).set_index(["window_start", "model"]).reason
    assert "without credit_spread_change, liquidity_spread:" in fits[windows[0], "bank_tail"]
    assert "5 of the weeks from 2010-05-28: there is no vix" in fits[windows[0], "covar_measure"]
    assert "liquidity_spread, vix:" in fits[windows[1], "system_tail"]
    assert len(ask("FROM covar")) == 8 + 13
    assert len(ask("FROM covar_backtest")) == 7 + 12


def test_bank_prices_alone_are_enough_but_not_for_asset_returns(us_tables, tmp_path):
    prices = us_tables["prices"]
    two = {"prices": prices[prices.ticker.isin(["JPM", "C"])]}
    selection = (["JPM"], ["2010-04-01"])
    ask = computed(tmp_path / "two", "covar", two, *selection, "[covar]\nquantile = 0.1\n")
    assert set(ask("FROM parameters WHERE model <> 'dynamic'").name) == {
        "intercept",
        "own_lag",
        "beta",
    }
    assert ask("FROM covar")["quantile"].tolist() == [0.1] * 13
    ask = computed(tmp_path / "assets", "covar", two, *selection, ASSETS)
    assert "market caps and balance sheets" in ask(LINEAR).reason[0]
    assert len(ask("FROM covar_dynamic")) == 2 * 13
    ask = computed(
        tmp_path / "one", "covar", {"prices": prices[prices.ticker == "JPM"]}, *selection
    )
    assert ask("FROM fits").reason.str.contains("this bank alone").tolist() == [True, True]


@pytest.mark.parametrize(
    "values",
    [
        {"covar": {"quantile": 5}},
        {"covar": {"predictors": ["vix", "vix"]}},
        {"mscovar": {"max_draws": 500}},
    ],
)
def test_bad_settings_are_named(values):
    ((key,),) = values.values()
    with pytest.raises(InputError, match=key):
        Settings(values, families=family_sections())
