"""Writing small files, and reading them as `sysrisk ingest` does."""

import io
from textwrap import dedent

import pytest
import xlsxwriter

from sysrisk_platform.declarations import InputError
from sysrisk_platform.inputs.files import ReadOptions, read_bytes
from sysrisk_platform.settings import Settings


def read(content, options="", name="export.csv", **inputs):
    if isinstance(content, str):
        content = dedent(content).lstrip("\n").encode()
    return read_bytes(content, name, Settings({"inputs": inputs}), ReadOptions.parse(options))


def refusal(*arguments, **keywords):
    with pytest.raises(InputError) as caught:
        read(*arguments, **keywords)
    return str(caught.value)


def values(reading, table="prices", column=None):
    """{name: {ISO date: value}}, of the table's first column of numbers unless one is named."""
    rows = reading.tables[table]
    day, name = rows.columns[:2]
    column = column or rows.select_dtypes(float).columns[0]
    return {
        own: dict(zip(part[day].dt.strftime("%Y-%m-%d"), part[column].round(9), strict=True))
        for own, part in rows.groupby(name)
    }


def workbook(sheets, number_format=None):
    """xlsx content from {sheet name: rows}."""
    content = io.BytesIO()
    options = {"default_date_format": "yyyy-mm-dd", "in_memory": True, "strings_to_urls": False}
    with xlsxwriter.Workbook(content, options) as book:
        style = number_format and book.add_format({"num_format": number_format})
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for r, row in enumerate(rows):
                for c, cell in enumerate(row):
                    sheet.write(r, c, cell, style if isinstance(cell, float) else None)
    return content.getvalue()
