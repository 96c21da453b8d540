from datetime import date

import numpy as np
import pandas as pd
import pytest

from sysrisk_platform.calendar import trading_days
from sysrisk_platform.inputs import tables
from sysrisk_platform.inputs.quality import check_across, check_input, conformed
from sysrisk_platform.inputs.simulation import simulate_system
from sysrisk_platform.settings import Settings
from sysrisk_platform.store.arrow import empty_frame
from tests.inputs.market_data import DAYS, caps, failures, long, macro, prices, sheets, walk

A = walk(1)
LATER = np.arange(len(A)) >= 300  # From 2011-03-14.


def failed(table, rows, **options):
    return failures(check_input(tables.INPUT_TABLES[table], rows, **options))


def across(banks=None, **given):
    frames = {
        name: conformed(table, given[name]) if name in given else empty_frame(table)
        for name, table in tables.INPUT_TABLES.items()
    }
    return failures(check_across(frames, banks))


@pytest.mark.parametrize("table", tables.INPUT_TABLES.values(), ids=lambda table: table.name)
def test_an_empty_table_passes(table):
    assert not failures(check_input(table, empty_frame(table)))


@pytest.mark.parametrize("length", [1, 2, None])
def test_faultless_input_passes_in_any_order(length):
    given = {
        "prices": prices(),
        "market_caps": caps(),
        "balance_sheets": sheets(),
        "cds_spreads": long("spread_bp", AAA=A),
        "macro": macro(vix=A, tbill_3m=A / 1000, anything=-1e6 * A),
    }
    given = {name: rows[:length].sample(frac=1, random_state=0) for name, rows in given.items()}
    for name, rows in given.items():
        assert not failed(name, rows)
    assert length or not across(**given)


@pytest.mark.parametrize(
    ("series", "check", "severity", "words"),
    [
        (A.mask(LATER, A / 2), "splits", "warning", "on 2011-03-14"),
        (A.mask(LATER, A / 1.5), "splits", "warning", "on 2011-03-14"),
        (A.mask(LATER, A * 10), "splits", "warning", "adjusted for splits"),
        (A.mask(LATER, A * 0.06), "jumps", "warning", "on 2011-03-14"),
        (A.mask(LATER, A * 100), "unit_changes", "warning", "on 2011-03-14"),
        (A.drop(DAYS[300:310]), "gaps", "warning", "10 trading days between 2011-03-11 and"),
        (A.mask(LATER, 40.0), "stale", "warning", "stays at 40 for 200 days from 2011-03-14"),
        (A.rolling(3).mean().dropna(), "smoothed", "warning", "autocorrelation 0."),
        (A.asfreq("D").ffill(), "non_trading_days", "warning", "not trading days of XNYS"),
        (A.mask(A.index == DAYS[300], 0), "positive", "error", "on 2011-03-14: price is 0"),
        (A.mask(A.index == DAYS[300], -1), "ranges", "error", "on 2011-03-14: price is -1"),
    ],
)
def test_each_fault_in_prices_fails_its_own_check(series, check, severity, words):
    found = failed("prices", prices(ODD=series, FINE=walk(2)))
    assert list(found) == [check]
    assert found[check].severity == severity
    assert "ODD" in found[check].message
    assert "FINE" not in found[check].message
    assert words in found[check].message


@pytest.mark.parametrize(("rule", "word"), [("W-FRI", "weekly"), ("ME", "monthly")])
def test_data_that_is_not_daily_is_an_error(rule, word):
    sparse = A.resample(rule).last()
    found = failed("prices", prices(AAA=sparse))["daily"]
    assert (found.severity, f"AAA is {word}" in found.message) == ("error", True)
    assert "daily" in failed("cds_spreads", long("spread_bp", AAA=sparse))
    assert not failed("market_caps", caps(AAA=sparse), only="error")
    assert not failed("prices", prices(AAA=sparse, BBB=A, CCC=walk(2)), only="error")


def test_scattered_corrections_are_not_taken_for_monthly_data():
    assert not failed("prices", prices(AAA=A.iloc[[3, 40, 41, 90, 200, 207, 480]]), only="error")


def test_dates_shifted_by_a_time_zone_are_an_error():
    found = failed("prices", prices(AAA=A.shift(-1, freq="D")), only="error")
    assert "time zone" in found["weekdays"].message


def test_another_exchange_is_noticed_until_its_calendar_is_set():
    rows = prices(AAA=walk(1, trading_days("XLON", 2010, 2019)[:500]))
    assert failed("prices", rows)["calendar"].severity == "warning"
    assert not failed("prices", rows, settings=Settings({"calendar": "XLON"}))
    assert not failed("cds_spreads", long("spread_bp", ITRAXX=rows.set_index("date")["price"]))


def test_centuries_old_rows_are_no_obstacle():
    old = pd.Series([0.51, 0.5], pd.DatetimeIndex(["1789-05-01", "1789-06-01"]).as_unit("us"))
    assert not failed("prices", prices(SPX=pd.concat([old, A / 50])), only="error")


