"""The ways to write one date."""

import re
import unicodedata
from calendar import monthrange
from collections import defaultdict
from datetime import date, datetime, timedelta
from functools import lru_cache
from typing import NamedTuple

from .vocabulary import MONTHS, key

NUMERIC = "numeric"
SERIAL = "spreadsheet serial numbers"


class Spelling(NamedTuple):
    style: str
    parts: tuple[int, int, int]
    """Year, month and day; in the NUMERIC style, the three numbers as written."""
    seconds: int = 0
    utc: bool = False


_TIME = re.compile(
    r"(.*?\d)(?:t|,? +|:)(\d\d?):(\d\d)(?::(\d\d)(?:[.,]\d+)?)? ?([ap]m)?"
    r" ?(z|utc|gmt|[a-z]{1,2}[sd]?t)? ?([+-]\d\d(?::?\d\d)?)?(?: ?\[[\w/]+\]| [a-z]+/\w+)?"
)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_REMARK = re.compile(
    r"^(restated|reclassified|press release|as of|as at)( q[1-4])?:? +| \(?restated\)?$"
)
_THREE_NUMBERS = re.compile(r"(\d{1,4})([-/. ]) ?(\d\d?)\2 ?(\d{1,4})\.?")
_EAST_ASIAN = re.compile(r"(\d{4}) ?[年년] ?(\d\d?) ?[月월] ?(\d\d?) ?[日일]")
_QUARTERS = (
    re.compile(r"c?[qt](?P<n>[1-4])[-/ ']*(?P<year>\d{4}|\d\d)"),
    re.compile(r"(?P<n>[1-4])[qt][-/ ']*(?P<year>\d{4}|\d\d)"),
    re.compile(r"(cy)?(?P<year>\d{4})[-/ :.]*[qt](?P<n>[1-4])"),
)
_MONTH_LABELS = (
    re.compile(r"(?P<year>\d{4})(-|/|-?m)(?P<n>\d\d?)"),
    re.compile(r"(?P<n>\d\d?)[-/](?P<year>\d{4})"),
)


def _month_names() -> dict[str, int]:
    meanings = defaultdict(set)
    for language in MONTHS:
        for month, name in enumerate(map(key, language.split()), 1):
            for length in range(3, len(name) + 1):
                meanings[name[:length]].add(month)
    return {name: months.pop() for name, months in meanings.items() if len(months) == 1}


_MONTH_NAMES = _month_names()


def full_year(year: int) -> int:
    """Two digits mean the latest such year that is not beyond the next."""
    if year >= 100:
        return year
    return 2000 + year if 2000 + year <= date.today().year + 1 else 1900 + year


@lru_cache(maxsize=2**16)
def spelling(text: str, *, numeric: bool = False) -> Spelling | None:
    """None unless the text is shaped like a date. A bare number is one only if `numeric`."""
    if not 4 <= len(text) <= 60:
        return None
    text = unicodedata.normalize("NFKC", text).lower().strip("'=\"").replace("\u2013", "-")
    if re.fullmatch(r"-?[0-9]+([.,][0-9]+)?(e\+?[0-9]{1,2})?", text):
        return _from_number(float(text.replace(",", "."))) if numeric else None
    if "\n" in text.strip():
        # A statement's column says `Restated` or `Q3` above its date, or a unit below it.
        lines = (spelling(line.strip()) for line in text.splitlines())
        return next((s for s in lines if s and "last day" not in s.style), None)
    text = _REMARK.sub("", _WEEKDAY.sub("", text))
    if not (stamp := _TIME.fullmatch(text)):
        return _day(text) or _period(text)
    day = _day(stamp[1]) or (_from_number(float(stamp[1])) if stamp[1].isdecimal() else None)
    hour = int(stamp[2]) % 12 + 12 * (stamp[5] == "pm") if stamp[5] else int(stamp[2])
    utc = not stamp[7].strip("+-0:") if stamp[7] else stamp[6] in ("z", "utc", "gmt")
    seconds = 3600 * hour + 60 * int(stamp[3]) + int(stamp[4] or 0)
    return day and day._replace(seconds=seconds, utc=utc)


def _day(text: str) -> Spelling | None:
    if found := _THREE_NUMBERS.fullmatch(text):
        parts = int(found[1]), int(found[3]), int(found[4])
        lengths = len(found[1]), len(found[4])
        if lengths in ((4, 1), (4, 2)):
            return Spelling("year-month-day", parts)
        return Spelling(NUMERIC, parts) if lengths[0] <= 2 and lengths[1] in (2, 4) else None
    if found := _EAST_ASIAN.fullmatch(text):
        return Spelling("year-month-day", (int(found[1]), int(found[2]), int(found[3])))

    text = re.sub(r"(?<=\d)(st|nd|rd|th|er)\b| de\b", "", text)
    names, numbers = re.findall(r"[^\W\d_]+", text), re.findall(r"\d+", text)
    month = _MONTH_NAMES.get(key(names[0])) if len(names) == 1 else None
    lengths_seen = tuple(map(len, numbers))
    if month and lengths_seen in ((4,), (2,)):
        return _month_end("months", full_year(int(numbers[0])), month)
    if month and lengths_seen in ((1, 2), (2, 2), (1, 4), (2, 4), (4, 1), (4, 2)):
        day, year = map(int, numbers[::-1] if lengths_seen[0] == 4 else numbers)
        return Spelling("month names", (full_year(year), month, day))
    return None


def _period(text: str) -> Spelling | None:
    for style, months, patterns in (("quarters", 3, _QUARTERS), ("months", 1, _MONTH_LABELS)):
        for found in filter(None, (pattern.fullmatch(text) for pattern in patterns)):
            return _month_end(style, full_year(int(found["year"])), months * int(found["n"]))
    return None


def _month_end(periods: str, year: int, month: int) -> Spelling | None:
    if not (1 <= month <= 12 and 1700 <= year <= 2200):
        return None
    style = f"{periods}, each dated by its last day"
    return Spelling(style, (year, month, monthrange(year, month)[1]))


def _from_number(number: float) -> Spelling | None:
    if number.is_integer():
        whole = int(number)
        if 1900 <= whole <= 2100:
            return _month_end("years", whole, 12)
        if 190001 <= whole <= 210012:
            return _month_end("months", *divmod(whole, 100))
        if 17000101 <= whole <= 22001231:
            return Spelling("yyyymmdd", (whole // 10000, whole // 100 % 100, whole % 100))
    if 10_000 <= number < 80_000:
        return _moment(SERIAL, datetime(1899, 12, 30), number * 86400, utc=False)
    for per_second in (1, 1e3, 1e6, 1e9):
        if 1e8 <= number / per_second < 5e9:
            return _moment("Unix times", datetime(1970, 1, 1), number / per_second, utc=True)
    return None


def _moment(style: str, origin: datetime, seconds: float, *, utc: bool) -> Spelling:
    moment = origin + timedelta(seconds=round(seconds))
    return Spelling(style, (moment.year, moment.month, moment.day), round(seconds) % 86400, utc)
