"""What each column holds and whose it is, from headers of one row or several, in any order."""

import re
from dataclasses import dataclass, replace

from .layout import Block, Layout, date_rank
from .units import is_unit, without_brackets
from .vocabulary import (
    FIELDS,
    MAY_BE_NAMES,
    NAME_CAPTIONS,
    OTHER,
    REMARK_CAPTIONS,
    SIDE_FIELDS,
    SUMMARY_COLUMNS,
    TICKER,
    UNIT_CAPTIONS,
    VALUE,
    Field,
    key,
    words,
)

BLOOMBERG_TICKER = re.compile(r".+ (equity|index|corp|curncy|govt|comdty)", re.IGNORECASE)
_DATASTREAM_CODE = re.compile(r"(.+)\((\w+)#?\w?\)(?:~(\S+))?")
_TITLE_WITH_KEY = re.compile(r".+ \((\w+(?:\.\w+){3,})\)")  # The ECB's data portal.
_SPREAD_SERIES = words("credit spread, term spread, liquidity spread, ted spread, yield spread")
_ADJUSTED = ("ajust", "adj")
_BREAK = re.compile(r"[\s_.:|/,-]+")


@dataclass(frozen=True)
class Heading:
    column: int
    label: str
    """The header that says what the column holds, or else its name."""
    field: Field | None = None
    """None if the header is no word of the vocabulary."""
    word: str = ""
    """The vocabulary's key for it."""
    name: str = ""
    unit_text: str = ""
    context: tuple[str, ...] = ()
    """All the headers above the column."""


def heading_of(column: int, label: str) -> Heading:
    """Recognises a field with a unit or a number after it: `Assets (USD m)`, `Close.1`."""
    text, unit = without_brackets(re.sub(r"\.\d+$|(?<=[a-zA-Z]{5})[ _]?\d$", "", label))
    cuts = [(text[: gap.start()], text[gap.end() :]) for gap in _BREAK.finditer(text)]
    whole = (
        [(label.rstrip("%) "), "%")] if label.endswith(("%", "%)")) else [(label, ""), (text, "")]
    )
    for rest, tail in [*whole, *cuts[::-1]]:
        field = FIELDS.get(key(rest))
        if field and (not tail or _is_unit_of(field, tail)):
            return Heading(column, label, field, key(rest), "", f"{tail} {unit}".strip())
    return Heading(column, label, unit_text=unit)


def _is_unit_of(field: Field, tail: str) -> bool:
    """In `assets_m` and `spread_BP` the tail is a unit; in `Close_M` and `Close_BP`, a ticker."""
    if len(tail) == 1 and tail.isalpha():
        return tail.islower() and field.name not in ("close", "adjusted", "quote") and is_unit(tail)
    return is_unit(tail) and (tail != "BP" or field.name == "spread")


def _from_lines(column: int, label: str) -> Heading | None:
    """A header of several lines: the field, remarks such as the unit, and the name."""
    lines = [line.strip() for line in re.split(r"[\r\n|]+", label) if line.strip()]
    found = next((h for line in lines if (h := heading_of(column, line)).field), None)
    others = [line for line in lines if found and line != found.label and not is_unit(line)]
    if not (found and others) or len(lines) < 3:
        return None
    if found.field == Field("close") and any(key(line).startswith(_ADJUSTED) for line in others):
        found = replace(found, field=FIELDS["adjusted"])
    name = next(filter(TICKER.fullmatch, others[::-1]), others[-1])
    units = " ".join([found.unit_text, *filter(is_unit, lines)]).strip()
    return replace(found, label=" ".join(lines), name=name, unit_text=units)


def _compound(column: int, label: str) -> Heading | None:
    """A name and a field in one header: `JPM.Adjusted`, `Close_JPM`, `U:JPM(RI)`, `X - PRICE`."""
    if (code := _DATASTREAM_CODE.fullmatch(label)) and key(code[2]) in FIELDS:
        coded = heading_of(column, code[2])
        return replace(coded, label=label, name=code[1].strip(), unit_text=code[3] or "")
    if found := _from_lines(column, label):
        return found
    if BLOOMBERG_TICKER.fullmatch(label) and " - " not in label:
        return None
    text = re.sub(r"^\('(.*)', '(.*)'\)$", r"\1|\2", label)
    cuts = [(text[: gap.start()], text[gap.end() :], gap[0]) for gap in _BREAK.finditer(text)]
    for name, word, gap in cuts + [(after, before, gap) for before, after, gap in cuts[::-1]]:
        found = heading_of(column, word)
        if found.field and name and (len(found.word) > 2 or gap == " - ") and found.word != "5y":
            return replace(found, label=label, name=name)
    return None


