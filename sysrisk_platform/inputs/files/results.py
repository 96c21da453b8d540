"""From tracks to the rows of our input tables, with a summary of each."""

from collections.abc import Callable
from functools import partial

import pandas as pd

from sysrisk_platform.countries import listing_of, major
from sysrisk_platform.declarations import InputError
from sysrisk_platform.inputs.tables import INPUT_TABLES

from .amounts import balance_sheet_rows, cap_rows
from .fx import fx_rows
from .job import Job, counted, listed
from .kinds import READ_FROM, advice_on_fields
from .naming import final_names
from .prices import price_rows
from .rates import five_year_tracks, macro_rows, spread_rows, spread_unit
from .series import Series
from .tracks import Track
from .volumes import volume_rows

TABLE_OF = {
    "prices": "prices",
    "market": "prices",
    "market_caps": "market_caps",
    "balance_sheets": "balance_sheets",
    "amendments": "balance_sheet_amendments",
    "cds": "cds_spreads",
    "macro": "macro",
    "volumes": "volumes",
    "fx": "fx_quotes",
    "banks": "bank_facts",
    "groups": "bank_groups",
    "crises": "crises",
}
_BUILDERS: dict[str, Callable[[Series], pd.DataFrame | None]] = {
    "prices": price_rows,
    "market": price_rows,
    "market_caps": cap_rows,
    "balance_sheets": balance_sheet_rows,
    "macro": macro_rows,
    "volumes": volume_rows,
}
_NEEDS = {
    "prices": "a price: a column such as `price`, `Close` or `Adj Close`",
    "market": "an index level: a column such as `price` or `Close`",
    "market_caps": "a market cap: a column `market_cap`, or a price and `shares`",
    "balance_sheets": "`liabilities`, or both `assets` and `equity`",
    "cds": "a spread: a column such as `spread` or `PX_LAST`",
    "macro": "a value: a column such as `value` or `Close`",
    "volumes": "money traded: a column `volume`, or shares traded and the unadjusted close",
    "fx": "an exchange rate: a column such as `rate` or `Close`",
}
_LISTED_BY = {"banks": "ticker", "groups": "group_name", "crises": "name"}
_FREQUENCIES = {4: "daily", 10: "weekly", 45: "monthly", 120: "quarterly", 250: "half-yearly"}


def rows_of(kind: str, tracks: list[Track], job: Job) -> pd.DataFrame | None:
    """The kind's table, in the file's order of series; None if no series has a value."""
    if kind == "fx":
        return fx_rows(tracks, job)
    tracks = five_year_tracks(tracks, job) if kind == "cds" else tracks
    quotes = ("bid", "ask") if kind in ("prices", "market", "cds") else ()
    owners = {track.name for track in tracks if track.holds in (*READ_FROM[kind], *quotes)}
    if others := [track.name for track in tracks if track.name not in owners and track.name]:
        job.note(f"series with no column for {kind} left out", *others)
    tracks = [track for track in tracks if track.name in owners]
    if not tracks:
        return None
    names, everyone = final_names(tracks, kind, job), dict[str, Series]()
    for track in tracks:
        name = names[track.name]
        everyone.setdefault(name, Series(name, job)).tracks.append(track)
    series = list(everyone.values())
    build = (
        partial(spread_rows, usual_unit=spread_unit(series)) if kind == "cds" else _BUILDERS[kind]
    )

    found = {one.name: rows for one in series if (rows := build(one)) is not None and len(rows)}
    if not found:
        return None
    if empty := [one.name for one in series if one.name not in found]:
        job.note(f"series with no values for {kind} left out", *empty)
    table = INPUT_TABLES[TABLE_OF[kind]]
    if "currency" in table.column_names:
        found = {name: _with_currency(kind, everyone[name], rows) for name, rows in found.items()}
    rows = pd.concat(found, names=table.key[::-1]).reset_index()
    return rows[[name for name in table.column_names if name in rows]]


def nothing_read(kind: str, tracks: list[Track]) -> InputError:
    labels = listed((f"'{track.label}'" for track in tracks), 20)
    remedy = "Check --as, or choose the column with --column"
    if kind == "balance_sheets" and all(track.holds == "value" for track in tracks):
        remedy = (
            "If each column is one bank's liabilities, pass --column liabilities; else ingest "
            "`assets.csv` and `equity.csv` in one command, or as sheets of one workbook"
        )
    remedy += advice_on_fields(kind, tracks)
    return InputError(f"no row has {_NEEDS[kind]}. Its columns are {labels}. {remedy}")


def _with_currency(kind: str, series: Series, rows: pd.DataFrame) -> pd.DataFrame:
    priced = TABLE_OF[kind] == "prices"
    if kind != "balance_sheets":
        stated = series.currencies(rows.index, minor=priced)
        rows = rows if stated is None else rows.assign(currency=stated)
    if "currency" in rows:
        series.job.note(f"currency of {kind}", *rows["currency"].dropna().unique())
    elif not priced and (listing := listing_of(series.name)):
        code = major(listing.currency)
        if code != series.job.settings.general.currency:
            remark = f"{kind} taken to be in {code}, from the ticker, unless `banks` says otherwise"
            series.job.note(remark, series.name)
    return rows


def summary(kind: str, rows: pd.DataFrame) -> str:
    if kind in _LISTED_BY:
        names = rows[_LISTED_BY[kind]]
        return f"{kind}: {counted(len(rows), 'row')}; {listed(names)}"
    day, *key = INPUT_TABLES[TABLE_OF[kind]].key
    owners = rows["base"] + rows["quote"] if kind == "fx" else rows[key[0]]
    names = owners.unique()
    step = rows[day].diff()[owners == owners.shift()].dt.days.median()
    frequency = next((word for most, word in _FREQUENCIES.items() if step <= most), "yearly")
    line = (
        f"{kind}: {counted(len(rows), 'row')}{'' if pd.isna(step) else f', {frequency}'}, "
        f"{rows[day].min():%Y-%m-%d} to {rows[day].max():%Y-%m-%d}, "
        f"{len(names):,} series: {listed(names, 24)}"
    )
    if (
        kind in ("prices", "market", "cds")
        and step > min(_FREQUENCIES)
        and len(rows) >= 5 * len(names)
    ):
        line += f"\n  warning: {frequency} data is not daily, so it cannot be stored"
    return line
