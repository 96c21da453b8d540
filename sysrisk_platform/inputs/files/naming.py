"""What each series is called in the workspace."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace

from sysrisk_platform.declarations import InputError
from sysrisk_platform.inputs.tables import KNOWN_SERIES

from . import limits
from .fx import pair_of
from .headers import BLOOMBERG_TICKER, heading_of
from .job import Job, listed
from .sheets import Sheet
from .tracks import Track
from .units import is_unit, split_unit
from .vocabulary import (
    CREDIT_INDEX_NAMES,
    FRED_SERIES,
    MARKET_INDICES,
    OTHER_SERIES,
    SHEET_KINDS,
    TICKER,
    key,
)

_MACRO_NAMES = {
    key(code): name
    for code, name in {
        **{name: name for name in KNOWN_SERIES},
        **FRED_SERIES,
        **OTHER_SERIES,
    }.items()
}
# Investing.com in several languages, CBOE, and Nasdaq.
_DOWNLOAD_NAME = re.compile(
    r"(.+?)[ _-]+(?:stock price history|historical (?:data|prices)|history|historische daten"
    r"|données historiques|dados históricos)|datos históricos (?:del? )?(.+)",
    re.IGNORECASE,
)
_EXCHANGE_NAME = re.compile(r"Quote-Equity-(.+)-[A-Z]{2}-\d\d-.*")
_STOOQ_NAME = re.compile(r"(\^?[a-z0-9-]{1,8})(?:[_.]us)?_[dwm]|([a-z0-9-]{1,8})\.us")
_NO_NAME = re.compile(
    r"(sheet|tabelle|feuil|hoja|foglio|planilha|book|data|daily|export)\d*|(19|20)\d\d|\d{,3}|\d{6,}"
)


def tidy(name: str) -> str:
    """As typed, but for line breaks and accents stored apart, which would split a series in two."""
    name = re.sub(r"\s*[\t\r\n]\s*", " ", unicodedata.normalize("NFC", name.strip()))
    return name.replace("\u00a0", " ")


def macro_name(name: str) -> str | None:
    # ALFRED appends the vintage to the code.
    return _MACRO_NAMES.get(key(re.sub(r"_\d{8}$", "", name)))


def credit_index(name: str) -> str | None:
    return next((n for n, form in CREDIT_INDEX_NAMES.items() if form.fullmatch(key(name))), None)


def is_index(name: str) -> bool:
    bloomberg = re.fullmatch(r"\S+ index", name, re.IGNORECASE)
    return key(name) in MARKET_INDICES or bool(bloomberg or re.fullmatch(r"[\^.][A-Z]\w+", name))


def mapped(names: Iterable[str], mapping: Mapping[str, str]) -> str | None:
    names = list(names)
    folded = {" ".join(tidy(k).casefold().split()): v for k, v in mapping.items()}
    exact = (mapping.get(name) for name in names)
    loose = (folded.get(" ".join(tidy(name).casefold().split())) for name in names)
    return next(filter(None, (*exact, *loose)), None)


def name_from_file(job: Job) -> str:
    """For a file that does not name its series: its own name, if that is a ticker. Else empty."""
    stem = re.sub(r" ?\(\d+\)$", "", job.stem)
    if download := _DOWNLOAD_NAME.fullmatch(stem):
        return download[1] or download[2]
    if stooq := _STOOQ_NAME.fullmatch(stem):
        return (stooq[1] or stooq[2]).upper()
    listed_in_settings = mapped([stem], {**job.inputs.tickers, **job.inputs.series})
    known = macro_name(stem) or credit_index(stem) or key(stem) in MARKET_INDICES
    if listed_in_settings or known or pair_of(stem):
        return stem
    if _NO_NAME.fullmatch(key(stem)) or key(stem) in SHEET_KINDS or job.names_only_a_kind:
        return (
            job.folder
            if job.is_in_a_tickers_folder and not _NO_NAME.fullmatch(key(job.folder))
            else ""
        )
    if job.is_exchange_file:
        return quoted[1] if (quoted := _EXCHANGE_NAME.fullmatch(stem)) else stem
    return stem if TICKER.fullmatch(stem) or BLOOMBERG_TICKER.fullmatch(stem) else ""


def name_from_sheet(sheet: str, *, several: bool) -> str:
    if _NO_NAME.fullmatch(key(sheet)) or key(split_unit(sheet)[0]) in SHEET_KINDS:
        return ""
    return sheet if several or TICKER.fullmatch(sheet) or BLOOMBERG_TICKER.fullmatch(sheet) else ""


def alike_across(sheets: dict[Sheet, list[Track]], job: Job) -> dict[Sheet, list[Track]]:
    """A series that one sheet heads by its name, and another by name and code, gets one name."""
    earlier: dict[str, str] = {}
    renamed = {}
    for sheet, tracks in sheets.items():
        owners = defaultdict(set)
        for track in tracks:
            for label in filter(None, (track.name, *track.aliases)):
                owners[label].add(track.name)
        # A label of several series, such as their currency, or of a field, names none of them.
        own = {t: min(names) for t, names in owners.items() if len(names) == 1 and _may_name(t)}
        names = {name: earlier[label] for label, name in own.items() if label in earlier}
        names = {old: new for old, new in names.items() if old and old not in earlier.values()}
        for old, new in names.items():
            job.note("named as in an earlier sheet", f"{old} as {new}")
        renamed[sheet] = [
            replace(t, name=names[t.name], aliases=(t.name, *t.aliases)) if t.name in names else t
            for t in tracks
        ]
        if len({track.name for track in tracks}) > 1:
            earlier = {label: names.get(name, name) for label, name in own.items()} | earlier
    return renamed


def _may_name(label: str) -> bool:
    return not (is_unit(label) or heading_of(0, label).field)


def final_names(tracks: list[Track], kind: str, job: Job) -> dict[str, str]:
    """Our name for each name in the file."""
    aliases: dict[str, list[str]] = {}
    for track in tracks:
        aliases.setdefault(track.name, [track.name]).extend(track.aliases)
    if job.options.name:
        if len(aliases) > 1:
            raise InputError(
                f"--name names a single series, but the file has {len(aliases):,}: "
                f"{listed(aliases)}. Leave it out, or choose one with --column"
            )
        name = tidy(job.options.name)
        return dict.fromkeys(aliases, (kind == "macro" and macro_name(name)) or checked(name, None))
    if "" in aliases:
        raise InputError(
            "neither the file nor its name says which series it holds; name it with --name, "
            "as in --name JPM" + tracks[0].source.layout.advice_on_names(job)
        )

    mapping = job.inputs.series if kind == "macro" else job.inputs.tickers
    chosen = {own: mapped(others, mapping) for own, others in aliases.items()}
    names = {own: chosen[own] or tidy(own) for own in aliases}
    order = list(_MACRO_NAMES)
    for own in sorted(aliases, key=lambda own: order.index(key(own)) if key(own) in order else 99):
        known = {"macro": macro_name, "cds": credit_index}.get(kind, lambda _: None)(own)
        if known and not chosen[own] and known not in names.values():
            names[own] = known
    for own, name in names.items():
        if name != tidy(own):
            job.note("renamed", f"{own} to {name}")
        checked(name, None if chosen[own] else job.doubtful_encoding)
    _require_distinct(names.values(), set(mapping.values()))
    return names


def checked(name: str, doubtful_encoding: str | None) -> str:
    if len(name) > limits.NAME_LENGTH or any(unicodedata.category(c) in ("Cc", "Cs") for c in name):
        raise InputError(
            f"the name {name[:60]!r} has control characters or is over the limit of "
            f"{limits.NAME_LENGTH} characters; correct it"
        )
    if doubtful_encoding and not name.isascii():
        raise InputError(
            f"it is not UTF-8, and too little text shows its code page. If the name '{name}' is "
            f"right, pass --encoding {doubtful_encoding}; if not, name another, such as cp1250, "
            "cp1251, gbk, cp932 or cp949"
        )
    return name


def _require_distinct(names: Iterable[str], targets: set[str]) -> None:
    seen: dict[str, str] = {}
    for name in names:
        twin = seen.setdefault(unicodedata.normalize("NFKC", name).casefold().rstrip("."), name)
        if twin != name and not {twin, name} <= targets:
            raise InputError(
                f"'{twin}' and '{name}' look like one series spelt in two ways; correct one, or "
                "map each to the name it should have under inputs.tickers in sysrisk.toml"
            )
