import sys
import time
from types import SimpleNamespace

import pytest
import tomlkit

from sysrisk_platform.inputs.sources import download
from sysrisk_platform.workspace import Workspace
from tests.inputs.sources.services import FakeYfinance, serving


@pytest.fixture(autouse=True)
def no_live_service(monkeypatch):
    """A request for any other host ends at a proxy on loopback, and fails the test."""
    with serving() as proxy:
        for name, value in {"http": proxy.url, "https": proxy.url, "no": "127.0.0.1"}.items():
            monkeypatch.setenv(f"{name}_proxy", value)
            monkeypatch.setenv(f"{name.upper()}_PROXY", value)
        monkeypatch.delenv("FRED_API_KEY", raising=False)
        monkeypatch.setenv("SYSRISK_CONTACT", "Test Suite tests@example.org")
        yield
        assert not proxy.requests


@pytest.fixture(autouse=True)
def pauses(monkeypatch):
    """The waits of the sources, which pass at once."""
    waits = []
    clock = SimpleNamespace(sleep=waits.append, monotonic=lambda: time.monotonic() + sum(waits))
    monkeypatch.setattr(download, "time", clock)
    return waits


@pytest.fixture
def server():
    with serving() as server:
        yield server


@pytest.fixture
def yfinance(monkeypatch):
    fake = FakeYfinance()
    monkeypatch.setitem(sys.modules, "yfinance", fake)
    return fake


@pytest.fixture
def configured(tmp_path, server):
    """Writes these [sources] to the test's workspace, with every address on loopback."""
    addresses = {
        "fred": {"csv_url": f"{server.url}/csv", "api_url": f"{server.url}/api"},
        "edgar": {"url": f"{server.url}/facts/"},
        "ecb": {"url": f"{server.url}/rates"},
        "yahoo": {"url": server.url},
    }

    def workspace(other=None, **sources):
        sources |= {
            name: {**sources[name], **addresses[name]} for name in addresses & sources.keys()
        }
        settings = {**(other or {}), "sources": {"sample_url": f"{server.url}/sample", **sources}}
        Workspace(tmp_path).create("\n").settings_file.write_text(tomlkit.dumps(settings))
        return Workspace(tmp_path)

    return workspace
