"""CoVaR from shocks, against closed forms, and the moving moments against a loop."""

import numpy as np
import pytest
from scipy import stats

from sysrisk_platform.models.numerics import DataError
from sysrisk_platform.models.quantiles import (
    Shocks,
    fit_shocks,
    moving_correlation,
    moving_volatility,
)

HALF = np.array([0.5])


def test_standard_normals_give_girardi_and_erguns_known_answer():
    normal = stats.norm.ppf(np.arange(1, 200_000) / 200_000)
    shocks = Shocks(normal, normal, 0.0, 0.05)
    assert -shocks.distress_tail(HALF) == pytest.approx(2.4915, abs=3e-4)
    assert -shocks.benchmark_tail(HALF) == pytest.approx(1.4921, abs=3e-4)
    assert -shocks.system_tail(HALF, shocks.bank_tail) == pytest.approx(1.6449 * 1.3660, abs=3e-4)


@pytest.mark.parametrize("freedom", [5, 8, 1000])
def test_a_student_pair_gives_its_conditional_quantiles(freedom):
    size = np.sqrt(1 - 2 / freedom)
    pair = stats.multivariate_t(shape=[[1, 0.5], [0.5, 1]], df=freedom, seed=freedom)
    bank, system = size * pair.rvs(40_000).T
    shocks = fit_shocks(bank, system, np.full(len(bank), 0.5), 0.05)
    assert shocks.widening == pytest.approx(1 / (freedom - 2), abs=0.025)
    at = stats.t.ppf(0.05, freedom)
    spread = np.sqrt(0.75 * (freedom + at**2) / (freedom + 1))
    expected = size * (0.5 * at + spread * stats.t.ppf(0.05, freedom + 1))
    assert shocks.system_tail(HALF, shocks.bank_tail) == pytest.approx(expected, rel=0.025)

    bank, system = size * pair.rvs(1_000_000).T
    in_distress = system[bank <= np.quantile(bank, 0.05)]
    assert shocks.distress_tail(HALF) == pytest.approx(np.quantile(in_distress, 0.05), rel=0.04)


@pytest.mark.parametrize("seed", range(5))
def test_distress_is_worse_than_the_var_and_no_row_depends_on_another(seed):
    rng = np.random.default_rng(seed)
    shocks = fit_shocks(*rng.standard_t(4, (2, 300)), rng.uniform(-0.5, 0.9, 300), 0.05)
    correlations = rng.uniform(0, 0.999, 13)
    distress = shocks.distress_tail(correlations)
    assert (distress <= shocks.system_tail(correlations, shocks.bank_tail)).all()
    assert distress[:3].tolist() == shocks.distress_tail(correlations[:3]).tolist()


def test_a_price_that_hardly_falls_has_no_var():
    rng = np.random.default_rng(0)
    stale = rng.standard_normal(400) * (rng.random(400) < 0.05)
    with pytest.raises(DataError, match="stale"):
        fit_shocks(stale, rng.standard_normal(400), np.zeros(400), 0.05)


def test_volatility_is_the_weighted_mean_square_of_the_days_that_have_a_return():
    returns = np.random.default_rng(0).standard_normal(60)
    gapped = np.insert(returns, [30] * 5, np.nan)[:, None]
    squares = np.where(returns < 0, 1.5, 0.5) * returns**2
    expected = np.sqrt(np.average(squares, weights=0.94 ** np.arange(60)[::-1]))
    volatility = moving_volatility(gapped)[:, 0]
    assert volatility[-1] == pytest.approx(expected)
    assert np.isnan(volatility[:19]).all()


def test_correlation_survives_an_earlier_close_and_one_ruinous_day():
    system, own = np.random.default_rng(0).standard_normal((2, 6000))
    same_day = 0.7 * system + np.sqrt(0.51) * own
    day_late = np.roll(same_day, 1)
    ruined = np.where(np.arange(6000) == 5990, -100, same_day)
    returns = np.column_stack([same_day, day_late, ruined, system])
    correlation = moving_correlation(returns, moving_volatility(returns))
    assert np.nanmean(correlation[:, :2], axis=0) == pytest.approx([0.7, 0.7 * 4 / 5], abs=0.04)
    assert correlation[-1, 2] == pytest.approx(correlation[-1, 0], abs=0.12)
