"""The default family on the US panel with the real credit indices."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from sysrisk_platform.families.default import FAMILY
from tests.models.credit.references import credit_indices, merton_errors
from tests.pipeline import connect, make_workspace, run_family, store_returns

LARGEST = ["BAC", "C", "JPM"]


@pytest.fixture(scope="module")
def database(tmp_path_factory, us_tables):
    spreads = pd.concat([us_tables["cds_spreads"], credit_indices()])
    workspace = make_workspace(tmp_path_factory.mktemp("us"), {**us_tables, "cds_spreads": spreads})
    for banks, windows in (
        (LARGEST, ["2006-10-01", "2009-01-01", "2009-04-01", "2016-01-01"]),
        (["LEH"], ["2008-01-01", "2008-04-01", "2008-07-01", "2008-10-01"]),
        (["FNMA", "FMCC"], ["2008-07-01", "2011-07-01"]),
    ):
        run_family(workspace, FAMILY, banks, windows)
    store_returns(workspace)
    return connect(workspace, FAMILY)


def test_every_fit_converges(database):
    not_ok = database.sql("SELECT bank, reason FROM fits WHERE status <> 'ok'").fetchall()
    assert not_ok == [("LEH", "no returns since 2008-09-15")]


def test_both_equations_hold_on_every_stored_row(database):
    rows = database.sql("FROM default_risk").df()
    columns = ["asset_value", "asset_vol", "market_cap", "equity_vol", "liabilities", "rate"]
    assert (rows["liabilities"] / rows["market_cap"]).max() > 10_000
    assert np.abs(merton_errors(*rows[columns].to_numpy().T)).max() < 1e-8


def test_the_largest_banks_are_safe_in_2006_and_near_default_in_march_2009(database):
    distance = database.sql("FROM default_risk").df().pivot(index="date", columns="bank")
    distance = distance["distance_to_default"][LARGEST]
    assert (distance.loc["2006-12-29"] > 4).all()
    assert (distance.loc["2009-03"] < 1.5).all(axis=None)


def test_lehmans_distance_falls_through_2008_and_ends_with_it(database):
    rows = database.sql("FROM default_risk WHERE bank = 'LEH' ORDER BY date").df()
    distance = rows.set_index("date")["distance_to_default"]
    assert distance.groupby(distance.index.quarter).mean().is_monotonic_decreasing
    assert distance.idxmin() == distance.index[-1] == pd.Timestamp("2008-09-15")
    assert distance.iloc[0] > 2 and distance["2008-09-12"] < 0


def test_equity_moves_against_both_real_indices_once_they_have_history(database):
    rows = database.sql(
        """SELECT year(date) = 2016, factor, max(correlation) < 0, avg(index_correlation) > 0.5
        FROM credit_correlations WHERE year(date) = 2016 OR year(date) = 2009 GROUP BY ALL
        ORDER BY ALL"""
    ).fetchall()
    assert rows[0][:2] == (False, "other_banks")
    assert rows[1:] == [(True, "cdx", True, True), (True, "itraxx", True, True)]


@pytest.mark.parametrize("table", ["default_risk", "capital_stress", "capital_scenarios"])
def test_the_shortfall_restores_one_percent(database, table):
    joined = "" if table == "default_risk" else "JOIN default_risk USING (date, bank)"
    rows = database.sql(f"SELECT t.*, rate AS r FROM {table} t {joined}").df()
    assets, s = rows["asset_value"] + rows["capital_shortfall"], rows["asset_vol"]
    after = norm.cdf(-(np.log(assets / rows["liabilities"]) + rows["r"] - s**2 / 2) / s)
    np.testing.assert_allclose(after, np.minimum(rows["default_probability"], 0.01), rtol=1e-8)


def test_higher_strata_and_scenarios_need_no_less_capital(database):
    strata, scenarios = (
        database.sql(f"FROM {table}").df().pivot(index=["date", "bank"], columns=case)
        for table, case in (("capital_stress", "stratum"), ("capital_scenarios", "scenario"))
    )
    assert strata["capital_shortfall"].shape == (3 * 12 + 8 + 2 * 6, 10)
    assert (np.diff(strata["capital_shortfall"]) >= 0).all()
    assert (np.diff(scenarios["capital_shortfall"][["low", "median", "high"]]) >= 0).all()
    assert scenarios["equity_vol", "median"].between(*strata["equity_vol"][[5, 6]].T.values).all()


def test_the_curve_reaches_the_target_at_the_shortfall(database):
    case = "date = '2009-04-30' AND bank = 'C' AND scenario = 'median'"
    (need,) = database.sql(
        f"SELECT capital_shortfall FROM capital_scenarios WHERE {case}"
    ).fetchall()[0]
    # The paper has 160 billion; the family's page says why ours differs.
    assert 80_000 < need < 320_000
    reached = database.sql(f"SELECT distance_to_default FROM distance_after({need}) WHERE {case}")
    assert reached.fetchall()[0][0] == pytest.approx(norm.ppf(0.99))
    curve = database.sql(f"FROM capital_curve WHERE {case} ORDER BY injection").df()
    crossing = np.interp(norm.ppf(0.99), curve["distance_to_default"], curve["injection"])
    assert crossing == pytest.approx(need, rel=0.01)


@pytest.mark.parametrize(
    ("prefix", "table", "key"),
    [
        ("default", "default_risk", ["date"]),
        ("capital_stress", "capital_stress", ["date", "stratum"]),
        ("capital_stress", "capital_scenarios", ["date", "scenario"]),
    ],
)
def test_system_and_group_totals_are_sums_of_banks(database, prefix, table, key):
    banks = database.sql(f"FROM {table} JOIN bank_groups USING (bank)").df()
    for view, by in ((f"{prefix}_system", key), (f"{prefix}_groups", [*key, "group_name"])):
        totals = database.sql(f"FROM {view}").df().dropna(subset=by).sort_values(by)
        totals = totals[totals["n_carried"] == 0].set_index(by)
        assert len(totals) > 20
        for column in ("capital_shortfall", "capped_shortfall"):
            sums = banks.groupby(by)[column].sum()
            np.testing.assert_allclose(totals[column], sums[totals.index])
