"""The grid of cells that every file format is turned into."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

TOP_ROWS = 250
_PADDING = " \t\r\n\x00\x1a\u00a0\u200b\u200e\u200f\u202f\u3000\ufeff"


def _spelt(number: float) -> str:
    return str(int(number)) if number.is_integer() else repr(number)


@dataclass(frozen=True, eq=False)
class Cells:
    """One column. A cell that the file stores as a number is in `typed`, and blank in `text`."""

    text: pa.Array
    typed: np.ndarray | None = None
    percent: bool = False
    """The typed numbers are shown as percentages."""

    @classmethod
    def of_text(cls, text: pa.Array) -> "Cells":
        return cls(pc.utf8_trim(text.fill_null(""), _PADDING))

    @classmethod
    def of_values(cls, values: Sequence[Any]) -> "Cells":
        is_number = [type(value) in (float, int) for value in values]
        text = [
            "" if number or v is None else v.isoformat() if isinstance(v, date) else str(v)
            for v, number in zip(values, is_number, strict=True)
        ]
        typed = [v if number else np.nan for v, number in zip(values, is_number, strict=True)]
        cells = cls.of_text(pa.array(text, pa.string()))
        return cls(cells.text, np.array(typed, float)) if any(is_number) else cells

    @classmethod
    def joined(cls, parts: Sequence["Cells"]) -> "Cells":
        text = pa.concat_arrays([part.text for part in parts])
        if all(part.typed is None for part in parts):
            return cls(text)
        typed = [np.full(len(p.text), np.nan) if p.typed is None else p.typed for p in parts]
        return cls(text, np.concatenate(typed))

    def __getitem__(self, rows: slice | np.ndarray) -> "Cells":
        text = self.text[rows] if isinstance(rows, slice) else self.text.take(rows)
        return Cells(text, None if self.typed is None else self.typed[rows], self.percent)

    def values(self) -> list[str | float]:
        text = self.text.to_pylist()
        if self.typed is None:
            return text
        return [t if n != n else n for t, n in zip(text, self.typed.tolist(), strict=True)]

    def strings(self) -> list[str]:
        return [value if isinstance(value, str) else _spelt(value) for value in self.values()]

    def distinct(self) -> tuple[list[str], np.ndarray]:
        """The different cells as text, and each row's position among them."""
        encoded = self.text.dictionary_encode()
        texts, codes = encoded.dictionary.to_pylist(), encoded.indices.to_numpy().copy()
        if self.typed is not None:
            numeric = ~np.isnan(self.typed)
            numbers, positions = np.unique(self.typed[numeric], return_inverse=True)
            codes[numeric] = len(texts) + positions
            texts += map(_spelt, numbers.tolist())
        used, codes = np.unique(codes, return_inverse=True)
        return [texts[code] for code in used], codes

    @cached_property
    def filled(self) -> np.ndarray:
        filled = pc.binary_length(self.text).to_numpy() > 0
        return filled if self.typed is None else filled | ~np.isnan(self.typed)

    def sample(self, size: int = 40) -> list[str]:
        """Some of the cells that are not blank, from all along the column."""
        rows = np.flatnonzero(self.filled)
        return self[rows[:: max(1, len(rows) // size)]].strings()


@dataclass(eq=False)
class Sheet:
    columns: list[Cells]
    name: str = ""
    """Empty unless the file is a workbook."""
    separator: str = ""
    widths: np.ndarray | None = field(default=None, repr=False)
    """In delimited text, how many fields each row has."""
    turned: bool = False
    title: str = ""
    """What stood above the table before it was turned or reshaped."""

    @classmethod
    def of_columns(cls, columns: Iterable[Sequence[Any]]) -> "Sheet":
        return cls([Cells.of_values(column) for column in columns])

    @property
    def height(self) -> int:
        return len(self.columns[0].text) if self.columns else 0

    @cached_property
    def top(self) -> list[tuple[str, ...]]:
        """The first rows as text; the header is among them."""
        return list(zip(*(column[:TOP_ROWS].strings() for column in self.columns), strict=True))

    def transposed(self, title: str) -> "Sheet":
        rows = zip(*(column.values() for column in self.columns), strict=True)
        percent = {column.percent for column in self.columns if column.typed is not None} == {True}
        columns = [replace(Cells.of_values(row), percent=percent) for row in rows]
        return Sheet(columns, self.name, self.separator, turned=True, title=title)

    def where(self, row: int | None = None, column: int | None = None) -> str:
        """A place as a spreadsheet program would number it."""
        if self.turned:
            row, column = column, row
        parts = [f"sheet '{self.name}'"] if self.name else []
        parts += [] if row is None else [f"row {row + 1}"]
        parts += [] if column is None else [f"column {column + 1}"]
        return ", ".join(parts) or "the file"
