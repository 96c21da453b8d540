"""Telling rows of data from footnotes and totals, and refusing rows that are neither."""

import re

import numpy as np

from sysrisk_platform.declarations import InputError

from .job import Job
from .layout import Block, Layout
from .numbers import is_missing, is_number
from .vocabulary import SUMMARY_ROWS, key


def dated_rows(layout: Layout, block: Block, days: np.ndarray, job: Job) -> np.ndarray:
    """The positions of the block's rows of data in the layout's body."""
    dated = np.flatnonzero(~np.isnat(days))
    numeric = [c for c in block.columns if layout.labels(c) and layout.holds_numbers(c)]
    columns = [block.dates, *(numeric or block.columns)]
    filled = np.any([layout.body[column].filled for column in columns], axis=0)
    undated = np.flatnonzero(filled & np.isnat(days))
    headers = {tuple(layout.above[row][c] for c in columns) for row in layout.header_rows}
    cells = zip(*(layout.body[column][undated].strings() for column in columns), strict=True)
    last = dated[-1] if len(dated) else -1

    for position, row in zip(undated.tolist(), cells, strict=True):
        caption, values = row[0], [cell for cell in row[1:] if not is_missing(cell)]
        where = layout.sheet.where(layout.start + position)
        if row in headers:
            job.drop("that repeat the header", where, 1)
        elif SUMMARY_ROWS.match(key(caption or _first_cell(layout, position))):
            job.drop("of totals or averages", where, 1)
        elif any(map(is_number, values)) and not caption.startswith("# "):
            fault = f"'{caption[:60]}' is not a date" if caption else "there are values but no date"
            if re.match(r"f[qy]", caption, re.IGNORECASE):
                fault += ": a fiscal period can end in any month, so give its last day"
            raise InputError(f"{where}: {fault}; correct or remove the row")
        elif values and position < last and not caption.startswith("#"):
            raise InputError(
                f"{where} starts a second table, under another header; put each table in a file "
                "or a sheet of its own"
            )
        elif not is_missing(caption) or values:
            job.drop("with text but no data", where, 1)
    _require_even_rows(layout, dated, job)
    return dated


def _first_cell(layout: Layout, position: int) -> str:
    return layout.body[0].text[position].as_py()


def _require_even_rows(layout: Layout, dated: np.ndarray, job: Job) -> None:
    """An extra or a lost separator would put every later value under the wrong header."""
    sheet = layout.sheet
    if sheet.widths is None or not len(dated):
        return
    widths = sheet.widths[layout.start + dated]
    usual = int(np.bincount(widths).argmax())
    expected = max(sheet.widths[layout.header_rows], default=usual)
    for cells in layout.body[expected:]:
        if (beyond := dated[cells.filled[dated]]).size:
            row = layout.start + int(beyond[0])
            raise InputError(
                f"{sheet.where(row)} has {sheet.widths[row]} fields but the header has {expected}; "
                "a number or a name that holds the separator must be in quotation marks"
            )
    short = dated[widths < min(usual, expected)]
    # A writer that leaves out empty last fields never ends a row with one.
    pads = usual > 1 and not layout.body[usual - 1].filled[dated[widths == usual]].all()
    for position in short if pads or len(short) == 1 else ():
        row = layout.start + int(position)
        cells_there = [cells[position : position + 1].strings()[0] for cells in layout.body]
        if any(map(is_number, cells_there)):
            raise InputError(
                f"{sheet.where(row)} has {sheet.widths[row]} fields where the others have {usual}, "
                "so it is cut short or has lost a separator; complete or remove it"
            )
    if len(short):
        job.note("rows with fewer fields than the header, read as ending in empty ones")
