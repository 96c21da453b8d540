import pytest

from sysrisk_platform.declarations import SysriskError
from sysrisk_platform.inputs.sources import fetch_source
from tests import real_data
from tests.inputs.sources.fetching import fetched, stored_series


def test_the_sample_is_stored_with_credit_whatever_the_units_of_files(configured, server, data_dir):
    server.replies["sample"] = real_data.US_PANEL.read_bytes()
    workspace = configured({"inputs": {"market_cap_unit": "thousands"}})
    _, stored = fetched(workspace, "sample")
    assert "Tommaso Belluzzo" in stored.notes[0]
    assert len(stored.new_warnings) == 6
    assert 130_000 < stored_series(workspace, "market_caps", "JPM")["2008-08-29"] < 135_000


def test_another_file_is_refused(configured, server):
    server.replies["sample"] = b"date,price\n2020-01-02,1\n"
    with pytest.raises(SysriskError, match=r"SHA-256 is \w+, not 0f622591"):
        fetch_source("sample", configured())
