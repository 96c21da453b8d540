"""Ranks and buckets of banks whose posterior draws belong together."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sysrisk_platform.models._arrays import Floats, as_matrix
from sysrisk_platform.models.mcmc import hpd_interval


@dataclass(frozen=True)
class Ranking:
    """One entry for each bank, in the order given. The largest value ranks first."""

    rank: NDArray[np.int64]
    """By posterior mean, from 1."""
    bucket: NDArray[np.int64]
    """From 1. The 95% intervals of banks in different buckets do not overlap."""
    probabilities: Floats
    """Bank x rank."""
    p_above_next: Floats
    """The probability of exceeding the bank ranked next; NaN for the last."""


def rank_draws(draws: ArrayLike, floor: float | None = None) -> Ranking:
    """Rank the columns of draw x bank, comparing them draw by draw.

    With a `floor`, such as zero for shortfalls, means and intervals are of the floored draws,
    and the draws themselves break the ties.
    """
    signed = as_matrix(draws, "draws", 20).T.copy()
    banks, count = signed.shape
    values = signed if floor is None else np.maximum(signed, floor)
    order = np.lexsort((-signed.mean(axis=1), -values.mean(axis=1)))
    low, high = hpd_interval(values[order].T)
    apart = np.minimum.accumulate(low)[:-1] > np.maximum.accumulate(high[::-1])[::-1][1:]

    by_draw = np.argsort(-signed.T, axis=1, kind="stable")
    counts = np.bincount((by_draw * banks + np.arange(banks)).ravel(), minlength=banks * banks)
    above_next = (signed[order[:-1]] > signed[order[1:]]).mean(axis=1)
    place = np.argsort(order)
    return Ranking(
        rank=place + 1,
        bucket=np.append(1, 1 + apart.cumsum())[place],
        probabilities=counts.reshape(banks, banks) / count,
        p_above_next=np.append(above_next, np.nan)[place],
    )
