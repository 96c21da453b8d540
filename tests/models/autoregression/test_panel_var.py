from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from statsmodels.tsa.vector_ar.var_model import VARProcess

from sysrisk_platform.models.autoregression.panel import fit_panel_var, forward_deviations
from sysrisk_platform.models.autoregression.responses import normal_draws, wishart_factors
from sysrisk_platform.models.numerics.arrays import DataError
from tests.models.autoregression.reference import as_frame, pydynpd_coefficients, simulate_panel

COEF = np.array(
    [
        [[0.5, 0.2, 0.0], [0.0, 0.4, -0.2], [0.0, 0.1, 0.3]],
        [[-0.2, 0.0, 0.1], [0.0, 0.2, 0.0], [0.0, -0.1, 0.25]],
    ]
)
IMPACT = np.array([[1.0, 0, 0], [0.4, 0.8, 0], [-0.3, 0.2, 0.5]])
# Shocks to the last two variables do not come from the first, so all units can share them.
COMMON = {"impact": np.array([[1.0, 0.5, 0], [0, 0.8, 0], [0, 0.2, 0.5]]), "common": (1, 2)}


def simulate(n_units, n_periods, seed=0, coef=COEF, impact=IMPACT, **options):
    return simulate_panel(coef, impact, n_units, n_periods, np.random.default_rng(seed), **options)


def unbalanced(panel, seed=0):
    """Late entries, exits, single missing values and a unit with no data."""
    rng, panel = np.random.default_rng(seed), panel.copy()
    third = panel.shape[1] // 3
    panel[::3, :third] = panel[1::4, -third:] = panel[2] = np.nan
    panel[rng.random(panel.shape) < 0.01] = np.nan
    return panel


def test_forward_deviations_are_an_orthonormal_transform_that_removes_means():
    transform = forward_deviations(np.eye(7))
    np.testing.assert_allclose(transform @ transform.T, np.eye(6), atol=1e-15)
    np.testing.assert_allclose(transform.sum(axis=1), 0, atol=1e-15)
    assert not np.tril(transform, -1).any()


@pytest.mark.parametrize("shape", [lambda panel: panel, unbalanced], ids=["balanced", "unbalanced"])
def test_a_system_with_fixed_effects_is_recovered(shape):
    panel = simulate(400, 150, effect_size=0.4)
    rows = np.dstack([panel[:, 2:], panel[:, 1:-1], panel[:, :-2]]).reshape(-1, 9)
    pooled = np.linalg.lstsq(rows[:, 3:], rows[:, :3])[0].T
    assert np.abs(pooled - np.hstack(list(COEF))).max() > 0.15

    fit = fit_panel_var(shape(panel))
    assert fit.lags == 2
    assert fit.stable
    np.testing.assert_allclose(fit.coef, COEF, atol=0.03)
    assert np.abs((fit.coef - COEF) / fit.robust_std_errors).max() < 3.5
    np.testing.assert_allclose(fit.residual_covariance, IMPACT @ IMPACT.T, atol=0.04)


def test_a_short_panel_is_free_of_the_bias_of_demeaning():
    panel = simulate(20_000, 6, coef=np.array([[[0.5]]]), impact=np.eye(1), effect_size=0.5)
    now, before = (y - y.mean(axis=1, keepdims=True) for y in (panel[:, 1:], panel[:, :-1]))
    assert (now * before).sum() / (before**2).sum() < 0.25
    assert fit_panel_var(panel, 1).coef.item() == pytest.approx(0.5, abs=0.03)


@pytest.mark.parametrize("lags", [1, 3])
@pytest.mark.parametrize("late_entries", [False, True])
def test_it_agrees_with_pydynpd_in_every_equation(lags, late_entries):
    # No exits: after one, pydynpd's future mean of the regressors takes in a row that the dependent
    # variable's lacks. The next test covers exits and gaps.
    panel = simulate(30, 24, effect_size=0.3)
    if late_entries:
        panel[::3, :6] = np.nan
    frame = as_frame(panel).dropna()
    fit = fit_panel_var(frame, lags, constant_instrument=False)
    np.testing.assert_allclose(fit.coef, pydynpd_coefficients(frame, lags), atol=1e-8)


