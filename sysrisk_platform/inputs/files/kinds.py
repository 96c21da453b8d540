"""Which kind of data each track is, from --as, the sheet's name, the columns or the file's name."""

import re
from collections import defaultdict
from dataclasses import replace

from sysrisk_platform.declarations import InputError, suggestion

from .amounts import CAP_FIELDS, SHEET_FIELDS
from .fx import RATE_FIELDS, are_ecb_rates, pair_of
from .headers import heading_of
from .job import Job, listed
from .naming import credit_index, is_index, macro_name
from .prices import CLOSES, PRICE_FIELDS
from .rates import MACRO_FIELDS, SPREAD_FIELDS
from .tracks import Track
from .units import split_unit
from .vocabulary import (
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
from .volumes import VOLUME_FIELDS

READ_FROM = {
    "prices": PRICE_FIELDS,
    "market": PRICE_FIELDS,
    "market_caps": (*CAP_FIELDS, "shares"),
    "balance_sheets": SHEET_FIELDS,
    "cds": SPREAD_FIELDS,
    "macro": MACRO_FIELDS,
    "volumes": (*VOLUME_FIELDS, "value"),
    "fx": RATE_FIELDS,
}
_GENERIC = {"value", "quote", "close", "bid", "ask", "other", "unknown", *VOLUME_FIELDS}
_CDS_LABEL = re.compile(r"(?<![a-z])cdsi?(?![a-z])|\dY[A-Z]{3,4}=", re.IGNORECASE)
_MAIN_FIELDS = {
    "prices": "price",
    "market": "price",
    "market_caps": "market_cap",
    "balance_sheets": "liabilities",
    "cds": "spread",
    "volumes": "volume",
}
_INDEX_FIELDS = {"index_level": "close", "index_return": "total_return"}


def kind_of_name(stem: str) -> str | None:
    """The kind that a file's name states, as `market_caps.csv` or `bank_cds_2024.csv` do."""
    words = re.split(r"[\W_]+", stem.lower())
    stated = {SHEET_KINDS.get(word) for word in words + list(map(str.__add__, words, words[1:]))}
    for kind in ("cds", "market_caps", "macro", "prices"):
        if kind in stated and not {"shares", "returns"} & set(words):
            return kind
    whole = SHEET_KINDS.get(key(split_unit(stem)[0]))
    return whole if whole not in ("unused", "prices") else None


def by_kind(tracks: list[Track], stated: str | None, job: Job) -> dict[str, list[Track]]:
    """One sheet's tracks. `stated` is the kind that --as or the sheet's name gives."""
    if stated:
        return {stated: _for_kind(_without_other_markets(tracks, stated, job), stated, job)}
    owners = defaultdict(list)
    for track in tracks:
        owners[track.name].append(track)
    if are_ecb_rates(owners, job):
        return {"fx": tracks}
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
    if pair_of(name):
        return ["fx"]
    if "spread" in held or credit_index(name) or (held <= _GENERIC and any(map(_says_cds, tracks))):
        # Beside a plain `spread`, a `price` is the contract's own.
        named_cds = not credit_index(name) and any(
            track.holds == "spread" and "cds" in track.source.heading.word for track in tracks
        )
        others = [track for track in tracks if track.holds not in ("spread", "value", "quote")]
        shares = named_cds and {"close", "adjusted", "market_cap"} & {t.holds for t in others}
        return ["cds", *(_inferred(name, others, False, job) if shares else ())]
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
    if not kinds and held & set(VOLUME_FIELDS) and held <= set(VOLUME_FIELDS):
        return ["volumes"]
    if not kinds and not held <= {"other", *VOLUME_FIELDS}:
        raise InputError(
            f"nothing says what kind of data {listed(repr(t.name or t.label) for t in tracks)} is. "
            "Pass --as with prices, market, market_caps, balance_sheets, volumes, cds, macro or "
            "fx; in the inbox, put the file in a folder of that name"
            + advice_on_fields("prices", tracks)
        )
    return kinds or ["prices"]


def advice_on_fields(kind: str, tracks: list[Track]) -> str:
    """The command to try if a column's header means nothing to the reader."""
    unknown = [track for track in tracks if track.field is None and track.label]
    if not unknown:
        return ""
    field, label = _MAIN_FIELDS.get(kind, "value"), unknown[0].label
    command = unknown[0].source.job.command(**{field: label})
    return f". --map says what a column holds; if '{label}' is the {field}: {command}"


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

    sheet, stem = (key(split_unit(n)[0]) for n in (tracks[0].source.layout.sheet.name, job.stem))
    implied = FIELDS.get(sheet) or (None if stem in MAY_BE_NAMES else FIELDS.get(stem))
    if kind == "volumes":
        if any(track.holds in VOLUME_FIELDS for track in tracks):
            return tracks
        implied = implied if implied and implied.name in VOLUME_FIELDS else Field("volume")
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
    default = Field({"balance_sheets": "liabilities", "volumes": "volume"}.get(kind, "value"))
    chosen = [t if t.holds in usable else replace(t, field=default) for t in tracks if t in picked]
    rivals = {track.holds for track in chosen} if kind == "balance_sheets" else usable
    if any(track.holds in _INDEX_FIELDS for track in chosen):
        return chosen
    return chosen + [t for t in tracks if t not in picked and t.holds not in rivals]
