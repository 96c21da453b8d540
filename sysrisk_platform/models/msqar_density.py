"""The posterior density of the two-regime quantile regression, and its gradient, for many chains.

A point is a `lane_array` with a column per chain. Each regime has a block of rows: its
coefficients, its log scale, and the logit of its staying probability. The regimes are summed out by
Hamilton's filter (equations A.1 to A.4 of Liu), starting from even odds.
"""

from typing import NamedTuple

import numpy as np

from sysrisk_platform.models._arrays import Floats
from sysrisk_platform.models._kernel import kernel
from sysrisk_platform.models._lanes import (
    WIDTH,
    Singles,
    binary_exponent,
    if_greater,
    lane_array,
    load,
    repeat,
    significand,
    store,
)

# The prior. A coefficient's values in the two regimes are bivariate Student t, the scales are
# inverse gamma, and the staying probabilities are Beta(STAY_SHAPE, STAY_SHAPE).
COEF_FREEDOM, COEF_CORRELATION = 4.0, 0.5
SCALE_SHAPE = 2.0
STAY_SHAPE = 2.0

# The gradient is summed for this many regressors at once, which fills the vector registers.
_COLUMNS_AT_ONCE = 3
# Beyond this logit the prior has a mass of 5e-8, and a likelihood could underflow.
_LARGEST_LOGIT = 9.0
# Rows of `Target.terms`, each followed by the second regime's.
_INVERSE_SCALE, _STAY, _STAY_SCORE, _LOSS, _WEEKS = 0, 2, 4, 6, 8
_LOG_SUM, _PRODUCT, _EXPONENT = 10, 11, 12


class Target(NamedTuple):
    """The data and the prior, and room to work in."""

    response: Singles
    regressors: Singles
    """Padded with columns of zeros to a multiple of `_COLUMNS_AT_ONCE`."""
    tau: float
    prior_precision: Floats
    """The diagonal of each coefficient's 2 x 2 precision matrix."""
    prior_scale: float
    terms: Singles
    coefficients: Singles
    trail: Singles
    """Three rows for each observation: both regimes' residuals, and the filtered probability."""


def make_target(y: Floats, X: Floats, tau: float, coef_width: Floats, scale_mean: float) -> Target:
    padded = np.pad(X, ((0, 0), (0, -X.shape[1] % _COLUMNS_AT_ONCE)))
    return Target(
        y.astype(np.float32),
        np.ascontiguousarray(padded, np.float32),
        float(tau),
        1 / (coef_width**2 * (1 - COEF_CORRELATION**2)),
        float(scale_mean * (SCALE_SHAPE - 1)),
        lane_array(_EXPONENT + 1),
        lane_array(2 * padded.shape[1]),
        lane_array(3 * len(y)),
    )


