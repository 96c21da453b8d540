"""Log-likelihoods of the GTARCH and DCC models for `WIDTH` parameter vectors at a time.

Single precision doubles the speed, and errs by about 0.01 in the log-likelihood of ten years, which
a sampler does not notice. Logarithms are taken once, of a product whose binary exponent is kept
apart.
"""

import math

import numpy as np

from sysrisk_platform.models.numerics import (
    WIDTH,
    Floats,
    Singles,
    binary_exponent,
    if_greater,
    kernel,
    load,
    repeat,
    significand,
    square_root,
    store,
)

from .spans import Positions

# A product of this many variances stays in range if each is within 1e9 times the sample's.
_DAYS_PER_PRODUCT = 4
_LOG_2 = math.log(2)


@kernel
def _gather(points: Floats, normals: Floats, limits: Floats) -> Positions:
    """The columns that lie in the region; no lane is spent on the others."""
    inside, count = np.empty(points.shape[1], np.int64), 0
    for column in range(points.shape[1]):
        allowed = True
        for row in range(len(limits)):
            height = 0.0
            for i in range(len(points)):
                height += normals[row, i] * points[i, column]
            allowed &= height >= limits[row]
        inside[count] = column
        count += allowed
    return inside[:count]


@kernel
def _half_deviance(sums: Singles, lane: int) -> float:
    """From a sum, and a product's exponent and significand, in rows 0 to 2."""
    total = float(sums[0, lane]) + float(sums[1, lane]) * _LOG_2 + math.log(sums[2, lane])
    return total / 2 if abs(total) < np.inf else np.inf


@kernel
def _garch_sums(returns: Singles, backcast: float, work: Singles) -> None:
    """Replace the six parameters in `work` by the sums that `_half_deviance` takes."""
    mu, omega, a1, a2 = load(work, 0), load(work, 1), load(work, 2), load(work, 3)
    b1, b2 = load(work, 4), load(work, 5)
    h = omega + (a1 + a2 + b1 + b2) * (backcast / 2)
    total, exponent, product = repeat(0), repeat(0), repeat(1)
    top, bottom = repeat(0), repeat(1)
    for t in range(len(returns)):
        e = returns[t] - mu
        square = e * e
        top, bottom = top * h + square * bottom, bottom * h
        shock = omega + if_greater(0, e, a1, a2) * square
        h = shock + if_greater(0, e, b1, b2) * h
        if (len(returns) - 1 - t) & (_DAYS_PER_PRODUCT - 1) == 0:
            total, product = total + top / bottom, product * bottom
            exponent, product = exponent + binary_exponent(product), significand(product)
            top, bottom = repeat(0), repeat(1)
    store(work, 0, total)
    store(work, 1, exponent)
    store(work, 2, product)


@kernel
def garch_log_posteriors(
    returns: Singles,
    backcast: float,
    sources: Positions,
    normals: Floats,
    limits: Floats,
    precisions: Floats,
    points: Floats,
) -> Floats:
    """Up to a constant, for each column of free parameters, under centred normal priors."""
    result, work = np.full(points.shape[1], -np.inf), np.empty((6, WIDTH), np.float32)
    inside = _gather(points, normals, limits)
    for first in range(0, len(inside), WIDTH):
        for lane in range(WIDTH):
            column = inside[min(first + lane, len(inside) - 1)]
            for i in range(6):
                work[i, lane] = points[sources[i], column]
        _garch_sums(returns, backcast, work)
        for lane in range(min(WIDTH, len(inside) - first)):
            column, penalty = inside[first + lane], 0.0
            for i in range(len(points)):
                penalty += precisions[i] * points[i, column] ** 2 / 2
            result[column] = -_half_deviance(work, lane) - penalty
    return result


@kernel
def _dcc_sums(bank: Singles, market: Singles, target: Singles, work: Singles) -> None:
    """Replace a and b in `work` by the sums that `_half_deviance` takes."""
    a, b = load(work, 0), load(work, 1)
    q11, q22, q12 = load(target, 0), load(target, 1), load(target, 2)
    rest = 1 - a - b
    c11, c22, c12 = rest * q11, rest * q22, rest * q12
    total, exponent, product = repeat(0), repeat(0), repeat(1)
    for t in range(len(bank)):
        own, common = load(bank, t), load(market, t)
        x11, x22, x12 = own * own, common * common, own * common
        scale = q11 * q22
        inverse = 1 / if_greater(scale, q12 * q12, scale - q12 * q12, 0)
        total += ((x11 + x22) * q12 - 2 * x12 * square_root(scale)) * q12 * inverse
        product *= scale * inverse
        if t & (_DAYS_PER_PRODUCT - 1) == 0:
            exponent, product = exponent + binary_exponent(product), significand(product)
        q11, q22, q12 = c11 + a * x11 + b * q11, c22 + a * x22 + b * q22, c12 + a * x12 + b * q12
    store(work, 0, total)
    store(work, 1, 0 - exponent)
    store(work, 2, 1 / product)


@kernel
def dcc_logliks(bank: Singles, market: Singles, target: Singles, points: Floats) -> Floats:
    """For each column of allowed a and b. Column k takes lane k modulo `WIDTH` of the data."""
    count = points.shape[1]
    result, work = np.empty(count), np.empty((3, WIDTH), np.float32)
    for first in range(0, count, WIDTH):
        for lane in range(WIDTH):
            column = min(first + lane, count - 1)
            work[0, lane], work[1, lane] = points[0, column], points[1, column]
        _dcc_sums(bank, market, target, work)
        for lane in range(min(WIDTH, count - first)):
            result[first + lane] = -_half_deviance(work, lane)
    return result
