"""The compiled loops of the bivariate DCC model.

A target is the long-run Q as (bank, market, cross) second moments of the standardized residuals.
The likelihood is the correlation part alone: what it adds to the two volatility likelihoods.
"""

import math

import numpy as np

from sysrisk_platform.models.numerics import Floats, dot, kernel, vector_kernel

# A product of this many 1 - rho^2 stays in range unless the correlation is within 1e-6 of 1.
_DAYS_PER_LOG = 48


@kernel
def second_moments(bank: Floats, market: Floats) -> Floats:
    """3 x lane, from day x lane residuals."""
    days, lanes = bank.shape
    moments = np.zeros((3, lanes))
    if lanes == 1:
        own, common = bank.ravel(), market.ravel()
        moments[0, 0], moments[1, 0] = dot(own, own), dot(common, common)
        moments[2, 0] = dot(own, common)
    else:
        for t in range(days):
            for k in range(lanes):
                moments[0, k] += bank[t, k] * bank[t, k]
                moments[1, k] += market[t, k] * market[t, k]
                moments[2, k] += bank[t, k] * market[t, k]
    for i in range(3):
        for k in range(lanes):
            moments[i, k] /= days
    return moments


@kernel
def filter_correlations(
    bank: Floats, market: Floats, params: Floats, target: Floats
) -> tuple[Floats, Floats]:
    """From day x lane residuals: (days + 1) x lane correlations, and the 3 x lane Q of the last."""
    days, lanes = bank.shape
    correlations, q = np.empty((days + 1, lanes)), target.copy()
    q11, q22, q12, a, b = q[0], q[1], q[2], params[0], params[1]
    for t in range(days + 1):
        for k in range(lanes):
            correlations[t, k] = q12[k] / math.sqrt(q11[k] * q22[k])
        if t < days:
            for k in range(lanes):
                q11[k] = _next_q(q11[k], target[0, k], bank[t, k] * bank[t, k], a[k], b[k])
            for k in range(lanes):
                q22[k] = _next_q(q22[k], target[1, k], market[t, k] * market[t, k], a[k], b[k])
            for k in range(lanes):
                q12[k] = _next_q(q12[k], target[2, k], bank[t, k] * market[t, k], a[k], b[k])
    return correlations, q


@kernel
def _next_q(q: float, level: float, product: float, a: float, b: float) -> float:
    return level + a * (product - level) + b * (q - level)


@vector_kernel
def logliks(bank: Floats, market: Floats, params: Floats, target: Floats) -> Floats:
    """The log-likelihood of each column of the 2 x lane parameters, on one pair of series."""
    days, lanes = len(bank), params.shape[1]
    a, b = params[0], params[1]
    level11, level22, level12 = target[0], target[1], target[2]
    s11, s22, s12 = np.zeros(lanes), np.zeros(lanes), np.zeros(lanes)
    product, total = np.ones(lanes), np.zeros(lanes)
    for t in range(days):
        x11, x22, x12 = bank[t] * bank[t], market[t] * market[t], bank[t] * market[t]
        for k in range(lanes):
            scale = (level11 + a[k] * s11[k]) * (level22 + a[k] * s22[k])
            q12 = level12 + a[k] * s12[k]
            inverse = 1 / (scale - q12 * q12)
            total[k] += ((x11 + x22) * q12 - 2 * x12 * math.sqrt(scale)) * q12 * inverse
            product[k] *= scale * inverse
        for k in range(lanes):
            s11[k] = x11 - level11 + b[k] * s11[k]
            s22[k] = x22 - level22 + b[k] * s22[k]
            s12[k] = x12 - level12 + b[k] * s12[k]
        if t % _DAYS_PER_LOG == 0 or t == days - 1:
            for k in range(lanes):
                total[k] -= math.log(product[k])
                product[k] = 1.0
    for k in range(lanes):
        total[k] = -total[k] / 2 if abs(total[k]) < np.inf else -np.inf
    return total


