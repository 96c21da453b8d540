import numpy as np
from scipy.special import ndtr, ndtri

from sysrisk_platform.models.numerics import normal_cdf, normal_quantile


def test_the_distribution_keeps_its_relative_accuracy_in_the_far_tail():
    points = np.linspace(-37, 9, 2001)
    np.testing.assert_allclose([normal_cdf(x) for x in points], ndtr(points), rtol=1e-12)
    assert (normal_cdf(-np.inf), normal_cdf(np.inf)) == (0, 1)


def test_the_quantile_agrees_with_scipy_and_is_finite_at_both_ends():
    chances = np.r_[np.logspace(-300, -1, 600), np.linspace(0.1, 1 - 1e-9, 600)]
    found = [normal_quantile(chance) for chance in chances]
    np.testing.assert_allclose(found, ndtri(chances), rtol=0, atol=1e-10)
    assert normal_quantile(0.0) == normal_quantile(1e-300) == -normal_quantile(1.0)
