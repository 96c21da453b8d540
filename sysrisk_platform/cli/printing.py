"""Rows on the terminal, as a table, CSV or JSON."""

import csv
import json
import math
import sys
from collections.abc import Iterable, Sequence
from datetime import date, time
from decimal import Decimal
from typing import Any

from rich.cells import cell_len

Rows = Iterable[Sequence[Any]]

_LONGEST_RULE = 40


def print_table(names: Sequence[str], rows: Rows) -> None:
    """Columns are never cut to fit the terminal: a shortened number would be a wrong one."""
    rows = list(rows)
    columns = []
    for position, name in enumerate(names):
        values = [row[position] for row in rows]
        numeric = any(isinstance(value, int | float | Decimal) for value in values)
        cells = [name, *map(_cell, values)]
        width = max(map(cell_len, cells))
        is_last_text = position == len(names) - 1 and not numeric
        cells.insert(1, "-" * (min(width, _LONGEST_RULE) if is_last_text else width))
        gaps = [" " * (width - cell_len(cell)) for cell in cells]
        columns.append([g + c if numeric else c + g for g, c in zip(gaps, cells, strict=True)])
    for line in zip(*columns, strict=True):
        print("  ".join(line).rstrip())


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.1f}" if 1e4 <= abs(value) < 1e15 else f"{value:.5g}"
    return "NULL" if value is None else str(value)


def print_csv(names: Sequence[str], rows: Rows) -> None:
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(names)
    writer.writerows(rows)


def print_json(names: Sequence[str], rows: Rows) -> None:
    keys: list[str] = []
    for name in names:
        # A join can repeat a column's name, and an object would keep only one of them.
        while name in keys:
            name += "_1"
        keys.append(name)
    separator = ""
    sys.stdout.write("[")
    for row in rows:
        record = dict(zip(keys, map(_jsonable, row), strict=True))
        sys.stdout.write(separator + json.dumps(record, ensure_ascii=False, default=str))
        separator = ",\n"
    sys.stdout.write("]\n")


def _jsonable(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return [_jsonable(item) for item in value]
    if isinstance(value, dict):
        return {str(key): _jsonable(item) for key, item in value.items()}
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, float | Decimal):
        return float(value) if math.isfinite(value) else None
    return value