def _split(columns: list[tuple[int, str]]) -> dict[int, Heading]:
    """`JPM_Close` beside `JPM_Volume` is a name and a field; "T. Rowe Price" among banks is not."""
    if any(key(label) in _SPREAD_SERIES for _, label in columns):
        return {}
    parts = {column: part for column, label in columns if (part := _compound(column, label))}
    # "JPM Equity" is Bloomberg's name for a share, unless it stands beside "JPM Assets".
    reporting = {part.name for part in parts.values() if part.field == Field("assets")}
    for column, label in columns:
        name, _, word = label.rpartition(" ")
        if name in reporting and key(word) == "equity":
            parts[column] = replace(heading_of(column, word), label=label, name=name)
    marked = any(" - " in part.label or part.label.endswith(")") for part in parts.values())
    most = len(parts) == len(columns) or len(parts) >= max(2, len(columns) / 2)
    useful = any(part.field != OTHER for part in parts.values())
    return parts if marked or (most and useful) else {}


def _is_field_row(cells: list[str]) -> bool:
    found = [heading_of(0, cell) for cell in cells if cell]
    known = [heading for heading in found if heading.field]
    telling = any(h.field not in SIDE_FIELDS and h.word not in MAY_BE_NAMES for h in known)
    return telling or 2 * len(known) > len(found)


def _spread_right(cells: list[str]) -> list[str]:
    """A merged cell has its text in its first column only."""
    filled = list(cells)
    for position in range(1, len(filled)):
        filled[position] = filled[position] or filled[position - 1]
    return filled


