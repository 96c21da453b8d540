"""From a sheet's layout to its tracks."""

from dataclasses import replace

import numpy as np

from sysrisk_platform.declarations import InputError

from .dates import DateColumn, read_dates
from .headers import Header, Heading, heading_of
from .job import Job
from .layout import Layout
from .long_tables import item_column, long_tracks, name_columns
from .numbers import is_missing
from .rows import dated_rows
from .tracks import Source, Track
from .vocabulary import CALENDAR_PARTS, QUALIFIERS, key

_ROW_NUMBERS = ("index", "id", "n", "no", "no.", "nr", "#", "x", "v1", "row", "obs", "level_0")


class Table:
    """A sheet's table. Its dates are read with those of the other sheets, which may settle them."""

    def __init__(self, layout: Layout, job: Job) -> None:
        self.layout, self.job = layout, job
        self.names, self.items = name_columns(layout), item_column(layout)
        self.blocks = layout.blocks(long=bool(self.names))
        columns = [block.dates for block in self.blocks]
        columns += [] if layout.filing_dates is None else [layout.filing_dates]
        self.date_columns = [
            DateColumn(layout.sheet, column, layout.start, layout.date_cells(column))
            for column in columns
        ]

    def tracks(self, days: list[np.ndarray], *, split: bool) -> list[Track]:
        """With `split`, a header such as `JPM_Close` is a name and a field."""
        layout, job, tracks = self.layout, self.job, []
        if layout.sheet.turned:
            job.note("dates run across the columns")
        used = {column.column for column in self.date_columns}
        if unused := [t for c in layout.dated if c not in used for t in layout.labels(c)[:1]]:
            job.note("columns of dates not used; --map date= or available_on= takes one", *unused)
        if len(self.blocks) > 1:
            job.note("each group of columns has its own dates")
        for block, own_days in zip(self.blocks, days, strict=False):
            rows = dated_rows(layout, block, own_days, job)
            filed = None if layout.filing_dates is None else self._filed(days[-1], rows)
            whole = Source(layout, Heading(block.dates, ""), rows, own_days[rows], job, filed)
            header = Header(layout, block, list(filter(self._holds_values, block.columns)))
            if not header.columns or not len(rows):
                continue
            if self.names:
                tracks += long_tracks(layout, self.names, header.fields(), whole, job)
                continue
            headings = header.series(alone=len(self.blocks) == 1, split=split)
            for heading in self._named(headings):
                source = replace(whole, heading=heading)
                tracks.append(
                    Track(source, slice(None), heading.field, heading.name, heading.context)
                )
        return tracks

    def _filed(self, days: np.ndarray, rows: np.ndarray) -> np.ndarray:
        column = self.date_columns[-1]
        for position in np.unique(column.codes[rows][np.isnat(days[rows])]):
            if not is_missing(column.texts[position]):
                raise InputError(f"{column.cite(position)} is not a date; correct or empty it")
        return days[rows]

    def _holds_values(self, column: int) -> bool:
        layout = self.layout
        label = next(iter(layout.labels(column)), "")
        if column in (*self.names, self.items):
            return False
        if key(label) in QUALIFIERS and (self.names or not layout.holds_numbers(column)):
            return False
        if not layout.samples[column]:
            return bool(label)
        if layout.holds_numbers(column):
            return not self._counts(column, label)
        if heading_of(column, label).field:
            return True  # To be refused at its first cell, if it is needed.
        self.job.note("columns of text left out", label or layout.sheet.where(None, column))
        return False

    def _counts(self, column: int, label: str) -> bool:
        """Whether the column numbers the rows, or repeats a part of the date."""
        layout = self.layout
        if not (layout.header_rows and all(map(str.isdecimal, layout.samples[column]))):
            return False
        first = layout.body[column][:3].strings()
        from_the_start = first in (["0", "1", "2"][: len(first)], ["1", "2", "3"][: len(first)])
        leads = column < layout.first_dates and (not label or label.startswith("Unnamed: "))
        numbered = from_the_start and label.lower() in _ROW_NUMBERS
        if label and (numbered or key(label) in CALENDAR_PARTS):
            self.job.note("columns that count rows or days left out", label)
            return True
        return leads

    def _named(self, headings: list[Heading]) -> list[Heading]:
        sheet = self.layout.sheet
        if len(headings) > 1 and not any(heading.label for heading in headings):
            raise InputError(
                f"{sheet.where()} has {len(headings)} columns of numbers and no header; add a "
                "first row that names them"
            )
        for heading in headings:
            if len(headings) > 1 and not heading.label and self.layout.samples[heading.column]:
                self.job.note(
                    "columns without a header left out", sheet.where(None, heading.column)
                )
        # Datastream heads a series that it could not find `#ERROR`.
        return [h for h in headings if (h.label or len(headings) == 1) and h.label != "#ERROR"]


def read_tables(tables: list[Table], job: Job) -> list[list[np.ndarray]]:
    """The days of each table's date columns."""
    days = iter(read_dates([column for table in tables for column in table.date_columns], job))
    return [[next(days) for _ in table.date_columns] for table in tables]
