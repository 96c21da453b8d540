"""A mixture of two regressions whose mixing weights are given, fitted by EM."""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from sysrisk_platform.models.numerics import (
    DataError,
    Floats,
    as_matrix,
    as_vector,
    kernel,
    require_aligned,
    vector_kernel,
)

from .markov_filter import Integers
from .markov_likelihood import coefficient_slots, fill_evidence, fill_residuals

_MOST_ITERATIONS = 3000
_MAX_VARIANCE_RATIO = 1e4
# A weight of exactly 0 or 1 would make an outlier of the other regime impossible.
_SMALLEST_WEIGHT = 1e-15


@vector_kernel
def _fill_products(rows: Floats, weights: Floats, products: Floats) -> None:
    for a in range(len(rows)):
        for b in range(a + 1):
            total = 0.0
            for t in range(len(weights)):
                total += weights[t] * rows[a, t] * rows[b, t]
            products[a, b], products[b, a] = total, total


@kernel
def _solve_coefficients(
    overall: Floats, in_turmoil: Floats, slots: Integers, variances: Floats, coef: Floats
) -> bool:
    """Weighted least squares from cross products whose last row is y. False if singular."""
    size, width = len(coef), slots.shape[1]
    system = np.zeros((size, size + 1))
    for regime in range(2):
        for a in range(width):
            for b in range(width + 1):
                product = in_turmoil[a, b] if regime else overall[a, b] - in_turmoil[a, b]
                column = slots[regime, b] if b < width else size
                system[slots[regime, a], column] += product / variances[regime]
    for i in range(size):
        coef[i] = system[i, i]
    for i in range(size):
        if not system[i, i] > 1e-12 * abs(coef[i]):
            return False
        for row in range(size):
            if row != i:
                factor = system[row, i] / system[i, i]
                for column in range(i, size + 1):
                    system[row, column] -= factor * system[i, column]
    for i in range(size):
        coef[i] = system[i, size] / system[i, i]
    return True


@vector_kernel
def _fill_variances(residuals: Floats, weights: Floats, common: bool, variances: Floats) -> None:
    n = len(weights)
    size, calm, turmoil = 0.0, 0.0, 0.0
    for t in range(n):
        size += weights[t]
        calm += (1 - weights[t]) * residuals[0, t] * residuals[0, t]
        turmoil += weights[t] * residuals[1, t] * residuals[1, t]
    ratio = 1.0 if common else (turmoil / size) / (calm / (n - size))
    ratio = min(max(ratio, 1 / _MAX_VARIANCE_RATIO), _MAX_VARIANCE_RATIO)
    variances[0] = (calm + turmoil / ratio) / n
    variances[1] = ratio * variances[0]


@kernel
def run_em(
    rows: Floats,
    slots: Integers,
    prior: Floats,
    common_variance: bool,
    tolerance: float,
    weights: Floats,
    coef: Floats,
    variances: Floats,
) -> bool:
    """Iterate from the posterior `weights` and `variances` until no weight moves by `tolerance`.

    `rows` holds a row for each regressor and then y. The last three arguments take the result.
    """
    n, width = len(prior), len(rows)
    overall, in_turmoil = np.empty((width, width)), np.empty((width, width))
    residuals, evidence = np.empty((2, n)), np.empty(n)
    for t in range(n):
        evidence[t] = 1.0
    _fill_products(rows, evidence, overall)
    for _ in range(_MOST_ITERATIONS):
        _fill_products(rows, weights, in_turmoil)
        if not _solve_coefficients(overall, in_turmoil, slots, variances, coef):
            return False
        fill_residuals(rows[width - 1], rows[: width - 1], slots, coef, residuals)
        _fill_variances(residuals, weights, common_variance, variances)
        if not variances[0] > 0:
            return False
        fill_evidence(residuals, variances[0], variances[1], evidence)
        for t in range(n):
            evidence[t] = math.exp(min(evidence[t], 600.0))
        moved = 0
        for t in range(n):
            turmoil = max(prior[t], _SMALLEST_WEIGHT) * evidence[t]
            weight = turmoil / (turmoil + max(1 - prior[t], _SMALLEST_WEIGHT))
            moved += abs(weight - weights[t]) > tolerance
            weights[t] = weight
        if moved == 0:
            return True
    return False


