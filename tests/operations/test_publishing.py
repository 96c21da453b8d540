"""The published DuckDB file, beside people who use it and disks that fail."""

import subprocess
import sys
from contextlib import contextmanager

import duckdb
import pytest

from sysrisk_platform.declarations import Catalog, Chapter, InputError, View
from sysrisk_platform.families import load_family
from sysrisk_platform.inputs.tables import CRISES, PRICES
from sysrisk_platform.operations.catalog import CATALOG
from sysrisk_platform.operations.history import record_publication
from sysrisk_platform.operations.publishing import is_published, publish
from sysrisk_platform.operations.query import connect_read_only
from sysrisk_platform.operations.repair import repair_workspace
from sysrisk_platform.store.files import DamagedStoreError
from sysrisk_platform.store.live import connect_to_store, keeping_connections, shared_connection
from sysrisk_platform.workspace import Workspace
from tests.commands import query, sysrisk
from tests.pipeline import assert_same_results, make_workspace, run_family, stored_results

COUNT_CRISES = "SELECT count(*) FROM crises"


def ask(workspace, sql):
    with connect_read_only(workspace) as database:
        return database.execute(sql).fetchall()


def write_as_user(workspace, sql):
    with duckdb.connect(workspace.database) as database:
        database.execute(sql)


def drop_a_crisis(workspace):
    workspace.store.write({CRISES: workspace.store.read(CRISES).iloc[1:]})


