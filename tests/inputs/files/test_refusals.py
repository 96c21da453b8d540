"""What is ambiguous or faulty is refused with its cause, and the option that settles it works."""

import gzip
import io
import zipfile
from datetime import date

import pytest
import xlsxwriter

from sysrisk_platform.declarations import InputError
from sysrisk_platform.inputs.files import limits, read_file
from sysrisk_platform.settings import Settings
from tests.inputs.files.samples import read, refusal, values, workbook

AMBIGUOUS = [
    ("date,A|01/02/2024,5|01/03/2024,6", "--dates day-first", {"2024-02-01": 5, "2024-03-01": 6}),
    ("date,A|01/02/2024,5|01/03/2024,6", "--dates month-first", {"2024-01-02": 5, "2024-01-03": 6}),
    ("date,A|24/01/15,5|24/01/16,6", "--dates year-first", {"2024-01-15": 5, "2024-01-16": 6}),
    ('date,A|2024-01-12,"1,234"', "--decimal point", {"2024-01-12": 1234}),
    ("date;A|2024-01-12;1.234", "--decimal comma", {"2024-01-12": 1234}),
    ("date,A|2024-01-12,5|2024-01-12,6", "--duplicates last", {"2024-01-12": 6}),
    ("date,A|2024-01-12,5|2024-01-12,6", "--duplicates first", {"2024-01-12": 5}),
    ("date,ticker,price,close|2024-01-12,A,5,6", "--column close", {"2024-01-12": 6}),
    ("date,ticker,close,last|2024-01-12,A,5,6", "--column last", {"2024-01-12": 6}),
    ("date,ticker,price,price2|2024-01-12,A,5,6", "--column price2", {"2024-01-12": 6}),
    ("date,ticker,price_a,price_b|2024-01-12,A,5,6", "--column price_a", {"2024-01-12": 5}),
    ("date,ticker,this,that|2024-01-12,A,5,6", "--column that", {"2024-01-12": 6}),
    ("date,close|2024-01-12,5", "--name A", {"2024-01-12": 5}),
]


@pytest.mark.parametrize(("text", "option", "expected"), AMBIGUOUS)
def test_the_refusal_names_the_option_that_settles_it(text, option, expected):
    text = text.replace("|", "\n")
    assert option.split()[0] in refusal(text, "--as prices")
    assert values(read(text, f"--as prices {option}")) == {"A": expected}


def test_settings_settle_only_what_a_file_leaves_open():
    assert values(read("date,A\n01/02/2024,5", "--as prices", dates="day-first")) == {
        "A": {"2024-02-01": 5}
    }
    assert values(
        read("date;A\n01/22/2024;5.5", "--as prices", dates="day-first", decimal="comma")
    ) == {"A": {"2024-01-22": 5.5}}


def test_another_column_settles_the_decimal_mark():
    found = values(read("date;A;B\n2024-01-12;1.234;5,5\n", "--as prices"))
    assert found == {"A": {"2024-01-12": 1234}, "B": {"2024-01-12": 5.5}}


def test_a_name_in_an_unknown_code_page():
    content = "date,Śląski Łódź\n2024-01-12,5\n".encode("cp1250")
    assert "--encoding" in refusal(content, "--as prices")
    assert list(values(read(content, "--as prices --encoding cp1250"))) == ["Śląski Łódź"]