@pytest.mark.parametrize("constant", [True, False])
def test_estimates_and_errors_equal_the_textbook_formulas_on_a_panel_with_gaps(constant):
    panel = unbalanced(simulate(12, 60)) * [1e-3, 1, 50] + [0.01, 5, 0]
    rows, levels, periods = [], [], []
    for unit in panel:
        times = [t for t in range(2, 60) if not np.isnan(unit[t - 2 : t + 1]).any()]
        stacked = np.array([unit[[t, t - 1, t - 2]].ravel() for t in times])
        for i, time in enumerate(times[:-1]):
            later = stacked[i + 1 :]
            rows.append(np.sqrt(len(later) / (len(later) + 1)) * (stacked[i] - later.mean(axis=0)))
            levels.append([1.0] * constant + list(stacked[i, 3:]))
            periods.append(time)
    y, x, z = np.array(rows)[:, :3], np.array(rows)[:, 3:], np.array(levels)
    fitted = z @ np.linalg.lstsq(z, x)[0]
    weights = np.linalg.pinv(fitted)
    slopes = weights @ y
    scores = np.einsum("rn,ne->nre", weights, y - x @ slopes)
    by_period = np.array([scores[np.equal(periods, t)].sum(axis=0) for t in set(periods)])

    fit = fit_panel_var(panel, 2, constant_instrument=constant)
    for ours, direct in (
        (fit.coef, slopes),
        (fit.robust_std_errors, np.sqrt((scores**2).sum(axis=0))),
        (fit.clustered_std_errors, np.sqrt((by_period**2).sum(axis=0))),
    ):
        np.testing.assert_allclose(np.hstack(list(ours)).T, direct, rtol=1e-6)
    assert (fit.n_obs, fit.n_units, fit.n_periods) == (len(y), 11, len(set(periods)))


def test_only_date_clustered_errors_and_bands_cover_the_truth_when_variables_are_common():
    truth = VARProcess(COEF, None, COMMON["impact"] @ COMMON["impact"].T).orth_ma_rep(4)
    panels = simulate(20, 100 * 300, effect_size=0.3, **COMMON).reshape(20, 100, 300, 3)
    covered = {name: [] for name in ("robust", "clustered", "robust band", "clustered band")}
    for seed, panel in enumerate(panels.swapaxes(0, 1)):
        fit = fit_panel_var(panel, 2)
        for errors in ("robust", "clustered"):
            distance = np.abs(fit.coef - COEF) / getattr(fit, f"{errors}_std_errors")
            covered[errors].append(distance[:, 1:, 1:] < 1.645)
            bands = fit.impulse_responses(4, draws=200, errors=errors, seed=seed)
            inside = (bands.low <= truth) & (truth <= bands.high)
            covered[f"{errors} band"].append(inside[1:, 1:, 1:])
    coverage = {name: np.mean(hits) for name, hits in covered.items()}
    assert coverage["clustered"] == pytest.approx(0.9, abs=0.04)
    assert coverage["clustered band"] == pytest.approx(0.9, abs=0.05)
    assert max(coverage["robust"], coverage["robust band"]) < 0.4


def test_counting_rows_overfits_common_variables_and_counting_periods_does_not():
    panel = simulate(20, 400, **COMMON)
    assert fit_panel_var(panel, schwarz_sample="periods").lags == 2
    assert fit_panel_var(panel, schwarz_sample="rows").lags > 8


def test_the_lag_search_shrinks_to_what_a_short_panel_can_bear():
    assert len(fit_panel_var(simulate(50, 12)).schwarz["rows"]) == 3


def test_responses_and_decompositions_equal_statsmodels():
    fit = fit_panel_var(simulate(20, 80), 2)
    peer = VARProcess(fit.coef, None, fit.residual_covariance)
    responses = fit.impulse_responses(12)
    np.testing.assert_allclose(responses.response, peer.orth_ma_rep(12), atol=1e-12)
    assert (responses.low <= responses.response).all()
    assert (responses.response <= responses.high).all()
    squares = (peer.orth_ma_rep(9) ** 2).sum(axis=0)
    errors = peer.mse(10)[-1].diagonal()
    np.testing.assert_allclose(fit.variance_decomposition(10), squares / errors[:, None])


@given(st.integers(0, 2**32), st.integers(1, 4), st.integers(1, 40))
def test_each_decomposition_sums_to_one(seed, lags, horizon):
    shares = fit_panel_var(unbalanced(simulate(8, 50, seed)), lags).variance_decomposition(horizon)
    np.testing.assert_allclose(shares.sum(axis=1), 1, rtol=1e-14)
    assert shares.min() >= 0


