"""Markov switching among two to four states, by EM."""

import math
from dataclasses import dataclass, field
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import uniform_filter1d

from sysrisk_platform.models.numerics import DataError, Floats, as_returns, kernel

_ROWS_A_STATE = 30
_SPANS, _SKEWS = (1, 5, 21), (1.0, 0.5)
_ROUGH_STEPS, _MOST_STEPS, _SETTLED = 40, 5000, 1e-7
# In the sample's deviations. Without a floor the likelihood has no maximum.
_LEAST_SIGMA = 0.02
_FEWEST_MEMBERS = 5


@dataclass(frozen=True, eq=False)
class MarkovStatesFit:
    """On the scale of the returns. States are in order of variance, the calmest first."""

    means: Floats
    sigmas: Floats
    transitions: Floats
    """From the row's state to the column's."""
    loglik: float
    bic: float
    """Schwarz's criterion; the number of states with the lowest is best."""
    reason: str | None
    """Why the fit is not `converged`."""
    filtered: Floats = field(repr=False)
    """Observation x state, given the observations so far."""
    smoothed: Floats = field(repr=False)
    """Given the whole sample, so it looks ahead."""

    @property
    def converged(self) -> bool:
        return self.reason is None

    def forecast(self, steps: int = 1) -> Floats:
        """Period x state, for the periods after the sample."""
        if steps < 1:
            raise DataError(f"steps must be at least 1, not {steps}")
        powers = (np.linalg.matrix_power(self.transitions, n + 1) for n in range(steps))
        return np.array([self.filtered[-1] @ power for power in powers])


@kernel
def forward_backward(
    densities: Floats, moves: Floats, first: Floats, filtered: Floats, smoothed: Floats
) -> tuple[float, Floats]:
    """Fills both probabilities; returns the log-likelihood and the expected number of each move."""
    n, k = densities.shape
    predicted, counts, loglik = np.zeros((n, k)), np.zeros((k, k)), 0.0
    for t in range(n):
        total = 0.0
        for j in range(k):
            if t:
                for i in range(k):
                    predicted[t, j] += filtered[t - 1, i] * moves[i, j]
            else:
                predicted[t, j] = first[j]
            filtered[t, j] = predicted[t, j] * densities[t, j]
            total += filtered[t, j]
        for j in range(k):
            filtered[t, j] /= total
            smoothed[t, j] = filtered[t, j] if t == n - 1 else 0.0
        loglik += math.log(total)
    for t in range(n - 2, -1, -1):
        for j in range(k):
            gain = smoothed[t + 1, j] / predicted[t + 1, j]
            for i in range(k):
                both = filtered[t, i] * moves[i, j] * gain
                counts[i, j] += both
                smoothed[t, i] += both
    return loglik, counts


def fit_markov_states(y: ArrayLike, states: int = 3) -> MarkovStatesFit:
    """Fit returns whose mean and variance switch among 2 to 4 states, equally likely at first."""
    if not isinstance(states, Integral) or not 2 <= states <= 4:
        raise DataError(f"states must be 2, 3 or 4, not {states!r}")
    values = as_returns(y, "y", _ROWS_A_STATE * states)
    starts = []
    for span in _SPANS:
        swings = uniform_filter1d(np.abs(values - np.median(values)), span)
        ranks = swings.argsort(kind="stable").argsort() / len(values)
        for skew in _SKEWS:
            member = np.eye(states)[(states * ranks ** (1 / skew)).astype(int)]
            starts.append((member, member[:-1].T @ member[1:] + 1))
    rough = (_climb(values, *start, _ROUGH_STEPS) for start in starts)
    best = max(rough, key=lambda fit: (_has_members(fit.sigmas, fit.smoothed, values), fit.loglik))
    counts = best.transitions * best.smoothed.sum(axis=0)[:, None]
    return _climb(values, best.smoothed, counts, _MOST_STEPS)


def _has_members(sigmas: Floats, smoothed: Floats, y: Floats) -> bool:
    return bool(sigmas.min() > _LEAST_SIGMA * y.std() and smoothed.sum(0).min() >= _FEWEST_MEMBERS)


def _climb(y: Floats, member: Floats, counts: Floats, steps: int) -> MarkovStatesFit:
    k, loglik, reason = member.shape[1], -np.inf, None
    filtered, smoothed = np.empty(member.shape), np.array(member, order="C")
    for _ in range(steps):
        weights = (smoothed + 1e-12) / (smoothed + 1e-12).sum(axis=0)
        means = y @ weights
        squares = (y[:, None] - means) ** 2
        sigmas = np.maximum(np.sqrt((weights * squares).sum(axis=0)), _LEAST_SIGMA * y.std())
        moves = (counts + 1e-12) / (counts + 1e-12).sum(axis=1, keepdims=True)
        logs = -0.5 * squares / sigmas**2 - np.log(sigmas * math.sqrt(math.tau))
        peaks = logs.max(axis=1, keepdims=True)
        relative, counts = forward_backward(
            np.exp(logs - peaks), moves, np.full(k, 1 / k), filtered, smoothed
        )
        loglik, before = relative + float(peaks.sum()), loglik
        if loglik - before < _SETTLED:
            break
    else:
        reason = "EM was still climbing; the sample may hold fewer states"
    if not _has_members(sigmas, smoothed, y):
        reason = "a state has next to no variance or observations; try fewer states"
    order = np.argsort(sigmas)
    return MarkovStatesFit(
        means[order],
        sigmas[order],
        moves[np.ix_(order, order)],
        loglik,
        k * (k + 1) * math.log(len(y)) - 2 * loglik,
        reason,
        filtered[:, order],
        smoothed[:, order],
    )
