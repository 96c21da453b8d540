"""The compiled moves of the Metropolis sampler. Points are parameter x point, and move in place."""

import numpy as np

from sysrisk_platform.models.numerics import Floats, kernel

from .proposal import Proposal, log_densities


@kernel
def accept(
    points: Floats, heights: Floats, offers: Floats, offered: Floats, needed: Floats
) -> None:
    """Move each point whose offer gains more than `needed` in log density."""
    for n in range(len(heights)):
        if offered[n] - heights[n] > needed[n]:
            heights[n] = offered[n]
            for i in range(len(points)):
                points[i, n] = offers[i, n]


@kernel
def walk(points: Floats, cloud: Floats, uniforms: Floats, first_jumps: bool, out: Floats) -> None:
    """Offer symmetric steps, from a tenth of the cloud's size to all of it.

    It takes 4 x point `uniforms`. Half the steps leave alone a first parameter that jumps.
    """
    count = cloud.shape[1]
    for n in range(points.shape[1]):
        start, end = int(uniforms[0, n] * count), int(uniforms[1, n] * count)
        length = 0.1 + 0.9 * uniforms[2, n]
        for i in range(len(points)):
            out[i, n] = points[i, n] + length * (cloud[i, end] - cloud[i, start])
        if first_jumps and uniforms[3, n] < 0.5:
            out[0, n] = points[0, n]


@kernel
def leap(
    proposal: Proposal, points: Floats, heights: Floats, leaps: Floats, first: int, last: int
) -> None:
    """Offer each chain in turn the independent proposals from column `first` to before `last`.

    Below an offer's parameters, `leaps` has its log density, its weight, and the weight that a
    chain must be under to accept it. A weight is the log of the density over the proposal's.
    """
    size, chains = points.shape
    proposed = log_densities(proposal, points)
    for chain in range(chains):
        weight, taken = heights[chain] - proposed[chain], -1
        for offer in range(first + chain, last, chains):
            if weight < leaps[size + 2, offer]:
                weight, taken = leaps[size + 1, offer], offer
        if taken >= 0:
            heights[chain] = leaps[size, taken]
            for i in range(size):
                points[i, chain] = leaps[i, taken]


@kernel
def resample(
    points: Floats, heights: Floats, weights: Floats, offset: float, count: int
) -> tuple[Floats, Floats]:
    """Systematically: one survivor at each of `count` even steps through the weights."""
    survivors, their_heights = np.empty((len(points), count)), np.empty(count)
    at, passed = 0, weights[0]
    for n in range(count):
        while passed < (offset + n) / count and at < len(weights) - 1:
            at += 1
            passed += weights[at]
        their_heights[n] = heights[at]
        for i in range(len(points)):
            survivors[i, n] = points[i, at]
    return survivors, their_heights
