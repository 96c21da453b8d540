"""Columns of numbers: their decimal mark, their signs, and the cells that mean "missing"."""

import re
import unicodedata
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sysrisk_platform.declarations import InputError

from .job import Job
from .sheets import Cells, Sheet
from .units import CURRENCY
from .vocabulary import MISSING, MISSING_PATTERN

_POWERS = {"k": 3, "m": 6, "mn": 6, "mm": 6, "mio": 6, "b": 9, "bn": 9, "mrd": 9, "t": 12, "tn": 12}
_SUFFIX_UNITS = {"%": "percent", "bp": "bp", "bps": "bp", **dict.fromkeys(_POWERS, "units")}
_UNITS = (None, "percent", "bp", "units")
_DECORATED = re.compile(
    rf"(?P<lead>[-+(]?) ?(?P<before>{CURRENCY})? ?(?P<sign>[-+(]?) ?"
    r"(?P<body>[.,]?[0-9](?:[0-9.,' ]*[0-9])?\.?(?:e[-+]?[0-9]+)?) ?"
    rf"(?:(?P<suffix>{'|'.join(_SUFFIX_UNITS)})\.?)? ?(?P<after>{CURRENCY})? ?(?P<trail>-|\)%?)?"
)
_TYPOGRAPHY = str.maketrans({"\u2212": "-", "\u2013": "-", "\u2019": "'"})
_BARE = r"^-?[0-9]+([.,][0-9]+)?$"


def _grammar(decimal: str, thousands: str) -> str:
    grouped = (
        rf"[1-9]\d{{0,2}}([{thousands}' ]\d{{3}})+|[1-9]\d?([{thousands}]\d\d)+[{thousands}]\d{{3}}"
    )
    return rf"^-?((\d+|{grouped})([{decimal}]\d*)?|[{decimal}]\d+)(e[-+]?\d+)?$"


_GRAMMARS = {"point": _grammar(".", ","), "comma": _grammar(",", ".")}


class _Written(NamedTuple):
    digits: str
    """With its sign and separators, and nothing else."""
    suffix: str = ""
    currency: str = ""


@dataclass(frozen=True)
class Numbers:
    values: np.ndarray
    unit: str | None
    """What the cells themselves state, as `0.15%` or `1.2B` do."""
    currencies: np.ndarray | None = None
    """Each cell's currency sign, if any has one."""


def is_missing(text: str) -> bool:
    lower = text.lower()
    return lower in MISSING or bool(MISSING_PATTERN.fullmatch(lower))


def is_number(text: str) -> bool:
    found = _written(text)
    return bool(found and any(re.match(form, found.digits) for form in _GRAMMARS.values()))


def _written(text: str) -> _Written | None:
    if len(text) > 60:
        return None
    plain = unicodedata.normalize("NFKC", text).lower().translate(_TYPOGRAPHY).strip("=\"'")
    if not (found := _DECORATED.fullmatch(plain)):
        return None
    signs = found["lead"] + found["sign"] + (found["trail"] or "")[:1]
    if signs not in ("", "+", "-", "()"):
        return None
    suffix = "%" if plain.endswith("%") else found["suffix"] or ""
    currency = found["before"] or found["after"] or ""
    if currency in ("gbp", "zac"):
        # Only its case tells pence from pounds.
        currency = re.findall(currency, unicodedata.normalize("NFKC", text), re.IGNORECASE)[0]
    return _Written("-" * (signs in ("-", "()")) + found["body"], suffix, currency)


def _matches(text: pa.Array, pattern: str) -> np.ndarray:
    return pc.match_substring_regex(text, pattern).to_numpy(zero_copy_only=False)


def marks_shown(cells: list[str]) -> set[str]:
    """The decimal marks that these cells prove."""
    digits = [found.digits for found in map(_written, cells) if found]
    fits = ([mark for mark, form in _GRAMMARS.items() if re.match(form, d)] for d in digits)
    return {marks[0] for marks in fits if len(marks) == 1}


def read_numbers(
    cells: Cells,
    job: Job,
    sheet: Sheet,
    where: Callable[[int], str],
    neighbours: Callable[[], set[str]],
    *,
    letter_codes: bool = False,
) -> Numbers:
    """NaN where missing. `neighbours` gives the decimal marks that the other columns prove."""
    values = np.full(len(cells.text), np.nan) if cells.typed is None else cells.typed.copy()
    if np.isinf(values).any():
        raise InputError(f"{where(int(np.isinf(values).argmax()))} is infinite; correct it")
    units = np.full(len(values), _UNITS.index("percent" if cells.percent else None), np.int8)
    values *= 100 if cells.percent else 1
    rows = np.flatnonzero(pc.binary_length(cells.text).to_numpy())

    def cite(position: int) -> str:
        return f"'{cells.text[rows[position]].as_py()[:60]}' ({where(int(rows[position]))})"

    currencies = None
    if len(rows):
        digits, suffixes, signs = _undecorated(cells.text.take(rows), job, cite, letter_codes)
        if signs is not None:
            currencies = np.full(len(values), "", object)
            currencies[rows] = signs
        values[rows] = _parsed(digits, job, sheet, cite, neighbours).to_numpy(zero_copy_only=False)
        units[rows] = _UNITS.index(None)
        for suffix, positions in suffixes.items():
            values[rows[positions]] *= 10.0 ** _POWERS.get(suffix, 0)
            units[rows[positions]] = _UNITS.index(_SUFFIX_UNITS[suffix])
        if np.isinf(values).any():
            raise InputError(
                f"{cite(int(np.isinf(values[rows]).argmax()))} is infinite; correct it"
            )

    stated = np.flatnonzero(np.nan_to_num(values) != 0)
    if len(stated) and (other := stated[units[stated] != units[stated[0]]]).size:
        raise InputError(
            f"{where(int(stated[0]))} and {where(int(other[0]))} are written in different units; "
            "give every number in the column the same sign for its unit, or none"
        )
    return Numbers(values, _UNITS[units[stated[0]]] if len(stated) else None, currencies)


