"""The compiled loops of the bivariate DCC model.

A target is the long-run Q as (bank, market, cross) second moments of the standardized residuals.
The likelihood is the correlation part alone: what it adds to the two volatility likelihoods.
"""

import math

import numpy as np

from sysrisk_platform.models._arrays import Floats
from sysrisk_platform.models._kernel import kernel, vector_kernel

LANES = 16
_DAYS_PER_LOG = 16


@kernel
def filter_correlations(
    bank: Floats, market: Floats, params: Floats, target: Floats
) -> tuple[Floats, Floats]:
    """From day x lane residuals: (days + 1) x lane correlations, and the 3 x lane Q of the last."""
    days, lanes = bank.shape
    correlations, q = np.empty((days + 1, lanes)), target.copy()
    for t in range(days + 1):
        for k in range(lanes):
            correlations[t, k] = q[2, k] / math.sqrt(q[0, k] * q[1, k])
        if t < days:
            for i in range(3):
                left, right = market[t] if i == 1 else bank[t], bank[t] if i == 0 else market[t]
                moments, levels, a, b = q[i], target[i], params[0], params[1]
                for k in range(lanes):
                    shock, memory = left[k] * right[k] - levels[k], moments[k] - levels[k]
                    moments[k] = levels[k] + a[k] * shock + b[k] * memory
    return correlations, q


@vector_kernel
def logliks(bank: Floats, market: Floats, params: Floats, target: Floats) -> Floats:
    """The log-likelihood of each column of the 2 x lane parameters, on one pair of series."""
    days, count = len(bank), params.shape[1]
    result = np.empty(count)
    # Rows at constant offsets in one buffer let the compiler prove that they do not overlap.
    work = np.empty(8 * LANES)
    b, s11, s22, s12, product, total = LANES, 2 * LANES, 3 * LANES, 4 * LANES, 5 * LANES, 6 * LANES
    level11, level22, level12 = target[0], target[1], target[2]
    for first in range(0, count, LANES):
        for k in range(LANES):
            lane = min(first + k, count - 1)
            work[k], work[b + k] = params[0, lane], params[1, lane]
            work[s11 + k] = work[s22 + k] = work[s12 + k] = work[total + k] = 0.0
            work[product + k] = 1.0
        for t in range(days):
            x11, x22, x12 = bank[t] * bank[t], market[t] * market[t], bank[t] * market[t]
            for k in range(LANES):
                a = work[k]
                scale = (level11 + a * work[s11 + k]) * (level22 + a * work[s22 + k])
                q12 = level12 + a * work[s12 + k]
                inverse = 1 / (scale - q12 * q12)
                work[total + k] += ((x11 + x22) * q12 - 2 * x12 * math.sqrt(scale)) * q12 * inverse
                work[product + k] *= scale * inverse
                work[s11 + k] = x11 - level11 + work[b + k] * work[s11 + k]
                work[s22 + k] = x22 - level22 + work[b + k] * work[s22 + k]
                work[s12 + k] = x12 - level12 + work[b + k] * work[s12 + k]
            if t % _DAYS_PER_LOG == 0 or t == days - 1:
                for k in range(LANES):
                    work[total + k] -= math.log(work[product + k])
                    work[product + k] = 1.0
        for k in range(min(LANES, count - first)):
            result[first + k] = -work[total + k] / 2 if abs(work[total + k]) < np.inf else -np.inf
    return result


@vector_kernel
def derivatives(
    bank: Floats, market: Floats, params: Floats, target: Floats
) -> tuple[float, Floats, Floats]:
    """The log-likelihood, its 2 x day scores and its Hessian."""
    days, a, b = len(bank), params[0], params[1]
    level11, level22, level12 = target[0], target[1], target[2]
    scores = np.empty((2, days))
    # Q = target + a * s, where s depends on b alone; d and dd are its derivatives by b.
    s11 = s22 = s12 = d11 = d22 = d12 = dd11 = dd22 = dd12 = 0.0
    deviance = h_aa = h_ab = h_bb = 0.0
    product = 1.0
    for t in range(days):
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
        product *= rest
        if t % _DAYS_PER_LOG == 0 or t == days - 1:
            deviance += math.log(product)
            product = 1.0

        dd11, dd22, dd12 = 2 * d11 + b * dd11, 2 * d22 + b * dd22, 2 * d12 + b * dd12
        d11, d22, d12 = s11 + b * d11, s22 + b * d22, s12 + b * d12
        s11, s22, s12 = x11 - level11 + b * s11, x22 - level22 + b * s22, x12 - level12 + b * s12
    hessian = np.empty((2, 2))
    hessian[0, 0], hessian[0, 1], hessian[1, 0], hessian[1, 1] = h_aa, h_ab, h_ab, h_bb
    return -deviance / 2, scores, hessian
