"""Counting the days on which pairs of banks are in distress, with one bit for each day."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from sysrisk_platform.models.numerics import Floats, kernel

Counts = NDArray[np.int32]
_Bits = NDArray[np.uint64]
_Positions = NDArray[np.int64]
_ONE = np.uint64(1)


class Verdict(IntEnum):
    """Whether a pair was compared. On the diagonal, whether the bank has a tail of its own."""

    COMPARED = 0
    TOO_FEW_DAYS = 1
    NO_TAIL = 2
    ABSENT = 3


@dataclass(frozen=True)
class TailRule:
    """Distress is the `k` largest of `days` values, and the same share of fewer."""

    days: int
    k: int
    min_coverage: float
    min_tail_share: float

    @property
    def min_days(self) -> int:
        # The nudge keeps 0.55 * 200 from rounding up to 111.
        return max(2, int(np.ceil(self.min_coverage * self.days - 1e-9)))

    def k_among(self, n_days: int) -> int:
        return max(1, min(n_days - 1, (2 * self.k * n_days + self.days) // (2 * self.days)))


def count_pairs(
    losses: Floats, stops: _Positions, active: NDArray[np.bool_], rule: TailRule
) -> tuple[NDArray[np.int8], Counts, Counts, Counts]:
    """Verdicts, common days, the row bank's distress days and joint days: period x bank x bank.

    `losses` is day x bank, NaN where missing. A period is the `rule.days` rows before one of the
    ascending `stops`, and `active` (period x bank) says which banks take part in it.
    """
    offset = max(0, stops[0] - rule.days)
    values = np.array(losses[offset : stops[-1]].T, dtype=np.float64, order="C")
    stops = np.array(stops - offset, dtype=np.int64)
    first = values[:, : stops[0]]
    order = np.zeros((len(values), rule.days), np.int64)
    order[:, : stops[0]] = np.argsort(-first, axis=1)
    sizes = np.count_nonzero(~np.isnan(first), axis=1).astype(np.int64)

    shape = (len(stops), len(values), len(values))
    verdict = np.zeros(shape, np.int8)
    common, own, joint = (np.zeros(shape, np.int32) for _ in range(3))
    bits = np.zeros((2 * len(values) + 2, (rule.days + 63) // 64), np.uint64)
    limits = (rule.days, rule.k, rule.min_days, float(rule.min_tail_share))
    active = np.array(active, dtype=np.bool_, order="C")
    _count_periods(values, stops, active, order, sizes, limits, bits, verdict, common, own, joint)
    return verdict, common, own, joint


@kernel
def _shared(bits: _Bits, first: int, second: int) -> int:
    """How many days two rows have in common. LLVM turns the inner loop into one instruction."""
    total = 0
    for word in range(bits.shape[1]):
        both = bits[first, word] & bits[second, word]
        while both:
            both &= both - _ONE
            total += 1
    return total


@kernel
def _slide(values: Floats, order: _Positions, size: int, start: int, new: int, stop: int) -> int:
    """Keep a bank's days sorted by falling value: drop those before `start`, add the new ones."""
    kept = 0
    for rank in range(size):
        order[kept] = order[rank]
        kept += order[rank] >= start
    for day in range(max(new, start), stop):
        if not np.isnan(values[day]):
            rank = kept
            while rank > 0 and values[order[rank - 1]] < values[day]:
                order[rank] = order[rank - 1]
                rank -= 1
            order[rank] = day
            kept += 1
    return kept


@kernel
def _mark_tail(
    values: Floats, order: _Positions, start: int, k: int, among: _Bits, tail: _Bits
) -> int:
    """Set and count the days above the (k+1)-th largest value, of the days in `among`.

    Several days that all repeat one value are one stale quote, not a tail, and count as none.
    """
    seen, last = 0, -1
    while seen <= k:
        last += 1
        place = order[last] - start
        seen += bool(among[place >> 6] & (_ONE << np.uint64(place & 63)))
    threshold = values[order[last]]

    for word in range(len(tail)):
        tail[word] = 0
    count, highest, lowest = 0, 0.0, 0.0
    for rank in range(last):
        place = order[rank] - start
        bit = among[place >> 6] & (_ONE << np.uint64(place & 63))
        if bit and values[order[rank]] > threshold:
            tail[place >> 6] |= bit
            lowest = values[order[rank]]
            if count == 0:
                highest = lowest
            count += 1
    return 0 if count > 1 and highest == lowest else count


@kernel
def _count_periods(
    values: Floats,
    stops: _Positions,
    active: NDArray[np.bool_],
    order: _Positions,
    sizes: _Positions,
    limits: tuple[int, int, int, float],
    bits: _Bits,
    verdict: NDArray[np.int8],
    common: Counts,
    own: Counts,
    joint: Counts,
) -> None:
    days, full_k, min_days, min_tail_share = limits
    n_banks = len(values)
    # Rows of `bits`: each bank's quoted days, each bank's own tail, then two tails of one pair.
    spare = 2 * n_banks
    for t in range(len(stops)):
        start = stops[t] - days
        for i in range(n_banks):
            if t > 0:
                sizes[i] = _slide(values[i], order[i], sizes[i], start, stops[t - 1], stops[t])
            for word in range(bits.shape[1]):
                bits[i, word] = 0
            for rank in range(sizes[i]):
                place = order[i, rank] - start
                bits[i, place >> 6] |= _ONE << np.uint64(place & 63)

            # The bank against itself comes first: its pairs reuse that tail.
            for j in range(i, -1, -1):
                n = _shared(bits, i, j)
                common[t, i, j] = common[t, j, i] = n
                outcome = max(verdict[t, i, i], verdict[t, j, j])
                if not active[t, i]:
                    outcome = Verdict.ABSENT.value
                elif outcome == 0 and n < min_days:
                    outcome = Verdict.TOO_FEW_DAYS.value
                if outcome == 0:
                    k = max(1, min(n - 1, (2 * full_k * n + days) // (2 * days)))
                    tail_i, tail_j = n_banks + i, n_banks + j
                    own_i, own_j = int(own[t, i, i]), int(own[t, j, j])
                    if i == j:
                        own_i = _mark_tail(values[i], order[i], start, k, bits[i], bits[tail_i])
                        own_j = own_i
                    if n < sizes[i]:
                        tail_i = spare
                        own_i = _mark_tail(values[i], order[i], start, k, bits[j], bits[tail_i])
                    if n < sizes[j]:
                        tail_j = spare + 1
                        own_j = _mark_tail(values[j], order[j], start, k, bits[i], bits[tail_j])
                    if min(own_i, own_j) < max(1.0, min_tail_share * k - 1e-9):
                        outcome = Verdict.NO_TAIL.value
                    else:
                        own[t, i, j], own[t, j, i] = own_i, own_j
                        joint[t, i, j] = joint[t, j, i] = _shared(bits, tail_i, tail_j)
                verdict[t, i, j] = verdict[t, j, i] = outcome
