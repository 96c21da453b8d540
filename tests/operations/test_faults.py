"""Real processes, killed, interrupted, doubled and short of disk space."""

import multiprocessing
import random
import resource
import signal
import time

import dagster as dg
import duckdb
import pytest

from resources.instance import open_instance
from sysrisk_platform.engine import runner
from sysrisk_platform.inputs.tables import PRICES
from sysrisk_platform.operations.publishing import publish
from sysrisk_platform.workspace import Workspace
from tests.commands import command_line, descendants, running, survivors, sysrisk, wait_until
from tests.pipeline import assert_same_results, make_workspace, run_family, stored_results

RUN = ("run", "--family", "srisk", "--no-report")


def files_in(workspace):
    return set(workspace.store_folder.glob("data/*"))


def assert_partitions_whole(workspace, undisturbed):
    """The database opens; each partition that it lists has all its rows, and no other has any."""
    with duckdb.connect(workspace.database, read_only=True) as database:
        database.register("expected", undisturbed["srisk"])
        whole = """
            SELECT e.bank, e.date::DATE, e.srisk FROM expected e JOIN partitions p
            ON p.asset = 'srisk_measure' AND p.bank = e.bank
                AND p.window_start = date_trunc('quarter', e.date) ORDER BY ALL
        """
        shown = database.execute("SELECT bank, date, srisk FROM srisk ORDER BY ALL").fetchall()
        assert shown == database.execute(whole).fetchall()


def kill_during(workspace, arguments, has_begun, rng):
    """Start a command and kill it a random moment after some sign of work."""
    with running(command_line(workspace, *arguments)) as process:
        wait_until(lambda: process.poll() is not None or has_begun(), "work to begin", pause=0.002)
        assert process.poll() is None, "the command ended before it could be killed"
        time.sleep(rng.uniform(0, 0.03))
        workers = descendants(process)
        process.kill()
    wait_until(lambda: not survivors(workers), "the workers to follow their driver", 30)


def test_commands_killed_midway_are_finished_by_the_next(tmp_path, small_system, undisturbed):
    rng = random.Random(1)
    others = {name: rows for name, rows in small_system.items() if name != "prices"}
    workspace = make_workspace(tmp_path / "workspace", others)
    publish(workspace)
    small_system["prices"].to_parquet(tmp_path / "prices.parquet")
    ingest = ("ingest", tmp_path / "prices.parquet", "--as", "prices")

    before = files_in(workspace)
    kill_during(workspace, ingest, lambda: files_in(workspace) - before, rng)
    assert len(workspace.store.read(PRICES)) in (0, len(small_system["prices"]))
    sysrisk(workspace, *ingest)

    for sign in ("data/*srisk_measure*", "draft.duckdb"):
        kill_during(workspace, RUN, lambda s=sign: any(workspace.store_folder.glob(s)), rng)
        assert_partitions_whole(workspace, undisturbed)
    sysrisk(workspace, *RUN)
    assert_same_results(stored_results(workspace), undisturbed)
    assert_partitions_whole(workspace, undisturbed)
    assert not [*workspace.root.rglob("*.tmp"), *workspace.root.rglob("draft.*")]
    with open_instance(workspace) as instance:
        assert all(run.is_finished for run in instance.get_runs())
        assert len(instance.get_materialized_partitions(dg.AssetKey("srisk_measure"))) == 33


def _store_and_publish_for_ever(root, ready, publishing):
    workspace = Workspace(root)
    runner._COMMIT_EVERY_SECONDS = 0
    run_family(workspace, "srisk", ["SYN_ASH"], ["2023-04-01"], force=True)
    ready.set()
    while True:
        if publishing:
            publish(workspace, rebuild=True)
        else:
            run_family(workspace, "srisk")
            run_family(workspace, "srisk", force=True)


def test_many_kills_at_random_moments_of_storing_and_publishing(workspace, undisturbed):
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(
        ["tests.pipeline", "sysrisk_platform.operations.publishing", __name__]
    )
    rng, progress = random.Random(2), []
    for attempt in range(10):
        ready = context.Event()
        arguments = (workspace.root, ready, attempt % 3 == 2)
        process = context.Process(target=_store_and_publish_for_ever, args=arguments)
        process.start()
        try:
            assert ready.wait(200)
            # The first kills come early, so that a quick machine still has work left after them.
            time.sleep(rng.uniform(0.02, 0.15) * attempt)
        finally:
            process.kill()
            process.join()
        if attempt:
            assert_partitions_whole(workspace, undisturbed)
        publish(workspace)
        assert_partitions_whole(workspace, undisturbed)
        progress.append(len(stored_results(workspace)["partitions"]))
    assert progress == sorted(progress)
    assert progress[-1] > progress[0]
    run_family(workspace, "srisk")
    assert_same_results(stored_results(workspace), undisturbed)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_run_stops_and_leaves_no_process(workspace, tmp_path, number):
    log = tmp_path / "log"
    with running(command_line(workspace, "run", "--workers", "2"), log) as process:
        workers = wait_until(lambda: len(found := descendants(process)) > 2 and found, "workers")
        process.send_signal(number)
        assert process.wait(60) == 130
    wait_until(lambda: not survivors(workers), "the workers to end", 10)
    assert "Traceback" not in log.read_text()
    assert not workspace.report.exists()
    with open_instance(workspace) as instance:
        assert all(run.is_finished for run in instance.get_runs())


def test_two_runs_at_once_lose_and_double_nothing(workspace, undisturbed, tmp_path):
    command, log = command_line(workspace, *RUN, "--workers", "1"), tmp_path / "log"
    with running(command, log) as first, running(command, log) as second:
        assert (first.wait(300), second.wait(300)) == (0, 0), log.read_text()
    assert_same_results(stored_results(workspace), undisturbed)
    assert_partitions_whole(workspace, undisturbed)


def test_a_full_disk_is_a_clear_error_and_the_next_run_recovers(workspace, undisturbed):
    def limit_file_size():
        resource.setrlimit(resource.RLIMIT_FSIZE, (700_000, 700_000))

    publish(workspace)
    failed = sysrisk(workspace, *RUN, "--workers", "1", status=1, preexec_fn=limit_file_size)
    assert "no space left" in failed.stderr
    assert_partitions_whole(workspace, undisturbed)
    sysrisk(workspace, *RUN, "--workers", "1")
    assert_same_results(stored_results(workspace), undisturbed)
