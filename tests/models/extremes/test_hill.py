import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from sysrisk_platform.models.extremes.hill import fit_hill, hill_path
from sysrisk_platform.models.numerics.arrays import DataError


@pytest.mark.parametrize("index", [0.8, 2, 4])
def test_a_pareto_tail_is_recovered(index):
    truth = stats.pareto(index, scale=3)
    fit = fit_hill(truth.rvs(200_000, random_state=0), k=20_000)
    assert fit.tail_index == pytest.approx(index, rel=0.02)
    assert fit.scale == pytest.approx(3**index, rel=0.1)
    assert fit.value_at_risk(0.001) == pytest.approx(truth.isf(0.001), rel=0.1 / index)


@given(st.integers(0, 2**32), st.integers(2, 60))
def test_it_is_scipys_pareto_likelihood_estimate_of_the_k_largest(seed, k):
    losses = np.random.default_rng(seed).standard_t(3, 200)
    threshold, *largest = np.sort(losses)[-k - 1 :]
    fit = fit_hill(losses, k)
    assert fit.threshold == threshold
    assert fit.tail_index == pytest.approx(stats.pareto.fit(largest, floc=0, fscale=threshold)[0])
    assert fit.value_at_risk(k / 200) == pytest.approx(threshold)
    assert fit.scale * fit.value_at_risk(0.001) ** -fit.tail_index == pytest.approx(0.001)


def test_the_standard_error_is_the_spread_over_samples():
    fits = [fit_hill(x, 100) for x in stats.pareto(3).rvs((1000, 500), random_state=1)]
    spread = np.std([fit.tail_index for fit in fits])
    assert np.mean([fit.std_error for fit in fits]) == pytest.approx(spread, rel=0.08)


def test_results_are_on_the_scale_given():
    losses = pd.Series(0.01 * np.random.default_rng(2).standard_t(3, 200))
    decimal, percent = fit_hill(losses), fit_hill(100 * losses)
    assert percent.tail_index == pytest.approx(decimal.tail_index)
    assert percent.value_at_risk(0.001) == pytest.approx(100 * decimal.value_at_risk(0.001))
    assert percent.scale == pytest.approx(100**decimal.tail_index * decimal.scale)


def test_the_path_holds_each_ks_estimate_and_nan_where_there_is_none():
    losses = [9, 9, 9, 5, 3, 2, 0, -1]
    expected = [np.nan, np.nan, *(fit_hill(losses, k).tail_index for k in (3, 4, 5)), np.nan]
    np.testing.assert_allclose(hill_path(losses, range(1, 7)), expected)
    assert expected[2] == pytest.approx(1 / np.log(9 / 5))


def test_a_thin_tail_keeps_its_log_scale_when_the_scale_overflows():
    fit = fit_hill(np.linspace(100, 100.1, 200))
    assert fit.scale == np.inf
    assert fit.log_scale == pytest.approx(np.log(0.1) + fit.tail_index * np.log(fit.threshold))
    assert fit.value_at_risk(0.001) == pytest.approx(100.1, abs=0.05)


@pytest.mark.parametrize(
    ("losses", "k", "cause"),
    [
        (np.full(200, 7.0), 20, "no tail"),
        (np.arange(200.0) - 190, 20, "only 9 of 200 losses are positive"),
        (np.arange(1.0, 21), 20, "below the 20 losses"),
        (np.arange(1.0, 21), 2.5, "whole number"),
        ([1, 2, np.nan, 4], 1, "missing or infinite"),
    ],
)
def test_bad_input_is_refused_with_its_cause(losses, k, cause):
    with pytest.raises(DataError, match=cause):
        fit_hill(losses, k)


@pytest.mark.parametrize("probability", [0, 0.11, 0.99])
def test_a_probability_outside_the_tail_is_refused(probability):
    with pytest.raises(DataError, match=r"at most k/n = 0\.1"):
        fit_hill(np.arange(200.0)).value_at_risk(probability)
