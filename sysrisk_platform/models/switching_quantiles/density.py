"""The posterior density of the two-regime quantile regression, and its gradient, for many chains.

A point is a `lane_array` with a column per chain. Each regime has a block of rows: its
coefficients, its log scale, and the logit of its staying probability. The regimes are summed out by
Hamilton's filter (equations A.1 to A.4 of Liu), starting from even odds.
"""

from typing import NamedTuple

import numpy as np

from sysrisk_platform.models.numerics import (
    WIDTH,
    Floats,
    Singles,
    binary_exponent,
    if_greater,
    kernel,
    lane_array,
    load,
    power_of_two,
    repeat,
    significand,
    store,
)

# The prior. A coefficient's values in the two regimes are bivariate Student t, the scales are
# inverse gamma, and the staying probabilities are Beta(STAY_SHAPE, STAY_SHAPE).
COEF_FREEDOM, COEF_CORRELATION = 4.0, 0.5
SCALE_SHAPE = 2.0
STAY_SHAPE = 2.0

# Observations taken together. Their two residuals each fill the vector registers.
_BLOCK = 4
# Losses are counted in bits, so that a ratio of densities is a power of two.
_BITS = 1 / np.log(2)
# A larger gap between the regimes' losses changes no digit, and a block's product could overflow.
_LARGEST_GAP = 30.0
# Beyond this logit the prior has a mass of 5e-8, and a likelihood could underflow.
_LARGEST_LOGIT = 9.0
# Of a scale; `power_of_two` would wrap around.
_LARGEST_LOG = 40.0
# Rows of `Target.terms`, each followed by the second regime's.
_INVERSE_SCALE, _STAY, _STAY_SCORE, _WEEKS = 0, 2, 4, 6
_LOSS, _PRODUCT, _EXPONENT, _TAILS = 8, 9, 10, 11


class Target(NamedTuple):
    """The data and the prior, and room to work in."""

    data: Singles
    """Block x column x observation: the regressors, minus the response, and 1 for a real row."""
    n_obs: int
    """Those that are real."""
    tau: float
    prior_precision: Singles
    """The diagonal of each coefficient's 2 x 2 precision matrix."""
    prior_scale: float
    terms: Singles
    weights: Singles
    sums: Singles
    """Like `weights`, two rows for each column of `data`."""
    trail: Singles
    """Three rows for each observation: both regimes' residuals, and the filtered probability."""


def make_target(y: Floats, X: Floats, tau: float, coef_width: Floats, scale_mean: float) -> Target:
    rows = np.pad(np.column_stack([X, -y, np.ones(len(y))]), ((0, -len(y) % _BLOCK), (0, 0)))
    columns = rows.shape[1]
    return Target(
        np.ascontiguousarray(rows.reshape(-1, _BLOCK, columns).transpose(0, 2, 1), np.float32),
        len(y),
        float(tau),
        (1 / (coef_width**2 * (1 - COEF_CORRELATION**2))).astype(np.float32),
        float(scale_mean * (SCALE_SHAPE - 1)),
        lane_array(_TAILS + 1),
        lane_array(2 * columns),
        lane_array(2 * columns),
        lane_array(3 * len(rows)),
    )


@kernel
def _filter(target: Target, point: Singles) -> None:
    """Fill the trail. Its residuals are the losses that they would be above the quantile."""
    data, terms, weights, trail = target.data, target.terms, target.weights, target.trail
    real, size = data.shape[1] - 1, len(point) // 2
    below = repeat((target.tau - 1) / target.tau)
    wider = (load(point, 2 * size - 2) - load(point, size - 2)) * _BITS
    enter = 1 - load(terms, _STAY)
    persistence = load(terms, _STAY + 1) - enter
    # `predicted` is a probability times `product`, so that no step waits for a division.
    predicted, product, exponent, loss = repeat(0.5), repeat(1.0), repeat(0.0), repeat(0.0)
    for block in range(len(data)):
        a1 = a2 = b1 = b2 = c1 = c2 = d1 = d2 = repeat(0.0)
        for j in range(real):
            first, second = load(weights, 2 * j), load(weights, 2 * j + 1)
            a1, a2 = a1 + data[block, j, 0] * first, a2 + data[block, j, 0] * second
            b1, b2 = b1 + data[block, j, 1] * first, b2 + data[block, j, 1] * second
            c1, c2 = c1 + data[block, j, 2] * first, c2 + data[block, j, 2] * second
            d1, d2 = d1 + data[block, j, 3] * first, d2 + data[block, j, 3] * second
        row = 3 * _BLOCK * block
        store(trail, row, a1)
        store(trail, row + 1, a2)
        store(trail, row + 3, b1)
        store(trail, row + 4, b2)
        store(trail, row + 6, c1)
        store(trail, row + 7, c2)
        store(trail, row + 9, d1)
        store(trail, row + 10, d2)
        block_loss = repeat(0.0)
        for t in range(_BLOCK):
            first, second = load(trail, row + 3 * t), load(trail, row + 3 * t + 1)
            first = if_greater(first, first * below, first, first * below)
            second = if_greater(second, second * below, second, second * below)
            second += data[block, real, t] * wider
            first = if_greater(second + _LARGEST_GAP, first, first, second + _LARGEST_GAP)
            block_loss += first
            gap = first - second
            joint = predicted * power_of_two(if_greater(gap, -_LARGEST_GAP, gap, -_LARGEST_GAP))
            product = joint + (product - predicted)
            store(trail, row + 3 * t + 2, joint / product)
            predicted = enter * product + persistence * joint
        loss += block_loss
        exponent += binary_exponent(product)
        predicted *= significand(product) / product
        product = significand(product)
    store(terms, _LOSS, loss)
    store(terms, _PRODUCT, product)
    store(terms, _EXPONENT, exponent)


