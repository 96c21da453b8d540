"""The asset graph, its partitions and its automation, run in this process."""

import os
from datetime import date
from itertools import product

import dagster as dg
import pandas as pd
import pytest
from dagster._core.storage.event_log import SqliteEventLogStorage
from dagster._core.workspace.load_target import PyProjectFileTarget
from hypothesis import given
from hypothesis import strategies as st

from assets.automation import inbox_sensor, refresh_job
from assets.graph import build_assets, default_resources
from assets.launch import Launcher, Selection
from assets.partitions import Grid, bank_key, key_of, partition_of
from resources.caller import Caller
from resources.compute import ComputeResource
from resources.instance import forget_old_runs, open_instance
from sysrisk_platform.calendar import windows_between
from sysrisk_platform.definitions import build_definitions
from sysrisk_platform.engine.plan import Partition
from sysrisk_platform.engine.runner import Runner
from sysrisk_platform.families import all_families, load_family
from sysrisk_platform.inputs.tables import INBOX_FILES, INPUT_TABLES, PRICES
from sysrisk_platform.workspace import Workspace
from tests.engine.test_engine import BORROWER
from tests.pipeline import assert_same_results, cut_off, make_workspace, stored_results
from tests.real_data import ROOT
from tests.toy_family import FAMILY, FIT

INLINE = {"compute": ComputeResource(workers=1)}
WINDOWS = windows_between(pd.Timestamp("2020-01-01"), pd.Timestamp("2021-03-01"), "quarter")


def test_every_asset_is_described_and_leads_to_the_report(workspace):
    definitions = build_definitions(workspace)
    dg.Definitions.validate_loadable(definitions)
    graph = definitions.resolve_asset_graph()
    upstream = {
        key.to_user_string() for key in dg.AssetSelection.assets("report").upstream().resolve(graph)
    }
    stages = {stage.name for family in all_families() for stage in family.stages}
    assert upstream >= {*stages, "raw_prices", "prices", "returns", "database"}
    for spec in definitions.resolve_all_asset_specs():
        assert spec.description
        assert spec.group_name != "default"
        if spec.key.to_user_string() in stages:
            assert spec.metadata["dagster/column_schema"].columns


def test_definitions_load_for_an_empty_workspace(tmp_path):
    definitions = build_definitions(Workspace(tmp_path).create())
    assert definitions.resolve_assets_def("srisk_fit").partitions_def.get_partition_keys() == []


@given(st.text(min_size=1) | st.sampled_from(["a|b", "../x", "[x],y", "a...b", "%7C", "a\nb"]))
def test_any_ticker_makes_a_valid_key_and_comes_back_as_typed(bank):
    grid = Grid([bank], WINDOWS[:1], "quarter")
    (key,) = grid.by_bank_and_window.get_partition_keys()
    assert key == key_of(FIT, Partition("2020-01-01", bank))
    assert partition_of(key).bank == bank


def test_ordinary_tickers_are_their_own_keys():
    tickers = ["BRK.B", "BNP FP Equity", "Société Générale"]
    assert [bank_key(ticker) for ticker in tickers] == tickers


@given(st.sets(st.sampled_from(list(product([w.key for w in WINDOWS], "ABCD")))))
def test_rectangles_cover_exactly_the_partitions_in_dagsters_own_reading(chosen):
    grid = Grid(list("ABCD"), WINDOWS, "quarter")
    covered = [
        partition_of(key)
        for corners in grid.rectangles(Partition(*p) for p in chosen)
        for key in grid.by_bank_and_window.get_partition_keys_in_range(
            dg.PartitionKeyRange(*(key_of(FIT, corner) for corner in corners))
        )
    ]
    assert sorted(covered) == sorted(chosen)


