"""The thesis's Monte Carlo study: its Table 3 from the parameters of its Table 2."""

import numpy as np
import pytest

from sysrisk_platform.models.regimes.markov import fit_markov_regression
from sysrisk_platform.models.regimes.mixture import fit_regime_mixture
from tests.models.regimes.cases import responder, simulate_chain

WEEKS = REPLICATIONS = 1000
LEVELS = np.array([0.1, 0.25, 0.5, 0.75, 0.9])
TABLE_3 = {
    "model 1 sigma_calm": [0.0187, 0.0193, 0.0200, 0.0206, 0.0212],
    "model 1 sigma_turmoil": [0.0329, 0.0364, 0.0398, 0.0425, 0.0444],
    "model 1 intercept_calm": [-0.0313, -0.0306, -0.0299, -0.0290, -0.0283],
    "model 1 intercept_turmoil": [0.0186, 0.0238, 0.0298, 0.0371, 0.0435],
    "model 2 sigma_calm": [0.0189, 0.0194, 0.0200, 0.0206, 0.0211],
    "model 2 sigma_turmoil": [0.0365, 0.0380, 0.0396, 0.0414, 0.0433],
    "model 2 beta_calm": [0.2607, 0.2795, 0.3017, 0.3222, 0.3416],
    "model 2 beta_turmoil": [0.5387, 0.5679, 0.6005, 0.6328, 0.6602],
}


def replicate(rng):
    regimes, x = simulate_chain(rng, WEEKS)
    source = fit_markov_regression(x)
    shifted = responder(rng, regimes, x, beta=(0, 0), intercept=(-0.03, 0.03))
    first = fit_regime_mixture(shifted, np.ones(WEEKS), source.predicted[0])
    second = fit_regime_mixture(responder(rng, regimes, x), x, source.filtered)
    estimates = [*first.sigma, *first.coef[:, 0], *second.sigma, *second.coef[:, 0]]
    return [*estimates, np.mean((source.smoothed > 0.5) != regimes)]


@pytest.fixture(scope="module")
def study():
    rng = np.random.default_rng(0)
    columns = np.array([replicate(rng) for _ in range(REPLICATIONS)]).T
    return dict(zip([*TABLE_3, "misclassified"], columns, strict=True))


@pytest.mark.parametrize("name", TABLE_3)
def test_table_3_within_simulation_error(study, name):
    # Both studies have 1,000 replications. A printed quantile's level in ours is then off by a
    # binomial error from each; 3.2 errors allow for 40 comparisons. The table rounds to 4 places.
    margin = 3.2 * np.sqrt(2 * LEVELS * (1 - LEVELS) / REPLICATIONS)
    low, high = np.quantile(study[name], [LEVELS - margin, LEVELS + margin])
    printed = np.array(TABLE_3[name])
    assert ((low - 5e-5 <= printed) & (printed <= high + 5e-5)).all(), (low, high)


def test_the_classifier_errs_as_often_as_in_figure_5(study):
    assert study["misclassified"].mean() == pytest.approx(0.15, abs=0.01)
