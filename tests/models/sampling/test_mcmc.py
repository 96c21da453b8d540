import numpy as np
import pytest
from scipy.signal import lfilter

from sysrisk_platform.models.numerics.arrays import DataError
from sysrisk_platform.models.sampling.summaries import (
    effective_sample_size,
    hpd_interval,
    split_r_hat,
    worst_diagnostics,
)

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning")


def chains(length):
    """Independent, sticky, tied, shifted and unequally spread chains, one kind a parameter."""
    noise = np.random.default_rng(0).standard_normal((4, length, 5))
    noise[..., 1] = lfilter([1], [1, -0.9], noise[..., 1])
    noise[..., 2] = np.round(noise[..., 2], 1)
    noise[0, :, 3] += 1.5
    noise[0, :, 4] *= 5
    return noise


@pytest.mark.parametrize("length", [101, 1000])
def test_diagnostics_and_intervals_agree_with_arviz(length):
    import arviz

    draws = chains(length)
    by_parameter = draws.transpose(2, 0, 1)
    r_hat, ess = split_r_hat(draws), effective_sample_size(draws)
    np.testing.assert_allclose(r_hat, [arviz.rhat(p) for p in by_parameter], rtol=1e-10)
    np.testing.assert_allclose(ess, [arviz.ess(p) for p in by_parameter], rtol=1e-6)
    assert worst_diagnostics(draws) == (r_hat.max(), ess.min())
    theirs = [arviz.hdi(p.ravel(), hdi_prob=0.95) for p in by_parameter]
    np.testing.assert_array_equal(np.transpose(hpd_interval(draws.reshape(-1, 5))), theirs)


def test_chains_that_differ_in_level_or_spread_are_caught():
    assert (split_r_hat(chains(1000)) > 1.05).tolist() == [False, False, False, True, True]


def test_a_parameter_that_never_moved_does_not_pass():
    assert worst_diagnostics(np.ones((4, 200, 1))) == (np.inf, 0)


def test_the_interval_of_a_density_that_peaks_at_its_bound_starts_there():
    low, high = hpd_interval(np.random.default_rng(0).exponential(size=100_000))
    assert low < 1e-3
    assert high == pytest.approx(-np.log(0.05), rel=0.02)


def test_draws_of_the_wrong_shape_are_refused():
    with pytest.raises(DataError, match="chain x draw x parameter"):
        split_r_hat(np.zeros((100, 3)))
