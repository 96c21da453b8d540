import math

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from sysrisk_platform.models.backtests.forecasts import (
    backtest_var,
    clustered_mean,
    coverage,
    rank_correlation,
)
from sysrisk_platform.models.numerics.arrays import DataError


@given(st.lists(st.booleans(), min_size=2, max_size=300), st.floats(0.001, 0.5))
def test_both_ratios_are_scipys_g_tests(exceeded, probability):
    hits = np.array(exceeded)
    result = coverage(hits, probability)
    binomial = stats.binom.logpmf(hits.sum(), len(hits), [hits.mean(), probability])
    assert result.kupiec == pytest.approx(2 * (binomial[0] - binomial[1]), abs=1e-8)
    assert result.kupiec_p == pytest.approx(stats.chi2.sf(result.kupiec, 1))
    moves = pd.crosstab(hits[:-1], hits[1:])
    if len(moves) < 2:
        assert math.isnan(result.independence) and math.isnan(result.christoffersen_p)
    else:
        peer = stats.chi2_contingency(moves, correction=False, lambda_="log-likelihood")
        assert result.independence == pytest.approx(peer.statistic, abs=1e-8)
        assert result.christoffersen_p == pytest.approx(
            stats.chi2.sf(result.kupiec + peer.statistic, 2), abs=1e-8
        )


def test_a_true_forecast_is_rejected_one_time_in_twenty():
    losses = np.random.default_rng(0).normal(size=(1000, 4000))
    limit = np.full(4000, stats.norm.isf(0.05))
    results = [backtest_var(path, limit, 0.05) for path in losses]
    for name in ("kupiec_p", "independence_p", "christoffersen_p"):
        assert np.mean([getattr(r, name) < 0.05 for r in results]) == pytest.approx(0.05, abs=0.02)


def test_runs_of_exceedances_at_the_right_rate_fail_only_independence():
    result = coverage(np.arange(1000) % 100 >= 95, 0.05)
    assert result.kupiec_p > 0.99
    assert result.independence_p < 1e-10


def test_no_transition_joins_two_series():
    hits = np.array([False, False, True, True, False, False])
    apart = coverage(hits, 0.05, list("aaabbb"))
    peer = stats.chi2_contingency([[2, 1], [1, 0]], correction=False, lambda_="log-likelihood")
    assert apart.independence == pytest.approx(peer.statistic)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (([1, 2], [1], 0.05), "same dates"),
        (([1, np.nan], [1, 1], 0.05), "missing"),
        (([], [], 0.05), "at least 1"),
        (([1, 2], [1, 1], 5), "between 0 and 1"),
    ],
)
def test_bad_input_names_its_cause(arguments, cause):
    with pytest.raises(DataError, match=cause):
        backtest_var(*arguments)


def test_clustered_mean_is_statsmodels():
    rng = np.random.default_rng(1)
    days = rng.integers(0, 40, 500)
    values = rng.normal(size=40)[days] + rng.normal(0.2, 1, 500)
    peer = sm.OLS(values, np.ones(500)).fit(
        cov_type="cluster", cov_kwds={"groups": days}, use_t=True
    )
    ours = clustered_mean(values, days)
    assert (ours.mean, ours.std_error, ours.p_value) == pytest.approx(
        (peer.params[0], peer.bse[0], peer.pvalues[0])
    )
    assert math.isnan(clustered_mean(values, np.zeros(500)).p_value)


def test_rank_correlation_is_scipys_with_ties_and_gaps():
    first, second = np.random.default_rng(2).integers(0, 6, (2, 25)).astype(float)
    first[3] = second[8] = np.nan
    peer = stats.spearmanr(first, second, nan_policy="omit")
    ours = rank_correlation(first, second)
    assert (ours.correlation, ours.p_value) == pytest.approx((peer.statistic, peer.pvalue))


def test_rank_correlation_claims_no_more_than_the_data_allows():
    assert rank_correlation([1, 2, 3, 4], [8, 6, 4, 2]).p_value == pytest.approx(2 / 24)
    assert math.isnan(rank_correlation([1, 2, 3], [1, 2, 3]).correlation)
    assert math.isnan(rank_correlation([0, 0, 0, 0], [1, 2, 3, 4]).correlation)
