"""Finding the table in a sheet: where its rows start, and which dates go with which columns."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyarrow as pa

from sysrisk_platform.declarations import InputError

from . import limits
from .currencies import currency_in_title
from .date_spellings import SERIAL, spelling
from .job import Job
from .numbers import is_missing, is_number, marks_shown
from .sheets import Cells, Sheet
from .units import is_unit, split_unit, unit_in, unit_in_title
from .vocabulary import (
    CALENDAR_PARTS,
    DATES,
    FIELDS,
    FILING_DATES,
    FILING_WORDS,
    QUALIFIERS,
    REMARK_CAPTIONS,
    TABLE_UNITS,
    key,
)

_UNRANKED = 9


def date_rank(label: str) -> int | None:
    """How surely a header names the table's dates; pandas numbers a repeated one `Date.1`."""
    return DATES.get(key(label), DATES.get(key(re.sub(r"[._ ]?\d+$|\(.*\)$", "", label))))


def filing_rank(label: str) -> int | None:
    """How surely a header names the day on which a report became known."""
    return FILING_DATES.get(key(label), _UNRANKED if FILING_WORDS.search(key(label)) else None)


@dataclass(frozen=True)
class Block:
    """A column of dates and the columns that it dates."""

    dates: int
    columns: list[int]


@dataclass(eq=False)
class Layout:
    sheet: Sheet
    start: int
    """The first row of data."""
    first_dates: int

    @cached_property
    def body(self) -> list[Cells]:
        return [column[self.start :] for column in self.sheet.columns]

    @cached_property
    def above(self) -> list[tuple[str, ...]]:
        return self.sheet.top[: self.start]

    @cached_property
    def header_rows(self) -> list[int]:
        """The rows just above the data, up to a blank one, nearest first."""
        rows: list[int] = []
        for number in reversed(range(self.start)):
            cells = [cell for cell in self.above[number] if cell]
            if not cells and any(sum(map(bool, self.above[row])) > 1 for row in rows):
                break
            if cells and not (len(cells) == 1 and cells[0].startswith(("# ", "```", "sep="))):
                rows.append(number)
        return rows

    @cached_property
    def title(self) -> str:
        titles = (row for row in self.above[:-1] if sum(map(bool, row)) <= 2)
        return " ".join([self.sheet.title, *(cell for row in titles for cell in row if cell)])

    @cached_property
    def title_unit(self) -> str | None:
        stated = unit_in(split_unit(self.sheet.name)[1]) or unit_in_title(self.title)
        implied = (TABLE_UNITS.get(key(t)) for column in self.dated for t in self.labels(column))
        return stated or next(filter(None, implied), None)

    @cached_property
    def title_currency(self) -> str | None:
        return currency_in_title(self.title)

    @cached_property
    def currency_column(self) -> int | None:
        for column, sample in enumerate(self.samples):
            headed = any(QUALIFIERS.get(key(label)) == "currency" for label in self.labels(column))
            if headed and sample and not self.holds_numbers(column):
                return column
        return None

    def labels(self, column: int) -> list[str]:
        return [label for row in self.header_rows if (label := self.above[row][column])]

    @cached_property
    def samples(self) -> list[list[str]]:
        return [[cell for cell in column.sample() if not is_missing(cell)] for column in self.body]

    def advice_on_names(self, job: Job) -> str:
        """The command to try if a column looks as if it could tell whose each row is."""
        for column, sample in enumerate(self.samples):
            labels = self.labels(column)
            known = column in self.dated or any(key(t) in (*FIELDS, *QUALIFIERS) for t in labels)
            is_text = sample and not self.holds_numbers(column)
            repeats = len(set(sample)) < len(sample) and all(map(str.isdecimal, sample))
            if labels and not known and (is_text or repeats):
                return f". If '{labels[0]}' names the series: {job.command(ticker=labels[0])}"
        return ""

    def holds_numbers(self, column: int) -> bool:
        """An empty column could, too."""
        return not self.samples[column] or any(map(is_number, self.samples[column]))

    @cached_property
    def decimal_marks(self) -> frozenset[str]:
        text = (c.text.filter(c.filled) for i, c in enumerate(self.body) if i not in self.dated)
        return frozenset(marks_shown([cell for t in text for cell in Cells(t).sample(200)]))

    @cached_property
    def dated(self) -> list[int]:
        """Every column that holds dates."""

        def holds_dates(column: int) -> bool:
            keys, sample = list(map(key, self.labels(column))), self.samples[column]
            named = any(date_rank(k) is not None or k in FILING_DATES for k in keys)
            numeric = named or self._unformatted_dates(column)
            dates = sum(spelling(cell, numeric=numeric) is not None for cell in sample)
            return column == self.first_dates or 2 * dates > len(sample)

        return list(filter(holds_dates, range(len(self.body))))

    def _unformatted_dates(self, column: int) -> bool:
        """Whole numbers in sequence, with no header or with the header of the values beside."""
        sample = self.samples[column]
        if column + 1 == len(self.body) or column < self.first_dates or len(sample) < 2:
            return False
        one_header = bool(self.labels(column)) != bool(self.labels(column + 1))
        dates = all(spelling(cell, numeric=True) and "." not in cell for cell in sample)
        return one_header and dates and _in_sequence(sample, mixed=True)

    @cached_property
    def filing_dates(self) -> int | None:
        ranks = {
            column: rank
            for column in self.dated
            for label in self.labels(column)
            if (rank := filing_rank(label)) is not None
        }
        found = min(ranks, key=ranks.__getitem__, default=None)
        return found if len(self.dated) > 1 else None

    def _rank(self, column: int) -> int:
        ranks = [rank for label in self.labels(column) if (rank := date_rank(label)) is not None]
        return min(ranks, default=_UNRANKED)

    def blocks(self, *, long: bool) -> list[Block]:
        dated = [c for c in self.dated if all(filing_rank(t) is None for t in self.labels(c))]
        dated = dated or self.dated
        others = [c for c in range(len(self.body)) if c not in self.dated]
        first = min(map(self._rank, dated))
        best = [column for column in dated if self._rank(column) == first]
        if not long:
            self._require_dates_under_like_headers(others)
            # Among the fields of one series, `Ex Date` is one more; among names, it starts a block.
            labels = [key(label) for c in others for label in self.labels(c)[:1]]
            one_series = len(set(labels)) == len(labels) and any(map(FIELDS.get, labels))
            for peers in [best] if one_series and first != _UNRANKED else [dated, best]:
                blocks = self._cut(peers, others)
                if len(blocks) > 1 and all(block.columns for block in blocks):
                    return blocks
        if any(self.samples[column] != self.samples[best[0]] for column in best):
            raise InputError(
                f"{self.sheet.where(None, best[0])} and {self.sheet.where(None, best[1])} both "
                "hold dates; head the one that dates the values `date`, and the other otherwise"
            )
        return [Block(best[0], others)]

    def _cut(self, dates: list[int], others: list[int]) -> list[Block]:
        filled = [column for column in others if self.samples[column]]
        on_the_right = bool(filled) and filled[0] < dates[0] and filled[-1] < dates[-1]
        edges = [-1, *dates] if on_the_right else [*dates, len(self.body)]
        blocks = [
            Block(column, [c for c in others if left < c < right])
            for column, left, right in zip(dates, edges, edges[1:], strict=False)
        ]
        if not on_the_right:
            blocks[0].columns[:0] = [column for column in others if column < dates[0]]
        return blocks

    def _require_dates_under_like_headers(self, others: list[int]) -> None:
        """Otherwise the values beside such a column would take another series' dates."""
        own = {key(t) for t in self.labels(self.first_dates) if date_rank(t) is not None}
        for column in others:
            if self.samples[column] and own & set(map(key, self.labels(column))):
                raise InputError(
                    f"{self.sheet.where(None, column)} is headed as dates, but holds "
                    f"'{self.samples[column][0]}'; write its dates as 2024-01-31"
                )

    def date_cells(self, column: int) -> Cells:
        """The column, joined with the quarter or the month and day if it is only the year."""
        parts = {
            CALENDAR_PARTS.get(key(label)): c
            for c in range(len(self.body))
            for label in self.labels(c)[:1]
        }
        forms = {("month", "day"): "{}-{}-{}", ("month",): "{}-{}", ("quarter",): "{}Q{}"}
        for names, form in forms.items():
            if parts.get("year") == column and all(name in parts for name in names):
                cells = [self.body[c].strings() for c in (column, *map(parts.__getitem__, names))]
                rows = zip(*cells, strict=True)
                joined = [form.format(*row).replace("QQ", "Q") * any(row) for row in rows]
                return Cells(pa.array(joined, pa.string()))
        return self.body[column]


