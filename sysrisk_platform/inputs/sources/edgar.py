"""Balance sheets and share counts from the SEC's company facts."""

import os
import unicodedata
from functools import partial

import pandas as pd

from sysrisk_platform.declarations import InputError, SysriskError
from sysrisk_platform.inputs.files.edgar import read_company_facts, reporting_currency
from sysrisk_platform.inputs.reading import Reading
from sysrisk_platform.settings.sources import CONTACT_VARIABLE, EXAMPLE_CONTACT, SourceSettings
from sysrisk_platform.workspace import Workspace

from .download import Download, Downloader, MissingError, PassingError, fetch_each, json_object

# The SEC allows ten requests a second.
_PAUSE = 0.125
_REMEDY = (
    "If it is 403, check `sources.edgar.contact` and wait ten minutes; otherwise check the "
    "company's number in `sources.edgar.companies`."
)


def fetch(workspace: Workspace) -> Download:
    sources = workspace.settings[SourceSettings]
    edgar = sources.edgar
    assert edgar
    with Downloader(sources, _PAUSE, contact=_user_agent(edgar.contact)) as downloader:

        def company(ticker: str) -> Reading:
            key = edgar.companies[ticker]
            url = f"{edgar.url.rstrip('/')}/CIK{key:010}.json"
            parse = partial(_company, ticker, key, workspace.settings.general.currency)
            return downloader.get(f"{ticker} (CIK {key})", url, parse, remedy=_REMEDY)

        readings, missing = fetch_each(edgar.companies, company)

    tables = {
        table: pd.concat(parts, ignore_index=True)
        for table in ("balance_sheets", "balance_sheet_amendments", "share_counts")
        if (parts := [r.tables[table] for r in readings.values() if table in r.tables])
    }
    notes = [f"{len(readings)} companies, each period as first filed, and amendments apart"]
    if uncounted := [t for t, reading in readings.items() if "share_counts" not in reading.tables]:
        notes.append(f"no share count is filed for {', '.join(uncounted)}")
    # Not "replace": company facts begin in 2009, and earlier sheets from files must stay.
    return Download("edgar", tables, notes, "update", missing=missing)


def _user_agent(configured: str | None) -> str:
    contact = " ".join((configured or os.environ.get(CONTACT_VARIABLE, "")).split())
    if "@" not in contact or contact == EXAMPLE_CONTACT:
        raise SysriskError(
            "the SEC requires your name and e-mail address with each request. Set `contact` under "
            f"[sources.edgar] in sysrisk.toml, or the environment variable {CONTACT_VARIABLE}, "
            "and run `sysrisk fetch` again."
        )
    # A header holds ASCII only.
    return unicodedata.normalize("NFKD", contact).encode("ascii", "ignore").decode().strip()


def _company(ticker: str, key: int, currency: str, body: bytes) -> Reading:
    document = json_object(body, "facts")
    if str(document.get("cik", key)).lstrip("0") != str(key):
        raise PassingError(f"the reply is about another company, CIK {document['cik']}")
    try:
        filed_in = reporting_currency(document, currency)
        reading = read_company_facts(document, ticker, filed_in)
    except InputError as error:
        raise MissingError(f"{ticker} (CIK {key}): {error}") from None
    if filed_in != currency:
        for name in reading.tables.keys() - {"share_counts"}:
            reading.tables[name]["currency"] = filed_in
    return reading
