"""From tracks to the rows of our input tables, with a summary of each."""

from collections.abc import Callable
from functools import partial

import pandas as pd

from sysrisk_platform.errors import InputError
from sysrisk_platform.inputs.files.amounts import balance_sheet_rows, cap_rows, currency_of
from sysrisk_platform.inputs.files.job import Job, counted, listed
from sysrisk_platform.inputs.files.kinds import READ_FROM
from sysrisk_platform.inputs.files.naming import final_names
from sysrisk_platform.inputs.files.prices import price_rows
from sysrisk_platform.inputs.files.rates import (
    five_year_tracks,
    macro_rows,
    spread_rows,
    spread_unit,
)
from sysrisk_platform.inputs.files.series import Series
from sysrisk_platform.inputs.files.tracks import Track
from sysrisk_platform.inputs.tables import INPUT_TABLES

TABLE_OF = {
    "prices": "prices",
    "market": "prices",
    "market_caps": "market_caps",
    "balance_sheets": "balance_sheets",
    "cds": "cds_spreads",
    "macro": "macro",
}
_BUILDERS: dict[str, Callable[[Series], pd.DataFrame | None]] = {
    "prices": price_rows,
    "market": price_rows,
    "market_caps": cap_rows,
    "balance_sheets": balance_sheet_rows,
    "macro": macro_rows,
}
_NEEDS = {
    "prices": "a price: a column such as `price`, `Close` or `Adj Close`",
    "market": "an index level: a column such as `price` or `Close`",
    "market_caps": "a market cap: a column `market_cap`, or a price and `shares`",
    "balance_sheets": "`liabilities`, or both `assets` and `equity`",
    "cds": "a spread: a column such as `spread` or `PX_LAST`",
    "macro": "a value: a column such as `value` or `Close`",
}
_FREQUENCIES = {4: "daily", 10: "weekly", 45: "monthly", 120: "quarterly", 250: "half-yearly"}


def rows_of(kind: str, tracks: list[Track], job: Job) -> pd.DataFrame | None:
    """The kind's table, in the file's order of series; None if no series has a value."""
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
    if kind in ("market_caps", "balance_sheets"):
        series = _in_one_currency(series, job)
    build = (
        partial(spread_rows, usual_unit=spread_unit(series)) if kind == "cds" else _BUILDERS[kind]
    )

    found = {one.name: rows for one in series if (rows := build(one)) is not None and len(rows)}
    if not found:
        return None
    if empty := [one.name for one in series if one.name not in found]:
        job.note(f"series with no values for {kind} left out", *empty)
    table = INPUT_TABLES[TABLE_OF[kind]]
    return pd.concat(found, names=table.key[::-1]).reset_index()[table.column_names]


def nothing_read(kind: str, tracks: list[Track]) -> InputError:
    labels = listed((f"'{track.label}'" for track in tracks), 20)
    remedy = "Check --as, or choose the column with --column"
    if kind == "balance_sheets" and all(track.holds == "value" for track in tracks):
        remedy = (
            "If each column is one bank's liabilities, pass --column liabilities; assets and "
            "equity go in sheets of those names in one workbook"
        )
    return InputError(f"no row has {_NEEDS[kind]}. Its columns are {labels}. {remedy}")


def _in_one_currency(everyone: list[Series], job: Job) -> list[Series]:
    ours = job.settings.general.currency.upper()
    stated = {series: currency_of(series.tracks) or ours for series in everyone}
    foreign = [f"{series.name} ({code})" for series, code in stated.items() if code != ours]
    if not foreign:
        return everyone
    if ours in stated.values():
        job.note(f"warning: left out, as the workspace's money is in {ours}", *foreign)
        return [series for series, code in stated.items() if code == ours]
    if len(set(stated.values())) > 1:
        raise InputError(
            f"its amounts are in several currencies, none of them {ours}: {listed(foreign)}. "
            "Convert them, or set `currency` in sysrisk.toml"
        )
    job.note(f"warning: not converted, though `currency` in sysrisk.toml is {ours}", *foreign)
    return everyone


def summary(kind: str, rows: pd.DataFrame) -> str:
    if kind in ("groups", "crises"):
        names = rows["group_name" if kind == "groups" else "name"]
        return f"{kind}: {counted(len(rows), 'row')}; {listed(names)}"
    day, name = INPUT_TABLES[TABLE_OF[kind]].key
    names = rows[name].unique()
    step = rows[day].diff()[rows[name] == rows[name].shift()].dt.days.median()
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
