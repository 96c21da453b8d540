"""The compiled loops of the GTARCH model.

Parameters are always all six: mu, omega, a1, a2, b1, b2. Kernels that take many parameter vectors
hold them as 6 x lane and loop over lanes innermost, which compiles to vector instructions. The
first day's variance is `omega + persistence * backcast`.
"""

import math

import numpy as np

from sysrisk_platform.models.numerics import Floats, dot, kernel, vector_kernel

from .spans import Positions

_LOG_2PI = math.log(2 * math.pi)
_LOG_2 = math.log(2)
# A product of this many variances stays in range if each is within 1e9 times the sample's.
_DAYS_PER_PRODUCT = 32
_DAYS_PER_PASS = 8
# As many as stay in the fastest cache.
_LANES = 256
_Six = tuple[float, float, float, float, float, float]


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


def logliks(returns: Floats, params: Floats, backcast: float) -> Floats:
    """The log-likelihood of each lane, for returns of about unit variance."""
    result = np.empty(params.shape[1])
    for first in range(0, len(result), _LANES):
        lanes = slice(first, first + _LANES)
        result[lanes] = _logliks(returns, params[:, lanes].copy(), backcast)
    return result


@vector_kernel
def _logliks(returns: Floats, params: Floats, backcast: float) -> Floats:
    """The sum of e^2 / h is kept as one fraction, whose denominator is the product of the h."""
    days, lanes = len(returns), params.shape[1]
    mu, omega, a1, a2, b1, b2 = params[0], params[1], params[2], params[3], params[4], params[5]
    h, top, bottom, total = np.empty(lanes), np.empty(lanes), np.empty(lanes), np.empty(lanes)
    odd_days = days % _DAYS_PER_PASS
    for k in range(lanes):
        state = omega[k] + (a1[k] + a2[k] + b1[k] + b2[k]) / 2 * backcast, 0.0, 1.0
        for t in range(odd_days):
            state = _add_day(state, returns[t] - mu[k], (omega[k], a1[k], a2[k], b1[k], b2[k]))
        h[k], top[k], bottom[k] = state
        total[k] = days * _LOG_2PI
    bits = bottom.view(np.int64)
    for t in range(odd_days, days, _DAYS_PER_PASS):
        batch = returns[t : t + _DAYS_PER_PASS]
        for k in range(lanes):
            state, mean = (h[k], top[k], bottom[k]), mu[k]
            weights = omega[k], a1[k], a2[k], b1[k], b2[k]
            for j in range(_DAYS_PER_PASS):
                state = _add_day(state, batch[j] - mean, weights)
            h[k], top[k], bottom[k] = state
        if t % _DAYS_PER_PRODUCT < _DAYS_PER_PASS:
            # Moving the product's binary exponent into the total keeps it in range with no log.
            for k in range(lanes):
                total[k] += top[k] / bottom[k] + ((bits[k] >> 52) - 1023) * _LOG_2
                top[k] = 0.0
            for k in range(lanes):
                bits[k] = bits[k] & (2**52 - 1) | 1023 << 52
    for k in range(lanes):
        deviance = total[k] + top[k] / bottom[k] + math.log(bottom[k])
        total[k] = -deviance / 2 if abs(deviance) < np.inf else -np.inf
    return total


@vector_kernel
def _add_day(
    state: tuple[float, float, float], e: float, weights: tuple[float, float, float, float, float]
) -> tuple[float, float, float]:
    h, top, bottom = state
    omega, a1, a2, b1, b2 = weights
    a = a1 if e < 0 else a2
    b = b1 if e < 0 else b2
    return omega + a * (e * e) + b * h, top * h + (e * e) * bottom, bottom * h


@vector_kernel
def _plus(sums: _Six, day: _Six, weight: float) -> _Six:
    a, b, c, d, e, f = sums
    first = a + day[0] * weight, b + day[1] * weight, c + day[2] * weight
    return (
        first[0],
        first[1],
        first[2],
        d + day[3] * weight,
        e + day[4] * weight,
        f + day[5] * weight,
    )


