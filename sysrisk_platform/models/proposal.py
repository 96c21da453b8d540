"""A distribution fitted to a cloud of points, from which a Metropolis sampler proposes.

Points are parameter x point throughout.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from sysrisk_platform.models._arrays import Floats

_COMPONENTS = 4
_DEGREES = 7
# One more component, wider than the whole cloud, keeps the proposal's tails above the target's.
_WIDE_SHARE, _WIDE_VARIANCE = 0.08, 3.0
_SMOOTH_SHARE = 0.2
_EXTRA_EDGES = 16


@dataclass(frozen=True)
class Mixture:
    """Of Student t distributions."""

    shares: Floats
    means: Floats
    """Component x parameter x 1."""
    roots: Floats
    inverse_roots: Floats
    log_heights: Floats

    @classmethod
    def of(cls, shares: Floats, means: Floats, covariances: Floats) -> "Mixture":
        roots = np.linalg.cholesky(covariances)
        heights = np.log(shares) - np.log(roots.diagonal(axis1=1, axis2=2)).sum(axis=1)
        return cls(shares, means, roots, np.linalg.inv(roots), heights[:, None])

    def distances(self, points: Floats) -> Floats:
        white = self.inverse_roots @ (points - self.means)
        return np.einsum("kin,kin->kn", white, white)

    def log_density(self, points: Floats) -> Floats:
        """Up to a constant."""
        power = (_DEGREES + len(points)) / 2
        parts = self.log_heights - power * np.log(_DEGREES + self.distances(points))
        largest = parts.max(axis=0)
        return largest + np.log(np.exp(parts - largest).sum(axis=0))

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        noise = rng.standard_normal((self.means.shape[1], count))
        noise *= np.sqrt(_DEGREES / rng.chisquare(_DEGREES, count))
        ends = rng.multinomial(count, self.shares).cumsum()
        for mean, root, start, end in zip(self.means, self.roots, [0, *ends], ends, strict=False):
            noise[:, start:end] = mean + root @ noise[:, start:end]
        return noise.take(rng.permutation(count), axis=1)


def _moments(points: Floats, weights: Floats) -> tuple[Floats, Floats, Floats]:
    """The total, mean and covariance under each row of weights."""
    totals = weights.sum(axis=1)
    shares = weights / totals[:, None]
    means = (shares @ points.T)[:, :, None]
    centred = points - means
    return totals, means, (centred * shares[:, None]) @ centred.transpose(0, 2, 1)


def fit_mixture(points: Floats, weights: Floats, rounds: int) -> Mixture:
    """By expectation-maximization, from slices across the cloud's longest direction."""
    _, centre, whole = _moments(points, weights[None])
    deviations = np.sqrt(whole[0].diagonal()) + 1e-12
    whole += np.diag(1e-8 * deviations**2)
    longest = np.linalg.eigh(whole[0] / np.outer(deviations, deviations))[1][:, -1]
    order = np.argsort(longest / deviations @ points)
    slices = np.empty(len(order), int)
    slices[order] = np.minimum(weights[order].cumsum() * _COMPONENTS, _COMPONENTS - 1)
    membership = slices == np.arange(_COMPONENTS)[:, None]
    effective_points = 1 / (weights @ weights)
    for remaining in range(rounds, -1, -1):
        shares, means, covariances = _moments(points, (membership + 1e-6) * weights)
        # A component with few points borrows its shape from the whole, and so cannot collapse.
        borrowed = (1 / (1 + shares * effective_points))[:, None, None]
        covariances += borrowed * (whole - covariances)
        if remaining:
            mixture = Mixture.of(shares, means, covariances)
            parts = mixture.log_heights - mixture.distances(points) / 2
            membership = np.exp(parts - parts.max(axis=0))
            membership /= membership.sum(axis=0)
    return Mixture.of(
        np.append(shares / shares.sum() * (1 - _WIDE_SHARE), _WIDE_SHARE),
        np.concatenate([means, centre]),
        np.concatenate([covariances, _WIDE_VARIANCE * whole]),
    )


@dataclass(frozen=True)
class Warp:
    """Takes a parameter whose density jumps at known places to about a standard normal."""

    edges: Floats
    below: Floats
    """The probability below each edge."""
    log_densities: Floats
    """Between the edges."""

    @classmethod
    def fit(cls, values: Floats, weights: Floats, jumps: Floats) -> "Warp":
        """A histogram, and a share of a Cauchy so that gaps with no point yet are still tried."""
        ordered = np.sort(values)
        edges = np.union1d(jumps, ordered[:: len(values) // _EXTRA_EDGES].clip(*jumps[[0, -1]]))
        gaps = edges[1:-1].searchsorted(values, side="right")
        centre = weights @ values
        width = max(np.sqrt(weights @ (values - centre) ** 2), np.ptp(jumps) / len(jumps) / 2)
        # Each gap's share of the Cauchy, written so that a tiny one does not cancel to zero.
        units = (edges - centre) / width
        smooth = np.arctan2(np.diff(edges) / width, 1 + units[1:] * units[:-1])
        masses = (1 - _SMOOTH_SHARE) * np.bincount(gaps, weights, len(smooth))
        masses += _SMOOTH_SHARE * smooth / smooth.sum()
        return cls(edges, np.append(0, masses.cumsum()), np.log(masses / np.diff(edges)))

    def to_normal(self, values: Floats) -> tuple[Floats, Floats]:
        """The warped values, and the log of the warp's slope up to a constant."""
        gaps = self.edges[1:-1].searchsorted(values, side="right")
        slopes = self.log_densities[gaps]
        below = self.below[gaps] + np.exp(slopes) * (values - self.edges[gaps])
        scores = ndtri(np.minimum(np.maximum(below, 1e-12), 1 - 1e-12))
        return scores, slopes + scores * scores / 2

    def from_normal(self, scores: Floats) -> Floats:
        """NaN where a score is too extreme to be told from the next."""
        return np.where(abs(scores) < 7, np.interp(ndtr(scores), self.below, self.edges), np.nan)


@dataclass(frozen=True)
class Proposal:
    mixture: Mixture
    warp: Warp | None
    """Of the first parameter."""

    @classmethod
    def fit(cls, points: Floats, weights: Floats, jumps: Floats | None, rounds: int) -> "Proposal":
        if jumps is None:
            return cls(fit_mixture(points, weights, rounds), None)
        warp, warped = Warp.fit(points[0], weights, jumps), points.copy()
        warped[0] = warp.to_normal(points[0])[0]
        return cls(fit_mixture(warped, weights, rounds), warp)

    def log_density(self, points: Floats) -> Floats:
        """Up to a constant."""
        if self.warp is None:
            return self.mixture.log_density(points)
        warped = points.copy()
        warped[0], slopes = self.warp.to_normal(points[0])
        return self.mixture.log_density(warped) + slopes

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        points = self.mixture.draw(rng, count)
        if self.warp is not None:
            points[0] = self.warp.from_normal(points[0])
        return points
