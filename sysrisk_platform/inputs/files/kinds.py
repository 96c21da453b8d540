"""Which kind of data each track is, from --as, the sheet's name, the columns or the file's name."""

import re
from collections import defaultdict
from dataclasses import replace

from sysrisk_platform.errors import InputError
from sysrisk_platform.inputs.files.amounts import CAP_FIELDS, SHEET_FIELDS
from sysrisk_platform.inputs.files.headers import heading_of
from sysrisk_platform.inputs.files.job import Job, listed
from sysrisk_platform.inputs.files.naming import credit_index, is_index, macro_name
from sysrisk_platform.inputs.files.prices import CLOSES, PRICE_FIELDS
from sysrisk_platform.inputs.files.rates import MACRO_FIELDS, SPREAD_FIELDS
from sysrisk_platform.inputs.files.tracks import Track
from sysrisk_platform.inputs.files.vocabulary import (
    FIELDS,
    FRED_CODE,
    FRED_SERIES,
    MACRO_HEADERS,
    MAY_BE_NAMES,
    SHEET_KINDS,
    VALUE,
    Field,
    key,
)
from sysrisk_platform.settings import suggestion

READ_FROM = {
    "prices": PRICE_FIELDS,
    "market": PRICE_FIELDS,
    "market_caps": (*CAP_FIELDS, "shares"),
    "balance_sheets": SHEET_FIELDS,
    "cds": SPREAD_FIELDS,
    "macro": MACRO_FIELDS,
}
_GENERIC = {"value", "quote", "close", "bid", "ask", "other", "unknown"}
_CDS_LABEL = re.compile(r"(?<![a-z])cdsi?(?![a-z])|\dY[A-Z]{3,4}=", re.IGNORECASE)
_INDEX_FIELDS = {"index_level": "close", "index_return": "total_return"}


def kind_of_name(stem: str) -> str | None:
    """The kind that a file's name states, as `market_caps.csv` or `bank_cds_2024.csv` do."""
    words = re.split(r"[\W_]+", stem.lower())
    stated = {SHEET_KINDS.get(word) for word in words + list(map(str.__add__, words, words[1:]))}
    for kind in ("cds", "market_caps", "macro", "prices"):
        if kind in stated and not {"shares", "returns"} & set(words):
            return kind
    whole = SHEET_KINDS.get(key(stem))
    return whole if whole not in ("unused", "prices") else None


def by_kind(tracks: list[Track], stated: str | None, job: Job) -> dict[str, list[Track]]:
    """One sheet's tracks. `stated` is the kind that --as or the sheet's name gives."""
    if stated:
        return {stated: _for_kind(_without_other_markets(tracks, stated, job), stated, job)}
    owners = defaultdict(list)
    for track in tracks:
        owners[track.name].append(track)
    layout = tracks[0].source.layout
    headers = {key(label) for column in range(len(layout.body)) for label in layout.labels(column)}
    macro = bool(headers & MACRO_HEADERS) or any(
        name.upper() in FRED_SERIES or FRED_CODE.fullmatch(name) for name in owners
    )
    found: dict[str, list[Track]] = defaultdict(list)
    for name, own in owners.items():
        for kind in _inferred(job.options.name or name, own, macro, job):
            found[kind] += own
    return {kind: _for_kind(own, kind, job) for kind, own in found.items()}


def _says_cds(track: Track) -> bool:
    return bool(_CDS_LABEL.search(" ".join([track.name, *track.source.heading.context])))


def _without_other_markets(tracks: list[Track], kind: str, job: Job) -> list[Track]:
    """Bloomberg calls a share's price and a CDS spread both PX_LAST, and one sheet may mix them."""
    spreads = [track for track in tracks if _says_cds(track)]
    shares = [track for track in tracks if track.name.lower().endswith(" equity")]
    others = {"cds": shares, "prices": spreads, "market": spreads}.get(kind, [])
    if not (spreads and others and len(others) < len(tracks)):
        return tracks
    job.note(f"left out, as they are not {kind}", *(track.name or track.label for track in others))
    return [track for track in tracks if track not in others]


