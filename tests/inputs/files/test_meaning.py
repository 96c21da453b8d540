"""What the numbers mean: adjustments, units, exits, and when a figure was known."""

import json
from datetime import date

import pandas as pd
import pytest

from sysrisk_platform.inputs.files.edgar import read_company_facts
from tests.inputs.files.samples import read, refusal, values, workbook

CRSP = """
    PERMNO,date,TICKER,PRC,RET,BID,ASK,SHROUT,sprtrn
    1,20240112,OLD,100,C,99,101,5000,0.01
    1,20240116,NEW,-51,0.02,50,52,10000,0.02
    1,20240117,NEW,,-99,,,10000,-0.5
    1,20240118,NEW,51,0.25,50,52,10000,0
    """


def series(reading, table="prices", column=None):
    return {name: list(days.values()) for name, days in values(reading, table, column).items()}


def test_crsp_returns_span_splits_dividends_and_ticker_changes():
    reading = read(CRSP)
    assert series(reading) == {"NEW": [40, 40.8, 51]}
    assert series(reading, column="bid") == {"NEW": [39.6, 40, 50]}
    assert series(reading, "market_caps") == {"NEW": [500, 510, 510]}
    assert list(read(CRSP, "--as prices").tables) == ["prices"]
    assert series(read(CRSP, "--as market")) == {"SP500": [100, 102, 51, 51]}
    assert series(read(CRSP, "--as prices --column PRC")) == {"NEW": [100, 51, 51]}
    assert list(series(read(CRSP, tickers={"1": "Ours"}))) == ["Ours"]


def test_share_classes_with_one_ticker_stay_apart():
    text = "PERMNO,date,TICKER,PRC\n1,20240112,BRK,5000\n2,20240112,BRK,3\n"
    assert series(read(text)) == {"BRK 1": [5000], "BRK 2": [3]}


@pytest.mark.parametrize(
    "returns", [(0.1, -0.1, 0.1), (10, -10, 10), (0.09531018, -0.1053605, 0.09531018)]
)
def test_closes_show_the_unit_of_returns(returns):
    text = "date,close,return\n20240115,200,\n20240116,220,{}\n20240117,99,{}\n20240118,108.9,{}"
    found = series(read(text.format(*returns), "--name A"))
    assert found["A"] == pytest.approx([100, 110, 99, 108.9])


def test_a_wide_table_of_returns():
    text = "date,A\n2024-01-15,\n2024-01-16,10\n2024-01-17,-10\n"
    assert "--unit" in refusal(text, "--as prices")
    assert series(read(text, "--as prices --unit percent")) == {"A": [100, 110, 99]}


def test_returns_that_are_all_positive_are_not_taken_for_prices():
    assert "percent" in refusal("date,A\n2024-01-15,1%\n2024-01-16,2%\n", "--as prices")


def test_zeros_are_no_quotes():
    reading = read(
        "date,A\n2024-01-15,0\n2024-01-16,5\n2024-01-17,0\n2024-01-18,0\n", "--as prices"
    )
    assert values(reading) == {"A": {"2024-01-16": 5}}
    assert (
        "dropped 2 rows of trailing zeros, which are an exit: A after 2024-01-16" in reading.notes
    )


def test_indices_among_banks_are_not_banks():
    reading = read("date,A,^GSPC,^VIX\n2024-01-15,1,2,3\n", "--as prices")
    assert list(reading.tables["market_indices"]["ticker"]) == ["^GSPC"]
    assert series(reading) == {"A": [1], "^GSPC": [2]}
    assert series(reading, "macro") == {"vix": [3]}


def test_monthly_prices_are_called_monthly():
    text = "date,A\n" + "".join(f"2023-{month:02}-28,5\n" for month in range(1, 8))
    assert "monthly data is not daily" in read(text, "--as prices").notes[0]


@pytest.mark.parametrize(
    ("header", "cell", "options"),
    [
        ("spread", "15", ""),
        ("spread", "0.15%", ""),
        ("spread", "15 bps", ""),
        ("spread (%)", "0.15", ""),
        ("spread_pct", "0.15", ""),
        ("Spread5y", "0.0015", ""),
        ("spread", "0.15", "--unit percent"),
        ("spread", "0.0015", "--unit decimal"),
    ],
)
def test_spreads_become_basis_points(header, cell, options):
    reading = read(f"date,ticker,{header}\n2024-01-12,A,{cell}\n", options)
    assert series(reading, "cds_spreads") == {"A": [15]}


