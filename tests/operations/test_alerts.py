import json
import socketserver
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pandas as pd
import pytest

from sysrisk_platform.declarations import InputError
from sysrisk_platform.engine.runner import Runner
from sysrisk_platform.families import all_families
from sysrisk_platform.inputs.quality.stored import record_refusal
from sysrisk_platform.inputs.tables import INPUT_TABLES
from sysrisk_platform.operations.alerts import deliver, raise_alerts, require_known_measures
from sysrisk_platform.operations.standing import settle
from sysrisk_platform.operations.tables import ALERTS
from sysrisk_platform.settings import Settings
from tests.pipeline import cut_off, make_workspace, run_family, store_returns

SECRET = "s3cret-token"
RUN_RULE = '[alerts]\nsend_to = ["TO"]\nbackoff_seconds = 0\n[alerts.rules.runs]\nkind = "run"\n'
RULES = """
[alerts.rules]
high = { kind = "threshold", measure = "mes", above = 0.07 }
fall = { kind = "jump", measure = "lrmes", change = 0.2, banks = ["SYN_BIRCH"] }
first = { kind = "rank", measure = "mes", top = 1 }
agreed = { kind = "threshold", measure = "consensus_importance", above = 0.8 }
behind = { kind = "late" }
checks = { kind = "check" }
"""


def refresh(workspace, tables, day):
    workspace.store.write({INPUT_TABLES[n]: rows for n, rows in cut_off(tables, day).items()})
    store_returns(workspace)
    run_family(workspace, "srisk", windows=["2023-04-01"])
    settle(workspace, Runner(workspace), all_families(), [])
    return workspace.store.read(ALERTS)


def test_each_event_fires_once_and_is_cleared_when_it_has_passed(tmp_path, small_system):
    workspace, tables = make_workspace(tmp_path, {}, RULES), dict(small_system)
    rows = tables["prices"].copy()
    rows.loc[(rows["ticker"] == "SYN_BIRCH") & (rows["date"] >= "2023-05-09"), "price"] *= 0.4
    tables["prices"] = rows[(rows["ticker"] != "SYN_CEDAR") | (rows["date"] < "2023-05-11")]
    assert refresh(workspace, tables, "2023-05-05")["rule"].tolist() == ["agreed"]

    # The crash is on a day between two refreshes.
    record_refusal(workspace, "a.csv", "a.csv is empty")
    alerts = refresh(workspace, tables, "2023-05-11")
    fired = set(zip(alerts["rule"], alerts["subject"], strict=True))
    assert fired >= {
        ("high", "SYN_BIRCH"),
        ("fall", "SYN_BIRCH"),
        ("behind", "SYN_CEDAR"),
        ("checks", "a.csv"),
    }
    assert pd.Timestamp("2023-05-09") in set(alerts.query("rule == 'fall'")["date"])
    assert "first" in set(alerts["rule"])
    assert refresh(workspace, tables, "2023-05-11").equals(alerts)

    record_refusal(workspace, "a.csv", None)
    later = refresh(workspace, {**tables, "prices": rows}, "2023-05-12")
    states = later[later["rule"].isin(["high", "behind", "checks"])].set_index("rule")
    assert states["cleared_at"].isna().to_dict() == {"high": True, "behind": False, "checks": False}
    assert len(states) == 3


class _Webhook(BaseHTTPRequestHandler):
    def do_POST(self):
        body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        status = self.server.statuses.pop(0)
        self.server.received += [body] * (status == 200)
        self.send_response(status)
        self.end_headers()

    def log_message(self, *_):
        pass


class _Mailbox(socketserver.StreamRequestHandler):
    def handle(self):
        self.wfile.write(b"220 ready\r\n")
        for line in self.rfile:
            if line.upper().startswith(b"DATA"):
                self.wfile.write(b"354 go on\r\n")
                self.server.received.append(b"".join(iter(self.rfile.readline, b".\r\n")))
            self.wfile.write(b"221 bye\r\n" if line.upper().startswith(b"QUIT") else b"250 ok\r\n")


@pytest.fixture
def serve(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    servers = []

    def start(kind, handler):
        servers.append(server := kind(("127.0.0.1", 0), handler))
        server.received, server.port = [], server.server_address[1]
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        return server

    yield start
    for server in servers:
        server.shutdown()
        server.server_close()


def test_a_failed_delivery_is_retried_later_and_shows_no_secret(
    tmp_path, serve, monkeypatch, caplog
):
    server = serve(ThreadingHTTPServer, _Webhook)
    server.statuses = [500, 503, 500, 429, 200]
    monkeypatch.setenv("TO", f"http://127.0.0.1:{server.port}/{SECRET}")
    caplog.set_level("DEBUG")
    workspace = make_workspace(tmp_path, {}, RUN_RULE)
    assert raise_alerts(workspace, ["the disk is full"]) == ["The run failed: the disk is full"]
    (problem,) = deliver(workspace)
    assert "did not reach $TO: the server answered 500" in problem
    assert deliver(workspace) == deliver(workspace) == []
    (message,) = server.received
    assert (message["text"], message["alerts"][0]["rule"]) == (
        "The run failed: the disk is full",
        "runs",
    )
    assert SECRET not in problem + caplog.text + workspace.store.read(ALERTS).to_csv()


def test_alerts_are_mailed(tmp_path, serve, monkeypatch):
    server = serve(socketserver.ThreadingTCPServer, _Mailbox)
    address = f"mailto://127.0.0.1:{server.port}?from=risk@example.org&to=desk@example.org"
    monkeypatch.setenv("TO", address)
    workspace = make_workspace(tmp_path, {}, RUN_RULE)
    raise_alerts(workspace, ["the disk is full"])
    assert deliver(workspace) == []
    assert b"Subject: sysrisk: 1 alert" in server.received[0]


@pytest.mark.parametrize(
    ("alerts", "words"),
    [
        ({"rules": {"a": {"kind": "jump", "measure": "srisk"}}}, "needs `change` or `amount`"),
        ({"rules": {"a": {"kind": "rank", "measure": "srsk"}}}, "did you mean 'srisk'"),
        ({"send_to": [f"https://example.org/{SECRET}"]}, "alerts.send_to"),
    ],
)
def test_a_bad_rule_is_explained(alerts, words):
    with pytest.raises(InputError, match=words) as error:
        require_known_measures(Settings({"alerts": alerts}))
    assert SECRET not in str(error.value)
