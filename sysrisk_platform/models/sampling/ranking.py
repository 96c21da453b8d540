"""Ranks and buckets of banks whose posterior draws belong together."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sysrisk_platform.models.numerics import Floats, as_matrix, kernel

from .summaries import hpd_of_sorted


@dataclass(frozen=True)
class Ranking:
    """One entry for each bank, in the order given. The largest value ranks first."""

    rank: NDArray[np.int64]
    """By posterior mean, from 1."""
    bucket: NDArray[np.int64]
    """From 1, in order of rank. The 95% intervals of all banks in a bucket overlap."""
    probabilities: Floats
    """Bank x rank."""
    p_above_next: Floats
    """The probability of exceeding the bank ranked next; NaN for the last."""
    tier: NDArray[np.int64]
    """Goldman's bucket. Tiers never overlap, but one wide interval joins banks far apart."""


def rank_draws(draws: ArrayLike, floor: float | None = None) -> Ranking:
    """Rank the columns of draw x bank, comparing them draw by draw.

    With a `floor`, such as zero for shortfalls, means and intervals are of the floored draws,
    and the draws themselves break the ties.
    """
    return rank_rows(as_matrix(draws, "draws", 20).T.copy(), floor)


def rank_rows(signed: Floats, floor: float | None) -> Ranking:
    """Of bank x draw."""
    count = signed.shape[1]
    values = signed if floor is None else np.maximum(signed, floor)
    order = np.lexsort((-signed.mean(axis=1), -values.mean(axis=1)))
    low, high = hpd_of_sorted(np.sort(values[order], axis=1).T)
    apart = np.minimum.accumulate(low)[:-1] > np.maximum.accumulate(high[::-1])[::-1][1:]

    counts, above_next = _count_ranks(signed, order)
    place = np.argsort(order)
    return Ranking(
        rank=place + 1,
        bucket=_buckets(low, high)[place],
        tier=np.append(1, 1 + apart.cumsum())[place],
        probabilities=counts / count,
        p_above_next=np.append(above_next / count, np.nan)[place],
    )


@kernel
def _buckets(low: Floats, high: Floats) -> NDArray[np.int64]:
    """A bucket ends at the first interval that misses the part common to all those in it."""
    buckets = np.empty(len(low), np.int64)
    bucket, common_low, common_high = 1, low[0], high[0]
    for i in range(len(low)):
        common_low, common_high = max(common_low, low[i]), min(common_high, high[i])
        if common_low > common_high:
            bucket, common_low, common_high = bucket + 1, low[i], high[i]
        buckets[i] = bucket
    return buckets


@kernel
def _count_ranks(values: Floats, order: NDArray[np.int64]) -> tuple[Floats, Floats]:
    """Draws by bank x rank, and those in which each bank of `order` exceeds the next.

    Each draw is nearly in that order already, which suits an insertion sort.
    """
    banks, draws = values.shape
    counts, above_next = np.zeros((banks, banks)), np.zeros(banks - 1)
    ranked, heights = np.empty(banks, np.int64), np.empty(banks)
    for draw in range(draws):
        for i in range(banks):
            bank, place = order[i], i
            value = values[bank, draw]
            while place and (
                heights[place - 1] < value
                or (heights[place - 1] == value and ranked[place - 1] > bank)
            ):
                ranked[place], heights[place] = ranked[place - 1], heights[place - 1]
                place -= 1
            ranked[place], heights[place] = bank, value
            if i:
                above_next[i - 1] += values[order[i - 1], draw] > value
        for place in range(banks):
            counts[ranked[place], place] += 1
    return counts, above_next
