"""What every family promises, on the simulated system around its bank failure."""

from contextlib import closing
from dataclasses import replace

import pandas as pd
import pytest

from sysrisk_platform.calendar import trading_days
from sysrisk_platform.engine.executors import LocalWorkers
from sysrisk_platform.engine.runner import run_inline
from sysrisk_platform.families import FAMILY_NAMES, load_family
from sysrisk_platform.inputs.simulation import FAILURE_DAY, simulate_system
from sysrisk_platform.inputs.tables import INPUT_TABLES
from sysrisk_platform.operations.catalog import CATALOG
from tests.pipeline import (
    assert_same_results,
    connect,
    cut_off,
    make_workspace,
    run_family,
    stored_results,
)

WINDOWS = ["2024-10-01", "2025-01-01"]
# The window's first day, a month's end, the middle of the failure's week, and the next window.
REFRESH_DAYS = ["2024-10-01", "2024-10-31", "2024-11-20", "2025-03-31"]


@pytest.fixture(scope="module")
def system():
    return simulate_system(3)


@pytest.fixture(scope="module", params=FAMILY_NAMES)
def family(request):
    return request.param


@pytest.fixture(scope="module")
def backfilled(tmp_path_factory, system, family):
    """Computed by worker processes, last partition first."""
    workspace = make_workspace(tmp_path_factory.mktemp(family), system)
    with closing(LocalWorkers(2)) as workers:
        run_family(workspace, family, windows=WINDOWS, executor=lambda t: workers(list(t)[::-1]))
    return workspace


def test_refreshes_in_one_process_give_what_a_backfill_by_workers_gives(
    tmp_path, system, family, backfilled
):
    results = stored_results(backfilled)
    assert "failed" not in set(results["partitions"]["status"])

    refreshed = make_workspace(tmp_path / "refreshed", {})
    for day in REFRESH_DAYS:
        known = cut_off(system, day)
        refreshed.store.write({INPUT_TABLES[name]: rows for name, rows in known.items()})
        reports = run_family(refreshed, family, windows=WINDOWS)
        # These two describe a window as far as it has run, and so grow with it.
        growing = ("partitions", "fits") if day != REFRESH_DAYS[-1] else ()
        assert_same_results(stored_results(refreshed), stored_results(backfilled, day), growing)
        if day in REFRESH_DAYS[1:3]:
            fits = [stage.name for stage in load_family(family).stages if stage.sees == "past"]
            assert all(reports[name].statuses.total() == 0 for name in fits)


def test_tables_and_views_are_as_declared(family, backfilled):
    results, sessions = stored_results(backfilled), trading_days("XNYS", 2024, 2025)
    for table in CATALOG.tables:
        if table.name in results and "date" in table.key:
            rows = results[table.name]
            assert rows["date"].isin(sessions).all(), table.name
            for column in {"bank", "other"} & set(table.key):
                after = (rows[column] == "SYN_BIRCH") & (rows["date"] > FAILURE_DAY)
                assert not after.any(), table.name

    database = connect(backfilled, family)
    for view in load_family(family).views:
        described = database.execute(f"DESCRIBE {view.name}").fetchall()
        assert [row[:2] for row in described] == [(c.name, c.type) for c in view.columns]
    for headline in load_family(family).headlines:
        rows = database.execute(f"SELECT date, bank, value FROM ({headline.sql})").df()
        # A regression across banks needs more than these three.
        assert rows["value"].notna().any() or headline.failure
        assert not rows.duplicated(["date", "bank"]).any()


def _raises(history):
    raise ArithmeticError("planted")


def test_a_failed_stage_says_why_and_leaves_no_rows(tmp_path, system, family):
    def breaking(tasks):
        return run_inline(replace(task, compute=_raises) for task in tasks)

    workspace = make_workspace(tmp_path, system)
    run_family(workspace, family, windows=WINDOWS[:1], executor=breaking)
    results = stored_results(workspace)
    assert results.keys() == {"fits", "partitions"}
    assert results["fits"]["reason"].str.contains("planted").all()
    assert set(results["partitions"]["status"]) <= {"failed", "skipped"}


def only(*names):
    return lambda system: {name: system[name] for name in (*names, "market_indices")}


def changing_prices(change):
    return lambda system: {**system, "prices": change(system["prices"])}


SPARSE_WORKSPACES = {
    "prices alone": only("prices"),
    "spreads alone": only("cds_spreads"),
    "no market": changing_prices(lambda p: p[p["ticker"] != "SYN_MARKET"]),
    "one bank": lambda system: {
        name: rows[~rows["ticker"].isin(["SYN_BIRCH", "SYN_CEDAR"])] if "ticker" in rows else rows
        for name, rows in system.items()
    },
    "a constant price": changing_prices(
        lambda p: p.assign(price=p["price"].mask(p["ticker"] == "SYN_ASH", 10.0))
    ),
    "a halt of two months": changing_prices(
        lambda p: p[~((p["ticker"] == "SYN_ASH") & p["date"].between("2024-04-10", "2024-06-10"))]
    ),
}


@pytest.mark.parametrize("change", SPARSE_WORKSPACES.values(), ids=SPARSE_WORKSPACES)
def test_missing_data_gives_results_or_reasons_but_no_failure(tmp_path, system, family, change):
    workspace = make_workspace(tmp_path, change(system))
    run_family(workspace, family, ["SYN_ASH"], ["2024-04-01"])
    partitions = stored_results(workspace)["partitions"]
    assert partitions[partitions["status"] == "failed"]["reason"].tolist() == []
    assert pd.notna(partitions[partitions["status"] == "skipped"]["reason"]).all()
    assert family in set(partitions["family"])