@kernel
def _fill_residuals(target: Target, point: Singles) -> None:
    """Residuals in units of their regime's scale."""
    y, X, terms, trail = target.response, target.regressors, target.terms, target.trail
    scaled, block = target.coefficients, len(point) // 2
    for regime in range(2):
        for j in range(X.shape[1]):
            value = load(point, regime * block + j) if j < block - 2 else repeat(0.0)
            store(scaled, 2 * j + regime, value * load(terms, _INVERSE_SCALE + regime))
    for t in range(len(y)):
        first = y[t] * load(terms, _INVERSE_SCALE)
        second = y[t] * load(terms, _INVERSE_SCALE + 1)
        for group in range(X.shape[1] // _COLUMNS_AT_ONCE):
            for offset in range(_COLUMNS_AT_ONCE):
                j = group * _COLUMNS_AT_ONCE + offset
                first -= X[t, j] * load(scaled, 2 * j)
                second -= X[t, j] * load(scaled, 2 * j + 1)
        store(trail, 3 * t, first)
        store(trail, 3 * t + 1, second)


@kernel
def _weigh(target: Target, point: Singles) -> None:
    """Leave in the trail the smaller density over the larger, negated if it is the second's."""
    tau, trail, block = target.tau, target.trail, len(point) // 2
    first_log_scale, second_log_scale = load(point, block - 2), load(point, 2 * block - 2)
    log_sum = repeat(0.0)
    for t in range(len(target.response)):
        first, second = load(trail, 3 * t), load(trail, 3 * t + 1)
        first = first * if_greater(first, 0, tau, tau - 1) + first_log_scale
        second = second * if_greater(second, 0, tau, tau - 1) + second_log_scale
        least = if_greater(first, second, second, first)
        log_sum -= least
        # exp(-gap) as the 16th power of a Taylor polynomial, within 2e-6 of it for every gap.
        x = (if_greater(first, second, first, second) - least) * (1 / 16)
        x = if_greater(x, 1.5, 1.5, x)
        square = x * x
        ratio = 1 - x + square * (1 / 2 - x * (1 / 6) + square * (1 / 24 - x * (1 / 120)))
        for _ in range(4):
            ratio *= ratio
        store(trail, 3 * t + 2, if_greater(first, second, ratio, 0 - ratio))
    store(target.terms, _LOG_SUM, log_sum)


@kernel
def _filter(target: Target) -> None:
    """Turn each ratio in the trail into the filtered probability of the second regime."""
    terms, trail = target.terms, target.trail
    enter = 1 - load(terms, _STAY)
    persistence = load(terms, _STAY + 1) - enter
    predicted, product, exponent = repeat(0.5), repeat(1.0), repeat(0.0)
    for t in range(len(target.response)):
        ratio = load(trail, 3 * t + 2)
        joint = predicted * if_greater(ratio, 0, 1, 0 - ratio)
        density = joint + (1 - predicted) * if_greater(ratio, 0, ratio, 1)
        filtered = joint / density
        store(trail, 3 * t + 2, filtered)
        predicted = enter + persistence * filtered
        product *= density
        if t % 8 == 7:
            exponent += binary_exponent(product)
            product = significand(product)
    store(terms, _PRODUCT, product)
    store(terms, _EXPONENT, exponent)


@kernel
def _smooth(target: Target) -> None:
    """Differentiate the filter backwards. Each residual in the trail becomes its score."""
    tau, terms, trail, n = target.tau, target.terms, target.trail, len(target.response)
    enter = 1 - load(terms, _STAY)
    persistence = load(terms, _STAY + 1) - enter
    # The derivative of the log-likelihood by the next predicted probability.
    ahead = repeat(0.0)
    by_first_stay = by_second_stay = first_loss = second_loss = second_weeks = repeat(0.0)
    for t in range(n - 1, -1, -1):
        filtered = load(trail, 3 * t + 2)
        by_first_stay -= ahead * (1 - filtered)
        by_second_stay += ahead * filtered
        smoothed = filtered + ahead * (persistence * filtered * (1 - filtered))
        if t > 0:
            predicted = enter + persistence * load(trail, 3 * t - 1)
            ahead = (smoothed - predicted) * (1 / (predicted * (1 - predicted)))
        first, second = load(trail, 3 * t), load(trail, 3 * t + 1)
        first_score = (1 - smoothed) * if_greater(first, 0, tau, tau - 1)
        second_score = smoothed * if_greater(second, 0, tau, tau - 1)
        store(trail, 3 * t, first_score)
        store(trail, 3 * t + 1, second_score)
        first_loss += first_score * first
        second_loss += second_score * second
        second_weeks += smoothed
    store(terms, _STAY_SCORE, by_first_stay)
    store(terms, _STAY_SCORE + 1, by_second_stay)
    store(terms, _LOSS, first_loss)
    store(terms, _LOSS + 1, second_loss)
    store(terms, _WEEKS, n - second_weeks)
    store(terms, _WEEKS + 1, second_weeks)


@kernel
def _sum_scores(target: Target) -> None:
    """Overwrite `coefficients` with each regressor's sum of scores in each regime."""
    X, trail, sums = target.regressors, target.trail, target.coefficients
    for j in range(0, X.shape[1], _COLUMNS_AT_ONCE):
        a1 = a2 = b1 = b2 = c1 = c2 = repeat(0.0)
        for t in range(len(X)):
            first, second = load(trail, 3 * t), load(trail, 3 * t + 1)
            a1, a2 = a1 + X[t, j] * first, a2 + X[t, j] * second
            b1, b2 = b1 + X[t, j + 1] * first, b2 + X[t, j + 1] * second
            c1, c2 = c1 + X[t, j + 2] * first, c2 + X[t, j + 2] * second
        store(sums, 2 * j, a1)
        store(sums, 2 * j + 1, a2)
        store(sums, 2 * j + 2, b1)
        store(sums, 2 * j + 3, b2)
        store(sums, 2 * j + 4, c1)
        store(sums, 2 * j + 5, c2)


@kernel
def differentiate(target: Target, point: Singles, score: Singles) -> None:
    """The gradient of the log posterior."""
    terms, count, block = target.terms, len(target.prior_precision), len(point) // 2
    for regime in range(2):
        row = regime * block + count
        for lane in range(WIDTH):
            terms[_INVERSE_SCALE + regime, lane] = np.exp(-point[row, lane])
            terms[_STAY + regime, lane] = 1 / (1 + np.exp(-point[row + 1, lane]))
    # Short loops, one after another, run faster than one whose steps all wait for each other.
    _fill_residuals(target, point)
    _weigh(target, point)
    _filter(target)
    _smooth(target)
    _sum_scores(target)
    for regime in range(2):
        inverse_scale, stay = load(terms, _INVERSE_SCALE + regime), load(terms, _STAY + regime)
        for j in range(count):
            row, precision = regime * block + j, target.prior_precision[j]
            value, twin = load(point, row), load(point, (1 - regime) * block + j)
            square = precision * (value * value + twin * (twin - 2 * COEF_CORRELATION * value))
            prior = precision * (COEF_FREEDOM + 2) * (value - COEF_CORRELATION * twin)
            prior = prior / (COEF_FREEDOM + square)
            store(score, row, load(target.coefficients, 2 * j + regime) * inverse_scale - prior)
        row = regime * block + count
        prior = target.prior_scale * inverse_scale - SCALE_SHAPE
        store(score, row, load(terms, _LOSS + regime) - load(terms, _WEEKS + regime) + prior)
        prior = STAY_SHAPE * (1 - 2 * stay)
        store(score, row + 1, load(terms, _STAY_SCORE + regime) * stay * (1 - stay) + prior)


@kernel
def log_posterior(target: Target, point: Singles, lane: int) -> float:
    """One chain's log density, up to a constant, after `differentiate`."""
    terms, count, block = target.terms, len(target.prior_precision), len(point) // 2
    total = terms[_LOG_SUM, lane] + np.log(2.0) * terms[_EXPONENT, lane]
    total += np.log(terms[_PRODUCT, lane])
    tails = 1.0
    for j in range(count):
        value, twin = point[j, lane], point[block + j, lane]
        square = value * value + twin * (twin - 2 * COEF_CORRELATION * value)
        tails *= 1 + target.prior_precision[j] * square / COEF_FREEDOM
    total -= (COEF_FREEDOM + 2) / 2 * np.log(tails)
    for regime in range(2):
        row, stay = regime * block + count, terms[_STAY + regime, lane]
        if abs(point[row + 1, lane]) > _LARGEST_LOGIT:
            return -np.inf
        total -= SCALE_SHAPE * point[row, lane]
        total -= target.prior_scale * terms[_INVERSE_SCALE + regime, lane]
        total += STAY_SHAPE * np.log(stay * (1 - stay))
    return total
