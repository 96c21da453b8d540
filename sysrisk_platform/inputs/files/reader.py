"""The steps from a file's sheets to a reading."""

from collections import defaultdict
from dataclasses import replace
from typing import Any

import pandas as pd

from sysrisk_platform.countries import major
from sysrisk_platform.declarations import InputError
from sysrisk_platform.inputs.reading import Reading
from sysrisk_platform.inputs.tables import AMENDMENTS, BALANCE_SHEETS
from sysrisk_platform.settings.inputs import KINDS

from . import naming, panel
from .date_spellings import spelling
from .edgar import read_company_facts, reporting_currency
from .formats import open_content
from .fx import pair_of
from .job import Job, listed
from .kinds import by_kind, kind_of_name
from .layout import find_layout
from .lists import has_groups, kind_of_list, read_banks, read_crises, read_groups
from .pairs import with_named_pairs
from .periods_across import with_a_row_for_each_period
from .relabelling import as_mapped
from .results import TABLE_OF, nothing_read, rows_of, summary
from .sheets import Sheet
from .tables import Table, read_tables
from .tracks import Track
from .units import split_unit
from .vocabulary import FIELDS, MAY_BE_NAMES, OTHER, SHEET_KINDS, key
from .volumes import VOLUME_FIELDS

_LISTS = ("banks", "groups", "crises")


def read_contents(contents: dict[str, bytes], job: Job) -> Reading:
    """One file's content, or that of several, each of which stands for a sheet of its name."""
    opened, *others = (open_content(content, job) for content in contents.values())
    if others:
        files = zip(contents, (opened, *others), strict=True)
        opened = [
            replace(sheet, name=name)
            for name, sheets in files
            for sheet in (sheets if isinstance(sheets, list) else ())
        ]
    found = _company_facts(opened, job) if isinstance(opened, dict) else _read_sheets(opened, job)
    found = {kind: found[kind] for kind in (*KINDS, "amendments") if kind in found}
    parts = defaultdict(list)
    for kind, rows in found.items():
        parts[TABLE_OF[kind]].append(rows)
    tables = {name: pd.concat(rows, ignore_index=True) for name, rows in parts.items()}
    if "market" in found:
        indices = found["market"]["ticker"].unique()
        positions = range(1, len(indices) + 1)
        tables["market_indices"] = pd.DataFrame({"ticker": indices, "position": positions})
    notes = [summary(kind, rows) for kind, rows in found.items()]
    return Reading(job.source, tables, notes + job.notes())


def _company_facts(document: dict[str, Any], job: Job) -> dict[str, pd.DataFrame]:
    if job.options.kind not in (None, "balance_sheets"):
        raise InputError("it holds EDGAR company facts, which are read with --as balance_sheets")
    number, company = str(document.get("cik", "")), str(document.get("entityName") or "")
    name = job.options.name or naming.mapped([number, company, job.stem], job.inputs.tickers)
    from_file = "" if job.stem.startswith("CIK") else naming.name_from_file(job)
    if not (name := name or from_file or company):
        raise InputError("these company facts name no company; name it with --name")
    name = naming.checked(naming.tidy(name), None)
    currency = major(job.currency or reporting_currency(document, job.settings.general.currency))
    rows = read_company_facts(document, name, currency).tables
    job.note("EDGAR company facts: each period as first filed, and counted from that day")
    if name == company:
        job.note("the company's name stands for its ticker; give that with --name")
    return {
        kind: rows[table.name].assign(currency=currency)[table.column_names]
        for kind, table in (("balance_sheets", BALANCE_SHEETS), ("amendments", AMENDMENTS))
        if table.name in rows
    }


def _read_sheets(sheets: list[Sheet], job: Job) -> dict[str, pd.DataFrame]:
    sheets = [with_a_row_for_each_period(sheet, job) for sheet in as_mapped(sheets, job)]
    sheets = [with_named_pairs(sheet, job) for sheet in sheets]
    is_panel = panel.is_panel(sheets)
    kinds = _sheet_kinds(sheets, is_panel, job)
    series_sheets = {sheet: kind for sheet, kind in kinds.items() if kind not in _LISTS}
    tracks = _tracks(series_sheets, job) if series_sheets else {}
    if is_panel:
        panel.with_conventions(tracks, job)
    panel.set_rate_apart(tracks, job)
    _set_indices_apart(tracks, job)

    found: dict[str, pd.DataFrame] = {}
    unread: list[str] = []
    for kind in KINDS:
        if kind == "volumes":
            found |= _volumes(tracks, found, is_panel, job)
            unread += [kind] * bool(tracks.get(kind) and kind not in found)
        elif own := tracks.get(kind):
            rows = rows_of(kind, own, job)
            if rows is None:
                unread.append(kind)
            else:
                found[kind] = rows
    if unread and not found:
        raise nothing_read(unread[0], tracks[unread[0]])
    for lost in unread:
        job.note(f"warning: {lost} left out, as {nothing_read(lost, tracks[lost])}")
    _note_unused([track for own in tracks.values() for track in own], job)

    firms = list(found["prices"]["ticker"].unique()) if "prices" in found else []
    for sheet, listed_kind in kinds.items():
        if listed_kind in _LISTS and (sheet.height or len(kinds) == 1):
            if listed_kind == "groups" and is_panel:
                firms = list(naming.final_names(tracks.get("prices", []), "prices", job).values())
            lists = {}
            if listed_kind == "crises":
                lists["crises"] = read_crises(sheet, job)
            if listed_kind == "banks":
                lists["banks"] = read_banks(sheet, job)
            if listed_kind == "groups" or (listed_kind == "banks" and has_groups(sheet)):
                lists["groups"] = read_groups(sheet, firms, job)
            found |= {name: rows for name, rows in lists.items() if len(rows)}
    if job.options.kind == "volumes" or (is_panel and job.options.kind):
        asked = {job.options.kind, *["market"] * (job.options.kind == "prices")}
        found = {name: rows for name, rows in found.items() if name in asked}
    if not found:
        raise InputError(f"it has no rows of {job.options.kind or 'data'}")
    return found


