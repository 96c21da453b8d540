"""The largest Dickey-Fuller t over the regressions that end at each row.

A regression explains a change by a constant and the level before it. Sums run backwards from the
last row, with levels measured from the last one, so nothing cancels and nothing before the longest
span reaches a result. The sum of level x change needs no term of its own: it telescopes.
"""

import numpy as np
from numpy.typing import NDArray

from sysrisk_platform.models.numerics import Floats, kernel

Spans = NDArray[np.int64]

# Keeps the t of a perfect fit finite, and that of a constant level near zero.
_ROUNDING = 1e-13


@kernel
def _signed_square(n: float, first: float, levels: float, squares: float, changes: float) -> float:
    """t x |t|, from the first level, and the sums of levels, their squares and squared changes."""
    cross = levels * first - 0.5 * n * (first * first + changes)
    spread = (n * squares - levels * levels) * (n * changes - first * first)
    unexplained = max(spread - cross * cross, _ROUNDING * n * n * squares * changes)
    return (n - 2) * cross * abs(cross) / unexplained


def _signed_root(squares: Floats) -> Floats:
    roots = np.copysign(np.sqrt(np.abs(squares)), squares)
    return np.where(np.isfinite(roots), roots, np.nan)


@kernel
def _search(changes: Floats, first_end: int, shortest: int, longest: int) -> tuple[Floats, Spans]:
    """For each end: the best statistic and the longest span's; and the best one's span."""
    found = np.full((2, len(changes) - first_end), -np.inf)
    spans = np.zeros(len(changes) - first_end, np.int64)
    size = min(longest, len(changes))
    first, levels, squares, moves = np.empty(size), np.empty(size), np.empty(size), np.empty(size)
    statistics, rows = np.empty(size), np.arange(1.0, size + 1)
    for end in range(max(first_end, shortest - 1), len(changes)):
        recent = changes[max(end + 1 - longest, 0) : end + 1][::-1]
        level = total = total_squares = total_moves = 0.0
        for k in range(len(recent)):
            level -= recent[k]
            total += level
            total_squares += level * level
            total_moves += recent[k] * recent[k]
            first[k], levels[k], squares[k], moves[k] = level, total, total_squares, total_moves
        # A loop of its own, since this one can use vector instructions.
        for k in range(len(recent)):
            statistics[k] = _signed_square(rows[k], first[k], levels[k], squares[k], moves[k])
        best, span, allowed = -np.inf, 0, statistics[shortest - 1 : len(recent)]
        for k in range(len(allowed)):
            if allowed[k] > best:
                best, span = allowed[k], shortest + k
        found[0, end - first_end], found[1, end - first_end] = best, allowed[-1]
        spans[end - first_end] = span
    return found, spans


@kernel
def _extend(changes: Floats, sums: Floats, n: float, counts: bool, best: Floats) -> None:
    """Add an earlier row to every draw's regression."""
    level, levels, squares, squared_changes = sums[0], sums[1], sums[2], sums[3]
    for k in range(len(changes)):
        level[k] -= changes[k]
        levels[k] += level[k]
        squares[k] += level[k] * level[k]
        squared_changes[k] += changes[k] * changes[k]
    if counts:
        for k in range(len(changes)):
            statistic = _signed_square(n, level[k], levels[k], squares[k], squared_changes[k])
            best[k] = np.fmax(best[k], statistic)


@kernel
def _search_draws(changes: Floats, first_end: int, shortest: int, longest: int) -> Floats:
    best = np.full((len(changes) - first_end, changes.shape[1]), -np.inf)
    for end in range(first_end, len(changes)):
        sums = np.zeros((4, changes.shape[1]))
        for n in range(1, min(longest, end + 1) + 1):
            _extend(changes[end + 1 - n], sums, float(n), n >= shortest, best[end - first_end])
    return best


def backward_sup(
    changes: Floats, first_end: int, shortest: int, longest: int
) -> tuple[Floats, Floats, Spans]:
    """For each change from `first_end` on: the largest t, the longest span's t, and the best span.

    NaN where there are too few rows, or none but zeros.
    """
    squares, spans = _search(changes, first_end, shortest, longest)
    largest, whole = _signed_root(squares)
    return largest, whole, spans


def backward_sup_of_draws(changes: Floats, first_end: int, shortest: int, longest: int) -> Floats:
    """The largest t alone, for changes that are row x draw."""
    return _signed_root(_search_draws(changes, first_end, shortest, longest))


def random_walk_sups(
    rng: np.random.Generator, draws: int, shortest: int, longest: int
) -> np.ndarray:
    """Rows available x draw, up to `longest`: the largest t of Gaussian random walks."""
    sums, best = np.zeros((4, draws)), np.full(draws, -np.inf)
    by_length = np.empty((longest, draws), np.float32)
    for n in range(1, longest + 1):
        _extend(rng.standard_normal(draws), sums, float(n), n >= shortest, best)
        by_length[n - 1] = _signed_root(best)
    return by_length