def snapshot(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@contextmanager
def held_open(workspace, *, read_only, first="SELECT 1", last="SELECT 1"):
    script = (
        f"import duckdb; c = duckdb.connect({str(workspace.database)!r}, read_only={read_only});"
        f"c.execute({first!r}); print(flush=True); input(); c.execute({last!r}); c.close()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script], **pipes) as holder:
        assert holder.stdout.readline()
        yield holder
        if holder.poll() is None:
            holder.communicate(b"\n")
            assert holder.returncode == 0


def test_every_declared_object_is_published_with_its_columns_and_comments(workspace):
    publish(workspace)
    declared = [*CATALOG.tables, *(q for q in CATALOG.queries if isinstance(q, View))]
    published = ask(
        workspace,
        "SELECT table_name, list(column_name ORDER BY column_index), count(comment) "
        "FROM duckdb_columns() WHERE NOT internal AND schema_name = 'main' GROUP BY 1 ORDER BY 1",
    )
    assert published == sorted(
        (item.name, [column.name for column in item.columns], len(item.columns))
        for item in declared
    )


def test_only_changed_tables_are_loaded_again(workspace):
    publish(workspace)
    assert publish(workspace).changed == []
    drop_a_crisis(workspace)
    assert publish(workspace).changed == ["crises"]
    assert ask(workspace, COUNT_CRISES) == [(1,)]


def test_a_users_objects_survive_and_their_edits_to_ours_do_not(workspace):
    publish(workspace)
    write_as_user(
        workspace,
        "CREATE TABLE mine (x INTEGER PRIMARY KEY); INSERT INTO mine VALUES (7);"
        "CREATE SCHEMA work; CREATE VIEW work.names AS SELECT name FROM crises;"
        "CREATE MACRO twice(x) AS 2 * x; DELETE FROM prices",
    )
    drop_a_crisis(workspace)
    publish(workspace)
    assert ask(workspace, "SELECT twice(x), (SELECT count(*) FROM work.names) FROM mine") == [
        (14, 1)
    ]
    assert ask(workspace, "SELECT count(*) FROM prices") == [(len(workspace.store.read(PRICES)),)]


def test_a_users_table_with_one_of_our_names_is_renamed(workspace):
    write_as_user(workspace, "CREATE TABLE Crises AS SELECT 7 AS x")
    assert "user_crises" in publish(workspace).notices[0]
    assert ask(workspace, "FROM user_crises") == [(7,)]
    assert ask(workspace, COUNT_CRISES) == [(2,)]


def test_a_reader_in_another_process_does_not_hold_up_publishing(workspace):
    publish(workspace)
    drop_a_crisis(workspace)
    with held_open(workspace, read_only=True, last=COUNT_CRISES):
        assert publish(workspace).path == workspace.database
        assert ask(workspace, COUNT_CRISES) == [(1,)]


def test_a_writer_in_another_process_loses_nothing_and_new_results_still_show(workspace):
    publish(workspace)
    drop_a_crisis(workspace)
    work = {"first": "CREATE TABLE early AS SELECT 1", "last": "CREATE TABLE late AS SELECT 2"}
    everything = f"SELECT (FROM early), (FROM late), ({COUNT_CRISES})"
    with held_open(workspace, read_only=False, **work):
        assert "open for writing" in publish(workspace).notices[0]
        assert ask(workspace, COUNT_CRISES) == [(1,)]
    assert ask(workspace, everything) == [(1, 2, 1)]
    assert not is_published(workspace)
    assert publish(workspace).path == workspace.database
    assert ask(workspace, everything) == [(1, 2, 1)]


def test_the_log_of_a_writer_that_crashed_is_applied(workspace):
    publish(workspace)
    with held_open(workspace, read_only=False, first="CREATE TABLE mine AS SELECT 7") as holder:
        holder.kill()
        holder.wait()
    log = workspace.root / "sysrisk.duckdb.wal"
    assert log.exists()
    drop_a_crisis(workspace)
    publish(workspace)
    assert not log.exists()
    assert ask(workspace, f"SELECT (FROM mine), ({COUNT_CRISES})") == [(7, 1)]


def test_a_damaged_database_is_set_aside_and_made_again(workspace):
    publish(workspace)
    workspace.database.write_bytes(b"not a database" * 1000)
    (notice,) = publish(workspace).notices
    (kept,) = workspace.root.glob("sysrisk.duckdb.damaged-*")
    assert kept.name in notice
    assert ask(workspace, COUNT_CRISES) == [(2,)]


def test_a_folder_name_may_hold_quotes_and_wildcards(tmp_path, small_system):
    workspace = make_workspace(tmp_path / "Société's [2024] *", small_system)
    publish(workspace)
    assert ask(workspace, COUNT_CRISES) == [(2,)]


def damage(workspace, pattern):
    path = sorted(workspace.store_folder.glob(pattern))[-1]
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= 1
    path.write_bytes(content)
    return path


def test_damaged_files_are_named_and_repair_recovers_everything(workspace, undisturbed):
    run_family(workspace, "srisk")
    publish(workspace)
    prices = workspace.store.read(PRICES)
    damage(workspace, "data/results.srisk_measure.srisk.*")
    damage(workspace, "data/results.srisk_fit._state.*")
    path = damage(workspace, "data/tables.prices.*")

    error = sysrisk(workspace, "status", status=1).stderr
    assert path.name in error
    assert "sysrisk repair" in error
    assert "restored from sysrisk.duckdb" in sysrisk(workspace, "repair").stdout
    assert workspace.store.read(PRICES).equals(prices)
    run_family(workspace, "srisk")
    assert_same_results(stored_results(workspace), undisturbed)


def test_a_lost_input_is_reported_as_lost(workspace):
    damage(workspace, "data/tables.prices.*")
    assert "Ingest its files again" in repair_workspace(workspace)[0]
    assert len(list(workspace.store_folder.glob("damaged/*"))) == 1


def test_the_manifest_has_a_copy_and_can_be_rebuilt_without_it(workspace):
    manifest = workspace.store.files.manifest()
    damage(workspace, "manifest.json")
    assert workspace.store.files.manifest() == manifest
    damage(workspace, "manifest.copy.json")
    with pytest.raises(DamagedStoreError):
        drop_a_crisis(workspace)
    repair_workspace(workspace)
    assert workspace.store.files.manifest() == manifest


def test_sql_cannot_change_the_workspace(workspace):
    publish(workspace)
    before = snapshot(workspace.root)
    for statement in (
        "DELETE FROM prices",
        "CREATE TABLE mine AS SELECT 1",
        f"COPY prices TO '{workspace.settings_file}'",
        f"SELECT 1; COPY prices TO '{workspace.database}'",
        f"EXPLAIN ANALYZE COPY prices TO '{workspace.database}'",
        f"WITH hidden AS (COPY prices TO '{workspace.database}') SELECT 1",
        f"ATTACH '{workspace.root}/other.duckdb'",
        "SET enable_external_access = true",
    ):
        assert "read-only" in sysrisk(workspace, "sql", statement, status=2).stderr
    assert snapshot(workspace.root) == before
    assert len(query(workspace, "PIVOT macro ON series USING avg(value) GROUP BY date")[0]) == 8


def test_a_newer_format_is_refused_untouched(workspace):
    (workspace.store_folder / "FORMAT").write_text("3\n")
    before = snapshot(workspace.root)
    with pytest.raises(InputError, match="format 3"):
        Workspace(workspace.root)
    for command in (["run"], ["status"], ["sql", "SELECT 1"], ["repair"], ["init"], ["ui"]):
        assert "newer release" in sysrisk(workspace, *command, status=2).stderr
    assert snapshot(workspace.root) == before


def test_publishing_only_the_files_that_changed_gives_the_tables_of_the_store(workspace):
    prices = workspace.store.read(PRICES)
    restated = prices.assign(price=prices.price.mask(prices.date == "2022-03-15", 9.0))
    for rows in (prices[prices.date < "2022-11"], prices, restated, prices[prices.date < "2023"]):
        workspace.store.write({PRICES: rows})
        run_family(workspace, load_family("covar"))
        record_publication(workspace)
        publish(workspace)
        with connect_to_store(workspace.store, CATALOG) as store:
            for name in ("partitions", "fits", "covar", "published_headlines"):
                sql = f"FROM {name} ORDER BY ALL"
                assert ask(workspace, sql) == store.execute(sql).fetchall(), name
    assert ask(workspace, "SELECT count(DISTINCT year(window_start)) FROM fits")[0][0] > 1


def test_a_shared_connection_follows_the_store_and_is_not_shared_once_altered(workspace):
    counting = View("counted", "", "SELECT count(*) AS n FROM crises")
    catalog = Catalog((Chapter("", (CRISES,), (counting,)),))

    def count(**options):
        with shared_connection(workspace.store, catalog, ["counted"], **options) as database:
            ((n,),) = database.execute("FROM counted").fetchall()
            if options:
                database.execute("DROP VIEW counted")
            return n

    with keeping_connections():
        before = count()
        drop_a_crisis(workspace)
        assert count(altering=True) == count() == before - 1