def test_a_job_backfill_over_banks_and_windows_is_refused(workspace):
    tags = {
        "dagster/asset_partition_range_start": "SYN_ASH|2023-01-01",
        "dagster/asset_partition_range_end": "SYN_CEDAR|2023-04-01",
        "dagster/partition/bank": "SYN_ASH",
    }
    assets = build_assets([FAMILY], Grid.of(Runner(workspace).panel))
    with pytest.raises(dg.Failure, match="asset backfill"):
        dg.materialize(
            assets, selection="shock_fit", tags=tags, resources=default_resources(workspace)
        )
    assert stored_results(workspace) == {}


def test_inputs_chosen_in_the_ui_are_materialized_even_if_nothing_is_new(workspace):
    assets = build_assets([], Grid.of(Runner(workspace).panel))
    chosen = dg.AssetSelection.groups("raw", "inputs")

    def versions():
        result = dg.materialize(assets, selection=chosen, resources=default_resources(workspace))
        events = result.get_asset_materialization_events()
        # A backfill would mark whatever is absent here as failed, with all that depends on it.
        assert {event.asset_key for event in events} == chosen.resolve(assets)
        return {e.asset_key.path[0]: e.materialization.tags["dagster/data_version"] for e in events}

    before = versions()
    workspace.store.write({PRICES: workspace.store.read(PRICES).iloc[:-1]})
    after = versions()
    assert [name for name in INPUT_TABLES if before[name] != after[name]] == ["prices"]


def test_dagster_records_what_a_run_computed_and_an_idle_run_starts_nothing(workspace):
    with open_instance(workspace) as instance:
        assert instance.telemetry_enabled is False
        caller = Caller()
        launcher = Launcher(workspace, instance, {**INLINE, "caller": caller}, [FAMILY])
        launcher.compute(Selection(["shock"], ["SYN_ASH", "SYN_CEDAR"], date(2023, 3, 31)))
        asked = {f"{b}|{w}" for b in ("SYN_ASH", "SYN_CEDAR") for w in ("2023-01-01", "2023-04-01")}
        key = dg.AssetKey("shock_measure")
        assert instance.get_materialized_partitions(key) == asked
        assert caller.partitions_computed == 4 + 4 + 2

        # Dagster's own class reads what ours wrote in batches.
        stock = SqliteEventLogStorage(str(workspace.dagster_home / "history" / "runs"))
        (latest,) = stock.fetch_materializations(key, limit=1).records
        (summary,) = stock.get_asset_records([key])
        assert summary.asset_entry.last_materialization_record.storage_id == latest.storage_id
        assert latest.asset_materialization.metadata["status"].value == "ok"
        tags = stock.get_event_tags_for_asset(key, filter_event_id=latest.storage_id)
        assert tags[0]["dagster/partition/window"] == latest.partition_key.split("|")[1]
        check = dg.AssetCheckKey(key, "matches_declaration")
        assert instance.get_latest_asset_check_evaluation_record(check).evaluation.passed

        launcher.take_in()
        launcher.compute(Selection(["shock"]))
        runs = instance.get_runs_count()
        launcher.take_in()
        launcher.compute(Selection(["shock"]))
        assert instance.get_runs_count() == runs


def test_daily_refreshes_from_the_inbox_equal_one_backfill(tmp_path, small_system, undisturbed):
    late = ("prices", "market_caps")
    early = cut_off(small_system, "2023-03-30")
    workspace = make_workspace(tmp_path, {**small_system, **{name: early[name] for name in late}})
    job = refresh_job([load_family("srisk")])
    resources = {**default_resources(workspace), **INLINE}
    with open_instance(workspace) as instance:
        last = pd.Timestamp("2023-03-30")
        # The quarter's last day, then across the boundary after six missed weeks.
        for day in pd.to_datetime(["2023-03-31", "2023-05-15"]):
            for name in late:
                rows = small_system[name]
                (workspace.inbox / name).mkdir(exist_ok=True)
                new = rows[(rows["date"] > last) & (rows["date"] <= day)]
                new.to_parquet(workspace.inbox / name / f"{day.date()}.parquet", index=False)
            assert job.execute_in_process(instance=instance, resources=resources).success
            assert stored_results(workspace)["srisk"]["date"].max() == day
            last = day
    assert_same_results(stored_results(workspace), undisturbed)
    assert workspace.report.exists()