@pytest.mark.parametrize(("root", "stable"), [(0.9, True), (1.03, False)])
def test_an_explosive_system_is_flagged(root, stable):
    # y(t) has the roots `root` and 0.3.
    coef = np.array([root + 0.3, -0.3 * root]).reshape(2, 1, 1)
    fit = fit_panel_var(simulate(200, 80, coef=coef, impact=np.eye(1), effect_size=0.1), 2)
    assert fit.max_root == pytest.approx(root, abs=0.02)
    assert fit.stable == stable


def test_responses_that_overflow_are_refused():
    fit = replace(fit_panel_var(simulate(10, 60), 1), coef=1e4 * COEF[:1])
    with pytest.raises(DataError, match="overflow within 104 steps"):
        fit.impulse_responses(104, draws=10)
    with pytest.raises(DataError, match="overflow"):
        fit.variance_decomposition(50)


def test_draws_have_the_moments_asked_for():
    rng, scale = np.random.default_rng(0), np.array([1e-6, 1, 1e6])
    singular = IMPACT[:, :2] @ IMPACT[:, :2].T
    draws = normal_draws(singular * np.outer(scale, scale), 50_000, rng) / scale
    np.testing.assert_allclose(np.cov(draws.T), singular, atol=0.02)

    factors, mean = wishart_factors(IMPACT, 10, 50_000, rng), IMPACT @ IMPACT.T
    samples = factors @ factors.swapaxes(1, 2)
    variance = (mean**2 + np.outer(mean.diagonal(), mean.diagonal())) / 10
    np.testing.assert_allclose(samples.mean(axis=0), mean, atol=0.01)
    np.testing.assert_allclose(samples.var(axis=0), variance, rtol=0.05)


def test_bands_are_fixed_by_the_seed():
    fit = fit_panel_var(simulate(10, 60), 1)
    first, again, other = (fit.impulse_responses(3, seed=seed).low for seed in (1, 1, 2))
    np.testing.assert_array_equal(first, again)
    assert not np.array_equal(first, other)


def test_units_of_measurement_and_the_order_of_rows_do_not_matter():
    panel, scale = unbalanced(simulate(15, 80)), np.array([1e-4, 1, 1e4])
    plain = fit_panel_var(panel)
    other = fit_panel_var(as_frame(panel * scale + 100).dropna().sample(frac=1, random_state=0))
    np.testing.assert_allclose(other.coef, plain.coef * np.outer(scale, 1 / scale), rtol=1e-5)
    np.testing.assert_allclose(
        other.variance_decomposition(10), plain.variance_decomposition(10), atol=1e-7
    )


def test_bad_input_is_refused_with_its_cause():
    panel = simulate(5, 40)
    frame = as_frame(panel)
    dated = frame.rename(index=dict(enumerate(pd.date_range("2020-01-03", periods=40))), level=1)
    for bad, lags, cause in (
        (panel[0], 1, "unit x period x variable"),
        (panel[:, :2], 1, "at least 3"),
        (panel[:, :5], 4, "need 6 periods"),
        (panel[:1, :12], 3, "too few for 3 lags"),
        (panel * np.nan, 1, "no row in which every variable is known"),
        (panel * [1, np.inf, 1], 1, "infinite"),
        (panel, 0, "lags must be a whole number"),
        (frame.assign(y1=2.5), 1, "position 1 is constant"),
        (frame.assign(y1=2 * frame["y0"]), 1, "collinear"),
        (frame.assign(y1=frame.index.get_level_values(0)), 1, "change over time"),
        (frame.assign(y1=frame.groupby("unit")["y0"].shift()), 1, "follows exactly"),
        (frame.assign(y1="x"), 1, "must be numeric"),
        (pd.concat([frame, frame[:1]]), 1, "repeats the row"),
        (dated.swaplevel(), 1, "swaplevel"),
    ):
        with pytest.raises(DataError, match=cause):
            fit_panel_var(bad, lags)
    with pytest.raises(DataError, match="'clustered' or 'robust'"):
        fit_panel_var(dated, 1).impulse_responses(errors="plain")
    with pytest.raises(DataError, match="too few to cluster"):
        fit_panel_var(simulate(50, 5), 1).impulse_responses()
