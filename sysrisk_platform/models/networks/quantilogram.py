"""Whether one series' tail days predict another's.

From Han, Linton, Oka and Whang, "The cross-quantilogram: measuring quantile dependence and testing
directional predictability between time series".
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import betaincinv, gammaln

from sysrisk_platform.models.numerics import (
    DataError,
    Floats,
    as_returns,
    as_vector,
    kernel,
    require_aligned,
    require_counts,
    require_probabilities,
)

_Counts = NDArray[np.int32]
_Weights = NDArray[np.int16]
_Indices = NDArray[np.int64]

_FEWEST_TAIL_DAYS = 5
# Beyond this multiple of the expected share of tail days, the quantile is a tie and no tail.
_MOST_TIED = 2
_LONGEST_CLUSTER = 120


@dataclass(frozen=True, eq=False)
class CrossQuantilogram:
    """One entry for each of `lags`."""

    lags: _Indices
    values: Floats
    """The correlation of the target's tail days with the source's, that many rows earlier."""
    partial: Floats
    """The same given the control's tail days at that lag; NaN without a control."""
    low: Floats
    high: Floats
    """The interval around `values`; NaN without draws."""
    floor: Floats
    """What unrelated series exceed no more often than the interval's one side is missed."""
    block_length: float
    """The bootstrap's mean block, in rows."""


def cross_quantilogram(
    source: ArrayLike,
    target: ArrayLike,
    quantile: float = 0.05,
    max_lag: int = 60,
    *,
    control: ArrayLike | None = None,
    control_quantile: float = 0.95,
    draws: int = 1000,
    confidence: float = 0.95,
    seed: int | np.random.Generator = 0,
) -> CrossQuantilogram:
    """Do the days on which `source` is at or below its quantile predict those of `target`?

    Both are returns on the same dates, as is `control`, such as the VIX's change. The interval is
    from a stationary bootstrap that estimates the quantiles anew; `draws=0` leaves it out.
    """
    require_probabilities(
        quantile=quantile, control_quantile=control_quantile, confidence=confidence
    )
    require_counts(max_lag=max_lag, **({"draws": draws} if draws else {}))
    needed = 2 * max_lag + int(_FEWEST_TAIL_DAYS / min(quantile, 1 - quantile))
    leading, following = as_returns(source, "source", needed), as_returns(target, "target", needed)
    require_aligned(source=source, target=target)
    x, y = _hits(leading, quantile, "source"), _hits(following, quantile, "target")
    lags = np.arange(1, max_lag + 1)
    values = _lagged_correlation(y, x, lags)

    partial, low, high = np.full((3, max_lag), np.nan)
    if control is not None:
        state = as_vector(control, "control")
        require_aligned(source=source, control=control)
        partial = _partial(values, y, x, _hits(state, control_quantile, "control"), lags)

    side, block = (1 - confidence) / 2, (_block_length(x) + _block_length(y)) / 2
    counts = _TailCounts(x > 0, y > 0, lags, quantile)
    if draws:
        weights = _bootstrap_weights(len(x), draws, block, np.random.default_rng(seed))
        x_order, y_order = (np.argsort(series, kind="stable") for series in (leading, following))
        resampled = _resampled(x_order, y_order, weights, quantile, max_lag)
        low, high = np.quantile(resampled, [side, 1 - side], axis=1)
        # A bootstrap cannot draw joint days that it has not seen, so with few it is too sure.
        low, high = np.minimum(low, values), np.maximum(high, counts.most_likely(1 - side))
    floor = counts.by_chance(1 - side) * _clustering(x, y)
    return CrossQuantilogram(lags, values, partial, low, high, floor, block)


