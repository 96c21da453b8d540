import numpy as np
import pandas as pd
import pytest

from sysrisk_platform.inputs.simulation import simulate_system
from sysrisk_platform.models.explosive import bubble_test
from tests.pipeline import connect, make_workspace, run_family, store_returns

WINDOW, LAST_WEEK = "2023-10-01", "2023-12-29"


@pytest.fixture(scope="module")
def system():
    """SYN_ASH booms, SYN_BIRCH bursts, and SYN_CEDAR's price moves once a month."""
    tables = simulate_system(4)
    prices = tables["prices"].pivot(index="date", columns="ticker", values="price")
    weeks = np.clip((prices.index - pd.Timestamp("2023-03-01")).days / 7, 0, 44)
    prices["SYN_ASH"] *= np.exp(0.1 * 1.08**weeks)
    prices["SYN_BIRCH"] /= np.exp(0.1 * 1.08**weeks)
    prices["SYN_CEDAR"] = (
        prices["SYN_CEDAR"].groupby(prices.index.to_period("M")).transform("first")
    )
    return {**tables, "prices": prices.stack().dropna().reset_index(name="price")}


def computed(folder, tables):
    workspace = make_workspace(folder, tables, "[bubbles]\ndraws = 199\n")
    store_returns(workspace)
    run_family(workspace, "bubbles", windows=[WINDOW])
    return connect(workspace, "bubbles")


def test_phases_statistics_and_shares_follow_the_prices(tmp_path, system):
    database = computed(tmp_path, system)
    rows = database.sql("FROM bubbles_latest").df().set_index("bank")
    assert rows["phase"].dropna().to_dict() == {"SYN_ASH": "boom", "SYN_BIRCH": "burst"}
    assert list(rows["mark"].dropna().index) == ["SYN_CEDAR"]

    closes = system["prices"].query("ticker == 'SYN_ASH'").set_index("date")["price"][:LAST_WEEK]
    logs = np.log(closes.resample("W").last())
    direct, ash = bubble_test(logs, 26, 260), rows.loc["SYN_ASH"]
    assert ash["bsadf"] == pytest.approx(direct.bsadf[-1])
    assert ash["price_change"] == pytest.approx(logs.iloc[-1] - logs.iloc[-1 - ash["span"]])

    caps = system["market_caps"].set_index(["date", "ticker"])["market_cap"][LAST_WEEK]
    caps = caps.groupby("ticker").sum()
    share = database.sql(f"FROM bubble_share WHERE date = '{LAST_WEEK}'").df().iloc[0]
    assert share["market_cap"] == pytest.approx(caps["SYN_ASH"] + caps["SYN_BIRCH"])
    assert share["share"] == pytest.approx(share["market_cap"] / caps.sum())
    assert share["boom_share"] == pytest.approx(caps["SYN_ASH"] / caps.sum())


def test_without_caps_banks_are_counted_and_a_late_one_is_carried(tmp_path, system):
    prices = system["prices"].query("not (ticker == 'SYN_ASH' and date > '2023-12-22')")
    database = computed(tmp_path, {"prices": prices, "market_indices": system["market_indices"]})
    columns = "market_cap, share, n_banks, n_booms, n_carried"
    last = database.sql(f"SELECT {columns} FROM bubble_share WHERE date = '{LAST_WEEK}'")
    assert last.fetchall() == [(None, None, 4, 1, 1)]
