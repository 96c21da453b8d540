import numpy as np
import pytest
from statsmodels.stats.sandwich_covariance import S_hac_simple

from sysrisk_platform.models.backtests.fluctuation import fluctuation_test
from sysrisk_platform.models.numerics.arrays import DataError


def test_the_statistic_is_a_local_mean_over_statsmodels_long_run_error():
    noise = np.random.default_rng(0).normal(0.1, 1, 301)
    gain = noise[1:] + 0.5 * noise[:-1]
    statistic = fluctuation_test(gain + 3, np.full(300, 3), days=40).statistic
    variance = S_hac_simple(gain - gain.mean(), nlags=5).item() / 300
    assert np.isnan(statistic[:39]).all()
    assert statistic[99] == pytest.approx(gain[60:100].mean() / np.sqrt(variance / 40))


@pytest.mark.parametrize("n", [126, 160, 252, 1260, 4000])
def test_the_bound_is_crossed_by_5_percent_of_random_walks(n):
    walks = np.random.default_rng(n).standard_normal((3000, n + 1)).cumsum(axis=1)
    highest = np.abs(walks[:, 126:] - walks[:, :-126]).max(axis=1) / np.sqrt(126)
    bound = fluctuation_test(np.diff(walks[0]), np.zeros(n)).critical_value
    assert np.mean(highest > bound) == pytest.approx(0.05, abs=0.013)


def test_a_reversal_is_found_though_the_models_tie_on_average():
    noise = np.random.default_rng(1).standard_normal(1000)
    assert not fluctuation_test(noise, np.zeros(1000)).rejected
    test = fluctuation_test(noise, np.repeat([-0.5, 0.5], 500))
    assert test.rejected
    assert test.statistic[499] > test.critical_value < -test.statistic[999]


def test_bad_input_is_refused_with_its_cause():
    values = np.sin(np.arange(200))
    with pytest.raises(DataError, match="nothing to test"):
        fluctuation_test(values, values + 1)
    with pytest.raises(DataError, match="at least 250"):
        fluctuation_test(values, -values, days=250)
    with pytest.raises(DataError, match="level"):
        fluctuation_test(values, -values, level=0.95)
