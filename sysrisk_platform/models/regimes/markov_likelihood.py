"""The Markov regression's likelihood with its exact gradient, and the climb to a maximum.

The free parameters are the regression coefficients, the log of the calm deviation, the log odds
of the log variance ratio's place between zero and its bound, and each regime's staying log odds.
"""

import math
from typing import NamedTuple

import numpy as np

from sysrisk_platform.models.numerics import Floats, kernel, vector_kernel

from .markov_filter import LARGEST_LOG_ODDS, Integers, hamilton_filter, kim_smoother

# Keeps log odds finite when the data separate, at a cost of about 1e-4 in log-likelihood.
RIDGE = 1e-5
_LONGEST_STEP = 2.0
_MOST_STEPS = 400


class Problem(NamedTuple):
    """A standardized sample."""

    y: Floats
    columns: Floats
    """One row for each regressor, the constant first."""
    slots: Integers
    """`slots[regime, regressor]` is the position of that coefficient among the parameters."""
    drivers: Floats
    """The distinct rows of the transitions' regressors, the constant first."""
    driver_of: Integers
    largest_log_ratio: float
    """Bound on the log of the turmoil deviation over the calm one."""


def coefficient_slots(switches: list[bool]) -> Integers:
    """Positions for two regimes' coefficients; a regressor that does not switch has only one."""
    turmoil = np.cumsum(np.add(switches, 1)) - 1
    return np.array([turmoil - switches, turmoil], dtype=np.int64)


@vector_kernel
def fill_residuals(
    y: Floats, columns: Floats, slots: Integers, coef: Floats, residuals: Floats
) -> None:
    for regime in range(2):
        for t in range(len(y)):
            residuals[regime, t] = y[t]
        for c in range(len(columns)):
            slope = coef[slots[regime, c]]
            for t in range(len(y)):
                residuals[regime, t] -= slope * columns[c, t]


@vector_kernel
def fill_evidence(residuals: Floats, calm: float, turmoil: float, evidence: Floats) -> float:
    """Log density in turmoil less that in calm, given both variances; returns the calm total."""
    in_calm, in_turmoil, shift = 0.5 / calm, 0.5 / turmoil, 0.5 * math.log(calm / turmoil)
    total = 0.0
    for t in range(len(evidence)):
        surprise = in_calm * residuals[0, t] * residuals[0, t]
        evidence[t] = shift + surprise - in_turmoil * residuals[1, t] * residuals[1, t]
        total += surprise
    return -total - 0.5 * len(evidence) * math.log(2 * math.pi * calm)


@vector_kernel
def _add_regression_score(
    problem: Problem,
    regime: int,
    variance: float,
    residuals: Floats,
    smoothed: Floats,
    gradient: Floats,
    curvature: Floats,
) -> tuple[float, float]:
    """Returns the regime's expected size, and the score of its log deviation."""
    columns, n = problem.columns, len(problem.y)
    size, squares = 0.0, 0.0
    for t in range(n):
        size += smoothed[regime, t]
        squares += smoothed[regime, t] * residuals[regime, t] * residuals[regime, t]
    for c in range(len(columns)):
        score = 0.0
        for t in range(n):
            score += smoothed[regime, t] * residuals[regime, t] * columns[c, t]
        gradient[problem.slots[regime, c]] += score / variance
        curvature[problem.slots[regime, c]] += (size + 0.1) / variance
    return size, squares / variance - size


@kernel
def _fill_moves(drivers: Floats, theta: Floats, moves: Floats) -> None:
    width = drivers.shape[1]
    for m in range(len(drivers)):
        for regime in range(2):
            log_odds = 0.0
            for d in range(width):
                log_odds += theta[len(theta) - (2 - regime) * width + d] * drivers[m, d]
            odds = math.exp(min(max(log_odds, -LARGEST_LOG_ODDS), LARGEST_LOG_ODDS))
            moves[m, regime, 1 - regime] = 1 / (1 + odds)
            moves[m, regime, regime] = odds / (1 + odds)