def _clustering(x: Floats, y: Floats) -> float:
    """Bartlett's factor on the error of a correlation between series whose tail days cluster."""
    lags = np.arange(1, min(len(x) // 10, _LONGEST_CLUSTER) + 1)
    shared = _lagged_correlation(x, x, lags) @ _lagged_correlation(y, y, lags)
    return max(1 + 2 * float(shared), 1) ** 0.5


def _hits(series: Floats, quantile: float, name: str) -> Floats:
    below = series <= np.quantile(series, quantile)
    if not 1 - _MOST_TIED * (1 - quantile) < below.mean() < min(_MOST_TIED * quantile, 1):
        raise DataError(f"{name} has no tail: too many of its values tie at the quantile")
    return np.asarray(below - quantile, float)


def _lagged_products(later: Floats, earlier: Floats, lags: _Indices) -> Floats:
    return np.correlate(np.append(later[1:], np.zeros(lags[-1])), earlier, "valid")


def _early_sums(series: Floats, lags: _Indices) -> Floats:
    """Over the rows that have a row so many lags later."""
    return np.cumsum(series)[len(series) - 1 - lags]


def _lagged_correlation(later: Floats, earlier: Floats, lags: _Indices) -> Floats:
    sizes = _early_sums(later[::-1] ** 2, lags) * _early_sums(earlier**2, lags)
    return np.clip(_lagged_products(later, earlier, lags) / np.sqrt(sizes), -1, 1)


def _partial(values: Floats, y: Floats, x: Floats, control: Floats, lags: _Indices) -> Floats:
    """The entry of the inverse of the three series' moment matrix, written out."""
    with_target = _lagged_correlation(y, control, lags)
    sizes = _early_sums(x**2, lags) * _early_sums(control**2, lags)
    with_source = _early_sums(x * control, lags) / np.sqrt(sizes)
    left = (1 - with_target**2) * (1 - with_source**2)
    scale = np.sqrt(np.where(left > 1e-12, left, np.nan))
    return np.clip((values - with_target * with_source) / scale, -1, 1)


class _TailCounts:
    """The correlation at each lag as a function of the number of joint tail days."""

    def __init__(
        self, x: NDArray[np.bool_], y: NDArray[np.bool_], lags: _Indices, quantile: float
    ) -> None:
        earlier, later = x.astype(float), y.astype(float)
        self._joint = _lagged_products(later, earlier, lags)
        self._x, self._y = _early_sums(earlier, lags), _early_sums(later[::-1], lags)
        self._rows, self._quantile = (len(x) - lags).astype(float), quantile

    def most_likely(self, level: float) -> Floats:
        """Jeffreys' upper limit, for tail days that are independent."""
        share = betaincinv(self._joint + 0.5, self._x - self._joint + 0.5, level)
        return self._correlation(np.maximum(share * self._x, self._joint))

    def by_chance(self, level: float) -> Floats:
        """The hypergeometric quantile; scipy's own takes longer than the whole bootstrap."""
        x, y, rows = (np.rint(counts).astype(int) for counts in (self._x, self._y, self._rows))
        joint = np.arange(x.max() + 1)[:, None]
        cells = np.broadcast_arrays(joint, x - joint, y - joint, rows - x - y + joint)
        log_factorial = gammaln(np.arange(rows[0] + 2))
        logs = -sum(log_factorial.take(cell + 1, mode="clip") for cell in cells)
        chances = np.exp(logs - np.max(logs, axis=0))
        chances /= chances.sum(axis=0)
        return self._correlation((chances.cumsum(axis=0) < level).sum(axis=0).astype(float))

    def _correlation(self, joint: Floats) -> Floats:
        return np.clip(_from_counts(joint, self._x, self._y, self._rows, self._quantile), -1, 1)


@kernel
def _from_counts(joint: Floats, x: Floats, y: Floats, rows: Floats, quantile: float) -> Floats:
    """The correlation of hits, from the numbers of tail days."""
    result = np.empty(len(joint))
    for i in range(len(joint)):
        base, slope = quantile * quantile * rows[i], 1 - 2 * quantile
        product = joint[i] - quantile * (x[i] + y[i]) + base
        result[i] = product / np.sqrt((slope * x[i] + base) * (slope * y[i] + base))
    return result


def _block_length(series: Floats) -> float:
    """Politis and White, "Automatic block-length selection for the dependent bootstrap"."""
    n, centred = len(series), series - series.mean()
    run = max(5, int(np.log10(n)))
    lags = np.arange(1, min(int(np.ceil(np.sqrt(n))) + 2 * run, n - 1) + 1)
    correlations = _lagged_products(centred, centred, lags) / (centred @ centred)
    small = np.abs(correlations) < 2 * np.sqrt(np.log10(n) / n)
    quiet = np.flatnonzero(np.convolve(small, np.ones(run), "valid") == run)
    width = min(2 * max(quiet[0], 1) if len(quiet) else n, lags[-1] - run)
    tapered = np.clip(2 * (1 - lags / width), 0, 1) * correlations
    ratio = 2 * (tapered @ lags) / (1 + 2 * tapered.sum())
    return float(np.clip(np.cbrt(ratio**2 * n), 1, min(3 * np.sqrt(n), n / 3)))


def _bootstrap_weights(rows: int, draws: int, block: float, rng: np.random.Generator) -> _Weights:
    """Row x draw: how often the stationary bootstrap takes each row."""
    seed = int(rng.integers(2**62))
    return _count_blocks(rows, draws, 1 / np.log1p(-min(1 / block, 1 - 1e-12)), seed)


@kernel
def _count_blocks(rows: int, draws: int, per_log: float, seed: int) -> _Weights:
    """Marks where each block starts and ends, then sums. The generator is SplitMix64."""
    weights = np.zeros((rows, draws), np.int16)
    state = np.uint64(seed)
    for draw in range(draws):
        left = rows
        while left > 0:
            state += np.uint64(0x9E3779B97F4A7C15)
            bits = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
            bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
            bits ^= bits >> np.uint64(31)
            start = (np.int64(bits >> np.uint64(32)) * rows) >> 32
            uniform = (np.int64(bits & np.uint64(0xFFFFFFFF)) + 0.5) / 2.0**32
            length = min(1 + int(np.log(uniform) * per_log), left)
            weights[start, draw] += 1
            weights[(start + length) % rows, draw] -= 1
            # A block that runs past the last row goes on from the first.
            weights[0, draw] += start + length >= rows
            left -= length
    for t in range(1, rows):
        for draw in range(draws):
            weights[t, draw] += weights[t - 1, draw]
    return weights


@kernel
def _resampled(
    x_order: _Indices, y_order: _Indices, weights: _Weights, quantile: float, max_lag: int
) -> Floats:
    """Lag x draw. A draw's tail is its lowest rows until their weights reach the quantile.

    All draws walk up the sorted rows together, and only as far as the tail goes.
    """
    days, draws = weights.shape
    y_weights, place = np.empty_like(weights), np.full(days, -1)
    y_tail = np.zeros(draws, np.int32)
    for rank, t in enumerate(y_order):
        place[t], open_draws = rank, 0
        for d in range(draws):
            inside = y_tail[d] < quantile * days
            y_weights[rank, d] = weights[t, d] * inside
            y_tail[d] += weights[t, d] * inside
            open_draws += inside
        if not open_draws:
            break
    result, rows = np.empty((max_lag, draws)), np.full(draws, float(days))
    x_tail, joint, wanted = np.zeros_like(y_tail), np.zeros_like(y_tail), np.zeros_like(y_tail)
    for lag in range(1, max_lag + 1):
        for d in range(draws):
            rows[d] -= weights[lag - 1, d]
            y_tail[d] -= y_weights[place[lag - 1], d] if place[lag - 1] >= 0 else 0
            x_tail[d], joint[d], wanted[d] = 0, 0, np.ceil(quantile * rows[d])
        for earlier in x_order:
            later = earlier + lag
            if later < days:
                if place[later] >= 0:
                    _add_while_open(joint, y_weights[place[later]], x_tail, wanted)
                if not _fill(x_tail, weights[later], wanted):
                    break
        result[lag - 1] = _from_counts(
            joint.astype(np.float64),
            x_tail.astype(np.float64),
            y_tail.astype(np.float64),
            rows,
            quantile,
        )
    return result


@kernel
def _add_while_open(total: _Counts, weights: _Weights, tail: _Counts, wanted: _Counts) -> None:
    for d in range(len(total)):
        total[d] += weights[d] * (tail[d] < wanted[d])


@kernel
def _fill(tail: _Counts, weights: _Weights, wanted: _Counts) -> bool:
    """Add a row to the tails that are not full. Returns whether there were any."""
    any_open = False
    for d in range(len(tail)):
        is_open = tail[d] < wanted[d]
        tail[d] += weights[d] * is_open
        any_open |= is_open
    return any_open
