"""Taking a parameter whose density jumps at known places to a smooth, bell-shaped one."""

import math
from typing import NamedTuple

import numpy as np

from sysrisk_platform.models.numerics import Floats, kernel

_SMOOTH_SHARE = 0.2
_EXTRA_EDGES = 16
# Beyond the points, one jump in so many is an edge.
_FAR_STRIDE = 64
_LEAST_TAIL = 1e-12


class Warp(NamedTuple):
    """The log odds of a histogram's distribution function."""

    edges: Floats
    below: Floats
    """The probability below each edge."""
    densities: Floats
    """Between the edges."""


NO_WARP = Warp(np.empty(0), np.empty(0), np.empty(0))


def fit_warp(values: Floats, weights: Floats, jumps: Floats) -> Warp:
    """A histogram, and a share of a Cauchy so that gaps with no point yet are still tried."""
    ordered = np.sort(values)
    first, last = jumps.searchsorted((ordered[0], ordered[-1]))
    near = jumps[max(first - _EXTRA_EDGES, 0) : last + _EXTRA_EDGES]
    quantiles = ordered[:: len(values) // _EXTRA_EDGES + 1]
    edges = np.concatenate([near, quantiles, jumps[::_FAR_STRIDE], jumps[-1:]])
    edges.sort()
    return Warp(*_histogram(values, weights, jumps, edges))


@kernel
def _histogram(
    values: Floats, weights: Floats, jumps: Floats, edges: Floats
) -> tuple[Floats, Floats, Floats]:
    count = 0
    for edge in edges:
        if jumps[0] <= edge <= jumps[-1] and (count == 0 or edge > edges[count - 1]):
            edges[count] = edge
            count += 1
    edges, masses = edges[:count], np.zeros(count - 1)
    centre = variance = 0.0
    for n in range(len(values)):
        masses[_gap(edges, values[n])] += (1 - _SMOOTH_SHARE) * weights[n]
        centre += weights[n] * values[n]
    for n in range(len(values)):
        variance += weights[n] * (values[n] - centre) ** 2
    width = max(math.sqrt(variance), (jumps[-1] - jumps[0]) / len(jumps) / 2)

    whole = math.atan((edges[-1] - centre) / width) - math.atan((edges[0] - centre) / width)
    below, densities = np.zeros(count), np.empty(count - 1)
    for gap in range(count - 1):
        low, high = edges[gap], edges[gap + 1]
        # The gap's share of the Cauchy, written so that a tiny one does not cancel to zero.
        arc = math.atan2((high - low) * width, width**2 + (high - centre) * (low - centre))
        mass = masses[gap] + _SMOOTH_SHARE * arc / whole
        below[gap + 1], densities[gap] = below[gap] + mass, mass / (high - low)
    return edges, below, densities


@kernel
def _gap(edges: Floats, value: float) -> int:
    """Between which of the sorted edges a value lies; the outer gaps take all beyond them."""
    first, count = 0, len(edges) - 1
    while count > 1:
        half = count // 2
        first += half * (edges[np.uint64(first + half)] <= value)
        count -= half
    return first


@kernel
def to_scores(warp: Warp, values: Floats, slopes: Floats) -> None:
    """Replace the values by their scores, and fill in the warp's slopes there."""
    edges, below, densities = warp
    for n in range(len(values)):
        gap = _gap(edges, values[n])
        share = below[gap] + densities[gap] * (values[n] - edges[gap])
        share = min(max(share, _LEAST_TAIL), 1 - _LEAST_TAIL)
        values[n], slopes[n] = math.log(share / (1 - share)), densities[gap] / (share * (1 - share))


@kernel
def from_scores(warp: Warp, scores: Floats, slopes: Floats) -> None:
    """The reverse. A score too extreme to be told from the next gives NaN."""
    edges, below, densities = warp
    for n in range(len(scores)):
        share = 1 / (1 + math.exp(-scores[n]))
        if _LEAST_TAIL < share < 1 - _LEAST_TAIL:
            gap = _gap(below, share)
            scores[n] = edges[gap] + (share - below[gap]) / densities[gap]
            slopes[n] = densities[gap] / (share * (1 - share))
        else:
            scores[n] = slopes[n] = np.nan
