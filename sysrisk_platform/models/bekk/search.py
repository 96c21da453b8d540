"""Maximizing the BEKK likelihood under a cap on persistence, and the errors of the result."""

import math
from dataclasses import dataclass
from operator import itemgetter

import numpy as np
from scipy.linalg import null_space

from sysrisk_platform.models.numerics import Floats

from .climb import Flags, climb
from .likelihood import Likelihood

# The most log-likelihood that a further Newton step may promise at a converged estimate.
_TOLERANCE = 1e-3
_ROUNDS = 12
_ROUGH, _FINE = 1e-4, 1e-8
_ON_THE_CAP = 1e-6
# Keeps the metric regular where a diagonal entry of K, and so its score, goes to zero.
_RIDGE = 0.05
_DIFFERENCE = 1e-6
_SAME_OPTIMUM = 0.1

_Start = tuple[float, Floats, float, Floats]
"""The weight of yesterday's news and the shape of A, then the same for its covariance and B."""


@dataclass(frozen=True)
class Optimum:
    theta: Floats
    free: Flags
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


def _basis(model: Likelihood, theta: Floats, free: Flags) -> Floats:
    """Directions, among the free parameters, in which the curvature is about the identity."""
    scores = model.scores(theta)[free]
    values, vectors = np.linalg.eigh(np.nan_to_num(scores @ scores.T, posinf=0, neginf=0))
    basis = np.zeros((len(theta), len(values)))
    basis[free] = vectors / np.sqrt(np.maximum(values, 0) + _RIDGE * model.n)
    return basis


def _cap_normal(model: Likelihood, theta: Floats, cap: float) -> Floats | None:
    persistence, normal = model.persistence(theta)
    return normal if persistence > cap - _ON_THE_CAP else None


def _promised_gain(model: Likelihood, theta: Floats, basis: Floats, cap: float) -> float:
    gradient = model.gradient(theta) @ basis
    if (normal := _cap_normal(model, theta, cap)) is not None:
        normal = normal @ basis
        gradient -= max(float(gradient @ normal), 0) / (normal @ normal) * normal
    return float(gradient @ gradient / 2)


def _ascend(
    model: Likelihood, theta: Floats, free: Flags, basis: Floats, cap: float, tolerance: float
) -> tuple[float, Floats]:
    return climb(theta, basis @ basis.T, free, cap, tolerance, *model.arrays)


def _polish(model: Likelihood, theta: Floats, free: Flags, cap: float) -> Optimum:
    """The local maximum above `theta`. The gradient judges convergence, not the optimizer."""
    basis = _basis(model, theta, free)
    for _ in range(_ROUNDS):
        _, theta = _ascend(model, theta, free, basis, cap, _FINE)
        basis = _basis(model, theta, free)
        if _promised_gain(model, theta, basis, cap) < _TOLERANCE:
            return Optimum(theta, free, True)
    return Optimum(theta, free, False)


def _best_of_starts(model: Likelihood, coefficients: Floats, free: Flags, cap: float) -> Optimum:
    def climb_from(start: _Start) -> tuple[float, Floats]:
        theta = _starting_point(model, coefficients, start) * free
        return _ascend(model, theta, free, _basis(model, theta, free), cap, _ROUGH)

    ends = [climb_from(start) for start in _first_starts(model.k)]
    heights = sorted(height for height, _ in ends)
    # Three series have many more optima than two. One that was found only once is in doubt.
    if model.k > 2 and heights[-1] - heights[-2] > _SAME_OPTIMUM:
        ends += [climb_from(start) for start in _further_starts(model.start)]
    return _polish(model, max(ends, key=itemgetter(0))[1], free, cap)


@np.errstate(all="ignore")
def maximize(model: Likelihood, coefficients: Floats, cap: float, least_news: float) -> Optimum:
    """Climbs roughly from each start and finishes the best. `cap` may be infinite.

    If the first series' variance gives its own news less weight than `least_news`, the other
    series are shut out of it; if that is not enough, the weight is held at that least.
    """
    size = model.k * (model.k + 1) // 2 + 2 * model.k**2 + coefficients.size
    free = np.ones(size, dtype=bool)
    best = _best_of_starts(model, coefficients, free, cap)
    if model.k > 1 and model.dynamics(best.theta)[0, 0, 0] ** 2 < least_news:
        model.dynamics(free)[:, 1:, 0] = False
        best = _best_of_starts(model, coefficients, free, cap)
    if model.dynamics(best.theta)[0, 0, 0] ** 2 < least_news:
        own = model.dynamics(best.theta)[:, 0, 0]
        # Memory gives way, so that the variance keeps its level.
        own[1] = math.copysign(math.sqrt(max(own @ own - least_news, 0)), own[1])
        own[0] = math.copysign(math.sqrt(least_news), own[0])
        model.dynamics(free)[0, 0, 0] = False
        best = _polish(model, best.theta, free, cap)
    return best


def standard_errors(model: Likelihood, theta: Floats, estimated: Flags, cap: float) -> Floats:
    """Sandwich errors, along the cap if it binds; NaN for what is held or left open."""
    gradient = model.gradient(theta)
    normal = _cap_normal(model, theta, cap)
    free, multiplier = np.eye(len(theta))[:, estimated], 0.0
    if normal is not None:
        normal = normal * estimated
        multiplier = float(gradient @ normal / (normal @ normal))
        free = free @ null_space(normal[None, estimated])

    def lagrangian_slope(point: Floats) -> Floats:
        slope = model.gradient(point)
        return slope - multiplier * model.persistence(point)[1] if multiplier else slope

    steps = free.T * _DIFFERENCE
    change = np.array([lagrangian_slope(theta - s) - lagrangian_slope(theta + s) for s in steps])
    curvature = change @ free / (2 * _DIFFERENCE)
    if not np.isfinite(curvature).all():
        return np.full(len(theta), np.nan)
    values, vectors = np.linalg.eigh((curvature + curvature.T) / 2)
    vectors, curved = free @ vectors, values > 1e-4 * model.n
    bread = vectors[:, curved] / values[curved] @ vectors[:, curved].T
    errors = np.linalg.norm(bread @ model.scores(theta), axis=1)
    errors[np.linalg.norm(vectors[:, ~curved], axis=1) > 0.05] = np.nan
    errors[~estimated] = np.nan
    # A zero on K's diagonal is the edge of the parameter space, where the sandwich collapses.
    diagonal = np.cumsum(np.arange(1, model.k + 1)) - 1
    errors[diagonal[np.abs(theta[diagonal]) < 1e-3]] = np.nan
    return errors
