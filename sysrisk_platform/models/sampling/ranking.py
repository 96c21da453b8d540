"""Ranks and buckets of banks whose posterior draws belong together."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sysrisk_platform.models.numerics import Floats, as_matrix, kernel

from .summaries import hpd_of_sorted

# Loops that cross a large matrix take this many columns at a time, which stay in the cache.
_TILE = 16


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
    order = np.lexsort([-rows.mean(axis=1, dtype=np.float64) for rows in (signed, values)])
    low, high = hpd_of_sorted(np.sort(values[order], axis=1).T)
    apart = np.minimum.accumulate(low)[:-1] > np.maximum.accumulate(high[::-1])[::-1][1:]

    ranked = signed[order]
    above_next = np.count_nonzero(ranked[:-1] > ranked[1:], axis=1)
    place = np.argsort(order)
    return Ranking(
        rank=place + 1,
        bucket=_buckets(low, high)[place],
        tier=np.append(1, 1 + apart.cumsum())[place],
        probabilities=_count_ranks(signed) / count,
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


def _count_ranks(values: Floats) -> NDArray[np.int32]:
    """Draws by bank x rank. Of two equal values, the earlier bank's ranks first."""
    mask = (1 << len(values).bit_length()) - 1
    keys = _sort_keys(values, mask)
    keys.sort(axis=1)
    return np.ascontiguousarray(_tally(keys, mask).T)


@kernel
def _sort_keys(values: Floats, mask: int) -> NDArray[np.int64]:
    """Draw x bank: integers that fall as the values rise, with the bank in their last bits.

    Sorting them is several times quicker than a stable argsort.
    """
    banks, draws = values.shape
    keys = np.empty((draws, banks), np.int64)
    for first in range(0, draws, _TILE):
        for bank in range(banks):
            for draw in range(first, min(first + _TILE, draws)):
                bits = np.float64(0.0 - values[bank, draw]).view(np.int64)
                keys[draw, bank] = (bits ^ (bits >> 63 & 2**63 - 1)) & ~mask | bank
    return keys


@kernel
def _tally(keys: NDArray[np.int64], mask: int) -> NDArray[np.int32]:
    """Rank x bank."""
    draws, banks = keys.shape
    counts = np.zeros((banks, banks), np.int32)
    for first in range(0, banks, _TILE):
        for draw in range(draws):
            for place in range(first, min(first + _TILE, banks)):
                counts[place, keys[draw, place] & mask] += 1
    return counts