@vector_kernel
def _weighted_sums(rows: Floats, left: Floats, right: Floats, common: Floats) -> tuple[_Six, _Six]:
    """Six rows times `left` x `common`, and times `right` x `common`, reading each once."""
    by_left = by_right = 0.0, 0.0, 0.0, 0.0, 0.0, 0.0
    for t in range(len(common)):
        day = rows[0, t], rows[1, t], rows[2, t], rows[3, t], rows[4, t], rows[5, t]
        by_left = _plus(by_left, day, left[t] * common[t])
        by_right = _plus(by_right, day, right[t] * common[t])
    return by_left, by_right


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
def residual_kurtosis(returns: Floats, params: Floats, backcast: float) -> float:
    mu, omega, a1, a2, b1, b2 = params[0], params[1], params[2], params[3], params[4], params[5]
    h, total = omega + (a1 + a2 + b1 + b2) / 2 * backcast, 0.0
    for value in returns:
        e = value - mu
        total += (e * e / h) ** 2
        fell = 0.5 - math.copysign(0.5, e)
        h = (omega + (a2 + fell * (a1 - a2)) * e * e) + (b2 + fell * (b1 - b2)) * h
    return total / len(returns)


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
    for first in range(0, days, _DAYS_PER_PRODUCT):
        product = 1.0
        for h in variances[first : first + _DAYS_PER_PRODUCT]:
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
    ones = np.ones(days)
    direct, with_mu = _weighted_sums(slopes, by_h, by_h_mu, ones)
    with_b1, with_b2 = _weighted_sums(slopes, after_fall, after_rise, ones)
    for i in range(6):
        gradient[i] = direct[i]
        half[0, i] += with_mu[i]
        half[4, i] += with_b1[i]
        half[5, i] += with_b2[i]
    for i in range(0, 6, 2):
        upper, lower = _weighted_sums(slopes, slopes[i], slopes[i + 1], by_h_h)
        for j in range(6):
            half[i, j] += upper[j] / 2
            half[i + 1, j] += lower[j] / 2
    gradient[0] += by_mu
    hessian = np.empty((6, 6))
    for i in range(6):
        for j in range(6):
            hessian[i, j] = half[i, j] + half[j, i]
    return -deviance / 2 if deviance > -np.inf else -np.inf, gradient, hessian


@vector_kernel
def free_derivatives(
    returns: Floats, backcast: float, sources: Positions, point: Floats
) -> tuple[float, Floats, Floats]:
    """`derivatives` by the free parameters; `sources` places each of the six among them."""
    params = np.empty(6)
    for i in range(6):
        params[i] = point[sources[i]]
    loglik, gradient, hessian = derivatives(returns, params, backcast)
    slopes, bends = np.zeros(len(point)), np.zeros((len(point), len(point)))
    for i in range(6):
        slopes[sources[i]] += gradient[i]
        for j in range(6):
            bends[sources[i], sources[j]] += hessian[i, j]
    return loglik, slopes, bends


@vector_kernel
def residuals_and_spread(
    returns: Floats, params: Floats, backcast: float
) -> tuple[Floats, Floats, Floats]:
    """Each day's volatility and standardized residual, and the scores' summed outer products."""
    variances, scores = variance_slopes(returns, params, backcast)
    days, mu = len(returns), params[0]
    volatility, residuals, by_h = np.empty(days), np.empty(days), np.empty(days)
    for t in range(days):
        volatility[t] = math.sqrt(variances[t])
        inverse = 1 / volatility[t]
        residuals[t] = z = (returns[t] - mu) * inverse
        by_h[t] = (z * z - 1) * inverse * inverse / 2
        scores[0, t] = scores[0, t] * by_h[t] + z * inverse
    spread = np.empty((6, 6))
    for i in range(6):
        if i:
            for t in range(days):
                scores[i, t] *= by_h[t]
        for j in range(i + 1):
            spread[i, j] = spread[j, i] = dot(scores[i], scores[j])
    return volatility, residuals, spread