def _volumes(
    tracks: dict[str, list[Track]], found: dict[str, pd.DataFrame], is_panel: bool, job: Job
) -> dict[str, pd.DataFrame]:
    """Volumes come unasked with prices, so a fault in them must not cost the prices."""
    own, prices = tracks.get("volumes", []), tracks.get("prices", []) * ("prices" in found)
    traded = {track.name for track in own + prices if track.holds in VOLUME_FIELDS}
    if not traded:
        return {}
    try:
        if is_panel:
            own = panel.in_scale_of_caps(own, found.get("market_caps"), job) if own else []
        else:
            own = own + [track for track in prices if track.name in traded]
        rows = rows_of("volumes", own, job)
    except InputError as error:
        if not found or job.options.kind == "volumes":
            raise
        job.note(f"warning: volumes left out, as {error}")
        return {}
    if rows is not None and is_panel and "prices" in found:
        listed_days = rows.merge(found["prices"][["date", "ticker"]])
        job.drop("of volumes on days with no price", "the panel", len(rows) - len(listed_days))
        rows = listed_days
    return {"volumes": rows} if rows is not None and len(rows) else {}


def _note_unused(tracks: list[Track], job: Job) -> None:
    """The fields passed over in series that were read; other notes tell of the other series."""
    used = [track for track in tracks if track.source.used]
    names, labels = {track.name for track in used}, {track.label for track in used}
    filled = (t for t in tracks if t.source.layout.samples[t.source.heading.column])
    for track in filled:
        if track.name in names and track.label not in labels:
            job.note(f"columns not used{_why_unused(track)}", track.label)


def _why_unused(track: Track) -> str:
    if track.holds == "period_cap":
        return ", as this cap changes only with each report (--as market_caps reads it)"
    if track.holds in ("market_cap", "assets", "liabilities", "spread"):
        return ", as they are another kind of data (--as reads them) or another column is preferred"
    return ", as their meaning is unknown (--map gives it)" if track.field is None else ""


def _kind_of_sheet(sheet: Sheet, asked: str | None) -> str | None:
    """A sheet may be named for a kind, or for a field of prices, such as `Adj Close` or `Bid`."""
    word = key(split_unit(sheet.name)[0])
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
        if asked == "volumes":
            # Shares traded need their prices.
            kinds = {sheet: "prices" for sheet in sheets if named[sheet] == "prices"} | kinds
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
            raise _no_table(fullest, fullest in tables, job)
        if sheet not in per_sheet:
            job.note("sheets with no table left out", sheet.name)

    found: dict[str, list[Track]] = defaultdict(list)
    for sheet, tracks in naming.alike_across(per_sheet, job).items():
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


def _no_table(sheet: Sheet, dated: bool, job: Job) -> InputError:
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
        "a fiscal period needs its last day" + _advice_on_dates(sheet, job)
    )


def _advice_on_dates(sheet: Sheet, job: Job) -> str:
    header, *rows = (row for row in sheet.top[:10] if any(row))
    for label, *cells in zip(header, *rows, strict=True):
        if label and all(spelling(cell, numeric=True) for cell in cells):
            return f". If '{label}' holds the dates: {job.command(date=label)}"
    return ""


def _set_indices_apart(tracks: dict[str, list[Track]], job: Job) -> None:
    """Among banks' prices, a well-known index is no bank, and the VIX or a currency no price."""
    prices = tracks.get("prices", [])
    names = dict.fromkeys(track.name for track in prices)
    for own in names:
        name = job.options.name or naming.mapped([own], job.inputs.tickers) or own
        if naming.macro_name(name) == "vix" and len(names) > 1:
            kind = "macro"
        elif naming.is_index(name) and not naming.macro_name(name):
            kind = "market"
        elif (pair := pair_of(name)) and pair.certain and len(names) > 1:
            kind = "fx"
        else:
            continue
        job.note(f"read as {kind}, not as a bank", name)
        tracks.setdefault(kind, []).extend(track for track in prices if track.name == own)
        tracks["prices"] = [track for track in tracks["prices"] if track.name != own]
