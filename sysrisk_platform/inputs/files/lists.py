"""The tables that are not series: banks, their groups, and crisis ranges."""

import re

import numpy as np
import pandas as pd

from sysrisk_platform.countries import major
from sysrisk_platform.declarations import InputError

from .currencies import currency_in
from .date_spellings import spelling
from .dates import DateColumn, read_dates
from .job import Job
from .naming import checked, mapped, tidy
from .numbers import is_missing
from .sheets import Sheet
from .vocabulary import NAMES, key, words

_BANK = [frozenset(w for w, r in NAMES.items() if r == rank) for rank in range(4)]
_GROUP = [
    words("group, group name, gruppe, groupe, grupo"),
    words("sector, type, category"),
    words("country, region"),
]
_NAME = [words("name, crisis, event, episode, label, krise, crise, nom, nombre")]
_FACTS = {
    "name": [words("name, bank name, company name, company, full name, long name, institution")],
    "country": [words("country, country code, country iso code, domicile, land, pays, país")],
    "currency": [
        words("listing currency, trading currency, price currency, quote currency"),
        words("currency, ccy, crncy, währung, devise"),
    ],
    "reporting_currency": [
        words("reporting currency, reported currency, financial currency, eqy_fund_crncy")
    ],
    "calendar": [words("calendar, trading calendar, exchange calendar, mic")],
    "market": [words("market, market index, benchmark, index")],
    "capital_ratio": [words("capital ratio, prudential ratio")],
}
_COUNT = [words("count")]
_START = [words("start, start date, from, begin, beginn, von, début, inicio"), words("date")]
_END = [words("end, end date, to, until, ende, bis, fin")]


def _column(row: tuple[str, ...], tiers: list[frozenset[str]]) -> int:
    keys = list(map(key, row))
    return next((c for tier in tiers for c, word in enumerate(keys) if word in tier), -1)


def _header(sheet: Sheet, *wanted: list[frozenset[str]]) -> tuple[int, list[int]] | None:
    """The first row of data, and the columns, under the first row that has all these headers."""
    for number, row in enumerate(sheet.top):
        found = [_column(row, tiers) for tiers in wanted]
        if -1 not in found:
            return number + 1, found
    return None


def _rows(
    sheet: Sheet, start: int, columns: list[int], required: int | None = None
) -> list[tuple[int, list[str]]]:
    """The first `required` columns, by default all, may have no empty cell."""
    cells = zip(*(sheet.columns[column][start:].strings() for column in columns), strict=True)
    rows = [(n, [tidy(cell) for cell in row]) for n, row in enumerate(cells, start) if any(row)]
    while rows and re.match(r"```|#|\w+: ", rows[-1][1][0]) and not any(rows[-1][1][1:]):
        rows.pop()  # A footnote.
    for number, row in rows:
        if not all(row[:required]):
            place = sheet.where(number, columns[row.index("")])
            raise InputError(f"{place} is empty; fill it in or remove the row")
    return rows


def kind_of_list(sheet: Sheet) -> str | None:
    """For a file that is one of these by its header alone."""
    narrow = len(sheet.columns) <= 4
    if narrow and _header(sheet, _NAME, _START[:1], _END):
        return "crises"
    if any(spelling(cell, numeric=True) for row in sheet.top for cell in row if len(cell) > 4):
        return None
    facts = [tier for name, tiers in _FACTS.items() if name != "name" for tier in tiers]
    if _header(sheet, _BANK, facts):
        return "banks"
    return "groups" if narrow and has_groups(sheet) else None


def has_groups(sheet: Sheet) -> bool:
    return bool(_header(sheet, _BANK, _GROUP[:1]))


def read_banks(sheet: Sheet, job: Job) -> pd.DataFrame:
    """A ticker on each row, and any of the facts that we keep about a bank."""
    facts = [tier for tiers in _FACTS.values() for tier in tiers]
    if not (found := _header(sheet, _BANK, facts)):
        raise InputError(
            f"{sheet.where()} needs a header with `ticker` and any of {', '.join(_FACTS)}"
        )
    start, (own, _) = found
    header = sheet.top[start - 1]
    columns = {name: c for name, tiers in _FACTS.items() if (c := _column(header, tiers)) >= 0}
    kept = {own, *columns.values(), _column(header, _GROUP[:1])}
    if others := [label for c, label in enumerate(header) if label and c not in kept]:
        job.note("columns left out, as they are no fact that is kept about a bank", *others)
    banks: dict[str, dict[str, str | float | None]] = {}
    for number, (ticker, *cells) in _rows(sheet, start, [own, *columns.values()], required=1):
        ticker = mapped([ticker], job.inputs.tickers) or checked(ticker, job.doubtful_encoding)
        stated = {
            name: _fact(name, cell, sheet.where(number, column), job)
            for (name, column), cell in zip(columns.items(), cells, strict=True)
        }
        if banks.get(ticker, stated) != stated and not job.options.duplicates:
            raise InputError(
                f"{sheet.where(number)}: {ticker} has two rows that differ; remove one, or pass "
                "--duplicates first or --duplicates last"
            )
        if ticker not in banks or job.options.duplicates == "last":
            banks[ticker] = stated
    rows = pd.DataFrame([{"ticker": ticker, **stated} for ticker, stated in banks.items()])
    if job.currency and len(rows):
        rows["currency"] = [stated.get("currency") or job.currency for stated in banks.values()]
    return rows.astype({"capital_ratio": float}) if "capital_ratio" in rows else rows


def _fact(name: str, cell: str, where: str, job: Job) -> str | float | None:
    if is_missing(cell):
        return None
    if name.endswith("currency"):
        if not (code := currency_in(cell)):
            raise InputError(f"'{cell[:40]}' ({where}) is no currency; write a code such as EUR")
        return code if name == "currency" else major(code)
    if name == "capital_ratio":
        written = re.fullmatch(r"([0-9]*[.,]?[0-9]+) ?(%?)", cell)
        ratio = float(written[1].replace(",", ".")) if written else np.inf
        # No bank must hold all of its assets as capital, so 5.5 is percent.
        if (ratio := ratio / 100 if ratio >= 1 or cell.endswith("%") else ratio) >= 1:
            raise InputError(f"'{cell[:40]}' ({where}) is no capital ratio; write 0.055 or 5.5%")
        return ratio
    if name == "market":
        cell = mapped([cell], job.inputs.tickers) or cell
    return checked(cell, job.doubtful_encoding)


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
