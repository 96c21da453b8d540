"""The panel workbook and plain files, until the general reader lands."""

import io

import numpy as np
import pandas as pd

from sysrisk_platform.errors import InputError
from sysrisk_platform.inputs.files.vocabulary import FRED_SERIES
from sysrisk_platform.inputs.reading import Reading
from sysrisk_platform.settings import Settings
from sysrisk_platform.settings.inputs import InputSettings, ReadOptions


def _long(sheet: pd.DataFrame, name: str, key: str = "ticker") -> pd.DataFrame:
    rows = sheet.set_axis(pd.to_datetime(sheet.index).as_unit("us")).astype(float)
    rows = rows.rename_axis(index="date", columns=key).stack().dropna().reset_index(name=name)
    return rows if key == "series" else rows[rows[name] > 0].reset_index(drop=True)


def read_first(content: bytes, name: str, settings: Settings, options: ReadOptions) -> Reading:
    if content[:2] != b"PK":
        if options.kind != "macro":
            raise InputError(f"{name}: only the panel workbook and FRED files are read so far")
        sheet = pd.read_csv(io.BytesIO(content), index_col=0, na_values=".")
        sheet = sheet.rename(columns=lambda code: options.name or FRED_SERIES.get(code, code))
        return Reading(name, {"macro": _long(sheet, "value", "series")})
    book = pd.read_excel(io.BytesIO(content), sheet_name=None, engine="calamine", index_col=0)
    shares = book["Shares"]
    tables = {
        "prices": _long(shares, "price").assign(bid=np.nan, ask=np.nan),
        "market_indices": pd.DataFrame({"ticker": shares.columns[:1], "position": [1]}),
    }
    if "Capitalizations" in book:
        tables["market_caps"] = _long(book["Capitalizations"], "market_cap")
    if "Assets" in book:
        items = {
            "Assets": "assets",
            "Equity": "book_equity",
            "Separate Accounts": "separate_accounts",
        }
        rows = pd.DataFrame({c: book[s].stack() if s in book else np.nan for s, c in items.items()})
        rows = rows.rename_axis(["period_end", "ticker"]).reset_index().query("assets > 0")
        quarters = pd.PeriodIndex([q[3:] + q[:2] for q in rows["period_end"]], freq="Q")
        ends = quarters.end_time.normalize().as_unit("us")
        tables["balance_sheets"] = rows.assign(
            period_end=ends,
            available_on=ends + pd.Timedelta(days=settings[InputSettings].reporting_lag_days),
            liabilities=rows["assets"] - rows["book_equity"],
        )
    if "CDS" in book:
        rate = book["CDS"].pop("RF") * 100
        tables["cds_spreads"] = _long(book["CDS"], "spread_bp")
        names = {"FFR": "fed_funds", "YIELD_SPREAD": "term_spread"}
        macro = book["State Variables"].rename(columns=lambda c: names.get(c, c.lower()))
        tables["macro"] = _long(macro.assign(risk_free=rate, tbill_3m=rate), "value", "series")
    if "Groups" in book:
        groups = np.repeat(book["Groups"].index, book["Groups"]["Count"])
        tables["bank_groups"] = pd.DataFrame({"bank": shares.columns[1:], "group_name": groups})
    if "Crises" in book:
        rows = book["Crises"].apply(pd.to_datetime).reset_index()
        tables["crises"] = rows.set_axis(["name", "start_date", "end_date"], axis=1)
    return Reading(name, tables, [f"{table}: {len(rows):,} rows" for table, rows in tables.items()])
