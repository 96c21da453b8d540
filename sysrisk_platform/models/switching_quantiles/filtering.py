"""The regime probabilities of a two-regime quantile regression, for many posterior draws at once.

A regime's parameters are its coefficients, its scale and its staying probability.
"""

import numpy as np

from sysrisk_platform.models.numerics import Floats

NORMAL, HIGH_RISK = 0, 1
SCALE, STAY = -2, -1


def filter_regimes(
    draws: Floats, tau: float, y: Floats, design: Floats, predicted: Floats
) -> tuple[Floats, Floats]:
    """Hamilton's filter for each of draw x regime x parameter, from the `predicted` first row.

    Returns the probability of high risk, row x draw, and each draw's log-likelihood. A row with a
    missing value teaches nothing, and keeps its predicted probability.
    """
    by_regime = np.ascontiguousarray(draws.transpose(2, 1, 0), dtype=np.float64)
    errors = np.repeat(y, by_regime[0].size).reshape(len(y), *by_regime[0].shape)
    for column, coefficients in zip(design.T, by_regime[:SCALE], strict=True):
        errors -= column[:, None, None] * coefficients
    scale = by_regime[SCALE]
    log_density = np.log(tau * (1 - tau) / scale) - errors * (tau - (errors < 0)) / scale
    log_density[np.isnan(log_density)] = 0
    larger = log_density.max(axis=1)
    normal, high = np.exp(log_density - larger[:, None]).transpose(1, 0, 2)

    enter = 1 - by_regime[STAY, NORMAL]
    persistence = by_regime[STAY, HIGH_RISK] - enter
    filtered, density = np.empty_like(larger), np.empty_like(larger)
    for row in range(len(y)):
        joint = predicted * high[row]
        density[row] = joint + (1 - predicted) * normal[row]
        filtered[row] = joint / density[row]
        predicted = enter + persistence * filtered[row]
    return filtered, (larger + np.log(density)).sum(axis=0)


def predict_regime(draws: Floats, filtered: Floats) -> Floats:
    """Each draw's probability of high risk one step after `filtered`."""
    return (1 - filtered) * (1 - draws[:, NORMAL, STAY]) + filtered * draws[:, HIGH_RISK, STAY]
