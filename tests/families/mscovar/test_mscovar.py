"""The mscovar family from input tables to result tables."""

import numpy as np
import pandas as pd
import pytest

from sysrisk_platform.inputs.simulation import simulate_system
from sysrisk_platform.models.switching_quantiles.filtering import filter_regimes
from sysrisk_platform.models.switching_quantiles.mscovar import fit_mscovar
from tests.pipeline import assert_same_results, cut_off, run_family, stored_results
from tests.real_data import us_sheet
from tests.weekly_data import PREDICTORS, computed, ten_years, us_weeks, without_series

BANKS, WINDOW = ["C", "JPM", "LEH"], "2008-07-01"
HASTY = "[mscovar]\nmin_draws = 400\nmax_draws = 400\n"


@pytest.fixture(scope="module")
def us(us_tables, tmp_path_factory):
    return computed(tmp_path_factory.mktemp("us"), "mscovar", us_tables, BANKS, [WINDOW])


@pytest.fixture(scope="module")
def by_library(data_dir):
    return {bank: fit_mscovar(*ten_years(bank, WINDOW), min_draws=4000) for bank in ("C", "JPM")}


def test_the_posterior_table_holds_the_librarys_posterior(us, by_library):
    fit = by_library["C"].system_tail
    rows = us("FROM mscovar_posterior WHERE bank = 'C' AND model = 'system_tail'")
    names = ["intercept", "own_lag", *PREDICTORS, "beta", "scale", "stay"]
    order = pd.MultiIndex.from_product([["normal", "high_risk"], names])
    rows = rows.set_index(["regime", "name"]).loc[order]
    np.testing.assert_array_less(np.abs(rows["mean"] - fit.mean.ravel()), 0.4 * fit.sd.ravel())
    assert ((rows.hpd_low < rows["mean"]) & (rows["mean"] < rows.hpd_high)).all()
    assert (rows.mc_error < 0.2 * rows.sd).all()
    estimate = us("FROM parameters WHERE bank = 'C' AND name = 'beta_high_risk'").estimate
    assert estimate.tolist() == [rows["mean"]["high_risk", "beta"]]


def test_weekly_rows_follow_from_the_stored_posterior(us):
    means = us("FROM mscovar_posterior WHERE bank = 'C'").set_index(["model", "regime", "name"])
    weeks = us_weeks().loc[WINDOW:"2008-09-30"].assign(intercept=1, own_lag=lambda w: w.C)
    known, means = weeks[["intercept", "own_lag", *PREDICTORS]], means["mean"].sort_index()
    regimes = us("FROM mscovar_regimes WHERE bank = 'C' ORDER BY date")
    normal, high = (regimes[regimes.regime == r].reset_index() for r in ("normal", "high_risk"))
    tail = means["bank_tail", "high_risk"]
    np.testing.assert_allclose(high.msvar, -known @ tail[known.columns])
    np.testing.assert_allclose(high.mses, high.msvar + tail["scale"] / 0.95)
    np.testing.assert_allclose(normal.beta, means["system_tail", "normal", "beta"])

    for scenario, (system, bank) in enumerate([(high, high), (normal, high), (high, normal)], 1):
        rows = us(f"FROM mscovar WHERE bank = 'C' AND scenario = {scenario} ORDER BY date")
        rise = bank.msvar - normal.median_msvar
        np.testing.assert_allclose(rows.delta_mscovar, system.beta * rise)
        np.testing.assert_allclose(
            rows.delta_mscoes, system.beta * (bank.mses - normal.median_mses)
        )


def test_probabilities_carry_the_filter_on_through_the_window(us, by_library):
    bank, system, predictors = ten_years("C", "2008-10-01")
    rows = us("FROM mscovar_regimes WHERE bank = 'C' AND regime = 'high_risk' ORDER BY date")
    for column, model, y, given in (
        ("system_probability", "system_tail", system, [bank[1:]]),
        ("probability", "bank_tail", bank, []),
    ):
        design = np.column_stack([np.ones(len(y) - 1), y[:-1], predictors[:-1], *given])
        draws = np.concatenate(getattr(by_library["C"], model).draws)[::8]
        filtered = filter_regimes(draws, 0.05, y.to_numpy()[1:], design, 0.5)[0][-13:]
        assert np.abs(rows[column] - filtered.mean(axis=1)).mean() < 0.03
        assert np.ptp(rows[column]) > 0.5
    stay = draws[..., -1].mean(axis=0)
    ahead = rows.probability * stay[1] + (1 - rows.probability) * (1 - stay[0])
    np.testing.assert_allclose(rows.next_probability, ahead, atol=0.06)
    totals = us("SELECT sum(probability) AS p FROM mscovar_regimes GROUP BY date, bank").p
    np.testing.assert_allclose(totals, 1)


