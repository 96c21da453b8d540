"""The loss of VAR for VaR, and its descent.

Ten coefficients stand as 2 x 5: for each series the intercept, the weights of both last absolute
returns, and those of both last VaRs. BFGS follows a loss whose kink is rounded off less and less.
"""

import numpy as np

from sysrisk_platform.models.numerics import Floats, dot, kernel

# In mean absolute returns.
_ROUNDINGS = (0.3, 0.03, 0.001)
_MOST_STEPS = 300
_MOST_HALVINGS = 30
_MOST_PERSISTENT = 0.999
_SETTLED = 1e-7


@kernel
def fill_path(returns: Floats, p: Floats, path: Floats) -> None:
    """Row x series, from the first row that `path` holds."""
    u, v = path[0, 0], path[0, 1]
    for t in range(len(path) - 1):
        x, y = abs(returns[t, 0]), abs(returns[t, 1])
        u, v = (
            p[0] + p[1] * x + p[2] * y + (p[3] * u + p[4] * v),
            p[5] + p[6] * x + p[7] * y + (p[8] * u + p[9] * v),
        )
        path[t + 1, 0], path[t + 1, 1] = u, v


@kernel
def _loss(returns: Floats, tau: float, width: float, p: Floats, path: Floats, g: Floats) -> float:
    """Fills `g` with the gradient, by one pass backwards. Infinite if the VaRs would explode."""
    trace, determinant = (p[3] + p[9]) / _MOST_PERSISTENT, p[3] * p[9] - p[4] * p[8]
    determinant /= _MOST_PERSISTENT**2
    if not (abs(determinant) < 1 and abs(trace) < 1 + determinant):
        return np.inf
    fill_path(returns, p, path)
    total = a = b = 0.0
    g0 = g1 = g2 = g3 = g4 = g5 = g6 = g7 = g8 = g9 = 0.0
    steepness = 1 / width
    for t in range(len(returns) - 1, -1, -1):
        x, y, u, v = returns[t, 0], returns[t, 1], path[t, 0], path[t, 1]
        g0, g1, g2, g3, g4 = g0 + a, g1 + a * abs(x), g2 + a * abs(y), g3 + a * u, g4 + a * v
        g5, g6, g7, g8, g9 = g5 + b, g6 + b * abs(x), g7 + b * abs(y), g8 + b * u, g9 + b * v
        # The share of an exceedance: 0 well inside the VaR, and 1 well beyond it.
        first = min(max(0.5 - (x + u) * steepness, 0.0), 1.0)
        second = min(max(0.5 - (y + v) * steepness, 0.0), 1.0)
        total += ((x + u) * (tau - first) + (y + v) * (tau - second)) + 0.5 * width * (
            first * (1 - first) + second * (1 - second)
        )
        a, b = (tau - first) + (p[3] * a + p[8] * b), (tau - second) + (p[4] * a + p[9] * b)
    g[0], g[1], g[2], g[3], g[4], g[5], g[6], g[7], g[8], g[9] = (
        g0, g1, g2, g3, g4, g5, g6, g7, g8, g9,
    )  # fmt: skip
    return total


@kernel
def _descend(
    returns: Floats, tau: float, width: float, p: Floats, path: Floats, inverse: Floats
) -> bool:
    """Moves `p` and the inverse Hessian in place, by steps that meet Wolfe's weak conditions."""
    n = len(p)
    slope, new_slope, direction = np.zeros(n), np.zeros(n), np.zeros(n)
    trial, turned = np.zeros(n), np.zeros(n)
    loss, quiet = _loss(returns, tau, width, p, path, slope), 0
    for _ in range(_MOST_STEPS):
        for i in range(n):
            direction[i] = -dot(inverse[i], slope)
        descent, low, high, step, new_loss = dot(direction, slope), 0.0, np.inf, 1.0, loss
        if not descent < 0:
            return True
        for attempt in range(_MOST_HALVINGS + 1):
            if attempt == _MOST_HALVINGS:
                return True
            for i in range(n):
                trial[i] = p[i] + step * direction[i]
            new_loss = _loss(returns, tau, width, trial, path, new_slope)
            if not new_loss <= loss + 1e-4 * step * descent:
                high = step
            elif dot(direction, new_slope) < 0.9 * descent and attempt < _MOST_HALVINGS // 3:
                low = step
            else:
                break
            step = 0.5 * (low + high) if high < np.inf else 2 * step
        for i in range(n):
            p[i], slope[i] = trial[i], new_slope[i] - slope[i]
        curvature = step * dot(direction, slope)
        if curvature > 0:
            for i in range(n):
                turned[i] = dot(inverse[i], slope) / curvature
            stretch = (1 + dot(turned, slope)) / curvature * step * step
            for i in range(n):
                for j in range(n):
                    mixed = turned[i] * direction[j] + direction[i] * turned[j]
                    inverse[i, j] += stretch * direction[i] * direction[j] - step * mixed
        for i in range(n):
            slope[i] = new_slope[i]
        quiet = quiet + 1 if loss - new_loss < _SETTLED * loss else 0
        loss = new_loss
        if quiet == 3:
            return True
    return False


def descend(
    returns: Floats, tau: float, first: Floats, start: Floats, free: Floats
) -> tuple[float, Floats, bool]:
    """The loss, the coefficients and whether they settled. Those not `free` stay at `start`."""
    params, path = start.ravel().copy(), np.tile(first, (len(returns), 1))
    inverse, settled = np.diag(free.ravel() * 0.01 / len(returns)), False
    for width in _ROUNDINGS:
        settled = _descend(returns, tau, width, params, path, inverse)
    return _loss(returns, tau, 1e-300, params, path, np.zeros(10)), params.reshape(2, 5), settled


@kernel
def gradients(sources: Floats, carry: Floats) -> Floats:
    """Row x series x coefficient: how each VaR moves with each of the ten coefficients.

    `sources` has each row's one, absolute returns and VaRs, and `carry` the weights of the VaRs.
    """
    moves = np.zeros((len(sources), 2, 10))
    for t in range(len(sources) - 1):
        for i in range(2):
            for k in range(10):
                moves[t + 1, i, k] = carry[i, 0] * moves[t, 0, k] + carry[i, 1] * moves[t, 1, k]
            for k in range(5):
                moves[t + 1, i, 5 * i + k] += sources[t, k]
    return moves
