import logging
import traceback

import numpy as np
import pandas as pd
import pytest

from sysrisk_platform.declarations import SysriskError
from sysrisk_platform.inputs.files.vocabulary import FRED_SERIES
from sysrisk_platform.inputs.sources import download, fetch_source
from sysrisk_platform.inputs.tables import KNOWN_SERIES
from sysrisk_platform.settings.sources import FredSettings
from tests.inputs.market_data import DAYS, walk
from tests.inputs.sources.fetching import fetched, stored_series
from tests.inputs.sources.services import Reply, fred_csv, fred_json

KEY = "0123456789abcdef0123456789abcdef"
RATE = pd.Series([0.25, np.nan, -0.01, 0.0, 0.0], DAYS[:5])
BILLS = {"series": {"tbill_3m": "DTB3"}}


@pytest.mark.parametrize(
    ("key", "body"),
    [
        ("", fred_csv("DTB3", RATE)),
        ("", fred_csv("DTB3", RATE, ".", "DATE")),
        (KEY, fred_json(RATE)),
    ],
    ids=["empty cells", "dots", "api"],
)
def test_missing_values_are_dropped_and_zeros_kept(configured, server, monkeypatch, key, body):
    monkeypatch.setenv("FRED_API_KEY", key)
    server.replies["DTB3"] = body
    fetched(workspace := configured(fred=BILLS), "fred")
    assert stored_series(workspace, "macro", "tbill_3m").to_dict() == RATE.dropna().to_dict()
    (request,) = server.requests
    assert (request.path, request.query.get("api_key", "")) == ("/api" if key else "/csv", key)


def test_a_difference_needs_both_codes_and_asks_for_each_once(configured, server):
    paper = pd.Series([0.3, 0.3, 0.3, np.nan], DAYS[:4])
    server.replies |= {"DTB3": fred_csv("DTB3", RATE), "DCPF3M": fred_csv("DCPF3M", paper)}
    workspace = configured(fred={"series": {"tbill_3m": "DTB3", "gap": "dcpf3m - DTB3"}})
    fetched(workspace, "fred")
    assert stored_series(workspace, "macro", "gap").to_dict() == {DAYS[0]: 0.05, DAYS[2]: 0.31}
    assert len(server.requests) == 2


def test_a_revised_history_replaces_the_stored_one(configured, server, data_dir):
    workspace = configured(fred={"series": {"stress_index": "STLFSI4"}})
    for year in (2025, 2026):
        path = data_dir / "stress_index" / f"STLFSI4_{year}.csv"
        server.replies["STLFSI4"] = path.read_bytes()
        _, stored = fetched(workspace, "fred")
    values = stored_series(workspace, "macro", "stress_index")
    assert values.tolist() == pd.read_csv(path)["STLFSI4"].tolist()
    assert stored.changes["macro"].updated > 0.95 * len(values)


def test_a_withdrawn_value_goes_but_a_reply_that_lost_its_end_replaces_nothing(configured, server):
    rate, workspace = walk(1).round(2), configured(fred=BILLS)
    for values in (rate, rate.drop(DAYS[9])):
        server.replies["DTB3"] = fred_csv("DTB3", values)
        _, stored = fetched(workspace, "fred")
    assert stored.changes["macro"].removed == 1
    server.replies["DTB3"] = fred_csv("DTB3", rate[:400])
    with pytest.raises(SysriskError, match="did not replace the stored series"):
        fetch_source("fred", workspace)


@pytest.mark.parametrize(
    ("key", "body"),
    [
        ("", fred_csv("DGS1", RATE)),
        ("", b"observation_date,DTB3\n"),
        (KEY, fred_json(RATE[:0])),
        (KEY, fred_json(RATE, count=6)),
        (KEY, fred_json(RATE).replace(b"0.25", b"high")),
    ],
    ids=["another series", "header only", "no rows", "too few rows", "no number"],
)
def test_a_reply_without_the_whole_series_is_an_error(configured, server, monkeypatch, key, body):
    monkeypatch.setenv("FRED_API_KEY", key)
    server.replies["DTB3"] = body
    with pytest.raises(SysriskError, match="DTB3"):
        fetch_source("fred", configured(fred=BILLS))


def test_an_unknown_code_holds_up_no_other(configured, server):
    server.replies["DTB3"] = fred_csv("DTB3", RATE)
    download = fetch_source("fred", configured(fred={"series": {"a": "GONE", "b": "DTB3"}}))
    assert set(download.tables["macro"]["series"]) == {"b"}
    assert download.missing[0].startswith("GONE: the server answered 404")


def test_at_most_120_requests_a_minute(configured, server, pauses, monkeypatch):
    monkeypatch.setattr(download.time, "monotonic", lambda: sum(pauses))
    server.replies |= {code: fred_csv(code, RATE) for code in "ABCD"}
    fetch_source("fred", configured(fred={"series": {code: code for code in "ABCD"}}))
    assert pauses == [0.5] * 3


@pytest.mark.parametrize("reply", [Reply(KEY.encode(), 400), Reply(status=500), KEY.encode()])
@pytest.mark.parametrize("value", [KEY, f"{KEY}\n", f"key = {KEY}"])
def test_the_key_shows_in_no_log_and_no_error(
    configured, server, monkeypatch, caplog, reply, value
):
    monkeypatch.setenv("FRED_API_KEY", value)
    caplog.set_level(logging.DEBUG)
    server.replies["DTB3"] = reply
    with pytest.raises(SysriskError) as raised:
        fetch_source("fred", configured(fred=BILLS))
    assert KEY not in caplog.text + "".join(traceback.format_exception(raised.value))


def test_the_defaults_cover_the_models_and_name_series_as_files_do():
    series = FredSettings().series
    assert set(series) == set(KNOWN_SERIES)
    assert all(FRED_SERIES[code] == name for name, code in series.items() if "-" not in code)