@kernel
def _smooth(target: Target) -> None:
    """Differentiate the filter backwards, and sum each column times its residuals' scores."""
    data, terms, sums, trail = target.data, target.terms, target.sums, target.trail
    real, above, below = data.shape[1] - 1, repeat(target.tau), repeat(target.tau - 1)
    enter = 1 - load(terms, _STAY)
    persistence = load(terms, _STAY + 1) - enter
    for j in range(len(sums)):
        store(sums, j, 0.0)
    # The derivative of the log-likelihood by the next predicted probability.
    ahead = by_entering = by_staying = second_weeks = repeat(0.0)
    for block in range(len(data) - 1, -1, -1):
        row = 3 * _BLOCK * block
        for t in range(_BLOCK - 1, -1, -1):
            filtered = load(trail, row + 3 * t + 2)
            by_entering += ahead
            by_staying += ahead * filtered
            smoothed = filtered + ahead * (persistence * (filtered - filtered * filtered))
            predicted = enter + persistence * load(trail, max(row + 3 * t - 1, 2))
            ahead = (smoothed - predicted) * (1 / (predicted - predicted * predicted))
            second_weeks += data[block, real, t] * smoothed
            first, second = load(trail, row + 3 * t), load(trail, row + 3 * t + 1)
            first = if_greater(first, 0, above, below)
            store(trail, row + 3 * t, first - first * smoothed)
            store(trail, row + 3 * t + 1, smoothed * if_greater(second, 0, above, below))
        a1, b1, c1, d1 = (
            load(trail, row),
            load(trail, row + 3),
            load(trail, row + 6),
            load(trail, row + 9),
        )
        a2, b2, c2, d2 = (
            load(trail, row + 1),
            load(trail, row + 4),
            load(trail, row + 7),
            load(trail, row + 10),
        )
        for j in range(real):
            a, b, c, d = data[block, j, 0], data[block, j, 1], data[block, j, 2], data[block, j, 3]
            store(sums, 2 * j, load(sums, 2 * j) + a * a1 + b * b1 + c * c1 + d * d1)
            store(sums, 2 * j + 1, load(sums, 2 * j + 1) + a * a2 + b * b2 + c * c2 + d * d2)
    store(terms, _STAY_SCORE, by_staying - by_entering)
    store(terms, _STAY_SCORE + 1, by_staying)
    store(terms, _WEEKS, target.n_obs - second_weeks)
    store(terms, _WEEKS + 1, second_weeks)


@kernel
def differentiate(target: Target, point: Singles, score: Singles) -> None:
    """The gradient of the log posterior."""
    terms, count, size = target.terms, len(target.prior_precision), len(point) // 2
    for regime in range(2):
        row = regime * size
        inverse_scale = power_of_two(load(point, row + count) * -_BITS)
        store(terms, _INVERSE_SCALE + regime, inverse_scale)
        store(terms, _STAY + regime, 1 / (1 + power_of_two(load(point, row + count + 1) * -_BITS)))
        unit = inverse_scale * (-target.tau * _BITS)
        for j in range(count):
            store(target.weights, 2 * j + regime, load(point, row + j) * unit)
        store(target.weights, 2 * count + regime, unit)
    _filter(target, point)
    _smooth(target)
    tails = repeat(1.0)
    for regime in range(2):
        inverse_scale, stay = load(terms, _INVERSE_SCALE + regime), load(terms, _STAY + regime)
        loss = 0 - load(target.sums, 2 * count + regime)
        for j in range(count):
            row, precision = regime * size + j, target.prior_precision[j]
            value, twin = load(point, row), load(point, (1 - regime) * size + j)
            square = precision * (value * value + twin * (twin - 2 * COEF_CORRELATION * value))
            prior = precision * (COEF_FREEDOM + 2) * (value - COEF_CORRELATION * twin)
            prior = prior / (COEF_FREEDOM + square)
            store(score, row, load(target.sums, 2 * j + regime) * inverse_scale - prior)
            loss -= value * load(target.sums, 2 * j + regime)
            if regime:
                tails *= 1 + square * (1 / COEF_FREEDOM)
        row = regime * size + count
        weeks = load(terms, _WEEKS + regime) + SCALE_SHAPE
        store(score, row, (loss + target.prior_scale) * inverse_scale - weeks)
        prior = STAY_SHAPE * (1 - 2 * stay)
        store(score, row + 1, load(terms, _STAY_SCORE + regime) * stay * (1 - stay) + prior)
    store(terms, _TAILS, tails)


@kernel
def log_posteriors(target: Target, point: Singles, densities: Floats) -> None:
    """Each chain's log density, up to a constant, after `differentiate`."""
    terms, count, size = target.terms, len(target.prior_precision), len(point) // 2
    for lane in range(WIDTH):
        total = (np.float64(terms[_EXPONENT, lane]) - terms[_LOSS, lane]) / _BITS
        total -= target.n_obs * np.float64(point[count, lane])
        total += np.log(terms[_PRODUCT, lane]) - (COEF_FREEDOM / 2 + 1) * np.log(
            terms[_TAILS, lane]
        )
        for regime in range(2):
            row, stay = regime * size + count, terms[_STAY + regime, lane]
            total -= SCALE_SHAPE * point[row, lane]
            total -= target.prior_scale * terms[_INVERSE_SCALE + regime, lane]
            total += STAY_SHAPE * np.log(stay * (np.float32(1) - stay))
            if abs(point[row + 1, lane]) > _LARGEST_LOGIT or abs(point[row, lane]) > _LARGEST_LOG:
                total = -np.inf
        densities[lane] = total
