import numpy as np
import pandas as pd
import pytest

from sysrisk_platform import granger_network, spillovers
from tests.study import Study, noise
from tests.weekly_data import price_tables

WINDOW, WEEK = "2018-10-01", "2018-12-28"


@pytest.fixture(scope="module")
def returns():
    """B00 leads B01 by a day."""
    values = noise(np.random.default_rng(0), 700, 6) + noise(np.random.default_rng(1), 700, 1)
    values[1:, 1] += 0.6 * values[:-1, 0]
    return values


@pytest.fixture(scope="module")
def tables(returns):
    groups = pd.DataFrame({"bank": ["B00", "B01", "B02"], "group_name": ["a", "b", "b"]})
    return {**price_tables(returns), "bank_groups": groups}


def test_a_weeks_rows_are_the_librarys_and_point_from_source_to_bank(tmp_path, returns, tables):
    results, year = Study(tmp_path).on(tables, "connectedness", [WINDOW]), returns[-253:-1]
    shares = results.frame(f"FROM spillovers WHERE date = '{WEEK}' AND band = 'all'")
    table = shares.pivot(index="bank", columns="source", values="share")
    np.testing.assert_allclose(table, spillovers(year).table)
    links = results.frame(f"FROM granger_links WHERE date = '{WEEK}'").set_index(["source", "bank"])
    assert len(links) == granger_network(year).links.sum()
    assert links["t_statistic"].idxmax() == ("B00", "B01")
    between = results.frame(
        f"FROM group_connectedness WHERE date = '{WEEK}' AND source_group = 'a'"
    )
    assert between["mean_share"].item() == pytest.approx(table["B00"][["B01", "B02"]].mean())
    assert results.value("SELECT count(frm) FROM connectedness") == 3


def test_a_large_system_keeps_the_strongest_pairs_and_summaries_of_all(tmp_path, tables):
    study = Study(tmp_path)
    few = "all_pairs_up_to = 4\nstrongest_pairs = 1\n"
    for family, pairs, summary in (
        ("connectedness", "spillovers", "bank_spillovers ORDER BY ALL"),
        ("tail", "tail_dependence", "risk_stability ORDER BY ALL"),
    ):
        whole, cut = (study.on(tables, family, [WINDOW], settings) for settings in ("\n", few))
        assert 0 < len(cut.frame(f"FROM {pairs}")) <= len(whole.frame(f"FROM {pairs}")) / 2
        pd.testing.assert_frame_equal(cut.frame(f"FROM {summary}"), whole.frame(f"FROM {summary}"))


def test_a_bank_with_a_gap_is_left_out_and_told_so(tmp_path, tables):
    prices = tables["prices"].query("not (ticker == 'B03' and '2018-05-01' < date < '2018-06-01')")
    results = Study(tmp_path).on({"prices": prices}, "connectedness", [WINDOW])
    assert set(results.frame("FROM connectedness")["n_banks"]) == {5}
    assert "gap" in results.value(
        "SELECT reason FROM fits WHERE bank = 'B03' AND model = 'networks'"
    )
