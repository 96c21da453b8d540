"""Maximizing the BEKK likelihood under a cap on persistence, and the errors of the result."""

import math
from dataclasses import dataclass
from functools import lru_cache
from operator import itemgetter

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
_SAME_OPTIMUM = 0.1

_Start = tuple[float, Floats, float, Floats]
"""The weight of yesterday's news and the shape of A, then the same for its covariance and B."""


@dataclass(frozen=True)
class Optimum:
    theta: Floats
    loglik: float
    converged: bool


def _turned(k: int, series: int) -> Floats:
    return np.diag(np.where(np.arange(k) == series, -1.0, 1.0))


def _first_starts(k: int) -> list[_Start]:
    """Scalar models, then two with the first series' sign turned.

    Short samples have several optima, and they differ mostly in such signs.
    """
    same, turned = np.eye(k), _turned(k, 0)
    starts = [(0.05, same, 0.93, same), (0.3, same, 0.4, same)]
    return starts + [(0.05, turned, 0.93, same), (0.15, same, 0.8, turned)] * (k > 1)


def _further_starts(covariance: Floats) -> list[_Start]:
    """More signs, and a memory that only the first principal component has."""
    k, leading = len(covariance), np.linalg.eigh(covariance)[1][:, -1]
    same = np.eye(k)
    return [
        (0.15, same, 0.8, _turned(k, 1)),
        (0.3, _turned(k, 0), 0.4, same),
        (0.05, same, 0.93, np.outer(leading, leading)),
        (0.12, same, 0.8, same),
    ]


def _starting_point(model: Likelihood, coefficients: Floats, start: _Start) -> Floats:
    """Its intercept puts the long-run covariance near the sample's."""
    arch, a, garch, b = start
    root = np.linalg.cholesky(model.start - arch * model.start - garch * _kept(model.start, b))
    return model.pack(root.astype(float), a * np.sqrt(arch), b * np.sqrt(garch), coefficients)


def _kept(covariance: Floats, b: Floats) -> Floats:
    """What B carries over, leaving aside turned signs, under which no intercept need exist."""
    return covariance if np.all(np.abs(b.diagonal()) == 1) else b.T @ covariance @ b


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
        gradient -= max(float(gradient @ normal), 0) / (normal @ normal) * normal
    return float(gradient @ gradient / 2)


def _round(
    model: Likelihood, origin: Floats, basis: Floats, cap: float, effort: dict[str, float]
) -> Floats:
    # The optimizer asks for the value and the slope at each point in separate calls.
    @lru_cache(maxsize=1)
    def loss(z: bytes) -> tuple[float, Floats]:
        value, gradient = model.with_gradient(origin + basis @ np.frombuffer(z))
        if not math.isfinite(value + gradient.sum()):
            return _REFUSED, np.zeros(len(origin))
        return -value, -gradient @ basis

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
        lambda z: loss(z.tobytes())[0],
        np.zeros(len(origin)),
        jac=lambda z: loss(z.tobytes())[1],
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

    def climb(start: _Start) -> tuple[float, Floats]:
        theta = _within(model, _starting_point(model, coefficients, start), cap)
        end = _round(model, theta, _basis(model, theta), cap, _ROUGH)
        return max(((_loglik(model, point), point) for point in (end, theta)), key=itemgetter(0))

    with np.errstate(all="ignore"):
        ends = [climb(start) for start in _first_starts(model.k)]
        heights = sorted(loglik for loglik, _ in ends)
        # Three series have many more optima than two. One that was found only once is in doubt.
        if model.k > 2 and heights[-1] - heights[-2] > _SAME_OPTIMUM:
            ends += [climb(start) for start in _further_starts(model.start)]
        return _polish(model, max(ends, key=itemgetter(0))[1], cap)


def standard_errors(model: Likelihood, theta: Floats, cap: float) -> Floats:
    """Sandwich errors, along the cap if it binds; NaN for what the likelihood leaves open."""
    gradient = model.with_gradient(theta)[1]
    normal = _cap_normal(model, theta, cap)
    free, multiplier = np.eye(len(theta)), 0.0
    if normal is not None:
        free, multiplier = null_space(normal[None]), float(gradient @ normal / (normal @ normal))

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
