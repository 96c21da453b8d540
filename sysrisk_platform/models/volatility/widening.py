"""Widening a Gaussian likelihood's posterior to the doubt that fat tails leave.

That likelihood finds the right parameters whatever the shocks are, but thinks itself surer than it
is, by the ratio of its scores' variance to its curvature (Bollerslev and Wooldridge).
"""

import math

import numpy as np

from sysrisk_platform.models.numerics import Floats

from .garch_model import MAX_PERSISTENCE, MIN_OMEGA, persistence

_BLOCKS = 10
# With nearly all the weight on one day, a correlation would be plus or minus 1.
_LARGEST_REACTION = 0.5


def volatility_widening(residuals: Floats) -> float:
    """The root of (kurtosis - 1) / 2; 1 where normal shocks could have given this kurtosis."""
    squares = residuals**2
    kurtosis = float(squares @ squares * len(squares) / squares.sum() ** 2)
    return math.sqrt((kurtosis - 1) / 2) if kurtosis > 3 + 2 * math.sqrt(24 / len(squares)) else 1.0


def correlation_widening(bank: Floats, market: Floats, rho: Floats) -> float:
    """From standardized residuals and each day's correlation."""
    rest, product = 1 - rho**2, bank * market
    scores = rho + product - rho * (bank**2 + market**2 - 2 * rho * product) / rest
    return math.sqrt(max(float(np.mean(scores**2 / (1 + rho**2))), 1))


def long_run_error(bank: Floats, market: Floats) -> float:
    """Of the sample's correlation, in Fisher's z, from its spread over blocks of days."""
    bank, market = bank / np.sqrt(np.mean(bank**2)), market / np.sqrt(np.mean(market**2))
    rho = np.mean(bank * market)
    influence = (bank * market - rho * (bank**2 + market**2) / 2) / (1 - rho**2)
    means = [block.mean() for block in np.array_split(influence, _BLOCKS)]
    return float(np.std(means, ddof=1) / math.sqrt(_BLOCKS))


def widen_volatility(params: Floats, factor: float) -> Floats:
    """Six parameters x draw, of standardized returns. The doubt about `mu` was right already."""
    if factor == 1:
        return params
    wide = np.vstack([params[:1], _stretched(params[1:], factor)])
    wide[1] = np.maximum(wide[1], MIN_OMEGA)
    wide[2:] /= np.maximum(persistence(wide) / MAX_PERSISTENCE, 1)
    return wide


def widen_correlation(params: Floats, factor: float) -> Floats:
    """The DCC's a and b x draw. Stretching 1 - a - b in place of b keeps the two below 1."""
    a, decay = _stretched(np.array([params[0], 1 - params.sum(axis=0)]), factor)
    a = np.minimum(a, _LARGEST_REACTION)
    return np.array([a, np.clip(1 - a - decay, 0, MAX_PERSISTENCE - a)])


def _stretched(positive: Floats, factor: float) -> Floats:
    """Each row about its mean: upwards in differences, and downwards in ratios to stay positive."""
    mean = positive.mean(axis=1, keepdims=True)
    ratios = positive / mean
    return mean * np.where(ratios > 1, 1 + factor * (ratios - 1), np.minimum(ratios, 1) ** factor)
