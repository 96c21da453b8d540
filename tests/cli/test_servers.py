"""Dagster's webserver and daemon, Dask and PostgreSQL: real servers, all on loopback."""

import os
import pwd
import shutil
import signal
import subprocess
import sys
import tempfile
from contextlib import ExitStack, closing, suppress
from pathlib import Path

import distributed
import httpx
import psutil
import psycopg2
import pytest

from sysrisk_platform.cli.servers import exposure_warning
from sysrisk_platform.engine.executors import DaskWorkers
from sysrisk_platform.inputs.tables import PRICES
from tests.commands import (
    command_line,
    descendants,
    free_port,
    query,
    required_program,
    running,
    survivors,
    sysrisk,
    wait_until,
)
from tests.pipeline import assert_same_results, run_family, stored_results

LAUNCH_BACKFILL = """
mutation ($params: LaunchBackfillParams!) {
  launchPartitionBackfill(backfillParams: $params) {
    ... on LaunchBackfillSuccess { backfillId } ... on PythonError { message }
  }
}"""
BACKFILL_STATUS = """
query ($id: String!) {
  partitionBackfillOrError(backfillId: $id) { ... on PartitionBackfill { status } }
}"""
LAUNCH_REFRESH = """
mutation {
  launchRun(executionParams: {selector: {
    repositoryLocationName: "sysrisk", repositoryName: "__repository__", jobName: "daily_refresh"
  }}) { ... on LaunchRunSuccess { run { id } } }
}"""
RUN_STATUS = "query ($id: ID!) { runOrError(runId: $id) { ... on Run { status } } }"
AUTOMATION = """
{ repositoriesOrError { ... on RepositoryConnection { nodes {
  schedules { scheduleState { status } } sensors { name sensorState { status } }
} } } }"""
PARTITION_KEYS = """
{ assetNodeOrError(assetKey: {path: ["srisk_fit"]}) { ... on AssetNode { partitionKeys } } }"""


class WebServer:
    def __init__(self, port):
        self.client = httpx.Client(
            base_url=f"http://127.0.0.1:{port}", trust_env=False, timeout=120
        )

    def is_up(self):
        with suppress(httpx.TransportError):
            return self.client.get("/server_info").is_success

    def ask(self, graphql, **variables):
        reply = self.client.post("/graphql", json={"query": graphql, "variables": variables}).json()
        (answer,) = reply["data"].values()
        return answer

    def backfill(self, partitions):
        assets = [{"path": ["srisk_fit"]}, {"path": ["srisk_measure"]}]
        params = {"assetSelection": assets, "partitionNames": partitions}
        return self.ask(LAUNCH_BACKFILL, params=params)["backfillId"]

    def outcome(self, graphql, identifier):
        def ended():
            status = self.ask(graphql, id=identifier)["status"]
            return (
                status if status.startswith(("COMPLETED", "SUCCESS", "FAIL", "CANCELED")) else None
            )

        return wait_until(ended, identifier, 500, pause=1)


def test_backfills_and_the_refresh_through_a_real_webserver_and_daemon(
    workspace, undisturbed, tmp_path
):
    port, log = free_port(), tmp_path / "log"
    server = WebServer(port)
    workspace.settings_file.write_text('[compute]\nworkers = 1\nfamilies = ["srisk"]\n')
    (tmp_path / "assets").mkdir()
    (tmp_path / "assets" / "__init__.py").write_text("raise SystemExit('the wrong assets')")
    (tmp_path / "resources.py").write_text("raise SystemExit('the wrong resources')")
    with running(command_line(workspace, "ui", "--port", port), log, cwd=tmp_path) as ui:
        wait_until(lambda: server.is_up() or ui.poll() is not None, "the webserver", pause=0.5)
        assert ui.poll() is None, log.read_text()
        listening = {
            connection.laddr.ip
            for process in descendants(ui)
            for connection in process.net_connections()
            if connection.status == psutil.CONN_LISTEN
        }
        assert listening == {"127.0.0.1"}
        (repository,) = server.ask(AUTOMATION)["nodes"]
        assert repository["schedules"] == [{"scheduleState": {"status": "RUNNING"}}]
        assert {"name": "inbox_sensor", "sensorState": {"status": "RUNNING"}} in repository[
            "sensors"
        ]

        asked = ["SYN_ASH|2023-01-01", "SYN_ASH|2023-04-01", "SYN_CEDAR|2023-01-01"]
        assert server.outcome(BACKFILL_STATUS, server.backfill(asked)) == "COMPLETED_SUCCESS"
        for asset in ("srisk_fit", "srisk_measure"):
            keys = f"SELECT bank || '|' || window_start k FROM partitions WHERE asset = '{asset}'"
            assert sorted(row["k"] for row in query(workspace, keys)) == asked

        backfill = server.backfill(["SYN_BIRCH|2023-01-01", "SYN_BIRCH|2023-04-01"])
        refresh = server.ask(LAUNCH_REFRESH)["run"]["id"]
        assert server.outcome(BACKFILL_STATUS, backfill) == "COMPLETED_SUCCESS"
        assert server.outcome(RUN_STATUS, refresh) == "SUCCESS", log.read_text()
        assert_same_results(stored_results(workspace), undisturbed)
        assert workspace.report.exists()

        prices = workspace.store.read(PRICES).replace({"ticker": {"SYN_ASH": "NEWCOMER"}})
        workspace.store.write({PRICES: prices})
        wait_until(
            lambda: "NEWCOMER|2023-01-01" in server.ask(PARTITION_KEYS).get("partitionKeys", ()),
            "the UI to list a new bank",
            pause=1,
        )

        processes = descendants(ui)
        ui.send_signal(signal.SIGTERM)
        assert ui.wait(60) == 0
        assert survivors(processes) == []