def test_a_workbook_stores_percentages_as_decimals():
    content = workbook({"Sheet1": [["date", "A"], [date(2024, 1, 12), 0.0525]]}, "0.00%")
    assert series(read(content, "--as cds"), "cds_spreads") == {"A": [525]}
    assert series(read(content, "--as macro"), "macro") == {"A": [5.25]}


def test_markit_gives_the_senior_five_year_spread_in_our_currency():
    text = """
        date,ticker,tenor,tier,currency,docclause,parspread
        2024-01-12,A,1Y,SNRFOR,USD,XR14,0.001
        2024-01-12,A,5Y,SUBLT2,USD,XR14,0.009
        2024-01-12,A,5Y,SNRFOR,EUR,XR14,0.007
        2024-01-12,A,5Y,SNRFOR,USD,MR14,0.006
        2024-01-12,A,5Y,SNRFOR,USD,XR14,0.005
        2024-01-16,A,5Y,SNRFOR,USD,XR14,0.0051
        2024-01-17,A,5Y,SUBLT2,USD,XR14,0.009
        """
    assert series(read(text), "cds_spreads") == {"A": [50, 51]}


def test_a_sheet_of_shares_and_spreads_is_sorted_by_its_tickers():
    text = ",A US Equity,A CDS USD SR 5Y D14 Corp\nDates,PX_LAST,PX_LAST\n2024-01-12,30,50\n"
    for options in ("", "--as prices"):
        assert series(read(text, options)) == {"A US Equity": [30]}
    for options in ("", "--as cds"):
        assert series(read(text, options), "cds_spreads") == {"A CDS USD SR 5Y D14 Corp": [50]}


@pytest.mark.parametrize(
    ("text", "options", "settings"),
    [
        ("date,A\n2024-01-12,1500", "", {}),
        ("date,A\n2024-01-12,1.5B", "", {}),
        ("date,A (USD bn)\n2024-01-12,1.5", "", {}),
        ("In thousands of dollars\n\ndate,A\n2024-01-12,1500000", "", {}),
        ("date,A\n,$bn\n2024-01-12,1.5", "", {}),
        ("date,A\n2024-01-12,1500000000", "--unit units", {}),
        ("date,A\n2024-01-12,1500000", "", {"market_cap_unit": "thousands"}),
        ("date,ticker,value,unit\n2024-01-12,A,1.5,USD bn", "", {}),
        ("date,ticker,DlyCap\n2024-01-12,A,1500000", "", {"market_cap_unit": "units"}),
        ("date,ticker,close,adj close,shares\n2024-01-12,A,3,2,500000000", "", {}),
    ],
)
def test_market_caps_become_millions(text, options, settings):
    reading = read(text, f"--as market_caps {options}", **settings)
    assert series(reading, "market_caps") == {"A": [1500]}


def sheets(reading):
    rows = reading.tables["balance_sheets"]
    columns = [rows["ticker"], rows["period_end"].astype(str), rows["available_on"].astype(str)]
    return list(zip(*columns, rows["liabilities"], strict=True))


@pytest.mark.parametrize("label", ["Q4 2023", "2023Q4", "2023-Q4", "4Q23", "Dec 2023", "2023-12"])
def test_period_labels(label):
    reading = read(f"period,bank,assets,equity\n{label},A,100,(5)\n", reporting_lag_days=10)
    assert sheets(reading) == [("A", "2023-12-31", "2024-01-10", 105)]


def test_compustat_banks_have_two_formats_a_filing_date_and_perhaps_another_currency():
    reading = read("""
        gvkey,datadate,indfmt,tic,curcdq,datacqtr,rdq,atq,ltq,seqq
        1,20230930,FS,A,USD,2023Q3,20231013,101,91,10
        1,20230930,INDL,A,USD,2023Q3,20231013,100,90,9
        1,20231231,FS,A,usd,2023Q4,,110,,10
        2,20231231,INDL,B,CAD,2023Q4,20240112,50,40,10
        """)
    assert sheets(reading) == [
        ("A", "2023-09-30", "2023-10-13", 90),
        ("A", "2023-12-31", "2024-02-14", 100),
        ("B", "2023-12-31", "2024-01-12", 40),
    ]
    assert list(reading.tables["balance_sheets"]["currency"]) == ["USD", "USD", "CAD"]