@kernel
def objective(
    problem: Problem, theta: Floats, gradient: Floats, curvature: Floats, work: Floats
) -> float:
    """The log-likelihood less the ridge. Fills its gradient, and a rough diagonal of its curvature.

    The gradient is the complete-data score under the smoothed probabilities (Fisher's identity).
    `work`, of shape (5, 2, n), is left holding the filtered and smoothed ones in its last rows.
    """
    drivers, driver_of = problem.drivers, problem.driver_of
    residuals, evidence, predicted = work[0], work[1, 0], work[2]
    filtered, smoothed = work[3], work[4]
    width = drivers.shape[1]
    at_sigma = len(theta) - 2 * width - 2
    place = 1 / (1 + math.exp(-theta[at_sigma + 1]))
    calm = math.exp(2 * theta[at_sigma])
    turmoil = calm * math.exp(2 * problem.largest_log_ratio * place)

    moves = np.empty((len(drivers), 2, 2))
    counts = np.zeros((len(drivers), 2, 2))
    _fill_moves(drivers, theta, moves)
    first = driver_of[0]
    flow = moves[first, 0, 1] + moves[first, 1, 0]
    steady_calm, steady_turmoil = moves[first, 1, 0] / flow, moves[first, 0, 1] / flow

    fill_residuals(problem.y, problem.columns, problem.slots, theta, residuals)
    value = fill_evidence(residuals, calm, turmoil, evidence)
    value += hamilton_filter(
        evidence, moves, driver_of, steady_calm, steady_turmoil, predicted, filtered
    )
    kim_smoother(moves, driver_of, predicted, filtered, smoothed, counts)

    for i in range(len(theta)):
        gradient[i], curvature[i] = 0.0, 0.0
        if i > at_sigma:
            value -= 0.5 * RIDGE * theta[i] * theta[i]
            gradient[i], curvature[i] = -RIDGE * theta[i], 0.25
    for regime in range(2):
        variance = turmoil if regime else calm
        size, score = _add_regression_score(
            problem, regime, variance, residuals, smoothed, gradient, curvature
        )
        stretch = regime * problem.largest_log_ratio * place * (1 - place)
        gradient[at_sigma] += score
        curvature[at_sigma] += 2 * size
        gradient[at_sigma + 1] += score * stretch
        curvature[at_sigma + 1] += 2 * size * stretch * stretch

        for m in range(len(drivers)):
            stay, leave = moves[m, regime, regime], moves[m, regime, 1 - regime]
            stayed, left = counts[m, regime, regime], counts[m, regime, 1 - regime]
            score = stayed * leave - left * stay
            if m == first:  # The first regime is drawn from the steady state.
                score += stay * (smoothed[regime, 0] - predicted[regime, 0])
            for d in range(width):
                i = at_sigma + 2 + regime * width + d
                gradient[i] += score * drivers[m, d]
                curvature[i] += (stayed + left) * stay * leave * drivers[m, d] * drivers[m, d]
    return value


@kernel
def _update_inverse(inverse: Floats, step: Floats, turn: Floats) -> None:
    """The BFGS update, left out where the likelihood is not concave along the step."""
    size = len(step)
    image = np.zeros(size)
    along, weight = 0.0, 0.0
    for i in range(size):
        for j in range(size):
            image[i] += inverse[i, j] * turn[j]
        along += step[i] * turn[i]
        weight += turn[i] * image[i]
    if along > 1e-14:
        for i in range(size):
            for j in range(size):
                cross = image[i] * step[j] + step[i] * image[j]
                inverse[i, j] += ((1 + weight / along) * step[i] * step[j] - cross) / along


@kernel
def _is_near(theta: Floats, curvature: Floats, summits: Floats) -> bool:
    for summit in range(len(summits)):
        distance = 0.0
        for i in range(len(theta)):
            gap = theta[i] - summits[summit, i]
            distance += curvature[i] * gap * gap
        if distance < 1.0:
            return True
    return False


@kernel
def climb(
    problem: Problem, theta: Floats, tolerance: float, work: Floats, summits: Floats
) -> tuple[float, bool]:
    """Move `theta` to a local maximum by BFGS; returns the objective there and whether it is one.

    It stops when the squared gradient, measured in standard errors, is under `tolerance`. Within
    one standard error of a row of `summits`, the maxima found before, it gives up and returns NaN.
    """
    size = len(theta)
    gradient, curvature, previous = np.empty(size), np.empty(size), np.empty(size)
    origin, step, inverse = np.empty(size), np.empty(size), np.empty((size, size))
    value = objective(problem, theta, gradient, curvature, work)
    afresh = True
    for _ in range(_MOST_STEPS):
        if _is_near(theta, curvature, summits):
            return math.nan, False
        remaining, slope, longest = 0.0, 0.0, _LONGEST_STEP
        for i in range(size):
            step[i] = 0.0
            for j in range(size):
                if afresh:
                    inverse[i, j] = 1 / curvature[i] if i == j else 0.0
                step[i] += inverse[i, j] * gradient[j]
            remaining += gradient[i] * gradient[i] / curvature[i]
            slope += gradient[i] * step[i]
            longest = max(longest, abs(step[i]))
            origin[i], previous[i] = theta[i], gradient[i]
        if remaining < tolerance:
            return value, True

        length, reached = _LONGEST_STEP / longest, -math.inf
        for _ in range(20):
            for i in range(size):
                theta[i] = origin[i] + length * step[i]
            reached = objective(problem, theta, gradient, curvature, work)
            if reached >= value + 1e-4 * length * slope:
                break
            length *= 0.3
        if reached > value:
            for i in range(size):
                step[i] *= length
                previous[i] -= gradient[i]
            _update_inverse(inverse, step, previous)
            value, afresh = reached, False
        else:
            for i in range(size):
                theta[i] = origin[i]
            objective(problem, theta, gradient, curvature, work)
            if afresh:  # Rounding hides any further gain.
                return value, remaining < 1e-5
            afresh = True
    return value, False


def information(problem: Problem, theta: Floats) -> Floats:
    """Minus the objective's Hessian, by central differences of the gradient."""
    size, work = len(theta), np.empty((5, 2, len(problem.y)))
    above, below, curvature = np.empty((size, size)), np.empty((size, size)), np.empty(size)
    objective(problem, theta, above[0], curvature, work)
    widths = 1e-3 / np.sqrt(curvature)
    for i, shift in enumerate(np.diag(widths)):
        objective(problem, theta + shift, above[i], curvature, work)
        objective(problem, theta - shift, below[i], curvature, work)
    slopes = (below - above) / (2 * widths[:, None])
    return (slopes + slopes.T) / 2
