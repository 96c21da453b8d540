"""The Gaussian likelihood of a VAR with BEKK(1,1) errors, and its gradient.

A symmetric matrix is held as its lower triangle, row by row, and time runs along the last axis.
The covariance is then a linear recursion, and everything else is a vector loop over time. The
gradient comes from one backward pass of that recursion, whatever the number of parameters.
"""

import math

import numpy as np
from numba import int64, njit
from scipy.linalg.lapack import dgeev

from sysrisk_platform.models._arrays import Floats
from sysrisk_platform.models._inner_loops import dot
from sysrisk_platform.models._kernel import kernel, vector_kernel

# Two near-integrated components meet in a kink of the spectral radius, and crisis samples have
# their optimum right there. Leaking this share of each variance into all of them rounds it off.
_LEAK = 1e-5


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


@njit(inline="always")
def _recur_sized(step: Floats, path: Floats, direction: int, m: int) -> None:
    t = 0 if direction > 0 else path.shape[1] - 1
    for _ in range(1, path.shape[1]):
        # Unsigned, which spares the check for a negative index.
        source, target = np.uint64(t), np.uint64(t + direction)
        for i in range(m):
            total = path[i, target]
            for j in range(m):
                total += step[i, j] * path[j, source]
            path[i, target] = total
        t += direction


@vector_kernel
def _recur(step: Floats, path: Floats, direction: int) -> None:
    """Adds `step` times each column of `path` to the next one, going right (1) or left (-1)."""
    # Literal sizes let the compiler unroll the only serial loop, for two and three series.
    if len(path) == 3:
        _recur_sized(step, path, direction, 3)
    elif len(path) == 6:
        _recur_sized(step, path, direction, 6)
    else:
        _recur_sized(step, path, direction, len(path))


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
def _forward(
    theta: Floats, y: Floats, x: Floats, start: Floats, work: Floats, totals: Floats
) -> None:
    """Fills `work` (see `Likelihood`), and `totals` with each day's det H and u' H^-1 u."""
    k, m = len(y), len(start)
    outer, h, slope, u, weighted = work[0], work[1], work[2], work[3], work[4]
    dynamics = theta[m : m + 2 * k * k].reshape(2, k, k)
    arch = congruence(dynamics[0])
    for i in range(k):
        _add_scaled(u[i], 1.0, y[i])
        for p in range(len(x)):
            _add_scaled(u[i], -theta[m + 2 * k * k + i * len(x) + p], x[p])
        for j in range(i + 1):
            _add_product(outer[_at(i, j)], 1.0, u[i], u[j])
            h[_at(i, j)] = dot(theta[_at(j, 0) : _at(j, j) + 1], theta[_at(i, 0) :])
    for r in range(m):
        h[r, 0] = start[r]
        for c in range(m):
            _add_scaled(h[r][1:], arch[r, c], outer[c])
    _recur(congruence(dynamics[1]), h, int64(1))  # type: ignore[arg-type]

    for r in range(m):
        _add_scaled(slope[r], 1.0, h[r])
    totals[0], totals[1] = 1.0, 0.0
    _sweep(slope, k, totals[0])
    for i in range(k):
        for j in range(k):
            _add_product(weighted[i], -1.0, slope[_at(i, j)], u[j])
        _add_product(totals[1], 1.0, weighted[i], u[i])


