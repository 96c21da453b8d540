"""The compiled loops of the GTARCH model.

Parameters are always all six: mu, omega, a1, a2, b1, b2. Kernels that take many parameter vectors
hold them as 6 x lane and loop over lanes innermost, which compiles to vector instructions. The
first day's variance is `omega + persistence * backcast`.
"""

import math

import numpy as np

from sysrisk_platform.models._arrays import Floats
from sysrisk_platform.models._kernel import kernel, vector_kernel

_LOG_2PI = math.log(2 * math.pi)
# One logarithm serves this many days. Variances of 1e-9 to 1e9 times the sample's keep the product
# in range.
_DAYS_PER_LOG = 32
_DAYS_PER_PASS = 8
_LANES = 64


@kernel
def filter_variances(returns: Floats, params: Floats, backcast: float) -> Floats:
    """(Days + 1) x lane: each day's variance given the days before, then the next day's."""
    lanes = params.shape[1]
    variances = np.empty((len(returns) + 1, lanes))
    mu, omega, a1, a2, b1, b2 = params[0], params[1], params[2], params[3], params[4], params[5]
    for k in range(lanes):
        variances[0, k] = omega[k] + (a1[k] + a2[k] + b1[k] + b2[k]) / 2 * backcast
    for t in range(len(returns)):
        value, today, tomorrow = returns[t], variances[t], variances[t + 1]
        for k in range(lanes):
            e = value - mu[k]
            after_fall = a1[k] * e * e + b1[k] * today[k]
            after_rise = a2[k] * e * e + b2[k] * today[k]
            tomorrow[k] = omega[k] + (after_fall if e < 0 else after_rise)
    return variances


@vector_kernel
def logliks(returns: Floats, params: Floats, backcast: float) -> Floats:
    """The log-likelihood of each lane, for returns of about unit variance."""
    days, count = len(returns), params.shape[1]
    result = np.empty(count)
    # Rows at constant offsets in one buffer let the compiler prove that they do not overlap.
    work = np.empty(10 * _LANES)
    variance, top, bottom, total = 6 * _LANES, 7 * _LANES, 8 * _LANES, 9 * _LANES
    whole_days = days - days % _DAYS_PER_PASS
    for first in range(0, count, _LANES):
        for k in range(_LANES):
            for i in range(6):
                work[i * _LANES + k] = params[i, min(first + k, count - 1)]
            weights = work[2 * _LANES + k] + work[3 * _LANES + k]
            weights += work[4 * _LANES + k] + work[5 * _LANES + k]
            work[variance + k] = work[_LANES + k] + weights / 2 * backcast
            work[top + k], work[bottom + k], work[total + k] = 0.0, 1.0, 0.0
        for t in range(0, whole_days, _DAYS_PER_PASS):
            batch = returns[t : t + _DAYS_PER_PASS]
            for k in range(_LANES):
                state = work[variance + k], work[top + k], work[bottom + k]
                for j in range(_DAYS_PER_PASS):
                    state = _add_day(state, batch[j], work, k)
                work[variance + k], work[top + k], work[bottom + k] = state
            if t % _DAYS_PER_LOG == 0:
                for k in range(_LANES):
                    work[total + k] += work[top + k] / work[bottom + k] + math.log(work[bottom + k])
                    work[top + k], work[bottom + k] = 0.0, 1.0
        for k in range(min(_LANES, count - first)):
            state = work[variance + k], work[top + k], work[bottom + k]
            for t in range(whole_days, days):
                state = _add_day(state, returns[t], work, k)
            deviance = work[total + k] + state[1] / state[2] + math.log(state[2])
            result[first + k] = -(deviance + days * _LOG_2PI) / 2 if deviance < np.inf else -np.inf
    return result


@vector_kernel
def _add_day(
    state: tuple[float, float, float], value: float, work: Floats, k: int
) -> tuple[float, float, float]:
    """The sum of e^2 / h is kept as one fraction, whose denominator is the product of the h."""
    h, top, bottom = state
    a1, a2 = work[2 * _LANES + k], work[3 * _LANES + k]
    b1, b2 = work[4 * _LANES + k], work[5 * _LANES + k]
    e = value - work[k]
    a, b = (a1, b1) if e < 0 else (a2, b2)
    return work[_LANES + k] + a * (e * e) + b * h, top * h + (e * e) * bottom, bottom * h


@vector_kernel
def _dot(left: Floats, right: Floats) -> float:
    total = 0.0
    for t in range(len(left)):
        total += left[t] * right[t]
    return total