def find_layout(sheet: Sheet) -> Layout | None:
    """None if the sheet has no run of dates, down a column or along a row."""
    layout = _by_first_date(sheet, unheaded=False)
    if layout is None and any(_runs_along(row) for row in sheet.top):
        limits.require_count(sheet.height, limits.COLUMNS, "rows with dates across the top")
        turned = sheet.transposed(_title_over_dates(sheet))
        layout = _by_first_date(turned, unheaded=False) or _by_first_date(turned, unheaded=True)
    layout = layout or _by_first_date(sheet, unheaded=True)
    return layout and _with_row_names(layout)


def _title_over_dates(sheet: Sheet) -> str:
    """All down to the row of dates, and a unit that is written in or just below each date."""
    row = next(number for number, cells in enumerate(sheet.top) if _runs_along(cells))
    above = [cell for cells in sheet.top[:row] for cell in cells if cell]
    near = {
        line for cells in sheet.top[row : row + 3] for cell in cells for line in cell.split("\n")
    }
    units = [f"({text})" for text in sorted(near) if is_unit(text) and not is_number(text)]
    return " ".join([*above, sheet.top[row][0], *units])


def _runs_along(row: tuple[str, ...]) -> bool:
    cells = [cell for cell in row if cell]
    dates = sum(spelling(cell, numeric=len(cell) in (4, 8)) is not None for cell in cells)
    return dates >= 2 and dates >= len(cells) - 4 and not (row[0] and is_number(row[0]))


