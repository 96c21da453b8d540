import numpy as np
import pandas as pd
import pytest

from sysrisk_platform.declarations import InputError
from sysrisk_platform.engine import signals
from sysrisk_platform.engine.panel import Panel
from sysrisk_platform.engine.returns import daily_returns
from sysrisk_platform.settings import Settings


def long(column, **series):
    rows = [(pd.Timestamp(d), t, v) for t, values in series.items() for d, v in values.items()]
    return pd.DataFrame(rows, columns=["date", "ticker", column])


def panel(settings=None, **tables):
    return Panel(tables, Settings(settings))


def test_holiday_prices_are_ignored_and_a_move_across_missing_days_arrives():
    prices = {"2024-07-03": 100, "2024-07-04": 555, "2024-07-05": 110, "2024-07-10": 121}
    prices |= {"2024-07-17": 50, "2024-07-18": 55, "2026-01-05": 500}
    rows = long("price", A=prices)
    expected = dict.fromkeys(
        pd.to_datetime(["2024-07-05", "2024-07-10", "2024-07-18"]), np.log(1.1)
    ) | {pd.Timestamp("2024-07-17"): np.log(50 / 121)}
    assert panel(prices=rows)[signals.SPAN]["A"].dropna().tolist() == [1, 3, 5, 1]
    assert panel(prices=rows)[signals.RETURNS]["A"].dropna().to_dict() == pytest.approx(expected)
    table = daily_returns(rows, "XNYS").set_index("date")["log_return"]
    assert table.to_dict() == pytest.approx(expected)


def test_a_week_counts_once_its_last_trading_day_has_closed():
    # Good Friday makes Thursday the 28th the last day of its week.
    days = pd.bdate_range("2024-03-22", "2024-04-03").drop("2024-03-29")
    rows = long("price", A=dict(zip(days, np.exp(0.01 * np.arange(len(days))), strict=True)))
    weekly = panel(prices=rows)[signals.WEEKLY_RETURNS]["A"].dropna()
    assert weekly.to_dict() == pytest.approx({pd.Timestamp("2024-03-28"): 0.04})


@pytest.mark.parametrize(("caps", "growth"), [((300, 100), 1.025), (None, 0.95)])
def test_the_system_weighs_banks_by_last_weeks_caps_or_equally(caps, growth):
    days = pd.bdate_range("2024-03-01", "2024-03-08")
    flat = dict.fromkeys(days[:-1], 100.0)
    tables = {"prices": long("price", A=flat | {days[-1]: 110}, B=flat | {days[-1]: 80})}
    if caps:
        later = {days[-1]: 1.0}
        tables["market_caps"] = long(
            "market_cap", A={days[0]: caps[0]} | later, B={days[0]: caps[1]} | later
        )
    assert panel(**tables)[signals.WEEKLY_SYSTEM].iloc[-1] == pytest.approx(np.log(growth))


def test_a_balance_sheet_counts_from_its_filing_until_it_is_too_old():
    sheets = pd.DataFrame(
        {
            "period_end": pd.to_datetime(["2022-12-31", "2023-03-31", "2022-09-30"]),
            "available_on": pd.to_datetime(["2023-02-14", "2023-05-06", "2023-06-01"]),
            "ticker": "A",
            "liabilities": [10.0, 20.0, 99.0],
        }
    )
    prices = long("price", A={"2023-01-03": 1, "2024-12-31": 1})
    known = panel(prices=prices, balance_sheets=sheets)[signals.LIABILITIES]["A"].fillna(0)
    days = ["2023-02-13", "2023-02-14", "2023-05-05", "2023-05-08", "2023-06-02", "2024-12-31"]
    assert known[days].tolist() == [0, 10, 10, 20, 20, 0]


def test_a_misspelt_market_is_an_error_with_a_suggestion():
    misspelt = panel({"market": "SP50"}, prices=long("price", SP500={"2024-01-02": 1}))
    with pytest.raises(InputError, match="did you mean 'SP500'"):
        misspelt[signals.MARKET]


def test_the_us_panel_has_its_trading_days_and_lehmans_exit(us_tables):
    returns = daily_returns(us_tables["prices"], "XNYS")
    assert returns["date"].nunique() == 4533 - 1
    lehman = returns[returns["ticker"] == "LEH"].iloc[-1]
    assert lehman["date"] == pd.Timestamp("2008-09-15")
    assert lehman["log_return"] == pytest.approx(-2.86, abs=0.005)
