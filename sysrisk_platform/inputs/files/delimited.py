"""Text with a separator between its fields."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain, islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sysrisk_platform.declarations import InputError

from . import limits
from .date_spellings import spelling
from .job import Job
from .sheets import TOP_ROWS, Cells, Sheet

_SEPARATORS = {
    "\t": "tabs",
    ";": "semicolons",
    ",": "commas",
    "|": "bars",
    "^": "carets",
    " ": "spaces",
}
_PIECE_LENGTH = 2**22
_CHUNK_CELLS = 200_000


def read_delimited(text: str, job: Job) -> Sheet:
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    limits.require_count(text.count("\n"), limits.ROWS, "rows")
    declared = re.match(r'"?sep=(.)"?[,;\t]*$', text[:80].partition("\n")[0], re.IGNORECASE)
    separator = declared[1] if declared else _separator(list(islice(_lines(text), TOP_ROWS)))
    job.note("separated by", _SEPARATORS.get(separator, separator))

    parts: list[list[Cells]] = []
    widths: list[np.ndarray] = []
    for rows in _batches(text, separator):
        height, counts = sum(map(len, widths)), pc.list_value_length(rows).to_numpy()
        width = max(len(parts), int(counts.max()))
        limits.require_shape(height + len(rows), width)
        parts += [[Cells(pa.repeat("", height))] for _ in range(width - len(parts))]
        cells, starts = rows.flatten(), np.cumsum(counts) - counts
        for column, part in enumerate(parts):
            positions = pa.array(starts + column, mask=counts <= column)
            part.append(Cells.of_text(cells.take(positions)))
        widths.append(counts)
    columns = [Cells.joined(parts.pop(0)) for _ in range(len(parts))]
    return Sheet(columns, separator=separator, widths=np.concatenate(widths))


def _batches(text: str, separator: str) -> Iterator[pa.ListArray]:
    """Rows of fields. Text with no quotation mark needs no parser, and splits much faster."""
    if '"' in text or separator == " ":
        for rows in _parsed(text, separator):
            yield pa.array(rows, pa.list_(pa.string()))
    else:
        for piece in _pieces(text):
            lines = pc.split_pattern(pa.array([piece.removesuffix("\n")]), "\n").flatten()
            yield pc.split_pattern(lines, separator)


def _pieces(text: str) -> Iterator[str]:
    start = 0
    while start < len(text):
        end = text.find("\n", start + _PIECE_LENGTH) + 1 or len(text)
        yield text[start:end]
        start = end


def _lines(text: str) -> Iterator[str]:
    return chain.from_iterable(map(io.StringIO, _pieces(text)))


def _reader(lines: Iterable[str], separator: str) -> "csv._reader":  # type: ignore[name-defined]
    if separator == " ":
        lines = map(str.strip, lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _parsed(text: str, separator: str) -> Iterator[list[list[str]]]:
    """Rows in batches, since all of them as Python strings would take ten times the file's size."""
    reader, done, size = _reader(_lines(text), separator), 0, 20
    while True:
        before = reader.line_num
        try:
            rows = list(islice(reader, size))
        except csv.Error as error:
            raise InputError(
                f"line {reader.line_num} cannot be split into fields ({error}); look for a "
                "quotation mark that is not closed"
            ) from None
        if not rows:
            return
        if reader.line_num - before > len(rows):
            _require_closed_quotes(rows, done, separator)
        yield rows
        done += len(rows)
        size = _CHUNK_CELLS // max(1, *map(len, rows)) + 500


def _require_closed_quotes(rows: list[list[str]], done: int, separator: str) -> None:
    """A cell may hold line breaks, but not the rows that an open quotation mark has swallowed."""
    for number, row in enumerate(rows, done + 1):
        for line in (line for cell in row for line in cell.splitlines()[1:]):
            fields = line.split(separator)
            if len(fields) > 1 and any(spelling(f.strip(' "'), numeric=True) for f in fields):
                raise InputError(f"row {number} has a quotation mark that is not closed; remove it")


def _separator(lines: list[str]) -> str:
    """The one that sets dates apart in most rows, and then gives the most even rows."""
    limits.require_count(
        max((line.count(mark) for line in lines for mark in ",;\t"), default=0),
        4 * limits.COLUMNS,
        "separators in one line, and so columns",
    )

    def score(separator: str) -> tuple[bool, int]:
        try:
            rows = [row for row in _reader(lines, separator) if len(row) > 1]
        except csv.Error:
            return False, 0
        dated = [
            row
            for row in rows
            if any(
                spelling(cell.strip(), numeric=len(cell) >= 8 and cell.isdigit())
                for cell in row[:40] + row[-1:]
            )
        ]
        evenness = max(Counter(map(len, rows)).values(), default=0)
        if separator == " " and any(mark in "".join(lines[-3:]) for mark in ",;\t|"):
            return False, 0
        return 2 * len(dated) > len(rows), len(dated) + evenness if separator != " " else len(dated)

    return max(_SEPARATORS, key=score)
