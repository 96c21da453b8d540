"""The regimes family from input tables to result tables."""

import numpy as np
import pandas as pd
import pytest

from sysrisk_platform.engine.family import SYSTEM
from sysrisk_platform.families.regimes import FAMILY
from sysrisk_platform.inputs.simulation import simulate_system
from sysrisk_platform.models.regimes.contagion import fit_contagion
from sysrisk_platform.models.regimes.markov import fit_markov_regression
from sysrisk_platform.models.regimes.regression import decompose_correlation
from sysrisk_platform.models.regimes.value_at_risk import fit_regime_var
from tests import real_data
from tests.models.regimes.cases import us_weekly
from tests.pipeline import (
    assert_same_results,
    connect,
    cut_off,
    make_workspace,
    run_family,
    stored_results,
)

QUICK = "[regimes]\nbootstrap_draws = 20\n"
BANKS = ["AIG", "BAC", "GS", "JPM", "LEH"]
WINDOWS = ["2006-01-01", "2008-07-01", "2008-10-01"]


def computed(folder, tables, settings=QUICK, **selection):
    workspace = make_workspace(folder, tables, settings)
    run_family(workspace, FAMILY, **selection)
    return workspace


def querying(workspace):
    database = connect(workspace, FAMILY)
    assert database.sql("SELECT reason FROM fits WHERE status = 'failed'").fetchall() == []
    return lambda sql: database.sql(sql).df()


def only(tables, tickers):
    return {
        name: rows[rows["ticker"].isin(tickers)] if "ticker" in rows else rows
        for name, rows in tables.items()
    }


@pytest.fixture(scope="module")
def us_workspace(us_tables, tmp_path_factory):
    return computed(tmp_path_factory.mktemp("us"), us_tables, banks=BANKS, windows=WINDOWS)


@pytest.fixture(scope="module")
def us(us_workspace):
    return querying(us_workspace)


@pytest.fixture(scope="module")
def by_hand(data_dir):
    """JPM, the system and the controls, from the workbook and without the engine."""
    returns, controls = us_weekly("JPM", until="2008-12-31")
    weekly = real_data.us_returns().resample("W-FRI").sum(min_count=1).drop(columns="SP500")
    caps = real_data.us_sheet("Capitalizations").loc[real_data.us_returns().index]
    weights = caps.resample("W-FRI").last().shift().where(weekly.notna())
    system = np.log((weights * np.exp(weekly)).sum(axis=1) / weights.sum(axis=1))
    return pd.DataFrame({"JPM": returns, SYSTEM: system[returns.index]}), controls


def fit_by_hand(by_hand, name):
    """The fit for the window of 2008-10-01, and the window's weeks."""
    returns, controls = by_hand
    past = returns.index < "2008-10-01"
    return fit_markov_regression(returns[name][past], controls[past]), past


def in_the_crisis(us, table, where):
    return us(f"FROM {table} WHERE window_start = '2008-10-01' AND {where} ORDER BY ALL")


@pytest.mark.parametrize("name", ["JPM", SYSTEM])
def test_weekly_rows_are_the_frozen_filter(us, by_hand, name):
    (returns, controls), (fit, past) = by_hand, fit_by_hand(by_hand, name)
    path = fit.extend(returns[name][~past], controls[~past])
    rows = in_the_crisis(us, "regimes", f"bank = '{name}'")
    assert rows["date"].tolist() == returns.index[~past].tolist()
    # The engine's sample has one more week at its start.
    np.testing.assert_allclose(rows["p_turmoil"], path.filtered, atol=2e-3)
    np.testing.assert_allclose(rows["p_turmoil_next"][:-1], path.predicted[1:], atol=2e-3)


@pytest.mark.parametrize(
    ("direction", "source", "responding"),
    [("contribution", "JPM", SYSTEM), ("exposure", SYSTEM, "JPM")],
)
def test_each_direction_has_its_own_source(us, by_hand, direction, source, responding):
    (returns, controls), (fit, past) = by_hand, fit_by_hand(by_hand, source)
    y, where = returns[responding][past], f"bank = 'JPM' AND direction = '{direction}'"
    rows = in_the_crisis(us, "regime_contagion", where).set_index("model")
    for model, name in ((m, n) for m in "ABC" for n in ("beta_calm", "beta_turmoil")):
        expected = fit_contagion(y, fit, model, draws=0).params[name]
        assert rows.loc[model, name] == pytest.approx(expected, rel=0.02)
    parts = in_the_crisis(us, "regime_correlation", where).iloc[0]
    expected = decompose_correlation(y, fit).volatility_part
    assert parts["volatility_part"] == pytest.approx(expected, abs=0.005)

    x, lagged = returns[source][~past], controls[~past]
    turmoil = fit.extend(x, lagged).filtered > 0.5
    design = np.column_stack([~turmoil, turmoil, x * ~turmoil, x * turmoil, lagged])
    weekly = us(f"FROM regime_var WHERE date >= '2008-10-01' AND {where} ORDER BY date")
    expected = -design @ fit_regime_var(y, fit).conditional.coef
    np.testing.assert_allclose(weekly["conditional_var"], expected, atol=5e-3)
    np.testing.assert_allclose(weekly["log_return"], returns[responding][~past], atol=1e-12)