FAULTY = [
    ("", "empty"),
    ("date,A", "no rows"),
    ("<!DOCTYPE html><html>Too many requests</html>", "web page"),
    ('{"chart": {"result": null, "error": "Not Found"}}', "Not Found"),
    ('{"chart": ', "not valid JSON"),
    ("date|2024-01-12|2024-01-15", "no column of numbers"),
    ("bank,size|A,1|B,2", "no column of dates"),
    ("date,A|2024-01-12,5|2024-02-30,6", "'2024-02-30' (row 3, column 1) is not a date"),
    ("date,A|12 Janx 2024,5|2024-01-15,6|2024-01-16,6", "row 2: '12 Janx 2024' is not a date"),
    ("date,A|,5.5|2024-01-15,6|2024-01-16,6", "row 2: there are values but no date"),
    ("date,A|2024-01-12,5|2024-01-15,5|2015,6", "'2015' (row 4, column 1)"),
    ("date,A|13/01/2024,5|01/14/2024,6", "no one order"),
    ("date,A|2024-12-01,5|13/01/2024,6", "has been converted"),
    ("date,A|FY2023,5|FY2024,6", "fiscal"),
    ("date,A|23387,5|23388,6", "SAS or Stata"),
    ("date,A|2024-01-12,5|2024-01-15,about 6", "'about 6' (row 3, column 2) is not a number"),
    ("date,A|2024-01-12,5|2024-01-15,inf", "'inf' (row 3, column 2)"),
    ("date,A|2024-01-12,5|2024-01-15,1e999", "infinite"),
    ("date,A|2024-01-12,5|2024-01-15,1.2.3", "'1.2.3'"),
    ("date;A|2024-01-12;5.5|2024-01-15;6,5", "decimal comma"),
    ("date,A|2024-01-12,5|2024-01-15,-6", "negative price on 2024-01-15 (row 3, column 2)"),
    ("date,A,B|2024-01-12,999,5|2024-01-15,1,001,5", "row 3 has 4 fields"),
    ("date,A|2024-01-12,5,5|2024-01-15,6,5", "row 2 has 3 fields"),
    ("date,A,B|2024-01-11,15,5|2024-01-12,15,5|2024-01-15,1", "cut short"),
    ('date,A,note|2024-01-12,5,"x|2024-01-15,6,y|2024-01-16,7,z', "quotation mark"),
    ("date,A|2024-01-12,5||date,B|2024-01-15,6", "second table"),
    ("date,ticker,price|2024-01-12,A,5|2024-01-12,,6", "belongs to no series"),
    ("date,ticker,price|2024-01-12,JPM,5|2024-01-15,jpm,6", "spelt in two ways"),
    ("date,ticker,open,volume|2024-01-12,A,5,6", "no row has a price"),
    ("date,A,date,B|2024-01-12,5,12th,6", "headed as dates"),
    ("date,A,A|2024-01-12,5,6", "two columns 'A'"),
    ("2024-01-12,5,6|2024-01-15,5,6", "no header"),
    (f"date,{'x' * 300}|2024-01-12,5", "200 characters"),
]


@pytest.mark.parametrize(("text", "cause"), FAULTY, ids=[cause for _, cause in FAULTY])
def test_faulty_files(text, cause):
    message = refusal(text.replace("|", "\n"), "--as prices")
    assert message.startswith("export.csv: ")
    assert cause in message


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("date,A,B|2024-01-12,5,6", "", "--as"),
        ("date,A,B|2024-01-12,5,6", "--as prices --name C", "single series"),
        ("date,A|2024-01-12,0.6", "--as cds", "--unit"),
        ("date,A|2024-01-12,0.6%|2024-01-15,60", "--as cds", "different units"),
        ("date,A 10Y|2024-01-12,60", "--as cds", "five-year"),
        ("date,A|2024-01-12,4e11", "--as market_caps", "--unit"),
        ("date,close|2024-01-12,40", "--as market_caps --name A", "market cap"),
        ("date,close,shares|2024-01-12,40,3000", "--as market_caps --name A", "--unit"),
        ("date,close|2024-01-12,40", "--column clsoe --name A", "did you mean 'close'"),
        (
            "date,bank,liabilities,filed|2023Q2,A,9,2023-08-01|2023Q3,A,9,2023-11-01|2023Q4,A,9,soon",
            "",
            "'soon'",
        ),
        ("bank,group|A,x|A,y", "--as groups", "both x and y"),
        ("name,start,end|x,2009-01-01,2008-01-01", "--as crises", "row 2"),
    ],
)
def test_files_that_do_not_fit_their_kind(text, options, cause):
    assert cause in refusal(text.replace("|", "\n"), options)


def test_damaged_files():
    content = workbook({"Sheet1": [["date", "A"], [date(2024, 1, 12), 5]]})
    for damaged in (
        content[:-200],
        b"PAR1 and no more",
        b"\xd0\xcf\x11\xe0" + bytes(600),
        b"\x1f\x8b1",
    ):
        assert "cannot be opened" in refusal(damaged)
    assert "not text" in refusal(bytes(range(256)))


def test_a_file_over_the_limit_is_not_read(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(limits.FILE_BYTES + 1)
    with pytest.raises(InputError, match="limit of 512 MB"):
        read_file(tmp_path / "huge.csv", Settings())


def test_limits_on_rows_columns_and_unpacked_size(monkeypatch):
    assert "columns" in refusal("date" + ",A" * limits.COLUMNS + "\n2024-01-12,5\n")
    assert "rows, over the limit" in refusal(b"date,A" + b"\n" * (limits.ROWS + 1))
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 2**20)
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", bytes(2**21))
    assert "unpacks to" in refusal(packed.getvalue())
    assert "unpacks to" in refusal(gzip.compress(bytes(2**21)))


def test_a_stray_cell_in_the_far_corner_of_a_sheet():
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        sheet = book.add_worksheet()
        sheet.write("A1", "date")
        sheet.write("CZ1048576", 1)
    assert "cells in one sheet" in refusal(content.getvalue())
