"""Vendors' older, newer and localised layouts. Each holds the same made-up numbers."""

import gzip
import io
import json
import zipfile
from datetime import date

import pandas as pd
import pytest

from tests.inputs.files.samples import read, values, workbook

A = {"2024-01-12": 1010.5, "2024-01-16": 1020.25}
B = {"2024-01-12": 30.5, "2024-01-16": 31.75}
D1, D2 = date(2024, 1, 12), date(2024, 1, 16)

# In these, | ends a line.
ONE_SERIES = {
    "yahoo web": "Date\tOpen\tClose*\tAdj Close**|Jan 16, 2024\t9\t2,000.00\t1,020.25|"
    "Jan 15, 2024\t0.25 Dividend|Jan 12, 2024\t9\t2,000.00\t1,010.50",
    "yahoo nulls": "Date,Close,Adj Close|2024-01-12,1,1010.5|2024-01-15,null,null|"
    "2024-01-16,1,1020.25",
    "yfinance history": "Date,Open,Close,Dividends,Stock Splits|"
    "2024-01-12 00:00:00-05:00,1,1010.5,0,0|2024-01-16 00:00:00-05:00,1,1020.25,0,0",
    "tokyo midnight in utc": "Date,Close|2024-01-11T15:00:00Z,1010.5|2024-01-15T15:00:00Z,1020.25",
    "new york close in utc": "Date,Close|2024-01-12T21:00:00Z,1010.5|2024-01-16T21:00:00Z,1020.25",
    "google sheets": "Date,Close|1/12/2024 16:00:00,1010.5|1/16/2024 16:00:00,1020.25",
    "stooq polish": "Data,Otwarcie,Najwyzszy,Najnizszy,Zamkniecie,Wolumen|"
    "2024-01-12,1,1,1,1010.5,5|2024-01-16,1,1,1,1020.25,5",
    "stooq bulk": "<TICKER>,<PER>,<DATE>,<TIME>,<OPEN>,<CLOSE>,<VOL>,<OPENINT>|"
    "X.US,D,20240112,000000,1,1010.5,5,0|X.US,D,20240116,000000,1,1020.25,5,0",
    "investing old": '"Date","Price","Vol.","Change %"|"Jan 16, 2024","1,020.25","1.2M","0.9%"|'
    '"Jan 12, 2024","1,010.50","-","0.1%"|"","",""|"","Highest:1,020.25","Lowest:1,010.50"',
    "investing german": '"Datum","Zuletzt","Eröffn.","Hoch","Tief","Vol.","+/- %"|'
    '"16.01.2024","1.020,25","1","1","1","1,2M","0,9%"|"12.01.2024","1.010,50","1","1","1","","0%"',
    "investing french": '"Date","Dernier","Ouv."," Plus Haut","Variation %"|'
    '"16/01/2024","1 020,25","1","1","0,9%"|"12/01/2024","1 010,50","1","1","0,1%"',
    "investing chinese": "日期,收盘,开盘|2024年1月16日,1020.25,1|2024年1月12日,1010.5,1",
    "nasdaq old": "Date, Close/Last, Volume|01/16/2024, $1020.25, 5|01/12/2024, $1010.5, N/A",
    "cboe old": "Cboe data is compiled for the convenience of visitors,,|Date,VIX Open,VIX Close|"
    "1/12/2024,1,1010.5|1/16/2024,1,1020.25",
    "alpha vantage": "timestamp,close,adjusted_close|2024-01-16,1,1020.25|2024-01-12,1,1010.5",
    "bloomberg terminal": "Security,X US Equity|Start Date,1/12/2024|End Date,1/16/2024|Period,D|"
    "Currency,USD||Date,PX_LAST,PX_VOLUME|1/16/2024,1020.25,5|1/12/2024,1010.5,5",
    "refinitiv workspace": "Price History|X.N||Exchange Date,Close,Net,%Chg,Open|"
    "16-Jan-2024,1020.25,+9.75,+0.96%,1|12-Jan-2024,1010.5,-1,-0.1%,1",
    "no header": "2024-01-12,1010.5|2024-01-16,1020.25",
    "serial dates": "Date;Close|45303;1010,5|45307;1020,25",
    "unix times": "timestamp,close|1705069800,1010.5|1705415400,1020.25",
    "swiss": "Datum;Kurs|12.1.24;CHF 1'010.50|16.1.24;CHF 1'020.25",
    "month names": "Datum;Schlusskurs|12. Jän. 2024;1.010,50 €|16. Januar 2024;1.020,25 €",
    "r row names": '"Date","Close"|"1",2024-01-12,1010.5|"2",2024-01-16,1020.25',
    "pandas index": ",Date,Close|0,2024-01-12,1010.5|1,2024-01-16,1020.25",
    "date in parts": "Year,Month,Day,Close|2024,1,12,1010.5|2024,1,16,1020.25",
    "dated title": "2024-02-01||Date,Close|2024-01-12,1010.5|2024-01-16,1020.25|Source: a bank",
    "joined files": "Date,Close|2024-01-12,1010.5|Date,Close|2024-01-12,1010.5|2024-01-16,1020.25",
    "quoted lines": '"Date,Close"|"2024-01-12,""1,010.5"""|"2024-01-16,1020.25"',
    "spaces": "date price|2024-01-12   1010.5|2024-01-16   1020.25",
    "bid and ask": "date,bid,ask|2024-01-12,1010,1011|2024-01-16,1020,1020.5",
    "another date": "Date,Ex Date,Close|2024-01-12,2023-10-05,1010.5|2024-01-16,2024-01-15,1020.25",
}
TWO_SERIES = {
    "wide": "date,A,B|2024-01-12,1010.5,30.5|2024-01-16,1020.25,31.75",
    "r zoo": '"A","B"|"2024-01-12",1010.5,30.5|"2024-01-16",1020.25,31.75',
    "field over ticker": "Price,Close,Close,Volume,Volume|Ticker,A,B,A,B|Date,,,,|"
    "2024-01-12,1010.5,30.5,1,1|2024-01-16,1020.25,31.75,1,1",
    "ticker over field": "Ticker,A,A,B,B|Price,Open,Close,Open,Close|Date,,,,|"
    "2024-01-12,1,1010.5,1,30.5|2024-01-16,1,1020.25,1,31.75",
    "merged fields": ",Adj Close,,Close,|,A,B,A,B|Date,,,,|"
    "2024-01-12,1010.5,30.5,1,1|2024-01-16,1020.25,31.75,1,1",
    "merged tickers": ",A,,B,|Dates,PX_LAST,PX_VOLUME,PX_LAST,PX_VOLUME|"
    "2024-01-12,1010.5,1,30.5,1|2024-01-16,1020.25,1,31.75,1",
    "ticker over its dates": "A,,,B,|Date,PX_LAST,,Date,PX_LAST|"
    "1/12/2024,1010.5,,1/11/2024,#N/A N/A|1/16/2024,1020.25,,1/12/2024,30.5|,,,1/16/2024,31.75",
    "dates per ticker": "Date,A,Date.1,B|2024-01-12,1010.5,2024-01-16,31.75|"
    "2024-01-16,1020.25,2024-01-12,30.5",
    "named dates per ticker": "A Date,A,B Date,B|2024-01-12,1010.5,2024-01-16,31.75|"
    "2024-01-16,1020.25,2024-01-12,30.5",
    "serial dates per ticker": "Date,A,Date,B|45303,1010.5,45307,31.75|45307,1020.25,45303,30.5",
    "one plain date": "Date,A,B Date,B|2024-01-12,1010.5,2024-01-16,31.75|"
    "2024-01-16,1020.25,2024-01-12,30.5",
    "unformatted dates": "A,,B,|2024-01-12,1010.5,45307,31.75|2024-01-16,1020.25,45303,30.5",
    "gap in the header": "Price,Close,Close|Ticker,A,B||Date,,|"
    "2024-01-12,1010.5,30.5|2024-01-16,1020.25,31.75",
    "helper columns": "n,date,Month,A,B,Average|1,2024-01-12,1,1010.5,30.5,520.5|"
    "2,2024-01-16,1,1020.25,31.75,526",
    "quantmod": "Index,A.Close,A.Adjusted,B.Close,B.Adjusted|"
    "2024-01-12,1,1010.5,1,30.5|2024-01-16,1,1020.25,1,31.75",
    "flattened": "Date,Close_A,Close_B,Volume_A,Volume_B|"
    "2024-01-12,1010.5,30.5,1,1|2024-01-16,1020.25,31.75,1,1",
    "datastream request": "Start,12/01/2024|End,16/01/2024|Frequency,D|"
    "Name,ALPHA - TOT RETURN IND,ALPHA,BETA - TOT RETURN IND,#ERROR|Code,A(RI),A(P),B(RI),|"
    "CURRENCY,U$,U$,U$,|12/01/2024,1010.5,1,30.5,$$ER: E100|16/01/2024,1020.25,1,31.75,",
    "sector row": "Date,A,B|Sector,Banks,Banks|2024-01-12,1010.5,30.5|2024-01-16,1020.25,31.75",
    "long": "date,ticker,price|2024-01-12,A,1010.5|2024-01-12,B,30.5|2024-01-16,A,1020.25|"
    "2024-01-16,B,31.75",
    "long in finnish": "pvm;pankki;hinta|12.1.2024;A;1010,5|12.1.2024;B;30,5|16.1.2024;A;1020,25|"
    "16.1.2024;B;31,75",
    "long with merged names": "ticker,date,price|A,2024-01-12,1010.5|,2024-01-16,1020.25|"
    "B,2024-01-12,30.5|,2024-01-16,31.75",
    "long by field": "date,ticker,field,value|2024-01-12,A,PX_LAST,1010.5|2024-01-12,A,PX_VOLUME,1|"
    "2024-01-12,B,PX_LAST,30.5|2024-01-16,A,PX_LAST,1020.25|2024-01-16,B,PX_LAST,31.75",
    "compustat daily": "gvkey,iid,datadate,tic,ajexdi,prccd|001,01,20240112,A,2,2021|"
    "001,01,20240116,A,1,1020.25|002,01,20240112,B,1,30.5|002,01,20240116,B,1,31.75",
    "dates across": "ticker,2024-01-12,2024-01-16|A,1010.5,1020.25|B,30.5,31.75",
    "with totals": "date,A,B|2024-01-12,1010.5,30.5|2024-01-16,1020.25,31.75|Average,1015.4,31.1",
}