def _undecorated(
    text: pa.Array, job: Job, cite: Callable[[int], str], letter_codes: bool
) -> tuple[pa.Array, dict[str, np.ndarray], np.ndarray | None]:
    """The digits, null where missing, the positions of each suffix, and the currency signs."""
    odd = ~_matches(text, _BARE)
    if not odd.any():
        return text, {}, None
    positions, encoded = np.flatnonzero(odd), text.filter(odd).dictionary_encode()
    codes = encoded.indices.to_numpy()
    found: list[_Written | None] = []
    for code, cell in enumerate(encoded.dictionary.to_pylist()):
        if is_missing(cell) or (letter_codes and len(cell) == 1 and cell.isalpha()):
            job.note("read as missing", f"'{cell[:24]}'")
            found.append(None)
        elif written := _written(cell):
            found.append(written)
        else:
            raise InputError(
                f"{cite(positions[np.argmax(codes == code)])} is not a number; correct or empty it"
            )
    digits = pa.array([f and f.digits for f in found], pa.string()).take(codes)
    suffix = np.array([f.suffix if f else "" for f in found])
    suffixes = {s: positions[(suffix == s)[codes]] for s in set(suffix.tolist()) - {""}}
    signs = None
    if any(f and f.currency for f in found):
        signs = np.full(len(text), "", object)
        signs[positions] = np.array([f.currency if f else "" for f in found], object)[codes]
    return pc.replace_with_mask(text, pa.array(odd), digits), suffixes, signs


def _parsed(
    digits: pa.Array,
    job: Job,
    sheet: Sheet,
    cite: Callable[[int], str],
    neighbours: Callable[[], set[str]],
) -> pa.Array:
    # Most columns show a decimal point at once, and a cast then proves the rest.
    start = digits[:50].drop_null().to_pylist()
    if job.options.decimal != "comma" and marks_shown(start) == {"point"}:
        with suppress(pa.ArrowInvalid):
            numbers = digits.cast(pa.float64())
            job.note("decimal mark", "point")
            return numbers
    mark = _decimal_mark(digits, job, sheet, cite, neighbours)
    plain = pc.replace_substring_regex(digits, "[,' ]" if mark == "point" else "[.' ]", "")
    return pc.replace_substring(plain, ",", ".").cast(pa.float64())


def _decimal_mark(
    digits: pa.Array,
    job: Job,
    sheet: Sheet,
    cite: Callable[[int], str],
    neighbours: Callable[[], set[str]],
) -> str:
    digits = digits.fill_null("0")
    misfits = {mark: np.flatnonzero(~_matches(digits, form)) for mark, form in _GRAMMARS.items()}
    if (neither := np.intersect1d(misfits["point"], misfits["comma"])).size:
        raise InputError(f"{cite(neither[0])} is not a number; correct or empty it")
    possible = [mark for mark, rows in misfits.items() if not rows.size]
    if (mark := job.options.decimal) and mark not in possible:
        raise InputError(f"{cite(misfits[mark][0])} does not fit --decimal {mark}")
    if not possible:
        raise InputError(
            f"one column has a decimal point in {cite(misfits['comma'][0])} and a decimal comma in "
            f"{cite(misfits['point'][0])}; write them one way"
        )
    marked = np.flatnonzero(_matches(digits, "[.,]"))
    if not marked.size:
        return "point"

    chosen: str | None = job.options.decimal or (possible[0] if len(possible) == 1 else None)
    if not chosen:
        shown = neighbours()
        chosen = shown.pop() if len(shown) == 1 else job.inputs.decimal
    # Whoever separates fields with commas does not group thousands with points.
    if not chosen and sheet.separator in (",", " ") and not _matches(digits, ",").any():
        chosen = "point"
    if not chosen:
        raise InputError(
            f"the numbers are ambiguous: the mark in {cite(marked[0])} can be a decimal mark or "
            "separate thousands, and no other number settles it. Pass --decimal point or "
            "--decimal comma"
        )
    job.note("decimal mark", chosen)
    return chosen