@pytest.mark.parametrize(
    ("host", "warns"),
    [("127.0.0.1", False), ("localhost", False), ("::1", False), ("0.0.0.0", True), ("risk", True)],
)
def test_listening_beyond_loopback_warns_that_there_is_no_login(host, warns):
    assert ("no login" in (exposure_warning(host) or "")) == warns


@pytest.fixture
def dask_cluster(tmp_path):
    """A scheduler and two single workers, each in a folder of its own."""
    address = f"tcp://127.0.0.1:{(port := free_port())}"
    dask = [str(Path(sys.executable).with_name("dask"))]
    local = ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard"]
    with ExitStack() as stack:
        stack.enter_context(running([*dask, "scheduler", "--port", str(port), *local]))
        workers = []
        for name in ("first", "second"):
            (tmp_path / name).mkdir()
            command = [*dask, "worker", address, "--nthreads", "1", "--no-nanny", *local]
            workers.append(stack.enter_context(running(command, cwd=tmp_path / name)))
        with distributed.Client(address, timeout=120, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        yield address, workers


def test_dask_gives_the_local_results_even_if_a_worker_is_killed(
    workspace, undisturbed, dask_cluster
):
    address, workers = dask_cluster
    sysrisk(workspace, "run", "--family", "srisk", "--scheduler", address, "--no-report")
    assert_same_results(stored_results(workspace), undisturbed)
    for worker in workers:
        mapped = [region.path for region in psutil.Process(worker.pid).memory_maps()]
        assert any("llvmlite" in path for path in mapped), "this worker computed nothing"

    done = []

    def kill_midway(outcome):
        done.append(outcome)
        if len(done) == 20:
            workers[0].kill()

    with closing(DaskWorkers(address)) as cluster:
        run_family(workspace, "srisk", executor=cluster, force=True, on_outcome=kill_midway)
    assert workers[0].poll() is not None
    assert len(done) == len(undisturbed["partitions"])
    assert_same_results(stored_results(workspace), undisturbed)


@pytest.fixture
def postgres_url():
    debian = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"), reverse=True)
    programs = Path(required_program("initdb", *debian)).resolve().parent
    port = free_port()
    with tempfile.TemporaryDirectory() as folder:
        options = {"cwd": folder}
        if os.geteuid() == 0:
            # PostgreSQL refuses to run as root.
            options["user"] = pwd.getpwnam("nobody").pw_uid
            shutil.chown(folder, "nobody")
        initdb = [
            programs / "initdb",
            "-D",
            "data",
            "-U",
            "sysrisk",
            "-A",
            "trust",
            "-E",
            "UTF8",
            "-N",
        ]
        subprocess.run(initdb, check=True, capture_output=True, **options)
        command = [
            programs / "postgres",
            "-D",
            "data",
            "-h",
            "127.0.0.1",
            "-p",
            str(port),
            "-k",
            folder,
        ]
        url = f"postgresql://sysrisk:secret-word@127.0.0.1:{port}/postgres"

        def accepts():
            with suppress(psycopg2.OperationalError), closing(psycopg2.connect(url)):
                return True

        with running(command, **options) as server:
            wait_until(accepts, "PostgreSQL")
            yield url
            server.send_signal(signal.SIGINT)
            server.wait(60)


def test_dagster_keeps_its_history_in_postgres(workspace, undisturbed, postgres_url):
    workspace.settings_file.write_text('[dagster]\npostgres_url_env = "TEST_POSTGRES"\n')
    run = ("run", "--family", "srisk", "--workers", "1", "--no-report")
    assert "$TEST_POSTGRES" in sysrisk(workspace, *run, status=2).stderr
    sysrisk(workspace, *run, env={**os.environ, "TEST_POSTGRES": postgres_url})

    assert_same_results(stored_results(workspace), undisturbed)
    with closing(psycopg2.connect(postgres_url)) as connection, connection.cursor() as cursor:
        cursor.execute(
            "SELECT count(DISTINCT partition) FROM event_logs WHERE asset_key = %s "
            "AND dagster_event_type = 'ASSET_MATERIALIZATION'",
            ['["srisk_measure"]'],
        )
        assert cursor.fetchone() == (33,)
    assert not list(workspace.dagster_home.rglob("*.db"))
    assert "secret-word" not in (workspace.dagster_home / "dagster.yaml").read_text()
