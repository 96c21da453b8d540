"""Spreadsheets: xlsx, xls, and the others that calamine knows."""

import io
import re
from collections import Counter, defaultdict
from dataclasses import replace
from itertools import islice
from xml.etree import ElementTree
from zipfile import ZipFile

import numpy as np
import pyarrow as pa
from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from sysrisk_platform.declarations import InputError, suggestion

from . import limits
from .job import Job
from .sheets import Cells, Sheet

_CHUNK_ROWS = 5000
_BUILT_IN_PERCENT_FORMATS = {"9", "10"}
_CELL_COLUMN = re.compile(rb' r=["\']([A-Z]{1,3})\d')
_LONG_ROW_NUMBER = re.compile(rb' r=["\'][A-Z]{1,3}(\d{4,})["\'][^>/]*>')


def read_workbook(content: bytes, archive: ZipFile | None, job: Job) -> list[Sheet]:
    percent_columns = _survey(archive) if archive else {}
    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    names = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
    if wanted := job.options.sheet:
        names = [sheet.name for sheet in sheets if sheet.name.strip().lower() == wanted.lower()]
        if not names:
            raise InputError(f"it has no sheet '{wanted}'; {suggestion(wanted, book.sheet_names)}")
    elif hidden := [sheet.name for sheet in sheets if sheet.name not in names]:
        job.note("hidden sheets left out, unless named with --sheet", *hidden)
    return [
        _sheet(book.get_sheet_by_name(name), percent_columns.get(name, Counter())) for name in names
    ]


def _sheet(source: CalamineSheet, percent_cells: Counter[int]) -> Sheet:
    if source.end is None:
        return Sheet([], source.name)
    height, width = source.end[0] + 1, source.end[1] + 1
    limits.require_shape(height, width, workbook=True)
    parts: dict[int, list[Cells]] = defaultdict(list)
    rows = source.iter_rows()
    while chunk := list(islice(rows, _CHUNK_ROWS)):
        # calamine leaves out the empty columns on the left.
        for column, values in enumerate(zip(*chunk, strict=True), width - len(chunk[0])):
            parts[column].append(Cells.of_values(values))
    blank = [Cells(pa.repeat("", height))]
    columns = [Cells.joined(parts.pop(column, blank)) for column in range(width)]
    for column, count in percent_cells.items():
        typed = columns[column].typed if column < width else None
        if typed is not None and 2 * count > np.count_nonzero(~np.isnan(typed)):
            columns[column] = replace(columns[column], percent=True)
    return Sheet(columns, source.name)


def _survey(archive: ZipFile) -> dict[str, Counter[int]]:
    """Check each xlsx sheet's extent, and count the percentages in each of its columns.

    calamine tells nothing of number formats, and it allocates the whole rectangle up to the last
    cell, so one stray value in a far corner would exhaust the memory.
    """
    members = set(archive.namelist())
    if not {"xl/workbook.xml", "xl/_rels/workbook.xml.rels"} <= members:
        return {}
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    styles = _percent_styles(archive.read("xl/styles.xml")) if "xl/styles.xml" in members else []
    percent_cell = re.compile(
        rb' r="([A-Z]+)\d+" s="(?:%b)"(?: t="n")?>' % "|".join(styles).encode()
    )
    found = {}
    for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
        link = next((value for name, value in sheet.items() if name.endswith("}id")), None)
        path = "xl/" + targets.get(link, "").removeprefix("/").removeprefix("xl/")
        if path not in members:
            continue
        xml = archive.read(path)
        width = max(map(_column_number, set(_CELL_COLUMN.findall(xml))), default=0) + 1
        if width * 2**20 > limits.WORKBOOK_CELLS:
            height = max((int(row[1]) for row in _LONG_ROW_NUMBER.finditer(xml)), default=0)
            limits.require_count(height * width, limits.WORKBOOK_CELLS, "cells in one sheet")
        if styles:
            found[sheet.get("name", "")] = Counter(map(_column_number, percent_cell.findall(xml)))
    return found


def _percent_styles(xml: bytes) -> list[str]:
    styles = ElementTree.fromstring(xml)
    formats = _BUILT_IN_PERCENT_FORMATS | {
        form.get("numFmtId")
        for form in styles.iterfind("{*}numFmts/{*}numFmt")
        if "%" in re.sub(r'"[^"]*"|[\\_].', "", form.get("formatCode", ""))
    }
    cell_styles = enumerate(styles.iterfind("{*}cellXfs/{*}xf"))
    return [str(number) for number, style in cell_styles if style.get("numFmtId") in formats]


def _column_number(letters: bytes) -> int:
    return sum(26**place * (letter - 64) for place, letter in enumerate(reversed(letters))) - 1
