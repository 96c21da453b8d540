"""Maximizing the BEKK likelihood under a cap on persistence, and the errors of the result."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.linalg import null_space
from scipy.optimize import minimize

from sysrisk_platform.models._arrays import Floats
from sysrisk_platform.models.bekk_likelihood import Likelihood

# The most log-likelihood that a further Newton step may promise at a converged estimate.
_TOLERANCE = 1e-3
_ROUNDS = 12
_ROUGH = {"maxiter": 100, "ftol": 1e-3}
_FINE = {"maxiter": 200, "ftol": 1e-7}
_ON_THE_CAP = 1e-6
# Keeps the metric regular where a diagonal entry of K, and so its score, goes to zero.
_RIDGE = 0.05
_REFUSED = 1e12
_DIFFERENCE = 1e-6


@dataclass(frozen=True)
class Optimum:
    theta: Floats
    loglik: float
    converged: bool


def _starting_points(model: Likelihood, coefficients: Floats) -> Iterator[Floats]:
    """Scalar models with the sample's covariance, then two with the first series' sign turned.

    Short samples have several optima, and they differ mostly in such signs.
    """
    same = np.eye(model.k)
    turned = np.diag([-1.0, *np.ones(model.k - 1)])
    starts = [(0.05, same, 0.93, same), (0.3, same, 0.4, same)]
    if model.k > 1:
        starts += [(0.05, turned, 0.93, same), (0.15, same, 0.8, turned)]
    for arch, a, garch, b in starts:
        root = np.linalg.cholesky(model.start * (1 - arch - garch))
        yield model.pack(root, a * np.sqrt(arch), b * np.sqrt(garch), coefficients)


def _scores(model: Likelihood, theta: Floats) -> Floats:
    """Each observation's gradient, by differences; only metrics and errors use it."""
    steps = np.eye(len(theta)) * _DIFFERENCE / 100
    moved = np.array([model.terms(theta + step) for step in steps])
    return (moved - model.terms(theta)) / steps[0, 0]


def _basis(model: Likelihood, theta: Floats) -> Floats:
    """Directions in which the likelihood's curvature is about the identity."""
    scores = _scores(model, theta)
    values, vectors = np.linalg.eigh(np.nan_to_num(scores @ scores.T, posinf=0, neginf=0))
    basis = vectors / np.sqrt(np.maximum(values, 0) + _RIDGE * model.n)
    return basis @ vectors.T


def _within(model: Likelihood, theta: Floats, cap: float) -> Floats:
    """Persistence is all but quadratic in A and B, so shrinking both lands on the cap."""
    theta = theta.copy()
    while cap < (persistence := model.persistence(theta)[0]) < np.inf:
        model.dynamics(theta)[:] *= np.sqrt(cap / persistence) * (1 - 1e-12)
    return theta


def _cap_normal(model: Likelihood, theta: Floats, cap: float) -> Floats | None:
    persistence, normal = model.persistence(theta)
    return normal if persistence > cap - _ON_THE_CAP else None


def _promised_gain(model: Likelihood, theta: Floats, basis: Floats, cap: float) -> float:
    gradient = model.with_gradient(theta)[1] @ basis
    if (normal := _cap_normal(model, theta, cap)) is not None:
        normal = normal @ basis
        gradient -= max(gradient @ normal, 0) / (normal @ normal) * normal
    return float(gradient @ gradient / 2)


def _round(
    model: Likelihood, origin: Floats, basis: Floats, cap: float, effort: dict[str, float]
) -> Floats:
    def loss(z: Floats) -> tuple[float, Floats]:
        value, gradient = model.with_gradient(origin + basis @ z)
        if not math.isfinite(value + gradient.sum()):
            return _REFUSED, np.zeros(len(z))
        return -value, -gradient @ basis

    # The optimizer asks for the value and the slope at each point in separate calls.
    @lru_cache(maxsize=1)
    def slack(z: bytes) -> tuple[float, Floats]:
        persistence, gradient = model.persistence(origin + basis @ np.frombuffer(z))
        return cap - persistence, -gradient @ basis

    constraint = {
        "type": "ineq",
        "fun": lambda z: slack(z.tobytes())[0],
        "jac": lambda z: slack(z.tobytes())[1],
    }
    result = minimize(
        loss,
        np.zeros(len(origin)),
        jac=True,
        method="SLSQP",
        constraints=[constraint] if math.isfinite(cap) else [],
        options=effort,
    )
    return _within(model, origin + basis @ result.x, cap)


def _loglik(model: Likelihood, theta: Floats) -> float:
    value = float(model.terms(theta).sum())
    return value if np.isfinite(value) else -np.inf


def _polish(model: Likelihood, theta: Floats, cap: float) -> Optimum:
    """The local maximum above `theta`. The gradient judges convergence, not the optimizer."""
    loglik, basis = _loglik(model, theta), _basis(model, theta)
    stride = 1.0
    for _ in range(_ROUNDS):
        candidate = _round(model, theta, basis * stride, cap, _FINE)
        if (reached := _loglik(model, candidate)) > loglik:
            theta, loglik, basis = candidate, reached, _basis(model, candidate)
        else:
            # The optimizer lost its way; shorter first steps keep it near.
            stride /= 4
        if _promised_gain(model, theta, basis, cap) < _TOLERANCE:
            return Optimum(theta, loglik, True)
    return Optimum(theta, loglik, False)


def maximize(model: Likelihood, coefficients: Floats, cap: float) -> Optimum:
    """Climbs roughly from each start and finishes the best. `cap` may be infinite."""
    with np.errstate(all="ignore"):
        starts = [_within(model, theta, cap) for theta in _starting_points(model, coefficients)]
        ends = [_round(model, theta, _basis(model, theta), cap, _ROUGH) for theta in starts]
        return _polish(model, max(ends + starts, key=lambda theta: _loglik(model, theta)), cap)


def standard_errors(model: Likelihood, theta: Floats, cap: float) -> Floats:
    """Sandwich errors, along the cap if it binds; NaN for what the likelihood leaves open."""
    gradient = model.with_gradient(theta)[1]
    normal = _cap_normal(model, theta, cap)
    free, multiplier = np.eye(len(theta)), 0.0
    if normal is not None:
        free, multiplier = null_space(normal[None]), gradient @ normal / (normal @ normal)

    def lagrangian_slope(point: Floats) -> Floats:
        return model.with_gradient(point)[1] - multiplier * model.persistence(point)[1]

    steps = free.T * _DIFFERENCE
    change = np.array([lagrangian_slope(theta - s) - lagrangian_slope(theta + s) for s in steps])
    curvature = change @ free / (2 * _DIFFERENCE)
    if not np.isfinite(curvature).all():
        return np.full(len(theta), np.nan)
    values, vectors = np.linalg.eigh((curvature + curvature.T) / 2)
    vectors, curved = free @ vectors, values > 1e-4 * model.n
    bread = vectors[:, curved] / values[curved] @ vectors[:, curved].T
    errors = np.linalg.norm(bread @ _scores(model, theta), axis=1)
    errors[np.linalg.norm(vectors[:, ~curved], axis=1) > 0.05] = np.nan
    # A zero on K's diagonal is the edge of the parameter space, where the sandwich collapses.
    diagonal = np.cumsum(np.arange(1, model.k + 1)) - 1
    errors[diagonal[np.abs(theta[diagonal]) < 1e-3]] = np.nan
    return errors
