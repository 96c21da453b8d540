"""Columns of dates: settling their order of day and month, and the day that a time stamp means."""

from collections.abc import Sequence
from datetime import date

import numpy as np

from sysrisk_platform.declarations import InputError

from .date_spellings import NUMERIC, SERIAL, Spelling, full_year, spelling
from .job import Job
from .sheets import Cells, Sheet

_NO_DATE = np.datetime64("NaT", "D")
_YEAR_MONTH_DAY = {"day-first": (2, 1, 0), "month-first": (2, 0, 1), "year-first": (0, 1, 2)}
_MONDAY, _FRIDAY, _SATURDAY, _SUNDAY = 0, 4, 5, 6
_HOUR = 3600
# Midnight in Tokyo, Mumbai, and central Europe or London's summer. No large exchange closes then.
_MIDNIGHTS_IN_UTC = (15 * _HOUR, 18.5 * _HOUR, 22 * _HOUR, 23 * _HOUR)
_SUNDAY_EXCHANGES = ("XTAE", "TASE", "XSAU")


class DateColumn:
    """Each different cell is parsed once, so a long table costs little more than its dates."""

    def __init__(self, sheet: Sheet, column: int, start: int, cells: Cells | None = None) -> None:
        self.sheet, self.column, self.start = sheet, column, start
        self.texts, self.codes = (cells or sheet.columns[column][start:]).distinct()
        self.spellings = [spelling(text, numeric=True) for text in self.texts]

    def cite(self, position: int) -> str:
        row = self.start + int(np.argmax(self.codes == position))
        return f"'{self.texts[position]}' ({self.sheet.where(row, self.column)})"

    def numeric(self) -> dict[int, Spelling]:
        return {i: s for i, s in enumerate(self.spellings) if s and s.style == NUMERIC}


def read_dates(columns: Sequence[DateColumn], job: Job) -> list[np.ndarray]:
    """Each column's days, NaT where a cell is not shaped like a date. They share one order."""
    order = _order(columns, job)
    return [_days(column, order, job) for column in columns]


def _as_date(found: Spelling, order: str) -> date | None:
    year, month, day = found.parts
    if found.style == NUMERIC:
        year, month, day = (found.parts[position] for position in _YEAR_MONTH_DAY[order])
    try:
        return date(full_year(year), month, day)
    except ValueError:
        return None


def _order(columns: Sequence[DateColumn], job: Job) -> str:
    cells = [(column, i, found) for column in columns for i, found in column.numeric().items()]
    if job.options.dates or not cells:
        return job.options.dates or "day-first"
    distinct = {found for _, _, found in cells}
    readings = {order: {s: _as_date(s, order) for s in distinct} for order in _YEAR_MONTH_DAY}
    possible = {
        order: [day for day in days.values() if day]
        for order, days in readings.items()
        if all(days.values())
    }
    if not possible:
        misfits = [
            next(column.cite(i) for column, i, found in cells if not readings[order][found])
            for order in ("day-first", "month-first")
        ]
        if misfits[0] == misfits[1]:
            raise InputError(f"{misfits[0]} is not a date; correct it")
        raise InputError(
            f"no one order fits the dates: {misfits[0]} is not day-first, and {misfits[1]} is not "
            "month-first; write them all one way, best as 2024-01-31"
        )
    if len(possible) > 1 and (days := possible.get("year-first")):
        # Most dates with two-digit years can be read year-first, as days scattered over decades.
        spans = {order: max(days) - min(days) for order, days in possible.items()}
        if min(spans, key=spans.__getitem__) != "year-first" or min(days).year < 1970:
            del possible["year-first"]
    if len({tuple(days) for days in possible.values()}) == 1:
        return next(iter(possible))
    if job.inputs.dates in possible:
        return str(job.inputs.dates)
    column, position, _ = next(c for c in cells if len({readings[o][c[2]] for o in possible}) > 1)
    raise InputError(
        f"the dates are ambiguous: {column.cite(position)} can be {' or '.join(possible)}, and no "
        f"other date settles which part is the day and which the month. Pass "
        f"{' or '.join(f'--dates {order}' for order in possible)}"
    )


