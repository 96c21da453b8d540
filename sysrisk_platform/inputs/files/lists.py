"""The two tables that are not series: groups of banks, and crisis ranges."""

import re

import numpy as np
import pandas as pd

from sysrisk_platform.errors import InputError
from sysrisk_platform.inputs.files.date_spellings import spelling
from sysrisk_platform.inputs.files.dates import DateColumn, read_dates
from sysrisk_platform.inputs.files.job import Job
from sysrisk_platform.inputs.files.naming import checked, mapped, tidy
from sysrisk_platform.inputs.files.sheets import Sheet
from sysrisk_platform.inputs.files.vocabulary import NAMES, key, words

_BANK = [frozenset(w for w, r in NAMES.items() if r == rank) for rank in range(4)]
_GROUP = [
    words("group, group name, gruppe, groupe, grupo"),
    words("sector, type, category"),
    words("country, region"),
]
_NAME = [words("name, crisis, event, episode, label, krise, crise, nom, nombre")]
_COUNT = [words("count")]
_START = [words("start, start date, from, begin, beginn, von, début, inicio"), words("date")]
_END = [words("end, end date, to, until, ende, bis, fin")]


def _header(sheet: Sheet, *wanted: list[frozenset[str]]) -> tuple[int, list[int]] | None:
    """The first row of data, and the columns, under the first row that has all these headers."""
    for number, row in enumerate(sheet.top):
        keys = list(map(key, row))
        found = [
            next((c for tier in tiers for c, word in enumerate(keys) if word in tier), -1)
            for tiers in wanted
        ]
        if -1 not in found:
            return number + 1, found
    return None


def _rows(sheet: Sheet, start: int, columns: list[int]) -> list[tuple[int, list[str]]]:
    cells = zip(*(sheet.columns[column][start:].strings() for column in columns), strict=True)
    rows = [(n, [tidy(cell) for cell in row]) for n, row in enumerate(cells, start) if any(row)]
    while rows and re.match(r"```|#|\w+: ", rows[-1][1][0]) and not any(rows[-1][1][1:]):
        rows.pop()  # A footnote.
    for number, row in rows:
        if not all(row):
            place = sheet.where(number, columns[row.index("")])
            raise InputError(f"{place} is empty; fill it in or remove the row")
    return rows


def kind_of_list(sheet: Sheet) -> str | None:
    """For a file that is one of the two by its header alone."""
    if len(sheet.columns) > 4:
        return None
    if _header(sheet, _NAME, _START[:1], _END):
        return "crises"
    dated = any(spelling(cell, numeric=True) for row in sheet.top for cell in row if len(cell) > 4)
    return "groups" if not dated and _header(sheet, _BANK, _GROUP[:1]) else None


def read_groups(sheet: Sheet, firms: list[str], job: Job) -> pd.DataFrame:
    """A bank and its group on each row, or each group's count of the workbook's `firms`."""
    if firms and (found := _header(sheet, _NAME, _COUNT)):
        rows = _rows(sheet, *found)
        counts = [int(count) if count.isdecimal() else -1 for _, (_, count) in rows]
        if min(counts, default=0) < 0 or sum(counts) != len(firms):
            raise InputError(
                f"the counts in {sheet.where()} must be whole and add up to the {len(firms)} firms"
            )
        names = [checked(name, None) for _, (name, _) in rows]
        return pd.DataFrame({"bank": firms, "group_name": np.repeat(names, counts)})

    chosen = [words(job.options.column)] if job.options.column else _GROUP
    if not (found := _header(sheet, _BANK, chosen)):
        raise InputError(f"{sheet.where()} needs a header with the columns `bank` and `group`")
    groups: dict[str, str] = {}
    spellings: dict[str, str] = {}
    for number, (own, written) in _rows(sheet, *found):
        group = spellings.setdefault(key(written) or written, written)
        bank = mapped([own], job.inputs.tickers) or checked(own, job.doubtful_encoding)
        if groups.get(bank, group) != group and not job.options.duplicates:
            raise InputError(
                f"{sheet.where(number)}: {bank} is in both {groups[bank]} and {group}; remove one, "
                "or pass --duplicates first or --duplicates last"
            )
        if bank not in groups or job.options.duplicates == "last":
            groups[bank] = checked(group, job.doubtful_encoding)
    return pd.DataFrame({"bank": list(groups), "group_name": list(groups.values())})


def read_crises(sheet: Sheet, job: Job) -> pd.DataFrame:
    """An event with a single date is a range of one day."""
    found = _header(sheet, _NAME, _START, _END) or _header(sheet, _NAME, _START[1:], _START[1:])
    if not found:
        raise InputError(f"{sheet.where()} needs a header with `name`, `start_date` and `end_date`")
    start, columns = found
    rows = _rows(sheet, start, columns)
    dates = [DateColumn(sheet, column, start) for column in columns[1:]]
    first, last = read_dates(dates, job)
    ranges: dict[str, tuple[np.datetime64, np.datetime64]] = {}
    for number, (name, *_) in rows:
        span = first[number - start], last[number - start]
        if np.isnat(span).any() or span[1] < span[0]:
            raise InputError(f"{sheet.where(number)} needs a start date and an end date after it")
        opening = dates[0].spellings[dates[0].codes[number - start]]
        if opening and opening.style.endswith("last day"):
            period = pd.Timestamp(span[0]).to_period(opening.style[0].upper())
            span = np.datetime64(period.start_time.date()), span[1]
        if ranges.setdefault(checked(name, job.doubtful_encoding), span) != span:
            raise InputError(f"{sheet.where(number)}: a second crisis is named {name}; rename it")
    days = np.array(list(ranges.values()), "datetime64[us]").reshape(-1, 2)
    return pd.DataFrame({"name": list(ranges), "start_date": days[:, 0], "end_date": days[:, 1]})
