"""Currencies, exchange rates, facts about banks, and money traded."""

from datetime import date

import pytest

from sysrisk_platform.inputs.files import read_file
from sysrisk_platform.settings import Settings
from tests.inputs.files.samples import read, refusal, workbook


def rows(reading, table, *columns):
    return reading.tables[table][list(columns)].to_numpy().tolist()


@pytest.mark.parametrize(
    ("text", "options", "currency"),
    [
        ("date,ticker,market_cap,currency|2024-01-12,A,1500,SEK", "", "SEK"),
        ("date,ticker,market_cap,currency|2024-01-12,A,1500,SEK", "--currency EUR", "SEK"),
        ("date,A|2024-01-12,1500", "--currency sek", "SEK"),
        ("date,A (EUR bn)|2024-01-12,1.5", "", "EUR"),
        ("In millions of CHF||date,A|2024-01-12,1500", "", "CHF"),
        ("date,A|Currency,NOK|2024-01-12,1500", "", "NOK"),
        ("date,A|2024-01-12,€1500", "", "EUR"),
        ("date,ticker,market_cap,currency|2024-01-12,A,1500,GBp", "", "GBP"),
        ("date,ticker,close,shares,currency|2024-01-12,A,150,1000000000,GBX", "", "GBP"),
        ("date,ticker,close,shares|2024-01-12,A,150,1000000000", "--currency ZAc", "ZAR"),
    ],
)
def test_caps_are_stored_as_given_with_their_currency_and_never_in_pence(text, options, currency):
    reading = read(text.replace("|", "\n"), f"--as market_caps {options}")
    assert rows(reading, "market_caps", "market_cap", "currency") == [[1500, currency]]


def test_prices_keep_their_minor_unit_and_an_unstated_currency_stays_open():
    text = "date,ticker,price,currency\n2024-01-12,A,150,GBp\n2024-01-12,B,15,EUR\n"
    assert rows(read(text), "prices", "price", "currency") == [[150, "GBp"], [15, "EUR"]]
    assert "currency" not in read("date,A\n2024-01-12,$5\n", "--as prices").tables["prices"]
    assert "no currency's code" in refusal(text, "--currency XYZ")


@pytest.mark.parametrize(
    ("file", "text", "options", "quote"),
    [
        ("a.csv", "DATE,DEXJPUS|2024-01-12,145", "", ["USD", "JPY", 145]),
        ("a.csv", "DATE,DEXUSUK|2024-01-12,1.27", "", ["GBP", "USD", 1.27]),
        ("a.csv", "DATE,DEXCHUS|2024-01-12,7.1", "", ["USD", "CNY", 7.1]),
        ("a.csv", "Time Period,RXI$US_N.B.EU|2024-01-12,1.1", "", ["EUR", "USD", 1.1]),
        ("a.csv", "Time Period,RXI_N.B.SZ|2024-01-12,0.85", "", ["USD", "CHF", 0.85]),
        ("eurofxref.csv", "Date, SEK, |12 January 2024, 11.2, ", "", ["EUR", "SEK", 11.2]),
        ("CHF=X.csv", "Date,Close,Volume|2024-01-12,0.85,0", "", ["USD", "CHF", 0.85]),
        ("GBPUSD=X.csv", "Date,Close|2024-01-12,1.27", "", ["GBP", "USD", 1.27]),
        ("a.csv", "Date,EUR Curncy|2024-01-12,1.1", "", ["EUR", "USD", 1.1]),
        ("a.csv", "Date,JPY/USD|2024-01-12,145", "", ["USD", "JPY", 145]),
        ("a.csv", "date,base,quote,rate|2024-01-12,EUR,GBP,0.86", "", ["EUR", "GBP", 0.86]),
        ("a.csv", "date,SEK|2024-01-12,11.2", "--as fx --currency EUR", ["EUR", "SEK", 11.2]),
        (
            "a.csv",
            "KEY,CURRENCY,CURRENCY_DENOM,TIME_PERIOD,OBS_VALUE|"
            "EXR.D.SEK.EUR.SP00.A,SEK,EUR,2024-01-12,11.2",
            "",
            ["EUR", "SEK", 11.2],
        ),
    ],
)
def test_each_rate_has_its_direction(file, text, options, quote):
    reading = read(text.replace("|", "\n"), options, file)
    assert list(reading.tables) == ["fx_quotes"]
    assert rows(reading, "fx_quotes", "base", "quote", "rate") == [quote]


def test_the_real_sources_of_rates_agree(data_dir):
    def monthly(file, base, quote):
        found = read_file(data_dir / "international" / file, Settings()).tables["fx_quotes"]
        own = found[(found["base"] == base) & (found["quote"] == quote)]
        return own.set_index("date")["rate"]["2016":"2019"].resample("ME").mean()

    ecb = "fx/eurofxref-hist.zip"
    pound = monthly(ecb, "EUR", "USD") / monthly(ecb, "EUR", "GBP")
    for file in ("fx/DEXUSUK.csv", "fx/FRB_H10.csv", "europe_yahoo/GBPUSD=X.csv"):
        assert list(monthly(file, "GBP", "USD")) == pytest.approx(list(pound), rel=0.02)


def test_facts_about_banks():
    reading = read("""
        ticker;name;country;currency;reporting currency;calendar;capital ratio
        A.L;Alder;GB;GBp;USD;XLON;5,5%
        B;;SE;;;;0.08
        """)
    facts = reading.tables["bank_facts"].set_index("ticker")
    assert facts.loc["A.L"].tolist() == ["Alder", "GB", "GBp", "USD", "XLON", 0.055]
    assert facts.loc["B"].dropna().tolist() == ["SE", 0.08]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("date,ticker,close,adj close,volume|2024-01-12,A,20,10,300000", ""),
        ("date,ticker,close,volume|2024-01-12,A.L,2000,300000", ""),
        ("date,ticker,volume|2024-01-12,A,6", ""),
        ("date,A|2024-01-12,6000", "--as volumes --unit thousands"),
        ("date,ticker,close,traded value (EUR m)|2024-01-12,A,20,6", ""),
    ],
)
def test_volumes_are_millions_of_money(text, options):
    assert rows(read(text.replace("|", "\n"), options), "volumes", "volume") == [[6]]


def test_shares_traded_are_no_money_without_the_price_that_they_traded_at():
    assert list(read("date,ticker,adj close,volume\n2024-01-12,A,10,300\n").tables) == ["prices"]
    assert "unadjusted close" in refusal("date,ticker,PX_VOLUME\n2024-01-12,A,300\n")


@pytest.mark.parametrize("traded", [30, 30_000])
def test_the_panels_volumes_take_their_scale_from_its_caps(traded):
    day = date(2024, 1, 12)
    sheets = {
        "Shares": [["Date", "IDX", "A"], [day, 9, 20]],
        "Volumes": [["Date", "A"], [day, traded]],
        "Capitalizations": [["Date", "A"], [day, 10_000]],
    }
    assert rows(read(workbook(sheets)), "volumes", "volume") == [[30]]