def test_a_statement_with_its_periods_across():
    text = """
        ,2023-12-31,2022-12-31
        Net Debt,1e9,1e9
        Stockholders Equity,1e10,9e9
        Total Liabilities Net Minority Interest,9e10,8e10
        Total Assets,1e11,8.9e10
        """
    assert "--unit" in refusal(text, "--name A")
    assert sheets(read(text, "--name A --unit units")) == [
        ("A", "2022-12-31", "2023-02-14", 80_000),
        ("A", "2023-12-31", "2024-02-14", 90_000),
    ]


@pytest.mark.parametrize(
    "text",
    [
        "date,A Assets,A Equity\n2022-12-31,100,10\n2023-12-31,110,11",
        "bank,item,2022,2023\nA,assets,100,110\nA,equity,10,11",
        "year,quarter,bank,liabilities\n2022,4,A,90\n2023,4,A,99",
    ],
)
def test_balance_sheets_arranged_by_hand(text):
    found = [(row[0], row[1], row[3]) for row in sheets(read(text))]
    assert found == [("A", "2022-12-31", 90), ("A", "2023-12-31", 99)]


def test_a_wide_table_of_one_balance_sheet_item():
    text = "quarter,A\n2023Q4,90\n"
    expected = [("A", "2023-12-31", "2024-02-14", 90)]
    assert "--column liabilities" in refusal(text, "--as balance_sheets")
    assert sheets(read(text, "--as balance_sheets --column liabilities")) == expected
    assert sheets(read(text, "--as balance_sheets", "liabilities.csv")) == expected


def test_balance_sheets_repeated_daily_do_not_count_before_they_were_published():
    days = pd.bdate_range("2023-08-01", "2024-01-31")
    level = 100 + 10 * (days >= "2023-09-29") + 10 * (days >= "2023-12-29")
    text = pd.DataFrame({"Date": days, "BS_TOT_LIAB2": level}).to_csv(index=False)
    assert sheets(read(text, "--name A")) == [
        ("A", "2023-06-30", "2023-08-14", 100),
        ("A", "2023-09-30", "2023-11-14", 110),
        ("A", "2023-12-31", "2024-02-14", 120),
    ]


def test_a_monthly_average_is_not_known_on_the_first_of_its_month():
    text = "DATE,FEDFUNDS\n2024-01-01,1\n2024-02-01,2\n2024-03-01,3\n"
    assert values(read(text), "macro") == {
        "fed_funds": {"2024-01-31": 1, "2024-02-29": 2, "2024-03-31": 3}
    }


def test_series_codes_map_by_settings_or_by_themselves():
    text = "observation_date,DGS3MO,DTB3,V2TX\n2024-01-12,1,2,3\n"
    found = series(read(text, series={"v2tx": "vix"}), "macro")
    assert found == {"DGS3MO": [1], "tbill_3m": [2], "vix": [3]}


def test_macro_spreads_are_not_cds_spreads():
    text = "date,credit_spread,term_spread\n2024-01-12,4,5\n"
    assert series(read(text), "macro") == {"credit_spread": [4], "term_spread": [5]}


def test_one_percentage_above_a_column_does_not_make_it_percent():
    rows = [["Recovery", 0.4], [], ["date", "A"], *([date(2024, 1, d), 60] for d in (12, 16))]
    content = workbook({"Sheet1": rows}, "0%")
    assert series(read(content, "--as cds"), "cds_spreads") == {"A": [60, 60]}


