"""Giving headers the words that the reader knows: as --map says, or as an exchange means them."""

from dataclasses import replace

from sysrisk_platform.declarations import InputError, suggestion
from sysrisk_platform.settings.inputs import MAPPABLE

from .headers import heading_of
from .job import Job
from .layout import date_rank, filing_rank
from .numbers import is_number
from .prices import PRICE_FIELDS
from .sheets import Cells, Sheet
from .units import without_brackets
from .vocabulary import NAMES, QUALIFIERS, key

_QUOTE_WORDS = {"high", "low", "highprice", "lowprice"}


def _role(label: str) -> str | None:
    """Of two columns with one role, only one is read."""
    if field := heading_of(0, label).field:
        return "price" if field.name in PRICE_FIELDS else field.name
    if filing_rank(label) is not None:
        return "filing date"
    if date_rank(label) is not None:
        return "date"
    return "name" if key(label) in NAMES else QUALIFIERS.get(key(label))


def _with_labels(sheet: Sheet, labels: dict[tuple[int, int], str]) -> Sheet:
    columns = list(sheet.columns)
    for (row, column), label in labels.items():
        old = columns[column]
        cells = Cells.joined([old[:row], Cells.of_values([label]), old[row + 1 :]])
        columns[column] = replace(cells, percent=old.percent)
    return replace(sheet, columns=columns) if labels else sheet


def _place(sheet: Sheet, header: str) -> tuple[int, int] | None:
    for same in (header.__eq__, lambda cell: bool(cell) and key(cell) == key(header)):
        for row, cells in enumerate(sheet.top):
            if (
                column := next((c for c, cell in enumerate(cells) if same(cell)), None)
            ) is not None:
                return row, column
    return None


def as_mapped(sheets: list[Sheet], job: Job) -> list[Sheet]:
    mapping = job.options.headers
    places = [{field: _place(s, header) for field, header in mapping.items()} for s in sheets]
    for field, header in mapping.items():
        if not any(found[field] for found in places):
            fullest = max(sheets[0].top[:20], key=lambda row: sum(map(bool, row)), default=())
            remedy = suggestion(header, [cell for cell in fullest if cell][:40])
            raise InputError(f"it has no column '{header}' for --map {field}; {remedy}")
    return [
        _with_board(_mapped(sheet, {f: place for f, place in found.items() if place}), job)
        for sheet, found in zip(sheets, places, strict=True)
    ]


def _mapped(sheet: Sheet, places: dict[str, tuple[int, int]]) -> Sheet:
    labels = {}
    for field, (row, _) in places.items():
        role = _role(MAPPABLE[field])
        for column, rival in enumerate(sheet.top[row]):
            # In a list of banks, the name stands beside the ticker.
            if role and field != "name" and _role(rival) == role and key(rival) != "name":
                labels[row, column] = f"[column {column + 1}, which --map overrules]"
    for field, (row, column) in places.items():
        header, word = sheet.top[row][column], MAPPABLE[field]
        meant, known = heading_of(0, word).field, heading_of(0, header).field
        unit = without_brackets(header)[1]
        # A vendor's own word for the field carries its unit.
        keeps = meant and known and meant.name == known.name
        labels[row, column] = header if keeps else f"{word} ({unit})" if unit else word
    return _with_labels(sheet, labels)


def _with_board(sheet: Sheet, job: Job) -> Sheet:
    """Beside a day's high and low, an exchange's `series` is the board, such as EQ, and no name."""
    for row, cells in enumerate(sheet.top[:5]):
        words = list(map(key, cells))
        if "series" in words and _QUOTE_WORDS & set(words):
            column = words.index("series")
            boards = sheet.columns[column][row + 1 :].sample()
            if all(len(board) == 2 and not is_number(board) for board in boards):
                job.is_exchange_file = True
                return _with_labels(sheet, {(row, column): "board"})
    return sheet
