"""Calibrated CoVaR from input tables to its table and views."""

import numpy as np
import pandas as pd
import pytest

from tests.real_data import us_sheet
from tests.study import Study
from tests.weekly_data import price_tables, us_weeks

WINDOW = "2018-10-01"
ON_INDEX = 'system = "INDEX"\n'


@pytest.fixture(scope="module")
def us(tmp_path_factory, data_dir):
    return Study(tmp_path_factory.mktemp("us")).us("covar", ["2008-07-01"], ["FNMA"])


def normal_returns(n_banks):
    """An index of daily deviation 0.01, and banks of 0.02 whose correlation with it is 0.5."""
    shocks = np.random.default_rng(1).standard_normal((2600, 1 + n_banks))
    shocks[:, 1:] = 2 * (0.5 * shocks[:, :1] + np.sqrt(0.75) * shocks[:, 1:])
    return 0.01 * shocks


def test_normal_returns_give_the_closed_forms(tmp_path):
    tables = price_tables(normal_returns(12), ["INDEX"])
    rows = Study(tmp_path).on(tables, "covar", [WINDOW], ON_INDEX).frame("FROM covar_dynamic")
    assert (rows.value_at_risk / rows.volatility).mean() == pytest.approx(1.645, rel=0.07)
    r, system = rows.correlation, rows.system_volatility
    assert r.mean() == pytest.approx(0.5, abs=0.1)
    # All banks share the index's 520 weeks, whose quantile has an error of 6%.
    closed_form = 1.645 * (r + np.sqrt(1 - r**2))
    assert (rows.covar / system).mean() == pytest.approx(closed_form.mean(), rel=0.15)
    # The normal pair's 2.49 is a lower bound: a volatility that is estimated fattens the far tail.
    assert 0.9 < (rows.distress_covar / system).mean() / 2.49 < 1.25
    assert (rows.distress_delta_covar / system).mean() == pytest.approx(1.0, rel=0.3)


def test_a_price_that_stands_still_is_marked_and_left_out_of_the_index(tmp_path):
    returns = normal_returns(3)
    returns[-40:, 1] = 0
    results = Study(tmp_path).on(price_tables(returns, ["INDEX", "HALT"]), "covar", [WINDOW])
    last = results.frame("FROM covar_dynamic WHERE date = '2018-12-28'").set_index("bank")
    assert last.mark.dropna().to_dict() == {"HALT": "the price stood still on most recent days"}
    index = results.frame("FROM covar_index WHERE date = '2018-12-28'").iloc[0]
    assert (index.n_banks, index.weighting) == (2, "equal")
    assert index.covar_index == pytest.approx(last.delta_covar.drop("HALT").mean())


def test_a_suspended_bank_is_carried_in_the_index(tmp_path):
    tables = price_tables(normal_returns(3), ["INDEX", "AWAY"])
    prices = tables["prices"]
    away = (prices.ticker == "AWAY") & prices.date.between("2018-11-05", "2018-11-16")
    results = Study(tmp_path).on({**tables, "prices": prices[~away]}, "covar", [WINDOW])
    index = results.frame("FROM covar_index ORDER BY date")
    assert set(index.n_banks) == {3}
    assert index.date[index.n_carried == 1].dt.day.tolist() == [9, 16]


def test_the_index_weighs_by_market_cap_and_drops_a_failed_bank(us):
    deltas = us.frame("FROM covar_dynamic").pivot(
        index="date", columns="bank", values="delta_covar"
    )
    caps = us_sheet("Capitalizations").reindex_like(deltas).where(deltas.notna())
    index = us.frame("FROM covar_index ORDER BY date")
    np.testing.assert_allclose(index.covar_index, (deltas * caps).sum(axis=1) / caps.sum(axis=1))
    assert index.n_banks.tolist() == [20] * 11 + [19] * 2


def test_the_backtest_has_the_week_of_a_failure_and_covar_at_the_actual_return(us):
    tested = us.frame("FROM covar_dynamic_backtest WHERE bank = 'LEH' ORDER BY date")
    assert tested.date.iloc[-1] == pd.Timestamp("2008-09-19")
    np.testing.assert_allclose(tested.bank_return, us_weeks().LEH[tested.date])
    np.testing.assert_allclose(tested.system_return, us_weeks().system[tested.date])
    at_its_var = us.frame(
        "SELECT covar, residual_var * sqrt(1 + widening * (value_at_risk / volatility) ** 2) "
        "+ beta * value_at_risk AS rebuilt FROM covar_dynamic"
    )
    np.testing.assert_allclose(at_its_var.covar, at_its_var.rebuilt)


def test_fannie_maes_forecast_gain_is_marked_and_its_calibrated_var_is_a_loss(us):
    where = "WHERE bank = 'FNMA' AND date = '2008-09-12'"
    assert us.value(f"SELECT mark FROM covar {where}").startswith("the VaR is a gain")
    assert us.value(f"SELECT value_at_risk FROM covar_dynamic {where}") > 1