def _days(column: DateColumn, order: str, job: Job) -> np.ndarray:
    found = {i: s for i, s in enumerate(column.spellings) if s}
    days = np.full(len(column.texts), _NO_DATE)
    for position, spelt in found.items():
        day = _as_date(spelt, order)
        if day is None or not 1700 <= day.year <= 2200:
            how = f" when read {order}" if spelt.style == NUMERIC else ""
            raise InputError(f"{column.cite(position)} is not a date{how}; correct it")
        days[position] = day
    _require_one_origin(column, found)
    job.note("dates", *sorted({order if s.style == NUMERIC else s.style for s in found.values()}))
    if any(spelt.seconds for spelt in found.values()):
        days[list(found)] += _shifts(days[list(found)], list(found.values()), job)
    return days[column.codes]


def _require_one_origin(column: DateColumn, found: dict[int, Spelling]) -> None:
    numeric = column.numeric()
    converted = {i: s for i, s in found.items() if s.style in ("year-month-day", SERIAL)}
    if (
        numeric
        and converted
        and all(max(s.parts[:2]) > 12 for s in numeric.values())
        and all(s.parts[2] <= 12 for s in converted.values())
    ):
        raise InputError(
            f"{column.cite(next(iter(numeric)))} is text but {column.cite(next(iter(converted)))} "
            "has been converted. A spreadsheet with the other order of day and month does that, "
            "and swaps the two in the dates it converts. Ingest the original file"
        )
    serials = {i: s for i, s in found.items() if s.style == SERIAL}
    if serials and all(s.parts[0] < 1970 for s in serials.values()):
        raise InputError(
            f"{column.cite(next(iter(serials)))} would be a spreadsheet date before 1970; if it "
            "is a day number of SAS or Stata, export the dates as 2024-01-31"
        )
    # A stray number among written dates is a value out of place, not a year or a serial number.
    bare = [i for i, s in found.items() if s.style.startswith(("years", "Unix", "months"))]
    if 0 < len(bare) < len(found) / 2:
        raise InputError(f"{column.cite(bare[0])} is not a day like the others; correct it")


def _shifts(days: np.ndarray, stamps: list[Spelling], job: Job) -> np.ndarray:
    """Days to add to stamps that another time zone has carried across midnight.

    The weekdays show it: stamps at one hour that run Sunday to Thursday belong to the next day.
    """
    seconds, utc = np.array([s.seconds for s in stamps]), np.array([s.utc for s in stamps])
    weekday = (days.astype(int) + 3) % 7
    shifts = np.zeros(len(days), int)
    for half_hour in np.unique(seconds[seconds > 0] // 1800):
        these = (seconds // 1800 == half_hour) & (seconds > 0)
        # Daylight saving moves a stamp by an hour.
        seen = set(weekday[(np.abs(seconds // 1800 - half_hour) <= 2) & (seconds > 0)].tolist())
        if job.settings.general.calendar in _SUNDAY_EXCHANGES:
            seen = {(day + 1) % 7 for day in seen}
        if _SUNDAY in seen and not seen & {_FRIDAY, _SATURDAY}:
            # One Sunday may be a real one, unless its stamp is in UTC or late at night.
            recurs = len(np.unique(days[weekday >= _SATURDAY])) > 1
            is_foreign = recurs | utc | (seconds >= 21 * _HOUR)
            shifts[these & is_foreign & (seconds >= 10 * _HOUR)] = 1
        elif _SATURDAY in seen and not seen & {_SUNDAY, _MONDAY} and len(seen) > 1:
            shifts[these & (seconds <= 10 * _HOUR)] = -1
        elif _FRIDAY not in seen or _SUNDAY in seen:
            shifts[these & utc & np.isin(seconds, _MIDNIGHTS_IN_UTC)] = 1
    for shift, side in ((1, "next"), (-1, "previous")):
        times = [f"{s // _HOUR:02}:{s // 60 % 60:02}" for s in np.unique(seconds[shifts == shift])]
        if times:
            job.note(f"time stamps from another time zone, moved to the {side} day", *times)
    job.note("times of day left out")
    return shifts
