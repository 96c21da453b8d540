import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

from sysrisk_platform import fit_caviar, fit_garch
from tests.real_data import us_returns, us_year
from tests.study import Study

DAY = "2010-03-31"


@pytest.fixture(scope="module")
def study(tmp_path_factory, data_dir):
    return Study(tmp_path_factory.mktemp("us"))


@pytest.fixture(scope="module")
def us(study):
    return study.us("cross_section", ["2010-01-01"])


def row_of(us, bank):
    return us.frame("FROM cross_section WHERE date = ?::DATE AND bank = ?", DAY, bank).iloc[0]


def test_a_banks_row_follows_from_its_returns(us):
    returns, row = us_returns()[:DAY], row_of(us, "JPM")
    before, since = returns["JPM"][:"2009-12-31"], returns["JPM"]["2010-01-01":]
    caviar = fit_caviar(before, nonnegative=True).filter(np.r_[since, 0])[-1]
    assert row["caviar"] == pytest.approx(caviar, rel=1e-6)
    worst = returns.tail(252).nsmallest(13, "SP500")
    assert row["historical_mes"] == pytest.approx(-worst["JPM"].mean())

    srisk = us.frame("FROM srisk WHERE date = ?::DATE AND bank = 'JPM'", DAY).iloc[0]
    fit = fit_garch(before)
    tail = np.sort(fit.residuals)[: int(0.05 * len(before)) + 1].mean()
    expected = -fit.params["mu"] - tail * srisk["volatility"] / np.sqrt(252)
    assert row["es"] == pytest.approx(expected, rel=5e-3)
    left = srisk["market_cap"] * (1 - srisk["lrmes"])
    assert row["stressed_leverage"] == pytest.approx((srisk["liabilities"] + left) / left)


def test_components_add_up_to_the_systems_shortfall(us, us_tables):
    caps = us_tables["market_caps"].set_index(["date", "ticker"])["market_cap"][DAY]
    caps = caps[us_year(DAY).columns]
    system = us_year(DAY) @ (caps / caps.sum())
    total = us.value("SELECT sum(ces) FROM cross_section WHERE date = ?::DATE", DAY)
    assert total == pytest.approx(-system.nsmallest(13).mean())


def test_ses_is_the_regression_of_the_last_finished_crisis(study, us, us_tables):
    crisis = us_tables["crises"].query("end_date < @DAY").sort_values("end_date").iloc[-1]
    start, end = crisis["start_date"], crisis["end_date"]
    eve = us_returns().index[us_returns().index < start][-1]
    then = study.us("cross_section", [f"{eve.to_period('Q').start_time:%Y-%m-%d}"])
    banks = then.frame("FROM cross_section WHERE date = ?::DATE", eve.date()).set_index("bank")
    assert banks["ses"].isna().all()
    banks["loss"] = 1 - np.exp(us_returns()[start:end].sum())
    model = smf.ols("loss ~ historical_mes + lvg", banks).fit()
    row = row_of(us, "JPM")
    assert row["ses"] == pytest.approx(model.predict(pd.DataFrame([row])).item())


def test_leverage_in_june_2007_with_junes_balance_sheets(study, us_tables):
    sheets = us_tables["balance_sheets"]
    early = sheets.assign(available_on=sheets["period_end"] - pd.Timedelta(days=1))
    prices = us_tables["prices"].query("ticker in ['BAC', 'C', 'JPM', 'SP500']")
    tables = {**us_tables, "prices": prices, "balance_sheets": early}
    results = study.on(tables, "cross_section", ["2007-04-01"])
    lvg = results.series("SELECT bank, lvg FROM cross_section WHERE date = '2007-06-29'")
    assert lvg.tolist() == pytest.approx([7.46, 9.25, 9.09], abs=0.005)