def test_the_future_begins_after_tomorrow():
    rows = prices(AAA=A[:"2011-03-16"])
    assert not failed("prices", rows, today=date(2011, 3, 15))
    found = failed("prices", rows, today=date(2011, 3, 14))["future_dates"]
    assert (found.severity, "AAA has a row dated 2011-03-16" in found.message) == ("error", True)
    forecast = failed("macro", macro(gdp=A), today=date(2011, 3, 14))
    assert forecast["future_dates"].severity == "warning"


@pytest.mark.parametrize(
    ("table", "rows", "check", "words"),
    [
        ("prices", prices(X=A).assign(bid=2, ask=1), "bid_ask", "X on 2010-01-04 has bid 2 above"),
        ("prices", prices(X=A, Y=A), "copies", "Y equals X"),
        ("prices", prices(**{"(system)": A}), "names", "'(system)'"),
        ("cds_spreads", long("spread_bp", X=A / 10_000), "units", "basis points"),
        ("macro", macro(vix=A / 100), "units", "vix is typically 0."),
        ("macro", macro(fed_funds=A * 10), "units", "fed_funds"),
        (
            "macro",
            macro(tbill_3m=walk(1, trading_days("XNYS", 2010, 2019), 0.001)),
            "units",
            "tbill",
        ),
        ("macro", macro(vix=A.drop(DAYS[300:340])), "gaps", "between 2011-03-11"),
        ("balance_sheets", sheets(lag=-1), "date_order", "available_on 2009-12-30 before"),
        ("balance_sheets", sheets().assign(assets=550.0), "adds_up", "assets 550"),
        ("balance_sheets", sheets().iloc[[0, -2]], "gaps", "AAA has nothing between 2009-12-31"),
        (
            "crises",
            pd.DataFrame({"name": ["Euro"], "start_date": DAYS[5], "end_date": DAYS[0]}),
            "date_order",
            "Euro",
        ),
    ],
)
def test_other_faults(table, rows, check, words):
    found = failed(table, rows)
    assert list(found) == [check]
    assert words in found[check].message


@pytest.mark.parametrize("equity", [50_000.0, np.nan])
@pytest.mark.parametrize("scale", [1e-6, 1e-3, 1e3, 1e6])
def test_caps_and_liabilities_in_different_scales_are_an_error(scale, equity):
    found = across(
        market_caps=caps(), balance_sheets=sheets(["AAA"], 500_000 * scale, equity * scale)
    )
    assert found["scales"].severity == "error"
    assert "AAA's liabilities" in found["scales"].message


def test_thin_capital_does_not_excuse_a_wrong_scale():
    found = across(market_caps=caps(AAA=A), balance_sheets=sheets(["AAA"], 1_500_000.0, 40_000.0))
    assert found["scales"].severity == "error"


def test_a_scale_that_changes_with_the_last_day_is_an_error():
    size = 1000 * A.mask(A.index == DAYS[-1], A * 1000)
    found = across(market_caps=caps(AAA=size), balance_sheets=sheets())
    assert f"from {DAYS[-1].date()}" in found["scales"].message


def test_only_the_banks_asked_about_are_errors():
    given = {"market_caps": caps(AAA=A, BBB=1000 * A), "balance_sheets": sheets()}
    assert "scales" in across(["AAA", "BBB"], **given)
    assert list(across(["BBB"], **given)) == ["leverage"]


def test_caps_that_miss_a_split_and_unknown_tickers_are_warnings():
    found = across(prices=prices(AAA=A), market_caps=caps(AAA=A.mask(LATER, A / 2), ZZZ=A))
    assert "0.5 times as much as its price on 2011-03-14" in found["share_counts"].message
    assert "ZZZ has no prices" in found["tickers"].message


def test_the_demo_has_no_error():
    given = simulate_system()
    assert not any(failed(name, rows, only="error") for name, rows in given.items())
    assert "scales" not in across(**given)


def test_the_us_panel_has_no_error_and_only_its_known_flaws(us_tables):
    found = {(name, check) for name, rows in us_tables.items() for check in failed(name, rows)}
    assert found == {
        ("prices", "non_trading_days"),
        ("prices", "jumps"),
        ("cds_spreads", "non_trading_days"),
        ("cds_spreads", "smoothed"),
        ("cds_spreads", "stale"),
    }
    assert list(across(**us_tables)) == ["share_counts"]


@pytest.mark.parametrize("banks", [["FNMA"], ["FNMA", "FMCC"]])
def test_wiped_out_firms_are_not_taken_for_a_wrong_scale(us_tables, banks):
    found = across(
        market_caps=us_tables["market_caps"].query("ticker in @banks and '2010' < date < '2013'"),
        balance_sheets=us_tables["balance_sheets"],
    )
    assert list(found) == ["leverage"]
