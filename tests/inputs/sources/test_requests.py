"""What every source that speaks HTTP does with a faulty server."""

from datetime import UTC, datetime, timedelta
from email.utils import format_datetime

import pandas as pd
import pytest

from sysrisk_platform.declarations import SysriskError
from sysrisk_platform.inputs.sources import download, fetch_source
from tests.commands import free_port
from tests.inputs.market_data import walk
from tests.inputs.sources.services import Reply, company_facts, fred_csv, fred_json

VIX = walk(1)[:30].round(2)
CSV = fred_csv("VIXCLS", VIX)
FRED = {"series": {"vix": "VIXCLS"}}
FAULTS = {
    "429": (lambda body: Reply(status=429), "429 Too Many Requests"),
    "500": (lambda body: Reply(body, 500), "500 Internal Server Error"),
    "cut": (lambda body: Reply(body[:99], headers={"Content-Length": len(body)}), "broke off"),
    "cut unannounced": (lambda body: body[:-3], "broke off|not complete"),
    "page": (lambda body: b"\n<!DOCTYPE html><title>Maintenance</title>\n", "a web page"),
    "empty": (lambda body: b"", "empty"),
    "other data": (lambda body: b'{"message": "down"}\n', "not this series|holds no"),
}


@pytest.fixture(params=["fred csv", "fred api", "edgar"])
def service(request, configured, monkeypatch):
    """The source's name, a workspace, the name of its one request and a good reply."""
    if request.param == "edgar":
        facts = company_facts(7, pd.date_range("2010-03-31", periods=4, freq="QE"))
        return "edgar", configured(edgar={"companies": {"AAA": 7}}), "CIK0000000007.json", facts
    if request.param == "fred api":
        monkeypatch.setenv("FRED_API_KEY", "abc123")
    return (
        "fred",
        configured(fred=FRED),
        "VIXCLS",
        CSV if "csv" in request.param else fred_json(VIX),
    )


@pytest.mark.parametrize(("damage", "cause"), FAULTS.values(), ids=FAULTS)
def test_a_fault_is_retried_with_backoff_and_then_named(service, server, pauses, damage, cause):
    source, workspace, name, body = service
    server.replies[name] = damage(body)
    with pytest.raises(SysriskError, match=f"^{source}: .*({cause}).*tried 4 times"):
        fetch_source(source, workspace)
    assert (len(server.requests), pauses) == (4, [2, 4, 8])

    server.replies[name] = [damage(body), body]
    assert len(next(iter(fetch_source(source, workspace).tables.values()))) in (4, 30)


@pytest.mark.parametrize("status", [401, 403, 404])
def test_a_refusal_is_not_retried(service, server, status):
    source, workspace, name, _ = service
    server.replies[name] = Reply(status=status)
    with pytest.raises(SysriskError, match=rf"answered {status} .*`sources\.{source}\."):
        fetch_source(source, workspace)
    assert len(server.requests) == 1


@pytest.mark.parametrize(("header", "wait"), [("37", 37), ("date", 60), ("1", 2), ("soon", 2)])
def test_retry_after_is_obeyed(configured, server, pauses, header, wait):
    if header == "date":
        header = format_datetime(datetime.now(UTC) + timedelta(seconds=wait), usegmt=True)
    server.replies["VIXCLS"] = [Reply(status=429, headers={"Retry-After": header}), CSV]
    fetch_source("fred", configured(fred=FRED))
    assert pauses == [pytest.approx(wait, rel=0.2)]


def test_a_long_retry_after_ends_the_fetch(configured, server, pauses):
    server.replies["VIXCLS"] = Reply(status=503, headers={"Retry-After": "3600"})
    with pytest.raises(SysriskError, match="pause of 3,600 s"):
        fetch_source("fred", configured(fred=FRED))
    assert (len(server.requests), pauses) == (1, [])


def test_a_silent_server_times_out(configured, server):
    server.replies["VIXCLS"] = Reply(silent_for=30)
    with pytest.raises(SysriskError, match=r"no answer within 0.05 s \(tried 2 times"):
        fetch_source("fred", configured(fred=FRED, timeout_seconds=0.05, attempts=2))


def test_a_closed_port_is_named(configured):
    with pytest.raises(SysriskError, match=r"cannot connect to 127\.0\.0\.1"):
        fetch_source("sample", configured(sample_url=f"http://127.0.0.1:{free_port()}/x"))


def test_an_oversized_reply_is_refused(configured, server, monkeypatch):
    monkeypatch.setattr(download, "_LARGEST_REPLY", 2**20)
    server.replies["sample"] = bytes(2**21)
    with pytest.raises(SysriskError, match="over 1 MB"):
        fetch_source("sample", configured())
