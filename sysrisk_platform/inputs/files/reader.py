"""The steps from a file's sheets to a reading."""

from collections import defaultdict
from dataclasses import replace
from typing import Any

import pandas as pd

from sysrisk_platform.errors import InputError
from sysrisk_platform.inputs.files import naming, panel
from sysrisk_platform.inputs.files.edgar import read_company_facts
from sysrisk_platform.inputs.files.formats import open_content
from sysrisk_platform.inputs.files.job import Job, listed
from sysrisk_platform.inputs.files.kinds import by_kind, kind_of_name
from sysrisk_platform.inputs.files.layout import find_layout
from sysrisk_platform.inputs.files.lists import kind_of_list, read_crises, read_groups
from sysrisk_platform.inputs.files.results import TABLE_OF, nothing_read, rows_of, summary
from sysrisk_platform.inputs.files.sheets import Sheet
from sysrisk_platform.inputs.files.tables import Table, read_tables
from sysrisk_platform.inputs.files.tracks import Track
from sysrisk_platform.inputs.files.vocabulary import FIELDS, MAY_BE_NAMES, OTHER, SHEET_KINDS, key
from sysrisk_platform.inputs.reading import Reading
from sysrisk_platform.inputs.tables import BALANCE_SHEETS
from sysrisk_platform.settings.inputs import KINDS

_LISTS = {"groups": "bank_groups", "crises": "crises"}


def read_content(content: bytes, job: Job) -> Reading:
    opened = open_content(content, job)
    found = _company_facts(opened, job) if isinstance(opened, dict) else _read_sheets(opened, job)
    found = {kind: found[kind] for kind in KINDS if kind in found}
    parts = defaultdict(list)
    for kind, rows in found.items():
        parts[_LISTS.get(kind) or TABLE_OF[kind]].append(rows)
    tables = {name: pd.concat(rows, ignore_index=True) for name, rows in parts.items()}
    if "market" in found:
        indices = found["market"]["ticker"].unique()
        positions = range(1, len(indices) + 1)
        tables["market_indices"] = pd.DataFrame({"ticker": indices, "position": positions})
    notes = [summary(kind, rows) for kind, rows in found.items()]
    return Reading(job.file_name, tables, notes + job.notes())


def _company_facts(document: dict[str, Any], job: Job) -> dict[str, pd.DataFrame]:
    if job.options.kind not in (None, "balance_sheets"):
        raise InputError("it holds EDGAR company facts, which are read with --as balance_sheets")
    number, company = str(document.get("cik", "")), str(document.get("entityName") or "")
    name = job.options.name or naming.mapped([number, company, job.stem], job.inputs.tickers)
    from_file = "" if job.stem.startswith("CIK") else naming.name_from_file(job)
    if not (name := name or from_file or company):
        raise InputError("these company facts name no company; name it with --name")
    name = naming.checked(naming.tidy(name), None)
    rows = read_company_facts(document, name, job.settings.general.currency).tables
    job.note("EDGAR company facts: each period as first filed, and counted from that day")
    if name == company:
        job.note("the company's name stands for its ticker; give that with --name")
    return {"balance_sheets": rows["balance_sheets"][BALANCE_SHEETS.column_names]}


def _read_sheets(sheets: list[Sheet], job: Job) -> dict[str, pd.DataFrame]:
    is_panel = panel.is_panel(sheets)
    kinds = _sheet_kinds(sheets, is_panel, job)
    series_sheets = {sheet: kind for sheet, kind in kinds.items() if kind not in _LISTS}
    tracks = _tracks(series_sheets, job) if series_sheets else {}
    if is_panel:
        panel.with_conventions(tracks, job)
    panel.set_rate_apart(tracks, job)
    _set_indices_apart(tracks, job)

    found: dict[str, pd.DataFrame] = {}
    unread = []
    for kind in KINDS:
        if own := tracks.get(kind):
            rows = rows_of(kind, own, job)
            if rows is None:
                unread.append(kind)
            else:
                found[kind] = rows
    if unread and not found:
        raise nothing_read(unread[0], tracks[unread[0]])
    for kind in unread:
        job.note(f"warning: {kind} left out, as {nothing_read(kind, tracks[kind])}")
    _note_unused([track for own in tracks.values() for track in own], job)

    firms = list(found["prices"]["ticker"].unique()) if "prices" in found else []
    for sheet, listed_kind in kinds.items():
        if listed_kind in _LISTS and (sheet.height or len(kinds) == 1):
            if listed_kind == "groups" and is_panel:
                firms = list(naming.final_names(tracks.get("prices", []), "prices", job).values())
            rows = (
                read_crises(sheet, job)
                if listed_kind == "crises"
                else read_groups(sheet, firms, job)
            )
            found |= {listed_kind: rows} if len(rows) else {}
    if is_panel and job.options.kind:
        asked = {job.options.kind, *["market"] * (job.options.kind == "prices")}
        found = {name: rows for name, rows in found.items() if name in asked}
    if not found:
        raise InputError(f"it has no rows of {job.options.kind or 'data'}")
    return found


def _note_unused(tracks: list[Track], job: Job) -> None:
    """The fields passed over in series that were read; other notes tell of the other series."""
    used = [track for track in tracks if track.source.used]
    names, labels = {track.name for track in used}, {track.label for track in used}
    filled = (t for t in tracks if t.source.layout.samples[t.source.heading.column])
    if unused := [t.label for t in filled if t.name in names and t.label not in labels]:
        job.note("columns not used", *unused)


