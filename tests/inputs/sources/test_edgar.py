import json
from datetime import date

import pandas as pd
import pytest

from sysrisk_platform.declarations import SysriskError
from sysrisk_platform.engine.runner import Runner
from sysrisk_platform.engine.signals import LIABILITIES, MARKET_CAP
from sysrisk_platform.inputs.merge import store_reading
from sysrisk_platform.inputs.reading import Reading
from sysrisk_platform.inputs.sources import download, fetch_source
from sysrisk_platform.inputs.sources.tables import SHARE_COUNTS, freshness, record_attempt
from sysrisk_platform.inputs.tables import BALANCE_SHEETS
from tests.inputs.market_data import sheets, walk
from tests.inputs.sources.fetching import fetched
from tests.inputs.sources.services import company_facts, yahoo_history

ENDS = pd.date_range("2012-03-31", periods=4, freq="QE")
ONE, TWO = "CIK0000000001.json", "CIK0000000002.json"
BOTH = {"companies": {"AAA": 1, "BBB": 2}}


def test_each_period_is_stored_as_first_filed_and_older_sheets_stay(configured, server):
    server.replies |= {ONE: company_facts(1, ENDS), TWO: company_facts(2, ENDS, stated=False)}
    workspace = configured(edgar=BOTH)
    store_reading(workspace, Reading("file", {"balance_sheets": sheets()}))
    fetched(workspace, "edgar")
    rows = workspace.store.read(BALANCE_SHEETS)
    assert rows["liabilities"].tolist() == [500_000] * 26
    assert (rows["available_on"] - rows["period_end"]).dt.days.tolist() == [45] * 18 + [35] * 8
    assert workspace.store.read(SHARE_COUNTS)["shares"].tolist() == [1_000] * 8
    assert [request.path for request in server.requests] == [f"/facts/{ONE}", f"/facts/{TWO}"]


def test_real_company_facts(configured, server, data_dir):
    facts = (data_dir / "layouts" / "edgar_companyfacts_JPM.json").read_bytes()
    server.replies["CIK0000019617.json"] = facts
    workspace = configured(edgar={"companies": {"JPM": 19617}})
    download, _ = fetched(workspace, "edgar")
    row = workspace.store.read(BALANCE_SHEETS).set_index("period_end").loc["2025-12-31"]
    assert (row["liabilities"], row["available_on"]) == (4_062_462, pd.Timestamp("2026-02-13"))
    assert "no share count is filed for JPM" in download.notes


def test_the_contact_is_the_user_agent(configured, server):
    server.replies[ONE] = company_facts(1, ENDS)
    for contact in ({}, {"contact": "Société Risk\nrisk@example.org"}):
        fetch_source("edgar", configured(edgar={"companies": {"AAA": 1}, **contact}))
    agents = [request.headers["User-Agent"] for request in server.requests]
    assert agents == ["Test Suite tests@example.org", "Societe Risk risk@example.org"]


@pytest.mark.parametrize("contact", ["", "a name", "Your Name you@example.org"])
def test_without_a_contact_nothing_is_requested(configured, server, monkeypatch, contact):
    monkeypatch.setenv("SYSRISK_CONTACT", contact)
    with pytest.raises(SysriskError, match="SYSRISK_CONTACT"):
        fetch_source("edgar", configured(edgar=BOTH))
    assert not server.requests


def test_fewer_than_ten_requests_a_second(configured, server, pauses, monkeypatch):
    monkeypatch.setattr(download.time, "monotonic", lambda: sum(pauses))
    server.replies |= {ONE: company_facts(1, ENDS), TWO: company_facts(2, ENDS)}
    fetch_source("edgar", configured(edgar=BOTH))
    assert len(pauses) == 1
    assert pauses[0] > 0.1


@pytest.mark.parametrize("replies", [{}, {ONE: b'{"cik": 1, "facts": {}}'}])
def test_a_company_without_facts_holds_up_no_other(configured, server, replies):
    server.replies |= {**replies, TWO: company_facts(2, ENDS)}
    download = fetch_source("edgar", configured(edgar=BOTH))
    assert set(download.tables["balance_sheets"]["ticker"]) == {"BBB"}
    assert download.missing[0].startswith("AAA (CIK 1)")


def test_another_company_s_facts_are_refused(configured, server):
    server.replies |= {ONE: company_facts(2, ENDS), TWO: company_facts(2, ENDS)}
    with pytest.raises(SysriskError, match="another company"):
        fetch_source("edgar", configured(edgar=BOTH))


def test_an_amendment_counts_from_its_own_filing_date(configured, server, yfinance):
    def filings(first, amended):
        reports = [("2010-08-02", "10-Q", first), ("2010-08-05", "10-Q/A", amended)]
        return [{"end": "2010-06-30", "filed": d, "form": f, "val": v} for d, f, v in reports]

    facts = {
        "us-gaap": {"Liabilities": {"units": {"USD": filings(5e11, 6e11)}}},
        "dei": {"EntityCommonStockSharesOutstanding": {"units": {"shares": filings(5e8, 1e9)}}},
    }
    server.replies[ONE] = json.dumps({"cik": 1, "facts": facts}).encode()
    yfinance.replies["AAA"] = yahoo_history(walk(1))
    workspace = configured(
        edgar={"companies": {"AAA": 1}}, yahoo={"tickers": ["AAA"], "indices": []}
    )
    fetched(workspace, "edgar")
    fetched(workspace, "yahoo")
    panel, days = Runner(workspace).panel, ["2010-08-04", "2010-08-05"]
    assert panel[LIABILITIES]["AAA"][days].tolist() == [500_000, 600_000]
    assert (panel[MARKET_CAP]["AAA"] / walk(1))[days].tolist() == pytest.approx([500, 1000])


def test_one_fresh_company_hides_no_late_one(configured, server):
    server.replies |= {ONE: company_facts(1, ENDS), TWO: company_facts(2, ENDS[:1])}
    workspace = configured(edgar=BOTH)
    record_attempt(workspace, "edgar", None, fetched(workspace, "edgar")[0])
    (finding,) = freshness(workspace, date(2013, 2, 20))
    assert not finding.passed
    assert finding.message.startswith("edgar's BBB ends on 2012-05-05. ")
