"""From Hollo, Kremer and Lo Duca, "CISS: a composite indicator of systemic stress"."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from sysrisk_platform.models.numerics import Floats

WARM_UP = 156
_DECAY = 0.93


@dataclass(frozen=True, eq=False)
class Ciss:
    """A value for each week, NaN where fewer than two segments are known."""

    index: Floats
    floor: Floats
    """The index if the segments were uncorrelated."""
    ceiling: Floats
    """And if they were perfectly correlated."""
    stress: Floats
    """Week x segment."""
    weights: Floats


def ranks_so_far(values: Floats) -> Floats:
    """Each value's rank among those up to it, over their count; the first WARM_UP rank together."""
    known = pd.Series(values).dropna()
    ranks = known.expanding().rank(pct=True)
    ranks.iloc[:WARM_UP] = known.iloc[:WARM_UP].rank(pct=True)
    return ranks.reindex(range(len(values))).to_numpy()


def composite_stress(segments: list[Floats], weights: Floats) -> Ciss:
    """Each segment is week x input, NaN where unknown. An input counts after its own warm-up."""
    ranks = [np.column_stack([ranks_so_far(c) for c in inputs.T]) for inputs in segments]
    ready = [np.cumsum(~np.isnan(inputs), axis=0) > WARM_UP for inputs in segments]
    stress = np.column_stack([_mean(r, k) for r, k in zip(ranks, ready, strict=True)])
    joined = np.column_stack([known.any(axis=1) for known in ready])
    shares = weights * ~np.isnan(stress)
    shares /= np.maximum(shares.sum(axis=1, keepdims=True), 1e-300)
    parts = shares * np.nan_to_num(stress)

    index, moments = np.full(len(stress), np.nan), np.zeros((len(weights), len(weights)))
    for week in np.flatnonzero(joined.any(axis=1)):
        if (joined[week] != joined[week - 1]).any():
            # Its warm-up is known by now, and gives a new segment its correlations.
            span = slice(week - WARM_UP, week)
            past = [_mean(r[span], k[week]) for r, k in zip(ranks, ready, strict=True)]
            moments = _warmed_up(np.nan_to_num(np.column_stack(past) - 0.5))
        moments = _updated(moments, np.nan_to_num(stress[week] - 0.5))
        scaled = parts[week] / np.sqrt(np.maximum(moments.diagonal(), 1e-300))
        if np.count_nonzero(shares[week]) > 1:
            index[week] = np.clip((moments * np.outer(scaled, scaled)).sum(), 0, 1)
    shown = np.where(np.isnan(index), np.nan, 1)
    ceiling = np.minimum(parts.sum(axis=1) ** 2, 1)
    return Ciss(index, shown * (parts**2).sum(axis=1), shown * ceiling, stress, shares)


def _mean(ranks: Floats, counted: np.ndarray) -> Floats:
    used = counted & ~np.isnan(ranks)
    counts = used.sum(axis=1)
    return np.where(used, ranks, 0).sum(axis=1) / np.where(counts, counts, np.nan)


def _updated(moments: Floats, deviations: Floats) -> Floats:
    return _DECAY * moments + (1 - _DECAY) * np.outer(deviations, deviations)


def _warmed_up(deviations: Floats) -> Floats:
    moments = deviations.T @ deviations / len(deviations)
    for row in deviations:
        moments = _updated(moments, row)
    return moments