def test_groups_and_crises():
    groups = read("ticker;group\nJPM UN;Banks\nNA;Banks\n", tickers={"JPM UN": "JPM"})
    assert groups.tables["bank_groups"].to_numpy().tolist() == [["JPM", "Banks"], ["NA", "Banks"]]
    crises = read("Name,Start,End\nSubprime,20/06/2007,10/03/2009\nEuro,2010Q2,2011Q4\n")
    assert crises.tables["crises"].astype(str).to_numpy().tolist() == [
        ["Subprime", "2007-06-20", "2009-03-10"],
        ["Euro", "2010-04-01", "2011-12-31"],
    ]


PANEL = {
    "Shares": [["Date", "IDX", "RF", "B"], ["12/01/2024", 9, 1, 2], ["16/01/2024", 9, 1, 0]],
    "Volumes": [["Date", "RF", "B"], ["12/01/2024", 7, 7]],
    "Capitalizations": [["Date", "RF", "B"], ["12/01/2024", 10, 20]],
    "CDS": [["Date", "RF", "RF", "B"], ["16/01/2024", 0.05, 60, 70]],
    "Assets": [["Date", "RF", "B"], ["Q4 2023", 100, 200]],
    "Equity": [["Date", "RF", "B"], ["Q4 2023", 10, -20]],
    "Separate Accounts": [["Date", "RF", "B"], ["Q4 2023", 0, 5]],
    "State Variables": [["Date", "YIELD_SPREAD"], ["12/01/2024", -1]],
    "Groups": [["Name", "Short Name", "Count"], ["Small", "S", 1], ["Large", "L", 1]],
    "Crises": [["Date", "Name"], ["15/09/2008", "A failure"]],
}


def test_the_panel_workbook():
    reading = read(workbook(PANEL))
    assert series(reading) == {"IDX": [9, 9], "RF": [1, 1], "B": [2]}
    assert series(reading, "cds_spreads") == {"RF": [60], "B": [70]}
    assert series(reading, "macro") == {"risk_free": [5], "tbill_3m": [5], "term_spread": [-1]}
    assert [row[3] for row in sheets(reading)] == [90, 220]
    assert reading.tables["bank_groups"].to_numpy().tolist() == [["RF", "Small"], ["B", "Large"]]
    assert list(read(workbook(PANEL), "--as cds").tables) == ["cds_spreads"]
    assert series(read(workbook(PANEL), "--sheet CDS"), "cds_spreads") == {"RF": [60], "B": [70]}


@pytest.mark.parametrize("missing", list(PANEL)[1:])
def test_the_panel_without_one_of_its_optional_sheets(missing):
    reading = read(workbook({name: rows for name, rows in PANEL.items() if name != missing}))
    lost = {
        "Capitalizations": "market_caps",
        "Volumes": "volumes",
        "CDS": "cds_spreads",
        "Assets": "balance_sheets",
        "Equity": "balance_sheets",
        "Groups": "bank_groups",
        "Crises": "crises",
    }
    assert set(reading.tables) == set(read(workbook(PANEL)).tables) - {lost.get(missing)}


def facts(**concepts):
    def reports(rows, unit):
        return {"units": {unit: [{"end": e, "filed": f, "val": v * 1e6} for e, f, v in rows]}}

    shares = reports([("2024-01-31", "2024-02-16", 7)], "shares")
    return {
        "cik": 1,
        "entityName": "A BANK",
        "facts": {
            "us-gaap": {name: reports(rows, "USD") for name, rows in concepts.items()},
            "dei": {"EntityCommonStockSharesOutstanding": shares},
        },
    }


def test_company_facts_count_as_first_filed():
    document = facts(
        Liabilities=[("2023-12-31", "2024-05-01", 95), ("2023-12-31", "2024-02-16", 90)],
        Assets=[("2023-09-30", "2023-11-01", 100)],
        StockholdersEquity=[("2023-09-30", "2023-11-01", 12), ("2023-06-30", "2023-08-01", 11)],
    )
    expected = [("A", "2023-09-30", "2023-11-01", 88), ("A", "2023-12-31", "2024-02-16", 90)]
    reading = read_company_facts(document, "A")
    assert sheets(reading) == sheets(read(json.dumps(document), "--name A")) == expected
    assert sheets(read(json.dumps(document), tickers={"1": "A"})) == expected
    assert list(reading.tables["share_counts"]["shares"]) == [7]
    assert "liabilities" in refusal(json.dumps(facts()), "--name A")