def _by_first_date(sheet: Sheet, *, unheaded: bool) -> Layout | None:
    """With `unheaded`, numbers in the first column may be dates although no header says so."""
    top = sheet.top
    headed: set[int] = set()
    for number, row in enumerate(top):
        filled = [column for column, cell in enumerate(row) if cell]
        for column in filled[:1] if unheaded else filled:
            numeric = unheaded or column in headed
            if spelling(row[column], numeric=numeric) and _opens_run(top, number, column, numeric):
                if unheaded and not _in_sequence([r[column] for r in top[number:]]):
                    return None
                return Layout(sheet, _with_faulty_rows(top, number, column), column)
        headed |= {column for column in filled if date_rank(row[column]) is not None}
    return None


def _opens_run(top: list[tuple[str, ...]], number: int, column: int, numeric: bool) -> bool:
    """Tells the first row of data from a date in a title, such as "Start Date, 2020-01-01"."""
    row = top[number]
    caption = row[column - 1] if column else ""
    if caption.endswith(":") or (key(caption) in REMARK_CAPTIONS and len(key(caption)) > 2):
        return False
    below = [r[column] for r in top[number + 1 : number + 40] if r[column]][:8]
    dates = [spelling(cell, numeric=numeric) is not None for cell in below]
    values = any(is_number(cell) for c, cell in enumerate(row) if c != column and cell)
    if not values:
        return bool(dates) and dates[0] and 2 * sum(dates) >= len(dates)
    if any(date_rank(above[column]) is not None for above in top[:number]):
        return True
    header_follows = any(date_rank(cell) is not None for cell in below[:3]) and not dates[0]
    return not header_follows and 2 * sum(dates) >= len(dates)


def _in_sequence(cells: list[str], *, mixed: bool = False) -> bool:
    found = [s for cell in cells if (s := spelling(cell, numeric=True))]
    days = [s.parts for s in found]
    few_serials = found[0].style == SERIAL and len(set(days)) < 3
    if not mixed and (len({s.style for s in found}) > 1 or few_serials):
        return found[0].style == "yyyymmdd"
    return found[0].style == "yyyymmdd" or days in (sorted(days), sorted(days, reverse=True))


def _with_faulty_rows(top: list[tuple[str, ...]], start: int, column: int) -> int:
    """A first row whose date is mistyped or missing is data to be refused, not a header."""
    for number in reversed(range(start)):
        row = top[number]
        numbers = [cell for c, cell in enumerate(row) if c != column and cell and is_number(cell)]
        under_header = any(date_rank(above[column]) is not None for above in top[:number])
        # A row of numeric tickers has neither a digit where the date would be nor a fraction.
        like_data = re.search(r"\d", row[column]) or not all(map(str.isdecimal, numbers))
        if numbers and under_header and like_data and date_rank(row[column]) is None:
            start = number
        elif any(row):
            break
    return start


def _with_row_names(layout: Layout) -> Layout:
    """R writes no header above its row names, so every header stands one field too far left."""
    sheet, start = layout.sheet, layout.start
    if sheet.widths is None or len(layout.header_rows) != 1:
        return layout
    row = layout.header_rows[0]
    widths = sheet.widths[start:]
    if (
        len(sheet.columns) <= sheet.widths[row]
        or np.any(widths[widths > 1] != sheet.widths[row] + 1)
        or not layout.samples[sheet.widths[row]]
        or date_rank(layout.above[row][layout.first_dates]) is not None
    ):
        return layout
    sheet.top[row] = ("", *sheet.top[row][:-1])
    sheet.widths[row] += 1
    return Layout(sheet, start, layout.first_dates)
