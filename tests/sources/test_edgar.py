import pandas as pd
import pytest

from sysrisk_platform.errors import SysriskError
from sysrisk_platform.inputs.merge import store_reading
from sysrisk_platform.inputs.reading import Reading
from sysrisk_platform.inputs.sources import download, fetch_source
from sysrisk_platform.inputs.sources.tables import SHARE_COUNTS
from sysrisk_platform.inputs.tables import BALANCE_SHEETS
from tests.inputs.market_data import sheets
from tests.sources.fetching import fetched
from tests.sources.services import company_facts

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
