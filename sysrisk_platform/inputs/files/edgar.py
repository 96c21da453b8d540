"""SEC EDGAR's company facts: balance sheets and share counts, each as first filed."""

import json
from collections.abc import Mapping
from typing import Any

import pandas as pd

from sysrisk_platform.errors import InputError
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
    since a restatement was not known then.
    """
    try:
        facts = (content if isinstance(content, Mapping) else json.loads(content))["facts"]
        sheets = _balance_sheets(facts, currency)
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
    if len(counts):
        tables["share_counts"] = counts.assign(ticker=ticker)
    return Reading(ticker, tables, [f"{ticker}: each period as first filed, in millions"])


def _first_filed(reports: list[dict[str, Any]]) -> pd.DataFrame:
    rows = pd.DataFrame(reports, columns=["end", "filed", "val", "accn"])
    for column in ("end", "filed"):
        rows[column] = pd.to_datetime(rows[column], format="%Y-%m-%d").dt.as_unit("us")
    rows["val"] = rows["val"].astype(float) / _MILLION
    # A period that ends after its filing is a filer's typing error.
    rows = rows[(rows["end"] <= rows["filed"]) & rows["val"].notna()]
    return rows.sort_values("filed", kind="stable").drop_duplicates("end").set_index("end")


def _concept(facts: Mapping[str, Any], names: tuple[str, ...], unit: str) -> pd.DataFrame:
    return _first_filed(
        [
            report
            for name in names
            for taxonomy in _TAXONOMIES
            for report in facts.get(taxonomy, {}).get(name, {}).get("units", {}).get(unit, [])
        ]
    )


def _balance_sheets(facts: Mapping[str, Any], currency: str) -> pd.DataFrame:
    concepts = {
        "stated": ("Liabilities",),
        "assets": _TOTAL,
        "all_equity": _ALL_EQUITY + _OWN_EQUITY,
        "book_equity": _OWN_EQUITY + _ALL_EQUITY,
        "separate_accounts": _SEPARATE,
    }
    found = {item: _concept(facts, names, currency) for item, names in concepts.items()}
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
    rows = _first_filed(concept.get("units", {}).get("shares", [])).sort_index()
    rows = rows[rows["val"] > 0].rename(columns={"filed": "available_on", "val": "shares"})
    return rows[["available_on", "shares"]].rename_axis("date").reset_index()
