import numpy as np
import pytest

from sysrisk_platform.models.numerics.arrays import DataError
from sysrisk_platform.models.quantiles.covar import fit_covar
from sysrisk_platform.models.switching_quantiles.mscovar import fit_mscovar
from tests.weekly_data import ten_years

BANKS = ("BAC", "C", "JPM", "WFC")


@pytest.fixture(scope="module")
def fits(data_dir):
    """The ten years to June 2012, with five seeds."""
    return {bank: [fit_mscovar(*ten_years(bank), seed=s) for s in range(5)] for bank in BANKS}


@pytest.mark.parametrize("bank", BANKS)
def test_another_seed_gives_the_same_contribution(fits, bank):
    means = [fit.delta_mscovar[:, 0].mean() for fit in fits[bank]]
    assert len(set(means)) == 5
    assert np.ptp(means) < 0.1 * min(means)
    assert np.ptp([fit.beta for fit in fits[bank]], axis=0).max() < 0.03


def test_another_seed_gives_the_same_ranking(fits):
    means = np.array([[fit.delta_mscovar[:, 0].mean() for fit in fits[bank]] for bank in BANKS])
    # Banks within 2% of each other are tied: that is a sixth of a posterior deviation.
    ahead = means.mean(axis=1)[:, None] > 1.02 * means.mean(axis=1)
    assert ahead.sum() >= 4
    assert (means[:, None] > means)[ahead].all()
    assert sum(fit.converged for bank in BANKS for fit in fits[bank]) >= 17


@pytest.mark.parametrize("bank", BANKS)
def test_known_answers(fits, bank):
    fit = fits[bank][0]
    normal, high_risk = fit.bank_tail.stay
    assert 0.7 < normal < 0.9
    assert 0.3 < high_risk < 0.6
    first, second, third = fit.delta_mscovar.mean(axis=0)
    assert first > fit_covar(*ten_years(bank)).delta_covar.mean()
    assert 0 < third < min(first, second)


def test_known_value_at_risk_of_jpm(fits):
    np.testing.assert_allclose(fits["JPM"][0].msvar.mean(axis=0), [0.032, 0.12], rtol=0.1)


def test_scenarios_equal_the_papers_equations_applied_to_the_draws(fits):
    fit, (bank, _, predictors) = fits["C"][0], ten_years("C")
    rng, week = np.random.default_rng(0), 330
    tail, median, system = (
        rng.choice(np.concatenate(model.draws), 200_000)
        for model in (fit.bank_tail, fit.bank_median, fit.system_tail)
    )
    known = np.r_[1, bank.iloc[week], predictors.iloc[week]]
    var, usual, beta = tail[..., :-2] @ known, median[..., :-2] @ known, system[..., -3]
    shortfall, usual_shortfall = var - tail[..., -2] / 0.95, usual - median[..., -2] / 0.5
    for name, low, middle in (("mscovar", var, usual), ("mscoes", shortfall, usual_shortfall)):
        losses = -np.array(
            [
                beta[:, 1] * (low[:, 1] - middle[:, 0]),
                beta[:, 0] * (low[:, 1] - middle[:, 0]),
                beta[:, 1] * (low[:, 0] - middle[:, 0]),
            ]
        )
        mean, sd = (getattr(fit, f"delta_{name}{end}")[week] for end in ("", "_sd"))
        np.testing.assert_allclose(mean, losses.mean(axis=1), atol=2e-4)
        np.testing.assert_allclose(sd, losses.std(axis=1), rtol=0.01)
    np.testing.assert_allclose(fit.mses[:-1], -fit.bank_tail.shortfalls)
    np.testing.assert_allclose(fit.median_msvar[:-1], -fit.bank_median.quantiles)


def test_a_prior_without_width_is_refused():
    bank, system = np.random.default_rng(0).standard_normal((2, 100))
    with pytest.raises(DataError, match="predictor_prior must be positive"):
        fit_mscovar(bank, system, predictor_prior=0)
