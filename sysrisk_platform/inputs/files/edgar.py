"""SEC EDGAR's company facts: balance sheets and share counts, each as first filed."""

import json
from collections.abc import Mapping
from typing import Any

import pandas as pd

from sysrisk_platform.declarations import InputError
from sysrisk_platform.inputs.reading import Reading

_MILLION = 1e6
_TAXONOMIES = ("us-gaap", "ifrs-full")
# In order of preference, period by period.
_TOTAL = ("Assets", "LiabilitiesAndStockholdersEquity", "EquityAndLiabilities")
_ALL_EQUITY = ("StockholdersEquityIncludingPortionAttributableToNoncontrollingInterest", "Equity")
_OWN_EQUITY = ("StockholdersEquity", "EquityAttributableToOwnersOfParent")
_SEPARATE = ("SeparateAccountsLiability", "SeparateAccountAssets")


def read_company_facts(
    content: bytes | Mapping[str, Any], ticker: str, currency: str = "USD"
) -> Reading:
    """One company's `balance_sheets` and, if it has filed any, `share_counts`, in millions.

    A period recurs across filings. Its earliest filing gives both the amounts and `available_on`,
    since a restatement was not known then. An amended filing counts from its own date.
    """
    try:
        facts = (content if isinstance(content, Mapping) else json.loads(content))["facts"]
        sheets = _balance_sheets(facts, currency)
        amendments = _amendments(facts, currency, sheets)
        counts = _share_counts(facts)
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        raise InputError(
            f"this is not a complete company-facts document ({type(error).__name__}: {error})"
        ) from None
    if sheets.empty:
        raise InputError(
            f"the company facts of {ticker} hold neither liabilities nor assets and equity in "
            f"{currency}; check the company, and `currency` in sysrisk.toml"
        )
    tables = {"balance_sheets": sheets.assign(ticker=ticker)}
    if len(amendments):
        tables["balance_sheet_amendments"] = amendments.assign(ticker=ticker)
    if len(counts):
        tables["share_counts"] = counts.assign(ticker=ticker)
    return Reading(ticker, tables, [f"{ticker}: each period as first filed, in millions"])


def reporting_currency(document: Mapping[str, Any], ours: str) -> str:
    """The workspace's if the company files in it, else the one that it files in most."""
    try:
        totals = [c.get("Assets") or c.get("Liabilities", {}) for c in document["facts"].values()]
        units = {u: len(facts) for total in totals for u, facts in total.get("units", {}).items()}
    except (AttributeError, TypeError):
        return ours
    return ours if ours in units else max(units, key=units.__getitem__, default=ours)


def _reports(reports: list[dict[str, Any]]) -> pd.DataFrame:
    rows = pd.DataFrame(reports, columns=["end", "filed", "val", "form"])
    for column in ("end", "filed"):
        rows[column] = pd.to_datetime(rows[column], format="%Y-%m-%d").dt.as_unit("us")
    rows["val"] = rows["val"].astype(float) / _MILLION
    rows["amends"] = rows["form"].astype("str").str.endswith("/A", na=False)
    # A period that ends after its filing is a filer's typing error.
    rows = rows[(rows["end"] <= rows["filed"]) & rows["val"].notna()]
    return rows.sort_values("filed", kind="stable")


def _concept(facts: Mapping[str, Any], names: tuple[str, ...], unit: str) -> pd.DataFrame:
    return _reports(
        [
            report
            for name in names
            for taxonomy in _TAXONOMIES
            for report in facts.get(taxonomy, {}).get(name, {}).get("units", {}).get(unit, [])
        ]
    )


def _as_known(reports: pd.DataFrame, amended_until: pd.Timestamp | None) -> pd.DataFrame:
    """Each period's first filing, with the amounts of its amendments up to a day."""
    first = reports.drop_duplicates("end").set_index("end")
    if amended_until is None:
        return first
    amending = reports[reports["amends"] & (reports["filed"] <= amended_until)]
    latest = amending.sort_values("filed", ascending=False, kind="stable").drop_duplicates("end")
    return first.assign(val=latest.set_index("end")["val"].combine_first(first["val"]))


def _amendments(facts: Mapping[str, Any], currency: str, sheets: pd.DataFrame) -> pd.DataFrame:
    """For each amended filing, the latest period whose amounts it changed."""
    reports = _concept(facts, ("Liabilities", *_TOTAL, *_ALL_EQUITY, *_OWN_EQUITY), currency)
    found, before = [sheets[:0]], sheets
    for day in reports.loc[reports["amends"], "filed"].unique():
        after = _balance_sheets(facts, currency, day)
        changed = after.merge(before, how="left", indicator=True).query("_merge == 'left_only'")
        found.append(changed.drop(columns="_merge").tail(1).assign(available_on=day))
        before = after
    return pd.concat(found, ignore_index=True)


def _balance_sheets(
    facts: Mapping[str, Any], currency: str, amended_until: pd.Timestamp | None = None
) -> pd.DataFrame:
    concepts = {
        "stated": ("Liabilities",),
        "assets": _TOTAL,
        "all_equity": _ALL_EQUITY + _OWN_EQUITY,
        "book_equity": _OWN_EQUITY + _ALL_EQUITY,
        "separate_accounts": _SEPARATE,
    }
    found = {
        item: _as_known(_concept(facts, names, currency), amended_until)
        for item, names in concepts.items()
    }
    amounts = pd.DataFrame({item: rows["val"] for item, rows in found.items()}).sort_index()
    filed = pd.DataFrame({item: rows["filed"] for item, rows in found.items()}).sort_index()

    derivable = filed[["assets", "all_equity"]].max(axis=1, skipna=False)
    stated = filed["stated"].notna() & ~(derivable < filed["stated"])
    available = filed["stated"].where(stated, derivable)
    known = amounts.where(filed.le(available, axis=0))
    rows = known[["assets", "book_equity", "separate_accounts"]].assign(
        liabilities=known["stated"].where(stated, known["assets"] - known["all_equity"]),
        available_on=available,
    )
    return rows[rows["liabilities"] > 0].rename_axis("period_end").reset_index()


def _share_counts(facts: Mapping[str, Any]) -> pd.DataFrame:
    concept = facts.get("dei", {}).get("EntityCommonStockSharesOutstanding", {})
    reports = _reports(concept.get("units", {}).get("shares", []))
    first = _as_known(reports, None)
    amended = reports[reports["amends"] & (reports["val"] != reports["end"].map(first["val"]))]
    # Dated by its filing, so that it stands beside the count that it corrects; not if outdated.
    newest = reports["end"].cummax()[amended.index]
    amended = amended[amended["end"] == newest].set_index("filed", drop=False)
    rows = pd.concat([first, amended]).sort_index(kind="stable")
    rows = rows[~rows.index.duplicated(keep="last")]
    rows = rows[rows["val"] > 0].rename(columns={"filed": "available_on", "val": "shares"})
    return rows[["available_on", "shares"]].rename_axis("date").reset_index()
