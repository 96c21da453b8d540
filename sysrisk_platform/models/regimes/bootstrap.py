"""The parametric bootstrap of the mixture, which repeats both steps of its estimation."""

import numpy as np

from sysrisk_platform.models.numerics import Floats, kernel

from .markov import MarkovFit
from .markov_likelihood import climb, coefficient_slots
from .mixture import MixtureFit, run_em
from .regression import Flags, Pair

# Both leave errors far below the spread that the bootstrap measures.
_CLIMB_TOLERANCE = 1e-2
_EM_TOLERANCE = 1e-3
_MOST_ROUNDS = 20


@kernel
def _walk(entering: Floats, staying: Floats, first: float, uniforms: Floats) -> Flags:
    turmoil = np.empty(uniforms.shape, dtype=np.bool_)
    for path in range(len(uniforms)):
        turmoil[path, 0] = uniforms[path, 0] < first
        for t in range(1, len(entering)):
            chance = staying[t] if turmoil[path, t - 1] else entering[t]
            turmoil[path, t] = uniforms[path, t] < chance
    return turmoil


def _regime_paths(
    source: MarkovFit, rows: Flags, draws: int, fewest: int, rng: np.random.Generator
) -> Flags:
    """Up to `draws` paths of the source's chain with `fewest` of `rows` in each regime.

    A persistent chain often misses a regime; a real sample that did would not have been fitted.
    """
    moves = source._model.moves(source._sample.drivers)
    entering, staying = moves[:, 0, 1].copy(), moves[:, 1, 1].copy()
    paths = np.empty((0, len(rows)), dtype=np.bool_)
    for _ in range(_MOST_ROUNDS):
        more = _walk(entering, staying, source.predicted[0], rng.random((draws, len(rows))))
        in_turmoil = (more & rows).sum(axis=1)
        paths = np.vstack([paths, more[np.minimum(in_turmoil, rows.sum() - in_turmoil) >= fewest]])
        if len(paths) >= draws:
            break
    return paths[:draws]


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
    Markov regression and runs EM on its filtered probabilities.
    """
    sample, model, design = source._sample, source._model, source._sample.design
    turmoil = _regime_paths(source, pair.rows, draws, fewest, rng)
    means, kept = model.means(sample.exog), np.flatnonzero(pair.rows)
    x = _by_regime(turmoil, means) + _noise(turmoil, model.sigma, rng)
    standardized = (x - design.centre) / design.scale
    x, turmoil = x.take(kept, axis=1), turmoil.take(kept, axis=1)
    y = _by_regime(turmoil, mixture.coef[:, 1]) * x + _noise(turmoil, mixture.sigma, rng)
    y += _by_regime(turmoil, mixture.coef[:, :1] + pair.exog @ mixture.coef[0, 2:])

    rows = np.array([np.ones(len(kept)), pair.x, *pair.exog.T, pair.y])
    slots = coefficient_slots([True, True] + [False] * pair.exog.shape[1])
    problem = design.problem._replace(y=np.empty(len(sample.y)))
    work, no_summits = np.empty((5, 2, len(sample.y))), np.empty((0, len(sample.theta)))
    coef, variances = np.empty((len(x), slots[1, -1] + 1)), np.tile(mixture.sigma**2, (len(x), 1))
    fitted = np.zeros(len(x), dtype=bool)
    for draw in range(len(x)):
        problem.y[:], rows[1], rows[-1] = standardized[draw], x[draw], y[draw]
        _, refitted = climb(problem, sample.theta.copy(), _CLIMB_TOLERANCE, work, no_summits)
        prior = work[3, 1].take(kept)
        results = (prior.copy(), coef[draw], variances[draw])
        fitted[draw] = refitted and run_em(
            rows, slots, prior, common_variance, _EM_TOLERANCE, *results
        )
    return np.hstack([coef[fitted], np.sqrt(variances[fitted])])


def _by_regime(turmoil: Flags, values: Floats) -> Floats:
    return np.where(turmoil, values[1], values[0])


def _noise(turmoil: Flags, sigma: Floats, rng: np.random.Generator) -> Floats:
    return _by_regime(turmoil, sigma) * rng.standard_normal(turmoil.shape)