def test_the_gap_is_to_the_covar_familys_figure(us):
    run_family(us.workspace, "covar", BANKS, [WINDOW])
    results = stored_results(us.workspace)
    rows = results["mscovar"].merge(results["covar"], on=["date", "bank"], suffixes=("", "_plain"))
    assert len(rows) == 3 * (13 + 13 + 11)
    assert rows.delta_covar.equals(rows.delta_covar_plain)
    assert rows.gap.equals(rows.delta_mscovar - rows.delta_covar)


def test_the_index_weighs_the_surviving_banks_by_market_cap(us):
    rows = us("FROM mscovar WHERE scenario = 1")
    assert rows[rows.bank == "LEH"].date.max() == pd.Timestamp("2008-09-12")
    losses = rows.pivot(index="date", columns="bank", values="delta_mscoes")
    caps = us_sheet("Capitalizations").loc[losses.index, BANKS].where(losses.notna())
    expected = (losses * caps).sum(axis=1) / caps.sum(axis=1)
    index = us("FROM bsri ORDER BY date")
    np.testing.assert_allclose(index.bsri, expected)
    assert index.n_banks.tolist() == [3] * 11 + [2] * 2
    assert us("FROM bsri_quarterly").bsri.tolist() == pytest.approx([expected.mean()])


def test_correlations_are_those_of_the_fitted_contributions(us, by_library):
    matrix = us("FROM mscovar_correlations").pivot(
        index="bank", columns="other", values="correlation"
    )
    expected = np.corrcoef([fit.delta_mscovar[:-1, 0] for fit in by_library.values()])[0, 1]
    assert pytest.approx(expected, abs=0.05) == matrix.C.JPM
    np.testing.assert_allclose(matrix, matrix.T)
    np.testing.assert_allclose(np.diag(matrix), [1, 1, 1])


@pytest.mark.parametrize("day", ["2008-07-03", "2008-09-17"])
def test_later_data_changes_no_bit(us, us_tables, tmp_path, day):
    early = computed(tmp_path, "mscovar", cut_off(us_tables, day), BANKS, [WINDOW])
    run_family(early.workspace, "covar", BANKS, [WINDOW])
    run_family(us.workspace, "covar", BANKS, [WINDOW])
    assert len(early("FROM bsri")) in (1, 11)
    results = (stored_results(run.workspace, day) for run in (us, early))
    assert_same_results(*results, ignoring=["partitions"])


def test_runs_that_disagree_mark_every_row_that_rests_on_them(us_tables, tmp_path):
    two = us_tables["prices"].query("ticker in ['JPM', 'C', 'SP500']")
    tables = {name: us_tables[name] for name in ("macro", "market_indices")} | {"prices": two}
    ask = computed(tmp_path, "mscovar", tables, None, ["2006-01-01"], HASTY)
    assert ask("FROM fits WHERE status = 'unconverged'").reason.str.contains("max_draws").all()
    for table in ("mscovar", "mscovar_regimes", "mscovar_correlations", "bsri", "bsri_quarterly"):
        assert set(ask(f"FROM {table}").converged) == {False}
    # There are no market caps here.
    assert set(ask("FROM bsri").weighting) == {"equal"}
    mean = ask("SELECT avg(delta_mscoes) AS m FROM mscovar WHERE scenario = 1 GROUP BY date")
    np.testing.assert_allclose(np.sort(ask("FROM bsri").bsri), np.sort(mean.m))


def test_negative_equity_and_a_gap_in_a_predictor_give_reasons(us_tables, tmp_path):
    macro = without_series(us_tables["macro"], "vix", since="2010-03-20", until="2010-05-10")
    settings = HASTY + '[covar]\nreturns = "assets"\n'
    tables = {**us_tables, "macro": macro}
    ask = computed(tmp_path, "mscovar", tables, ["FNMA", "JPM"], ["2010-04-01"], settings)
    reasons = ask("FROM fits WHERE status = 'skipped' ORDER BY bank").reason
    assert reasons[0].startswith("book equity is not positive")
    assert reasons[1] == "no forecast in 2 of the weeks from 2010-04-30: there is no vix"
    assert len(ask("FROM mscovar_regimes")) == 2 * 11


def test_the_demo_system_is_measured(tmp_path):
    tables = simulate_system(4)
    window = str(tables["prices"].date.max().to_period("Q").start_time.date())
    ask = computed(tmp_path, "mscovar", tables, None, [window])
    means = ask("SELECT avg(delta_mscovar) AS m FROM mscovar GROUP BY scenario ORDER BY scenario").m
    assert 0 < means[2] < means[0] < 0.2
    assert set(ask("FROM bsri").weighting) == {"market_cap"}