def test_transitions_are_driven_by_last_weeks_regime(us, by_hand):
    bank, past = fit_by_hand(by_hand, "JPM")
    system = by_hand[0][SYSTEM][past].to_numpy()
    fit = fit_markov_regression(system[1:], transition_exog=bank.smoothed[:-1] > 0.5)
    row = in_the_crisis(us, "regime_transitions", "bank = 'JPM'").iloc[0]
    calm_odds = fit.params["stay_calm_constant"] + np.array([0, fit.params["stay_calm_z1"]])
    ours = row[["p_enter_if_calm", "p_enter_if_turmoil"]].astype(float)
    np.testing.assert_allclose(ours, 1 / (1 + np.exp(calm_odds)), atol=0.01)
    assert row["separated"] == fit.separated


def test_the_crisis_is_seen_out_of_sample(us):
    means = us(
        "SELECT window_start, avg(p_turmoil) AS p FROM regimes "
        f"WHERE bank IN ('JPM', '{SYSTEM}') GROUP BY ALL ORDER BY ALL"
    )["p"]
    assert means.iloc[0] < 0.05
    assert means.iloc[-1] > 0.95


def test_lehman_has_no_result_after_it_failed(us):
    tables = [table for stage in FAMILY.stages for table in stage.tables]
    for table in (*tables, *FAMILY.views):
        names = [column.name for column in table.columns]
        if "bank" in names:
            dated_by = "date" if "date" in names else "window_start"
            last = us(f"SELECT max({dated_by}) FROM {table.name} WHERE bank = 'LEH'").iloc[0, 0]
            assert pd.Timestamp("2008-07-01") <= last <= pd.Timestamp("2008-09-15"), table.name


def test_a_bank_without_turmoil_is_flagged_but_still_exposed(us):
    where = "bank = 'GS' AND window_start = '2006-01-01'"
    fits = us(f"FROM fits WHERE {where}").set_index("model")
    assert fits.loc["markov", "status"] == "unconverged"
    assert "no turmoil" in fits.loc["contribution", "reason"]
    assert us(f"SELECT DISTINCT converged FROM regimes WHERE {where}")["converged"].tolist() == [0]
    assert set(us(f"FROM regime_contagion WHERE {where}")["direction"]) == {"exposure"}


def test_the_parts_sum_and_the_rankings_follow_them(us):
    parts = us("FROM regime_correlation")
    total = parts["beta_part"] + parts["controls_part"] + parts["volatility_part"]
    np.testing.assert_allclose(total, parts["correlation_change"], atol=1e-12)
    ranks = in_the_crisis(us, "regime_rankings", "direction = 'exposure'")
    assert ranks.groupby(["criterion", "model"]).size().tolist() == [4] * 8
    betas = in_the_crisis(us, "regime_contagion", "direction = 'exposure' AND model = 'B'")
    ranked = ranks.query("criterion == 'beta_change' and model == 'B'").sort_values("rank")
    assert ranked["bank"].tolist() == betas.nlargest(4, "beta_change")["bank"].tolist()


def test_comovement_matrix_and_paths(us, by_hand):
    p, q = (fit_by_hand(by_hand, name)[0].smoothed for name in ("JPM", SYSTEM))
    rows = in_the_crisis(us, "regime_comovement", "true")
    matrix = rows.pivot(index="bank", columns="other", values="comovement")
    np.testing.assert_array_equal(matrix, matrix.T)
    np.testing.assert_array_equal(np.diag(matrix), np.ones(5))
    expected = 1 - 2 * np.mean(p * (1 - q) + (1 - p) * q)
    assert matrix.loc["JPM", SYSTEM] == pytest.approx(expected, abs=0.005)

    weekly = us("FROM regimes").pivot(index="date", columns="bank", values="p_turmoil")
    p, q = weekly["JPM"], weekly["BAC"]
    path = us("FROM regime_comovement_paths WHERE bank = 'JPM' AND other = 'BAC' ORDER BY date")
    np.testing.assert_allclose(path["comovement"], 1 - 2 * (p * (1 - q) + (1 - p) * q), atol=1e-12)
    np.testing.assert_allclose(path["turmoil_comovement"], 2 * p * q - 1)
    pairs = us(
        "SELECT mean_comovement, avg(comovement) AS mean FROM regime_comovement_paths "
        f"JOIN regime_breadth USING (date) WHERE converged AND '{SYSTEM}' NOT IN (bank, other) "
        "GROUP BY date, mean_comovement"
    )
    np.testing.assert_allclose(pairs["mean_comovement"], pairs["mean"], atol=1e-12)


