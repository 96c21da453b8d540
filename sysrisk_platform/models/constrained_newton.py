"""Newton's method under linear constraints, for likelihoods with a handful of parameters.

With exact second derivatives it needs about six evaluations where SLSQP needs sixty.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack, null_space
from scipy.optimize import nnls

from sysrisk_platform.models._arrays import Floats

Derivatives = Callable[[Floats], tuple[float, Floats, Floats]]
"""From a point to the log-likelihood, its gradient and its Hessian."""

_MAX_STEPS = 100
_MAX_HALVINGS = 30
_NEGLIGIBLE_GAIN = 1e-8
_ON_BOUND = 1e-10


@dataclass(frozen=True)
class Region:
    """The points with `normals @ point >= limits`."""

    normals: Floats
    limits: Floats

    def binding(self, point: Floats) -> Floats:
        return self.normals[self.normals @ point - self.limits < _ON_BOUND]


@dataclass(frozen=True)
class Optimum:
    point: Floats
    loglik: float
    hessian: Floats
    converged: bool


def maximize(derivatives: Derivatives, start: Floats, region: Region) -> Optimum:
    """Climb from a point of the region to a local maximum in it."""
    point = start
    loglik, gradient, hessian = derivatives(point)
    for _ in range(_MAX_STEPS):
        if not np.isfinite(loglik + hessian.sum()):
            break
        step = _step(point, gradient, hessian, region)
        gain = gradient @ step
        if gain < _NEGLIGIBLE_GAIN:
            return Optimum(point, loglik, hessian, converged=bool(gain > -1e-4))
        for _ in range(_MAX_HALVINGS):
            trial = derivatives(point + step)
            if trial[0] > loglik + 1e-4 * gain:
                break
            step, gain = step / 2, gain / 2
        else:
            break
        point = point + step
        loglik, gradient, hessian = trial
    return Optimum(point, loglik, hessian, converged=False)


def sandwich_errors(optimum: Optimum, scores: Floats, region: Region) -> Floats:
    """Robust standard errors from parameter x day scores, with binding constraints held fixed.

    NaN for a parameter that sits on its bound, and for all if the maximum is a flat ridge.
    """
    binding = region.binding(optimum.point)
    free = null_space(binding) if len(binding) else np.eye(len(optimum.point))
    if free.size == 0 or (root := _inverse_root(-free.T @ optimum.hessian @ free)) is None:
        return np.full(len(optimum.point), np.nan)
    bread = free @ root.T @ root @ free.T
    variances = np.diag(bread @ (scores @ scores.T) @ bread)
    return np.sqrt(np.where(np.abs(free).max(axis=1) > 1e-8, variances, np.nan))


def _inverse_root(matrix: Floats) -> Floats | None:
    """The inverse of the Cholesky factor, if the matrix is positive definite."""
    factor, failed = lapack.dpotrf(matrix, lower=True)
    return None if failed else lapack.dtrtri(factor, lower=True)[0]


def _curvature_root(point: Floats, hessian: Floats, region: Region) -> Floats:
    """R with R'R the inverse of the negative Hessian, made positive definite where it is not."""
    if (root := _inverse_root(-hessian)) is not None:
        return root
    sizes = np.sqrt(np.abs(np.diag(hessian)) + 1e-8)
    # Curvature across a binding constraint changes no step along it, and there it is often wrong.
    across = region.binding(point) / sizes
    across /= np.linalg.norm(across, axis=1, keepdims=True)
    values, vectors = np.linalg.eigh(10 * across.T @ across - hessian / np.outer(sizes, sizes))
    return (vectors / np.sqrt(np.maximum(np.abs(values), 1e-6))).T / sizes


def _step(point: Floats, gradient: Floats, hessian: Floats, region: Region) -> Floats:
    """The maximum of the quadratic model within the region."""
    root = _curvature_root(point, hessian, region)
    step = root.T @ (root @ gradient)
    overshoot = region.limits - region.normals @ (point + step)
    if overshoot.max() <= 0:
        return step
    # The shortest way back is a least-distance problem, which Lawson and Hanson reduce to NNLS.
    system = np.concatenate([root @ region.normals.T, overshoot[None]])
    target = np.zeros(len(system))
    target[-1] = 1
    residual = system @ nnls(system, target, maxiter=200)[0] - target
    return step - root.T @ residual[:-1] / residual[-1]
