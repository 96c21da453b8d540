"""For the CoVaR tests: the US panel's weeks, built without the product's code, and family runs."""

from functools import cache

import numpy as np
import pandas as pd

from sysrisk_platform.calendar import trading_days
from tests.pipeline import connect, make_workspace, run_family
from tests.real_data import DATA, us_returns, us_sheet

PREDICTORS = [
    "credit_spread_change",
    "tbill_3m_change",
    "term_spread_change",
    "liquidity_spread",
    "market_return",
    "vix",
]


@cache
def us_weeks():
    """A column for each firm, `system`, and `PREDICTORS`, on each week's last trading day."""
    # The first day of prices ends a week, which has no return but starts the changes.
    daily = us_returns()
    daily = daily.reindex(daily.index.insert(0, us_sheet("Shares").index[0]))
    ends = daily.index.to_series().groupby(daily.index.to_period("W")).max()
    returns = daily.groupby(daily.index.to_period("W")).sum(min_count=1).set_axis(ends)
    firms = returns.drop(columns="SP500")
    caps = us_sheet("Capitalizations").loc[ends].shift().where(firms.notna())
    state, bill = us_sheet("State Variables").loc[ends], 100 * us_sheet("CDS").RF.loc[ends]
    predictors = (
        state.CREDIT_SPREAD.diff(),
        bill.diff(),
        state.YIELD_SPREAD.diff(),
        state.LIQUIDITY_SPREAD,
        returns.SP500,
        state.VIX,
    )
    system = np.log((caps * np.exp(firms)).sum(axis=1, min_count=1) / caps.sum(axis=1))
    return firms.assign(system=system, **dict(zip(PREDICTORS, predictors, strict=True))).iloc[1:-1]


def ten_years(bank, before="2012-07-01"):
    """The bank's returns, the system's and the predictors, for up to ten years before a date."""
    end = pd.Timestamp(before)
    weeks = us_weeks().loc[end - pd.DateOffset(years=10) : end - pd.Timedelta(days=1)]
    weeks = weeks[weeks[bank].notna()]
    return weeks[bank], weeks.system, weeks[PREDICTORS]


def quarters(first, last):
    return list(pd.date_range(first, last, freq="QS").strftime("%Y-%m-%d"))


def price_tables(returns, names=()):
    """Inputs with these daily returns up to the end of 2018. A series named INDEX is the market."""
    days = trading_days("XNYS", 2000, 2018)[-len(returns) :]
    names = [*names, *(f"B{n:02}" for n in range(len(names), returns.shape[1]))]
    prices = pd.DataFrame(100 * np.exp(returns.cumsum(axis=0)), days, names)
    rows = prices.rename_axis(index="date", columns="ticker").stack().rename("price").reset_index()
    market = {"market_indices": pd.DataFrame({"ticker": ["INDEX"], "position": [1]})}
    return {"prices": rows.dropna(), **(market if "INDEX" in names else {})}


def correlation_with_stress(series):
    """Of quarterly means, with the St. Louis Fed's Financial Stress Index."""
    stress = pd.read_csv(DATA / "stress_index" / "STLFSI4_2026.csv", index_col=0, parse_dates=True)
    return series.resample("QS").mean().corr(stress.STLFSI4.resample("QS").mean())


def without_series(macro, series, since="1900-01-01", until="2100-01-01"):
    return macro[(macro.series != series) | ~macro.date.between(since, until)].copy()


def computed(folder, family, tables, banks, windows, settings="\n"):
    """Run a family, in which nothing may fail, and return a function from SQL to a frame."""
    workspace = make_workspace(folder, tables, settings)
    run_family(workspace, family, banks, windows)
    database = connect(workspace, family)

    def ask(sql):
        return database.sql(sql).df()

    assert ask("FROM fits WHERE status = 'failed'").reason.tolist() == []
    ask.workspace = workspace
    return ask