@pytest.mark.parametrize("headline", FAMILY.headlines, ids=lambda headline: headline.name)
def test_headlines_have_one_value_for_each_bank_and_week(us, headline):
    rows = us(headline.sql)
    assert set(rows["bank"]) == set(BANKS)
    assert not rows.duplicated(["date", "bank"]).any()


def test_later_data_changes_no_bit(us_tables, us_workspace, tmp_path):
    day = "2008-11-12"
    earlier = computed(tmp_path, cut_off(us_tables, day), banks=BANKS, windows=WINDOWS)
    assert_same_results(
        stored_results(earlier), stored_results(us_workspace, day), ignoring=["partitions"]
    )


def test_gaps_in_prices_and_controls_are_bridged_and_counted(us_tables, tmp_path):
    prices, macro = us_tables["prices"], us_tables["macro"]
    halted = (prices["ticker"] == "JPM") & prices["date"].between("2012-09-20", "2012-10-10")
    ended = (macro["series"] == "vix") & (macro["date"] > "2012-10-05")
    tables = {**us_tables, "prices": prices[~halted], "macro": macro[~ended]}
    query = querying(computed(tmp_path, tables, banks=["JPM"], windows=["2012-10-01"]))
    rows = query("FROM regimes WHERE bank = 'JPM' ORDER BY date")
    assert rows["date"].iloc[0] == pd.Timestamp("2012-10-12")
    assert rows["missing_controls"].iloc[[0, -1]].tolist() == [0, 1]
    assert query("FROM regime_contagion").empty


def test_prices_alone_are_enough(us_tables, tmp_path):
    tables = only({"prices": us_tables["prices"]}, ["BAC", "C", "JPM"])
    query = querying(computed(tmp_path, tables, windows=["2011-01-01"]))
    fits = query("FROM fits WHERE bank = 'JPM'").set_index("model")
    assert "without vix_change" in fits.loc["markov", "reason"]
    assert "no controls" in fits.loc["markov_switching_controls", "reason"]
    assert len(query("FROM regime_contagion")) == 3 * 2 * 3
    assert (query("FROM regime_correlation")["controls_part"] == 0).all()


def test_a_lone_bank_has_regimes_but_no_contagion(us_tables, tmp_path):
    tables = only(us_tables, ["JPM", "SP500"])
    query = querying(computed(tmp_path, tables, windows=["2003-01-01", "2011-01-01"]))
    reasons = " ".join(query("FROM fits WHERE status = 'skipped'")["reason"])
    assert "too little history" in reasons
    assert "the bank is the whole system" in reasons
    assert len(query("FROM regimes WHERE bank = 'JPM'")) == 12
    assert query("FROM regime_contagion").empty


def test_settings_reach_the_models(us_tables, tmp_path):
    settings = (
        "[regimes]\ncontrols = ['market_return']\ncommon_variance = true\nbootstrap_draws = 0\n"
        "sure_probability = 0.999999999\n"
    )
    query = querying(computed(tmp_path, us_tables, settings, banks=["JPM"], windows=["2011-01-01"]))
    names = set(query("FROM parameters WHERE model = 'exposure_C'")["name"])
    assert {"market_return", "sigma"} <= names
    assert not {"vix_change", "sigma_calm"} & names
    assert query("FROM regime_contagion WHERE model = 'C'")["p_value"].isna().tolist() == [1, 1]
    assert "10 are needed" in query("FROM fits WHERE model = 'exposure_B'")["reason"].item()


def test_the_demo_system(tmp_path):
    tables = simulate_system()
    last = tables["prices"]["date"].max().to_period("Q").start_time
    query = querying(computed(tmp_path, tables, windows=[str(last.date())]))
    assert query("SELECT DISTINCT bank FROM regimes WHERE converged")["bank"].size >= 7
    assert query("FROM regime_contagion WHERE direction = 'exposure'")["beta_turmoil"].min() > 0.3
