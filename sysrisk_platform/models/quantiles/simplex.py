"""The simplex method for quantile regression.

A vertex is a set of observations fitted exactly. Each step frees one of them and follows that edge
to its lowest point, past many vertices, as in Barrodale and Roberts, "An improved algorithm for
discrete l1 linear approximation". The regressors are orthonormalized first, which removes their
scale and makes the steepest edge cheap to find.
"""

import numpy as np
from numpy.typing import NDArray

from sysrisk_platform.models.numerics import Floats, dot, kernel

Indices = NDArray[np.int64]

# A column with a smaller share of its length outside the earlier columns repeats them.
_COLLINEAR = 1e-11
_LITTLE_CANCELLED = 0.5
_FLAT_SLOPE = 1e-11
_SMALLEST_PIVOT = 1e-11
# Far below the rounding error of a response scaled to one, so it only breaks ties.
_NUDGE = 1e-60
_REACH = 4.0


@kernel
def _add_multiple(target: Floats, factor: float, source: Floats) -> None:
    for i in range(len(target)):
        target[i] += factor * source[i]


@kernel
def orthonormalize(columns: Floats, triangle: Floats, kept: Indices) -> int:
    """Gram-Schmidt on the rows of `columns`, in place. Returns the rank.

    The first `rank` rows become orthonormal, and `triangle` maps them back to the rows `kept`.
    """
    rank = 0
    for j in range(len(columns)):
        column = columns[j]
        before = np.sqrt(dot(column, column))
        for k in range(rank):
            triangle[k, rank] = 0.0
        after = before
        for _ in range(2):  # The second pass removes what rounding left of the first.
            for k in range(rank):
                overlap = dot(columns[k], column)
                _add_multiple(column, -overlap, columns[k])
                triangle[k, rank] += overlap
            after = np.sqrt(dot(column, column))
            if after > _LITTLE_CANCELLED * before:
                break
        if after > _COLLINEAR * before:
            for i in range(len(column)):
                columns[rank, i] = column[i] / after
            triangle[rank, rank] = after
            kept[rank] = j
            rank += 1
    return rank


@kernel
def _lowest_point(steps: Floats, rows: Indices, count: int, change: Floats, descent: float) -> int:
    """The row at whose crossing the slope, rising by |change| at each, stops being negative."""
    low, high = 0, count
    while high - low > 1:
        middle = (low + high) // 2
        pivot, pivot_row = steps[middle], rows[middle]
        steps[middle], rows[middle] = steps[high - 1], rows[high - 1]
        split, rise = low, 0.0
        for i in range(low, high - 1):
            # Swapping every element avoids a branch that cannot be predicted.
            step, row = steps[i], rows[i]
            earlier = (step < pivot) | ((step == pivot) & (row < pivot_row))
            steps[i], rows[i] = steps[split], rows[split]
            steps[split], rows[split] = step, row
            rise += abs(change[row]) * earlier
            split += earlier
        steps[high - 1], rows[high - 1] = steps[split], rows[split]
        steps[split], rows[split] = pivot, pivot_row
        if rise >= descent and split > low:
            high = split
        else:
            descent -= rise + abs(change[pivot_row])
            if descent <= 0 or split + 1 == high:
                return pivot_row
            low = split + 1
    return rows[low]


@kernel
def _steepest_edge(
    edges: Floats, gradient: Floats, basis: Indices, tau: float
) -> tuple[int, float, float]:
    """The edge to follow (-1 at the optimum), its direction and how fast the loss falls on it."""
    best, best_rate, direction, descent = -1, 0.0, 0.0, 0.0
    for k in range(len(basis)):
        pull = dot(edges[k], gradient)
        if basis[k] < 0:  # Not yet tied to an observation, so free to move.
            return k, 1.0 if pull > 0 else -1.0, abs(pull)
        gain = pull - (1 - tau) if pull > 0 else -pull - tau
        length = np.sqrt(dot(edges[k], edges[k]))
        if gain > _FLAT_SLOPE * min(tau, 1 - tau) * length and gain / length > best_rate:
            best, best_rate, direction, descent = k, gain / length, 1.0 if pull > 0 else -1.0, gain
    return best, direction, descent


@kernel
def _exchange(edges: Floats, leaving: int, regressors: Floats, entering: int, row: Floats) -> None:
    """Update the inverse of the basis, whose columns are the rows of `edges`."""
    for j in range(len(row)):
        row[j] = regressors[j, entering]
    pivot = dot(edges[leaving], row)
    for j in range(len(row)):
        edges[leaving, j] /= pivot
    for k in range(len(row)):
        if k != leaving:
            _add_multiple(edges[k], -dot(edges[k], row), edges[leaving])


@kernel
def optimal_basis(
    regressors: Floats, residuals: Floats, tau: float, basis: Indices, max_steps: int
) -> int:
    """Fill `basis` with the observations that the optimum fits exactly.

    `regressors` has orthonormal rows; `residuals` starts as the response, scaled to about one.
    Returns the number of steps, or -1 if there were too many.

    A zero residual outside the basis is nudged off zero by an amount of its own. So every step has
    a positive length and lowers the loss, and no vertex comes twice.
    """
    rank, n = regressors.shape
    edges, gradient, row = np.zeros((rank, rank)), np.zeros(rank), np.zeros(rank)
    slopes, change, steps = np.zeros(n), np.zeros(n), np.zeros(n)
    rows, ratios, length = np.empty(n + 1, np.int64), np.empty(n), np.inf
    is_near = np.zeros(n + -n % 8, np.uint8)
    eight_at_once = is_near.view(np.int64)
    for k in range(rank):
        edges[k, k], basis[k] = 1.0, -1
    noise = 1
    for step_count in range(max_steps):
        for k in range(rank):
            if basis[k] >= 0:
                residuals[basis[k]] = 1.0
        for i in range(n):
            if residuals[i] == 0:
                noise = noise * 48271 % 2147483647
                residuals[i] = _NUDGE * (noise - 1073741823.5)
        for i in range(n):
            slopes[i] = tau if residuals[i] > 0 else tau - 1
            change[i] = 0.0
        for k in range(rank):
            if basis[k] >= 0:
                residuals[basis[k]] = slopes[basis[k]] = 0.0
        for j in range(rank):
            gradient[j] = dot(regressors[j], slopes)
        leaving, direction, descent = _steepest_edge(edges, gradient, basis, tau)
        if leaving < 0:
            return step_count

        for j in range(rank):
            _add_multiple(change, direction * edges[leaving, j], regressors[j])
        smallest = _SMALLEST_PIVOT * np.sqrt(dot(edges[leaving], edges[leaving]) / n)
        for i in range(n):
            change[i] *= abs(change[i]) > smallest
            ratios[i] = residuals[i] / change[i]
        # Most crossings lie far beyond the lowest point, which the last step's length foretells.
        for reach in (_REACH * length, _REACH**3 * length, np.inf):
            count, rise = 0, 0.0
            for i in range(n):
                is_near[i] = (ratios[i] > 0) & (ratios[i] < reach)
            for word in range(len(eight_at_once)):
                for i in range(8 * word, 8 * word + 8 * (eight_at_once[word] != 0)):
                    rows[count] = i
                    count += is_near[i]
            for k in range(count):
                steps[k] = ratios[rows[k]]
                rise += abs(change[rows[k]])
            if rise > descent:
                break
        if count == 0:
            return -1
        entering = _lowest_point(steps, rows, count, change, descent)
        length = ratios[entering]
        _add_multiple(residuals, -length, change)
        _exchange(edges, leaving, regressors, entering, row)
        basis[leaving] = entering
    return -1
