"""Results as an Excel workbook: a sheet for each table, or for each bank."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import xlsxwriter
from xlsxwriter.exceptions import FileCreateError

from sysrisk_platform.declarations import DATE, Column, InputError, Table

from .flat_files import replacing, without_lists
from .selection import SUMMARY, Relation

MOST_ROWS = 1_048_575
"""Excel's limit, less the heading."""
_LONGEST_NAME = 31
_OWN_SHEETS = ("Contents", "Columns")
# Excel keeps this name for itself.
_RESERVED = "History"
_EXCEL_DAY_OF_1970 = 25_569
_BATCH_ROWS = 10_000


@dataclass(frozen=True)
class Sheet:
    name: str
    description: str
    columns: Sequence[Column]
    rows: pa.Table


def sheets_by_table(tables: Mapping[Relation, pa.Table]) -> list[Sheet]:
    return [Sheet(r.name, r.description, r.columns, rows) for r, rows in tables.items()]


def require_by_bank(relation: Relation) -> None:
    key = _key(relation)
    if not {"date", "bank"} <= set(key) or "other" in key:
        raise InputError(
            f"--by bank needs tables that have one bank's rows by date, such as `summary`; "
            f"{relation.name} is not one. Export it with --by table."
        )


def _key(relation: Relation) -> tuple[str, ...]:
    if relation is SUMMARY:
        return ("date", "bank")
    return relation.key if isinstance(relation, Table) else ()


def sheets_by_bank(tables: Mapping[Relation, pa.Table]) -> list[Sheet]:
    """A row for each date, with the tables' columns side by side."""
    columns, parts = [DATE], []
    for relation, rows in tables.items():
        values = [column for column in relation.columns if column.name not in _key(relation)]
        for case, part in _cases(relation, without_lists(rows)):
            prefix = [relation.name] * (len(tables) > 1) + case
            named = [replace(column, name=".".join([*prefix, column.name])) for column in values]
            part = part.select(["date", "bank", *(column.name for column in values)])
            parts.append(part.rename_columns(["date", "bank", *(column.name for column in named)]))
            columns += named
    wide = reduce(lambda a, b: a.join(b, ["date", "bank"], join_type="full outer"), parts)
    wide = wide.sort_by("date")
    return [
        Sheet(bank, bank, columns, wide.filter(pc.equal(wide["bank"], bank)).drop_columns("bank"))
        for bank in sorted(wide["bank"].unique().to_pylist())
    ]


def _cases(relation: Relation, rows: pa.Table) -> Iterator[tuple[list[str], pa.Table]]:
    """The rows for each value of the key's other columns, such as each scenario."""
    others = [name for name in _key(relation) if name not in ("date", "bank")]
    if not others or not len(rows):
        yield [], rows
        return
    cases = rows.group_by(others).aggregate([]).sort_by([(name, "ascending") for name in others])
    for case in cases.to_pylist():
        words = [v if isinstance(v, str) else f"{name}_{v}".lower() for name, v in case.items()]
        yield words, rows.filter(reduce(pc.and_, (pc.equal(rows[n], v) for n, v in case.items())))


def write_workbook(path: Path, sheets: Sequence[Sheet], notes: Sequence[str]) -> None:
    """A sheet too long for Excel goes on in the next."""
    taken = {name.lower() for name in (*_OWN_SHEETS, _RESERVED)}
    pages = [
        replace(sheet, name=_free_name(sheet.name, taken), rows=sheet.rows.slice(start, MOST_ROWS))
        for sheet in sheets
        for start in range(0, max(len(sheet.rows), 1), MOST_ROWS)
    ]
    contents = [{"sheet": p.name, "rows": len(p.rows), "holds": p.description} for p in pages]
    contents += [{"sheet": None, "rows": None, "holds": note} for note in notes]
    shared = len({id(sheet.columns) for sheet in sheets}) == 1
    columns = [
        {
            "sheet": "all" if shared else s.name,
            "column": c.name,
            "unit": c.unit,
            "is": c.description,
        }
        for s in (sheets[:1] if shared else sheets)
        for c in s.columns
    ]
    with replacing(path) as unfinished, TemporaryDirectory() as scratch:
        options = dict.fromkeys(("constant_memory", "use_zip64", "nan_inf_to_errors"), True)
        book = xlsxwriter.Workbook(unfinished, {**options, "tmpdir": scratch})
        for name, rows in zip(_OWN_SHEETS, (contents, columns), strict=True):
            _add_sheet(book, name, pa.Table.from_pylist(rows))
        for page in pages:
            _add_sheet(book, page.name, without_lists(page.rows))
        try:
            book.close()
        except FileCreateError as error:
            raise error.args[0] from None


def _free_name(wanted: str, taken: set[str]) -> str:
    stem = re.sub(r"[\[\]:*?/\\\x00-\x1f]", "_", wanted)[:_LONGEST_NAME].strip("'") or "_"
    name, copy = stem, 1
    while name.lower() in taken:
        copy += 1
        name = f"{stem[: _LONGEST_NAME - len(str(copy)) - 3]} ({copy})"
    taken.add(name.lower())
    return name


def _add_sheet(book: xlsxwriter.Workbook, name: str, rows: pa.Table) -> None:
    sheet, bold = book.add_worksheet(name), book.add_format({"bold": True})
    formats = {pa.date32(): "yyyy-mm-dd", pa.timestamp("us"): "yyyy-mm-dd hh:mm:ss"}
    # Each type's own writer: the general one would take `=1+1` for a formula.
    writers: list[Any] = []
    for position, column in enumerate(rows.schema):
        width, style = max(len(column.name) + 3, 12), None
        if column.type in formats:
            style = book.add_format({"num_format": formats[column.type]})
            width = max(width, len(formats[column.type]) + 2)
            days = pc.divide(rows[position].cast(pa.timestamp("us")).cast(pa.int64()), 86_400e6)
            rows = rows.set_column(position, column.name, pc.add(days, _EXCEL_DAY_OF_1970))
        if pa.types.is_string(column.type):
            writers.append(sheet.write_string)
            width = min(max(width, pc.max(pc.utf8_length(rows[position])).as_py() or 0) + 1, 100)
        else:
            writers.append(sheet.write_boolean if column.type == pa.bool_() else sheet.write_number)
        sheet.set_column(position, position, width, style)
        sheet.write_string(0, position, column.name, bold)
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, len(rows), rows.num_columns - 1)
    line = 0
    for batch in rows.to_batches(_BATCH_ROWS):
        for values in zip(*(column.to_pylist() for column in batch.columns), strict=True):
            line += 1
            for position, value in enumerate(values):
                if value is not None:
                    writers[position](line, position, value)
