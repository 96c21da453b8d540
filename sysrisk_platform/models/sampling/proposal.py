"""A distribution fitted to a cloud of points, from which a Metropolis sampler proposes.

Points are parameter x point throughout.
"""

import math
from typing import NamedTuple

import numpy as np

from sysrisk_platform.models.numerics import Floats, kernel

from .mixture import Mixture, densities, fit_mixture
from .warp import NO_WARP, Warp, fit_warp, from_scores, to_scores


class Proposal(NamedTuple):
    mixture: Mixture
    warp: Warp
    """Of the first parameter."""

    def draw(self, rng: np.random.Generator, count: int) -> tuple[Floats, Floats]:
        """Points, and their `log_densities`."""
        points = self.mixture.draw(rng, count)
        return points, _unwarp(self, points)


def fit_proposal(points: Floats, weights: Floats, jumps: Floats | None, rounds: int) -> Proposal:
    if jumps is None:
        return Proposal(fit_mixture(points, weights, rounds), NO_WARP)
    warp, warped = fit_warp(points[0], weights, jumps), points.copy()
    to_scores(warp, warped[0], np.empty(len(weights)))
    return Proposal(fit_mixture(warped, weights, rounds), warp)


@kernel
def log_densities(proposal: Proposal, points: Floats) -> Floats:
    """Up to a constant."""
    slopes = np.ones(points.shape[1])
    if len(proposal.warp.edges):
        points = points.copy()
        to_scores(proposal.warp, points[0], slopes)
    return _log_products(densities(proposal.mixture, points), slopes)


@kernel
def _unwarp(proposal: Proposal, points: Floats) -> Floats:
    """Turn the mixture's points into the proposal's, and return their log densities."""
    heights, slopes = densities(proposal.mixture, points), np.ones(points.shape[1])
    if len(proposal.warp.edges):
        from_scores(proposal.warp, points[0], slopes)
    return _log_products(heights, slopes)


@kernel
def _log_products(heights: Floats, slopes: Floats) -> Floats:
    for n in range(len(heights)):
        heights[n] = math.log(heights[n] * slopes[n])
    return heights
