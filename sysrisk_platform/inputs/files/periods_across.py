"""Tables with a row for each firm and the period in each header, such as `Total assets 2022`."""

import re

from . import limits
from .amounts import SHEET_FIELDS
from .date_spellings import spelling
from .headers import heading_of
from .job import Job
from .numbers import is_missing, is_number
from .sheets import Cells, Sheet
from .vocabulary import NAMES, QUALIFIERS, key

_PERIOD_LAST = re.compile(
    r"(.*?\S)[\s_,(-]+(?:[fc]y ?)?((?:19|20)\d\d(?:[-/ ]?q[1-4]|[-/\d]{6})?)\)?"
)


def _item_and_period(label: str) -> tuple[str, str] | None:
    found = _PERIOD_LAST.fullmatch(" ".join(label.lower().split())) if len(label) < 200 else None
    if found and spelling(found[2], numeric=True):
        item = " ".join(label.split())[: found.end(1)]
        field = heading_of(0, item).field
        if field and field.name in (*SHEET_FIELDS, "market_cap"):
            return item, found[2]
    return None


def with_a_row_for_each_period(sheet: Sheet, job: Job) -> Sheet:
    for row, labels in enumerate(sheet.top[:20]):
        items = {c: found for c, label in enumerate(labels) if (found := _item_and_period(label))}
        body = [column[row + 1 :] for column in sheet.columns] if items else []
        owners = [c for c in range(len(body)) if key(labels[c]) in NAMES] or [
            column for column, cells in enumerate(body) if labels[column] and _is_text(cells)
        ][:1]
        if owners and sheet.height > row + 1:
            break
    else:
        return sheet
    kept = owners + [
        c for c, label in enumerate(labels) if QUALIFIERS.get(key(label)) == "currency"
    ]
    height = sheet.height - row - 1
    limits.require_shape(height * len(items), len(kept) + 3)

    def column(label: str, parts: list[Cells]) -> Cells:
        return Cells.joined([Cells.of_values([label]), *parts])

    def repeated(position: int) -> list[Cells]:
        return [Cells.of_values([found[position]] * height) for found in items.values()]

    job.note("the periods are in the headers; a year is taken to end on 31 December")
    if unused := [label for c, label in enumerate(labels) if label and c not in (*kept, *items)]:
        job.note("columns not used", *(" ".join(label.split()) for label in unused))
    columns = [
        *(
            column(
                labels[c] if key(labels[c]) in NAMES or c not in owners else "name",
                [body[c]] * len(items),
            )
            for c in kept
        ),
        column("period end", repeated(1)),
        column("item", repeated(0)),
        column("value", [body[c] for c in items]),
    ]
    return Sheet(
        columns, sheet.name, sheet.separator, title=" ".join(map(" ".join, sheet.top[:row]))
    )


def _is_text(cells: Cells) -> bool:
    sample = [cell for cell in cells.sample() if not is_missing(cell)]
    return bool(sample) and not any(is_number(cell) or spelling(cell) for cell in sample)
