import numpy as np
import pytest
from scipy.stats import norm

from sysrisk_platform.models.numerics.arrays import DataError
from sysrisk_platform.models.quantiles.covar import fit_covar


def gaussian_system(n):
    """Last period's predictor moves the bank's mean; volatilities are 4% and, given it, 1%."""
    predictor, own, other = np.random.default_rng(0).standard_normal((3, n))
    bank = 0.02 * np.roll(predictor, 1) + 0.04 * own
    return bank, 0.5 * bank + 0.01 * other, predictor


def test_equals_the_gaussian_closed_form():
    bank, system, predictor = gaussian_system(40_000)
    fit, z = fit_covar(bank, system, predictor), norm.ppf(0.95)
    assert fit.beta == pytest.approx(0.5, abs=0.01)
    value_at_risk = 0.04 * z - 0.02 * predictor
    for ours, truth in (
        (fit.value_at_risk, value_at_risk),
        (fit.median_loss, -0.02 * predictor),
        (fit.covar, 0.5 * value_at_risk + 0.01 * z),
        (fit.delta_covar, 0.5 * 0.04 * z),
    ):
        assert np.abs(ours - truth).mean() < 0.001
    assert np.mean(-bank[1:] > fit.value_at_risk[:-1]) == pytest.approx(0.05, abs=1e-3)


def test_percent_returns_give_percent_losses():
    bank, system, _ = gaussian_system(300)
    decimal, percent = fit_covar(bank, system), fit_covar(100 * bank, 100 * system)
    np.testing.assert_allclose(percent.covar, 100 * decimal.covar)
    assert percent.beta == pytest.approx(decimal.beta)


def test_bad_input_is_refused():
    bank, system, predictor = gaussian_system(100)
    for arguments, message in (
        ((bank, bank), "this bank alone"),
        ((bank, system, None, 0.95), "tail probability"),
        ((bank, system[1:]), "same dates"),
        ((bank, system, predictor[1:]), "same dates"),
        ((bank, system, np.roll(bank, -1)), "no beta"),
        ((np.exp(bank.cumsum()), system), "price levels"),
    ):
        with pytest.raises(DataError, match=message):
            fit_covar(*arguments)
