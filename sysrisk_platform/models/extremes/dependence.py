"""Joint-failure probabilities and the Risk-Stability Index.

From Garita, "Risk-Factor Portfolios and Financial Stability", sections 2.2 to 2.4 and 5.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sysrisk_platform.models.numerics import DataError, Floats, as_floats_with_gaps

from .counts import Counts, TailRule, Verdict, count_pairs

MIN_COVERAGE = 0.75
MIN_TAIL_SHARE = 0.5
_CELLS_AT_ONCE = 200_000
_REASONS = np.array([None, "too few common days", "no tail: stale quotes", "absent"], dtype=object)


@dataclass(frozen=True)
class TailDependence:
    """Bank x bank counts, in the order of the input's columns, and what follows from them.

    Measures are NaN where a pair could not be compared; `reasons` says why.
    """

    _verdict: NDArray[np.int8]
    n_days: Counts
    """Days on which both banks have a value."""
    distress_days: Counts
    """Of those, the days on which the row's bank is in distress."""
    joint_days: Counts
    """Of those, the days on which the column's bank is too."""

    @property
    def reasons(self) -> NDArray[np.object_]:
        """Why each pair was skipped, or None."""
        return _REASONS[self._verdict]

    @property
    def _other_distress_days(self) -> Counts:
        return np.swapaxes(self.distress_days, -1, -2)

    @cached_property
    def cpjf(self) -> Floats:
        """The conditional probability of joint failure: days both over days either."""
        either = self.distress_days + self._other_distress_days - self.joint_days
        return _ratio(self.joint_days, either)

    @property
    def l11(self) -> Floats:
        """L(1,1): 1 under complete tail dependence and 2 under none."""
        return 2 / (1 + self.cpjf)

    @cached_property
    def n_others(self) -> NDArray[np.int64]:
        """How many other banks each was compared with."""
        return self._compared_others.sum(axis=-1)

    @cached_property
    def rsi(self) -> Floats:
        """How many other banks are in distress, on average, when the row's bank is."""
        return self._sum_over_others(_ratio(self.joint_days, self.distress_days))

    @property
    def rsi_share(self) -> Floats:
        """`rsi` as a share of `n_others`."""
        return _ratio(self.rsi, self.n_others)

    @property
    def rsi_share_floor(self) -> Floats:
        """The mean `rsi_share` of unrelated banks."""
        chances = _ratio(self._other_distress_days, self.n_days)
        return _ratio(self._sum_over_others(chances), self.n_others)

    @property
    def cpjf_floor(self) -> Floats:
        """The `cpjf` of two banks whose days of distress meet as often as chance has it."""
        joint = self.distress_days * _ratio(self._other_distress_days, self.n_days)
        return _ratio(joint, self.distress_days + self._other_distress_days - joint)

    @cached_property
    def _compared_others(self) -> NDArray[np.bool_]:
        return (self._verdict == Verdict.COMPARED) & ~np.eye(self._verdict.shape[-1], dtype=bool)

    def _sum_over_others(self, values: Floats) -> Floats:
        # One after another, so that a bank which lists later changes no last bit.
        sums = np.where(self._compared_others, values, 0.0).cumsum(axis=-1)[..., -1]
        return np.where(self.n_others > 0, sums, np.nan)


@dataclass(frozen=True)
class DirectionalDependence(TailDependence):
    """Rows are banks in the earlier period and columns banks in the later; `rsi` is lagged."""

    later_distress_days: Counts
    """The days on which the column's bank is in distress in the later period."""

    @property
    def _other_distress_days(self) -> Counts:
        return self.later_distress_days

    @property
    def persistence(self) -> Floats:
        """Each bank's CPJF with its own earlier period."""
        return self.cpjf.diagonal()


def tail_dependence(
    losses: ArrayLike,
    k: int = 20,
    *,
    min_coverage: float = MIN_COVERAGE,
    min_tail_share: float = MIN_TAIL_SHARE,
) -> TailDependence:
    """Tail dependence of every pair of columns; rows are days, and large values are bad.

    NaN marks a missing day. A pair is ranked on the days both have, with `k` cut in proportion. It
    is skipped if those are under `min_coverage` of the rows, or if ties leave either bank fewer
    distress days than `min_tail_share` of `k`, or only one repeated value.
    """
    values = _as_panel(losses, "losses", min_banks=2)
    return _one_period(values, _rule(len(values), k, min_coverage, min_tail_share))


