"""Mixtures of Student t distributions, fitted to weighted points. Points are parameter x point."""

import math
from typing import NamedTuple

import numpy as np

from sysrisk_platform.models.numerics import Floats, dot, vector_kernel

_COMPONENTS = 4
# A density falls as this power of the squared distance. Being whole, it needs no logarithm.
_POWER = 6
_POWER_STEPS = 8
_QUARTILE = 0.6745
# One more component, wider than the whole cloud, keeps the mixture's tails above the cloud's.
_WIDE_SHARE, _WIDE_VARIANCE = 0.08, 3.0


class Mixture(NamedTuple):
    shares: Floats
    means: Floats
    roots: Floats
    """Each component's Cholesky factor."""

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        size = self.means.shape[1]
        noise = rng.standard_normal((size, count))
        _place(*self, rng.random(count), rng.standard_gamma(_POWER - size / 2, count), noise)
        return noise


def fit_mixture(points: Floats, weights: Floats, rounds: int) -> Mixture:
    """By expectation-maximization, from slices across the cloud's longest direction."""
    size, total = len(points), _COMPONENTS + 1
    mixture = Mixture(np.empty(total), np.empty((total, size)), np.zeros((total, size, size)))
    _fit(*mixture, points, weights, rounds)
    return mixture


@vector_kernel
def _fit(
    shares: Floats, means: Floats, roots: Floats, points: Floats, weights: Floats, rounds: int
) -> None:
    size = len(points)
    whole = np.empty((size, size))
    _moments(points, weights, 1.0, means[-1], whole)
    for i in range(size):
        whole[i, i] = whole[i, i] * (1 + 1e-8) + 1e-32
    fitted, membership = shares[:-1], _slices(points, means[-1], whole)
    for done in range(rounds + 1):
        if done:
            membership = _by_component(fitted, means, roots, points, True)
        _fit_components(fitted, means, roots, points, weights, membership, whole)
    for k in range(_COMPONENTS):
        shares[k] *= 1 - _WIDE_SHARE
    shares[-1] = _WIDE_SHARE
    for i in range(size):
        for j in range(size):
            whole[i, j] *= _WIDE_VARIANCE
    _factor(whole, roots[-1])


@vector_kernel
def _slices(points: Floats, centre: Floats, covariance: Floats) -> Floats:
    """Component x point: 1 in the quarter of a normal distribution that the point would be in."""
    size, count = points.shape
    # The power method, on the correlations and from an uneven start.
    direction, turned, variance = np.empty(size), np.empty(size), 1.0
    for i in range(size):
        direction[i] = (-0.8) ** i
    for _ in range(_POWER_STEPS):
        for i in range(size):
            turned[i] = 0.0
            for j in range(size):
                scale = math.sqrt(covariance[i, i] * covariance[j, j])
                turned[i] += covariance[i, j] / scale * direction[j]
        variance = math.sqrt(dot(turned, turned))
        for i in range(size):
            direction[i] = turned[i] / variance
    for i in range(size):
        direction[i] /= math.sqrt(covariance[i, i] * variance)
    membership = np.zeros((_COMPONENTS, count))
    for n in range(count):
        score = 0.0
        for i in range(size):
            score += direction[i] * (points[i, n] - centre[i])
        membership[(score > -_QUARTILE) + (score > 0) + (score > _QUARTILE), n] = 1.0
    return membership


@vector_kernel
def densities(mixture: Mixture, points: Floats) -> Floats:
    """Up to a constant."""
    parts = _by_component(mixture.shares, mixture.means, mixture.roots, points, False)
    for k in range(1, len(parts)):
        for n in range(points.shape[1]):
            parts[0, n] += parts[k, n]
    return parts[0]


