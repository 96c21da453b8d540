"""The Gaussian likelihood of a VAR with BEKK(1,1) errors, and its gradient.

A symmetric matrix is held as its lower triangle, row by row, and time runs along the last axis.
The covariance is then a linear recursion, and everything else is a vector loop over time. The
gradient comes from one backward pass of that recursion, whatever the number of parameters.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numba import int64
from numpy.typing import NDArray

from sysrisk_platform.models.numerics import Floats, dot, kernel, vector_kernel

# Two near-integrated components meet in a kink of the spectral radius, and crisis samples have
# their optimum right there. Leaking this share of each variance into all of them rounds it off.
_LEAK = 1e-5
_MOST_SQUARINGS = 50
_NUDGE = 1e-8


class Work(NamedTuple):
    """Room for one evaluation, with a column for each day."""

    today: Floats
    """The triangle of uu', a row of ones, and the triangle of H."""
    yesterday: Floats
    """The same memory, one day behind. Its first column means nothing."""
    slope: Floats
    """-H^-1, and later the slope in H."""
    u: Floats
    weighted: Floats
    """H^-1 u, and later minus the slope in u."""
    totals: Floats
    """det H and u' H^-1 u."""

    @classmethod
    def of(cls, k: int, n: int) -> "Work":
        m = k * (k + 1) // 2
        memory = np.ones((2 * m + 1) * n + 1)
        rest = (np.empty((rows, n)) for rows in (m, k, k, 2))
        return cls(memory[1:].reshape(-1, n), memory[:-1].reshape(-1, n), *rest)


@kernel
def _at(i: int, j: int) -> int:
    return i * (i + 1) // 2 + j if i >= j else j * (j + 1) // 2 + i


