import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from sysrisk_platform import distress_insurance_premium, fit_cimdo, solve_merton
from sysrisk_platform.models.joint_default import (
    contingent_liabilities,
    fit_extreme_value,
    joint_tail,
)
from tests.real_data import known_answer, us_sheet, us_year

SIX = ["BAC", "C", "GS", "JPM", "MS", "WFC"]


def us_pods(day, banks):
    """That day's, and their means so far."""
    spreads = us_sheet("CDS")[banks][:day]
    pods = 1 - np.exp(-spreads.where(spreads > 0) / 1e4 / 0.55)
    return pods.iloc[-1], pods.mean()


def test_two_banks_with_a_normal_prior():
    fit = fit_cimdo([0.1, 0.2], 0.5, [0.05, 0.05], None)
    assert (fit.jpod, fit.bsi) == pytest.approx((0.059081, 1.24523), rel=2e-5)
    assert fit.dependence[0, 1] == pytest.approx(fit.jpod / 0.2)
    assert fit.cascade == pytest.approx(fit.cojpod)


def test_another_programs_results_for_ten_israeli_firms(data_dir):
    rows = known_answer("cimdo_israel")
    pods = rows.filter(like="pod_")
    fits = [fit_cimdo(pods.loc[day], pods.corr(), pods.mean(), 3) for day in rows.index[:-1:200]]
    theirs = rows[:-1:200]
    assert [fit.bsi for fit in fits] == pytest.approx(theirs["bsi"].tolist(), rel=0.005)
    assert [fit.jpod for fit in fits] == pytest.approx(theirs["jpod"].tolist(), rel=0.04)
    assert [fit.cascade[0] for fit in fits] == pytest.approx(theirs["cascade_1"].tolist(), rel=0.01)


@pytest.mark.parametrize(
    ("day", "bsi", "jpod", "dip"),
    [("2006-12-29", 1.47, 0.00005, 0.00054), ("2008-12-31", 2.58, 0.0082, 0.0139)],
)
def test_the_us_panel(us_tables, day, bsi, jpod, dip):
    year = us_year(day)
    pods, usual = us_pods(day, SIX)
    fit = fit_cimdo(pods, year[SIX].corr(), usual)
    assert fit.bsi == pytest.approx(bsi, abs=0.01)
    assert fit.jpod == pytest.approx(jpod, rel=0.02, abs=5e-6)
    sheets = us_tables["balance_sheets"].query("available_on <= @day")
    debts = sheets.sort_values("period_end").groupby("ticker")["liabilities"].last()[year.columns]
    premium = distress_insurance_premium(us_pods(day, year.columns)[0], year.corr(), debts)
    assert premium.share == pytest.approx(dip, rel=0.04)


@given(st.integers(0, 10**6), st.integers(2, 5))
@settings(max_examples=10)
def test_at_its_own_pods_the_posterior_is_scipys_student(seed, n):
    rng = np.random.default_rng(seed)
    correlation = np.corrcoef(rng.normal(size=(n, 30)) + rng.normal(size=30))
    pods = rng.uniform(0.01, 0.2, n)
    peer = stats.multivariate_t(shape=correlation, df=5)
    jpod = peer.cdf(stats.t(5).ppf(pods), maxpts=100_000, random_state=0)
    assert fit_cimdo(pods, correlation, pods).jpod == pytest.approx(jpod, rel=0.02)
    today = rng.uniform(1e-4, 0.9, n)
    fit = fit_cimdo(today, correlation, pods)
    np.testing.assert_allclose(fit.probabilities @ fit.patterns, today)
    assert fit.probabilities.min() > 0 and 1 < fit.bsi < n


def test_the_premium_of_the_example(data_dir):
    rows = known_answer("dip_example")
    result = distress_insurance_premium(rows["pd"], rows.iloc[:, 1:], None, 0.15, draws=400_000)
    assert result.premium == pytest.approx(0.2908, abs=3 * np.hypot(result.std_error, 3e-4))


@given(st.integers(0, 10**6), st.integers(1, 6))
@settings(max_examples=10)
def test_the_premium_and_its_parts_are_those_of_plain_simulation(seed, n):
    rng, draws = np.random.default_rng(seed), 200_000
    correlation = np.atleast_2d(np.corrcoef(rng.normal(size=(n, 12))))
    pods, debts = rng.uniform(0.02, 0.3, n), rng.lognormal(0, 1, n)
    fails = rng.multivariate_normal(np.zeros(n), correlation, draws) < stats.norm.ppf(pods)
    losses = fails * rng.triangular(0.1, 0.55, 1, (draws, n)) * debts
    losses *= losses.sum(axis=1, keepdims=True) >= 0.2 * debts.sum()
    result = distress_insurance_premium(pods, correlation, debts, 0.2)
    errors = np.hypot(result.contribution_std_errors, losses.std(axis=0) / np.sqrt(draws))
    assert (np.abs(result.contributions - losses.mean(axis=0)) < 4 * errors).all()
    assert result.contributions.sum() == pytest.approx(result.premium)


@pytest.mark.parametrize(
    ("pods", "correlation", "cause"),
    [
        ([2, 5], 0.5, "such as 0.02"),
        ([0.1, 0.2], [[4, 1], [1, 9]], "not a covariance"),
        ([0.1, 0.2], 1.0, "positive definite"),
        ([0.1, 0.2], np.eye(3), "2 banks"),
    ],
)
def test_bad_arguments_are_named(pods, correlation, cause):
    with pytest.raises(ValueError, match=cause):
        distress_insurance_premium(pods, correlation)
    with pytest.raises(ValueError, match=cause):
        fit_cimdo(pods, correlation, [0.1, 0.1])


def test_the_merton_example():
    merton = solve_merton(3, 0.8, 10, 0.05)
    put, unpriced = contingent_liabilities(merton, np.array(0.01))
    assert (put, merton.distance_to_capital()) == pytest.approx((0.1169, 0.748), abs=5e-4)
    assert unpriced == pytest.approx(put - 10 * np.exp(-0.05) * (1 - np.exp(-0.01)))


@pytest.mark.parametrize("shape", [-0.2, 0.25])
def test_extreme_value_margins_and_their_sum(shape):
    truth = stats.genextreme(-shape, 50, 4)
    values = truth.rvs(20_000, random_state=0)
    assert fit_extreme_value(values) == pytest.approx((50, 4, shape), rel=0.02, abs=0.02)
    together = np.column_stack([values, 2 * values, 0 * values])
    value_at_risk, shortfall = joint_tail(together, np.full(3, np.inf))
    assert value_at_risk == pytest.approx(3 * truth.ppf(0.95), rel=0.01)
    assert shortfall == pytest.approx(3 * truth.expect(lb=truth.ppf(0.95)) / 0.05, rel=0.02)