def _inferred(name: str, tracks: list[Track], macro: bool, job: Job) -> list[str]:
    held = {track.holds for track in tracks}
    if macro_name(name) or name in job.inputs.series:
        return ["macro"]
    if "spread" in held or credit_index(name) or (held <= _GENERIC and any(map(_says_cds, tracks))):
        return ["cds"]
    if held <= _GENERIC:
        if key(name) in ("sp500", "djia", "nasdaqcom") and macro:
            return ["market"]
        if kind := "macro" if macro else kind_of_name(job.stem):
            return [kind]
    priced = held & set(PRICE_FIELDS) - {"value", "quote"}
    equity = "quote" in held and (name.lower().endswith(" equity") or is_index(name))
    kinds = ["prices"] * bool(priced or equity)
    kinds += ["market_caps"] * bool(
        "market_cap" in held or ("shares" in held and held & set(CLOSES))
    )
    kinds += ["balance_sheets"] * bool(held & {"assets", "liabilities"})
    if not kinds and held != {"other"}:
        raise InputError(
            f"nothing says what kind of data {listed(repr(t.name or t.label) for t in tracks)} is. "
            "Pass --as with prices, market, market_caps, balance_sheets, cds or macro; in the "
            "inbox, put the file in a folder of that name"
        )
    return kinds or ["prices"]


def _for_kind(tracks: list[Track], kind: str, job: Job) -> list[Track]:
    """The tracks, with the columns of no stated meaning given the one that the kind implies."""
    wanted = READ_FROM[kind]
    if job.options.column:
        tracks = _chosen(tracks, kind, job.options.column)
    elif kind == "market" and any(track.holds in _INDEX_FIELDS for track in tracks):
        tracks = [track for track in tracks if track.holds in _INDEX_FIELDS]
    elif not any(track.holds in wanted for track in tracks):
        unknown = {
            t.source
            for t in tracks
            if t.field is None and t.source.layout.samples[t.source.heading.column]
        }
        if len(unknown) == 1 and kind != "balance_sheets":
            job.note(
                "values read from the only column that could hold them",
                unknown.copy().pop().heading.label,
            )
            tracks = [replace(t, field=VALUE) if t.source in unknown else t for t in tracks]
    elif kind == "macro":
        # Beside `spread` or `rate`, an unknown header is one more series.
        plain = all(not t.name and t.holds in ("unknown", "spread", "value") for t in tracks)
        if plain and len(tracks) > 1:
            tracks = [replace(track, field=VALUE, name=track.label) for track in tracks]

    stem = "" if key(job.stem) in MAY_BE_NAMES else key(job.stem)
    implied = FIELDS.get(key(tracks[0].source.layout.sheet.name)) or FIELDS.get(stem)
    if job.options.kind in ("prices", "market") and job.options.unit in ("decimal", "percent"):
        implied = Field("total_return")
    if implied and implied.name in (*wanted, "bid", "ask") and implied.name != "shares":
        tracks = [replace(t, field=implied) if t.field == VALUE else t for t in tracks]
    return [_as_index(track) if kind == "market" else track for track in tracks]


def _as_index(track: Track) -> Track:
    """CRSP repeats the market's return beside every security's."""
    if track.holds not in _INDEX_FIELDS:
        return track
    name = "CRSP_VW" if track.source.heading.word == "vwretd" else "SP500"
    return replace(track, field=Field(_INDEX_FIELDS[track.holds]), name=name, aliases=())


def _chosen(tracks: list[Track], kind: str, column: str) -> list[Track]:
    def headers(track: Track) -> list[str]:
        heading = track.source.heading
        return [heading.label, track.name, heading.word, *heading.context]

    exact = {track for track in tracks if column in headers(track)}
    picked = exact or {t for t in tracks if key(column) in filter(None, map(key, headers(t)))}
    meaning = heading_of(0, column).field
    only_names = all(track.field == VALUE for track in tracks)
    if not picked and only_names and meaning and meaning.name in READ_FROM[kind]:
        return [replace(track, field=meaning) for track in tracks]
    if not picked:
        labels = dict.fromkeys(track.label for track in tracks)
        raise InputError(f"it has no column '{column}'; {suggestion(column, labels)}")

    whole_series = all(key(column) == key(track.name) for track in picked)
    if whole_series:
        return [track for track in tracks if track in picked]
    usable = {*READ_FROM[kind], *(_INDEX_FIELDS if kind == "market" else ())}
    default = Field("liabilities") if kind == "balance_sheets" else VALUE
    chosen = [t if t.holds in usable else replace(t, field=default) for t in tracks if t in picked]
    rivals = {track.holds for track in chosen} if kind == "balance_sheets" else usable
    if any(track.holds in _INDEX_FIELDS for track in chosen):
        return chosen
    return chosen + [t for t in tracks if t not in picked and t.holds not in rivals]
