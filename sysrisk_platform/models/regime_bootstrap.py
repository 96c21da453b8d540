"""The parametric bootstrap of the mixture, which repeats both steps of its estimation."""

import numpy as np
from numpy.typing import NDArray

from sysrisk_platform.models._arrays import Floats
from sysrisk_platform.models._kernel import kernel
from sysrisk_platform.models.markov import MarkovFit
from sysrisk_platform.models.markov_likelihood import climb, coefficient_slots
from sysrisk_platform.models.regime_mixture import MixtureFit, run_em
from sysrisk_platform.models.regime_regression import Pair

# Both leave errors far below the spread that the bootstrap measures.
_CLIMB_TOLERANCE = 1e-2
_EM_TOLERANCE = 1e-3


@kernel
def _walk(entering: Floats, staying: Floats, first: float, uniforms: Floats) -> NDArray[np.bool_]:
    turmoil = np.empty(len(uniforms), dtype=np.bool_)
    turmoil[0] = uniforms[0] < first
    for t in range(1, len(uniforms)):
        turmoil[t] = uniforms[t] < (staying[t] if turmoil[t - 1] else entering[t])
    return turmoil


def bootstrap_mixture(
    pair: Pair,
    source: MarkovFit,
    mixture: MixtureFit,
    common_variance: bool,
    draws: int,
    fewest: int,
    rng: np.random.Generator,
) -> Floats:
    """A row for each usable draw: the coefficients in the order of their names, then both sigmas.

    Each draw simulates the regimes and both series, keeping the controls, refits the source's
    Markov regression and runs EM on its filtered probabilities. Draws with fewer than `fewest`
    observations in a regime are left out, as such a sample would have been.
    """
    sample, model = source._sample, source._model
    design, n = sample.design, len(sample.y)
    moves = model.moves(sample.drivers)
    entering, staying = moves[:, 0, 1].copy(), moves[:, 1, 1].copy()
    means, shared = model.means(sample.exog), pair.exog @ mixture.coef[0, 2:]
    (intercepts, betas), kept = mixture.coef[:, :2].T, np.flatnonzero(pair.rows)
    rows = np.array([np.ones(len(kept)), pair.x, *pair.exog.T, pair.y])
    slots = coefficient_slots([True, True] + [False] * pair.exog.shape[1])
    work = np.empty((5, 2, n))

    estimates = []
    for _ in range(draws):
        regime = _walk(entering, staying, source.predicted[0], rng.random(n)).astype(np.intp)
        x = np.where(regime, means[1], means[0]) + model.sigma[regime] * rng.standard_normal(n)
        regime = regime[kept]
        if not fewest <= regime.sum() <= len(kept) - fewest:
            continue
        noise = mixture.sigma[regime] * rng.standard_normal(len(kept))
        rows[1] = x[kept]
        rows[-1] = intercepts[regime] + betas[regime] * rows[1] + shared + noise

        problem = design.problem._replace(y=(x - design.centre) / design.scale)
        _, refitted = climb(problem, sample.theta.copy(), _CLIMB_TOLERANCE, work)
        prior = work[3, 1, kept]
        coef, variances = np.empty(slots[1, -1] + 1), mixture.sigma**2
        if refitted and run_em(
            rows, slots, prior, common_variance, _EM_TOLERANCE, prior.copy(), coef, variances
        ):
            estimates.append(np.concatenate([coef, np.sqrt(variances)]))
    return np.array(estimates).reshape(-1, slots[1, -1] + 3)