@vector_kernel
def _by_component(
    shares: Floats, means: Floats, roots: Floats, points: Floats, steep: bool
) -> Floats:
    """Component x point: share times density. `steep` falls nearly as a normal density does."""
    size, count = points.shape
    result, white = np.empty((len(shares), count)), np.empty((size, count))
    base, degrees = np.empty(count), 2.0 * _POWER * (4 if steep else 1) - size
    for k in range(len(shares)):
        height = shares[k]
        for n in range(count):
            base[n] = degrees
        for i in range(size):
            mean, inverse = means[k, i], 1 / roots[k, i, i]
            height *= inverse
            for n in range(count):
                white[i, n] = (points[i, n] - mean) * inverse
            for j in range(i):
                entry = roots[k, i, j] * inverse
                for n in range(count):
                    white[i, n] -= entry * white[j, n]
            for n in range(count):
                base[n] += white[i, n] * white[i, n]
        for n in range(count):
            ratio, fall = degrees / base[n], 1.0
            for _ in range(_POWER):
                fall *= ratio
            result[k, n] = height * ((fall * fall) * (fall * fall) if steep else fall)
    return result


@vector_kernel
def _place(
    shares: Floats, means: Floats, roots: Floats, choices: Floats, gammas: Floats, noise: Floats
) -> None:
    """Turn each column of noise into a draw of the component that its uniform choice picks."""
    size = len(noise)
    for n in range(len(choices)):
        k, passed, stretch = 0, 0.0, math.sqrt((_POWER - size / 2) / gammas[n])
        for earlier in range(_COMPONENTS):
            passed += shares[earlier]
            k += choices[n] >= passed
        for i in range(size - 1, -1, -1):
            step = 0.0
            for j in range(i + 1):
                step += roots[k, i, j] * noise[j, n]
            noise[i, n] = means[k, i] + stretch * step


@vector_kernel
def _moments(points: Floats, weights: Floats, total: float, means: Floats, out: Floats) -> None:
    """Fill in the means, and the covariance in `out`, under weights that sum to `total`."""
    for i in range(len(points)):
        means[i] = mean = dot(weights, points[i]) / total
        for j in range(i + 1):
            moment, other = 0.0, means[j]
            for n in range(len(weights)):
                moment += weights[n] * (points[i, n] - mean) * (points[j, n] - other)
            out[i, j] = out[j, i] = moment / total


@vector_kernel
def _fit_components(
    shares: Floats,
    means: Floats,
    roots: Floats,
    points: Floats,
    weights: Floats,
    membership: Floats,
    whole: Floats,
) -> None:
    """Fill the first three, from memberships that need not sum to 1."""
    size, count = points.shape
    totals, own, covariance = np.full(count, 1e-300), np.empty(count), np.empty((size, size))
    point_weight = dot(weights, weights)
    for k in range(len(shares)):
        for n in range(count):
            totals[n] += membership[k, n]
    for n in range(count):
        totals[n] = 1 / totals[n]
    for k in range(len(shares)):
        share = 0.0
        for n in range(count):
            own[n] = (membership[k, n] * totals[n] + 1e-6) * weights[n]
            share += own[n]
        _moments(points, own, share, means[k], covariance)
        # A component with few points borrows its shape from the whole, and so cannot collapse.
        shares[k], borrowed = share, point_weight / (point_weight + share)
        for i in range(size):
            for j in range(i + 1):
                covariance[i, j] += borrowed * (whole[i, j] - covariance[i, j])
        _factor(covariance, roots[k])
    total = shares.sum()
    for k in range(len(shares)):
        shares[k] /= total


@vector_kernel
def _factor(covariance: Floats, root: Floats) -> None:
    """Cholesky's factor of the lower triangle. A singular matrix gets a thin but proper one."""
    for i in range(len(root)):
        for j in range(i + 1):
            rest = covariance[i, j]
            for m in range(j):
                rest -= root[i, m] * root[j, m]
            if i == j:
                root[i, i] = math.sqrt(max(rest, 1e-12 * covariance[i, i]))
            else:
                root[i, j] = rest / root[j, j]