def _kind_of_sheet(sheet: Sheet, asked: str | None) -> str | None:
    """A sheet may be named for a kind, or for a field of prices, such as `Adj Close` or `Bid`."""
    word = key(sheet.name)
    if word in SHEET_KINDS or word not in FIELDS or word in MAY_BE_NAMES - {"bid", "ask"}:
        return SHEET_KINDS.get(word)
    if FIELDS[word] == OTHER:
        return None if sheet.name.isupper() else "unused"
    priced = FIELDS[word].name in ("adjusted", "close", "total_return", "log_return", "bid", "ask")
    return "prices" if priced and asked in (None, "prices") else None


def _sheet_kinds(sheets: list[Sheet], is_panel: bool, job: Job) -> dict[Sheet, str | None]:
    """The sheets to read, with the kind that --as or their names give."""
    asked = job.options.kind
    named = {sheet: _kind_of_sheet(sheet, asked) for sheet in sheets}
    if not is_panel:
        named |= {sheet: "unused" for sheet in sheets if key(sheet.name) == "shares"}
        # Only beside assets or liabilities does a sheet `Equity` mean book equity.
        if sum(kind == "balance_sheets" for kind in named.values()) == 1:
            named |= {sheet: None for sheet in sheets if key(sheet.name) == "equity"}
    kinds: dict[Sheet, str | None]
    if is_panel and (len(sheets) > 1 or asked in (None, "prices", "market")):
        kinds = {sheet: kind for sheet, kind in named.items() if kind not in (None, "unused")}
    elif asked:
        fitting = [sheet for sheet in sheets if named[sheet] == asked]
        # An index or a spread is a price too, if no other sheet says what it holds.
        loose = len(sheets) == 1 or set(named.values()) <= {None, "prices"}
        fitting = fitting or [sheet for sheet in sheets if not named[sheet] or loose]
        if not fitting:
            names = listed(sheet.name for sheet in sheets)
            raise InputError(f"none of its sheets, {names}, holds {asked}; choose one with --sheet")
        kinds = dict.fromkeys(fitting, asked)
    else:
        by_name = kind_of_name(job.stem)
        kinds = {
            sheet: kind or kind_of_list(sheet) or (by_name if by_name in _LISTS else None)
            for sheet, kind in named.items()
            if kind != "unused"
        }
    if left := [sheet.name for sheet in sheets if sheet not in kinds]:
        job.note("sheets not used", *left)
    return kinds


def _tracks(kinds: dict[Sheet, str | None], job: Job) -> dict[str, list[Track]]:
    layouts = {sheet: find_layout(sheet) for sheet in kinds}
    tables = {sheet: Table(layout, job) for sheet, layout in layouts.items() if layout}
    days = read_tables(list(tables.values()), job)
    per_sheet = {}
    for (sheet, table), own_days in zip(tables.items(), days, strict=True):
        if tracks := table.tracks(own_days, split=kinds[sheet] != "macro"):
            per_sheet[sheet] = tracks
    for sheet in kinds:
        if sheet not in per_sheet and (not per_sheet or _looks_like_data(sheet)):
            fullest = sheet if per_sheet else max(kinds, key=lambda s: s.height)
            raise _no_table(fullest, fullest in tables)
        if sheet not in per_sheet:
            job.note("sheets with no table left out", sheet.name)

    found: dict[str, list[Track]] = defaultdict(list)
    for sheet, tracks in per_sheet.items():
        several = len(per_sheet) > 1
        own = naming.name_from_sheet(sheet.name, several=several) if several else ""
        own = own or naming.name_from_file(job) or naming.name_from_sheet(sheet.name, several=False)
        if own and not job.options.name and any(not track.name for track in tracks):
            job.note("named after its sheet or file", own)
        if several or not job.options.name:
            tracks = [track if track.name else replace(track, name=own) for track in tracks]
        try:
            for kind, chosen in by_kind(tracks, kinds[sheet], job).items():
                found[kind] += chosen
        except InputError as error:
            if kinds[sheet] or not any(kinds.values()):
                raise
            job.note(f"warning: {sheet.where()} left out, as {error}. Add --sheet for it")
    return dict(found)


def _looks_like_data(sheet: Sheet) -> bool:
    """A sheet named for a kind of data must not be passed over because its dates are unreadable."""
    return key(sheet.name) in SHEET_KINDS and sum(map(any, sheet.top)) > 1


def _no_table(sheet: Sheet, dated: bool) -> InputError:
    rows = [" | ".join(filter(None, row))[:100] for row in sheet.top if any(row)]
    if dated:
        return InputError(f"{sheet.where()} has dates but no column of numbers beside them")
    if len(rows) < 2:
        return InputError(
            f"{sheet.where()} has no rows of data" + "".join(f", only '{r}'" for r in rows)
        )
    return InputError(
        f"{sheet.where()} has no column of dates beside numbers; it starts with '{rows[0]}' and "
        f"'{rows[1]}'. Head the column `date`, and write the dates as 2024-01-31 or 2024Q1; "
        "a fiscal period needs its last day"
    )


def _set_indices_apart(tracks: dict[str, list[Track]], job: Job) -> None:
    """Among banks' prices, a well-known index is no bank, and the VIX no price."""
    prices = tracks.get("prices", [])
    names = dict.fromkeys(track.name for track in prices)
    for own in names:
        name = job.options.name or naming.mapped([own], job.inputs.tickers) or own
        if naming.macro_name(name) == "vix" and len(names) > 1:
            kind = "macro"
        elif naming.is_index(name) and not naming.macro_name(name):
            kind = "market"
        else:
            continue
        job.note(f"read as {kind}, not as a bank", name)
        tracks.setdefault(kind, []).extend(track for track in prices if track.name == own)
        tracks["prices"] = [track for track in tracks["prices"] if track.name != own]
