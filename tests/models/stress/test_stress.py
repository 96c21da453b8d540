import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.spatial.distance import mahalanobis

from sysrisk_platform import absorption_ratio
from sysrisk_platform.models.numerics import usable_correlation
from sysrisk_platform.models.stress import (
    WARM_UP,
    catfin_legs,
    composite_stress,
    ranks_so_far,
    turbulence,
)
from sysrisk_platform.models.stress.catfin import fit_pareto, skewed_ged_quantile
from tests.real_data import known_answer, us_year
from tests.study import noise


def test_the_absorption_example(data_dir):
    assert absorption_ratio(known_answer("absorption_example")).ratio == pytest.approx(0.774654)


@pytest.mark.parametrize(
    ("day", "absorbed", "turbulent", "surprise", "loss"),
    [("2006-12-29", 0.6930, 0.426, 0.635, 0.0162), ("2008-12-31", 0.8897, 0.832, 1.275, 0.1210)],
)
def test_the_us_panel(data_dir, day, absorbed, turbulent, surprise, loss):
    assert absorption_ratio(us_year(day)).ratio == pytest.approx(absorbed, abs=5e-5)
    rows = us_year(day, 253).to_numpy()
    result = turbulence(rows[:-1], rows[-1])
    assert (result.value, result.correlation_surprise) == pytest.approx((turbulent, surprise), 2e-3)
    assert catfin_legs(rows[-21:])["empirical"] == pytest.approx(loss, abs=5e-5)


def test_gaussian_noise_has_the_turbulence_of_theory():
    days = np.random.default_rng(0).standard_normal((5000, 20))
    values = [turbulence(days[t - 252 : t], days[t]).value for t in range(252, len(days))]
    assert np.mean(values) == pytest.approx(1.096, abs=0.015)


@given(st.integers(0, 10**6), st.integers(2, 8))
def test_turbulence_is_scipys_distance_and_loadings_are_eigenvectors(seed, n):
    rng = np.random.default_rng(seed)
    days = noise(rng, 101, n) + noise(rng, 101, 1)
    past, covariance = days[:-1], np.cov(days[:-1].T)
    distance = mahalanobis(days[-1], past.mean(axis=0), np.linalg.inv(covariance))
    assert turbulence(past, days[-1]).value == pytest.approx(distance**2 / n)
    result = absorption_ratio(past)
    stretched = result.loadings * result.shares * covariance.trace()
    np.testing.assert_allclose(covariance @ result.loadings, stretched, atol=1e-12)


def test_more_banks_than_days_are_shrunk_and_stay_near_one():
    rng = np.random.default_rng(1)
    days = rng.standard_normal((300, 400)) + rng.standard_normal((300, 1))
    results = [turbulence(days[t - 252 : t], days[t]) for t in range(252, 300, 4)]
    assert 0.9 < np.mean([result.value for result in results]) < 1.2
    assert results[0].shrinkage > 0.5
    twice = usable_correlation(days[:, [0, 0, 1]])[0]
    assert np.linalg.eigvalsh(twice)[0] > 0 and twice[0, 1] > 0.99


@pytest.mark.parametrize("shape", [-0.2, 0.1, 0.6])
def test_the_pareto_fit_is_scipys(shape):
    excess = stats.genpareto(shape, scale=0.02).rvs(300, random_state=0)
    peer, _, scale = stats.genpareto.fit(excess, floc=0)
    assert fit_pareto(excess) == pytest.approx((peer, scale), abs=1e-3)


@pytest.mark.parametrize("shape", [0.8, 1.3, 2.0])
def test_the_skewed_ged_recovers_its_own_quantile(shape):
    rng = np.random.default_rng(0)
    sizes = np.abs(stats.gennorm(shape).rvs(40_000, random_state=rng))
    losses = 0.3 + np.where(rng.random(len(sizes)) < 0.6, 3 * sizes, -2 * sizes)
    truth = 0.3 + 3 * stats.gennorm(shape).isf(0.01 / 0.6 / 2)
    assert skewed_ged_quantile(losses, 0.01) == pytest.approx(truth, rel=0.02)


def test_ranks_use_only_the_past():
    values = np.random.default_rng(0).normal(size=300)
    expected = [np.mean(values[: max(t + 1, WARM_UP)] <= values[t]) for t in range(300)]
    np.testing.assert_allclose(ranks_so_far(values), expected)


def test_ciss_is_the_square_of_stress_that_all_share_and_a_late_input_changes_no_past():
    rng, weights = np.random.default_rng(0), np.array([1.0, 2, 3])
    common = rng.normal(size=(500, 1))
    together = composite_stress([common] * 3, weights)
    assert np.isnan(together.index[:WARM_UP]).all()
    np.testing.assert_allclose(together.index[WARM_UP:], ranks_so_far(common[:, 0])[WARM_UP:] ** 2)

    late = np.where(np.arange(500)[:, None] < 100, np.nan, rng.normal(size=(500, 1)))
    segments = [common, np.hstack([rng.normal(size=(500, 1)), late]), late]
    whole = composite_stress(segments, weights).index
    for weeks in (200, 256, 257, 400):
        cut = composite_stress([inputs[:weeks] for inputs in segments], weights).index
        np.testing.assert_array_equal(cut, whole[:weeks])