def test_the_sensor_waits_for_a_file_to_settle_and_a_bad_file_fails_once(workspace):
    job, resources = refresh_job([]), {**default_resources(workspace), **INLINE}
    prices = workspace.store.read(PRICES)

    def tick():
        return inbox_sensor(job)(dg.build_sensor_context(resources=resources))

    assert isinstance(tick(), dg.SkipReason)
    path = workspace.inbox / "notes.csv"
    path.write_text("nothing,to\nsee,here\n")
    assert "still being written" in tick().skip_message
    os.utime(path, (0, 0))
    request = tick()
    with open_instance(workspace) as instance:
        result = job.execute_in_process(
            request.run_config, instance=instance, resources=resources, raise_on_error=False
        )
        check = dg.AssetCheckKey(dg.AssetKey("input_log"), "all_input_accepted")
        assert not instance.get_latest_asset_check_evaluation_record(check).evaluation.passed
    assert not result.success
    assert "notes.csv" in workspace.store.read(INBOX_FILES)["refusal"][0]
    assert workspace.store.read(PRICES).equals(prices)
    assert isinstance(tick(), dg.SkipReason)


def test_a_family_brings_along_the_stages_that_it_needs_and_no_others(workspace):
    families = [FAMILY, BORROWER]
    graph = build_definitions(workspace, families=families).resolve_asset_graph()
    assert graph.get(dg.AssetKey("doubled_fit")).parent_keys == {dg.AssetKey("shock_fit")}
    with open_instance(workspace) as instance:
        Launcher(workspace, instance, INLINE, families).compute(Selection(["doubled"]))
        recorded = {key.to_user_string() for key in instance.get_asset_keys()}
    assert recorded == {"shock_fit", "doubled_fit"}


def test_dagster_dev_finds_the_definitions():
    (origin,) = PyProjectFileTarget(str(ROOT / "pyproject.toml")).create_origins()
    assert origin.loadable_target_origin.module_name == build_definitions.__module__


def test_the_sensor_repeats_a_refresh_that_was_cut_off_but_not_for_ever(workspace):
    job, resources = refresh_job([]), {**default_resources(workspace), **INLINE}
    with open_instance(workspace) as instance:
        context, tags, tries = dg.build_sensor_context(instance, resources=resources), {}, 0
        while True:
            instance.report_run_failed(instance.create_run_for_job(job, tags=tags))
            tries += 1
            if not isinstance(request := inbox_sensor(job)(context), dg.RunRequest):
                break
            tags = request.tags
        assert tries == 4

        (workspace.inbox / "notes.csv").write_text("nothing,to\nsee,here\n")
        job.execute_in_process(instance=instance, resources=resources, raise_on_error=False)
        assert isinstance(inbox_sensor(job)(context), dg.SkipReason)


def test_a_refresh_passes_queued_backfills(workspace):
    job = refresh_job([])
    with open_instance(workspace) as instance:
        queue = instance.get_concurrency_config().run_queue_config
    limits = {limit["key"]: limit["limit"] for limit in queue.tag_concurrency_limits}
    assert limits["dagster/backfill"] < queue.max_concurrent_runs
    assert int(job.tags["dagster/priority"]) > 0


def test_old_runs_are_forgotten_and_their_partitions_recorded_again(workspace):
    key = dg.AssetKey("shock_fit")
    with open_instance(workspace) as instance:
        launcher = Launcher(workspace, instance, INLINE, [FAMILY])
        launcher.compute(Selection())
        recorded = instance.get_materialized_partitions(key)
        launcher.forget_old_runs()
        assert instance.get_runs_count() == 3
        forget_old_runs(instance, keep_days=-1)
        assert instance.get_runs_count() == 0
        assert not [*workspace.dagster_home.glob("history/runs/*-*.db")]
        launcher.compute(Selection())
        assert instance.get_materialized_partitions(key) == recorded
