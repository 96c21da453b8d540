"""A distribution fitted to a cloud of points, from which a Metropolis sampler proposes.

Points are parameter x point throughout.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from sysrisk_platform.models._arrays import Floats
from sysrisk_platform.models.mixture import Mixture, fit_mixture

_SMOOTH_SHARE = 0.2
_EXTRA_EDGES = 16
# Beyond the points, one jump in so many is an edge.
_FAR_STRIDE = 64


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
        first, last = jumps.searchsorted(ordered[[0, -1]])
        near = jumps[max(first - _EXTRA_EDGES, 0) : last + _EXTRA_EDGES]
        quantiles = ordered[:: len(values) // _EXTRA_EDGES + 1].clip(jumps[0], jumps[-1])
        edges = np.unique(np.concatenate([near, quantiles, jumps[::_FAR_STRIDE], jumps[-1:]]))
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
