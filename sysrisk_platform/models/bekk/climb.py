"""A compiled quasi-Newton climb of the BEKK likelihood under the cap on persistence.

With a single constraint, a step of sequential quadratic programming has a closed form. Every trial
point is shrunk back onto the cap, so the likelihood alone judges it.
"""

import math

import numpy as np
from numpy.typing import NDArray

from sysrisk_platform.models.numerics import Floats, dot, kernel, vector_kernel

from .likelihood import Work, backward, forward, smooth_radius

Flags = NDArray[np.bool_]

_MOST_STEPS = 300
_MOST_CUTS = 25
# A product of this many determinants of standardized data stays in range, and needs one logarithm.
_DAYS_PER_LOG = 8


@vector_kernel
def _height(totals: Floats) -> float:
    """The log-likelihood less its constant; minus infinity where there is none."""
    determinant, distance = totals[0], totals[1]
    total = distance.sum()
    for first in range(0, len(determinant), _DAYS_PER_LOG):
        product = 1.0
        for t in range(first, min(first + _DAYS_PER_LOG, len(determinant))):
            product *= determinant[t]
        total += math.log(product)
    return -0.5 * total if abs(total) < math.inf else -math.inf


@kernel
def _shrink(theta: Floats, free: Flags, k: int, cap: float, normal: Floats) -> float:
    """Brings persistence within the cap, fills its gradient, and returns the room left.

    It is all but quadratic in A and B, so shrinking both lands on the cap.
    """
    first, after = k * (k + 1) // 2, k * (k + 1) // 2 + 2 * k * k
    dynamics, slopes = theta[first:after].reshape(2, k, k), normal[first:after].reshape(2, k, k)
    for _ in range(_MOST_CUTS):
        normal[:] = 0.0
        radius = smooth_radius(dynamics, slopes)
        if radius <= cap:
            return cap - radius
        for i in range(first, after):
            if free[i]:
                theta[i] *= math.sqrt(cap / radius) * (1 - 1e-12)
    return math.nan


@kernel
def _multiply(matrix: Floats, vector: Floats, result: Floats) -> None:
    for i in range(len(vector)):
        result[i] = dot(matrix[i], vector)


@kernel
def _update(inverse: Floats, step: Floats, turn: Floats, image: Floats) -> None:
    """The BFGS update, left out where the likelihood is not concave along the step."""
    _multiply(inverse, turn, image)
    along = dot(step, turn)
    if along > 1e-14:
        stretch = 1 + dot(turn, image) / along
        for i in range(len(step)):
            for j in range(len(step)):
                cross = image[i] * step[j] + step[i] * image[j]
                inverse[i, j] += (stretch * step[i] * step[j] - cross) / along


@kernel
def climb(
    origin: Floats,
    inverse: Floats,
    free: Flags,
    cap: float,
    tolerance: float,
    y: Floats,
    x: Floats,
    start: Floats,
    work: Work,
) -> tuple[float, Floats]:
    """The height and place at which a step promises less than `tolerance`, or none gains.

    `inverse` guesses the inverse curvature, and is zero for the parameters that are not `free`.
    """
    size, k = len(origin), len(y)
    theta, trial, step, inward = origin.copy(), np.empty(size), np.empty(size), np.empty(size)
    gradient, normal, turn = np.zeros(size), np.zeros(size), np.empty(size)
    room = _shrink(theta, free, k, cap, normal)
    forward(theta, y, x, start, work)
    height = _height(work.totals)
    backward(theta, x, work, gradient)
    for _ in range(_MOST_STEPS):
        _multiply(inverse, gradient, step)
        _multiply(inverse, normal, inward)
        excess = dot(normal, step) - room
        multiplier = excess / dot(normal, inward) if excess > 0 else 0.0
        for i in range(size):
            step[i] -= multiplier * inward[i]
            turn[i] = gradient[i] - multiplier * normal[i]
        promise = dot(gradient, step)
        if not promise > tolerance:
            break

        length, reached = 1.0, -math.inf
        for _ in range(_MOST_CUTS):
            for i in range(size):
                trial[i] = theta[i] + length * step[i]
            room = _shrink(trial, free, k, cap, normal)
            forward(trial, y, x, start, work)
            reached = _height(work.totals) if room >= 0 else -math.inf
            if reached > height + 0.1 * length * promise:
                break
            # To the top of the parabola through both heights and the first slope.
            length *= max(0.1, 0.5 * length * promise / (height + length * promise - reached))
        if not reached > height:
            break

        gradient[:] = 0.0
        backward(trial, x, work, gradient)
        for i in range(size):
            step[i], theta[i] = trial[i] - theta[i], trial[i]
            turn[i] -= gradient[i] - multiplier * normal[i]
        _update(inverse, step, turn, inward)
        height = reached
    return height, theta
