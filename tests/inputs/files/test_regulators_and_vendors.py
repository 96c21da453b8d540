"""Identifiers, --map, statements with dates across, and advice that works when it is followed."""

import gzip
import io
import re
import shlex

import pandas as pd
import pytest

from sysrisk_platform.inputs.files import read_file
from sysrisk_platform.settings import Settings
from tests.inputs.files.samples import read, refusal, values, workbook


def liabilities(reading):
    return values(reading, "balance_sheets", "liabilities")


def filed(reading):
    return reading.tables["balance_sheets"]["available_on"].dt.strftime("%Y-%m-%d").tolist()


def test_the_fr_y9c_as_downloaded():
    reading = read(
        """
        RSSD9001^RSSD9999^RSSD9007^TEXTC490^BHCK2170^BHCK2948^BHCK3210^BHSP2170^RSSD9017
        --------^--------^--------^--------^--------^--------^--------^--------^--------
        1000001^20221231^20190101^ONE, A^250000000^228000000^22000000^^NORTH BANCORP, INC.
        1000002^20221231^20200630^TWO, B^91000000^83500000^7500000^^HARBOUR CORP
        1000003^20221231^20200630^^^^^40000^SMALL CORP
        """,
        name="BHCF20221231.txt",
        tickers={"HARBOUR CORP": "HBR"},
    )
    assert liabilities(reading) == {"1000001": {"2022-12-31": 228000}, "HBR": {"2022-12-31": 83500}}


@pytest.mark.parametrize(("column", "names"), [("CERT", "101 202"), ("NAME", "ALDER BIRCH")])
def test_the_fdics_financials_are_in_thousands(column, names):
    one, two = names.split()
    reading = read(f"""
        {column},REPDTE,ASSET,DEP,EQ
        {one},20221231,52000000,41000000,4900000
        {two},20221231,9000000,7000000,800000
    """)
    assert liabilities(reading) == {one: {"2022-12-31": 47100}, two: {"2022-12-31": 8200}}


@pytest.mark.parametrize("header", ["Stkcd", "stock_id", "Wertpapier"])
def test_a_number_names_a_series_with_its_zeros(header):
    rows = [
        f"{code},2023-03-0{day},{code[0]}{day}.5" for day in "12" for code in ("000001", "600000")
    ]
    reading = read("\n".join([f"{header},Trddt,Clsprc", *rows]))
    assert values(reading)["000001"] == {"2023-03-01": 1.5, "2023-03-02": 2.5}


def test_a_column_of_tickers_may_be_headed_asset():
    assert list(values(read("date,asset,price\n2023-03-01,A,1\n2023-03-01,B,2"))) == ["A", "B"]


def test_map_beats_every_known_header():
    reading = read(
        """
        date,ticker,close,Tag X,Nr X,Wert X (EUR bn),Kurs X
        2020-01-01,SAME,1,20230301,007,2.5,20.4
        2020-01-01,SAME,1,20230302,007,2.6,20.7
        """,
        "--map date='Tag X' --map ticker='Nr X' --map price='Kurs X' "
        "--map 'market_cap=Wert X (EUR bn)'",
    )
    assert values(reading) == {"007": {"2023-03-01": 20.4, "2023-03-02": 20.7}}
    assert values(reading, "market_caps")["007"]["2023-03-02"] == 2600
    assert "did you mean 'close'" in refusal("date,close\n2023-03-01,1", "--map price=clsoe")


@pytest.mark.parametrize(
    "content",
    [
        "Papier,date,close\nZORB,2023-03-13,20.4\nZORB,2023-03-14,20.7",
        "ticker,Handel,close\nZORB,20230313,20.4\nZORB,20230314,20.7",
        "ticker,date,Ende,Menge\nZORB,2023-03-13,20.4,7\nZORB,2023-03-14,20.7,8",
    ],
)
def test_the_command_in_a_refusal_reads_the_file(content):
    command = re.search(r"`sysrisk ingest export.csv (.*)`", refusal(content))[1]
    assert values(read(content, command)) == {"ZORB": {"2023-03-13": 20.4, "2023-03-14": 20.7}}


def test_the_advice_on_negative_prices_works():
    content = "Date,Close,Adj Close\n2023-03-13,20.4,-0.35\n2023-03-14,20.7,0.05"
    advice = re.search("pass (.*)", refusal(content, "--name Z"))[1]
    assert values(read(content, f"--name Z {advice}"))["Z"]["2023-03-13"] == 20.4
    changes = "Date,A\n2023-03-13,0.01\n2023-03-14,-0.05"
    options = re.findall(r"--(?:unit decimal|column log_return)", refusal(changes, "--as prices"))
    ends = [values(read(changes, f"--as prices {o}"))["A"]["2023-03-14"] for o in options]
    assert ends == pytest.approx([95, 95.122942])


def test_a_statement_with_its_scale_in_the_title_and_a_restated_column():
    rows = [
        ["In Billions of the reported currency, except per share items."],
        [],
        ["Balance Sheet as of:", "Restated\nDec-31-2019", "Q4\nDec-31-2020", "2021-12-31"],
        ["Total Assets", 46.0, 47.0, 48.0],
        ["Total Liabilities", 41.5, 42.4, 43.3],
        ["Filing Date", "2020-02-27", "2021-02-26", "2022-02-25"],
    ]
    reading = read(workbook({"Balance Sheet": rows}), "--name Z")
    assert list(liabilities(reading)["Z"].values()) == [41500, 42400, 43300]
    assert filed(reading)[0] == "2020-02-27"