def lines(text):
    return text.replace("|", "\n") + "\n"


@pytest.mark.parametrize("layout", ONE_SERIES)
def test_one_series(layout):
    assert values(read(lines(ONE_SERIES[layout]), "--as prices --name A")) == {"A": A}


@pytest.mark.parametrize("layout", TWO_SERIES)
def test_two_series(layout):
    assert values(read(lines(TWO_SERIES[layout]), "--as prices")) == {"A": A, "B": B}


MACRO = {
    "fred oldest": ("DTB3.csv", "DATE,VALUE|2024-01-12,5.22|2024-01-15,.|2024-01-16,5.23"),
    "fred text": (
        "download.txt",
        "Title:       3-Month Bill, Secondary Market|Series ID:   DTB3|Units:       Percent|"
        "Date Range:  2024-01-12 to 2024-01-16||DATE        VALUE|2024-01-12   5.22|"
        "2024-01-15      .|2024-01-16   5.23",
    ),
    "alfred": ("a.csv", "observation_date,DTB3_20240201|2024-01-12,5.22|2024-01-16,5.23"),
    "long": ("a.csv", "date,series,value|2024-01-12,tbill_3m,5.22%|2024-01-16,tbill_3m,5.23%"),
    "basis points": ("a.csv", "date,tbill_3m (bp)|2024-01-12,522|2024-01-16,523"),
    "ecb portal": (
        "a.csv",
        '"DATE","TIME PERIOD","DTB3"|"2024-01-12","12 Jan 2024","5.22"|'
        '"2024-01-16","16 Jan 2024","5.23"',
    ),
    "ecb warehouse": (
        "a.csv",
        "Data Source in SDW: null|,DTB3|,Treasury bill - 3 months|Collection:,End of period|"
        "Period\\Unit:,[Percent per annum]|2024-01-16,5.23|2024-01-12,5.22",
    ),
}