def directional_dependence(
    earlier: ArrayLike,
    later: ArrayLike,
    k: int = 20,
    *,
    min_coverage: float = MIN_COVERAGE,
    min_tail_share: float = MIN_TAIL_SHARE,
) -> DirectionalDependence:
    """Each bank's distress in one period against each bank's in another, matched by position."""
    before, after = _as_panel(earlier, "earlier"), _as_panel(later, "later")
    if before.shape != after.shape:
        raise DataError(
            f"earlier has shape {before.shape} and later {after.shape}; "
            "they must hold as many days of the same banks"
        )
    names = [list(frame.columns) for frame in (earlier, later) if hasattr(frame, "columns")]
    if len(names) == 2 and names[0] != names[1]:
        raise DataError("earlier and later have different columns; put them in the same order")
    rule = _rule(len(before), k, min_coverage, min_tail_share)
    both = _one_period(np.hstack([before, after]), rule)
    block = np.s_[: before.shape[1], before.shape[1] :]
    counts = (both.n_days, both.distress_days, both.joint_days, both.distress_days.T)
    return DirectionalDependence(both._verdict[block], *(matrix[block] for matrix in counts))


def l11_path(
    losses: ArrayLike,
    ks: Iterable[int],
    *,
    min_coverage: float = MIN_COVERAGE,
    min_tail_share: float = MIN_TAIL_SHARE,
) -> Floats:
    """L(1,1) as k x bank x bank. Choose k where it levels out."""
    values = _as_panel(losses, "losses", min_banks=2)
    rules = [_rule(len(values), k, min_coverage, min_tail_share) for k in ks]
    return np.array([_one_period(values, rule).l11 for rule in rules])


def rolling_dependence(
    losses: Floats, last_rows: NDArray[np.int64], rule: TailRule
) -> Iterator[tuple[slice, TailDependence]]:
    """The periods that end on these ascending rows, among the banks with a value on that row.

    Yields a slice of `last_rows` and its results, period x bank x bank, a few at a time: ten years
    of a large system would not fit in memory.
    """
    step = max(8, _CELLS_AT_ONCE // losses.shape[1] ** 2)
    for first in range(0, len(last_rows), step):
        part = slice(first, first + step)
        active = ~np.isnan(losses[last_rows[part]])
        yield part, TailDependence(*count_pairs(losses, last_rows[part] + 1, active, rule))


def verdicts(result: TailDependence) -> NDArray[np.int8]:
    """Each pair's `Verdict`."""
    return result._verdict


def mean_over_others(matrices: Floats) -> Floats:
    """Row means of ... x bank x bank, without the diagonal and the skipped pairs."""
    known = ~np.isnan(matrices) & ~np.eye(matrices.shape[-1], dtype=bool)
    return _ratio(np.where(known, matrices, 0.0).cumsum(axis=-1)[..., -1], known.sum(axis=-1))


def _ratio(part: NDArray[np.number], whole: NDArray[np.number]) -> Floats:
    with np.errstate(invalid="ignore"):
        return np.true_divide(part, whole)


def _one_period(values: Floats, rule: TailRule) -> TailDependence:
    everyone = np.ones((1, values.shape[1]), dtype=bool)
    verdict, common, own, joint = count_pairs(values, np.array([len(values)]), everyone, rule)
    return TailDependence(verdict[0], common[0], own[0], joint[0])


def _as_panel(losses: ArrayLike, name: str, min_banks: int = 1) -> Floats:
    values = as_floats_with_gaps(losses, name)
    if values.ndim != 2 or values.shape[1] < min_banks:
        raise DataError(
            f"{name} must have a row per day and a column per bank (at least {min_banks}), "
            f"but has shape {values.shape}"
        )
    return values


def _rule(days: int, k: int, min_coverage: float, min_tail_share: float) -> TailRule:
    if not isinstance(k, Integral) or not 1 <= k < days:
        raise DataError(f"k must be a whole number from 1 to below the {days} days given, not {k}")
    for name, share in (("min_coverage", min_coverage), ("min_tail_share", min_tail_share)):
        if not 0 <= share <= 1:
            raise DataError(f"{name} must be between 0 and 1, not {share}")
    return TailRule(days, int(k), min_coverage, min_tail_share)