@vector_kernel
def _memory(bank: Floats, market: Floats, b: float, target: Floats) -> Floats:
    """Q = target + a * s. Rows 0 to 2 hold s, and the next six its two derivatives by b."""
    memory = np.empty((9, len(bank)))
    for i in range(3):
        left, right = market if i == 1 else bank, bank if i == 0 else market
        level, s, d, dd = target[i], 0.0, 0.0, 0.0
        for t in range(len(bank)):
            memory[i, t], memory[3 + i, t], memory[6 + i, t] = s, d, dd
            s, d, dd = (left[t] * right[t] - level) + b * s, s + b * d, 2 * d + b * dd
    return memory


@vector_kernel
def derivatives(
    bank: Floats, market: Floats, params: Floats, target: Floats
) -> tuple[float, Floats, Floats]:
    """The log-likelihood, its 2 x day scores and its Hessian."""
    days, a, b = len(bank), params[0], params[1]
    level11, level22, level12 = target[0], target[1], target[2]
    memory = _memory(bank, market, b, target)
    scores, rests = np.empty((2, days)), np.empty(days)
    deviance = h_aa = h_ab = h_bb = 0.0
    for t in range(days):
        s11, s22, s12 = memory[0, t], memory[1, t], memory[2, t]
        d11, d22, d12 = memory[3, t], memory[4, t], memory[5, t]
        dd11, dd22, dd12 = memory[6, t], memory[7, t], memory[8, t]
        x11, x22, x12 = bank[t] * bank[t], market[t] * market[t], bank[t] * market[t]
        q11, q22, q12 = level11 + a * s11, level22 + a * s22, level12 + a * s12
        inverse = 1 / (q11 * q22)
        norm, i11, i22 = math.sqrt(inverse), q22 * inverse, q11 * inverse
        rho = q12 * norm

        # Derivatives of g = log(norm), then of rho = q12 * exp(g).
        u1, u2, v1, v2 = s11 * i11, s22 * i22, a * d11 * i11, a * d22 * i22
        g_a, g_b = -(u1 + u2) / 2, -(v1 + v2) / 2
        g_aa = (u1 * u1 + u2 * u2) / 2
        g_ab = (u1 * v1 + u2 * v2 - d11 * i11 - d22 * i22) / 2
        g_bb = (v1 * v1 + v2 * v2 - a * (dd11 * i11 + dd22 * i22)) / 2
        n_a, n_b = s12 * norm, a * d12 * norm
        rho_a, rho_b = n_a + rho * g_a, n_b + rho * g_b
        rho_aa = (n_a + rho_a) * g_a + rho * g_aa
        rho_ab = d12 * norm + n_a * g_b + rho_b * g_a + rho * g_ab
        rho_bb = a * dd12 * norm + (n_b + rho_b) * g_b + rho * g_bb

        rest = 1 - rho * rho
        weight = 1 / rest
        distance = (x11 + x22 - 2 * rho * x12) * weight
        slope = (rho + x12 - rho * distance) * weight
        bend = (1 - distance + 2 * rho * (slope + (x12 - rho * distance) * weight)) * weight
        scores[0, t], scores[1, t] = slope * rho_a, slope * rho_b
        h_aa += bend * rho_a * rho_a + slope * rho_aa
        h_ab += bend * rho_a * rho_b + slope * rho_ab
        h_bb += bend * rho_b * rho_b + slope * rho_bb
        deviance += distance - x11 - x22
        rests[t] = rest
    for first in range(0, days, _DAYS_PER_LOG):
        product = 1.0
        for rest in rests[first : first + _DAYS_PER_LOG]:
            product *= rest
        deviance += math.log(product)
    hessian = np.empty((2, 2))
    hessian[0, 0], hessian[0, 1], hessian[1, 0], hessian[1, 1] = h_aa, h_ab, h_ab, h_bb
    return -deviance / 2, scores, hessian


@vector_kernel
def totals(
    bank: Floats, market: Floats, target: Floats, params: Floats
) -> tuple[float, Floats, Floats]:
    """`derivatives` with the gradient in place of the scores."""
    loglik, scores, hessian = derivatives(bank, market, params, target)
    gradient = np.zeros(2)
    for i in range(2):
        total = 0.0
        for t in range(len(bank)):
            total += scores[i, t]
        gradient[i] = total
    return loglik, gradient, hessian
