"""Newton's method under linear constraints, for likelihoods with a handful of parameters.

With exact second derivatives it needs about six evaluations where SLSQP needs sixty.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack
from scipy.optimize import nnls

from .arrays import Floats
from .compiler import kernel
from .inner_loops import dot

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
        step = np.empty(len(point))
        gain = _plain_step(point, gradient, hessian, region.normals, region.limits, step)
        if not math.isfinite(loglik + gain):
            if not np.isfinite(loglik + hessian.sum()):
                break
            step = _step(point, gradient, hessian, region)
            gain = float(gradient @ step)
        if gain < _NEGLIGIBLE_GAIN:
            return Optimum(point, loglik, hessian, converged=bool(gain > -1e-4))
        for _ in range(_MAX_HALVINGS):
            trial = derivatives(reached := point + step)
            if trial[0] > loglik + 1e-4 * gain:
                break
            step, gain = step / 2, gain / 2
        else:
            break
        point, (loglik, gradient, hessian) = reached, trial
    return Optimum(point, loglik, hessian, converged=False)


def sandwich_errors(optimum: Optimum, spread: Floats, region: Region) -> Floats:
    """Robust standard errors from the summed outer products of the days' scores.

    Binding constraints are held fixed. NaN for a parameter that sits on its bound, and for all if
    the maximum is a flat ridge.
    """
    binding = region.binding(optimum.point)
    free = np.eye(len(optimum.point))
    if len(binding):
        _, sizes, directions, _ = lapack.dgesvd(binding)
        free = directions[np.count_nonzero(sizes > 1e-12) :].T
    inverse = -free.T @ optimum.hessian @ free
    if free.size == 0 or not _invert(inverse):
        return np.full(len(optimum.point), np.nan)
    bread = free @ inverse @ free.T
    variances = (bread @ spread @ bread).diagonal()
    if len(binding):
        variances = np.where(np.abs(free).max(axis=1) > 1e-8, variances, np.nan)
    return np.sqrt(variances)


@kernel
def _invert(matrix: Floats) -> bool:
    """In place, by sweeping. False, with the matrix spoilt, if it is not positive definite."""
    size = len(matrix)
    for k in range(size):
        pivot = matrix[k, k]
        if not 0 < pivot < math.inf:
            return False
        matrix[k, k] = 1.0
        for j in range(size):
            matrix[k, j] /= pivot
        for i in range(size):
            if i != k:
                factor, matrix[i, k] = matrix[i, k], 0.0
                for j in range(size):
                    matrix[i, j] -= factor * matrix[k, j]
    return True


@kernel
def _plain_step(
    point: Floats, gradient: Floats, hessian: Floats, normals: Floats, limits: Floats, step: Floats
) -> float:
    """Fill in `_step` for its usual case: a concave likelihood and at most one bound in the way.

    Returns the gradient times the step, or NaN in any other case.
    """
    size = len(point)
    inverse = np.empty((size, size))
    for i in range(size):
        for j in range(size):
            inverse[i, j] = -hessian[i, j]
    if not _invert(inverse):
        return math.nan
    for held in range(-1, len(limits)):
        for i in range(size):
            step[i] = dot(inverse[i], gradient)
        if held >= 0:
            normal = normals[held]
            overshoot = limits[held] - dot(normal, point) - dot(normal, step)
            if overshoot <= 0:
                continue
            length = 0.0
            for i in range(size):
                length += normal[i] * dot(inverse[i], normal)
            for i in range(size):
                step[i] += overshoot / length * dot(inverse[i], normal)
        inside = True
        for row in range(len(limits)):
            height = dot(normals[row], point) + dot(normals[row], step)
            inside &= row == held or height >= limits[row]
        if inside:
            return dot(gradient, step)
    return math.nan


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