@dataclass(frozen=True)
class MixtureFit:
    """Row 0 of `coef` and `sigma` is calm, and row 1 is turmoil."""

    coef: Floats
    """The coefficients of `X`, then those of `exog`, which are the same in both rows."""
    sigma: Floats
    loglik: float
    converged: bool
    posterior: Floats = field(repr=False)
    """The probability that each observation came from turmoil."""


def fit_regime_mixture(
    y: ArrayLike,
    X: ArrayLike,
    p_turmoil: ArrayLike,
    exog: ArrayLike | None = None,
    *,
    common_variance: bool = False,
) -> MixtureFit:
    """Fit a regression that is in turmoil with a known probability.

    Args:
        y: The responding series.
        X: Regressors with a coefficient in each regime; X holds its own constant.
        p_turmoil: The mixing weight: one number, or one for each observation.
        exog: Regressors with one coefficient for both regimes.
        common_variance: One error variance for both regimes, in place of one each.
    """
    switching = as_matrix(X, "X")
    fixed = np.empty((len(switching), 0)) if exog is None else as_matrix(exog, "exog")
    slots = coefficient_slots([True] * switching.shape[1] + [False] * fixed.shape[1])
    values = as_vector(y, "y", 2 * (slots[1, -1] + 3))
    if np.ndim(p_turmoil) == 0:
        p_turmoil = np.full(len(values), p_turmoil)
    prior = as_vector(p_turmoil, "p_turmoil")
    require_aligned(y=y, X=X, p_turmoil=p_turmoil, exog=fixed if exog is None else exog)
    if prior.min() < 0 or prior.max() > 1:
        raise DataError("p_turmoil must lie between 0 and 1")
    if min(prior.sum(), (1 - prior).sum()) < switching.shape[1] + 1:
        raise DataError("p_turmoil leaves one regime next to no observations")

    rows = np.ascontiguousarray(np.column_stack([switching, fixed, values]).T)
    fits = [
        fit
        for start in _starting_weights(rows, prior, switching.shape[1])
        if (fit := _fit_from(rows, slots, prior, common_variance, start))
    ]
    if not fits:
        raise DataError("the regressors are collinear within a regime, or explain y exactly")
    return max(fits, key=lambda fit: (fit.converged, fit.loglik))


def _starting_weights(rows: Floats, prior: Floats, n_switching: int) -> list[Floats]:
    """The prior, and the prior tilted to either side of each pooled coefficient and variance."""
    residuals = rows[-1] - np.linalg.lstsq(rows[:-1].T, rows[-1])[0] @ rows[:-1]
    wide = np.abs(residuals) - np.median(np.abs(residuals))
    sides = np.sign([*(rows[:n_switching] * residuals), wide])
    return [
        prior.copy(),
        *(prior * f / (prior * f + 1 - prior) for f in 9.0 ** np.r_[sides, -sides]),
    ]


def _fit_from(
    rows: Floats, slots: Integers, prior: Floats, common_variance: bool, weights: Floats
) -> MixtureFit | None:
    coef, variances = np.zeros(slots[1, -1] + 1), np.ones(2)
    before = weights.copy()
    converged = run_em(rows, slots, prior, common_variance, 1e-9, weights, coef, variances)
    singular = not converged and np.array_equal(before, weights)
    if singular or not variances[0] > 1e-20 * rows[-1].var():
        return None
    residuals = rows[-1] - coef[slots] @ rows[:-1]
    mixing = np.maximum([1 - prior, prior], _SMALLEST_WEIGHT)
    spread = variances[:, None]
    densities = np.log(mixing) - (residuals**2 / spread + np.log(math.tau * spread)) / 2
    loglik = float(np.logaddexp(*densities).sum())
    regular = max(variances) < 0.999 * _MAX_VARIANCE_RATIO * min(variances)
    return MixtureFit(coef[slots], np.sqrt(variances), loglik, bool(converged and regular), weights)
