"""Macro series from FRED: the keyless CSV, or the API if the environment holds a key."""

import os
import re
from functools import cache, partial

import pandas as pd

from sysrisk_platform.declarations import InputError, SysriskError
from sysrisk_platform.inputs.files import ReadOptions, read_bytes
from sysrisk_platform.inputs.tables import MACRO
from sysrisk_platform.settings import Settings
from sysrisk_platform.settings.sources import FredSettings, SourceSettings
from sysrisk_platform.workspace import Workspace

from .download import Download, Downloader, MissingError, PassingError, fetch_each, json_object

_PAUSE = 60 / 120
# A file from the series' publisher can be a few days ahead of FRED.
_LONGEST_LOST_TAIL = pd.Timedelta(days=7)


def fetch(workspace: Workspace) -> Download:
    """Each series whole, to replace the stored one from its first day: FRED revises history."""
    sources = workspace.settings[SourceSettings]
    fred = sources.fred
    assert fred
    key = os.environ.get(fred.api_key_env, "").strip()
    if key and not re.fullmatch(r"[\w.-]+", key, re.ASCII):
        raise SysriskError(f"{fred.api_key_env} must hold the API key alone, or be unset.")
    stored_until = workspace.store.read(MACRO).groupby("series")["date"].max()

    with Downloader(sources, _PAUSE, secret=key) as downloader:
        observations = cache(partial(_observations, downloader, fred, key))

        def named(name: str) -> pd.Series:
            formula = fred.series[name]
            first, *second = (observations(code.strip()) for code in formula.split("-"))
            # Rounded, so that 5.3 - 5.1 is stored as 0.2.
            values = (first - second[0]).dropna().round(10) if second else first
            _require_whole(f"{name} ({formula})", values, stored_until.get(name))
            return values

        series, missing = fetch_each(fred.series, named)

    rows = pd.concat(series, names=["series", "date"]).reset_index(name="value")
    note = f"{len(series)} series, whole, through the {'API' if key else 'keyless CSV'}"
    return Download("fred", {"macro": rows}, [note], "replace", missing=missing)


def _require_whole(what: str, values: pd.Series, stored_until: pd.Timestamp | None) -> None:
    remedy = "If this persists, remove it from `sources.fred.series` or choose another code."
    if values.empty:
        raise MissingError(f"{what} has no values. {remedy}")
    if stored_until and stored_until - values.index.max() > _LONGEST_LOST_TAIL:
        raise MissingError(
            f"{what} ends on {values.index.max():%Y-%m-%d}, so it did not replace the stored "
            f"series, which runs to {stored_until:%Y-%m-%d}. {remedy}"
        )


def _observations(downloader: Downloader, fred: FredSettings, key: str, code: str) -> pd.Series:
    remedy = "Check the code in `sources.fred.series`"
    if not key:
        parse = partial(_from_csv, code)
        if_silent = (
            "FRED's keyless download may stall for programs that it does not know; its API does "
            f"not. Put a free key in {fred.api_key_env}."
        )
        return downloader.get(
            code, fred.csv_url, parse, query={"id": code}, remedy=f"{remedy}.", if_silent=if_silent
        )
    query = {"series_id": code, "api_key": key, "file_type": "json"}
    remedy += f" and the key in {fred.api_key_env}."
    return downloader.get(code, fred.api_url, _from_json, query=query, remedy=remedy)


def _from_csv(code: str, body: bytes) -> pd.Series:
    header = body.partition(b"\n")[0].decode(errors="replace").strip()
    if header.upper().split(",")[1:] != [code]:
        raise PassingError(f"the reply is not this series: it starts with {header[:40]!r}")
    if not body.endswith(b"\n"):
        raise PassingError("the reply broke off within a line")
    try:
        # Default settings: those of the workspace describe the user's own files.
        reading = read_bytes(body, "the reply", Settings(), ReadOptions(kind="macro", name=code))
    except InputError as error:
        raise PassingError(str(error).rstrip(".")) from None
    return reading.tables["macro"].set_index("date")["value"]


def _from_json(body: bytes) -> pd.Series:
    reply = json_object(body, "observations")
    try:
        rows = pd.DataFrame(reply["observations"], columns=["date", "value"])
        if len(rows) != reply.get("count", len(rows)):
            raise PassingError(f"the reply holds {len(rows):,} of its {reply['count']} values")
        rows = rows[~rows["value"].isin([".", ""])]
        dates = pd.DatetimeIndex(pd.to_datetime(rows["date"], format="%Y-%m-%d")).as_unit("us")
        return pd.Series(rows["value"].to_numpy(float), dates)
    except (ValueError, TypeError):
        raise PassingError("the reply holds something other than dates and numbers") from None
