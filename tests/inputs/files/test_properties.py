"""Any table, written in any supported spelling, reads back the same."""

import csv
import io
from contextlib import suppress
from datetime import date, timedelta

import pandas as pd
import xlwt
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from sysrisk_platform.declarations import InputError
from tests.inputs.files.samples import read, values, workbook

NAMES = [
    *("JPM", "C", "KEY", "NA", "BRK.B", "BNP FP Equity", "Société Générale", "a|b", "../x"),
    *("8306", "O'Neil, Inc", 'a "b"', "x;y", "NULL", "TRUE", "1E5", "MAR"),
]
KINDS = {
    "prices": ("prices", "Close"),
    "market_caps": ("market_caps", "Market Cap"),
    "cds": ("cds_spreads", "spread_bp"),
    "macro": ("macro", "value"),
}
DATES = [
    *("%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d-%b-%y", "%d%b%Y"),
    *("%b %d, %Y", "%A, %d %B %Y", "%Y-%m-%d 00:00:00-05:00", "%Y-%m-%dT16:00:00", "serial"),
]
NUMBERS = [(".", ""), (".", ","), (".", "'"), (",", ""), (",", "."), (",", "\u00a0")]
MISSING = ["", "NA", "#N/A N/A", ".", "null", "ND", "-", "#NV"]
LAYOUTS = ["wide", "long", "field over name", "name over field", "dates per name"]
CONTAINERS = ["utf-8", "utf-8-sig", "utf-16", "cp1252", "xlsx", "xls"]


@st.composite
def tables(draw):
    """{name: {day: value}}. One day is past the 12th, without which the order is ambiguous."""
    start = draw(st.dates(date(1990, 1, 1), date(2024, 1, 1))).replace(day=13)
    days = [start + timedelta(n) for n in range(1, draw(st.integers(2, 30)))]
    days = [start, *(day for day in days if day.weekday() < 5)]
    amounts = st.integers(500, 10**8).map(lambda cents: cents / 100)
    return {
        name: {day: draw(amounts) for day in days if day == start or draw(st.integers(0, 4))}
        for name in draw(st.lists(st.sampled_from(NAMES), min_size=1, max_size=4, unique=True))
    }


def arranged(table, layout, field, day, number, newest_first):
    days = sorted({d for own in table.values() for d in own}, reverse=newest_first)
    if layout == "long":
        rows = [[name, day(d), number(table[name].get(d))] for d in days for name in table]
        return [[field("Ticker"), field("Date"), field()], *rows]
    if layout == "dates per name":
        header = [cell for name in table for cell in (field("Date"), name)]
        columns = [[d for d in days if d in own] for own in table.values()]
        return [header] + [
            [
                cell
                for own, dates in zip(table.values(), columns, strict=True)
                for cell in ((day(dates[n]), number(own[dates[n]])) if n < len(dates) else ("", ""))
            ]
            for n in range(max(map(len, columns)))
        ]
    names, fields = list(table), [field()] * len(table)
    header = {
        "wide": [[field("Date"), *names]],
        "field over name": [["", *fields], [field("Date"), *names]],
        "name over field": [["", *names], [field("Date"), *fields]],
    }[layout]
    return header + [[day(d), *(number(own.get(d)) for own in table.values())] for d in days]


def packed(rows, container, separator, line_end):
    if container == "xlsx":
        return workbook({"Sheet1": rows})
    if container == "xls":
        book, content = xlwt.Workbook(), io.BytesIO()
        sheet, dated = book.add_sheet("Sheet1"), xlwt.easyxf(num_format_str="yyyy-mm-dd")
        for r, row in enumerate(rows):
            for c, cell in enumerate(row):
                sheet.write(r, c, cell, *[dated] * isinstance(cell, date))
        book.save(content)
        return content.getvalue()
    text = io.StringIO()
    csv.writer(text, delimiter=separator, lineterminator=line_end).writerows(rows)
    return text.getvalue().encode(container)


def expected(table):
    return {name: {d.isoformat(): v for d, v in own.items()} for name, own in table.items()}


@settings(max_examples=300, phases=[Phase.generate])
@given(tables(), st.data())
def test_any_spelling_reads_back_the_same(table, data):
    def pick(*choices):
        return data.draw(st.sampled_from(choices))

    kind, container, form, missing = pick(*KINDS), pick(*CONTAINERS), pick(*DATES), pick(*MISSING)
    (decimal, thousands), case = pick(*NUMBERS), pick(str, str.upper, str.lower)
    typed = container.startswith("xls") and pick(True, False)
    sign = pick("{}", "${}", "{} €") if kind in ("prices", "market_caps") else "{}"

    def day(d):
        serial = (d - date(1899, 12, 30)).days
        return serial if form == "serial" else d if typed else d.strftime(form)

    def number(value):
        if value is None or typed:
            return value or missing
        return sign.format(f"{value:,.2f}".translate({44: thousands, 46: decimal}))

    def field(label=KINDS[kind][1]):
        return case(label)

    rows = arranged(table, pick(*LAYOUTS), field, day, number, pick(False, True))
    margin = [""] * pick(0, 2)
    title = pick([], [["A report"], []], [["Exported", "2024-05-17"], []])
    rows = title + [margin + row for row in rows] + pick([], [[], ["Source: a vendor"]])
    content = packed(rows, container, pick(",", ";", "\t"), pick("\n", "\r\n"))
    assert values(read(content, f"--as {kind}"), KINDS[kind][0]) == expected(table)


@given(tables(), st.sampled_from([None, "UTC", "Asia/Tokyo"]), st.booleans())
def test_parquet_reads_back_the_same(table, zone, long):
    frame = pd.DataFrame(table)
    frame.index = pd.to_datetime(frame.index).tz_localize(zone)
    if long:
        frame = frame.rename_axis(index="date", columns="ticker").stack().reset_index(name="price")
    assert values(read(frame.to_parquet(), "--as prices")) == expected(table)


CELLS = [
    *("", "Date", "date", "ticker", "Close", "RET", "PRC", "assets", "equity", "spread", "bid"),
    *("ask", "shares", "rdq", "A", "B", "Year", "field", "value", "group", "name", "start", "end"),
    *("2024-01-12", "2024-01-15", "13/01/2024", "2023Q4", "45303", "2024", "tenor", "USD", "NA"),
    *("0", "1", "-1", "0.5", "5%", "1e308", "1,234", "٣", "²", '"'),
]


@settings(max_examples=400, phases=[Phase.generate])
@given(
    st.lists(st.lists(st.sampled_from(CELLS), max_size=5), max_size=3),
    st.lists(st.lists(st.sampled_from(CELLS), min_size=1, max_size=4), max_size=4),
    st.sampled_from(["", *(f"--as {k}" for k in (*KINDS, "balance_sheets", "groups", "crises"))]),
    st.sampled_from(["", "--name A"]),
)
def test_any_jumble_is_read_or_refused_but_never_crashes(header, body, kind, name):
    rows = header + [[f"2024-01-{15 + n}", *row] for n, row in enumerate(body)]
    with suppress(InputError):
        tables = read("\n".join(map(";".join, rows)), f"{kind} {name}").tables
        assert tables
        assert all(
            len(rows) and rows.iloc[:, :2].notna().all(axis=None) for rows in tables.values()
        )
