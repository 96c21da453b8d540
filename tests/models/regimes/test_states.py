import numpy as np
import pytest
from statsmodels.tsa.regime_switching.markov_regression import MarkovRegression

from sysrisk_platform import fit_markov_states


@pytest.fixture(scope="module")
def three():
    rng, moves = np.random.default_rng(0), 0.94 * np.eye(3) + 0.02
    states = [0]
    for _ in range(3000):
        states.append(rng.choice(3, p=moves[states[-1]]))
    return np.array(states), rng.normal(0, np.array([0.5, 1.5, 4])[states])


def test_planted_states_are_recovered_and_counted(three):
    states, returns = three
    fits = {k: fit_markov_states(returns, k) for k in (2, 3, 4)}
    assert min(fits, key=lambda k: fits[k].bic) == 3 and fits[3].converged
    assert fits[3].sigmas == pytest.approx([0.5, 1.5, 4], rel=0.06)
    assert fits[3].transitions.diagonal() == pytest.approx(np.full(3, 0.96), abs=0.02)
    assert np.mean(fits[3].smoothed.argmax(axis=1) == states) > 0.88


def test_the_filter_is_that_of_statsmodels(three):
    returns = three[1][:600]
    fit = fit_markov_states(returns, 3)
    peer = MarkovRegression(returns, 3, switching_variance=True)
    result = peer.smooth(np.r_[fit.transitions.T[:2].ravel(), fit.means, fit.sigmas**2])
    # The two start from different probabilities, which are soon forgotten.
    np.testing.assert_allclose(
        fit.filtered[50:], result.filtered_marginal_probabilities[50:], 0, 1e-5
    )
    np.testing.assert_allclose(
        fit.smoothed[50:], result.smoothed_marginal_probabilities[50:], 0, 1e-5
    )