@kernel
def congruence(b: Floats) -> Floats:
    """The matrix that takes the triangle of H to the triangle of B'HB."""
    k = len(b)
    result = np.zeros((k * (k + 1) // 2, k * (k + 1) // 2))
    for i in range(k):
        for j in range(i + 1):
            for p in range(k):
                for q in range(k):
                    result[_at(i, j), _at(p, q)] += b[p, i] * b[q, j]
    return result


@kernel
def _through_congruence(slope: Floats, b: Floats, by_b: Floats) -> None:
    """Adds to `by_b` what a derivative with respect to `congruence(b)` implies."""
    k = len(b)
    for i in range(k):
        for j in range(i + 1):
            for p in range(k):
                for q in range(k):
                    by_b[p, i] += slope[_at(i, j), _at(p, q)] * b[q, j]
                    by_b[q, j] += slope[_at(i, j), _at(p, q)] * b[p, i]


@vector_kernel
def _next_entry(step: Floats, row: int, own: float, last: tuple[float, ...]) -> float:
    for column in range(len(last)):
        own += step[row, column] * last[column]
    return own


@kernel
def _recur(step: Floats, path: Floats, direction: int) -> None:
    """Adds `step` times each column of `path` to the next one, going right (1) or left (-1)."""
    first, after = (0, path.shape[1]) if direction > 0 else (path.shape[1] - 1, -1)
    days = range(first + direction, after, direction)
    # This is the only serial loop. For two and three series, tuples keep its state in registers.
    if len(path) == 3:
        two = path[0, first], path[1, first], path[2, first]
        for t in days:
            path[0, t], path[1, t], path[2, t] = two = (
                _next_entry(step, 0, path[0, t], two),
                _next_entry(step, 1, path[1, t], two),
                _next_entry(step, 2, path[2, t], two),
            )
    elif len(path) == 6:
        h = path[:, first]
        three = h[0], h[1], h[2], h[3], h[4], h[5]
        for t in days:
            path[0, t], path[1, t], path[2, t], path[3, t], path[4, t], path[5, t] = three = (
                _next_entry(step, 0, path[0, t], three),
                _next_entry(step, 1, path[1, t], three),
                _next_entry(step, 2, path[2, t], three),
                _next_entry(step, 3, path[3, t], three),
                _next_entry(step, 4, path[4, t], three),
                _next_entry(step, 5, path[5, t], three),
            )
    else:
        for t in days:
            for i in range(len(path)):
                for j in range(len(path)):
                    path[i, t] += step[i, j] * path[j, t - direction]


@kernel
def _copy(target: Floats, source: Floats) -> None:
    for t in range(len(source)):
        target[t] = source[t]


@vector_kernel
def _add_product(total: Floats, weight: float, left: Floats, right: Floats) -> None:
    for t in range(len(total)):
        total[t] += weight * left[t] * right[t]


@vector_kernel
def _add_scaled(total: Floats, weight: float, values: Floats) -> None:
    for t in range(len(total)):
        total[t] += weight * values[t]


@vector_kernel
def _sweep(h: Floats, k: int, determinant: Floats) -> None:
    """Turns h into minus its inverse. The determinant is NaN unless h is positive definite."""
    n = h.shape[1]
    scaled = np.empty(n)
    for p in range(k):
        pivot = h[_at(p, p)]
        for t in range(n):
            determinant[t] *= pivot[t] if pivot[t] > 0 else np.nan
            pivot[t] = -1.0 / pivot[t]
        # Downwards, so that a row's entry in the pivot column is rescaled after its last use.
        for i in range(k - 1, -1, -1):
            if i != p:
                edge = h[_at(i, p)]
                for t in range(n):
                    scaled[t] = -edge[t] * pivot[t]
                for j in range(i + 1):
                    if j != p:
                        _add_product(h[_at(i, j)], -1.0, scaled, h[_at(j, p)])
                for t in range(n):
                    edge[t] = scaled[t]


@kernel
def forward(theta: Floats, y: Floats, x: Floats, start: Floats, work: Work) -> None:
    (k, n), m = y.shape, len(start)
    outer, h = work.today[:m], work.today[m + 1 :]
    slope, u, weighted, totals = work.slope, work.u, work.weighted, work.totals
    dynamics = theta[m : m + 2 * k * k].reshape(2, k, k)
    arch, loadings = congruence(dynamics[0]), np.empty((m, m + 1))
    for i in range(k):
        _copy(u[i], y[i])
        for p in range(len(x)):
            _add_scaled(u[i], -theta[m + 2 * k * k + i * len(x) + p], x[p])
        for j in range(i + 1):
            r = _at(i, j)
            for t in range(n):
                outer[r, t] = u[i, t] * u[j, t]
            _copy(loadings[r], arch[r])
            loadings[r, m] = dot(theta[_at(j, 0) : _at(j, j) + 1], theta[_at(i, 0) :])
    np.dot(loadings, work.yesterday[: m + 1], h)
    for r in range(m):
        h[r, 0] = start[r]
    _recur(congruence(dynamics[1]), h, int64(1))  # type: ignore[arg-type]

    for r in range(m):
        _copy(slope[r], h[r])
    totals[0], totals[1] = 1.0, 0.0
    _sweep(slope, k, totals[0])
    for i in range(k):
        weighted[i] = 0.0
        for j in range(k):
            _add_product(weighted[i], -1.0, slope[_at(i, j)], u[j])
        _add_product(totals[1], 1.0, weighted[i], u[i])


@kernel
def _scores(theta: Floats, y: Floats, x: Floats, start: Floats, work: Work) -> Floats:
    determinant, distance = work.totals[0], work.totals[1]
    forward(theta, y, x, start, work)
    per_determinant, first_distance = 1 / determinant, distance.copy()
    scores = np.empty((len(theta), len(distance)))
    for i in range(len(theta)):
        moved = theta.copy()
        moved[i] += _NUDGE
        forward(moved, y, x, start, work)
        for t in range(len(distance)):
            # So small a relative change is its own logarithm.
            change = (determinant[t] * per_determinant[t] - 1) + (distance[t] - first_distance[t])
            scores[i, t] = change * (-0.5 / _NUDGE)
    return scores


@kernel
def backward(theta: Floats, x: Floats, work: Work, gradient: Floats) -> None:
    """Adds the gradient, from what `forward` left in `work`."""
    slope, u, weighted = work.slope, work.u, work.weighted
    (k, n), m = u.shape, len(slope)
    dynamics = theta[m : m + 2 * k * k].reshape(2, k, k)
    by_dynamics = gradient[m : m + 2 * k * k].reshape(2, k, k)
    for i in range(k):
        for j in range(i + 1):
            # An entry off the diagonal stands for two, which cancels the density's half.
            r, share = _at(i, j), 0.5 if i == j else 1.0
            for t in range(n):
                slope[r, t] = share * (slope[r, t] + weighted[i, t] * weighted[j, t])
    arch, garch = congruence(dynamics[0]), congruence(dynamics[1])
    for r in range(m):
        for c in range(r):
            garch[r, c], garch[c, r] = garch[c, r], garch[r, c]
    _recur(garch, slope, int64(-1))  # type: ignore[arg-type]
    # The first day's covariance is given.
    slope[:, 0] = 0.0

    by_loading = np.dot(slope, work.yesterday.T)
    _through_congruence(by_loading[:, :m], dynamics[0], by_dynamics[0])
    _through_congruence(by_loading[:, m + 1 :], dynamics[1], by_dynamics[1])
    for i in range(k):
        for j in range(i + 1):
            for p in range(j + 1):
                gradient[_at(i, p)] += by_loading[_at(i, j), m] * theta[_at(j, p)]
                gradient[_at(j, p)] += by_loading[_at(i, j), m] * theta[_at(i, p)]
    if len(x):
        by_outer = np.dot(arch.T, slope)
        for i in range(k):
            for j in range(i + 1):
                _add_product(weighted[i][:-1], -1.0, by_outer[_at(i, j)][1:], u[j])
                _add_product(weighted[j][:-1], -1.0, by_outer[_at(i, j)][1:], u[i])
    for i in range(k):
        for p in range(len(x)):
            gradient[m + 2 * k * k + i * len(x) + p] = dot(weighted[i], x[p])


@kernel
def _expected_step(dynamics: Floats, leak: float) -> Floats:
    """The matrix that takes the triangle of today's expected covariance to tomorrow's."""
    step, garch = congruence(dynamics[0]), congruence(dynamics[1])
    for r in range(len(step)):
        _add_scaled(step[r], 1.0, garch[r])
    for i in range(dynamics.shape[1]):
        for j in range(dynamics.shape[1]):
            step[_at(i, i), _at(j, j)] += leak
    return step


@kernel
def smooth_radius(dynamics: Floats, by_dynamics: Floats) -> float:
    """The leak leaves one eigenvalue above all others, so high powers project onto its vector."""
    step = _expected_step(dynamics, _LEAK)
    m = len(step)
    power, square = step.copy(), np.empty((m, m))
    for _ in range(_MOST_SQUARINGS):
        largest = change = 0.0
        for r in range(m):
            for c in range(m):
                total = 0.0
                for i in range(m):
                    total += power[r, i] * power[i, c]
                square[r, c], largest = total, max(largest, abs(total))
        for r in range(m):
            for c in range(m):
                change += abs(square[r, c] / largest - power[r, c])
                power[r, c] = square[r, c] / largest
        if change < 1e-13:
            break
    trace = radius = 0.0
    for r in range(m):
        trace += power[r, r]
    for r in range(m):
        for c in range(m):
            square[r, c] = power[c, r] / trace
            radius += step[r, c] * square[r, c]
    if not abs(radius) < np.inf:
        return np.inf
    for term in range(2):
        _through_congruence(square, dynamics[term], by_dynamics[term])
    return radius


def unfold(triangle: Floats) -> Floats:
    """Symmetric matrices from triangles along the last axis."""
    k = math.isqrt(2 * triangle.shape[-1])
    position = np.zeros((k, k), dtype=int)
    position[np.tril_indices(k)] = range(triangle.shape[-1])
    return triangle[..., np.maximum(position, position.T)]


def spectral_radius(a: Floats, b: Floats) -> float:
    """Of the expected covariance's recursion; below 1, the model is stationary."""
    return float(np.abs(np.linalg.eigvals(_expected_step(np.array([a, b], float), 0.0))).max())


class Likelihood:
    """Of series `y` (k x n) with mean `coefficients @ x`, started at the covariance `start`.

    A parameter vector holds the triangle of K, then A, B and the coefficients, each row by row.
    """

    def __init__(self, y: Floats, x: Floats, start: Floats) -> None:
        self._y, self._x = np.array(y, order="C"), np.array(x, order="C")
        self.k, self.n = y.shape
        self.start = start
        self._lower = np.tril_indices(self.k)
        self._start = start[self._lower]
        self._m = len(self._start)
        self._dynamics = slice(self._m, self._m + 2 * self.k**2)
        self._constant = self.k * math.log(2 * math.pi)
        self._work = Work.of(self.k, self.n)
        self.arrays = (self._y, self._x, self._start, self._work)

    def pack(self, root: Floats, a: Floats, b: Floats, coefficients: Floats) -> Floats:
        return np.concatenate([root[self._lower], a.ravel(), b.ravel(), coefficients.ravel()])

    def unpack(self, theta: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        root = np.zeros((self.k, self.k))
        root[self._lower] = theta[: self._m]
        a, b = self.dynamics(theta)
        return root, a, b, theta[self._dynamics.stop :].reshape(self.k, len(self._x))

    def dynamics(self, theta: NDArray[Any]) -> NDArray[Any]:
        """A and B, as a view of the vector."""
        return theta[self._dynamics].reshape(2, self.k, self.k)

    def terms(self, theta: Floats) -> Floats:
        """Each observation's log density."""
        forward(theta, self._y, self._x, self._start, self._work)
        determinant, distance = self._work.totals
        return -0.5 * (np.log(determinant) + distance + self._constant)

    def filter(self, theta: Floats) -> tuple[Floats, Floats]:
        """Each observation's residuals and covariance matrix."""
        self.terms(theta)
        return self._work.u.T.copy(), unfold(self._work.today[self._m + 1 :].T)

    def scores(self, theta: Floats) -> Floats:
        """Each observation's gradient, by differences; only metrics and errors use it."""
        return _scores(theta, *self.arrays)

    def gradient(self, theta: Floats) -> Floats:
        gradient = np.zeros(len(theta))
        forward(theta, *self.arrays)
        backward(theta, self._x, self._work, gradient)
        return gradient

    def persistence(self, theta: Floats) -> tuple[float, Floats]:
        """A smooth, close upper bound on `spectral_radius`, and its gradient."""
        gradient = np.zeros(len(theta))
        return smooth_radius(self.dynamics(theta), self.dynamics(gradient)), gradient