@pytest.mark.parametrize("layout", MACRO)
def test_macro(layout):
    name, text = MACRO[layout]
    found = values(read(lines(text), "--as macro", name), "macro")
    assert found == {"tbill_3m": {"2024-01-12": 5.22, "2024-01-16": 5.23}}


def test_a_workbook_with_notes_and_a_sheet_for_each_ticker():
    sheets = {
        "README": [["Downloaded on", D1]],
        "A": [[], [None, "Date", "Close"], [None, D1, 1010.5], [None, D2, 1020.25]],
        "B": [["Date", "Close"], [D2, 31.75], [D1, 30.5]],
    }
    assert values(read(workbook(sheets))) == {"A": A, "B": B}
    assert values(read(workbook(sheets), "--sheet b")) == {"B": B}


def test_a_workbook_with_a_sheet_for_each_field():
    fields = {"Open": 1, "Close": 2021, "Adj Close": 1010.5, "Bid": 2020, "Ask": 2022}
    content = workbook({name: [["Date", "A"], [D1, value]] for name, value in fields.items()})
    assert read(content).tables["prices"].iloc[0, 1:].tolist() == ["A", 1010.5, 1010, 1011]


def test_a_stray_byte_in_utf8():
    content = "date,Société Générale,X\n2024-01-12,5,6\n".encode().replace(b"X", b"Cr\xe9dit")
    assert list(values(read(content, "--as prices"))) == ["Crédit", "Société Générale"]


