"""Flagging explosive rows as they come, against critical values that allow for volatility.

The wild bootstrap is that of Harvey, Leybourne, Sollis and Taylor, "Tests for explosive financial
bubbles in the presence of non-stationary volatility". It keeps the size of each change and draws
its sign, so every draw has the series' own volatility clusters and outliers.
"""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from sysrisk_platform.models.numerics import Floats

from .dickey_fuller import Spans, backward_sup, backward_sup_of_draws, random_walk_sups

_GAUSSIAN_DRAWS = 40_000
# Where few changes are not zero, many draws repeat the series itself but for rounding.
_TIE = 1e-6


@dataclass(frozen=True, eq=False)
class Flags:
    """One value for each row. Numbers are NaN, and the phase None, where there is no statistic."""

    bsadf: Floats
    critical_value: Floats
    p_value: Floats
    span: Spans
    """Rows in the regression that gives `bsadf`."""
    change: Floats
    """The series' change over that span."""
    phase: NDArray[np.object_]
    """`boom` or `burst` where `bsadf` exceeds the critical value, else None."""


def with_random_signs(changes: Floats, draws: int, rng: np.random.Generator) -> Floats:
    """Row x draw. A row's signs do not depend on how many rows follow it."""
    return np.copysign(changes[:, None], rng.random((len(changes), draws), np.float32) - 0.5)


def critical_value(simulated: Floats, significance: float) -> Floats:
    """Along the last axis: what a statistic must exceed for a p-value within `significance`."""
    draws = simulated.shape[-1]
    allowed = math.floor(significance * (draws + 1) + 1e-9)
    if allowed < 1:
        needed = math.ceil(1 / significance) - 1
        raise ValueError(f"a significance of {significance:g} needs {needed} draws, not {draws}")
    return np.partition(simulated, draws - allowed, axis=-1)[..., draws - allowed] + _TIE


def p_value(observed: Floats, simulated: Floats) -> Floats:
    as_large = (simulated + _TIE >= observed[..., None]).sum(axis=-1)
    return np.where(np.isnan(observed), np.nan, (1 + as_large) / (1 + simulated.shape[-1]))


def judge(
    changes: Floats, bsadf: Floats, spans: Spans, simulated: Floats, significance: float
) -> Flags:
    """For the last rows of `changes`, given their statistics and those of each draw."""
    ends = range(len(changes) - len(bsadf) + 1, len(changes) + 1)
    moves = np.array([changes[end - n : end].sum() for end, n in zip(ends, spans, strict=True)])
    limit = critical_value(simulated, significance)
    phase = np.where(moves > 0, "boom", "burst").astype(object)
    phase[~(bsadf > limit)] = None
    moves[spans == 0] = np.nan
    return Flags(bsadf, limit, p_value(bsadf, simulated), spans, moves, phase)


def flag_explosive(
    changes: Floats,
    n_last: int,
    shortest: int,
    longest: int,
    significance: float,
    draws: int,
    rng: np.random.Generator,
) -> Flags:
    """For the last `n_last` of a series' changes, each from the changes up to its own."""
    recent = np.array(changes[max(len(changes) - n_last + 1 - longest, 0) :], dtype=float)
    first = len(recent) - n_last
    bsadf, _, spans = backward_sup(recent, first, shortest, longest)
    drawn = with_random_signs(recent, draws, rng)
    simulated = backward_sup_of_draws(drawn, first, shortest, longest)
    return judge(recent, bsadf, spans, simulated, significance)


@cache
def gaussian_critical_values(shortest: int, longest: int, significance: float) -> Floats:
    """The textbook's, for a random walk of constant variance with 1, 2, ... `longest` changes."""
    sups = random_walk_sups(np.random.default_rng(0), _GAUSSIAN_DRAWS, shortest, longest)
    return np.array([critical_value(row, significance) for row in sups], dtype=float)