def test_a_unit_below_the_dates_counts():
    rows = [
        ["", "31/12/2022", "31/12/2021"],
        ["", "th USD", "th USD"],
        ["Total liabilities", 9e6, 8e6],
    ]
    assert liabilities(read(workbook({"R": rows}), "--name Z"))["Z"]["2022-12-31"] == 9000


def test_years_in_the_headers_and_a_row_for_each_bank():
    items = [
        f"{item}\nth USD {year}" for item in ("Total assets", "Equity") for year in (2022, 2021)
    ]
    rows = [
        ["", "Company name Latin alphabet", *items],
        ["1.", "ZORB AG", 52e6, 51e6, 4.9e6, 5e6],
        ["2.", "QUUX SA", 31e6, "n.a.", 2.5e6, "n.a."],
    ]
    assert liabilities(read(workbook({"Results": rows}))) == {
        "ZORB AG": {"2021-12-31": 46000, "2022-12-31": 47100},
        "QUUX SA": {"2022-12-31": 28500},
    }


@pytest.mark.parametrize("header", ["Publish Date", "Date of filing", "Announced"])
def test_any_filing_date_is_when_a_report_became_known(header):
    content = f"Ticker,Report Date,{header},Restated Date,Total Liabilities\n"
    reading = read(content + "Z,2022-12-31,2023-03-14,2024-03-12,47100")
    assert filed(reading) == ["2023-03-14"]
    assert "Restated Date" in " ".join(reading.notes)


@pytest.mark.parametrize(
    ("content", "name", "options"),
    [
        ("<Ticker>,<DTYYYYMMDD>,<High>,<Close>\nZORB,20230313,21,20.4", "a.txt", ""),
        ('Data,"Fechamento\najust p/ prov\nEm moeda orig\nZORB"\n2023-03-13,20.4', "a.csv", ""),
        (
            'Date ,series ,HIGH ,ltp ,close ,VALUE \n13-Mar-2023,EQ,21,20.5,20.4,"1,63,120.5"',
            "Quote-Equity-ZORB-EQ-01-03-2023-to-13-03-2023.csv",
            "",
        ),
        (
            "SYMBOL,SERIES,HIGH,CLOSE,TIMESTAMP\nZORB,BL,9,9,13-MAR-23\nZORB,EQ,21,20.4,13-MAR-23",
            "bhav.csv",
            "",
        ),
        (
            "Date,Z Open,Z High,Z Low,Z Close\n3/13/2023,20,21,19,20.4",
            "a.csv",
            "--as macro --name ZORB",
        ),
    ],
)
def test_quote_files(content, name, options):
    table = "macro" if options else "prices"
    assert values(read(content, options, name), table) == {"ZORB": {"2023-03-13": 20.4}}


def test_spreads_and_prices_side_by_side_are_both_read():
    reading = read("Date,A_CDS,A_PRICE,B_CDS,B_PRICE\n2023-03-01,80.3,43.7,120.9,20.7")
    assert values(reading)["B"] == {"2023-03-01": 20.7}
    assert values(reading, "cds_spreads")["B"] == {"2023-03-01": 120.9}


def test_a_bank_has_one_name_in_all_sheets():
    caps = [["Company", "Alder", "Birch"], ["code", "ALD GR Equity", "BIR FP Equity"]]
    sheets = {
        "Prices": [["Date", "Alder", "Birch"], ["2024-03-04", 20.0, 30.0]],
        "Market Caps": [*caps, ["2024-03-04", 2e4, 3e4]],
    }
    assert list(values(read(workbook(sheets)), "market_caps")) == ["Alder", "Birch"]


def test_a_folder_names_a_file_that_says_only_its_kind(tmp_path):
    (tmp_path / "ALD").mkdir()
    (path := tmp_path / "ALD" / "prices.csv").write_text("Date;PX_LAST\n13/03/2024;19,34\n")
    reading = read_file(path, Settings())
    assert (reading.source, list(values(reading))) == ("ALD/prices.csv", ["ALD"])


@pytest.mark.parametrize("version", [114, 118])
def test_stata_files(version):
    days = pd.to_datetime(["2023-03-13", "2023-03-14"])
    frame = pd.DataFrame({"permno": 10001, "date": days, "prc": pd.array([20.4, -20.7], "float32")})
    content = io.BytesIO()
    frame.to_stata(content, convert_dates={"date": "td"}, version=version, write_index=False)
    assert values(read(content.getvalue())) == {"10001": {"2023-03-13": 20.4, "2023-03-14": 20.7}}
    assert "cannot be opened" in refusal(content.getvalue()[:200])


def test_a_file_of_r_is_named_as_such():
    assert "export it as CSV" in refusal(gzip.compress(b"X\n\0\0\0\3" + bytes(200)), name="a.rds")


def test_a_quoted_map_survives_the_shell():
    content = "Mein Papier,date,close\nZORB,2023-03-13,20.4"
    command = re.search(r"`(sysrisk .*)`", refusal(content))[1]
    assert shlex.split(command)[-1] == "ticker=Mein Papier"
