"""What every family promises, on the simulated system around its bank failure."""

import pandas as pd
import pytest

from sysrisk_platform.catalog import all_tables
from sysrisk_platform.families import FAMILY_NAMES, load_family
from sysrisk_platform.inputs.calendar import trading_days
from sysrisk_platform.inputs.simulation import FAILURE_DAY, simulate_system
from sysrisk_platform.inputs.tables import INPUT_TABLES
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


@pytest.mark.parametrize("family", FAMILY_NAMES)
def test_each_refresh_gives_what_one_later_backfill_gives(tmp_path, system, family):
    backfilled = make_workspace(tmp_path / "backfilled", system)
    run_family(backfilled, family, windows=WINDOWS)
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

    sessions = trading_days("XNYS", 2024, 2025)
    for table in all_tables():
        if table.name in results and "date" in table.key:
            rows = results[table.name]
            assert rows["date"].isin(sessions).all(), table.name
            for column in {"bank", "other"} & set(table.key):
                after = (rows[column] == "SYN_BIRCH") & (rows["date"] > FAILURE_DAY)
                assert not after.any(), table.name

    database = connect(backfilled, family)
    for headline in load_family(family).headlines:
        rows = database.execute(f"SELECT date, bank, value FROM ({headline.sql})").df()
        assert rows["value"].notna().any()
        assert not rows.duplicated(["date", "bank"]).any()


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
def test_missing_data_gives_results_or_reasons_but_no_failure(tmp_path, system, change):
    workspace = make_workspace(tmp_path, change(system))
    for family in FAMILY_NAMES:
        run_family(workspace, family, ["SYN_ASH"], ["2024-04-01"])
    partitions = stored_results(workspace)["partitions"]
    assert partitions[partitions["status"] == "failed"]["reason"].tolist() == []
    assert pd.notna(partitions[partitions["status"] == "skipped"]["reason"]).all()
    assert set(partitions["family"]) == set(FAMILY_NAMES)
