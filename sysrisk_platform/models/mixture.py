"""Mixtures of Student t distributions, fitted to weighted points. Points are parameter x point."""

import math
from typing import NamedTuple

import numpy as np

from sysrisk_platform.models._arrays import Floats
from sysrisk_platform.models._kernel import vector_kernel

_COMPONENTS = 4
# A density falls as this power of the squared distance. Being whole, it needs no logarithm.
_POWER = 6
# A point's membership of a component falls faster, nearly as under a normal distribution.
_MEMBERSHIP_POWER = 24
# One more component, wider than the whole cloud, keeps the mixture's tails above the cloud's.
_WIDE_SHARE, _WIDE_VARIANCE = 0.08, 3.0


class Mixture(NamedTuple):
    shares: Floats
    means: Floats
    roots: Floats
    """Each component's Cholesky factor."""

    def log_density(self, points: Floats) -> Floats:
        """Up to a constant."""
        return np.log(_densities(*self, points, _POWER).sum(axis=0))

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        degrees = 2 * _POWER - self.means.shape[1]
        noise = rng.standard_normal((self.means.shape[1], count))
        noise *= np.sqrt(degrees / rng.chisquare(degrees, count))
        _place(*self, rng.random(count), noise)
        return noise


def fit_mixture(points: Floats, weights: Floats, rounds: int) -> Mixture:
    """By expectation-maximization, from slices across the cloud's longest direction."""
    size = len(points)
    centre = points @ weights
    centred = points - centre[:, None]
    whole = centred * weights @ centred.T
    deviations = np.sqrt(whole.diagonal()) + 1e-12
    whole.flat[:: size + 1] += 1e-8 * deviations**2
    longest = np.linalg.eigh(whole / deviations / deviations[:, None])[1][:, -1]
    order = np.argsort(longest / deviations @ points)
    slices = np.empty(len(order), int)
    slices[order] = weights[order].cumsum() * (_COMPONENTS - 1e-6)
    membership = (slices == np.arange(_COMPONENTS)[:, None]).astype(float)

    total = _COMPONENTS + 1
    shares, means, roots = np.empty(total), np.empty((total, size)), np.zeros((total, size, size))
    fitted = shares[:-1], means[:-1], roots[:-1]
    _fit_components(*fitted, points, weights, membership, whole)
    for _ in range(rounds):
        membership = _densities(*fitted, points, _MEMBERSHIP_POWER)
        _fit_components(*fitted, points, weights, membership, whole)
    shares[:-1] *= (1 - _WIDE_SHARE) / shares[:-1].sum()
    shares[-1], means[-1] = _WIDE_SHARE, centre
    _factor(_WIDE_VARIANCE * whole, roots[-1])
    return Mixture(shares, means, roots)


@vector_kernel
def _densities(shares: Floats, means: Floats, roots: Floats, points: Floats, power: int) -> Floats:
    """Component x point: share times density, for 2 x `power` less the size degrees of freedom."""
    size, count = points.shape
    result, white = np.empty((len(shares), count)), np.empty((size, count))
    base, degrees = np.empty(count), 2 * power - size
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
            base[n], result[k, n] = degrees / base[n], height
        for _ in range(power):
            for n in range(count):
                result[k, n] *= base[n]
    return result


@vector_kernel
def _place(shares: Floats, means: Floats, roots: Floats, choices: Floats, noise: Floats) -> None:
    """Turn each column of noise into a draw of the component that its uniform choice picks."""
    for n in range(len(choices)):
        k, passed = 0, 0.0
        for share in shares[:-1]:
            passed += share
            k += choices[n] >= passed
        for i in range(len(noise) - 1, -1, -1):
            value = means[k, i]
            for j in range(i + 1):
                value += roots[k, i, j] * noise[j, n]
            noise[i, n] = value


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
    point_weight = 0.0
    for n in range(count):
        point_weight += weights[n] * weights[n]
        for k in range(len(shares)):
            totals[n] += membership[k, n]
    for k in range(len(shares)):
        share = 0.0
        for n in range(count):
            own[n] = (membership[k, n] / totals[n] + 1e-6) * weights[n]
            share += own[n]
        # A component with few points borrows its shape from the whole, and so cannot collapse.
        shares[k], borrowed = share, point_weight / (point_weight + share)
        for i in range(size):
            mean = 0.0
            for n in range(count):
                mean += own[n] * points[i, n]
            means[k, i] = mean = mean / share
            for j in range(i + 1):
                moment, other = 0.0, means[k, j]
                for n in range(count):
                    moment += own[n] * (points[i, n] - mean) * (points[j, n] - other)
                covariance[i, j] = (1 - borrowed) * moment / share + borrowed * whole[i, j]
        _factor(covariance, roots[k])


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