def test_a_workbook_far_from_the_corner():
    rows = [[]] * 7 + [[None] * 3 + row for row in (["Date", "A"], [D1, 1010.5], [D2, 1020.25])]
    assert values(read(workbook({"Sheet1": rows}), "--as prices")) == {"A": A}


def test_pandas_own_formats():
    frame = pd.DataFrame({("Close", "A"): A, ("Close", "B"): B, ("Open", "A"): B})
    frame.index = pd.to_datetime(frame.index).tz_localize("Europe/Paris")
    assert values(read(frame.to_parquet())) == {"A": A, "B": B}
    assert values(read(frame.to_csv())) == {"A": A, "B": B}
    content = io.BytesIO()
    frame.tz_localize(None).to_excel(content, engine="xlsxwriter")
    assert values(read(content.getvalue())) == {"A": A, "B": B}


def test_json_records_and_archives():
    records = [{"date": day, "symbol": "A", "close": price} for day, price in A.items()]
    text = lines(TWO_SERIES["long"]).encode()
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr("query.csv", text)
    assert values(read(json.dumps({"count": 2, "data": records}))) == {"A": A}
    assert values(read(gzip.compress(text))) == values(read(packed.getvalue())) == {"A": A, "B": B}


def test_a_yahoo_chart_is_dated_at_its_exchange_and_leaves_out_an_unfinished_day():
    opens = [int(pd.Timestamp(f"2024-01-{d} 10:00+11:00").timestamp()) for d in (12, 16, 17)]
    meta = {
        "symbol": "A",
        "exchangeTimezoneName": "Australia/Sydney",
        "regularMarketTime": opens[2] + 60,
        "currentTradingPeriod": {"regular": {"start": opens[2], "end": opens[2] + 21600}},
    }
    quotes = {"quote": [{"close": [1, 1, 1]}], "adjclose": [{"adjclose": [*A.values(), 5]}]}
    chart = {"chart": {"result": [{"meta": meta, "timestamp": opens, "indicators": quotes}]}}
    assert values(read(json.dumps(chart))) == {"A": A}


@pytest.mark.parametrize(
    ("encoding", "header", "name"),
    [
        ("cp1252", "Date;Cours", "Société Générale"),
        ("cp1250", "Data;Zamknięcie", "Bank Śląski"),
        ("cp1251", "Дата;Цена", "Сбербанк"),
        ("gbk", "日期;收盘价", "工商银行"),
        ("cp932", "日付;終値", "みずほ銀行"),
        ("cp949", "날짜;종가", "신한은행"),
        ("utf-16-be", "Date;Close", "Société Générale"),
    ],
)
def test_code_pages(encoding, header, name):
    text = f"ticker;{header}\n{name};2024-01-12;1010,5\n{name};2024-01-16;1020,25\n"
    assert values(read(text.encode(encoding))) == {name: A}


@pytest.mark.parametrize(
    ("file", "name"),
    [("JPM.csv", "JPM"), ("BRK.B (2).csv", "BRK.B"), ("jpm_us_d.csv", "JPM"), ("NA.csv", "NA")],
)
def test_a_file_named_for_its_ticker(file, name):
    assert values(read(lines(ONE_SERIES["yahoo nulls"]), name=file)) == {name: A}


@pytest.mark.parametrize(
    "names",
    [
        ["KEY", "LOW", "JPM"],
        ["BID", "RF", "C"],
        ["T. Rowe Price", "BNP FP Equity", "NA"],
        ["BNP FP Equity", "GLE FP Equity", "ACA FP Equity"],
        ["8306", "8316", "0005"],
        ["ALL", "BP", "USD"],
        ["Open Bank", "Credit Suisse", "Ally"],
    ],
)
def test_tickers_that_look_like_something_else(names):
    text = f"Date,{','.join(names)}\n2024-01-12,30.5,30.5,30.5\n2024-01-16,31.75,31.75,31.75\n"
    assert values(read(text, "--as prices")) == dict.fromkeys(names, B)