@vector_kernel
def _weighted_dot(left: Floats, right: Floats, weights: Floats) -> float:
    total = 0.0
    for t in range(len(left)):
        total += left[t] * right[t] * weights[t]
    return total


@vector_kernel
def variance_slopes(returns: Floats, params: Floats, backcast: float) -> tuple[Floats, Floats]:
    """Each day's variance, and its 6 x day derivatives."""
    days = len(returns)
    variances, slopes = np.empty(days), np.empty((6, days))
    mu, omega, a1, a2, b1, b2 = params[0], params[1], params[2], params[3], params[4], params[5]
    h = omega + (a1 + a2 + b1 + b2) / 2 * backcast
    d_mu, d_omega = 0.0, 1.0
    d_a1 = d_a2 = d_b1 = d_b2 = backcast / 2
    for t in range(days):
        variances[t], slopes[0, t], slopes[1, t] = h, d_mu, d_omega
        slopes[2, t], slopes[3, t], slopes[4, t], slopes[5, t] = d_a1, d_a2, d_b1, d_b2
        e = returns[t] - mu
        # Arithmetic, because the processor cannot predict a branch on a return's sign.
        fell = 0.5 - math.copysign(0.5, e)
        rose = 1 - fell
        a, b = fell * a1 + rose * a2, fell * b1 + rose * b2
        d_mu, d_omega = b * d_mu - 2 * a * e, b * d_omega + 1
        d_a1, d_a2 = b * d_a1 + fell * e * e, b * d_a2 + rose * e * e
        d_b1, d_b2 = b * d_b1 + fell * h, b * d_b2 + rose * h
        h = (omega + a * e * e) + b * h
    return variances, slopes


@vector_kernel
def derivatives(returns: Floats, params: Floats, backcast: float) -> tuple[float, Floats, Floats]:
    """The log-likelihood, its gradient and its Hessian, for returns of about unit variance."""
    days = len(returns)
    variances, slopes = variance_slopes(returns, params, backcast)
    # The day's log density differentiated by h, by h twice, and by h and mu.
    by_h, by_h_h, by_h_mu = np.empty(days), np.empty(days), np.empty(days)
    mu, deviance, by_mu, by_mu_mu = params[0], days * _LOG_2PI, 0.0, 0.0
    for t in range(days):
        e, precision = returns[t] - mu, 1 / variances[t]
        surprise = e * e * precision
        by_h[t] = (surprise - 1) * precision / 2
        by_h_h[t] = (0.5 - surprise) * precision * precision
        by_h_mu[t] = -e * precision * precision
        deviance += surprise
        by_mu += e * precision
        by_mu_mu -= precision
    for first in range(0, days, _DAYS_PER_LOG):
        product = 1.0
        for h in variances[first : first + _DAYS_PER_LOG]:
            product *= h
        deviance += math.log(product)

    # Second derivatives of h are never formed: `effect` is what one more unit of tomorrow's
    # variance adds to the likelihood of all later days.
    after_fall, after_rise = np.empty(days), np.empty(days)
    a1, a2, b1, b2 = params[2], params[3], params[4], params[5]
    effect = by_mu_a1 = by_mu_a2 = 0.0
    for t in range(days - 1, -1, -1):
        e = returns[t] - mu
        fell = 0.5 - math.copysign(0.5, e)
        on_fall, on_rise = effect * fell, effect * (1 - fell)
        after_fall[t], after_rise[t] = on_fall, on_rise
        by_mu_mu += 2 * (a1 * on_fall + a2 * on_rise)
        by_mu_a1 -= 2 * e * on_fall
        by_mu_a2 -= 2 * e * on_rise
        effect = by_h[t] + (fell * b1 + (1 - fell) * b2) * effect

    gradient, half = np.empty(6), np.zeros((6, 6))
    half[0, 0], half[0, 2], half[0, 3] = by_mu_mu / 2, by_mu_a1, by_mu_a2
    for i in range(6):
        gradient[i] = _dot(slopes[i], by_h)
        half[0, i] += _dot(slopes[i], by_h_mu)
        half[4, i] += _dot(slopes[i], after_fall)
        half[5, i] += _dot(slopes[i], after_rise)
        for j in range(i + 1):
            half[i, j] += _weighted_dot(slopes[i], slopes[j], by_h_h) * (0.5 if i == j else 1.0)
    gradient[0] += by_mu
    hessian = np.empty((6, 6))
    for i in range(6):
        for j in range(6):
            hessian[i, j] = half[i, j] + half[j, i]
    return -deviance / 2 if deviance > -np.inf else -np.inf, gradient, hessian