@kernel
def _backward(theta: Floats, x: Floats, k: int, work: Floats, gradient: Floats) -> None:
    """Adds the gradient, from what `_forward` left in `work`."""
    m, n = work.shape[1:]
    outer, h, slope, u, weighted = work[0], work[1], work[2], work[3], work[4]
    dynamics = theta[m : m + 2 * k * k].reshape(2, k, k)
    by_dynamics = gradient[m : m + 2 * k * k].reshape(2, k, k)
    for i in range(k):
        for j in range(i + 1):
            _add_product(slope[_at(i, j)], 1.0, weighted[i], weighted[j])
        # An entry off the diagonal stands for two, which cancels the density's factor of a half.
        _add_scaled(slope[_at(i, i)], -0.5, slope[_at(i, i)])
    arch, garch = congruence(dynamics[0]), congruence(dynamics[1])
    for r in range(m):
        for c in range(r):
            garch[r, c], garch[c, r] = garch[c, r], garch[r, c]
    _recur(garch, slope, int64(-1))  # type: ignore[arg-type]

    by_step = np.empty((m, m))
    for term in range(2):
        driver = outer if term == 0 else h
        for r in range(m):
            for c in range(m):
                by_step[r, c] = dot(slope[r][1:], driver[c])
        _through_congruence(by_step, dynamics[term], by_dynamics[term])

    ones, by_outer = np.ones(n), np.empty(n - 1)
    for i in range(k):
        for j in range(i + 1):
            by_intercept = dot(slope[_at(i, j)][1:], ones)
            for p in range(j + 1):
                gradient[_at(i, p)] += by_intercept * theta[_at(j, p)]
                gradient[_at(j, p)] += by_intercept * theta[_at(i, p)]
            if len(x):
                by_outer[:] = 0.0
                for r in range(m):
                    _add_scaled(by_outer, arch[r, _at(i, j)], slope[r][1:])
                _add_product(weighted[i][:-1], -1.0, by_outer, u[j])
                _add_product(weighted[j][:-1], -1.0, by_outer, u[i])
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
        # By day: uu', H, -H^-1 (later the slope in H), u, and H^-1 u (later minus the slope in u).
        self._work = np.empty((5, self._m, self.n))
        self._totals = np.empty((2, self.n))

    def pack(self, root: Floats, a: Floats, b: Floats, coefficients: Floats) -> Floats:
        return np.concatenate([root[self._lower], a.ravel(), b.ravel(), coefficients.ravel()])

    def unpack(self, theta: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        root = np.zeros((self.k, self.k))
        root[self._lower] = theta[: self._m]
        a, b = self.dynamics(theta)
        return root, a, b, theta[self._dynamics.stop :].reshape(self.k, len(self._x))

    def dynamics(self, theta: Floats) -> Floats:
        """A and B, as a view of the vector."""
        return theta[self._dynamics].reshape(2, self.k, self.k)

    def terms(self, theta: Floats) -> Floats:
        """Each observation's log density."""
        self._work.fill(0)
        _forward(theta, self._y, self._x, self._start, self._work, self._totals)
        return -0.5 * (np.log(self._totals[0]) + self._totals[1] + self._constant)

    def filter(self, theta: Floats) -> tuple[Floats, Floats]:
        """Each observation's residuals and covariance matrix."""
        self.terms(theta)
        return self._work[3, : self.k].T.copy(), unfold(self._work[1].T)

    def with_gradient(self, theta: Floats) -> tuple[float, Floats]:
        loglik, gradient = float(self.terms(theta).sum()), np.zeros(len(theta))
        _backward(theta, self._x, self.k, self._work, gradient)
        return loglik, gradient

    def persistence(self, theta: Floats) -> tuple[float, Floats]:
        """A smooth, close upper bound on `spectral_radius`, and its gradient."""
        dynamics, gradient = self.dynamics(theta), np.zeros(len(theta))
        step = _expected_step(dynamics, _LEAK)
        if not math.isfinite(step.sum()):
            return math.inf, gradient
        # The map keeps matrices positive, so its spectral radius is itself an eigenvalue.
        real, _, lefts, rights, _ = dgeev(step)
        top = real.argmax()
        left, right = lefts[:, top], rights[:, top]
        slope, by_dynamics = left[:, None] * (right / (left @ right)), self.dynamics(gradient)
        for term in range(2):
            _through_congruence(slope, dynamics[term], by_dynamics[term])
        return float(real[top]), gradient