class Header:
    """The header rows of one block, sorted into units, fields and names."""

    def __init__(self, layout: Layout, block: Block, columns: list[int]) -> None:
        self.layout, self.block, self.columns = layout, block, columns
        self.unit_rows = [row for row in layout.header_rows if self._states_units(row)]
        self.rows = [
            row
            for row in layout.header_rows
            if row not in self.unit_rows and any(self._cells(row)) and not self._is_remark(row)
        ]

    def _cells(self, row: int) -> list[str]:
        return [self.layout.above[row][column] for column in self.columns]

    def _caption(self, row: int) -> str:
        return self.layout.above[row][self.block.dates]

    def _states_units(self, row: int) -> bool:
        caption, cells = self._caption(row), [cell for cell in self._cells(row) if cell]
        if len(self.layout.header_rows) == 1 or date_rank(caption) is not None:
            return False
        stated = bool(cells) and all(cell == "-" or is_unit(cell) for cell in cells)
        return key(caption) in UNIT_CAPTIONS or (stated and key(caption) not in NAME_CAPTIONS)

    def _is_remark(self, row: int) -> bool:
        caption = self._caption(row)
        remark = key(caption) in REMARK_CAPTIONS or caption.endswith(":")
        nearest = row == max(set(self.layout.header_rows) - set(self.unit_rows))
        return remark and key(caption) not in NAME_CAPTIONS and not (nearest and self._heads(row))

    def _heads(self, row: int) -> bool:
        return date_rank(self._caption(row)) is not None or row == self.layout.header_rows[-1]

    def fields(self) -> list[Heading]:
        """For a long table, whose names are in a column."""
        row = next((r for r in self.rows if _is_field_row(self._cells(r))), None)
        labels = self._cells(self.rows[0] if row is None else row) if self.rows else []
        return self._completed(
            list(map(heading_of, self.columns, labels or [""] * len(self.columns)))
        )

    def series(self, *, alone: bool, split: bool) -> list[Heading]:
        """For a wide table. `alone` if it is the sheet's only block."""
        field_rows = [row for row in self.rows if _is_field_row(self._cells(row))]
        name_rows = [row for row in self.rows if row not in field_rows]
        if (
            len(field_rows) > 1
            and not name_rows
            and key(self._caption(field_rows[0])) in NAME_CAPTIONS
        ):
            name_rows = [field_rows.pop(0)]
        if not field_rows:
            names = self._names(name_rows, [""] * len(self.columns))
            if len(names) == 1 and not names[0]:
                names = [self._block_name(alone)]
            return self._completed(self._from_names(names, split))

        labels = self._cells(field_rows[0])
        if any(row > field_rows[0] for row in name_rows):
            labels = _spread_right(labels)
        repeated = len(set(labels)) < len(labels)
        if repeated and not name_rows:
            higher = reversed(range(min(self.layout.header_rows)))
            name_rows = [row for row in higher if sum(map(bool, self._cells(row))) > 1][:1]
        if alone and not repeated:
            name_rows = [r for r in name_rows if r > field_rows[0] or self._may_name_one(r)]
        names = self._names(name_rows, labels, caption_names=repeated or not alone)
        headings = [
            replace(heading_of(column, label), name=name or self._block_name(alone))
            for column, label, name in zip(self.columns, labels, names, strict=True)
        ]
        return self._completed(headings)

    def _may_name_one(self, row: int) -> bool:
        cells = [cell for cell in self._cells(row) if cell]
        caption = key(self._caption(row))
        vendor = TICKER.fullmatch(cells[0]) or BLOOMBERG_TICKER.fullmatch(cells[0])
        return caption in {"", "name", *NAME_CAPTIONS} or bool(vendor) or len(cells) > 1

    def _names(self, rows: list[int], labels: list[str], caption_names: bool = False) -> list[str]:
        def names_in(row: int) -> list[str]:
            cells = self._cells(row)
            if not any(labels) or (len(self.rows) > 1 and row == self.rows[0]):
                return cells
            lead = self._caption(row) if caption_names else ""
            return _spread_right([lead, *cells])[1:]

        def merit(row: int) -> tuple[int, ...]:
            names = names_in(row)
            told_apart = {
                pair for pair in zip(names, labels, strict=True) if pair[0] not in ("", "#ERROR")
            }
            return (
                len(told_apart),
                key(self._caption(row)) in NAME_CAPTIONS,
                any(map(BLOOMBERG_TICKER.fullmatch, names)),
                date_rank(self._caption(row)) is not None,
                all(TICKER.fullmatch(name) or name.count(".") > 2 for name in names),
                row,
            )

        # The row that heads the dates is the header, unless it says the same of every column.
        heading = [row for row in rows if date_rank(self._caption(row)) is not None]
        if heading and not any(labels) and len(set(self._cells(heading[0]))) > 1:
            return self._cells(heading[0])
        return names_in(max(rows, key=merit)) if rows else [""] * len(self.columns)

    def _block_name(self, alone: bool) -> str:
        """Bloomberg puts the ticker above the dates, or in a line such as "Security, JPM"."""
        for row in reversed(range(self.layout.start)):
            cells = [cell for cell in self.layout.above[row][self.block.dates :] if cell]
            caption, _, rest = " ".join(cells[:3]).partition(":")
            if len(cells) > 1 and key(cells[0]) in NAME_CAPTIONS and row not in self.rows[:1]:
                return cells[1]
            if rest.strip() and key(caption) in NAME_CAPTIONS:
                return rest.strip()
            text = self._caption(row)
            named = not alone or BLOOMBERG_TICKER.fullmatch(text) or TICKER.fullmatch(text)
            if text and named and date_rank(text) is None and row not in self.rows[:1]:
                return text
        return ""

    def _from_names(self, labels: list[str], split: bool) -> list[Heading]:
        columns = list(zip(self.columns, labels, strict=True))
        quoted = {key(_BREAK.split(label)[-1]) for label in labels} >= {"high", "low", "close"}
        parts = _split(columns) if split or quoted else {}
        owners = {part.name for part in parts.values()}
        headings = []
        for column, label in columns:
            name, unit = without_brackets(label)
            name = coded[1] if (coded := _TITLE_WITH_KEY.fullmatch(name)) else name
            pieces = _BREAK.split(label)
            unknown_field = len(pieces) > 1 and {pieces[0], pieces[-1]} & owners
            no_name = FIELDS.get(key(label)) in SIDE_FIELDS or key(label) in SUMMARY_COLUMNS
            aside = unknown_field or (
                no_name and split and len(columns) > 1 and not label.isupper()
            )
            plain = Heading(column, label, OTHER if aside else VALUE, "", name, unit)
            headings.append(parts.get(column, plain))
        return headings

    def _completed(self, headings: list[Heading]) -> list[Heading]:
        return [
            replace(
                heading,
                unit_text=" ".join(
                    [
                        heading.unit_text,
                        *(self.layout.above[r][heading.column] for r in self.unit_rows),
                    ]
                ).strip(),
                context=tuple(self.layout.labels(heading.column)),
            )
            for heading in headings
        ]
